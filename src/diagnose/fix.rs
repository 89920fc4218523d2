//! The one fix that fits the cause of a side's duplicate keys.

use serde::Serialize;

use super::sample::Sample;
use super::snippet::{Remedy, Snippet};
use crate::cell::{Family, time};
use crate::check::{Dialect, Side, Sides};
use crate::plan::Plan;
use crate::source::Table;
use crate::words;

/// When a row was written. Such a column orders versions, and is no part of a key even if both sides have it.
const AUDIT_WORDS: &str = "updated update modified changed loaded load ingested extracted synced";
const VERSION_WORDS: &str = "asof valid effective since version ver revision rev snapshot";

#[derive(Clone, Debug, Serialize)]
pub struct Fix {
    pub kind: &'static str,
    pub advice: String,
    /// The whole `--on` to use, where the key was incomplete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on: Option<String>,
    pub dialect: Dialect,
    pub snippet: String,
}

/// The words of `validFrom` or `valid_from`, and each joined to the next.
fn name_words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced.push(c);
    }
    let words: Vec<_> = spaced.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase).collect();
    words.windows(2).map(<[String]>::concat).chain(words.iter().cloned()).collect()
}

fn has_word(name: &str, among: &str) -> bool {
    name_words(name).iter().any(|word| among.split(' ').any(|known| known == word))
}

pub fn names_a_version(name: &str) -> bool {
    // The current row's end date is null, so an end would not put it first.
    (has_word(name, AUDIT_WORDS) || has_word(name, VERSION_WORDS)) && !has_word(name, "to until end by")
}

pub fn holds_dates(table: &Table, sample: &Sample, column: usize) -> bool {
    let is_date = |cell: &String| time::instant(cell.as_bytes()).is_some();
    Family::of(&table.column(column).dtype) == Family::Moment
        || sample.example.iter().all(|(row, _)| row[column].as_ref().is_some_and(is_date))
}

/// A column by which each key's rows, copies aside, follow one another.
fn version_column(plan: &Plan, side: Side, sample: &Sample) -> Option<usize> {
    let table = plan.views[side].table;
    let name = |column: usize| &table.column(column).name;
    let differing = sample.differing_columns();
    let orders_rows = |column: &&usize| sample.clash(&[**column], true).is_none();
    let named = differing.iter().filter(|&&column| names_a_version(name(column))).find(orders_rows);
    // Rows with ids of their own are events, such as a customer's orders, whatever dates they carry.
    let has_own_id = || {
        differing
            .iter()
            .filter(|&&column| has_word(name(column), "id no number key"))
            .any(|column| orders_rows(&column))
    };
    let dated = || {
        differing
            .iter()
            .filter(|&&column| holds_dates(table, sample, column))
            .find(orders_rows)
            .filter(|_| !has_own_id())
    };
    named.or_else(dated).copied()
}

pub fn choose(plan: &Plan, side: Side, sample: &Sample, unique_with: Option<&[usize]>, sampled: bool) -> Fix {
    let (table, other) = (plan.views[side].table, &plan.views[side.other()].table.schema);
    let shared = |&column: &usize| {
        let name = &table.column(column).name;
        let theirs = &other.columns[other.find(name).ok().filter(|_| !has_word(name, AUDIT_WORDS))?].name;
        Some(Sides::from_fn(|own| if own == side { name.clone() } else { theirs.clone() }))
    };
    let mut on = None;
    let (kind, mut advice, remedy) = if sample.differing_columns().is_empty() {
        let caveat = if sampled { " Check again afterwards, since keys outside the sample may differ." } else { "" };
        (
            "distinct",
            format!("Drop the copies with DISTINCT, and find the step that loads them twice.{caveat}"),
            Remedy::Distinct,
        )
    } else if let Some(extra) = unique_with.and_then(|columns| columns.iter().map(shared).collect::<Option<Vec<_>>>()) {
        let labels =
            plan.views.left.key.iter().zip(&plan.views.right.key).map(|(left, right)| (&left.label, &right.label));
        let pairs = labels.chain(extra.iter().map(|names| (&names.left, &names.right)));
        let key = on.insert(
            pairs
                .map(|(left, right)| if left == right { left.clone() } else { format!("{left}={right}") })
                .collect::<Vec<_>>()
                .join(","),
        );
        let advice = format!(
            "Both sides have {}, so complete the key: --on {}",
            words::names(extra.iter().map(|names| &names[side]), 3),
            words::shell(key)
        );
        ("complete-key", advice, Remedy::JoinOn(extra))
    } else if let Some(column) = version_column(plan, side, sample) {
        let name = &table.column(column).name;
        let advice = format!(
            "The rows look like versions: keep the latest by {}. Dropping duplicates blindly is not deterministic, since it keeps whichever row comes first.",
            words::quoted(name)
        );
        ("keep-latest", advice, Remedy::KeepLatest(name.clone()))
    } else {
        let advice = format!(
            "The rows are real, different rows: aggregate the {side} side to one row for each key first, or declare the relationship with --expect."
        );
        ("aggregate", advice, Remedy::Aggregate)
    };
    if !plan.check.normalize.is_empty() {
        advice += " The snippet takes the key to be cleaned already, as --normalize does.";
    }
    let (dialect, snippet) = Snippet { plan, side }.write(&remedy);
    Fix { kind, advice, on, dialect, snippet }
}
