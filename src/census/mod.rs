//! All that counting found. An engine is only a way to get a [`Census`].

pub mod spread;
mod types;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::types::{Meeting, TypeDifference};

use self::spread::Spread;
use crate::check::{Relationship, Side, Sides};
use crate::error::Result;
use crate::key::Shown;
use crate::source::Notes;

/// No lighter key can be called skewed.
pub const HEAVY_ROWS: u128 = 100_000;

/// How many rows of a side have each number of partners.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Partners(BTreeMap<u64, u64>);

impl Partners {
    pub fn add(&mut self, partners: u64, rows: u64) {
        if rows > 0 {
            *self.0.entry(partners).or_default() += rows;
        }
    }

    /// The rows whose number of partners is in the range.
    pub fn with(&self, partners: impl std::ops::RangeBounds<u64>) -> u64 {
        self.0.range(partners).map(|(_, rows)| rows).sum()
    }

    pub fn rows(&self) -> u64 {
        self.with(..)
    }

    pub fn unmatched(&self) -> u64 {
        self.with(..1)
    }

    pub fn matched(&self) -> u64 {
        self.with(1..)
    }

    pub fn multiplied(&self) -> u64 {
        self.with(2..)
    }

    /// The most partners that any row has.
    pub fn most(&self) -> u64 {
        self.0.last_key_value().map_or(0, |(&partners, _)| partners)
    }

    /// The pairs of partners: the rows of an inner join.
    pub fn pairs(&self) -> u128 {
        self.0.iter().map(|(&partners, &rows)| u128::from(partners) * u128::from(rows)).sum()
    }
}

/// One side's figures by key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeyFigures {
    pub null_key_rows: u64,
    pub distinct_keys: u64,
    pub duplicate_keys: u64,
    pub duplicate_rows: u64,
    pub max_rows_per_key: u64,
    /// Duplicate keys that the other side does not have.
    pub latent_keys: u64,
}

/// A key with its rows on each side.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct KeyRows {
    pub key: Shown,
    pub left_rows: u64,
    pub right_rows: u64,
    pub output_rows: u128,
}

impl KeyRows {
    pub fn new(key: Shown, rows: Sides<u64>) -> Self {
        Self {
            key,
            left_rows: rows.left,
            right_rows: rows.right,
            output_rows: u128::from(rows.left) * u128::from(rows.right),
        }
    }

    pub fn rows(&self, side: Side) -> u64 {
        side.pick(self.left_rows, self.right_rows)
    }
}

/// Some rows of a side, with the key of one.
#[derive(Clone, Debug, Default)]
pub struct Instances {
    pub rows: u64,
    pub example: Option<Shown>,
}

#[derive(Clone, Debug, Default)]
pub struct SideCensus {
    pub source: String,
    pub key: Vec<String>,
    /// Its file gives its columns no types.
    pub is_text: bool,
    /// The rows before the filter, if there is one.
    pub rows_read: Option<u64>,
    pub partners: Partners,
    /// Nothing if the join has no key.
    pub figures: Option<KeyFigures>,
    /// A few keys that the other side lacks.
    pub unmatched_keys: Vec<Shown>,
    /// Keys that are ids in a spreadsheet's exponent form.
    pub exponent_ids: Instances,
    /// Keys beyond ASCII that the other side lacks.
    pub unmatched_beyond_ascii: Instances,
    /// A date that `--normalize date` had to leave as written.
    pub ambiguous_date: Option<String>,
    pub notes: Notes,
}

/// What makes a key one of the worst: the rows that it adds to the base side, and then its output rows.
#[inline(always)]
pub fn harm(rows: Sides<u64>, base: Side) -> (u128, u128) {
    let output = u128::from(rows.left) * u128::from(rows.right);
    (output.saturating_sub(rows[base].into()), output)
}

/// The rows without a partner of an outer join that `WHERE` follows. The partners are then those that pass it too.
#[derive(Clone, Copy, Debug)]
pub struct AfterWhere {
    /// By `ON` alone.
    pub unmatched: Sides<u64>,
    /// Those of them that are in the output.
    pub kept: Sides<u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Census {
    pub sides: Sides<SideCensus>,
    /// Partners are decided by a condition, or by nothing at all, and not by the key alone.
    pub by_condition: bool,
    /// The partners if null keys had the other meaning, where that is known.
    pub under_other_nulls: Option<Sides<Partners>>,
    pub after_where: Option<AfterWhere>,
    pub top_keys: Vec<KeyRows>,
    /// The lookup side's duplicate keys that match nothing, those with most rows first.
    pub latent_keys: Vec<KeyRows>,
    /// The keys with most left rows, most right rows and most output rows.
    pub heaviest_keys: Vec<KeyRows>,
    /// Matching duplicate keys such as `unknown`.
    pub placeholder_keys: Vec<KeyRows>,
    /// Matching keys such as `\N`, however few their rows.
    pub null_marks: Vec<KeyRows>,
    pub type_differences: Vec<TypeDifference>,
    pub clashing_columns: Vec<String>,
    /// The database that took it.
    pub counted_in: Option<&'static str>,
    /// What this engine did not look at.
    pub not_checked: Vec<&'static str>,
}

impl Census {
    /// Fills in all that follows from how many keys have each number of rows.
    pub fn take_spread(&mut self, spread: &Spread, has_key: bool, nulls_equal: bool) {
        for side in Side::BOTH {
            self.sides[side].partners = spread.partners(side, nulls_equal);
            self.sides[side].figures = has_key.then(|| spread.figures(side, nulls_equal));
        }
        self.under_other_nulls = Some(Sides::from_fn(|side| spread.partners(side, !nulls_equal)));
    }

    /// Replaces the partners by key with those that `find` gives under a condition. Its last call has the check's own meaning of null.
    pub fn take_condition(
        &mut self,
        nulls_equal: bool,
        mut find: impl FnMut(bool) -> Result<Sides<Partners>>,
    ) -> Result<()> {
        if self.under_other_nulls.take().is_some_and(|other| other.left != self.sides.left.partners) {
            // This is only for a warning, so the other meaning is allowed to be past the limits.
            self.under_other_nulls = find(!nulls_equal).ok();
        }
        Sides { left: self.sides.left.partners, right: self.sides.right.partners } = find(nulls_equal)?;
        Ok(())
    }

    pub fn partners(&self) -> Sides<&Partners> {
        Sides::from_fn(|side| &self.sides[side].partners)
    }

    /// The side's rows that the join itself finds no partner for.
    pub fn unmatched(&self, side: Side) -> u64 {
        self.after_where.map_or_else(|| self.sides[side].partners.unmatched(), |after| after.unmatched[side])
    }

    pub fn relationship(&self) -> Relationship {
        Relationship::of(self.repeats(Side::Left), self.repeats(Side::Right))
    }

    /// Whether the side is the "many" of the relationship.
    pub fn repeats(&self, side: Side) -> bool {
        match self.sides[side].figures {
            Some(figures) if !self.by_condition => figures.duplicate_keys > 0,
            _ => self.sides[side.other()].partners.multiplied() > 0,
        }
    }
}
