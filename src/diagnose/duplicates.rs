//! Why a side's keys repeat.

use std::cmp::Reverse;

use serde::Serialize;

use super::fix::{self, Fix};
use super::sample::Sample;
use super::{Excerpt, completion};
use crate::census::counter::Address;
use crate::census::local::Counted;
use crate::census::shortlist::{Entry, Shortlist, by_code};
use crate::check::Side;
use crate::error::Result;
use crate::key::{OwnedCode, Shown};
use crate::plan::Plan;
use crate::words;

/// All duplicate rows are compared if they have no more cells than half the join has rows, within these bounds.
/// That keeps the second pass in proportion to the first.
const EXACT_CELLS: std::ops::RangeInclusive<u64> = 2_000_000..=8_000_000;
const SAMPLED_KEYS: usize = 1000;
const SAMPLED_ROWS_PER_KEY: u64 = 50;
/// Each try at verifying `unique_with` is a pass over the side.
const TRIES: u64 = 3;

#[derive(Clone, Debug, Serialize)]
pub struct Duplicates {
    pub identical_keys: u64,
    pub conflicting_keys: u64,
    pub differing_columns: Vec<String>,
    pub unique_with: Option<Vec<String>>,
    pub keys_across_files: u64,
    /// The figures above, all but `unique_with`, are of a sample of the duplicate keys.
    pub sampled: bool,
    pub cause: String,
    pub example: Option<Example>,
    pub fix: Fix,
}

#[derive(Clone, Debug, Serialize)]
pub struct Example {
    pub key: Shown,
    #[serde(flatten)]
    pub excerpt: Excerpt,
    /// The file of each row, if they are not all in one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<String>,
}

pub fn explain(plan: &Plan, counted: &Counted, side: Side) -> Result<Duplicates> {
    let (view, table) = (&plan.views[side], plan.views[side].table);
    let figures = counted.census.sides[side].figures.unwrap_or_default();
    let width = table.schema.columns.len() as u64;
    let all_rows: u64 = Side::BOTH.iter().map(|&side| counted.census.sides[side].partners.rows()).sum();
    let affordable =
        (all_rows / 2).clamp(*EXACT_CELLS.start(), *EXACT_CELLS.end()).min((plan.memory_limit / 64).max(200_000));
    // A key's bookkeeping weighs about as much as eight cells.
    let sampled = figures.duplicate_rows.saturating_mul(width) + figures.duplicate_keys * 8 > affordable;
    let mut keys = choose_keys(plan, counted, side, sampled.then_some(affordable / 2 / width))?;

    let mut sample = Sample::read(view, &keys)?;
    let mut unique_with = complete(plan, side, &sample, sampled);
    for tried in 1..=TRIES {
        let Some(columns) = unique_with.as_ref().filter(|_| sampled) else { break };
        let misses = completion::counterexamples(plan, side, columns, tried)?;
        if misses.is_empty() {
            break;
        }
        unique_with = None;
        if tried < TRIES {
            add_keys(&mut keys, misses, counted, side, affordable / 2 / width)?;
            sample = Sample::read(view, &keys)?;
            unique_with = complete(plan, side, &sample, sampled);
        }
    }

    let differing = sample.differing_columns();
    let names = |columns: &[usize]| columns.iter().map(|&column| table.column(column).name.clone()).collect::<Vec<_>>();
    let identical_keys = sample.groups.iter().filter(|group| sample.is_identical(group)).count() as u64;
    let (rows, parts): (Vec<_>, Vec<_>) = sample.example.iter().cloned().unzip();
    let key_columns = view.key.iter().flat_map(|part| part.term.operands()).map(|operand| operand.column);
    let example = Example {
        key: view.encoder.show(keys[0].0.borrowed()),
        excerpt: Excerpt::new(table, &rows, key_columns.chain(unique_with.iter().flatten().chain(&differing).copied())),
        files: if parts.first() == parts.last() {
            Vec::new()
        } else {
            parts.iter().map(|&part| table.part_name(part).to_owned()).collect()
        },
    };
    let mut duplicates = Duplicates {
        identical_keys,
        conflicting_keys: sample.groups.len() as u64 - identical_keys,
        differing_columns: names(&differing),
        unique_with: unique_with.as_deref().map(names),
        keys_across_files: sample.groups.iter().filter(|group| group.spans_files).count() as u64,
        sampled,
        cause: String::new(),
        example: Some(example),
        fix: fix::choose(plan, side, &sample, unique_with.as_deref(), sampled),
    };
    duplicates.cause = duplicates.describe(side, figures.duplicate_keys);
    if table.schema.unreadable().next().is_some() {
        duplicates.cause += &format!(" Not compared, for its type: {}.", words::names(table.schema.unreadable(), 3));
    }
    Ok(duplicates)
}

/// The keys to look at, the most harmful first, with the rows to read of each. `most_rows` makes it a sample.
fn choose_keys(plan: &Plan, counted: &Counted, side: Side, most_rows: Option<u64>) -> Result<Vec<(OwnedCode, u64)>> {
    let most_harmful = |one: Entry, other: Entry| {
        let harm = |(_, rows): Entry| Reverse((u128::from(rows.left) * u128::from(rows.right), rows[side]));
        harm(one).cmp(&harm(other)).then_with(|| by_code(one, other))
    };
    let start = || (Shortlist::new(1), Shortlist::new(if most_rows.is_some() { SAMPLED_KEYS } else { usize::MAX }));
    let lists = counted.counts.each_key(
        start,
        #[inline(always)]
        |(worst, first), code, rows| {
            if rows[side] > 1 && (plan.check.nulls_equal || !code.is_null()) {
                worst.offer((code, rows), most_harmful);
                first.offer((code, rows), by_code);
            }
        },
    )?;
    let worst = Shortlist::best(lists.iter().map(|(worst, _)| worst), most_harmful);
    let mut first = Shortlist::best(lists.iter().map(|(_, first)| first), by_code);
    first.retain(|entry| !worst.contains(entry));
    let mut keys: Vec<_> = worst.into_iter().chain(first).map(|(code, rows)| (code, rows[side])).collect();
    if let Some(mut room) = most_rows.map(|rows| rows.max(SAMPLED_ROWS_PER_KEY)) {
        keys.iter_mut().for_each(|(_, rows)| *rows = SAMPLED_ROWS_PER_KEY.min(*rows));
        keys.retain(|(_, rows)| room.checked_sub(*rows).map(|left| room = left).is_some());
    }
    Ok(keys)
}

/// Adds keys with as many of their rows as `room` allows, since any two of them may be the ones that clash.
fn add_keys(
    keys: &mut Vec<(OwnedCode, u64)>,
    more: Vec<OwnedCode>,
    counted: &Counted,
    side: Side,
    mut room: u64,
) -> Result<()> {
    for code in more {
        let address = Address::of(code.borrowed());
        let rows =
            counted.counts.with_partition(address.partition(), |partition| Ok(partition.get(address)[side]))?.min(room);
        room -= rows;
        match keys.iter_mut().find(|(known, _)| *known == code) {
            Some((_, known_rows)) => *known_rows = rows.max(*known_rows),
            None => keys.extend((rows > 1).then_some((code, rows))),
        }
    }
    Ok(())
}

fn complete(plan: &Plan, side: Side, sample: &Sample, sampled: bool) -> Option<Vec<usize>> {
    let view = &plan.views[side];
    let is_shared = |column: usize| plan.views[side.other()].table.schema.has(&view.table.column(column).name);
    let mut candidates = sample.differing_columns();
    candidates.retain(|&column| !view.is_key(column));
    // In a sample, a column with many values tells rows apart by luck. One with few does so by design.
    let luck = |column| if sampled { sample.distinct_cells(column) } else { 0 };
    candidates.sort_by_cached_key(|&column| {
        (
            !is_shared(column),
            !fix::names_a_version(&view.table.column(column).name),
            luck(column),
            !fix::holds_dates(view.table, sample, column),
        )
    });
    let mut columns = completion::search(sample, &candidates, candidates.partition_point(|&column| is_shared(column)))?;
    columns.sort_unstable();
    Some(columns)
}

impl Duplicates {
    fn describe(&self, side: Side, duplicate_keys: u64) -> String {
        let seen = self.identical_keys + self.conflicting_keys;
        let keys = if self.sampled {
            format!(
                "In a sample of {} of the {side} side's {}",
                words::number(seen),
                words::count(duplicate_keys, "duplicate key")
            )
        } else {
            format!("In the {side} side's {}", words::count(seen, "duplicate key"))
        };
        let differ = format!("differ in {}", words::names(&self.differing_columns, 4));
        let mut cause = match (self.identical_keys, self.conflicting_keys) {
            (_, 0) => format!("{keys}, the rows are exact copies."),
            (0, _) => format!("{keys}, the rows {differ}."),
            (copies, others) => format!(
                "{keys}, the rows of {} are exact copies and those of {} {differ}.",
                words::number(copies),
                words::number(others)
            ),
        };
        if self.keys_across_files > 0 {
            cause +=
                &format!(" The rows of {} come from different files.", words::count(self.keys_across_files, "key"));
        }
        if let Some(columns) = &self.unique_with {
            cause += &format!(
                " With {} the key is unique{}.",
                words::names(columns, 3),
                if self.sampled { " on every row" } else { "" }
            );
        }
        cause
    }
}
