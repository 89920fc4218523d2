//! Groups the rows of a batch whose cells are the same, so that a key is computed and counted once for each.
//!
//! Cells are told apart by their stored bits. Those of a long text say where it lies, so equal long texts are found
//! only if they come from one dictionary entry. Two groups of equal cells do no harm.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use polars_arrow::array::View;

use crate::cell::{Cells, Data};
use crate::key::scatter;

/// Grouping must leave no more than one row in so many.
const LEAST_GAIN: usize = 8;
const MOST_GROUPS: usize = 8192;
/// After a batch with too many groups, so many are not tried.
const RESTED_BATCHES: usize = 32;

/// The first row of each group, ascending, and how many rows it has.
#[derive(Debug, Default, PartialEq)]
pub struct Groups {
    pub firsts: Vec<u32>,
    pub weights: Vec<u32>,
}

#[derive(Default)]
pub struct Grouper {
    resting: AtomicUsize,
}

impl Grouper {
    /// The groups among some rows or all, if there are few.
    pub fn group(&self, cells: impl FnOnce() -> Option<Cells>, rows: Option<&[u32]>, len: usize) -> Option<Groups> {
        if len < LEAST_GAIN || self.resting.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok() {
            return None;
        }
        let groups = cells().and_then(|cells| match &cells.data {
            Data::Integers(values) | Data::Dates(values) | Data::Instants(values, _) => {
                group_among(&cells, rows, values, |value| (value as u64).into())
            }
            Data::Bytes(texts) => group_among(&cells, rows, texts.views(), View::as_u128),
            _ => None,
        });
        if groups.is_none() {
            self.resting.store(RESTED_BATCHES, Relaxed);
        }
        groups
    }
}

// No integer has the bits of these two, and no text is so long.
const NULL: u128 = u128::MAX;
const FREE: u128 = u128::MAX - 1;

#[derive(Clone, Copy)]
struct Slot {
    bits: u128,
    first: u32,
    rows: u32,
}

fn group_among<T: Copy>(cells: &Cells, rows: Option<&[u32]>, values: &[T], bits: impl Fn(T) -> u128) -> Option<Groups> {
    let of_row = |row: u32| (row, bits(values[row as usize]) | if cells.is_null(row as usize) { NULL } else { 0 });
    match rows {
        Some(rows) => group(rows.iter().copied().map(of_row)),
        None if cells.has_nulls() => group((0..values.len() as u32).map(of_row)),
        None => group(values.iter().enumerate().map(|(row, &value)| (row as u32, bits(value)))),
    }
}

#[inline(never)]
fn group(rows: impl ExactSizeIterator<Item = (u32, u128)>) -> Option<Groups> {
    let most = MOST_GROUPS.min(rows.len() / LEAST_GAIN);
    let mut slots = vec![Slot { bits: FREE, first: 0, rows: 0 }; (most * 2).next_power_of_two()];
    let (mask, mut taken) = (slots.len() - 1, Vec::new());
    for (row, bits) in rows {
        let mut place = scatter(bits) as usize & mask;
        while slots[place].bits != bits {
            if slots[place].bits != FREE {
                place = (place + 1) & mask;
            } else if taken.len() < most {
                slots[place] = Slot { bits, first: row, rows: 0 };
                taken.push(place);
            } else {
                return None;
            }
        }
        slots[place].rows += 1;
    }
    let (firsts, weights) = taken.into_iter().map(|place| (slots[place].first, slots[place].rows)).unzip();
    Some(Groups { firsts, weights })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::text_column;

    #[test]
    fn a_null_is_apart_from_the_empty_text_and_many_groups_are_none() {
        let cells = |distinct: usize| {
            let cell = |row: usize| (row % distinct).checked_sub(1).map(|length| "x".repeat(length));
            Cells::new(&text_column((0..60).map(cell))).ok()
        };
        let groups = Grouper::default().group(|| cells(3), None, 60);
        assert_eq!(groups, Some(Groups { firsts: vec![0, 1, 2], weights: vec![20; 3] }));
        let rows: Vec<_> = (1..60).filter(|row| row % 3 != 0).collect();
        let groups = Grouper::default().group(|| cells(3), Some(&rows), rows.len());
        assert_eq!(groups, Some(Groups { firsts: vec![1, 2], weights: vec![20; 2] }));
        assert_eq!(Grouper::default().group(|| cells(10), None, 60), None);
    }
}
