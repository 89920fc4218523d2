//! Delimited text.
//!
//! polars' CSV reader loses or shifts rows without an error when it selects columns, so the
//! scanner here checks every record and hands polars the wanted cells.

mod blocks;
mod column;
pub mod decoded;
mod dialect;
pub mod encoding;
pub mod header;
#[cfg(test)]
mod oracle;
mod record;
mod scanner;
mod seam;
#[cfg(test)]
mod tests;
mod vector;

use std::sync::OnceLock;

pub use dialect::Overrides;
pub use scanner::Oddity;
pub use seam::Block;

use self::decoded::Decoded;
use self::dialect::Doubt;
use self::header::Hints;
use self::record::Syntax;
use self::scanner::Layout;
use self::seam::Flaw;
use super::blob::read_up_to;
use super::part::Pieces;
use crate::check::Input;
use crate::error::{Error, Result};
use crate::{limits, words};

const SAMPLE_BYTES: usize = 32 << 10;
/// How many odd rows of each kind are named by line.
pub const NAMED_ROWS: usize = 3;

pub struct TextFile {
    pub text: Decoded,
    pub skipped_lines: u64,
    pub likelier_header: Option<u64>,
    layout: Layout,
    data_start: u64,
    /// Known once a pass has reached the end.
    odd_rows: OnceLock<OddRows>,
}

/// For each [`Oddity`], the rows that have it and the offsets of the first few.
#[derive(Default)]
struct OddRows([(u64, Vec<u64>); 3]);

impl OddRows {
    fn note(&mut self, oddity: Oddity, offset: u64) {
        let (rows, offsets) = &mut self.0[oddity as usize];
        *rows += 1;
        offsets.extend((offsets.len() < NAMED_ROWS).then_some(offset));
    }
}

impl TextFile {
    /// The file and its column names, or nothing if it has not even a header.
    pub fn open(
        text: Decoded,
        input: &Input,
        hints: &Hints,
        overrides: Overrides,
    ) -> Result<Option<(Self, Vec<String>)>> {
        let mut length = SAMPLE_BYTES;
        let dialect = loop {
            let sample = read_up_to(&mut text.stream()?, length)?;
            let last = sample.len() < length;
            let invalid = str::from_utf8(&sample).err().filter(|error| last || error.error_len().is_some());
            if sample.iter().take(SAMPLE_BYTES).filter(|&&byte| byte < 8).count() * 50
                > sample.len().min(SAMPLE_BYTES) + 100
            {
                return Err(Error::input("is not text, nor in any format that can be read")
                    .help("if it is a table, name its --input-format or --encoding"));
            }
            if let Some(invalid) = invalid {
                if text.reconsider()? {
                    continue;
                }
                return Err(text.malformed().at_line(text.lines_at(&[invalid.valid_up_to() as u64])?[0]));
            }
            match dialect::detect(&sample, last, hints, overrides) {
                Ok(dialect) => break dialect,
                Err(Doubt::Empty) => return Ok(None),
                Err(Doubt::NeedsMore) if length > limits::RECORD_BYTES => return Err(Error::record_too_long()),
                Err(Doubt::NeedsMore) => length = (length * 16).min(limits::RECORD_BYTES + SAMPLE_BYTES),
                Err(Doubt::UnclosedQuote { line }) => return Err(unclosed_quote().at_line(line)),
                Err(Doubt::Separators(one, other)) => {
                    let [one, other] = [one, other].map(|separator| words::quoted(&char::from(separator).to_string()));
                    return Err(Error::input(format!("the separator is ambiguous: both {one} and {other} fit"))
                        .help("name it with --delimiter"));
                }
            }
        };
        let file = Self {
            text,
            skipped_lines: dialect.skipped_lines,
            likelier_header: dialect.likelier_header,
            layout: Layout {
                syntax: dialect.syntax,
                columns: dialect.names.len(),
                trailing: dialect.trailing,
                skip_empty_rows: input.skip_empty_rows,
                skip_bad_rows: input.skip_bad_rows,
            },
            data_start: dialect.data_start as u64,
            odd_rows: OnceLock::new(),
        };
        Ok(Some((file, dialect.names)))
    }

    /// Comma-separated records with no header, as another format's reader wrote them.
    pub fn headless(text: Decoded, columns: usize) -> Self {
        let syntax = Syntax { separator: b',', padded: false };
        let layout =
            Layout { syntax, columns: columns.max(1), trailing: false, skip_empty_rows: false, skip_bad_rows: false };
        Self { text, skipped_lines: 0, likelier_header: None, layout, data_start: 0, odd_rows: OnceLock::new() }
    }

    pub fn separator(&self) -> u8 {
        self.layout.syntax.separator
    }

    pub fn is_padded(&self) -> bool {
        self.layout.syntax.padded
    }

    pub fn has_trailing_separator(&self) -> bool {
        self.layout.trailing
    }

    pub fn pieces(&self) -> Result<Pieces<'_>> {
        blocks::pieces(self)
    }

    /// How many rows a whole pass found to have the oddity, and the offsets of the first few.
    pub fn odd_rows(&self, oddity: Oddity) -> (u64, &[u64]) {
        self.odd_rows.get().map_or((0, &[]), |found| (found.0[oddity as usize].0, &found.0[oddity as usize].1))
    }

    fn error_at(&self, flaw: Flaw, offset: u64) -> Error {
        let error = match flaw {
            Flaw::TooManyFields(fields) => Error::input(format!(
                "the row has {} but the header has {}",
                words::count(fields as u64, "field"),
                self.layout.columns
            ))
            .help("put quotes around values that hold the separator, or pass --skip-bad-rows to leave such rows out"),
            Flaw::UnclosedQuote => unclosed_quote(),
            Flaw::NotUtf8 => self.text.malformed(),
            Flaw::TooLong => Error::record_too_long(),
        };
        self.text.lines_at(&[offset]).map_or_else(|unreadable| unreadable, |lines| error.at_line(lines[0]))
    }
}

fn unclosed_quote() -> Error {
    Error::input("unclosed quote: a field opens with \" and does not end with one")
        .help("close it, and double any quote inside a quoted field (\"\")")
}

/// Appends a cell as a quoted field, which reads back as it is whatever it holds.
pub fn write_field(cell: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for (index, piece) in cell.split('"').enumerate() {
        out.extend_from_slice(if index > 0 { b"\"\"" } else { b"" });
        out.extend_from_slice(piece.as_bytes());
    }
    out.push(b'"');
}
