//! The keys whose hashes share their first bits, with one table for each kind of code.

use bytemuck::{Pod, Zeroable};

use super::table::{Key, Slot, Table, Wide};
use super::texts::{Blocks, Texts};
use crate::check::Sides;
use crate::error::Result;
use crate::key::Code;
use crate::system::bins::{Chunk, Store};

pub const SHORT: usize = 0;
pub const UUID: usize = 1;
/// Long and null keys, counted by their 128-bit hash.
pub const HASHED: usize = 2;
const WORD: u64 = 3;

/// Four neighbouring integers share a slot, so dense keys take a quarter of the room.
#[inline(always)]
pub fn tile(value: i64) -> (Key<1>, usize) {
    (Key([(value as u64 >> 2) + 1]), (value as usize & 3) * 2)
}

#[inline(always)]
pub fn wide_key(bits: u128) -> Key<2> {
    Key([bits as u64, (bits >> 64) as u64])
}

/// Where a key's counts are: its table, and its bits there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Address {
    table: u64,
    bits: [u64; 2],
}

impl Address {
    #[inline]
    pub fn of(code: Code<&[u8]>) -> Self {
        let (table, bits) = match code {
            Code::Word(value) => (WORD, u128::from(value as u64)),
            Code::Short(bits) => (SHORT as u64, bits),
            Code::Uuid(bits) => (UUID as u64, bits),
            Code::Long(_) | Code::Null(_) => (HASHED as u64, code.fingerprint()),
        };
        Self { table, bits: wide_key(bits).0 }
    }

    #[inline]
    pub fn partition(self) -> usize {
        if self.table == WORD { tile(self.bits[0] as i64).0.partition() } else { Key(self.bits).partition() }
    }
}

#[derive(Default)]
pub struct Partition {
    pub words: Table<1>,
    pub wide: [Table<2>; 3],
    /// Each hashed key once, for showing it. Counting never reads these.
    texts: Blocks,
    /// The bytes of the longest hashed key, spilled or not.
    pub longest_key: usize,
    spilled_texts: Vec<Chunk>,
    pub is_spilled: bool,
}

#[inline(always)]
fn sides(counts: Wide, first: usize) -> Sides<u64> {
    Sides { left: counts[first], right: counts[first + 1] }
}

impl Partition {
    pub fn bytes(&self) -> usize {
        self.words.bytes_with(0) + self.wide.iter().map(|table| table.bytes_with(0)).sum::<usize>() + self.texts.bytes()
    }

    /// `texts` has the bytes of each addition, in order.
    pub fn add_hashed(&mut self, additions: &[Slot<2>], texts: &Texts) {
        let mut texts = texts.iter();
        let mut next = 0;
        self.wide[HASHED].add(additions, |new| {
            if let Some(code) = texts.nth(new - next) {
                self.longest_key = self.longest_key.max(Texts::bytes_for(code));
                self.texts.push(code);
            }
            next = new + 1;
        });
    }

    #[inline]
    pub fn get(&self, address: Address) -> Sides<u64> {
        match self.wide.get(address.table as usize) {
            Some(table) => sides(table.get(Key(address.bits)), 0),
            None => {
                let (key, first) = tile(address.bits[0] as i64);
                sides(self.words.get(key), first)
            }
        }
    }

    #[inline]
    pub fn prefetch(&self, address: Address) {
        match self.wide.get(address.table as usize) {
            Some(table) => table.prefetch(Key(address.bits)),
            None => self.words.prefetch(tile(address.bits[0] as i64).0),
        }
    }

    /// Visits each key with its rows on each side, in no set order.
    #[inline]
    pub fn each(&self, mut visit: impl FnMut(Code<&[u8]>, Sides<u64>)) {
        const AHEAD: usize = 16;
        self.each_unhashed(&mut visit);
        let (table, mut texts) = (&self.wide[HASHED], self.texts.iter());
        let mut next = || {
            let code = texts.next()?;
            let key = wide_key(code.fingerprint());
            table.prefetch(key);
            Some((code, key))
        };
        let mut waiting: [_; AHEAD] = std::array::from_fn(|_| next());
        for place in (0..AHEAD).cycle() {
            let Some((code, key)) = std::mem::replace(&mut waiting[place], next()) else { break };
            visit(code, sides(table.get(key), 0));
        }
    }

    /// As [`each`](Self::each), and much faster for long keys, whose rows must be looked up.
    pub fn each_code(&self, mut visit: impl FnMut(Code<&[u8]>)) {
        self.each_unhashed(&mut |code, _| visit(code));
        self.texts.iter().for_each(visit);
    }

    #[inline(always)]
    fn each_unhashed(&self, visit: &mut impl FnMut(Code<&[u8]>, Sides<u64>)) {
        self.words.each(|Key([tile]), counts| {
            for neighbour in 0..4 {
                let rows = sides(counts, neighbour * 2);
                if rows.left | rows.right != 0 {
                    visit(Code::Word(((tile - 1) << 2 | neighbour as u64) as i64), rows);
                }
            }
        });
        let bits = |Key([low, high]): Key<2>| u128::from(high) << 64 | u128::from(low);
        self.wide[SHORT].each(|key, counts| visit(Code::Short(bits(key)), sides(counts, 0)));
        self.wide[UUID].each(|key, counts| visit(Code::Uuid(bits(key)), sides(counts, 0)));
    }

    pub fn spill(&mut self, store: &Store) -> Result<()> {
        self.is_spilled = true;
        self.words.spill(store)?;
        self.wide.iter_mut().try_for_each(|table| table.spill(store))?;
        for run in std::mem::take(&mut self.texts).into_runs() {
            self.spilled_texts.push(store.write(&run)?);
        }
        Ok(())
    }

    pub fn release(&mut self) {
        self.words.release();
        self.wide.iter_mut().for_each(Table::release);
    }

    /// All that a wholly spilled partition holds, in memory. `check` sees its size as it grows.
    pub fn load(&self, store: &Store, check: impl Fn(usize) -> Result<()>) -> Result<Self> {
        let mut loaded = Self::default();
        let mut texts = Texts::default();
        for &chunk in &self.spilled_texts {
            store.read(chunk, &mut texts.0)?;
            let keys: Vec<_> = texts.iter().map(|code| Slot { key: wide_key(code.fingerprint()), counts: 0 }).collect();
            loaded.add_hashed(&keys, &texts);
            check(loaded.bytes())?;
        }
        let others = loaded.bytes();
        loaded.words.absorb(&self.words, store, |bytes| check(others + bytes))?;
        for (table, spilled) in self.wide.iter().enumerate() {
            let others = loaded.bytes() - loaded.wide[table].bytes_with(0);
            loaded.wide[table].absorb(spilled, store, |bytes| check(others + bytes))?;
        }
        Ok(loaded)
    }
}
