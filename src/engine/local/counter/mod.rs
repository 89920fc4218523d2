//! Counts the rows of each key on both sides at once, in memory that follows the distinct keys.
//!
//! Keys fall into partitions by hash. A partition that outgrows its share of the memory is written
//! to disk and starts again; its pieces are merged when it is read, one partition at a time.

mod feeder;
mod front;
mod partition;
mod slots;
mod table;
mod texts;

use std::sync::{Mutex, MutexGuard};

pub use feeder::Feeder;
pub use partition::{Address, Partition};

use crate::check::Sides;
use crate::error::{Error, Result};
use crate::key::Code;
use crate::system::bins::Store;
use crate::system::workers;

pub const PARTITIONS: usize = 1 << table::PARTITION_BITS;
/// Below these, spilling would write crumbs, and merging would refuse small tables.
const LEAST_PARTITION_BYTES: usize = 16 << 10;
const LEAST_MERGE_BYTES: usize = 32 << 20;

pub struct Counter {
    partitions: Vec<Mutex<Partition>>,
    store: Store,
    budget: usize,
}

impl Counter {
    pub fn new(budget: u64) -> Self {
        let partitions = (0..PARTITIONS).map(|_| Mutex::default()).collect();
        Self { partitions, store: Store::default(), budget: usize::try_from(budget).unwrap_or(usize::MAX) }
    }

    pub fn feeder(&self) -> Feeder<'_> {
        Feeder::new(self)
    }

    fn lock(&self, index: usize) -> MutexGuard<'_, Partition> {
        workers::lock(&self.partitions[index])
    }

    /// The partition, spilled first if growing by `growth` bytes would take it past its share.
    fn with_room(&self, index: usize, growth: impl Fn(&Partition) -> usize) -> Result<MutexGuard<'_, Partition>> {
        let mut partition = self.lock(index);
        let share = (self.budget / PARTITIONS).max(LEAST_PARTITION_BYTES);
        if partition.bytes() + growth(&partition) > share {
            partition.spill(&self.store)?;
            // Tables that other kinds of key have grown must not keep this one spilling for ever.
            if partition.bytes() + growth(&partition) > share {
                partition.release();
            }
        }
        Ok(partition)
    }

    pub fn finish(self) -> Result<Counts> {
        let Self { partitions, store, budget } = self;
        let threads = if store.is_used() { workers::threads() } else { 1 };
        let partitions = workers::map(threads, partitions.iter(), |partition| {
            let mut partition = std::mem::take(&mut *workers::lock(partition));
            // Once any has spilled, all do, to make room for merging.
            if store.is_used() {
                partition.spill(&store)?;
                partition.release();
            }
            Ok(partition)
        })?;
        Ok(Counts { partitions, store, budget: budget.max(LEAST_MERGE_BYTES) })
    }
}

/// What a [`Counter`] has counted.
pub struct Counts {
    partitions: Vec<Partition>,
    store: Store,
    budget: usize,
}

impl Counts {
    /// All the partitions, if none had to go to disk.
    pub fn in_memory(&self) -> Option<&[Partition]> {
        (!self.store.is_used()).then_some(&self.partitions)
    }

    /// The bytes of the longest key that does not fit in a slot.
    pub fn longest_key(&self) -> u64 {
        self.partitions.iter().map(|partition| partition.longest_key as u64).max().unwrap_or(0)
    }

    pub fn with_partition<Out>(&self, index: usize, work: impl FnOnce(&Partition) -> Result<Out>) -> Result<Out> {
        let partition = &self.partitions[index];
        if !partition.is_spilled {
            return work(partition);
        }
        let too_many = || {
            Error::limit("there are too many distinct keys for this --memory-limit, even on disk")
                .help("raise --memory-limit")
        };
        work(&partition.load(&self.store, |bytes| if bytes > self.budget { Err(too_many()) } else { Ok(()) })?)
    }

    /// Works on every partition, on as many threads as the memory allows, and returns each thread's state.
    pub fn each_partition<State: Send>(
        &self,
        start: impl Fn() -> State + Sync,
        work: impl Fn(&mut State, usize, &Partition) -> Result<()> + Sync,
    ) -> Result<Vec<State>> {
        self.each_of_the_first(PARTITIONS, start, work)
    }

    fn each_of_the_first<State: Send>(
        &self,
        partitions: usize,
        start: impl Fn() -> State + Sync,
        work: impl Fn(&mut State, usize, &Partition) -> Result<()> + Sync,
    ) -> Result<Vec<State>> {
        // Partitions are about equal, so the first tells how many fit at once.
        let mut first = start();
        let bytes = self.with_partition(0, |partition| work(&mut first, 0, partition).map(|()| partition.bytes()))?;
        let threads = if self.store.is_used() {
            (self.budget / (2 * bytes + 1)).clamp(1, workers::threads())
        } else {
            workers::threads_for(self.partitions.iter().map(|partition| partition.bytes() as u64).sum())
        };
        let mut states = workers::run(threads, (1..partitions).map(Ok), start, |state, _, index| {
            self.with_partition(index, |partition| work(state, index, partition))
        })?;
        states.push(first);
        Ok(states)
    }

    /// Visits every key of the first so many partitions, with the one that has its rows, and returns each thread's state.
    pub fn each_code<State: Send>(
        &self,
        partitions: usize,
        start: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, Code<&[u8]>, &Partition) + Sync,
    ) -> Result<Vec<State>> {
        self.each_of_the_first(partitions, start, |state, _, partition| {
            partition.each_code(|code| visit(state, code, partition));
            Ok(())
        })
    }

    /// Visits every key with its rows on each side, and returns each thread's state.
    pub fn each_key<State: Send>(
        &self,
        start: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, Code<&[u8]>, Sides<u64>) + Sync,
    ) -> Result<Vec<State>> {
        self.each_partition(start, |state, _, partition| {
            partition.each(
                #[inline(always)]
                |code, rows| visit(state, code, rows),
            );
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::check::Side;
    use crate::key::Part;

    #[test]
    fn counts_are_exact_at_any_size_in_memory_and_on_disk() {
        for budget in [0, 1 << 30] {
            let mut random = fastrand::Rng::with_seed(3);
            let (counter, mut expected) = (Counter::new(budget), BTreeMap::<_, Sides<u64>>::new());
            let mut feeder = counter.feeder();
            for _ in 0..300_000 {
                let number = if random.bool() { random.i64(-20..20) } else { random.i64(-100_000..100_000) };
                let text = [
                    format!("k{number}"),
                    format!("a key that is long {number}"),
                    format!("{:08x}-0000-4000-8000-000000000000", number as u32),
                ];
                let code = Code::single(match random.usize(..6) {
                    kind @ 0..3 => Part::Text(text[kind].as_bytes()),
                    3 => Part::Integer(number << 32),
                    _ if number == 0 => Part::Null,
                    _ => Part::Integer(number),
                });
                let (side, rows) = (
                    Side::BOTH[random.usize(..2)],
                    if random.u8(..50) == 0 { random.u64(1..1 << 40) } else { random.u64(1..64) },
                );
                feeder.add_many(code, side, rows);
                expected.entry(code.owned()).or_default()[side] += rows;
            }
            for distinct in [10, 20_000, 1 << 30] {
                for number in (0..80_000).map(|_| random.u32(..distinct)) {
                    let (text, side) = (format!("k{number}"), Side::BOTH[number as usize % 3 % 2]);
                    let code = if number == 0 { Code::NULL } else { Code::single(Part::Text(text.as_bytes())) };
                    feeder.add(code, side);
                    expected.entry(code.owned()).or_default()[side] += 1;
                }
            }
            for (bound, side) in [(300, Side::Left), (9000, Side::Right), (1 << 40, Side::Left), (70_000, Side::Left)] {
                let words: Vec<_> = (0..100_000).map(|_| random.i64(0..bound)).collect();
                feeder.add_words(&words, side);
                words.into_iter().for_each(|word| expected.entry(Code::Word(word)).or_default()[side] += 1);
            }
            feeder.finish().unwrap();
            let counts = counter.finish().unwrap();
            assert_eq!(counts.in_memory().is_some(), budget > 0);
            let mut found: Vec<_> =
                counts.each_key(Vec::new, |keys, code, rows| keys.push((code.owned(), rows))).unwrap().concat();
            found.sort_by(|one, other| one.0.cmp(&other.0));
            assert!(found.into_iter().eq(expected));
        }
    }
}
