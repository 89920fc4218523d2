//! The fewest extra columns that make a key unique.

use super::sample::Sample;
use crate::cell::{Cells, Family};
use crate::census::counter::{Counter, Feeder};
use crate::census::local::spare_budget;
use crate::census::shortlist::{Shortlist, by_code};
use crate::check::{Side, Sides};
use crate::error::Result;
use crate::key::{Domain, OwnedCode, Packer, Part, Rule};
use crate::plan::{Needs, Plan};
use crate::sql::Term;

/// How many of the likeliest columns are tried alone, in pairs and in threes.
const SEARCHED_COLUMNS: [usize; 3] = [usize::MAX, 2000, 200];
const COUNTEREXAMPLES: usize = 50;

/// The first smallest set that tells the sample's rows apart. `candidates` are in order of preference,
/// and sets drawn from the first `preferred` of them come before others of their size.
pub fn search(sample: &Sample, candidates: &[usize], preferred: usize) -> Option<Vec<usize>> {
    // A pair of rows that defeated one set defeats most others, at a fraction of the cost.
    let mut witnesses = vec![sample.clash(&[], false)?];
    if sample.clash(candidates, false).is_some() {
        return None;
    }
    let mut is_unique = |columns: &[usize]| {
        if witnesses.iter().rev().any(|[one, other]| columns.iter().all(|&column| one[column] == other[column])) {
            return false;
        }
        sample.clash(columns, false).map(|pair| witnesses.push(pair)).is_none()
    };
    (1..).zip(SEARCHED_COLUMNS).find_map(|(size, most)| {
        [preferred, candidates.len()]
            .into_iter()
            .find_map(|among| first_set(&candidates[..among.min(most)], size, &mut Vec::new(), &mut is_unique))
    })
}

fn first_set(
    candidates: &[usize],
    size: usize,
    chosen: &mut Vec<usize>,
    accept: &mut impl FnMut(&[usize]) -> bool,
) -> Option<Vec<usize>> {
    if chosen.len() == size {
        return accept(chosen).then(|| chosen.clone());
    }
    (0..candidates.len()).find_map(|next| {
        chosen.push(candidates[next]);
        let found = first_set(&candidates[next + 1..], size, chosen, accept);
        chosen.pop();
        found
    })
}

/// Counts the whole side by its key and the columns. Returns some keys that they do not make unique.
pub fn counterexamples(plan: &Plan, side: Side, columns: &[usize]) -> Result<Vec<OwnedCode>> {
    let view = &plan.views[side];
    let terms: Vec<_> =
        columns.iter().map(|&column| Term::column(side, column, &view.table.column(column).dtype)).collect();
    let mut encoder = view.encoder.clone();
    encoder.rules.extend(terms.iter().map(|term| {
        let domain = if Family::of(&term.dtype) == Family::Nested {
            Domain::Text
        } else {
            Domain::of(Sides::from_fn(|_| &term.dtype))
        };
        Rule { domain, side, cleaner: Default::default() }
    }));
    let counter = Counter::new(spare_budget(plan));
    let feeders = view.scan(
        Needs { terms: &terms, more: &[] },
        || counter.feeder(),
        |feeder, mut rows| {
            rows.key.extend(Cells::of_all(&rows.terms)?);
            encoder.each(
                &rows.key,
                rows.len,
                #[inline(always)]
                |code| feeder.add(code, side),
            );
            feeder.status()
        },
    )?;
    feeders.into_iter().try_for_each(Feeder::finish)?;
    let found = counter.finish()?.each_key(
        || (Shortlist::new(COUNTEREXAMPLES), Packer::default()),
        |(found, key), code, rows| {
            if rows[side] > 1 {
                key.clear();
                encoder.unpacker().parts(code).take(view.key.len()).for_each(|part: Part| key.push(part));
                if plan.check.nulls_equal || !key.code().is_null() {
                    found.offer((key.code(), rows), by_code);
                }
            }
        },
    )?;
    let mut keys: Vec<_> =
        Shortlist::best(found.iter().map(|(found, _)| found), by_code).into_iter().map(|(code, _)| code).collect();
    keys.dedup();
    Ok(keys)
}
