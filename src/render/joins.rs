//! The report on SQL files, which is a linter's: a line for each join, and then what is wrong.

use std::collections::BTreeSet;

use super::notes::notes;
use super::outline::{Block, grid, keys};
use crate::report::{CheckReport, Place, Report, Verdict};
use crate::rules::{Finding, Severity};
use crate::words::{self, number};

/// Their findings say that the data did not put the join to the test.
const NOT_EXERCISED: [(&str, &str); 2] = [("empty-table", "empty"), ("no-matches", "no match")];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Passed,
    Failed,
    NotExercised(&'static str),
    NotChecked,
}

fn outcome(check: &CheckReport) -> Outcome {
    let Some(counts) = &check.counts else { return Outcome::NotChecked };
    let has = |rule: &str| check.findings.iter().any(|finding| finding.rule == rule);
    match NOT_EXERCISED.into_iter().find(|(rule, _)| has(rule)) {
        _ if check.verdict == Verdict::Fail => Outcome::Failed,
        Some((_, why)) => Outcome::NotExercised(why),
        None if counts.left.rows == 0 || counts.right.rows == 0 => Outcome::NotExercised("empty"),
        None => Outcome::Passed,
    }
}

/// All but the entries of files that could not be read.
fn joins(report: &Report) -> impl Iterator<Item = (&CheckReport, &Place)> {
    report.checks.iter().filter_map(|check| Some((check, check.sql.as_ref().filter(|place| !place.input.is_empty())?)))
}

fn file_name(file: &str) -> &str {
    file.rsplit('/').next().unwrap_or(file)
}

fn lines(report: &Report) -> Block {
    let files: BTreeSet<_> = joins(report).map(|(_, place)| place.file.as_str()).collect();
    let line = |(check, place): (&CheckReport, &Place)| {
        let is_clear = files.iter().filter(|file| file_name(file) == file_name(&place.file)).count() == 1;
        let verdict = match outcome(check) {
            Outcome::NotChecked if check.error.is_none() => "unchecked".to_owned(),
            Outcome::NotExercised(why) => format!("{}: {why}", check.verdict.word()),
            Outcome::Passed if check.findings.iter().any(|finding| finding.rule == "fan-out") && place.absorbed => {
                format!("{}: absorbed", check.verdict.word())
            }
            _ => check.verdict.word().to_owned(),
        };
        [
            format!("{}:{}", if is_clear { file_name(&place.file) } else { &place.file }, place.line),
            check.how.to_string(),
            place.input.clone(),
            check.counts.as_ref().map(|counts| number(counts.left.rows)).unwrap_or_default(),
            place.rows.map(number).unwrap_or_default(),
            check.counts.as_ref().map(|counts| counts.relationship.to_string()).unwrap_or_default(),
            verdict,
        ]
    };
    grid("p<<>><v", ["place", "join", "input", "before", "after", "keys", "verdict"], joins(report).map(line))
}

/// What a join's own line has said already is not said again, unless it fails the gate.
pub fn is_worth_telling(check: &CheckReport, finding: &Finding) -> bool {
    let is_in_line = NOT_EXERCISED.iter().any(|(rule, _)| *rule == finding.rule);
    finding.severity == Severity::Error || finding.severity == Severity::Warning && (!is_in_line || check.gate_failed)
}

pub fn findings(check: &CheckReport, place: &Place) -> Vec<Block> {
    let (mut blocks, mut explained) = (Vec::new(), Vec::new());
    let source = || Block::Source(Box::new(place.clone()));
    if let Some(problem) = &check.error {
        blocks.push(Block::Verdict(Verdict::Error, problem.message.clone()));
        blocks.extend((!place.input.is_empty()).then(source));
        blocks.extend(problem.help.clone().map(|help| Block::Note("help", help)).into_iter().chain([Block::Gap]));
    }
    let told: Vec<_> = check.findings.iter().filter(|finding| is_worth_telling(check, finding)).collect();
    for (turn, finding) in told.iter().enumerate() {
        blocks.push(Block::Finding(finding.severity, finding.rule, finding.message.clone()));
        // The aggregates that one join inflates share their place and their advice.
        if told
            .get(turn + 1)
            .is_some_and(|next| next.aggregate.is_some() && finding.aggregate.is_some() && next.help == finding.help)
        {
            continue;
        }
        blocks.push(source());
        if let Some(counts) = check.counts.as_ref().filter(|_| explained.is_empty() && finding.is_about_duplicates()) {
            let worst = if finding.rule == "latent-duplicates" { &counts.latent_keys } else { &counts.top_keys };
            let worst: Vec<_> =
                worst.iter().filter(|key| finding.side.is_some_and(|side| key.rows(side) > 1)).cloned().collect();
            blocks.extend(keys("worst keys", &worst).map(Block::Rows));
        }
        let upstream = place.upstream.as_ref().filter(|_| explained.is_empty() && finding.is_about_duplicates());
        blocks.extend(notes(finding, check.counts.as_ref(), &mut explained));
        if let Some(upstream) = upstream {
            blocks.extend([Block::Note("dbt", upstream.sentence()), Block::Yaml(upstream.test.clone())]);
        }
        blocks.push(Block::Gap);
    }
    blocks
}

pub fn outline(report: &Report) -> Vec<Block> {
    let mut blocks = Vec::from_iter(joins(report).next().map(|_| [lines(report), Block::Gap]).into_iter().flatten());
    let mut problems = BTreeSet::new();
    for check in &report.checks {
        let is_new = check.error.as_ref().is_none_or(|problem| problems.insert(&problem.message));
        blocks.extend(check.sql.iter().filter(|_| is_new).flat_map(|place| findings(check, place)));
    }
    let mut told = BTreeSet::new();
    for (_, place) in joins(report) {
        let notes = place.notes.iter().map(|note| format!("{}: {note}", place.file));
        blocks.extend(notes.filter(|note| told.insert(note.clone())).map(Block::Line));
    }
    blocks.extend(report.notes.iter().cloned().map(Block::Line));
    blocks.push(Block::Gap);
    blocks
}

/// `of 5 joins, 3 passed, …`, without its full stop.
pub fn tally(report: &Report) -> String {
    let count = |is_it: fn(Outcome) -> bool| joins(report).filter(|(check, _)| is_it(outcome(check))).count() as u64;
    let with_verb = |count: u64, what: &str| format!("{} {} {what}", number(count), words::agree(count, "was", "were"));
    let warned =
        joins(report).filter(|(check, _)| outcome(check) == Outcome::Passed && check.verdict == Verdict::Warn).count();
    let parts = [
        format!(
            "{} passed{}",
            number(count(|it| it == Outcome::Passed)),
            if warned > 0 { format!(" ({warned} with warnings)") } else { String::new() }
        ),
        format!("{} failed", number(count(|it| it == Outcome::Failed))),
        with_verb(count(|it| matches!(it, Outcome::NotExercised(_))), "not exercised"),
        with_verb(count(|it| it == Outcome::NotChecked), "not checked"),
    ];
    let all = joins(report).count() as u64;
    let tally = if all == 0 {
        "no join was found".to_owned()
    } else {
        format!("of {}, {}", words::count(all, "join"), words::list(parts, 4))
    };
    match report.checks.iter().filter(|check| check.sql.is_some()).count() as u64 - all {
        0 => tally,
        unread if all == 0 => format!("{} could not be read", words::count(unread, "file")),
        unread => format!("{tally}; {} could not be read", words::count(unread, "file")),
    }
}
