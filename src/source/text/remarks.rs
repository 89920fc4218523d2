//! What a whole pass over a text file has to say about its rows.

use std::collections::{BTreeMap, VecDeque};

use super::header::used_width;
use super::non_data::{self, NotData, ROWS_AT_THE_END};
use super::reading::Opening;
use super::record::{self, Syntax};
use super::scanner::Oddity;
use super::seam::{Block, Placing};
use super::watch::Watch;

/// How many odd rows of each kind are named by line.
pub const NAMED_ROWS: usize = 3;
/// Rows that are not data are kept up to here, so that a filter can be tried on them.
const KEPT_ROWS: usize = 200;

#[derive(Default)]
pub struct Remarks {
    /// For short, long and empty rows: how many there are, and the offsets of the first few.
    odd_rows: [(u64, Vec<u64>); 3],
    /// The rows that are not data, by offset.
    pub non_data: BTreeMap<u64, (NotData, Vec<String>)>,
    /// Those past [`KEPT_ROWS`].
    pub more_non_data: BTreeMap<NotData, u64>,
    /// The offsets of the last records so far, and bytes that start with each.
    last_records: VecDeque<(u64, Vec<u8>)>,
}

impl Remarks {
    pub fn odd_rows(&self, oddity: Oddity) -> (u64, &[u64]) {
        self.odd_rows.get(oddity as usize).map_or((0, &[]), |(rows, offsets)| (*rows, offsets))
    }

    /// Takes the blocks in order.
    pub fn take_in(&mut self, block: &Block, placing: Placing, syntax: Syntax, watch: &Watch) {
        for &(oddity, at) in &block.records.oddities {
            let offset = placing.offset_of(at as usize);
            if let Some((rows, offsets)) = self.odd_rows.get_mut(oddity as usize) {
                *rows += 1;
                offsets.extend((offsets.len() < NAMED_ROWS).then_some(offset));
            } else if oddity == Oddity::Suspect {
                let cells = record::first_cells(&block.holding(at as usize)[at as usize..], syntax);
                match watch.judge(&cells) {
                    Some(kind) if self.non_data.len() < KEPT_ROWS => drop(self.non_data.insert(offset, (kind, cells))),
                    Some(kind) => *self.more_non_data.entry(kind).or_default() += 1,
                    None => {}
                }
            }
        }
        self.keep_last_records(block, placing);
    }

    fn keep_last_records(&mut self, block: &Block, placing: Placing) {
        let starts = &block.records.starts;
        for (row, &start) in starts.iter().enumerate().skip(starts.len().saturating_sub(ROWS_AT_THE_END)) {
            self.last_records.push_back((placing.offset_of(start as usize), block.row_onward(row).to_vec()));
        }
        self.last_records.drain(..self.last_records.len().saturating_sub(ROWS_AT_THE_END));
    }

    /// Adds the rows that only their place at the start or the end gives away.
    pub fn finish(mut self, opening: &Opening, syntax: Syntax) -> Self {
        for (offset, kind, cells) in &opening.non_data {
            self.non_data.entry(*offset as u64).or_insert_with(|| (*kind, cells.clone()));
        }
        let last_records = std::mem::take(&mut self.last_records);
        let rows: Vec<_> = last_records.iter().map(|(_, bytes)| record::first_cells(bytes, syntax)).collect();
        for (place, (offset, _)) in last_records.iter().enumerate().rev() {
            if used_width(&rows[place]) == 0 || self.non_data.contains_key(offset) {
                continue;
            }
            if opening.ends_with_unread_cells && rows[place][0].is_empty() {
                break;
            }
            let Some(kind) = non_data::at_the_end(&rows[place], &rows[..place], &opening.first_rows) else { break };
            self.non_data.insert(*offset, (kind, rows[place].clone()));
        }
        self
    }
}
