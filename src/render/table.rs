//! The report for a terminal.

use anstyle::AnsiColor;
use comfy_table::{CellAlignment, ContentArrangement, LineStyle, Table, TableStyle};
use unicode_width::UnicodeWidthStr;

use super::outline::{self, Block, Grid};
use super::{Style, inert_in_logs};
use crate::report::{CheckReport, Place, Report, Verdict};
use crate::rules::Severity;
use crate::words::{self, clipped, visible};

const GAP: usize = 2;
/// Narrower text says nothing, so a column is dropped or the line runs over instead.
const NARROWEST_TEXT: usize = 10;
const NOTE_INDENT: &str = "        ";

pub fn render(report: &Report, style: Style) -> String {
    if !style.quiet {
        return draw(outline::of_report(report), style);
    }
    let line = |check: &CheckReport| Block::Verdict(check.verdict, format!("{}: {}", check.name, check.summary));
    let is_told = |check: &&CheckReport| check.sql.is_none() || check.verdict != Verdict::Pass;
    let notes = report.notes.iter().cloned().map(Block::Line);
    let lines = report
        .checks
        .iter()
        .filter(is_told)
        .map(line)
        .chain(notes)
        .chain(outline::has_sql(report).then(|| outline::overall(report)));
    draw(lines.collect(), Style { width: usize::MAX, ..style })
}

pub fn draw(blocks: Vec<Block>, style: Style) -> String {
    let mut page = Page { lines: Vec::new(), style: Style { width: style.width.max(40), ..style } };
    blocks.into_iter().for_each(|block| page.add(block));
    page.lines.iter().map(|line| inert_in_logs(line.trim_end()) + "\n").collect()
}

struct Page {
    lines: Vec<String>,
    style: Style,
}

fn bold() -> anstyle::Style {
    anstyle::Style::new().bold()
}

fn verdict_style(word: &str) -> anstyle::Style {
    match word.split(':').next().unwrap_or(word) {
        "pass" => AnsiColor::Green.on_default(),
        "warn" | "warning" | "unchecked" => AnsiColor::Yellow.on_default(),
        "info" => AnsiColor::Cyan.on_default(),
        _ => AnsiColor::Red.on_default(),
    }
}

impl Page {
    fn painted(&self, text: &str, style: anstyle::Style) -> String {
        if self.style.color && !text.is_empty() { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    fn add(&mut self, block: Block) {
        match block {
            Block::Gap => self.lines.extend(self.lines.last().is_some_and(|last| !last.is_empty()).then(String::new)),
            Block::Title(text) => {
                let lines: Vec<_> = words::wrap(&visible(&text), self.style.width)
                    .iter()
                    .map(|line| self.painted(line, bold()))
                    .collect();
                self.lines.extend(lines);
            }
            Block::Line(text) => self.paragraph("", bold(), "  ", &text),
            Block::Grid(grid) => self.grid(grid, ""),
            Block::Rows(grid) => self.grid(grid, NOTE_INDENT),
            Block::Finding(severity, rule, message) => self.finding(severity, rule, &message),
            Block::Note(label, text) => {
                let label = if label.is_empty() { String::new() } else { format!("{label}:") };
                self.paragraph(&format!("  {label:5} "), bold(), NOTE_INDENT, &text);
            }
            // Code is never wrapped or cut, so that it can be pasted.
            Block::Code(_, code) | Block::Yaml(code) => {
                self.lines.extend(code.lines().map(|line| format!("{NOTE_INDENT}{}", visible(line))))
            }
            Block::Source(place) => self.source(&place),
            Block::Flag(flag) => self.lines.push(format!("{NOTE_INDENT}{}", visible(&flag))),
            Block::Verdict(verdict, text) => self.verdict(verdict, &text),
        }
    }

    fn source(&mut self, place: &Place) {
        let [before, marked, after] = place.source.0.each_ref().map(|part| visible(part));
        let (number, room) = (format!("{:>5} | ", place.line), self.style.width.saturating_sub(NOTE_INDENT.len()));
        let after = clipped(&after, room.saturating_sub(before.width() + marked.width()).max(NARROWEST_TEXT));
        let mark = self.painted(&"^".repeat(marked.width().max(1)), AnsiColor::Red.on_default());
        self.lines.push(format!("  at:   {}:{}", visible(&place.file), place.line));
        self.lines.push(format!("{number}{before}{marked}{after}"));
        self.lines.push(format!("{:>1$}{2}{mark}", "| ", number.len(), " ".repeat(before.width())));
    }

    fn finding(&mut self, severity: Severity, rule: &str, message: &str) {
        self.paragraph(&format!("{}[{rule}]: ", severity.word()), verdict_style(severity.word()).bold(), "  ", message);
    }

    fn verdict(&mut self, verdict: Verdict, text: &str) {
        self.paragraph(
            &format!("{}: ", verdict.word().to_uppercase()),
            verdict_style(verdict.word()).bold(),
            "  ",
            text,
        );
    }

    /// Wrapped text after a label, with later lines indented.
    fn paragraph(&mut self, label: &str, style: anstyle::Style, indent: &str, text: &str) {
        let room = |used: usize| self.style.width.saturating_sub(used).max(NARROWEST_TEXT);
        let lines = words::wrap_hanging(&visible(text), room(label.width()), room(indent.len()));
        let label = self.painted(label, style);
        self.lines.extend(
            lines.iter().enumerate().map(|(index, line)| format!("{}{line}", if index == 0 { &label } else { indent })),
        );
    }

    fn grid(&mut self, mut grid: Grid, indent: &str) {
        grid.rows.iter_mut().chain([&mut grid.header]).flatten().for_each(|cell| *cell = visible(cell));
        let widths = fitted_widths(&grid, self.style.width - indent.len(), !indent.is_empty());
        let cut =
            |row: &[String]| row.iter().zip(&widths).map(|(cell, &width)| clipped(cell, width)).collect::<Vec<_>>();
        let rule = if indent.is_empty() { LineStyle::none().fill('─') } else { LineStyle::none() };
        let mut table = Table::new();
        table
            .load_style(TableStyle::new().header_separator(rule))
            .force_no_tty()
            .set_content_arrangement(ContentArrangement::Disabled);
        table.set_header(cut(&grid.header)).add_rows(grid.rows.iter().map(|row| cut(row)));
        for (index, (column, kind)) in table.column_iter_mut().zip(grid.layout.chars()).enumerate() {
            column.set_padding((if index == 0 { 0 } else { GAP as u16 }, 0));
            column.set_cell_alignment(if kind == '>' { CellAlignment::Right } else { CellAlignment::Left });
        }
        let mut lines: Vec<_> = table.lines().map(|line| line.trim_end().to_owned()).collect();
        if let Some(column) = grid.layout.find('v') {
            for (line, row) in lines.iter_mut().rev().zip(grid.rows.iter().rev()) {
                if let Some(at) = line.rfind(&row[column]) {
                    line.replace_range(
                        at..at + row[column].len(),
                        &self.painted(&row[column], verdict_style(&row[column])),
                    );
                }
            }
        }
        lines[0] = self.painted(&lines[0], bold());
        self.lines.extend(lines.into_iter().map(|line| format!("{indent}{line}")));
    }
}

/// Column widths that fit: the widest text gives way first, and figures never do.
fn fitted_widths(grid: &Grid, room: usize, may_drop_columns: bool) -> Vec<usize> {
    let widest = |column: usize| grid.rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let mut widths: Vec<_> =
        (0..grid.header.len()).map(|column| widest(column).max(grid.header[column].width()).max(1)).collect();
    // Lines that start with a place may run over anyway.
    let narrowest = if grid.layout.starts_with('p') { 2 * NARROWEST_TEXT } else { NARROWEST_TEXT };
    let floors: Vec<_> = (grid.layout.chars().enumerate())
        .map(|(column, kind)| if kind == '<' { narrowest } else { widest(column).max(NARROWEST_TEXT) })
        .collect();
    let total = |widths: &[usize]| widths.iter().sum::<usize>() + GAP * (widths.len() - 1);
    widths.iter_mut().zip(&floors).for_each(|(width, &floor)| *width = room.max(floor).min(*width));
    // A few columns that can be read are worth more than many stubs.
    let readable =
        |widths: &[usize]| total(&widths.iter().map(|&width| width.min(2 * NARROWEST_TEXT)).collect::<Vec<_>>());
    while may_drop_columns && widths.len() > 2 && readable(&widths) > room {
        widths.pop();
    }
    while total(&widths) > room {
        let Some(column) =
            (0..widths.len()).filter(|&column| widths[column] > floors[column]).max_by_key(|&column| widths[column])
        else {
            break;
        };
        widths[column] -= 1;
    }
    widths
}
