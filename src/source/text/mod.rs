//! Delimited text.
//!
//! polars' CSV reader loses or shifts rows without an error when it selects columns, so the
//! scanner here checks every record and hands polars the wanted cells.

mod blocks;
mod column;
pub mod decoded;
mod dialect;
mod doubled;
pub mod encoding;
mod faults;
pub mod header;
mod non_data;
mod open;
#[cfg(test)]
mod oracle;
mod quoting;
mod reading;
mod record;
mod remarks;
mod row_names;
mod scanner;
mod seam;
#[cfg(test)]
mod tests;
mod vector;
mod watch;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use dialect::Overrides;
pub use faults::Guess;
pub use non_data::{NotData, ROWS_AT_THE_END};
pub use record::Quoting;
pub use remarks::NAMED_ROWS;
pub use scanner::Oddity;

use self::decoded::Decoded;
use self::doubled::Backslashes;
use self::quoting::{Contest, Ruling};
use self::reading::Opening;
use self::record::Syntax;
use self::remarks::Remarks;
use self::scanner::Layout;
use self::seam::Block;
use self::seam::Flaw;
use super::blob::read_up_to;
use super::piece::Pieces;
use crate::error::{Error, Result};

pub struct TextFile {
    pub text: Decoded,
    pub skipped_lines: u64,
    pub likelier_header: Option<u64>,
    upper_table: Option<u64>,
    /// As the first rows showed it. A [`Ruling`] may change its quoting.
    first_layout: Layout,
    data_start: u64,
    opening: Opening,
    /// Empty if it has no header.
    header: Vec<String>,
    /// The ways of quoting that the user's flags leave open, the one in use first.
    candidates: Vec<Quoting>,
    /// Sought only once a row gives reason for doubt.
    ruling: OnceLock<Ruling>,
    was_misread: AtomicBool,
    backslashes: Backslashes,
    /// Known once a pass has reached the end.
    remarks: OnceLock<Remarks>,
}

impl TextFile {
    fn layout(&self) -> Layout {
        let mut layout = self.first_layout.clone();
        layout.syntax.quoting = self.quoting();
        layout
    }

    pub fn quoting(&self) -> Quoting {
        self.ruling.get().map_or(self.first_layout.syntax.quoting, |ruling| ruling.quoting)
    }

    pub fn separator(&self) -> u8 {
        self.first_layout.syntax.separator
    }

    pub fn is_padded(&self) -> bool {
        self.first_layout.syntax.padded
    }

    pub fn has_trailing_separator(&self) -> bool {
        self.first_layout.trailing
    }

    pub fn has_row_names(&self) -> bool {
        self.opening.row_names.are_read()
    }

    /// Says that an empty first cell among the last rows is no sign of a total.
    pub fn excuse_last_gaps(&mut self) {
        self.opening.ends_with_unread_cells = true;
    }

    pub fn pieces(&self) -> Result<Pieces<'_>> {
        blocks::pieces(self)
    }

    /// What a whole pass found, if there has been one.
    pub fn remarks(&self) -> Option<&Remarks> {
        self.remarks.get()
    }

    /// Reads all of the file in each way of quoting, unless that is settled, and keeps the best.
    pub fn settle_quoting(&self) -> Result<()> {
        if self.candidates.len() < 2 || self.ruling.get().is_some() || self.remarks.get().is_some() {
            return Ok(());
        }
        let mut contest = Contest::new(&self.first_layout, &self.candidates, self.data_start);
        let mut stream = self.text.stream_from(self.data_start, Default::default())?;
        loop {
            let bytes = read_up_to(&mut stream, blocks::BLOCK_BYTES)?;
            let last = bytes.len() < blocks::BLOCK_BYTES;
            contest.feed(&bytes, last).map_err(|offset| self.error_at(Flaw::NotUtf8, offset))?;
            if last {
                self.ruling.get_or_init(|| contest.ruling());
                return Ok(());
            }
        }
    }

    /// Whether it is read without an escape, though the user's flags allow one.
    fn may_have_an_escape(&self) -> bool {
        self.quoting().escape.is_none() && self.candidates.iter().any(|candidate| candidate.escape.is_some())
    }

    /// Whether a block gives reason to try the other ways of quoting.
    fn is_in_doubt(&self, block: &Block, syntax: Syntax) -> bool {
        let is_open = syntax.quoting.escape.is_some() && self.ruling.get().is_none() && self.remarks.get().is_none();
        block.records.oddities.iter().any(|(oddity, _)| *oddity == Oddity::Doubtful)
            || is_open && doubled::in_bare_cells(block, syntax).are_all_doubled()
    }

    /// Ends a pass that is reading the file in the wrong way of quoting.
    fn confirm(&self, in_use: Quoting) -> Result<()> {
        self.settle_quoting()?;
        if self.quoting() == in_use {
            return Ok(());
        }
        self.was_misread.store(true, Relaxed);
        Err(Error::input("is quoted in another way than its first rows showed"))
    }

    /// Whether the last pass ended since the file's quoting had just been settled. A new one can then succeed.
    pub fn was_misread(&self) -> bool {
        self.was_misread.swap(false, Relaxed)
    }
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
