//! Finds the partners of a batch of rows among the rows that are held in memory.

use std::ops::Range;

use super::index::{Index, in_hash_order};
use super::routes;
use super::values::{NULL, Values};
use crate::check::{Side, Sides};
use crate::engine::local::plan::logic::{Comparison, Logic};
use crate::error::Result;
use crate::system::raw::simd::prefetch;

/// Pairs tested at once: few enough to stay in the cache, unless values have to be computed for them.
const PAIRS_AT_ONCE: usize = 384;
const COMPUTED_PAIRS_AT_ONCE: usize = 4096;

// Three-valued logic, ordered so that AND is the least and OR the greatest.
const FALSE: u8 = 0;
const UNKNOWN: u8 = 1;
const TRUE: u8 = 2;

pub struct Matcher<'a> {
    tests: &'a [Logic],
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
    /// With `is_sorted`, the held rows are put in the order that [`sorted`](Self::sorted) gives to others.
    pub fn new(tests: &'a [Logic], side: Side, held: Values, is_sorted: bool) -> Self {
        let routes = routes::cover_all(tests);
        let held = if is_sorted { in_hash_order(&routes[0], side, &{ held }) } else { held };
        let indexes = routes.into_iter().map(|route| Index::new(route, side, &held)).collect();
        Self { tests, side, held, indexes }
    }

    pub fn sorted(&self, streamed: &Values) -> Values {
        in_hash_order(&self.indexes[0].route, self.side.other(), streamed)
    }

    pub fn candidates(&self, streamed: &Values, rows: Range<usize>) -> Candidates {
        let on_route = |index: &Index| {
            let hashes: Vec<_> =
                rows.clone().map(|row| index.route.hash(self.side.other(), streamed.row(row))).collect();
            let groups = index.groups_of(&hashes);
            (hashes, groups)
        };
        Candidates(self.indexes.iter().map(on_route).collect())
    }

    /// Calls `on_match` with the streamed rows and the held rows of some pairs of partners at a time. The candidates start at row `first`.
    pub fn each_match(
        &self,
        streamed: &Values,
        first: usize,
        candidates: &Candidates,
        mut on_match: impl FnMut(&[u32], &[u32]),
    ) -> Result<()> {
        let at_once = if streamed.operands.is_empty() { PAIRS_AT_ONCE } else { COMPUTED_PAIRS_AT_ONCE };
        let (mut streamed_rows, mut held_rows, mut gathered) = (vec![0; at_once], vec![0; at_once], 0);
        let mut test = |streamed_rows: &mut [u32], held_rows: &mut [u32]| -> Result<()> {
            let matches = self.keep_partners(streamed, streamed_rows, held_rows)?;
            on_match(&streamed_rows[..matches], &held_rows[..matches]);
            Ok(())
        };
        for (route, (index, (_, groups))) in self.indexes.iter().zip(&candidates.0).enumerate() {
            let held_rows_of = |row: usize| {
                groups.get(row).map_or(&[][..], |group| &index.rows[group.start as usize..group.end as usize])
            };
            for row in 0..groups.len() {
                held_rows_of(row + 24).first().into_iter().for_each(prefetch);
                held_rows_of(row + 8)
                    .iter()
                    .take(8)
                    .for_each(|&held| prefetch(&self.held.ranks[held as usize * self.held.width]));
                for &held in held_rows_of(row) {
                    let met_on = |earlier: usize| {
                        let hash = candidates.0[earlier].0[row];
                        hash != 0 && hash == self.indexes[earlier].hashes[held as usize]
                    };
                    (streamed_rows[gathered], held_rows[gathered]) = ((first + row) as u32, held);
                    gathered += usize::from(!(0..route).any(met_on));
                    if gathered == at_once {
                        test(&mut streamed_rows, &mut held_rows)?;
                        gathered = 0;
                    }
                }
            }
        }
        test(&mut streamed_rows[..gathered], &mut held_rows[..gathered])
    }

    /// Moves the pairs of partners to the front, and returns how many there are. Each test sees only what the last one left.
    #[inline(never)]
    fn keep_partners(&self, streamed: &Values, streamed_rows: &mut [u32], held_rows: &mut [u32]) -> Result<usize> {
        let mut remaining = held_rows.len();
        for test in self.tests {
            if remaining == 0 {
                break;
            }
            let pairs = Sides::from_fn(|side| {
                if side == self.side {
                    (&self.held, &held_rows[..remaining])
                } else {
                    (streamed, &streamed_rows[..remaining])
                }
            });
            let truths = evaluate(test, pairs)?;
            remaining = 0;
            for (pair, truth) in truths.into_iter().enumerate() {
                (streamed_rows[remaining], held_rows[remaining]) = (streamed_rows[pair], held_rows[pair]);
                remaining += usize::from(truth == TRUE);
            }
        }
        Ok(remaining)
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
        Logic::Other(test, places) => {
            let operands = test.operands.iter().zip(places).map(|((side, _), &place)| {
                let (values, rows) = pairs[*side];
                values.operands[place].take(rows)
            });
            let truths = test.evaluate(pairs.left.1.len(), &Vec::from_iter(operands))?;
            truths.into_iter().map(|holds| truth(holds.is_none(), holds == Some(true))).collect()
        }
    })
}
