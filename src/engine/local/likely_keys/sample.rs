//! The first rows of both sides, held in memory so that many keys can be tried on them.

use std::sync::{Arc, Mutex};

use hashbrown::{HashMap, HashSet};

use super::Candidate;
use super::pairs::Pair;
use crate::cell::number::Number;
use crate::cell::{Cells, Value};
use crate::check::{Side, Sides};
use crate::engine::local::plan::{Needs, Plan, Rows, domain};
use crate::error::Result;
use crate::expr::Term;
use crate::key::clean::Cleaner;
use crate::key::{Domain, Encoder, Rule, dates, mix};
use crate::system::workers;
use crate::words;

const MOST_ROWS: usize = 500_000;
const MOST_CELLS: usize = 8_000_000;
const MOST_TEXT_BYTES: usize = 128 << 20;
/// So many cells tell whether a column holds codes, and whether another lists them.
const PROBED_ROWS: usize = 500;
/// The hash of a null that matches nothing.
const NO_KEY: u64 = 0;

/// How many rows of so many columns are looked at.
pub fn most_rows(columns: usize) -> usize {
    MOST_ROWS.min(MOST_CELLS / columns.max(1))
}

#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub rows: Sides<u64>,
    pub matched: Sides<u64>,
    /// The rows that have a key, and how many keys those are.
    pub keyed: Sides<u64>,
    pub distinct: Sides<u64>,
}

struct Held {
    columns: Vec<usize>,
    /// The rows of each batch that count, and its cells for each column.
    batches: Vec<(usize, Vec<Cells>)>,
    rows: usize,
    is_whole: bool,
}

/// A column's hashes by the way in which it is compared.
type Hashed = Vec<((Side, usize, Domain), Arc<Vec<u64>>)>;

pub struct Sample<'a> {
    plan: &'a Plan<'a>,
    sides: Sides<Held>,
    hashed: Mutex<Hashed>,
}

fn term(plan: &Plan, side: Side, column: usize) -> Term {
    Term::column(side, column, &plan.views[side].table.column(column).dtype)
}

fn hold(plan: &Plan, side: Side, columns: Vec<usize>, is_cut: bool) -> Result<Held> {
    let terms: Vec<_> = columns.iter().map(|&column| term(plan, side, column)).collect();
    let (most, mut bytes) = (most_rows(columns.len()), 0);
    let mut held = Held { columns, batches: Vec::new(), rows: 0, is_whole: !is_cut };
    let read = |rows: Rows| Ok((rows.len, terms.iter().map(|term| rows.cells(term)).collect::<Result<Vec<_>>>()?));
    let view = &plan.views[side];
    view.scan_in_order(Needs { terms: &terms, ..Needs::default() }, true, read, |(rows, cells)| {
        let kept = if bytes > MOST_TEXT_BYTES { 0 } else { rows.min(most - held.rows) };
        bytes += cells.iter().map(Cells::text_bytes).sum::<usize>();
        held.batches.extend((kept > 0).then_some((kept, cells)));
        held.rows += kept;
        held.is_whole &= kept == rows;
        Ok(kept == rows)
    })?;
    Ok(held)
}

impl<'a> Sample<'a> {
    /// `are_cut` tells the tables that are themselves only the first rows of one in a database.
    pub fn read(plan: &'a Plan<'a>, columns: Sides<Vec<usize>>, are_cut: Sides<bool>) -> Result<Self> {
        let sides = Sides::try_from_fn(|side| hold(plan, side, columns[side].clone(), are_cut[side]))?;
        Ok(Self { plan, sides, hashed: Mutex::default() })
    }

    pub fn is_whole(&self) -> bool {
        self.sides.left.is_whole && self.sides.right.is_whole
    }

    /// In words, the rows that it holds.
    pub fn extent(&self) -> String {
        let of_side = |side: Side| match &self.sides[side] {
            Held { is_whole: true, .. } => format!("all {side} rows"),
            Held { rows, .. } => format!("the first {} {side} rows", words::number(*rows as u64)),
        };
        if self.is_whole() {
            "all rows".to_owned()
        } else {
            format!("a sample of {} and {}", of_side(Side::Left), of_side(Side::Right))
        }
    }

    pub fn has(&self, pair: &Pair) -> bool {
        Side::BOTH.into_iter().all(|side| self.sides[side].columns.contains(&pair.columns[side]))
    }

    fn batches(&self, side: Side, column: usize) -> impl Iterator<Item = (usize, &Cells)> {
        let held = &self.sides[side];
        let place = held.columns.iter().position(|&own| own == column);
        held.batches.iter().filter_map(move |(rows, cells)| Some((*rows, &cells[place?])))
    }

    /// A hash of each row's key, as a check would compare it.
    fn hashes(&self, side: Side, column: usize, domain: Domain) -> Arc<Vec<u64>> {
        let known = workers::lock(&self.hashed).iter().find(|(own, _)| *own == (side, column, domain)).cloned();
        if let Some((_, hashes)) = known {
            return hashes;
        }
        let (question, mut hashes) = (self.plan.question, Vec::with_capacity(self.sides[side].rows));
        let mut cleaner = Cleaner::default().with(&question.normalize);
        cleaner.empty_is_null = self.plan.views[side].table.empty_is_null();
        let encoder = Encoder { rules: vec![Rule { domain, side, cleaner }] };
        for (rows, cells) in self.batches(side, column) {
            let end = hashes.len() + rows;
            encoder.each(std::slice::from_ref(cells), rows, |code| {
                hashes.push(if code.is_null() && !question.nulls_equal { NO_KEY } else { mix(0, code.fingerprint()) });
            });
            hashes.truncate(end);
        }
        let hashes = Arc::new(hashes);
        workers::lock(&self.hashed).push(((side, column, domain), hashes.clone()));
        hashes
    }

    /// Each row's hash of a key of these parts.
    fn keys(&self, side: Side, parts: &[Pair]) -> impl Iterator<Item = u64> + use<> {
        let of_part = |pair: &Pair| {
            let terms = Sides::from_fn(|side| term(self.plan, side, pair.columns[side]));
            let tables = Sides::from_fn(|side| self.plan.views[side].table);
            self.hashes(side, pair.columns[side], domain(tables, Sides::from_fn(|side| &terms[side])))
        };
        let columns: Vec<_> = parts.iter().map(of_part).collect();
        let with_part = |key: u64, part: u64| (part != NO_KEY).then(|| mix(key, part.into()));
        (0..self.sides[side].rows)
            .map(move |row| columns.iter().map(|hashes| hashes[row]).try_fold(1, with_part).unwrap_or(NO_KEY))
    }

    pub fn is_unique(&self, side: Side, parts: &[Pair]) -> bool {
        let mut seen = HashSet::new();
        self.keys(side, parts).all(|key| key == NO_KEY || seen.insert(key))
    }

    pub fn judge(&self, keys: Vec<Vec<Pair>>) -> Result<Vec<Candidate>> {
        workers::map(workers::threads(), keys.into_iter(), |parts| {
            Ok(Candidate { figures: self.figures(&parts), parts })
        })
    }

    fn figures(&self, parts: &[Pair]) -> Figures {
        let mut counts = HashMap::<u64, Sides<u32>>::new();
        let mut figures = Figures { rows: Sides::from_fn(|side| self.sides[side].rows as u64), ..Figures::default() };
        for side in Side::BOTH {
            self.keys(side, parts)
                .filter(|&key| key != NO_KEY)
                .for_each(|key| counts.entry(key).or_default()[side] += 1);
        }
        for rows in counts.into_values() {
            for side in Side::BOTH.into_iter().filter(|&side| rows[side] > 0) {
                figures.keyed[side] += u64::from(rows[side]);
                figures.distinct[side] += 1;
                figures.matched[side] += if rows[side.other()] > 0 { u64::from(rows[side]) } else { 0 };
            }
        }
        figures
    }

    /// The columns whose first cells are text, and neither numbers nor dates.
    fn codes(&self, side: Side) -> Vec<usize> {
        let holds_codes = |&column: &usize| {
            let cells = self.batches(side, column).flat_map(|(rows, cells)| (0..rows).map(|row| cells.get(row)));
            let is_code = |cell| matches!(cell, Value::Bytes(text) if Number::parse(text).is_none() && dates::parse(text).is_none());
            let (codes, others): (Vec<_>, Vec<_>) =
                cells.take(PROBED_ROWS).filter(|cell| *cell != Value::Null).partition(|cell| is_code(*cell));
            codes.len() > others.len()
        };
        self.sides[side].columns.iter().copied().filter(holds_codes).collect()
    }

    /// Pairs in which the column of `side` is unique, and has most of the other's first cells.
    pub fn listed_by(&self, side: Side) -> Vec<Sides<usize>> {
        let (mut pairs, others) = (Vec::new(), self.codes(side.other()));
        for own in self.codes(side) {
            let mut listed = HashSet::new();
            if !self.hashes(side, own, Domain::Text).iter().all(|&key| key == NO_KEY || listed.insert(key)) {
                continue;
            }
            for &other in &others {
                let hashes = self.hashes(side.other(), other, Domain::Text);
                let probed: Vec<_> = hashes.iter().filter(|&&key| key != NO_KEY).take(PROBED_ROWS).collect();
                if probed.iter().filter(|key| listed.contains(**key)).count() * 2 > probed.len() {
                    pairs.push(Sides { left: side.pick(own, other), right: side.pick(other, own) });
                }
            }
        }
        pairs
    }
}
