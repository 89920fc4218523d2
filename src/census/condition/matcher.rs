//! Finds the partners of a batch of rows among the rows that are held in memory.

use std::ops::Range;

use hashbrown::HashMap;
use polars::prelude::DataType;

use super::routes::{self, Route};
use super::values::{NULL, Values};
use crate::cell::{self, Cells, Value};
use crate::check::{Side, Sides};
use crate::error::Result;
use crate::plan::logic::{Comparison, Logic};
use crate::system::raw::simd::prefetch;

/// Pairs tested at once: few enough to stay in the cache, unless polars has to be called for them.
const PAIRS_AT_ONCE: usize = 2048;
const PAIRS_AT_ONCE_IN_POLARS: usize = 1 << 16;

// Three-valued logic, ordered so that AND is the least and OR the greatest.
const FALSE: u8 = 0;
const UNKNOWN: u8 = 1;
const TRUE: u8 = 2;

/// The held rows on one route, grouped by their hash.
struct Index {
    route: Route,
    hashes: Vec<u64>,
    groups: HashMap<u64, Range<u32>>,
    rows: Vec<u32>,
}

impl Index {
    fn new(route: Route, side: Side, held: &Values) -> Self {
        let hashes: Vec<_> = (0..held.len()).map(|row| route.hash(side, held.row(row))).collect();
        let on_route = || (0..).zip(&hashes).filter(|(_, hash)| **hash != 0);
        let mut groups: HashMap<u64, Range<u32>> = HashMap::new();
        on_route().for_each(|(_, &hash)| groups.entry(hash).or_default().end += 1);
        let mut total = 0;
        for group in groups.values_mut() {
            let length = group.end;
            *group = total..total;
            total += length;
        }
        let mut rows = vec![0; total as usize];
        for (row, &hash) in on_route() {
            let group = groups.entry(hash).or_default();
            rows[group.end as usize] = row;
            group.end += 1;
        }
        Self { route, hashes, groups, rows }
    }
}

pub struct Matcher<'a> {
    logic: &'a Logic,
    pub side: Side,
    pub held: Values,
    indexes: Vec<Index>,
}

/// For each route, each streamed row's hash and its group of held rows.
pub struct Candidates(Vec<(Vec<u64>, Vec<Range<u32>>)>);

impl Candidates {
    pub fn pairs(&self) -> u64 {
        self.0.iter().flat_map(|(_, groups)| groups).map(|group| group.len() as u64).sum()
    }
}

impl<'a> Matcher<'a> {
    pub fn new(logic: &'a Logic, side: Side, held: Values) -> Self {
        let indexes = routes::cover(logic).into_iter().map(|route| Index::new(route, side, &held)).collect();
        Self { logic, side, held, indexes }
    }

    pub fn candidates(&self, streamed: &Values, rows: Range<usize>) -> Candidates {
        let on_route = |index: &Index| {
            let hashes: Vec<_> =
                rows.clone().map(|row| index.route.hash(self.side.other(), streamed.row(row))).collect();
            let groups = hashes.iter().map(|hash| index.groups.get(hash).cloned().unwrap_or_default()).collect();
            (hashes, groups)
        };
        Candidates(self.indexes.iter().map(on_route).collect())
    }

    /// Calls `on_match` with the streamed row and the held row of each pair of partners. The candidates start at row `first`.
    pub fn each_match(
        &self,
        streamed: &Values,
        first: usize,
        candidates: &Candidates,
        mut on_match: impl FnMut(usize, usize),
    ) -> Result<()> {
        let at_once = if streamed.operands.is_empty() { PAIRS_AT_ONCE } else { PAIRS_AT_ONCE_IN_POLARS };
        let (mut streamed_rows, mut held_rows) = (Vec::with_capacity(at_once), Vec::with_capacity(at_once));
        let mut test = |streamed_rows: &mut Vec<u32>, held_rows: &mut Vec<u32>| -> Result<()> {
            let pairs = Sides::from_fn(|side| {
                if side == self.side { (&self.held, &held_rows[..]) } else { (streamed, &streamed_rows[..]) }
            });
            for (pair, _) in evaluate(self.logic, pairs)?.into_iter().enumerate().filter(|(_, truth)| *truth == TRUE) {
                on_match(streamed_rows[pair] as usize, held_rows[pair] as usize);
            }
            streamed_rows.clear();
            held_rows.clear();
            Ok(())
        };
        for (route, (index, (_, groups))) in self.indexes.iter().zip(&candidates.0).enumerate() {
            for (row, group) in groups.iter().enumerate() {
                if let Some(ahead) = groups.get(row + 8).and_then(|ahead| index.rows.get(ahead.start as usize)) {
                    prefetch(ahead);
                }
                for &held in &index.rows[group.start as usize..group.end as usize] {
                    let met_on = |earlier: usize| {
                        let hash = candidates.0[earlier].0[row];
                        hash != 0 && hash == self.indexes[earlier].hashes[held as usize]
                    };
                    if !(0..route).any(met_on) {
                        prefetch(&self.held.ranks[held as usize * self.held.width]);
                        streamed_rows.push((first + row) as u32);
                        held_rows.push(held);
                    }
                    if held_rows.len() == at_once {
                        test(&mut streamed_rows, &mut held_rows)?;
                    }
                }
            }
        }
        if held_rows.is_empty() { Ok(()) } else { test(&mut streamed_rows, &mut held_rows) }
    }
}

/// Each side's values, and its row in each pair.
type Pairs<'a> = Sides<(&'a Values, &'a [u32])>;

fn evaluate(logic: &Logic, pairs: Pairs) -> Result<Vec<u8>> {
    let ranks = |side: Side, place: usize| {
        let (values, rows) = pairs[side];
        rows.iter().map(move |&row| values.ranks[row as usize * values.width + place])
    };
    let combined = |tests: &[Logic], start: u8, is_all: bool| {
        tests.iter().try_fold(vec![start; pairs.left.1.len()], |mut all, test| {
            all.iter_mut()
                .zip(evaluate(test, pairs)?)
                .for_each(|(all, one)| *all = if is_all { one.min(*all) } else { one.max(*all) });
            Ok(all)
        })
    };
    let truth = |is_null: bool, holds: bool| if is_null { UNKNOWN } else { u8::from(holds) * TRUE };
    Ok(match logic {
        Logic::All(tests) => return combined(tests, TRUE, true),
        Logic::Any(tests) => return combined(tests, FALSE, false),
        Logic::Not(test) => evaluate(test, pairs)?.into_iter().map(|truth| TRUE - truth).collect(),
        Logic::Case(case) => {
            let [when, then, otherwise] = case.each_ref().map(|part| evaluate(part, pairs));
            when?
                .into_iter()
                .zip(then?)
                .zip(otherwise?)
                .map(|((when, then), otherwise)| if when == TRUE { then } else { otherwise })
                .collect()
        }
        Logic::Holds(side, place) => ranks(*side, *place).map(|rank| truth(rank == NULL, rank == 1)).collect(),
        Logic::Compare(comparison, places) => {
            let both = ranks(Side::Left, places.left).zip(ranks(Side::Right, places.right));
            let either_null = |left: i128, right: i128| (left == NULL) | (right == NULL);
            match comparison {
                Comparison::Same => both.map(|(left, right)| truth(false, left == right)).collect(),
                Comparison::Equal => both.map(|(left, right)| truth(either_null(left, right), left == right)).collect(),
                Comparison::Less => both.map(|(left, right)| truth(either_null(left, right), left < right)).collect(),
                Comparison::Greater => {
                    both.map(|(left, right)| truth(either_null(left, right), left > right)).collect()
                }
            }
        }
        Logic::Other(term, places) => {
            let operands = term.operands().zip(places).map(|(operand, &place)| {
                let (values, rows) = pairs[operand.side];
                cell::take(&values.operands[place], rows)
            });
            let length = pairs.left.1.len();
            let cells = Cells::new(&term.apply(length, operands.collect::<Result<_>>()?)?.cast(&DataType::Boolean)?)?;
            (0..length)
                .map(|pair| cells.get(pair))
                .map(|cell| truth(cell == Value::Null, cell == Value::Boolean(true)))
                .collect()
        }
    })
}
