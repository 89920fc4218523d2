//! The held rows on one route, grouped by their hash.

use std::ops::Range;

use super::routes::Route;
use super::values::Values;
use crate::check::Side;
use crate::system::raw::simd::prefetch;

const PREFETCH_DISTANCE: usize = 16;

pub struct Index {
    pub route: Route,
    /// Each held row's hash.
    pub hashes: Vec<u64>,
    /// The held rows, one group after another.
    pub rows: Vec<u32>,
    groups: Groups,
}

/// Open addressing, so that lookups can be prefetched. A hash of zero marks an empty slot.
struct Groups(Vec<(u64, Range<u32>)>);

impl Groups {
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * self.0.len() as u128) >> 64) as usize
    }

    /// Where `hashes[at]` is, or would go.
    #[inline]
    fn place(&self, hashes: &[u64], at: usize) -> usize {
        hashes.get(at + PREFETCH_DISTANCE).into_iter().for_each(|&ahead| prefetch(&self.0[self.home(ahead)]));
        let mut place = self.home(hashes[at]);
        while self.0[place].0 != hashes[at] && self.0[place].0 != 0 {
            place = if place + 1 == self.0.len() { 0 } else { place + 1 };
        }
        place
    }
}

/// The rows, roughly in the order of their hashes on a route. Lookups in that order go through memory from start to end.
pub fn in_hash_order(route: &Route, side: Side, values: &Values) -> Values {
    const BITS: u32 = 12;
    let bins: Vec<_> = (0..values.len()).map(|row| (route.hash(side, values.row(row)) >> (64 - BITS)) as u16).collect();
    let mut starts = vec![0; (1 << BITS) + 1];
    bins.iter().for_each(|&bin| starts[usize::from(bin) + 1] += 1);
    (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
    let mut order = vec![0; values.len()];
    for (row, bin) in (0..).zip(bins) {
        order[starts[usize::from(bin)]] = row;
        starts[usize::from(bin)] += 1;
    }
    values.take(&order)
}

impl Index {
    pub fn new(route: Route, side: Side, held: &Values) -> Self {
        let hashes: Vec<_> = (0..held.len()).map(|row| route.hash(side, held.row(row))).collect();
        let on_route = || (0..hashes.len()).filter(|&row| hashes[row] != 0);
        // At least twice the groups there can be: neighbours with one hash are one group.
        let mut groups = Groups(vec![(0, 0..0); hashes.chunk_by(u64::eq).count() * 2 + 1]);
        for row in on_route() {
            let place = groups.place(&hashes, row);
            groups.0[place] = (hashes[row], 0..groups.0[place].1.end + 1);
        }
        let mut total = 0;
        for (_, group) in &mut groups.0 {
            let length = group.end;
            *group = total..total;
            total += length;
        }
        let mut rows = vec![0; total as usize];
        for row in on_route() {
            let place = groups.place(&hashes, row);
            rows[groups.0[place].1.end as usize] = row as u32;
            groups.0[place].1.end += 1;
        }
        Self { route, hashes, rows, groups }
    }

    /// The stretch of `rows` for each hash. An empty slot's is empty.
    pub fn groups_of(&self, hashes: &[u64]) -> Vec<Range<u32>> {
        (0..hashes.len()).map(|at| self.groups.0[self.groups.place(hashes, at)].1.clone()).collect()
    }
}
