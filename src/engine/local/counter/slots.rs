//! A table's slots, in segments of one size.
//!
//! A table grows by adding segments, and frees nothing. All tables grow at about the same time, so single blocks that
//! they freed would be too small for any of them, and a third of the memory would lie idle.

use std::ops::{Index, IndexMut};

use super::table::{Key, Slot};

pub const SEGMENT: usize = 256;

#[derive(Default)]
pub struct Slots<const WORDS: usize>(Vec<Box<[Slot<WORDS>; SEGMENT]>>);

impl<const WORDS: usize> Slots<WORDS> {
    /// Adds empty slots up to `capacity`, which is a multiple of [`SEGMENT`].
    pub fn grow(&mut self, capacity: usize) {
        self.0.resize_with(capacity / SEGMENT, || Box::new([Slot::EMPTY; SEGMENT]));
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.len() * SEGMENT
    }

    pub fn segments(&self) -> impl Iterator<Item = &[Slot<WORDS>; SEGMENT]> {
        self.0.iter().map(|segment| &**segment)
    }

    /// Empties the slots, and returns the `taken` ones in order.
    pub fn drain(&mut self, taken: usize) -> Vec<Slot<WORDS>> {
        let (mut drained, mut next) = (vec![Slot::EMPTY; taken + 1], 0);
        for segment in &mut self.0 {
            // No branch, since it would be a coin toss.
            for slot in segment.iter() {
                drained[next] = *slot;
                next += usize::from(slot.key != Key::EMPTY);
            }
            segment.fill(Slot::EMPTY);
        }
        drained.truncate(taken);
        drained
    }
}

impl<const WORDS: usize> Index<usize> for Slots<WORDS> {
    type Output = Slot<WORDS>;

    #[inline(always)]
    fn index(&self, place: usize) -> &Slot<WORDS> {
        &self.0[place / SEGMENT][place % SEGMENT]
    }
}

impl<const WORDS: usize> IndexMut<usize> for Slots<WORDS> {
    #[inline(always)]
    fn index_mut(&mut self, place: usize) -> &mut Slot<WORDS> {
        &mut self.0[place / SEGMENT][place % SEGMENT]
    }
}
