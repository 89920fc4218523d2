//! Picks out the records that start as a header, a rule or a total does, at a few instructions for each of the others.

use super::header::folded;
use super::non_data::{self, NotData, TOTAL_WORDS};
use super::record::Syntax;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// A label is compared this far.
const LABEL_BYTES: usize = 8;

pub struct Watch {
    separator: u8,
    /// The header's cells, folded and sorted.
    names: Vec<String>,
    /// A bit for each pair of bytes that a label starts with, or what may stand before one.
    first_pairs: Box<[u64; 1 << 10]>,
    /// The first bytes of each label, sorted.
    labels: Vec<u64>,
}

/// Makes ASCII letters alike in case. It merges some other bytes too, which only lets more records through.
fn fold(byte: u8) -> u8 {
    byte | 0x20
}

impl Watch {
    /// `names` is empty for a file without a header.
    pub fn new(names: &[String], syntax: Syntax) -> Self {
        let mut watch = Self {
            separator: syntax.separator,
            names: names.iter().map(|name| folded(name)).collect(),
            first_pairs: Box::new([0; 1 << 10]),
            labels: Vec::new(),
        };
        watch.names.sort_unstable();
        let rules = ["-", "="].into_iter().flat_map(|mark| (1..=LABEL_BYTES).map(|length| mark.repeat(length)));
        let words = names.iter().map(String::as_str).chain(TOTAL_WORDS.iter().copied()).map(str::to_owned);
        let word_ends: Vec<_> = (0..=u8::MAX).filter(|&byte| watch.ends_word(byte)).collect();
        for label in words.chain(rules) {
            let label = watch.first_cell(label.as_bytes());
            let Some(&first) = label.first() else { continue };
            match label.get(1) {
                Some(&second) if !watch.ends_word(second) => watch.add_pairs(first, [second]),
                _ => watch.add_pairs(first, word_ends.iter().copied()),
            }
            watch.labels.push(watch.first_word(label));
        }
        for lead in [watch.separator, b'"', b'\'', b' ', BYTE_ORDER_MARK[0]] {
            watch.add_pairs(lead, 0..=u8::MAX);
        }
        watch.labels.sort_unstable();
        watch
    }

    fn ends_word(&self, byte: u8) -> bool {
        byte == self.separator || matches!(byte, b'"' | b'\'' | b' ' | b':' | b'\n' | b'\r')
    }

    /// The record from the text of its first filled cell on.
    #[inline]
    fn first_cell<'a>(&self, record: &'a [u8]) -> &'a [u8] {
        let record = record.strip_prefix(BYTE_ORDER_MARK).unwrap_or(record);
        let is_lead = |byte: &&u8| **byte == self.separator || matches!(byte, b'"' | b'\'' | b' ');
        &record[record.iter().take_while(is_lead).count()..]
    }

    fn first_word(&self, cell: &[u8]) -> u64 {
        let word = cell.iter().take(LABEL_BYTES).take_while(|&&byte| !self.ends_word(byte));
        word.fold(0, |bits, &byte| bits << 8 | u64::from(fold(byte)))
    }

    /// Whether the record at the start of `bytes` deserves a closer look.
    #[inline(always)]
    pub fn suspects(&self, bytes: &[u8]) -> bool {
        bytes.first_chunk().is_none_or(|&[first, second]| self.has_pair(first, second)) && self.has_label(bytes)
    }

    #[inline(always)]
    fn has_pair(&self, first: u8, second: u8) -> bool {
        let pair = pair(first, second);
        self.first_pairs[pair / 64] >> (pair % 64) & 1 == 1
    }

    fn add_pairs(&mut self, first: u8, seconds: impl IntoIterator<Item = u8>) {
        for pair in seconds.into_iter().map(|second| pair(first, second)) {
            self.first_pairs[pair / 64] |= 1 << (pair % 64);
        }
    }

    fn has_label(&self, bytes: &[u8]) -> bool {
        let cell = self.first_cell(bytes);
        let Some(&first) = cell.first() else { return false };
        self.has_pair(first, cell.get(1).copied().unwrap_or(b'\n'))
            && self.labels.binary_search(&self.first_word(cell)).is_ok()
    }

    /// The closer look.
    pub fn judge(&self, cells: &[String]) -> Option<NotData> {
        non_data::anywhere(cells, &self.names)
    }
}

#[inline]
fn pair(first: u8, second: u8) -> usize {
    usize::from(fold(first)) << 8 | usize::from(fold(second))
}
