//! The rows of some duplicate keys, reduced to a hash of each cell.

use hashbrown::HashMap;

use super::EXCERPT_ROWS;
use crate::cell::Cells;
use crate::error::Result;
use crate::key::{OwnedCode, Shown};
use crate::plan::{Needs, Rows, View};

/// The rows of one key, in the table's order.
#[derive(Clone, Default)]
pub struct Group {
    /// A hash for each column of each row, row after row.
    cells: Vec<u64>,
    first_part: usize,
    pub spans_files: bool,
}

pub struct Sample {
    pub width: usize,
    pub groups: Vec<Group>,
    /// The first rows of the first key, in full, each with the file it is in.
    pub example: Vec<(Shown, usize)>,
}

/// What one batch holds of the sample.
struct Picked {
    groups: Vec<u32>,
    cells: Vec<u64>,
    example: Vec<Shown>,
    part: usize,
}

impl Sample {
    /// Reads the given number of rows of each key, and stops as soon as it has them all.
    pub fn read(view: &View, keys: &[(OwnedCode, u64)]) -> Result<Self> {
        let places: HashMap<u128, u32> =
            keys.iter().zip(0..).map(|((code, _), place)| (code.borrowed().fingerprint(), place)).collect();
        let columns = view.table.all_columns();
        let width = columns.len();
        let pick = |rows: Rows| {
            let (mut picked, mut groups, mut row) = (Vec::new(), Vec::new(), 0);
            let mut taken: HashMap<u32, u64> = HashMap::new();
            view.encoder.each(&rows.key, rows.len, |code| {
                if let Some(&group) = places.get(&code.fingerprint()) {
                    let taken = taken.entry(group).or_default();
                    *taken += 1;
                    if *taken <= keys[group as usize].1 {
                        picked.push(row);
                        groups.push(group);
                    }
                }
                row += 1;
            });
            let columns = Cells::of_all(&rows.more(&picked)?)?;
            let cells = (0..picked.len())
                .flat_map(|row| columns.iter().map(move |cells| cells.get(row).fingerprint() as u64))
                .collect();
            let example = (0..picked.len()).filter(|&row| groups[row] == 0).take(EXCERPT_ROWS);
            let example = example.map(|row| columns.iter().map(|cells| cells.get(row).shown()).collect()).collect();
            Ok(Picked { groups, cells, example, part: rows.part() })
        };
        let mut sample = Self { width, groups: vec![Group::default(); keys.len()], example: Vec::new() };
        let mut missing: u64 = keys.iter().map(|(_, rows)| rows).sum();
        view.scan_in_order(Needs { terms: &[], more: &columns }, true, pick, |picked| {
            for (&place, cells) in picked.groups.iter().zip(picked.cells.chunks_exact(width)) {
                let group = &mut sample.groups[place as usize];
                if group.cells.is_empty() {
                    group.first_part = picked.part;
                    group.cells.reserve_exact(keys[place as usize].1 as usize * width);
                }
                if group.cells.len() < keys[place as usize].1 as usize * width {
                    group.spans_files |= group.first_part != picked.part;
                    group.cells.extend_from_slice(cells);
                    missing -= 1;
                }
            }
            let room = EXCERPT_ROWS - sample.example.len();
            sample.example.extend(picked.example.into_iter().take(room).map(|row| (row, picked.part)));
            Ok(missing > 0)
        })?;
        Ok(sample)
    }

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
            rows.sort_unstable_by_key(|(hash, _)| *hash);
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
