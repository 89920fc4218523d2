//! One file for each output format, all drawn from one [`Report`].

mod github;
mod joins;
mod junit;
mod markdown;
mod notes;
mod outline;
mod reading;
mod table;

use crate::check::choice;
use crate::report::Report;

choice! {
    /// An output format.
    Format {
        /// Tables and sentences for a terminal.
        Table = "table" | "txt",
        /// The JSON report.
        Json = "json",
        /// For a pull request or a job summary.
        Markdown = "markdown" | "md",
        /// GitHub Actions annotations.
        Github = "github",
        /// JUnit XML.
        Junit = "junit" | "xml",
    }
}

/// How [`Format::Table`] looks.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Style {
    /// Whether to use ANSI colours.
    pub color: bool,
    /// The columns to fit in.
    pub width: usize,
    /// Whether to give the verdict lines alone.
    pub quiet: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self { color: false, width: 80, quiet: false }
    }
}

impl Report {
    /// The report in a format, ending in a line break.
    pub fn render(&self, format: Format, style: Style) -> String {
        match format {
            Format::Table => table::render(self, style),
            Format::Json => serde_json::to_string_pretty(self).expect("a report has only text keys") + "\n",
            Format::Markdown => markdown::render(self),
            Format::Github => github::render(self),
            Format::Junit => junit::render(self),
        }
    }
}

/// Keeps a line of a CI log from being taken for a command: `::error::` at its start, or `##[error]` anywhere.
fn inert_in_logs(line: &str) -> String {
    let line = line.replace("##[", "##\\[").replace("##vso[", "##vso\\[").replace("##teamcity[", "##teamcity\\[");
    if line.trim_start().starts_with("::") { line.replacen("::", "\\::", 1) } else { line }
}
