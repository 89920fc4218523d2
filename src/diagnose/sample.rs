//! The rows of some duplicate keys, reduced to a hash of each cell.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::key::Shown;
use crate::sorting;

pub const LONGEST_TEXT: usize = 80;

/// A long cell is replaced by its hash, so that it still equals only its like.
pub fn shortened(cell: String) -> String {
    if cell.len() > LONGEST_TEXT { format!("#{:x}", xxh3_128(cell.as_bytes())) } else { cell }
}

pub fn hash(cell: Option<&str>) -> u64 {
    cell.map_or(0, |text| xxh3_64(text.as_bytes()))
}

/// The rows of one key, in the table's order.
#[derive(Clone, Default)]
pub struct Group {
    /// A hash for each column of each row, row after row.
    pub cells: Vec<u64>,
    pub spans_files: bool,
}

/// The rows of one key as text.
#[derive(Clone, Default)]
pub struct Texts {
    pub rows: Vec<Shown>,
    /// The key has no other row.
    pub is_whole: bool,
}

#[derive(Default)]
pub struct Sample {
    pub width: usize,
    pub groups: Vec<Group>,
    /// Some duplicate rows are left out.
    pub is_partial: bool,
    /// It was kept small since rows are costly to read, and so is a second try.
    pub is_thin: bool,
    /// The first few groups again, with long cells cut short.
    pub texts: Vec<Texts>,
    pub first_key: Shown,
    /// The first rows of the first key, in full, each with the file it is in.
    pub example: Vec<(Shown, String)>,
}

impl Sample {
    pub fn rows<'a>(&self, group: &'a Group) -> std::slice::ChunksExact<'a, u64> {
        group.cells.chunks_exact(self.width)
    }

    pub fn is_identical(&self, group: &Group) -> bool {
        self.rows(group).all(|row| *row == group.cells[..self.width])
    }

    /// The columns in which some key's rows differ.
    pub fn differing_columns(&self) -> Vec<usize> {
        let mut differs = vec![false; self.width];
        for group in &self.groups {
            for row in self.rows(group).skip(1) {
                differs
                    .iter_mut()
                    .zip(row.iter().zip(&group.cells))
                    .for_each(|(differs, (cell, first))| *differs |= cell != first);
            }
        }
        (0..self.width).filter(|&column| differs[column]).collect()
    }

    /// Two rows of one key that agree in all of the columns. With `past_copies`, rows that agree everywhere are let be.
    pub fn clash(&self, columns: &[usize], past_copies: bool) -> Option<[&[u64]; 2]> {
        let mut rows = Vec::new();
        self.groups.iter().find_map(|group| {
            let cells = |row: &[u64]| {
                columns.iter().fold(0_u64, |hash, &column| hash.rotate_left(21).wrapping_mul(3) ^ row[column])
            };
            rows.clear();
            rows.extend(self.rows(group).map(|row| (cells(row), row)));
            sorting::by_key(&mut rows, |(hash, _)| *hash);
            let clashes = |pair: &&[(u64, &[u64])]| pair[0].0 == pair[1].0 && !(past_copies && pair[0].1 == pair[1].1);
            rows.windows(2).find(clashes).map(|pair| [pair[0].1, pair[1].1])
        })
    }

    pub fn distinct_cells(&self, column: usize) -> usize {
        self.groups
            .iter()
            .flat_map(|group| self.rows(group))
            .map(|row| row[column])
            .collect::<hashbrown::HashSet<_>>()
            .len()
    }
}
