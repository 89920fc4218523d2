//! Partners under a condition, without ever holding the joined rows.
//!
//! The smaller side is reduced to its distinct values and held. The other is streamed past it while
//! its rows have few candidates each. If they have many, it is reduced too, and the pairs are
//! counted before any is tested.

mod index;
mod matcher;
mod routes;
mod values;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;

pub use values::Values;

use self::matcher::{Candidates, Matcher};
use self::values::Reader;
use crate::census::Partners;
use crate::check::{Side, Sides};
use crate::engine::local::plan::logic::Condition;
use crate::engine::local::plan::{Plan, Rows};
use crate::engine::pairs::{DEFAULT_MAX_PAIRS, refuse_too_many};
use crate::error::{Error, Result};
use crate::expr::Term;
use crate::system::raw::simd::prefetch;
use crate::system::workers;

/// About a minute's work for two cores, where a value is computed for each pair.
const DEFAULT_MAX_COMPUTED_PAIRS: u128 = 1_000_000_000;
/// With more candidates than this for each row, reducing the streamed side is worth its cost.
const STREAMED_PAIRS_PER_ROW: u64 = 64;
const ROWS_AT_ONCE: usize = 4096;
const FEW_ROWS_ON_A_KEY: u64 = 16;
/// Held values past this size are far from the processor, so it pays to sort the rows that look them up.
const CACHED_BYTES: u64 = 16 << 20;
const MOST_SORTED_ROWS: usize = 1 << 18;

/// The partners of each value of a reduced side.
struct Known {
    /// Nothing for the held side, whose values the matcher has.
    values: Option<Values>,
    /// The row of each fingerprint, once it is asked for.
    places: OnceLock<HashMap<u128, u32>>,
    partners: Vec<u64>,
}

/// What the count of keys has shown of a side.
#[derive(Clone, Copy)]
pub struct Size {
    pub rows: u64,
    pub most_rows_on_a_key: u64,
}

pub struct Matches<'a> {
    pub partners: Sides<Partners>,
    condition: &'a Condition,
    readers: Sides<Reader<'a>>,
    matcher: Matcher<'a>,
    known: Sides<Option<Known>>,
}

/// What one thread has found.
struct Found {
    /// Each held row's weight and partners, side by side so that a match costs one cache miss.
    of_held: Vec<(u64, u64)>,
    /// Streamed rows by their number of partners.
    of_streamed: HashMap<u64, u64>,
}

impl Found {
    fn new(matcher: &Matcher) -> Self {
        Self { of_held: matcher.held.weights.iter().map(|&weight| (weight, 0)).collect(), of_streamed: HashMap::new() }
    }

    /// Tests the candidates, and returns the partners of each of the rows.
    fn add(
        &mut self,
        matcher: &Matcher,
        values: &Values,
        rows: Range<usize>,
        candidates: &Candidates,
    ) -> Result<Vec<u64>> {
        let mut partners = vec![0; rows.len()];
        matcher.each_match(values, rows.start, candidates, |streamed, held| {
            held.iter().for_each(|&held| prefetch(&self.of_held[held as usize]));
            for (&row, &held) in streamed.iter().zip(held) {
                let (weight, of_held) = &mut self.of_held[held as usize];
                partners[row as usize - rows.start] += *weight;
                *of_held += values.weights[row as usize];
            }
        })?;
        let mut common = [0; 8];
        for (&partners, weight) in partners.iter().zip(&values.weights[rows]) {
            match common.get_mut(partners as usize) {
                Some(rows) => *rows += weight,
                None => *self.of_streamed.entry(partners).or_default() += weight,
            }
        }
        (0..).zip(common).for_each(|(partners, rows)| *self.of_streamed.entry(partners).or_default() += rows);
        Ok(partners)
    }
}

fn in_steps(rows: usize, step: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
    (0..rows).step_by(step).map(move |start| start..rows.min(start + step))
}

impl<'a> Matches<'a> {
    pub fn find(plan: &'a Plan, condition: &'a Condition, sizes: Sides<Size>, nulls_equal: bool) -> Result<Self> {
        let readers = Sides::from_fn(|side| Reader::new(&plan.views[side], &condition.terms[side], nulls_equal));
        let held = if sizes.left.rows < sizes.right.rows { Side::Left } else { Side::Right };
        let budget = (plan.memory_limit / 2).max(32 << 20);
        let bytes = sizes[held].rows.saturating_mul(readers[held].bytes_for_row());
        let is_roomy = !condition.computes_for_pairs() && bytes <= budget / 4;
        // Where each key has few rows, merging equal ones saves less than it costs.
        let has_few_alike = sizes[held].most_rows_on_a_key <= FEW_ROWS_ON_A_KEY && plan.question.max_pairs.is_none();
        let values = readers[held].reduce(sizes[held].rows, budget, !(is_roomy && has_few_alike))?;
        let is_far = is_roomy && values.len() as u64 * readers[held].bytes_for_row() > CACHED_BYTES;
        let sorted_rows =
            is_far.then(|| MOST_SORTED_ROWS.min(values.len()).min(budget as usize / 1024 / workers::threads()));
        let matcher = Matcher::new(&condition.tests, held, values, is_far);
        let default_limit = if condition.computes_for_pairs() { DEFAULT_MAX_COMPUTED_PAIRS } else { DEFAULT_MAX_PAIRS };
        let limit = plan.question.max_pairs.unwrap_or(default_limit);

        let mut known = Sides::<Option<Known>>::default();
        let found = match stream(&matcher, &readers[held.other()], limit, sorted_rows)? {
            Some(found) => found,
            None => {
                let values = readers[held.other()].reduce(0, budget, true)?;
                let (found, partners) = test_reduced(&matcher, &values, limit, plan)?;
                known[held.other()] = Some(Known { values: Some(values), places: OnceLock::new(), partners });
                found
            }
        };
        let mut partners = Sides::<Partners>::default();
        found
            .iter()
            .flat_map(|found| &found.of_streamed)
            .for_each(|(&count, &rows)| partners[held.other()].add(count, rows));
        let of_held: Vec<u64> =
            (0..matcher.held.len()).map(|row| found.iter().map(|found| found.of_held[row].1).sum()).collect();
        of_held.iter().zip(&matcher.held.weights).for_each(|(&count, &rows)| partners[held].add(count, rows));
        known[held] = Some(Known { values: None, places: OnceLock::new(), partners: of_held });
        Ok(Self { partners, condition, readers, matcher, known })
    }

    /// The terms that a pass must ask for, for [`values`](Self::values) to work on its rows.
    pub fn terms(&self, side: Side) -> &[Term] {
        &self.readers[side].terms
    }

    pub fn values(&self, side: Side, rows: &Rows) -> Result<Values> {
        self.readers[side].values(rows)
    }

    /// The number of partners of each row.
    pub fn partners_of(&self, side: Side, values: &Values) -> Result<Vec<u64>> {
        let Some(known) = &self.known[side] else { return partners_among(&self.matcher, values) };
        let own = known.values.as_ref().unwrap_or(&self.matcher.held);
        let places = known.places.get_or_init(|| own.fingerprints().into_iter().zip(0..).collect());
        let partners = |fingerprint| places.get(&fingerprint).map_or(0, |&place| known.partners[place as usize]);
        Ok(values.fingerprints().into_iter().map(partners).collect())
    }

    /// A test of which rows of the other side are partners of the given rows of `side`.
    pub fn partners_with(&self, side: Side, values: Values) -> impl Fn(&Values) -> Result<Vec<u64>> + Sync {
        let matcher = Matcher::new(&self.condition.tests, side, values, false);
        move |others| partners_among(&matcher, others)
    }
}

fn partners_among(matcher: &Matcher, values: &Values) -> Result<Vec<u64>> {
    let mut partners = vec![0; values.len()];
    let candidates = matcher.candidates(values, 0..values.len());
    matcher.each_match(values, 0, &candidates, |streamed, held| {
        streamed
            .iter()
            .zip(held)
            .for_each(|(&row, &held)| partners[row as usize] += matcher.held.weights[held as usize]);
    })?;
    Ok(partners)
}

/// Tests the rows as they are read, or sorted in lots of `sorted_rows`. Gives up, with nothing, at too many candidates.
fn stream(matcher: &Matcher, reader: &Reader, limit: u128, sorted_rows: Option<usize>) -> Result<Option<Vec<Found>>> {
    let (tested, gave_up) = (AtomicU64::new(0), AtomicBool::new(false));
    let test = |found: &mut Found, values: &Values| {
        let mut allowed = STREAMED_PAIRS_PER_ROW * values.len().max(ROWS_AT_ONCE) as u64;
        for step in in_steps(values.len(), ROWS_AT_ONCE) {
            let candidates = matcher.candidates(values, step.clone());
            let pairs = candidates.pairs();
            if pairs > allowed || u128::from(tested.fetch_add(pairs, Relaxed) + pairs) > limit {
                gave_up.store(true, Relaxed);
                return Err(Error::limit("too many pairs to stream"));
            }
            allowed -= pairs;
            found.add(matcher, values, step, &candidates)?;
        }
        Ok(())
    };
    let start = || (Found::new(matcher), reader.no_values());
    let states = reader.view.scan(reader.needs(), start, |(found, waiting), rows| {
        let values = reader.values(&rows)?;
        let Some(enough) = sorted_rows else { return test(found, &values) };
        if waiting.len() > 0 && waiting.len() + values.len() > enough {
            test(found, &matcher.sorted(waiting))?;
            waiting.ranks.clear();
            waiting.weights.clear();
        }
        waiting.append(&values);
        Ok(())
    });
    let finish = |(mut found, waiting): (Found, Values)| test(&mut found, &matcher.sorted(&waiting)).map(|()| found);
    let found = states.and_then(|states| workers::map(states.len(), states.into_iter(), finish));
    if gave_up.into_inner() { Ok(None) } else { found.map(Some) }
}

fn test_reduced(matcher: &Matcher, values: &Values, limit: u128, plan: &Plan) -> Result<(Vec<Found>, Vec<u64>)> {
    let threads = workers::threads();
    let pairs = workers::map(threads, in_steps(values.len(), ROWS_AT_ONCE), |step| {
        Ok(u128::from(matcher.candidates(values, step).pairs()))
    })?;
    let pairs: u128 = pairs.into_iter().sum();
    refuse_too_many(pairs, limit)?;
    let progress = &plan.views.left.table.progress;
    progress.begin("testing the condition", pairs as u64);
    let step = (values.len() / (threads * 16)).clamp(1, ROWS_AT_ONCE);
    let states = workers::run(
        threads,
        in_steps(values.len(), step).map(Ok),
        || (Found::new(matcher), Vec::new()),
        |(found, steps), _, step| {
            let candidates = matcher.candidates(values, step.clone());
            steps.push((step.start, found.add(matcher, values, step, &candidates)?));
            progress.advance(candidates.pairs());
            Ok(())
        },
    )?;
    let mut partners = vec![0; values.len()];
    for (start, of_step) in states.iter().flat_map(|(_, steps)| steps) {
        partners[*start..][..of_step.len()].copy_from_slice(of_step);
    }
    Ok((states.into_iter().map(|(found, _)| found).collect(), partners))
}
