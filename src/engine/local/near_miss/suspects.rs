//! The keys that a cleaning does more to than give them another spelling of their own. Usually there are few or none,
//! which hashes show at a fraction of the cost of counting all keys anew.

use hashbrown::HashSet;

use super::recleaner::Recleaner;
use crate::check::{Side, Sides};
use crate::engine::local::counter::{Address, Counter, Counts, PARTITIONS};
use crate::engine::local::repeats::Repeats;
use crate::error::Result;
use crate::key::{Code, Encoder, mix};

/// For each bin of hashes: up to so many repeats are all followed up, and of more only enough for an example.
const MOST_REPEATS: usize = 1024;
const SAMPLED_REPEATS: usize = 16;
/// A sixteenth of the keys holds one pair in 256, so it has about as many repeats as one of the 256 bins of all keys.
const GLANCED_PARTITIONS: usize = PARTITIONS / 16;

pub struct Suspects {
    /// As they are written, with their rows.
    pub counts: Counts,
    /// Otherwise they are a sample.
    pub are_all: bool,
}

/// What the cleaning makes of a key, whichever side has it.
struct Fate {
    hash: u64,
    /// The right side's, if that is another.
    other_hash: Option<u64>,
    turns_null: bool,
}

impl Fate {
    #[inline]
    fn of(code: Code<&[u8]>, recleaner: &mut Recleaner) -> Self {
        let hash = |code: Code<&[u8]>| mix(0, code.fingerprint());
        let (left, right) = recleaner.on_both_sides(code);
        Self {
            hash: hash(left),
            other_hash: right.filter(|&right| right != left).map(hash),
            turns_null: left.is_null() != code.is_null(),
        }
    }

    /// It changes the counts even if it meets no other key.
    fn matters_alone(&self) -> bool {
        self.turns_null || self.other_hash.is_some()
    }
}

pub fn find(counts: &Counts, encoders: &Sides<Encoder>, budget: u64) -> Result<Option<Suspects>> {
    let mut partitions = GLANCED_PARTITIONS;
    let (mut bins, mut some_matter_alone) = repeated_hashes(counts, partitions, encoders, budget)?;
    if bins.iter().map(Vec::len).sum::<usize>() <= MOST_REPEATS {
        partitions = PARTITIONS;
        (bins, some_matter_alone) = repeated_hashes(counts, partitions, encoders, budget)?;
    }
    let are_all = partitions == PARTITIONS && bins.iter().all(|bin| bin.len() <= MOST_REPEATS);
    if !are_all {
        bins.iter_mut().for_each(|bin| bin.truncate(SAMPLED_REPEATS));
    }
    let repeated: HashSet<_> = bins.into_iter().flatten().collect();
    if repeated.is_empty() && !some_matter_alone {
        return Ok(None);
    }
    let counter = Counter::new(budget);
    let start = || (Recleaner::new(encoders), counter.feeder());
    let states = counts.each_code(partitions, start, |(recleaner, feeder), code, partition| {
        let fate = Fate::of(code, recleaner);
        if fate.matters_alone() || repeated.contains(&fate.hash) {
            let rows = partition.get(Address::of(code));
            Side::BOTH.into_iter().for_each(|side| feeder.add_many(code, side, rows[side]));
        }
    })?;
    states.into_iter().try_for_each(|(_, feeder)| feeder.finish())?;
    Ok(Some(Suspects { counts: counter.finish()?, are_all }))
}

/// Also says whether some key matters alone.
fn repeated_hashes(
    counts: &Counts,
    partitions: usize,
    encoders: &Sides<Encoder>,
    budget: u64,
) -> Result<(Vec<Vec<u64>>, bool)> {
    let repeats = Repeats::new(budget);
    let start = || ((Recleaner::new(encoders), false), repeats.collector());
    let states = counts.each_code(partitions, start, |((recleaner, some_matter_alone), collector), code, _| {
        let fate = Fate::of(code, recleaner);
        *some_matter_alone |= fate.matters_alone();
        [fate.hash].into_iter().chain(fate.other_hash).for_each(|hash| collector.add(hash));
    })?;
    let (flags, collectors): (Vec<_>, Vec<_>) = states.into_iter().unzip();
    Ok((repeats.find(&collectors, MOST_REPEATS + 1)?, flags.iter().any(|(_, some_matter_alone)| *some_matter_alone)))
}
