//! The keys where only a join tells what matches, as with two types or two collations.
//!
//! The sides' distinct values are joined by the database's own `=`. Values that have the same partners are one key.
//! Those that have none are told apart by their own column's `=`.

use super::keys::{Unit, rows_name, value_name};
use super::{Select, all_of, exact_key, key_name, keys_match, reduced, side_table, valued_rows, weighed};
use crate::check::Side;
use crate::engine::remote::dialect::fill;
use crate::engine::remote::plan::Plan;
use crate::engine::remote::relation::alias;

/// The columns that tell a side's values apart.
fn identity(plan: &Plan, side: Side) -> Vec<String> {
    valued_rows(plan, side, false).names()
}

/// Their names in `jc_pairs`: `jc_k0` becomes `jc_lk0`.
fn paired(name: &str, side: Side) -> String {
    name.replacen("jc_", &format!("jc_{}", alias(side)), 1)
}

fn values(plan: &Plan, side: Side, unit: Unit) -> Select {
    let rows = valued_rows(plan, side, unit == Unit::Values);
    match unit {
        Unit::Rows => weighed(plan, side, &rows, &identity(plan, side)),
        Unit::Values => reduced(plan, &reduced(plan, &rows, &rows.names()), &identity(plan, side)),
    }
}

/// Nulls match here, so that the keys give the counts under both their meanings.
fn pairs(plan: &Plan) -> Select {
    let mut pairs = Select::from(format!("jc_left AS l JOIN jc_right AS r ON {}", all_of(&keys_match(plan, true))));
    for side in Side::BOTH {
        for name in identity(plan, side) {
            pairs.add(format!("{}.{name}", alias(side)), paired(&name, side));
        }
        pairs.add(format!("{}.jc_n", alias(side)), rows_name(side));
    }
    pairs
}

/// All right values of one key have the same left partners, so the least of those names the key.
fn matched(plan: &Plan) -> Select {
    let any = |name: &str| fill(plan.dialect.any, name);
    let right: Vec<_> = identity(plan, Side::Right).iter().map(|name| paired(name, Side::Right)).collect();
    let mut by_right = Select::from("jc_pairs");
    by_right.group_only_by(&right).add("sum(jc_l)", "jc_l").add("max(jc_r)", "jc_r");
    let (mut names, mut shown) = (Vec::new(), Vec::new());
    for (place, part) in plan.key.iter().enumerate() {
        let [left, right] = Side::BOTH.map(|side| paired(&key_name(place), side));
        if part.is_plain {
            by_right.add(right, key_name(place));
            names.push(key_name(place));
            shown.push((key_name(place), key_name(place)));
            continue;
        }
        let exact = exact_key(plan, part, Side::Left).map_or(left.clone(), |_| format!("jc_lx{place}"));
        by_right.add(format!("min({exact})"), format!("jc_least{place}")).add(any(&left), &left).keep(&right);
        names.push(format!("jc_least{place}"));
        shown.extend([(any(&left), left), (any(&right), right)]);
    }
    let mut matched = Select::over(by_right);
    for (value, name) in shown {
        matched.add(value, name);
    }
    matched.group_only_by(&names).add("max(jc_l)", "jc_l").add("sum(jc_r)", "jc_r");
    matched
}

/// Found by grouping and not by an outer join, for which SQLite often has no index.
fn unmatched(plan: &Plan, side: Side) -> Select {
    let names = identity(plan, side);
    let (mut all, mut hit) = (Select::from(side_table(side)), Select::from("jc_pairs"));
    all.keep_all(&names).keep("jc_n").add("0", "jc_hit");
    for name in &names {
        hit.add(paired(name, side), name);
    }
    hit.add("0", "jc_n").add("1", "jc_hit");
    let mut missed = Select::over_all(&[all, hit]);
    missed.group_by(&names).add("sum(jc_n)", "jc_n").having("max(jc_hit) = 0");

    let mut keys = Select::over(missed);
    for (place, part) in plan.key.iter().enumerate() {
        for own in Side::BOTH.into_iter().filter(|&own| own == side || !part.is_plain) {
            keys.add(if own == side { key_name(place) } else { "NULL".to_owned() }, value_name(plan, place, own));
        }
    }
    keys.add(side.pick("sum(jc_n)", "0"), "jc_l").add(side.pick("0", "sum(jc_n)"), "jc_r");
    keys.group_only_by(&Vec::from_iter((0..plan.key.len()).map(key_name)));
    keys
}

/// The common tables, and the query of the keys.
pub fn keys(plan: &Plan, unit: Unit) -> (Vec<String>, String) {
    let mut tables = Side::BOTH.map(|side| plan.shared(side_table(side), values(plan, side, unit))).to_vec();
    tables.push(plan.shared("jc_pairs", pairs(plan)));
    (tables, Select::all(&[matched(plan), unmatched(plan, Side::Left), unmatched(plan, Side::Right)]))
}
