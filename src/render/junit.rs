//! JUnit XML as GitLab and Jenkins read it: one test case for each check.

use super::{Style, outline, table};
use crate::report::{CheckReport, Report};
use crate::words::visible;

pub fn render(report: &Report) -> String {
    let errors = report.checks.iter().filter(|check| check.error.is_some()).count();
    let failures = report.checks.iter().filter(|check| check.gate_failed).count() - errors;
    let totals = format!(r#"name="joincheck" tests="{}" failures="{failures}" errors="{errors}""#, report.checks.len());
    let skipped = report.checks.iter().filter(|check| is_skipped(check)).count();
    let cases: String = report.checks.iter().map(case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals} skipped=\"{skipped}\">\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn is_skipped(check: &CheckReport) -> bool {
    check.counts.is_none() && !check.gate_failed
}

fn case(check: &CheckReport) -> String {
    let details: String =
        table::draw(outline::of_check(check), Style::default()).lines().map(|line| escaped(line) + "\n").collect();
    let body = match (&check.error, check.findings.first().filter(|_| check.gate_failed)) {
        (Some(problem), _) => format!(r#"<error message="{}">{details}</error>"#, escaped(&problem.message)),
        (None, Some(worst)) => {
            format!(r#"<failure message="{}" type="{}">{details}</failure>"#, escaped(&worst.message), worst.rule)
        }
        (None, None) if is_skipped(check) => format!(r#"<skipped message="{}"/>"#, escaped(&check.summary)),
        (None, None) => format!("<system-out>{details}</system-out>"),
    };
    let file = check.declared_at.as_ref().map_or(String::new(), |(file, _)| format!(r#" file="{}""#, escaped(file)));
    let line = check.sql.as_ref().map_or(String::new(), |place| format!(r#" line="{}""#, place.line));
    format!(
        "    <testcase classname=\"joincheck\" name=\"{}\"{file}{line}>\n      {body}\n    </testcase>\n",
        escaped(&check.name)
    )
}

/// XML cannot hold most control characters at all, so they are shown as escapes first.
fn escaped(text: &str) -> String {
    // Jenkins and GitLab take this mark in a test's output for a file to attach.
    let text = visible(text).replace("[[ATTACHMENT|", "[\\[ATTACHMENT|");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
