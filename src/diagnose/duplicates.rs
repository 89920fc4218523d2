//! Why a side's keys repeat.

use serde::Serialize;

use super::evidence::{Evidence, Join};
use super::fix::{self, Fix, names};
use super::sample::Sample;
use super::{Excerpt, completion};
use crate::cell::{Family, time};
use crate::check::Side;
use crate::error::Result;
use crate::key::Shown;
use crate::sorting;
use crate::words;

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

pub fn explain(join: &Join, evidence: &mut dyn Evidence) -> Result<Duplicates> {
    let (side, schema) = (join.side, join.schemas[join.side]);
    let mut sample = evidence.sample()?;
    let mut unique_with = complete(join, &sample);
    for tried in 1..=TRIES {
        let Some(columns) = unique_with.as_ref().filter(|_| sample.is_partial) else { break };
        if evidence.is_unique_with(columns)? {
            break;
        }
        unique_with = None;
        if tried < TRIES {
            sample = evidence.sample()?;
            unique_with = complete(join, &sample);
        }
    }

    let differing = sample.differing_columns();
    let names = |columns: &[usize]| columns.iter().map(|&column| join.name(column).clone()).collect::<Vec<_>>();
    let identical_keys = sample.groups.iter().filter(|group| sample.is_identical(group)).count() as u64;
    let (rows, files): (Vec<_>, Vec<_>) = sample.example.iter().cloned().unzip();
    let key_columns = join.keys[side].iter().flat_map(|part| &part.columns);
    let example = Example {
        key: sample.first_key.clone(),
        excerpt: Excerpt::new(
            schema,
            &rows,
            key_columns.chain(unique_with.iter().flatten()).chain(&differing).copied(),
        ),
        files: if files.first() == files.last() { Vec::new() } else { files },
    };
    let mut duplicates = Duplicates {
        identical_keys,
        conflicting_keys: sample.groups.len() as u64 - identical_keys,
        differing_columns: names(&differing),
        unique_with: unique_with.as_deref().map(names),
        keys_across_files: sample.groups.iter().filter(|group| group.spans_files).count() as u64,
        sampled: sample.is_partial,
        cause: String::new(),
        example: Some(example),
        fix: fix::choose(join, evidence, &sample, unique_with.as_deref())?,
    };
    duplicates.cause = duplicates.describe(side, join.census.sides[side].figures.unwrap_or_default().duplicate_keys);
    if schema.unreadable().next().is_some() {
        duplicates.cause += &format!(" Not compared, for its type: {}.", words::names(schema.unreadable(), 3));
    }
    Ok(duplicates)
}

fn complete(join: &Join, sample: &Sample) -> Option<Vec<usize>> {
    let is_shared = |column: usize| join.schemas[join.side.other()].has(join.name(column));
    let mut candidates = sample.differing_columns();
    candidates.retain(|&column| !join.is_key(join.side, column));
    // In a sample, a column with many values tells rows apart by luck. One with few does so by design.
    // Where a thin sample cannot show design, the column with the most values is the likeliest to hold on every row.
    let luck = |column| match sample.is_partial.then(|| sample.distinct_cells(column)) {
        Some(values) if sample.is_thin && values * 5 > sample.groups.len() => usize::MAX - values,
        values => values.unwrap_or(0),
    };
    sorting::by_key(&mut candidates, |&column| {
        let is_version = names::version(join.name(column)).is_some();
        (!is_shared(column), !is_version, luck(column), !holds_dates(join, sample, column))
    });
    let mut columns = completion::search(sample, &candidates, candidates.partition_point(|&column| is_shared(column)))?;
    columns.sort_unstable();
    Some(columns)
}

fn holds_dates(join: &Join, sample: &Sample, column: usize) -> bool {
    let is_date = |cell: &String| time::instant(cell.as_bytes()).is_some();
    Family::of(&join.schemas[join.side].columns[column].dtype) == Family::Moment
        || sample.example.iter().all(|(row, _)| row[column].as_ref().is_some_and(is_date))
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
