//! GitHub-flavoured Markdown, for a pull request or a job summary.

use super::inert_in_logs;
use super::outline::{self, Block, Grid};
use crate::check::Dialect;
use crate::report::Report;
use crate::words::{clipped, visible};

const WIDEST_CELL: usize = 120;

pub fn render(report: &Report) -> String {
    let paragraphs: Vec<_> = outline::of_report(report).into_iter().filter_map(paragraph).collect();
    paragraphs.join("\n\n").lines().map(|line| inert_in_logs(line) + "\n").collect()
}

fn paragraph(block: Block) -> Option<String> {
    Some(match block {
        Block::Gap => return None,
        Block::Title(title) => format!("### {}", text(&title)),
        Block::Line(line) | Block::Note("", line) => text(&line),
        Block::Grid(grid) | Block::Rows(grid) => table(&grid),
        Block::Finding(severity, rule, message) => format!("**{}** `{rule}`: {}", severity.word(), text(&message)),
        Block::Note(label, note) => format!("*{label}:* {}", text(&note)),
        Block::Code(dialect, code) => fenced(if dialect == Dialect::Sql { "sql" } else { "python" }, &code),
        Block::Yaml(code) => fenced("yaml", &code),
        Block::Source(place) => {
            format!(
                "{}\n\n{}",
                text(&format!("{}, line {}:", place.file, place.line)),
                fenced("sql", &place.source.0.concat())
            )
        }
        Block::Flag(flag) => fenced("sh", &visible(&flag)),
        Block::Verdict(verdict, summary) => format!("**{}**: {}", verdict.word().to_uppercase(), text(&summary)),
    })
}

fn fenced(language: &str, code: &str) -> String {
    let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    let lines: Vec<_> = code.lines().map(visible).collect();
    format!("{fence}{language}\n{}\n{fence}", lines.join("\n"))
}

fn table(grid: &Grid) -> String {
    let row = |cells: &Vec<String>| {
        format!("| {} |", cells.iter().map(|cell| text(&clipped(cell, WIDEST_CELL))).collect::<Vec<_>>().join(" | "))
    };
    let rule: String = grid.layout.chars().map(|kind| if kind == '>' { " ---: |" } else { " --- |" }).collect();
    [row(&grid.header), format!("|{rule}")].into_iter().chain(grid.rows.iter().map(row)).collect::<Vec<_>>().join("\n")
}

/// Text that stays text: no markup, no HTML, and no link or mention.
fn text(raw: &str) -> String {
    const ZERO_WIDTH_SPACE: &str = "&#8203;";
    let raw = visible(raw);
    let mut out = String::new();
    for (at, c) in raw.char_indices() {
        let is_inside_word =
            raw[..at].ends_with(char::is_alphanumeric) && raw[at + c.len_utf8()..].starts_with(char::is_alphanumeric);
        match c {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '_' if is_inside_word => out.push(c),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => out.extend(['\\', c]),
            '@' | '#' => out += &format!("\\{c}{ZERO_WIDTH_SPACE}"),
            ':' if raw[at..].starts_with("://") => out += &format!(":{ZERO_WIDTH_SPACE}"),
            '.' if raw[..at].to_lowercase().ends_with("www") => out += &format!("{ZERO_WIDTH_SPACE}."),
            _ => out.push(c),
        }
    }
    out
}
