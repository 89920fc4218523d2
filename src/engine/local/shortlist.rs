//! The first few keys in some order, whichever order they arrive in.

use std::cmp::Ordering;

use crate::check::Sides;
use crate::key::{Code, OwnedCode};
use crate::sorting;

pub type Entry<'a> = (Code<&'a [u8]>, Sides<u64>);

/// Every call must give the same `order`, which must tell any two keys apart.
#[derive(Clone)]
pub struct Shortlist {
    length: usize,
    /// Up to twice `length` entries. Once `is_cut`, the one at `length - 1` is the worst that can still place.
    entries: Vec<(OwnedCode, Sides<u64>)>,
    is_cut: bool,
}

/// The order of codes: cheap, and the same on every run.
#[inline(always)]
pub fn by_code(one: Entry, other: Entry) -> Ordering {
    one.0.cmp(&other.0)
}

impl Shortlist {
    pub fn new(length: usize) -> Self {
        Self { length, entries: Vec::new(), is_cut: false }
    }

    #[inline(always)]
    pub fn offer(&mut self, entry: Entry, order: impl Fn(Entry, Entry) -> Ordering) {
        let worst = self.entries.get(self.length.wrapping_sub(1)).filter(|_| self.is_cut);
        if worst.map_or(self.length > 0, |(code, rows)| order(entry, (code.borrowed(), *rows)).is_lt()) {
            self.admit(entry, &order);
        }
    }

    #[cold]
    fn admit(&mut self, (code, rows): Entry, order: &dyn Fn(Entry, Entry) -> Ordering) {
        self.entries.push((code.owned(), rows));
        if self.entries.len() >= self.length.saturating_mul(2) {
            self.cut(order);
            self.is_cut = true;
        }
    }

    fn cut(&mut self, order: &dyn Fn(Entry, Entry) -> Ordering) {
        sorting::by(&mut self.entries, |one, other| order((one.0.borrowed(), one.1), (other.0.borrowed(), other.1)));
        self.entries.truncate(self.length);
    }

    /// The first entries of all the lists, in order.
    pub fn best<'a>(
        lists: impl IntoIterator<Item = &'a Self>,
        order: impl Fn(Entry, Entry) -> Ordering,
    ) -> Vec<(OwnedCode, Sides<u64>)> {
        let (mut all, mut length) = (Vec::new(), 0);
        for list in lists {
            length = list.length;
            all.extend(list.entries.iter().map(|(code, rows)| (code.borrowed(), *rows)));
        }
        sorting::by(&mut all, |&one, &other| order(one, other));
        all.into_iter().take(length).map(|(code, rows)| (code.owned(), rows)).collect()
    }
}
