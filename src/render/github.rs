//! Workflow commands that GitHub Actions shows as annotations.

use super::joins::is_worth_telling;
use super::{Style, inert_in_logs, table};
use crate::report::{CheckReport, Report};
use crate::rules::Severity;
use crate::sorting;
use crate::words::visible;

pub fn render(report: &Report) -> String {
    let mut all = Vec::new();
    for check in &report.checks {
        if let Some(problem) = &check.error {
            let lines = [&problem.message].into_iter().chain(&problem.help);
            all.push((Severity::Error, annotation(check, "error", "could not be made", lines)));
        }
        let mut explained = Vec::new();
        for finding in check.findings.iter().filter(|finding| check.sql.is_none() || is_worth_telling(check, finding)) {
            let level = if finding.severity == Severity::Info { "notice" } else { finding.severity.word() };
            let side = finding.side.filter(|side| finding.is_about_duplicates() && !explained.contains(side));
            explained.extend(side);
            let duplicates = side.and_then(|side| check.counts.as_ref()?.side(side).duplicates.as_ref());
            let explanation = duplicates.into_iter().flat_map(|duplicates| [&duplicates.cause, &duplicates.fix.advice]);
            let snippet = duplicates.filter(|_| check.sql.is_some()).map(|duplicates| &duplicates.fix.snippet);
            let snippet: Vec<_> = snippet.into_iter().flat_map(|snippet| snippet.lines().map(str::to_owned)).collect();
            let upstream = check.sql.as_ref().and_then(|place| place.upstream.as_ref()).filter(|_| side.is_some());
            let guard: Vec<_> = upstream
                .iter()
                .flat_map(|own| [own.sentence()].into_iter().chain(own.test.lines().map(str::to_owned)))
                .collect();
            let lines =
                [&finding.message].into_iter().chain(explanation).chain(&snippet).chain([&finding.help]).chain(&guard);
            all.push((finding.severity, annotation(check, level, finding.rule, lines)));
        }
    }
    // A step shows only its first ten of each kind, and a log is read from the top.
    sorting::by_key(&mut all, |(severity, _)| std::cmp::Reverse(*severity));
    let out: String = all.into_iter().map(|(_, line)| line).collect();
    out + &table::render(report, Style { quiet: true, ..Style::default() })
}

fn annotation<'a>(check: &CheckReport, level: &str, subject: &str, lines: impl Iterator<Item = &'a String>) -> String {
    let place = check
        .declared_at
        .as_ref()
        .map_or(String::new(), |(file, line)| format!("file={},line={line},", property(file)));
    let message: Vec<_> = lines.map(|line| data(line)).collect();
    format!("::{level} {place}title={}::{}\n", property(&format!("{}: {subject}", check.name)), message.join("%0A"))
}

/// Line breaks are shown as `\n` like other control characters, so only `%` is left to escape.
fn data(text: &str) -> String {
    inert_in_logs(&visible(text)).replace('%', "%25")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
