//! A thread's own counts of the first short keys that it meets. Where keys are few,
//! that spares them the way through the queues and the shared tables.

use crate::check::{Side, Sides};
use crate::key::scatter;

const SLOTS: usize = 1 << 14;
/// It is made after so many keys, so that a small table does not pay for it.
const IDLE_KEYS: u64 = 1 << 14;
/// It is given up if it takes less than three in four of so many keys.
const TRIAL_KEYS: u64 = 1 << 16;

#[derive(Default)]
pub struct Front {
    /// A key keeps its slot for good. No short key has all bits zero.
    slots: Vec<(u128, Sides<u64>)>,
    is_open: bool,
    asked: u64,
    /// Since the last judgement.
    refused: u64,
}

impl Front {
    /// Counts a row of the key, unless another has its slot. Says whether it did.
    #[inline(always)]
    pub fn takes(&mut self, bits: u128, side: Side) -> bool {
        self.asked += 1;
        if self.asked.is_multiple_of(IDLE_KEYS) {
            self.judge();
        }
        if !self.is_open {
            return false;
        }
        let (key, rows) = &mut self.slots[scatter(bits) as usize % SLOTS];
        if *key != bits && *key != 0 {
            self.refused += 1;
            return false;
        }
        *key = bits;
        rows[side] += 1;
        true
    }

    #[cold]
    fn judge(&mut self) {
        if self.slots.is_empty() {
            (self.slots, self.is_open) = (vec![Default::default(); SLOTS], true);
        } else if self.asked.is_multiple_of(TRIAL_KEYS) {
            self.is_open &= std::mem::take(&mut self.refused) < TRIAL_KEYS / 4;
        }
    }

    pub fn into_counts(self) -> impl Iterator<Item = (u128, Sides<u64>)> {
        self.slots.into_iter().filter(|(key, _)| *key != 0)
    }
}
