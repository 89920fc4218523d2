//! An open-addressing table of small counters that cannot overflow.
//!
//! A slot packs several counts into one word. When any of them reaches its top bit, all move to a
//! side map of full-width counts, so the common case stays small.

use hashbrown::HashMap;

use super::slots::{self, Slots};
use crate::error::Result;
use crate::system::bins::{Chunk, Store};
use crate::system::raw::simd::prefetch;

const PREFETCH_DISTANCE: usize = 16;
pub const PARTITION_BITS: u32 = 8;

/// A key of `WORDS` words, which is never all zeros, and its packed counts.
#[derive(Clone, Copy)]
pub struct Slot<const WORDS: usize> {
    pub key: Key<WORDS>,
    pub counts: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key<const WORDS: usize>(pub [u64; WORDS]);

impl<const WORDS: usize> Slot<WORDS> {
    pub const EMPTY: Self = Self { key: Key::EMPTY, counts: 0 };
}

/// A slot's counts at full width.
pub type Wide = [u64; 8];

#[inline(always)]
fn folded_multiply(one: u64, other: u64) -> u64 {
    let product = u128::from(one) * u128::from(other);
    product as u64 ^ (product >> 64) as u64
}

impl<const WORDS: usize> Key<WORDS> {
    /// One-word keys have eight 8-bit counts; two-word keys have two of 32 bits.
    pub const COUNT_BITS: usize = if WORDS == 1 { 8 } else { 32 };
    pub const TOP_BITS: u64 = if WORDS == 1 { 0x8080_8080_8080_8080 } else { 0x8000_0000_8000_0000 };
    pub const EMPTY: Self = Self([0; WORDS]);

    /// Two rounds, so that regular keys such as multiples of 2^32 spread as well as random ones.
    #[inline(always)]
    fn hash(self) -> u64 {
        let first = folded_multiply(self.0[0] ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15);
        folded_multiply(if WORDS == 1 { first } else { first ^ self.0[WORDS - 1] }, 0xd6e8_feb8_6659_fd93)
    }

    #[inline(always)]
    pub fn partition(self) -> usize {
        (self.hash() >> (64 - PARTITION_BITS)) as usize
    }

    #[inline(always)]
    fn home(self, capacity: usize) -> usize {
        ((u128::from(self.hash() << PARTITION_BITS) * capacity as u128) >> 64) as usize
    }

    #[inline(always)]
    fn unpack(counts: u64) -> Wide {
        let count = |index: usize| {
            counts.checked_shr((index * Self::COUNT_BITS) as u32).unwrap_or(0) & ((1 << Self::COUNT_BITS) - 1)
        };
        std::array::from_fn(count)
    }
}

#[derive(Default)]
pub struct Table<const WORDS: usize> {
    slots: Slots<WORDS>,
    len: usize,
    carried: HashMap<Key<WORDS>, Wide>,
    /// The slots and the carried counts of each time it was spilled.
    spilled: Vec<[Chunk; 2]>,
}

impl<const WORDS: usize> Table<WORDS> {
    fn capacity_for(&self, more: usize) -> usize {
        let needed = self.len + more;
        if needed * 4 <= self.slots.len() * 3 {
            self.slots.len()
        } else {
            (self.slots.len() * 2).max(needed * 3 / 2).next_multiple_of(slots::SEGMENT)
        }
    }

    /// The memory that it would hold with room for `more` keys.
    pub fn bytes_with(&self, more: usize) -> usize {
        self.capacity_for(more) * size_of::<Slot<WORDS>>() + self.carried.len() * 2 * size_of::<(Key<WORDS>, Wide)>()
    }

    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub fn reserve(&mut self, more: usize) {
        let capacity = self.capacity_for(more);
        if capacity > self.slots.len() {
            let taken = self.slots.drain(self.len);
            self.slots.grow(capacity);
            // Homes rise with the hash, so the table is filled from start to end.
            for slot in taken {
                let place = self.place(slot.key, slot.key.home(capacity));
                self.slots[place] = slot;
            }
        }
    }

    /// Where the key is, or the empty slot where it would go.
    #[inline(always)]
    fn place(&self, key: Key<WORDS>, mut place: usize) -> usize {
        loop {
            let found = self.slots[place].key;
            if found == key || found == Key::EMPTY {
                return place;
            }
            place = if place + 1 == self.slots.len() { 0 } else { place + 1 };
        }
    }

    /// A probe often runs into the next cache line, so that is asked for too.
    #[inline(always)]
    fn prefetch_from(&self, home: usize) {
        prefetch(&self.slots[home]);
        prefetch(&self.slots[(home + 3).min(self.slots.len() - 1)]);
    }

    /// Adds packed counts, whose top bits are clear, and calls `on_new` with the index of each new key.
    pub fn add(&mut self, additions: &[Slot<WORDS>], mut on_new: impl FnMut(usize)) {
        self.reserve(additions.len());
        let capacity = self.slots.len();
        let mut homes = [0; PREFETCH_DISTANCE];
        for (home, addition) in homes.iter_mut().zip(additions) {
            *home = addition.key.home(capacity);
            self.prefetch_from(*home);
        }
        for (index, addition) in additions.iter().enumerate() {
            let home = homes[index % PREFETCH_DISTANCE];
            if let Some(ahead) = additions.get(index + PREFETCH_DISTANCE) {
                let ahead = ahead.key.home(capacity);
                homes[index % PREFETCH_DISTANCE] = ahead;
                self.prefetch_from(ahead);
            }
            let place = self.place(addition.key, home);
            let slot = &mut self.slots[place];
            if slot.key == Key::EMPTY {
                self.len += 1;
                on_new(index);
            }
            *slot = Slot { key: addition.key, counts: slot.counts + addition.counts };
            if slot.counts & Key::<WORDS>::TOP_BITS != 0 {
                let full = Key::<WORDS>::unpack(slot.counts);
                slot.counts = 0;
                self.carry(addition.key, full);
            }
        }
    }

    /// Adds counts of any size. The key must also get a slot, through [`add`](Self::add).
    #[cold]
    pub fn carry(&mut self, key: Key<WORDS>, counts: Wide) {
        self.carried.entry(key).or_default().iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }

    #[inline(always)]
    fn full_counts(&self, slot: Slot<WORDS>) -> Wide {
        let mut counts = Key::<WORDS>::unpack(slot.counts);
        if let Some(carried) = (!self.carried.is_empty()).then(|| self.carried.get(&slot.key)).flatten() {
            counts.iter_mut().zip(carried).for_each(|(total, count)| *total += count);
        }
        counts
    }

    #[inline(always)]
    pub fn get(&self, key: Key<WORDS>) -> Wide {
        if self.slots.len() == 0 {
            Wide::default()
        } else {
            self.full_counts(self.slots[self.place(key, key.home(self.slots.len()))])
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key<WORDS>) {
        if self.slots.len() > 0 {
            self.prefetch_from(key.home(self.slots.len()));
        }
    }

    #[inline]
    pub fn each(&self, mut visit: impl FnMut(Key<WORDS>, Wide)) {
        // A mask for each 64 slots spares a branch, which would be a coin toss, for each one.
        for slots in self.slots.segments().flat_map(|segment| segment.chunks(64)) {
            let mut taken =
                slots.iter().enumerate().fold(0_u64, |mask, (at, slot)| mask | u64::from(slot.key != Key::EMPTY) << at);
            while taken != 0 {
                let slot = slots[taken.trailing_zeros() as usize];
                visit(slot.key, self.full_counts(slot));
                taken &= taken - 1;
            }
        }
    }

    /// Moves the counts to disk. The table keeps its size, to be filled again.
    pub fn spill(&mut self, store: &Store) -> Result<()> {
        if self.len == 0 && self.carried.is_empty() {
            return Ok(());
        }
        let mut packed = Vec::with_capacity(self.len * (WORDS + 1));
        for slot in self.slots.drain(self.len) {
            packed.extend(slot.key.0);
            packed.push(slot.counts);
        }
        let carried: Vec<u64> = std::mem::take(&mut self.carried)
            .into_iter()
            .flat_map(|(key, counts)| key.0.into_iter().chain(counts))
            .collect();
        self.spilled.push([store.write(bytemuck::cast_slice(&packed))?, store.write(bytemuck::cast_slice(&carried))?]);
        self.len = 0;
        Ok(())
    }

    /// Gives back the memory of a table that has just been spilled.
    pub fn release(&mut self) {
        self.slots = Slots::default();
    }

    /// Adds all that `other` has spilled. `check` sees the size before each step.
    pub fn absorb(&mut self, other: &Self, store: &Store, check: impl Fn(usize) -> Result<()>) -> Result<()> {
        let (mut slots, mut words) = (Vec::new(), Vec::<u64>::new());
        for &[packed, carried] in &other.spilled {
            store.read(packed, &mut words)?;
            slots.clear();
            slots.extend(
                words
                    .chunks_exact(WORDS + 1)
                    .map(|entry| Slot { key: Key(std::array::from_fn(|word| entry[word])), counts: entry[WORDS] }),
            );
            check(self.bytes_with(slots.len()))?;
            self.add(&slots, |_| ());
            store.read(carried, &mut words)?;
            for entry in words.chunks_exact(WORDS + 8) {
                self.carry(
                    Key(std::array::from_fn(|word| entry[word])),
                    std::array::from_fn(|count| entry[WORDS + count]),
                );
            }
        }
        Ok(())
    }
}
