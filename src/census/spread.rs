//! How many keys have each number of left and right rows. Every count of an equality join follows from it.

use hashbrown::HashMap;

use super::{KeyFigures, Partners};
use crate::check::{Side, Sides};

/// Keys with fewer rows than this on both sides are counted in an array.
const COMMON: usize = 32;

/// Numbers of keys can be negative, so that a spread can also be the change to one.
#[derive(Clone)]
pub struct Spread {
    common: Box<[[i64; COMMON]; COMMON]>,
    /// By left rows, right rows and whether the keys are null keys.
    rare: HashMap<(u64, u64, bool), i64>,
}

impl Default for Spread {
    fn default() -> Self {
        Self { common: Box::new([[0; COMMON]; COMMON]), rare: HashMap::new() }
    }
}

impl Spread {
    #[inline(always)]
    pub fn add(&mut self, rows: Sides<u64>, is_null: bool, keys: i64) {
        if (rows.left | rows.right) < COMMON as u64 && !is_null {
            self.common[rows.left as usize % COMMON][rows.right as usize % COMMON] += keys;
        } else {
            self.add_rare(rows, is_null, keys);
        }
    }

    #[inline(never)]
    fn add_rare(&mut self, rows: Sides<u64>, is_null: bool, keys: i64) {
        *self.rare.entry((rows.left, rows.right, is_null)).or_default() += keys;
    }

    fn entries(&self) -> impl Iterator<Item = (Sides<u64>, bool, i64)> {
        let common = self
            .common
            .as_flattened()
            .iter()
            .enumerate()
            .map(|(at, &keys)| (((at / COMMON) as u64, (at % COMMON) as u64, false), keys));
        let all = common.chain(self.rare.iter().map(|(&class, &keys)| (class, keys)));
        all.filter(|&((left, right, _), keys)| keys != 0 && left | right != 0)
            .map(|((left, right, is_null), keys)| (Sides { left, right }, is_null, keys))
    }

    pub fn merge(&mut self, other: &Self) {
        other.entries().for_each(|(rows, is_null, keys)| self.add(rows, is_null, keys));
    }

    /// The keys of both sides together.
    pub fn keys(&self, nulls_equal: bool) -> i64 {
        self.entries().filter(|&(_, is_null, _)| nulls_equal || !is_null).map(|(_, _, keys)| keys).sum()
    }

    pub fn partners(&self, side: Side, nulls_equal: bool) -> Partners {
        let mut partners = Partners::default();
        for (rows, is_null, keys) in self.entries() {
            partners.add(if is_null && !nulls_equal { 0 } else { rows[side.other()] }, rows[side] * keys as u64);
        }
        partners
    }

    pub fn figures(&self, side: Side, nulls_equal: bool) -> KeyFigures {
        let mut figures = KeyFigures::default();
        for (rows, is_null, keys) in self.entries().filter(|(rows, ..)| rows[side] > 0) {
            let (own, keys) = (rows[side], keys as u64);
            figures.null_key_rows += if is_null { own * keys } else { 0 };
            if is_null && !nulls_equal {
                continue;
            }
            figures.distinct_keys += keys;
            figures.max_rows_per_key = figures.max_rows_per_key.max(own);
            if own > 1 {
                figures.duplicate_keys += keys;
                figures.duplicate_rows += own * keys;
                figures.latent_keys += if rows[side.other()] == 0 { keys } else { 0 };
            }
        }
        figures
    }
}
