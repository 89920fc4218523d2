//! Finds hashes that occur twice, at a fraction of the cost of counting keys.
//!
//! No repeat proves that all the hashed things differ. A repeat may be a collision, so it only calls for a closer look.

use hashbrown::HashSet;

use crate::error::{Error, Result};
use crate::system::bins::{Chunk, Store};
use crate::system::raw::simd::prefetch;
use crate::system::workers;

const BINS: usize = 256;
const CHUNK_HASHES: usize = 1024;

pub struct Repeats {
    store: Store,
    /// The full chunks that each thread may keep in memory.
    chunks_in_memory: usize,
}

#[derive(Clone, Default)]
struct Bin {
    filling: Vec<u64>,
    kept: Vec<Vec<u64>>,
    spilled: Vec<Chunk>,
}

impl Bin {
    fn len(&self) -> usize {
        self.filling.len() + (self.kept.len() + self.spilled.len()) * CHUNK_HASHES
    }
}

/// One thread's hashes.
pub struct Collector<'a> {
    store: &'a Store,
    room: usize,
    bins: Vec<Bin>,
    failure: Option<Error>,
}

impl Repeats {
    pub fn new(budget: u64) -> Self {
        Self { store: Store::default(), chunks_in_memory: budget as usize / workers::threads() / (CHUNK_HASHES * 8) }
    }

    pub fn collector(&self) -> Collector<'_> {
        Collector { store: &self.store, room: self.chunks_in_memory, bins: vec![Bin::default(); BINS], failure: None }
    }

    /// For each bin, its smallest repeated hashes up to a number, ascending.
    pub fn find(&self, collectors: &[Collector], most: usize) -> Result<Vec<Vec<u64>>> {
        collectors.iter().try_for_each(|collector| collector.failure.clone().map_or(Ok(()), Err))?;
        let hashes: usize = collectors.iter().flat_map(|collector| &collector.bins).map(Bin::len).sum();
        workers::map(workers::threads_for(hashes as u64 * 8), 0..BINS, |index| {
            let bins = || collectors.iter().map(|collector| &collector.bins[index]);
            let length: usize = bins().map(Bin::len).sum();
            let (mut seen, mut repeated) = (HashSet::with_capacity(length.min(1 << 20)), Vec::new());
            let mut note = |hashes: &[u64]| {
                repeated.extend(hashes.iter().copied().filter(|&hash| !seen.insert(hash)));
                if repeated.len() > (most + CHUNK_HASHES) * 4 {
                    keep_smallest(&mut repeated, most);
                }
            };
            let mut read = Vec::new();
            for bin in bins() {
                bin.kept.iter().chain([&bin.filling]).for_each(|hashes| note(hashes));
                bin.spilled.iter().try_for_each(|&chunk| self.store.read(chunk, &mut read).map(|()| note(&read)))?;
            }
            keep_smallest(&mut repeated, most);
            repeated.shrink_to_fit();
            Ok(repeated)
        })
    }
}

fn keep_smallest(hashes: &mut Vec<u64>, most: usize) {
    hashes.sort_unstable();
    hashes.dedup();
    hashes.truncate(most);
}

impl Collector<'_> {
    #[inline]
    pub fn add(&mut self, hash: u64) {
        let bin = &mut self.bins[(hash >> 56) as usize];
        bin.filling.push(hash);
        bin.filling.spare_capacity_mut().get(8).into_iter().for_each(prefetch);
        if bin.filling.len() < CHUNK_HASHES {
            return;
        }
        let full = std::mem::replace(&mut bin.filling, Vec::with_capacity(CHUNK_HASHES));
        if let Some(room) = self.room.checked_sub(1) {
            self.room = room;
            return bin.kept.push(full);
        }
        match self.store.write(bytemuck::cast_slice(&full)) {
            Ok(chunk) => bin.spilled.push(chunk),
            Err(error) => self.failure = Some(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::key::mix;

    #[test]
    fn one_repeat_among_many_is_found_in_memory_and_on_disk() {
        for budget in [0, 1 << 30] {
            let repeats = Repeats::new(budget);
            let mut collectors = [repeats.collector(), repeats.collector()];
            (0..400_000).for_each(|number| collectors[0].add(mix(0, number)));
            assert!(repeats.find(&collectors, 1).unwrap().concat().is_empty());
            collectors[1].add(mix(0, 5));
            assert_eq!(repeats.find(&collectors, 1).unwrap().concat(), [mix(0, 5)]);
        }
    }
}
