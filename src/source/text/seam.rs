//! Joins blocks that were scanned apart.
//!
//! A thread scans its block from the first line break on, betting that the break is not inside
//! quotes. Blocks then pass the seam in order: if what the block before left over ends exactly at
//! that break, the bet held. If not, the block is scanned again from where its record began.

use super::record::{Quoting, Syntax};
use super::scanner::{self, Fault, Layout, Oddity, Records};
use super::watch::Watch;
use crate::limits;

/// What is wrong at an offset of the whole text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    TooManyFields(usize),
    UnclosedQuote,
    NotUtf8,
    TooLong,
}

pub type Located = (Flaw, u64);

/// A thread's buffers, used again for each block.
#[derive(Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    pub records: Records,
    /// Where its own bytes end, if the record that it shares with the block before is kept after them.
    bridge: usize,
}

/// The outcome of scanning a block from its first line break.
pub struct Bet {
    from: usize,
    scanned: Result<usize, (Flaw, usize)>,
}

#[derive(Clone, Copy)]
pub struct Scan<'a> {
    pub layout: &'a Layout,
    pub wanted: &'a [usize],
    pub watch: Option<&'a Watch>,
    /// No block follows.
    pub last: bool,
}

impl Scan<'_> {
    fn run(self, bytes: &[u8], from: usize, out: &mut Records) -> Result<usize, (Flaw, usize)> {
        let scanned =
            scanner::scan(bytes, from, self.last, self.layout, self.wanted, out).map_err(|fault| match fault {
                Fault::TooManyFields { at, fields } => (Flaw::TooManyFields(fields), at),
                Fault::UnclosedQuote { at } => (Flaw::UnclosedQuote, at),
            });
        let (Ok(end) | Err((_, end))) = scanned;
        simdutf8::compat::from_utf8(&bytes[from..end]).map_err(|error| (Flaw::NotUtf8, from + error.valid_up_to()))?;
        if let Some(watch) = self.watch {
            for &start in &out.starts {
                if watch.suspects(&bytes[start as usize..]) {
                    out.oddities.push((Oddity::Suspect, start));
                }
            }
            if may_escape_a_closing_quote(&bytes[from..end], self.layout.syntax) {
                out.oddities.push((Oddity::Doubtful, from as u32));
            }
        }
        scanned
    }
}

/// Whether a field ends with `\"`. If that is an escape the field goes on, though each of its lines may fit as a row.
fn may_escape_a_closing_quote(records: &[u8], syntax: Syntax) -> bool {
    let Quoting { quote: Some(quote), escape: None, .. } = syntax.quoting else { return false };
    let ends_field = |at: usize| records.get(at + 2).is_some_and(|&next| syntax.ends_field(next));
    // Looking for one byte is several times faster than for two.
    memchr::memchr(b'\\', records).is_some() && memchr::memmem::find_iter(records, &[b'\\', quote]).any(ends_field)
}

impl Block {
    /// The bytes up to the end of the record at `start`, or some way past. A file's last record may have no line break to end it.
    pub fn holding(&self, start: usize) -> &[u8] {
        if start < self.bridge { &self.bytes[..self.bridge] } else { &self.bytes }
    }

    /// A row's record, and maybe some bytes after it. Finding its very end would mean parsing it again.
    pub fn row_onward(&self, row: usize) -> &[u8] {
        let start = self.records.starts[row] as usize;
        let bytes = self.holding(start);
        let next = self.records.starts.get(row + 1).map(|&next| next as usize).filter(|&next| next > start);
        &bytes[start..next.unwrap_or(bytes.len())]
    }

    pub fn bet(&mut self, scan: Scan) -> Option<Bet> {
        self.records.clear();
        let from = memchr::memchr(b'\n', &self.bytes)? + 1;
        Some(Bet { from, scanned: scan.run(&self.bytes, from, &mut self.records) })
    }
}

/// Where the bytes of a joined block lie in the whole text.
#[derive(Clone, Copy, Default)]
pub struct Placing {
    /// The offset of its first record, which is kept at `bridge`, after the block's own bytes.
    offset: u64,
    bridge: usize,
    /// The bytes of that record which came from earlier blocks.
    carried: usize,
}

impl Placing {
    pub fn offset_of(self, at: usize) -> u64 {
        self.offset + at.checked_sub(self.bridge).unwrap_or(self.carried + at) as u64
    }
}

#[derive(Default)]
pub struct Seam {
    /// The start of a record that no block has finished yet, and its offset in the text.
    unfinished: Vec<u8>,
    offset: u64,
    /// A long record is scanned again only when it has doubled, which keeps the time linear.
    retry_at: usize,
}

impl Seam {
    pub fn at(offset: u64) -> Self {
        Self { offset, ..Self::default() }
    }

    /// Leaves the block with exactly the records that end in it.
    pub fn join(&mut self, block: &mut Block, bet: Option<Bet>, scan: Scan) -> Result<Placing, Located> {
        let (length, carried, offset) = (block.bytes.len(), self.unfinished.len(), self.offset);
        block.bridge = 0;
        if let Some(Bet { from, scanned }) = bet.filter(|_| carried + length < limits::RECORD_BYTES) {
            // The bridging record goes after the block, so that the spans already found stay valid.
            block.bytes.extend_from_slice(&self.unfinished);
            block.bytes.extend_from_within(..from);
            let mut bridge = Records::default();
            if (Scan { last: false, ..scan }).run(&block.bytes, length, &mut bridge) == Ok(block.bytes.len()) {
                let end = scanned.map_err(|(flaw, at)| (flaw, offset + (carried + at) as u64))?;
                block.records.prepend(bridge);
                block.bridge = length;
                *self = Self {
                    unfinished: block.bytes[end..length].to_vec(),
                    offset: offset + (carried + end) as u64,
                    retry_at: 0,
                };
                return Ok(Placing { offset, bridge: length, carried });
            }
            block.bytes.truncate(length);
        }
        block.records.clear();
        self.unfinished.extend_from_slice(&block.bytes);
        if self.unfinished.len() < self.retry_at && !scan.last {
            return Ok(Placing::default());
        }
        let end = scan.run(&self.unfinished, 0, &mut block.records).map_err(|(flaw, at)| (flaw, offset + at as u64))?;
        let rest = self.unfinished.split_off(end);
        block.bytes = std::mem::replace(&mut self.unfinished, rest);
        self.offset += end as u64;
        self.retry_at = (self.unfinished.len() * 2).min(limits::RECORD_BYTES + 1);
        if self.unfinished.len() > limits::RECORD_BYTES {
            return Err((Flaw::TooLong, self.offset));
        }
        Ok(Placing { offset, ..Placing::default() })
    }
}
