//! The fewest extra columns that make a key unique.

use std::collections::BTreeSet;

use super::repeats::Repeats;
use super::sample::Sample;
use crate::cell::Cells;
use crate::census::local::spare_budget;
use crate::check::Side;
use crate::error::Result;
use crate::key::{OwnedCode, mix};
use crate::plan::{Needs, Plan, Rows};
use crate::sql::Term;

/// How many of the likeliest columns are tried alone, in pairs and in threes.
const SEARCHED_COLUMNS: [usize; 3] = [usize::MAX, 2000, 200];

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

/// Looks at every row of the side. Returns some keys that the columns may not make unique, or none if they surely do.
/// Another `seed` clears up a collision.
pub fn counterexamples(plan: &Plan, side: Side, columns: &[usize], seed: u64) -> Result<Vec<OwnedCode>> {
    let view = &plan.views[side];
    let terms: Vec<_> =
        columns.iter().map(|&column| Term::column(side, column, &view.table.column(column).dtype)).collect();
    let needs = Needs { terms: &terms, more: &[] };
    let hashes = |rows: &Rows| -> Result<Vec<Option<u64>>> {
        let mut hashes = Vec::with_capacity(rows.len);
        view.encoder.each(
            &rows.key,
            rows.len,
            #[inline(always)]
            |code| {
                hashes.push((plan.check.nulls_equal || !code.is_null()).then(|| mix(seed, code.fingerprint())));
            },
        );
        for cells in Cells::of_all(&rows.terms)? {
            hashes
                .iter_mut()
                .enumerate()
                .for_each(|(row, hash)| *hash = hash.map(|hash| mix(hash, cells.get(row).fingerprint())));
        }
        Ok(hashes)
    };
    let repeats = Repeats::new(spare_budget(plan));
    let repeated = repeats.find(&view.scan(
        needs,
        || repeats.collector(),
        |collector, rows| {
            hashes(&rows)?.into_iter().flatten().for_each(|hash| collector.add(hash));
            Ok(())
        },
    )?)?;
    if repeated.is_empty() {
        return Ok(Vec::new());
    }
    let found = view.scan(needs, BTreeSet::new, |keys, rows| {
        let mut hashes = hashes(&rows)?.into_iter();
        view.encoder.each(&rows.key, rows.len, |code| {
            keys.extend(hashes.next().flatten().filter(|hash| repeated.contains(hash)).map(|_| code.owned()))
        });
        Ok(())
    })?;
    Ok(Vec::from_iter(found.into_iter().flatten().collect::<BTreeSet<_>>()))
}
