//! Stable sorting of short lists. Each use of the standard library's compiles a sort of its own, which slows the build.

use std::cmp::Ordering;

pub fn by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    for (one, other) in swaps(items.len(), &|one, other| order(&items[one], &items[other])) {
        items.swap(one, other);
    }
}

/// The key is computed once for each item.
pub fn by_key<T, Key: Ord>(items: &mut [T], key: impl FnMut(&T) -> Key) {
    let keys: Vec<_> = items.iter().map(key).collect();
    for (one, other) in swaps(items.len(), &|one, other| keys[one].cmp(&keys[other])) {
        items.swap(one, other);
    }
}

/// The swaps that put so many items in order.
#[inline(never)]
fn swaps(items: usize, order: &dyn Fn(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    let mut sources: Vec<_> = (0..items).collect();
    sources.sort_by(|&one, &other| order(one, other));
    let mut swaps = Vec::new();
    for start in 0..items {
        // The item that was at the start moves along its cycle, and leaves the right one behind at each place.
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start || source == place {
                break;
            }
            swaps.push((place, source));
            place = source;
        }
    }
    swaps
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_order_is_that_of_a_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut wanted: Vec<_> = (0..length).map(|place| (random.u8(..20), place)).collect();
            let (mut keyed, mut compared) = (wanted.clone(), wanted.clone());
            wanted.sort_by_key(|item| item.0);
            super::by_key(&mut keyed, |item| item.0);
            super::by(&mut compared, |one, other| one.0.cmp(&other.0));
            assert_eq!((&keyed, &compared), (&wanted, &wanted));
        }
    }
}
