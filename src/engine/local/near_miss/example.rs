//! Two spellings that show a near miss.

use super::recleaner::Recleaner;
use crate::check::{Side, Sides};
use crate::engine::local::counter::{Address, Counter, Counts};
use crate::engine::local::shortlist::{Entry, Shortlist, by_code};
use crate::error::Result;
use crate::key::{Encoder, OwnedCode, Shown};

/// Spellings that become one key, of a key that both sides have if there is one.
pub fn find(counts: &Counts, encoders: &Sides<Encoder>, budget: u64) -> Result<Vec<Shown>> {
    // Each spelling counts once: on the left if the left side has it, and otherwise on the right.
    let owner = |rows: Sides<u64>| if rows.left > 0 { Side::Left } else { Side::Right };
    let counter = Counter::new(budget);
    let feeders = counts.each_key(
        || (Recleaner::new(encoders), counter.feeder()),
        |(recleaner, feeder), code, rows| {
            if let Some((side, cleaned)) = recleaner.changed(code, rows).and_then(|mut cleaned| cleaned.next()) {
                feeder.add(cleaned, side);
            }
        },
    )?;
    feeders.into_iter().try_for_each(|(_, feeder)| feeder.finish())?;
    let spellings = counter.finish()?;
    let telling_first = |one: Entry, other: Entry| {
        let rank = |(code, spellings): Entry| {
            (code.is_null(), spellings.left + spellings.right < 2, spellings.left == 0 || spellings.right == 0)
        };
        rank(one).cmp(&rank(other)).then_with(|| by_code(one, other))
    };
    let lists = counts.each_partition(
        || Shortlist::new(1),
        |best, index, before| {
            spellings.with_partition(index, |spellings| {
                spellings.each(|code, mut spellings| {
                    let stayed = before.get(Address::of(code));
                    spellings[owner(stayed)] += u64::from(stayed.left | stayed.right != 0);
                    // A key that is cleaned down to null is worth showing alone.
                    if spellings.left + spellings.right > 1 || code.is_null() {
                        best.offer((code, spellings), telling_first);
                    }
                });
                Ok(())
            })
        },
    )?;
    let Some((target, _)) = Shortlist::best(&lists, telling_first).pop() else { return Ok(Vec::new()) };
    let lists = counts.each_key(
        || (Recleaner::new(encoders), Sides::from_fn(|_| Shortlist::new(2))),
        |(recleaner, found), code, rows| {
            if code == target.borrowed()
                || recleaner
                    .changed(code, rows)
                    .is_some_and(|mut cleaned| cleaned.any(|(_, cleaned)| cleaned == target.borrowed()))
            {
                found[owner(rows)].offer((code, rows), by_code);
            }
        },
    )?;
    let mut found = Sides::from_fn(|side| Shortlist::best(lists.iter().map(|(_, found)| &found[side]), by_code));
    found.left.truncate(if found.right.is_empty() { 2 } else { 1 });
    let show = |(code, _): &(OwnedCode, _)| encoders.left.show(code.borrowed());
    Ok(found.left.iter().chain(&found.right).take(2).map(show).collect())
}
