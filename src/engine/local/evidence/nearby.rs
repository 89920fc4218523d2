//! Chooses sample keys whose rows lie in few batches.
//!
//! To read one whole row of a Parquet file, a page of every column must be unpacked. So a few scattered rows of a wide
//! file cost as much as all of it, and far more than the count.

use std::collections::BTreeSet;

use super::read::Finder;
use crate::check::Sides;
use crate::engine::local::plan::{Needs, Rows, View};
use crate::error::Result;
use crate::key::OwnedCode;
use crate::sorting;

type Key = (OwnedCode, Sides<u64>);

/// With fewer keys, a sample says too little to be worth the saving.
const LEAST_KEYS: usize = 30;
/// The shares of the batches that are tried, as divisors.
const SHARES: [usize; 3] = [8, 4, 2];

/// The keys within a small share of the batches, if they are enough but not all. The first is always among them.
/// `wanted` tells how many of a key's first rows will be read.
pub fn choose(view: &View, keys: &[Key], wanted: impl Fn(Sides<u64>) -> u64) -> Result<Option<Vec<Key>>> {
    if keys.len() <= LEAST_KEYS {
        return Ok(None);
    }
    let finder = Finder::new(keys.iter().map(|(code, rows)| (code, wanted(*rows))));
    let (mut homes, mut batches) = (vec![Vec::new(); keys.len()], 0);
    let mut missing: Vec<_> = keys.iter().map(|(_, rows)| wanted(*rows)).collect();
    let of_batch = |rows: Rows| Ok(finder.locate(view, &rows).0);
    view.scan_in_order(Needs::default(), true, of_batch, |found| {
        for place in found.into_iter().map(|found| found.place) {
            if missing[place] > 0 && homes[place].last() != Some(&batches) {
                homes[place].push(batches);
            }
            missing[place] = missing[place].saturating_sub(1);
        }
        batches += 1;
        Ok(true)
    })?;
    let chosen = |share: usize| {
        let marked = keys.iter().zip(within(&homes, batches, batches / share));
        Vec::from_iter(marked.filter(|(_, is_kept)| *is_kept).map(|(key, _)| key.clone()))
    };
    Ok(SHARES.into_iter().map(chosen).find(|kept| kept.len() >= LEAST_KEYS).filter(|kept| kept.len() < keys.len()))
}

/// Takes one key after another whose batches fit among those of the keys before it, up to `most`.
fn within(homes: &[Vec<usize>], batches: usize, most: usize) -> Vec<bool> {
    let mut used = BTreeSet::new();
    // From the last batch on, halving the gaps: the newest rows often differ from the rest, and any stretch may.
    let spread = |place: usize| {
        homes[place].last().map_or(0, |last| ((batches - 1 - last) * 256 / batches) as u8).reverse_bits()
    };
    let mut order: Vec<_> = (0..homes.len()).collect();
    sorting::by_key(&mut order, |&place| (place > 0, spread(place)));
    let mut kept = vec![false; homes.len()];
    for place in order {
        let own = &homes[place];
        let new = own.iter().filter(|batch| !used.contains(*batch)).count();
        let fits = place == 0 || new == 0 || used.len() + new <= most;
        used.extend(own.iter().copied().filter(|_| fits));
        kept[place] = fits;
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_kept_whole_or_not_at_all() {
        let homes = [vec![0, 7], vec![1, 2], vec![0, 3], vec![3, 7], vec![4], vec![7]];
        assert_eq!(within(&homes, 8, 3), [true, false, true, true, false, true]);
        assert_eq!(within(&homes, 8, 0), [true, false, false, false, false, true]);
    }

    #[test]
    fn the_chosen_batches_lie_all_over_the_table() {
        let kept = within(&Vec::from_iter((0..16).map(|batch| vec![batch])), 16, 5);
        assert_eq!(Vec::from_iter((0..16).filter(|&batch| kept[batch])), [0, 3, 7, 11, 15]);
    }
}
