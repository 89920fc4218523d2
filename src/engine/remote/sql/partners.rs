//! The partners of each side's rows under the whole join, with the totals of `--sum`.

use super::{Query, Select, all_of, key_name, keys_match, side_table, sums, valued_rows, weighed};
use crate::check::Side;
use crate::diagnose::{EXCERPT_COLUMNS, EXCERPT_ROWS};
use crate::engine::remote::key::KeyPart;
use crate::engine::remote::plan::Plan;
use crate::engine::remote::relation::alias;
use crate::error::Result;

fn join_test(plan: &Plan, nulls_equal: bool) -> String {
    all_of(&[keys_match(plan, nulls_equal), Vec::from_iter(plan.condition.clone())].concat())
}

/// One row for each of a side's values that has partners, with their number. `values` is the side, reduced.
fn with_partners(plan: &Plan, side: Side, values: &Select, nulls_equal: bool) -> Select {
    let mut found = Select::from(format!("jc_left AS l JOIN jc_right AS r ON {}", join_test(plan, nulls_equal)));
    for name in values.names() {
        let value = format!("{}.{name}", alias(side));
        found.add(&value, name).group_only_by(&[value]);
    }
    found.add(format!("sum({}.jc_n)", alias(side.other())), "jc_partners");
    found
}

/// Rows that have no partner are what is left of `all`, so no outer join is needed.
/// Of the side `narrowed`, only the rows are read whose first part of the key the other side has.
pub fn query(plan: &Plan, nulls_equal: bool, narrowed: Option<Side>) -> Result<Query> {
    let (mut tables, mut kinds) = (Vec::new(), Vec::new());
    for side in narrowed.map_or(Side::BOTH, |side| [side.other(), side]) {
        let mut rows = valued_rows(plan, side, true);
        if narrowed == Some(side) {
            rows.filter_by([format!(
                "{} IN (SELECT {} FROM {})",
                plan.key[0].values[side].sql,
                key_name(0),
                side_table(side.other())
            )]);
        }
        let totals = sums::Totals::new(plan, side)?;
        let by = [rows.names(), totals.groups()].concat();
        totals.add_cells(&mut rows);
        let mut values = weighed(plan, side, &rows, &by);
        totals.add_up(&mut values);
        tables.push(plan.shared(side_table(side), &values));

        let mut matched = Select::over(with_partners(plan, side, &values, nulls_equal));
        matched.group_by(&["jc_partners".to_owned()]);
        let all = Select::from(side_table(side));
        for (kind, mut select) in [(side.pick("left", "right"), matched), (side.pick("all left", "all right"), all)] {
            select.group_by(&totals.groups()).add("sum(jc_n)", "jc_n");
            totals.add_up(&mut select);
            kinds.push((kind, select));
        }
    }
    Ok(Query::new(plan.dialect, &tables, &kinds))
}

/// The columns to show of rows that overlap: those that the join uses, and then others.
pub fn shown_columns(plan: &Plan, side: Side, with_others: bool) -> Vec<usize> {
    let key = plan.key.iter().map(|part| &part.values[side]).filter(|value| with_others || !value.is_computed);
    let used = key.flat_map(|value| value.columns.clone()).chain(plan.carried[side].clone());
    let mut columns = Vec::new();
    for column in used.chain(plan.relations[side].nameable().filter(|_| with_others)) {
        columns.extend((!columns.contains(&column) && columns.len() < EXCERPT_COLUMNS).then_some(column));
    }
    columns
}

/// One value of the other side that has several partners, as `jc_one0`…, beside each of the first of those, as `jc_c0`….
pub fn overlap(plan: &Plan, side: Side) -> Query {
    let (other, nulls_equal) = (side.other(), plan.question.nulls_equal);
    let values = |side| {
        let rows = valued_rows(plan, side, true);
        weighed(plan, side, &rows, &rows.names())
    };
    let mut tables = Side::BOTH.map(|side| format!("{} AS ({})", side_table(side), values(side))).to_vec();
    let names = values(other).names();
    let mut first = Select::over(with_partners(plan, other, &values(other), nulls_equal));
    first.keep_all(&names).keep("jc_partners").filter_by(["jc_partners > 1".to_owned()]).first(
        1,
        &names.join(", "),
        plan.dialect,
    );
    tables.push(format!("jc_first AS ({first})"));

    let mut rows = valued_rows(plan, side, true);
    let columns = shown_columns(plan, side, true);
    for (place, &column) in columns.iter().enumerate() {
        rows.add(plan.quoted(side, column), format!("jc_c{place}"));
    }
    let from =
        format!("jc_first AS {} JOIN ({rows}) AS {} ON {}", alias(other), alias(side), join_test(plan, nulls_equal));
    let mut found = Select::from(from);
    for place in 0..columns.len() {
        found.add(plan.dialect.text(&format!("jc_c{place}")), format!("jc_shown{place}"));
    }
    let order = found.names().join(", ");
    for (place, column) in shown_columns(plan, other, false).into_iter().enumerate() {
        let is_it = |part: &KeyPart| !part.values[other].is_computed && part.values[other].columns == [column];
        let name = plan.key.iter().position(is_it).map_or_else(|| plan.quoted(other, column), key_name);
        found.add(format!("{}.{name}", alias(other)), format!("jc_one{place}"));
    }
    found.keep("jc_partners").first(EXCERPT_ROWS, &order, plan.dialect);
    Query::new(plan.dialect, &tables, &[("partner", found)])
}
