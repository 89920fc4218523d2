//! What a report for people says, and in which order. The terminal and Markdown each give it a look.

use super::joins;
use super::notes::notes;
use super::reading::detected;
use crate::census::KeyRows;
use crate::check::{Dialect, How, Side};
use crate::report::{CheckReport, Counts, Place, Report, SideReport, Verdict};
use crate::rules::Severity;
use crate::words::{self, number};

const BAR_WIDTH: u64 = 24;

/// Text here is as the user wrote it. Each renderer makes it safe in its own way.
pub enum Block {
    Title(String),
    Line(String),
    Gap,
    Grid(Grid),
    Finding(Severity, &'static str, String),
    /// A labelled sentence under a finding.
    Note(&'static str, String),
    /// Rows of the user's table, under a finding.
    Rows(Grid),
    Code(Dialect, String),
    Yaml(String),
    /// A join's line in its file.
    Source(Box<Place>),
    /// A flag with its value, to paste into a shell.
    Flag(String),
    Verdict(Verdict, String),
}

#[derive(Default)]
pub struct Grid {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// For each column, `<` or `>` for its alignment, `v` if it holds verdicts, or `p` for places, which are never cut.
    pub layout: String,
}

impl Grid {
    fn new<const N: usize>(layout: &str, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        Self {
            header: header.map(str::to_owned).into(),
            rows: rows.into_iter().map(Vec::from).collect(),
            layout: layout.to_owned(),
        }
    }
}

pub fn grid<const N: usize>(layout: &str, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Block {
    Block::Grid(Grid::new(layout, header, rows))
}

/// A cell in a grid, in quotes if it could be mistaken for another without them.
pub fn cell(value: &Option<String>) -> String {
    match value {
        None => "(null)".to_owned(),
        Some(text) if text.is_empty() || text.trim() != text || text == "(null)" => format!("\"{text}\""),
        Some(text) => text.clone(),
    }
}

pub fn of_report(report: &Report) -> Vec<Block> {
    let (declared, mut blocks) = (declared(report), Vec::new());
    match declared[..] {
        [only] if !has_sql(report) => return of_check(only),
        [] => {}
        _ => blocks = of_declared(&declared),
    }
    if has_sql(report) {
        blocks.extend(joins::outline(report));
    }
    blocks.push(overall(report));
    blocks
}

/// The checks that are not joins of a SQL file.
fn declared(report: &Report) -> Vec<&CheckReport> {
    report.checks.iter().filter(|check| check.sql.is_none()).collect()
}

/// Only SQL can give no check at all.
pub fn has_sql(report: &Report) -> bool {
    report.checks.is_empty() || !report.notes.is_empty() || declared(report).len() < report.checks.len()
}

fn of_declared(checks: &[&CheckReport]) -> Vec<Block> {
    let rows = checks.iter().map(|check| {
        let (rows, fanout) = (check.rows(check.how).map(number), check.fanout(check.how).map(words::fanout));
        [
            check.name.clone(),
            check.how.to_string(),
            rows.unwrap_or_default(),
            fanout.unwrap_or_default(),
            check.verdict.word().to_owned(),
        ]
    });
    let mut blocks = vec![grid("<<>>v", ["check", "join", "rows", "fan-out", "verdict"], rows), Block::Gap];
    for check in checks.iter().filter(|check| check.verdict != Verdict::Pass) {
        blocks.extend(of_check(check).into_iter().chain([Block::Gap]));
    }
    blocks
}

pub fn overall(report: &Report) -> Block {
    let outcomes = [
        (Verdict::Error, "could not be made"),
        (Verdict::Fail, "failed"),
        (Verdict::Warn, "warned"),
        (Verdict::Pass, "passed"),
    ];
    let checks = declared(report);
    let tally = outcomes.into_iter().filter_map(|(verdict, outcome)| {
        let count = checks.iter().filter(|check| check.verdict == verdict).count();
        (count > 0).then(|| format!("{count} {outcome}"))
    });
    let of_checks = format!("of {}, {}", words::count(checks.len() as u64, "check"), words::list(tally, 4));
    let parts = [(!checks.is_empty()).then_some(of_checks), has_sql(report).then(|| joins::tally(report))];
    Block::Verdict(report.verdict, format!("{}.", parts.into_iter().flatten().collect::<Vec<_>>().join("; ")))
}

pub fn of_check(check: &CheckReport) -> Vec<Block> {
    if let Some(place) = &check.sql {
        return joins::findings(check, place)
            .into_iter()
            .chain([Block::Verdict(check.verdict, check.summary.clone())])
            .collect();
    }
    let Some(counts) = &check.counts else {
        let problem = check.error.iter().flat_map(|problem| {
            [Block::Note("why", problem.message.clone())].into_iter().chain(
                problem
                    .help
                    .iter()
                    .flat_map(|help| help.split("\nhelp: "))
                    .map(|line| Block::Note("help", line.to_owned())),
            )
        });
        return [Block::Verdict(check.verdict, format!("{}: {}", check.name, check.summary))]
            .into_iter()
            .chain(problem)
            .collect();
    };
    let mut blocks = heading(check, counts);
    blocks.extend([Block::Gap, sides(counts), Block::Gap, joins(check.how, counts), Block::Gap]);
    let base = counts.side(check.how.base());
    let multiplies = check.how.multiplies() && base.multiplied_rows > 0;
    let lookup_is_explained = counts.side(check.how.base().other()).duplicates.is_some();
    // With no base row repeated, the worst keys are the base side's own duplicates, which may be harmless.
    let is_latent = lookup_is_explained && base.multiplied_rows == 0;
    let with_gap = |grid| [Block::Grid(grid), Block::Gap];
    if multiplies || base.duplicates.is_some() || lookup_is_explained && !is_latent {
        blocks.extend(keys("worst keys", &counts.top_keys).into_iter().flat_map(with_gap));
    }
    if is_latent {
        blocks.extend(keys("unmatched duplicate keys", &counts.latent_keys).into_iter().flat_map(with_gap));
    }
    if multiplies {
        blocks.extend([partners(check.how.base(), base), Block::Gap]);
    }
    if !counts.sums.is_empty() {
        blocks.extend([sums(counts), Block::Gap]);
    }
    let mut explained = Vec::new();
    for finding in &check.findings {
        let notes = notes(finding, Some(counts), &mut explained);
        let gap = (!notes.is_empty()).then_some(Block::Gap);
        blocks.extend(
            [Block::Finding(finding.severity, finding.rule, finding.message.clone())]
                .into_iter()
                .chain(notes)
                .chain(gap),
        );
    }
    for side in Side::BOTH {
        let exported = counts.side(side).exported.as_ref();
        blocks.extend(exported.map(|export| {
            let mut line = format!("Wrote {} to {}", words::count(export.rows, &format!("{side} row")), export.file);
            if !export.left_out.is_empty() {
                line += &format!(", without {}, which cannot be decoded", words::names(&export.left_out, 3));
            }
            Block::Line(line + ".")
        }));
    }
    if !counts.not_checked.is_empty() {
        let place = counts.database.map(|name| format!(" in {name}")).unwrap_or_default();
        blocks.push(Block::Line(format!("Not checked{place}: {}.", counts.not_checked.join(", "))));
    }
    blocks.extend([Block::Gap, Block::Verdict(check.verdict, check.summary.clone())]);
    blocks
}

fn heading(check: &CheckReport, counts: &Counts) -> Vec<Block> {
    let pairs = counts.left.key.iter().zip(&counts.right.key);
    let key: Vec<_> =
        pairs.map(|(left, right)| if left == right { left.clone() } else { format!("{left}={right}") }).collect();
    let on = if key.is_empty() { String::new() } else { format!(" on {} ({})", key.join(", "), counts.relationship) };
    let mut blocks = vec![Block::Title(format!("{}: {} join{on}", check.name, check.how))];
    blocks.extend(counts.condition.iter().map(|condition| Block::Line(format!("Condition: {condition}"))));
    let mut readings = Vec::new();
    for side in Side::BOTH {
        let own = counts.side(side);
        blocks.extend(
            own.filter.iter().map(|filter| Block::Line(format!("{} filter: {filter}", side.pick("Left", "Right")))),
        );
        readings.extend(
            own.input
                .as_ref()
                .map(detected)
                .filter(|detected| !detected.is_empty())
                .map(|detected| format!("{side}: {}", detected.join(", "))),
        );
    }
    blocks.extend((!readings.is_empty()).then(|| Block::Line(format!("Read {}.", readings.join("; ")))));
    blocks
}

fn sides(counts: &Counts) -> Block {
    let is_filtered = counts.left.filter.is_some() || counts.right.filter.is_some();
    let has_partners = counts.joins.len() > 1;
    let duplicates = |side: &SideReport| match (side.duplicate_keys?, side.duplicate_rows?) {
        (0, _) => Some("0".to_owned()),
        (keys, rows) => Some(format!("{} ({} rows)", number(keys), number(rows))),
    };
    type Figure<'a> = &'a dyn Fn(&SideReport) -> Option<String>;
    let figures: [(&str, Figure); 7] = [
        ("rows read", &|side| is_filtered.then(|| number(side.rows_read))),
        (if is_filtered { "rows kept" } else { "rows" }, &|side| Some(number(side.rows))),
        ("distinct keys", &|side| side.distinct_keys.map(number)),
        ("duplicate keys", &duplicates),
        ("most rows on a key", &|side| side.max_rows_per_key.map(number)),
        ("null keys", &|side| side.null_key_rows.map(number)),
        ("unmatched rows", &|side| has_partners.then(|| number(side.unmatched_rows))),
    ];
    let rows = figures
        .into_iter()
        .filter_map(|(label, figure)| Some([label.to_owned(), figure(&counts.left)?, figure(&counts.right)?]));
    grid("<>>", ["", &format!("left: {}", counts.left.source), &format!("right: {}", counts.right.source)], rows)
}

fn joins(gated: How, counts: &Counts) -> Block {
    let rows = counts.joins.iter().map(|(&how, join)| {
        let mark = if how == gated { "← gated" } else { "" };
        [
            how.to_string(),
            number(join.rows),
            words::fanout(join.fanout),
            join.verdict.word().to_owned(),
            mark.to_owned(),
        ]
    });
    grid("<>>v<", ["join", "rows", "fan-out", "verdict", ""], rows)
}

pub fn keys(title: &str, keys: &[KeyRows]) -> Option<Grid> {
    let rows = keys.iter().map(|key| {
        let parts: Vec<_> = key.key.iter().map(cell).collect();
        [
            parts.join(", "),
            number(key.left_rows),
            "×".to_owned(),
            number(key.right_rows),
            "=".to_owned(),
            number(key.output_rows),
        ]
    });
    (!keys.is_empty()).then(|| Grid::new("<><><>", [title, "left", "×", "right", "=", "output"], rows))
}

fn partners(side: Side, base: &SideReport) -> Block {
    let most = base.partners.iter().map(|band| band.rows).max().unwrap_or(1);
    let rows = base.partners.iter().filter(|band| band.rows > 0).map(|band| {
        let bar = (u128::from(band.rows) * u128::from(BAR_WIDTH) / u128::from(most)) as usize;
        [band.partners.replace('-', "–"), number(band.rows), if bar == 0 { "▏".to_owned() } else { "█".repeat(bar) }]
    });
    grid("<><", ["partners", &format!("{side} rows"), ""], rows)
}

fn sums(counts: &Counts) -> Block {
    let rows = counts.sums.iter().map(|sum| {
        let total = |total: &Option<String>| total.as_deref().map_or("<redacted>".to_owned(), words::grouped);
        let name = format!("{}{}", sum.side.pick("", "right:"), sum.column);
        [name, total(&sum.before), total(&sum.after), total(&sum.double_counted), total(&sum.lost)]
    });
    grid("<>>>>", ["sum of", "before", "after", "double counted", "lost"], rows)
}
