//! Workflow commands that GitHub Actions shows as annotations.

use super::{Style, inert_in_logs, table};
use crate::report::{CheckReport, Report};
use crate::rules::Severity;
use crate::words::visible;

pub fn render(report: &Report) -> String {
    let mut out = String::new();
    for check in &report.checks {
        if let Some(problem) = &check.error {
            out +=
                &annotation(check, "error", "could not be made", [&problem.message].into_iter().chain(&problem.help));
        }
        let mut explained = Vec::new();
        for finding in &check.findings {
            let level = if finding.severity == Severity::Info { "notice" } else { finding.severity.word() };
            let side = finding.side.filter(|side| finding.is_about_duplicates() && !explained.contains(side));
            explained.extend(side);
            let duplicates = side.and_then(|side| check.counts.as_ref()?.side(side).duplicates.as_ref());
            let explanation = duplicates.into_iter().flat_map(|duplicates| [&duplicates.cause, &duplicates.fix.advice]);
            out += &annotation(
                check,
                level,
                finding.rule,
                [&finding.message].into_iter().chain(explanation).chain([&finding.help]),
            );
        }
    }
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
