//! One thread's way into the counter: keys wait in small queues, one for each partition.

use std::ops::RangeInclusive;

use super::front::Front;
use super::partition::{HASHED, Partition, SHORT, UUID, tile, wide_key};
use super::table::{Key, Slot, Wide};
use super::texts::Texts;
use super::{Counter, PARTITIONS};
use crate::check::{Side, Sides};
use crate::error::{Error, Result};
use crate::key::Code;
use crate::system::raw::simd::prefetch;
use crate::system::workers;

/// Long enough to pay for the lock and to let prefetching work. Queues grow with the tables, since more keys at once
/// share more of the cache lines and pages that they wait for.
const QUEUE_SLOTS: RangeInclusive<usize> = 512..=2048;
/// Integers from zero up to here are first counted in an array, a byte for each.
const SMALL_WORDS: usize = 1 << 20;
const QUEUE_TEXT_BYTES: usize = 16 << 10;

struct Queues<const WORDS: usize> {
    all: Box<[Vec<Slot<WORDS>>; PARTITIONS]>,
    /// How long each may get, now and at most.
    length: usize,
    affordable: usize,
}

impl<const WORDS: usize> Queues<WORDS> {
    /// With many threads and little memory, the queues are shorter.
    fn new(budget: usize) -> Self {
        let affordable = budget / 8 / workers::threads() / PARTITIONS / size_of::<Slot<WORDS>>();
        let affordable: usize = 1 << affordable.clamp(32, *QUEUE_SLOTS.end()).ilog2();
        let length = affordable.min(*QUEUE_SLOTS.start());
        Self { all: Box::new(std::array::from_fn(|_| Vec::new())), length, affordable }
    }

    /// All threads' queues together stay within an eighth of the tables.
    fn keep_up_with(&mut self, table_slots: usize) {
        if self.length * 2 <= self.affordable.min(table_slots / 8 / workers::threads()) {
            self.length *= 2;
        }
    }

    /// Returns the key's partition, and whether its queue is now full.
    #[inline(always)]
    fn push(&mut self, slot: Slot<WORDS>) -> (usize, bool) {
        let partition = slot.key.partition();
        let queue = &mut self.all[partition];
        queue.push(slot);
        // Stores retire in order, so one that misses the cache holds up all behind it.
        queue.spare_capacity_mut().get(4).into_iter().for_each(prefetch);
        (partition, queue.len() >= self.length)
    }
}

pub struct Feeder<'a> {
    counter: &'a Counter,
    /// The last integer's slot. Sorted keys gather here and reach the table once.
    run: Slot<1>,
    words: Queues<1>,
    /// The rows of each small integer, but for whole multiples of 256.
    small: Sides<Vec<u8>>,
    words_seen: usize,
    front: Front,
    /// The rows of [`Code::NULL`], which is often the commonest key.
    nulls: Sides<u64>,
    wide: [Queues<2>; 3],
    texts: Vec<Texts>,
    /// The size of each of `texts`. A key that is longer does not wait there.
    text_bytes: usize,
    failure: Option<Error>,
}

impl<'a> Feeder<'a> {
    pub(super) fn new(counter: &'a Counter) -> Self {
        let wide = std::array::from_fn(|_| Queues::new(counter.budget));
        Self {
            counter,
            run: Slot::EMPTY,
            words: Queues::new(counter.budget),
            small: Sides::default(),
            words_seen: 0,
            front: Front::default(),
            nulls: Sides::default(),
            wide,
            texts: vec![Texts::default(); PARTITIONS],
            text_bytes: (counter.budget / 8 / workers::threads() / PARTITIONS).clamp(1 << 10, QUEUE_TEXT_BYTES),
            failure: None,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, code: Code<&[u8]>, side: Side) {
        match code {
            Code::Short(bits) if self.front.takes(bits, side) => {}
            Code::Null(_) if code == Code::NULL => self.nulls[side] += 1,
            _ => self.add_few(code, side, 1),
        }
    }

    /// Adds a row for each of the integers.
    pub fn add_words(&mut self, words: &[i64], side: Side) {
        self.words_seen += words.len();
        let bound = words.iter().fold(0, |bits, &word| bits | word as u64);
        // The array must be worth making and going through.
        let limit = SMALL_WORDS.min(self.words_seen * 32).min(self.counter.budget / 16 / workers::threads());
        if bound >= limit as u64 {
            return words.iter().for_each(|&word| self.add_few(Code::Word(word), side, 1));
        }
        let mut small = std::mem::take(&mut self.small[side]);
        small.resize(small.len().max((bound as usize + 1).next_power_of_two()), 0);
        for &word in words {
            let rows = &mut small[word as usize];
            *rows = rows.wrapping_add(1);
            if *rows == 0 {
                self.add_many(Code::Word(word), side, 256);
            }
        }
        self.small[side] = small;
    }

    /// `rows` is below 64, so that it fits beside any count that a slot holds.
    #[inline(always)]
    fn add_few(&mut self, code: Code<&[u8]>, side: Side, rows: u64) {
        let (table, bits) = match code {
            Code::Word(value) => {
                let (key, first) = tile(value);
                let counts = rows << ((first + side as usize) * 8);
                if key == self.run.key && (self.run.counts + counts) & Key::<1>::TOP_BITS == 0 {
                    self.run.counts += counts;
                } else {
                    self.end_run();
                    self.run = Slot { key, counts };
                }
                return;
            }
            Code::Short(bits) => (SHORT, bits),
            Code::Uuid(bits) => (UUID, bits),
            Code::Long(_) | Code::Null(_) => (HASHED, code.fingerprint()),
        };
        let key = wide_key(bits);
        if table == HASHED {
            let partition = key.partition();
            if !self.texts[partition].has_room_for(code) {
                self.make_room(partition, code);
            }
            self.texts[partition].push(code);
        }
        let (partition, full) = self.wide[table].push(Slot { key, counts: rows << (side as usize * 32) });
        if full || table == HASHED && Texts::bytes_for(code) > self.text_bytes {
            self.flush_wide(table, partition);
        }
    }

    #[inline(never)]
    fn make_room(&mut self, index: usize, code: Code<&[u8]>) {
        if !self.texts[index].0.is_empty() {
            self.flush_wide(HASHED, index);
        }
        self.texts[index].0.reserve_exact(self.text_bytes.max(Texts::bytes_for(code)));
    }

    pub fn add_many(&mut self, code: Code<&[u8]>, side: Side, rows: u64) {
        if rows > 0 {
            self.add_few(code, side, rows % 64);
        }
        if rows >= 64 {
            let counts = |index: usize| -> Wide {
                std::array::from_fn(|place| if place == index + side as usize { rows / 64 * 64 } else { 0 })
            };
            let (table, key) = match code {
                Code::Word(value) => {
                    let (key, first) = tile(value);
                    return self.counter.lock(key.partition()).words.carry(key, counts(first));
                }
                Code::Short(bits) => (SHORT, wide_key(bits)),
                Code::Uuid(bits) => (UUID, wide_key(bits)),
                Code::Long(_) | Code::Null(_) => (HASHED, wide_key(code.fingerprint())),
            };
            self.counter.lock(key.partition()).wide[table].carry(key, counts(0));
        }
    }

    #[inline(always)]
    fn end_run(&mut self) {
        if self.run.key != Key::EMPTY
            && let (partition, true) = self.words.push(self.run)
        {
            self.flush_words(partition);
        }
    }

    #[inline(never)]
    fn flush_words(&mut self, index: usize) {
        let (queue, mut table_slots) = (&mut self.words.all[index], 0);
        let growth = |partition: &Partition| partition.words.bytes_with(queue.len()) - partition.words.bytes_with(0);
        match self.counter.with_room(index, growth) {
            Ok(mut partition) => {
                partition.words.add(queue, |_| ());
                table_slots = partition.words.capacity();
            }
            Err(error) => self.failure = Some(error),
        }
        queue.clear();
        self.words.keep_up_with(table_slots);
    }

    #[inline(never)]
    fn flush_wide(&mut self, table: usize, index: usize) {
        let (queue, mut table_slots) = (&mut self.wide[table].all[index], 0);
        let text_bytes = if table == HASHED { self.texts[index].0.len() } else { 0 };
        let growth = |partition: &Partition| {
            partition.wide[table].bytes_with(queue.len()) - partition.wide[table].bytes_with(0) + text_bytes
        };
        match self.counter.with_room(index, growth) {
            Ok(mut partition) if table == HASHED => partition.add_hashed(queue, &self.texts[index]),
            Ok(mut partition) => {
                partition.wide[table].add(queue, |_| ());
                table_slots = partition.wide[table].capacity();
            }
            Err(error) => self.failure = Some(error),
        }
        queue.clear();
        self.wide[table].keep_up_with(table_slots);
        if table == HASHED {
            self.texts[index].0.clear();
            self.texts[index].0.shrink_to(self.text_bytes);
        }
    }

    /// An error if spilling has failed, after which the counts are incomplete.
    pub fn status(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Hands over what still waits. Keys are lost if a feeder is dropped without this.
    pub fn finish(mut self) -> Result<()> {
        for (bits, rows) in std::mem::take(&mut self.front).into_counts() {
            Side::BOTH.into_iter().for_each(|side| self.add_many(Code::Short(bits), side, rows[side]));
        }
        for side in Side::BOTH {
            for (word, rows) in (0..).zip(std::mem::take(&mut self.small[side])).filter(|(_, rows)| *rows > 0) {
                self.add_many(Code::Word(word), side, rows.into());
            }
            self.add_many(Code::NULL, side, self.nulls[side]);
        }
        self.end_run();
        for index in 0..PARTITIONS {
            if !self.words.all[index].is_empty() {
                self.flush_words(index);
            }
            for table in 0..self.wide.len() {
                if !self.wide[table].all[index].is_empty() {
                    self.flush_wide(table, index);
                }
            }
        }
        self.status()
    }
}
