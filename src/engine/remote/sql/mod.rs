//! The one writer of census SQL.
//!
//! Each side is reduced to its distinct values with their counts before the two meet, so a hot key is one row.

pub mod keys;
pub mod loose;
pub mod partners;
pub mod rows;
mod select;
pub mod sums;

pub use self::select::{Query, Select};
use super::key::KeyPart;
use super::plan::Plan;
use crate::check::{Side, Sides};

/// The column of a weighted relation that says how many rows each of its own stands for.
pub const WEIGHT: &str = "jc_w";

/// The name of a part of the key.
pub fn key_name(part: usize) -> String {
    format!("jc_k{part}")
}

fn side_table(side: Side) -> &'static str {
    side.pick("jc_left", "jc_right")
}

/// A side's rows that pass its filter, with their key.
fn keyed_rows(plan: &Plan, side: Side) -> Select {
    let mut rows = Select::from(plan.relations[side].as_side(side));
    for (place, part) in plan.key.iter().enumerate() {
        rows.add(&part.values[side].sql, key_name(place));
    }
    rows.filter_by(plan.filters[side].iter().cloned());
    rows
}

/// What tells a side's values of a part apart, where their own `=` may take for one what the join's does not.
fn exact_key(plan: &Plan, part: &KeyPart, side: Side) -> Option<String> {
    let value = &part.values[side];
    plan.dialect.exact(&value.sql, &value.described.column.dtype).filter(|_| !part.is_plain)
}

/// The same rows with the columns that the condition uses. Rows that agree in all of these have the same partners.
fn valued_rows(plan: &Plan, side: Side, with_condition: bool) -> Select {
    let mut rows = keyed_rows(plan, side);
    for (place, part) in plan.key.iter().enumerate() {
        if let Some(exact) = exact_key(plan, part, side) {
            rows.add(exact, format!("jc_x{place}"));
        }
    }
    for &column in plan.carried[side].iter().filter(|_| with_condition) {
        let name = plan.quoted(side, column);
        rows.keep(&name);
        if let Some(exact) = plan.dialect.exact(&name, &plan.described(side, column).column.dtype) {
            rows.add(exact, format!("jc_cx{column}"));
        }
    }
    rows
}

/// One row for each distinct value of these columns, with its number of rows as `jc_n`.
fn reduced(plan: &Plan, rows: &Select, by: &[String]) -> Select {
    let mut reduced = Select::over(rows);
    reduced.group_by(by);
    reduced.add(plan.count("*"), "jc_n");
    reduced
}

/// The same for rows that come straight from a side, which may have weights.
fn weighed(plan: &Plan, side: Side, rows: &Select, by: &[String]) -> Select {
    if !plan.relations[side].is_weighted {
        return reduced(plan, rows, by);
    }
    let mut reduced = Select::over(rows.clone().keep(WEIGHT));
    reduced.group_by(by).add(format!("coalesce(sum({WEIGHT}), 0)"), "jc_n");
    reduced
}

/// The test that two values of a part of the key match.
fn matches(plan: &Plan, part: &KeyPart, values: Sides<&str>, nulls_equal: bool) -> String {
    let (one, other) = (values[part.first], values[part.first.other()]);
    if !nulls_equal {
        return format!("{one} = {other}");
    }
    plan.dialect.same((one, other), [&part.values.left.described, &part.values.right.described])
}

/// The tests that the keys of `l` and `r` match.
fn keys_match(plan: &Plan, nulls_equal: bool) -> Vec<String> {
    let test = |(place, part)| {
        let [left, right] = ["l", "r"].map(|alias| format!("{alias}.{}", key_name(place)));
        matches(plan, part, Sides { left: &left, right: &right }, nulls_equal)
    };
    plan.key.iter().enumerate().map(test).collect()
}

fn all_of(tests: &[String]) -> String {
    if tests.is_empty() { "1 = 1".to_owned() } else { tests.join(" AND ") }
}

/// A test as 1 or 0, since some databases have no truth values.
fn flag(test: &str) -> String {
    format!("CASE WHEN {test} THEN 1 ELSE 0 END")
}

impl Plan<'_> {
    fn count(&self, value: &str) -> String {
        super::dialect::fill(self.dialect.count, value)
    }

    /// A common table that is read more than once.
    fn shared(&self, name: &str, query: impl std::fmt::Display) -> String {
        format!("{name} AS {}({query})", self.dialect.materialized)
    }
}
