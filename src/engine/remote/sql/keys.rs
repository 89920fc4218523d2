//! The census by key. The table `jc_keys` has a row for each key, with its rows on each side as `jc_l` and `jc_r`.

use polars::prelude::DataType;

use super::{Query, Select, WEIGHT, flag, key_name, keyed_rows, loose, reduced, side_table, valued_rows};
use crate::cell::Family;
use crate::census::HEAVY_ROWS;
use crate::check::{Side, Sides};
use crate::engine::remote::plan::Plan;
use crate::engine::remote::spark_files::UNCONVERTED;
use crate::key::traits;

const EXAMPLES: usize = 3;
const PLACEHOLDERS: usize = 40;

/// What a key's rows are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Rows,
    /// The distinct values that the condition uses, whose pairs it is tested on.
    Values,
}

/// How much a census has besides its counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Counts,
    /// All that a rule can find, but without the keys that only illustrate a finding, which cost a quarter of the time.
    Findings,
    Examples,
}

pub fn rows_name(side: Side) -> &'static str {
    side.pick("jc_l", "jc_r")
}

/// Where `jc_keys` has a side's value of a part. Only a plain part has one value for both.
pub fn value_name(plan: &Plan, part: usize, side: Side) -> String {
    if plan.key[part].is_plain { key_name(part) } else { format!("jc_{}k{part}", side.pick("l", "r")) }
}

pub fn value_names(plan: &Plan) -> Vec<String> {
    let mut names: Vec<_> =
        (0..plan.key.len()).flat_map(|part| Side::BOTH.map(|side| value_name(plan, part, side))).collect();
    names.dedup();
    names
}

/// A part of the key as text.
pub fn shown(plan: &Plan, part: usize) -> String {
    let [left, right] = Side::BOTH.map(|side| plan.dialect.text(&value_name(plan, part, side)));
    if left == right { left } else { format!("coalesce({left}, {right})") }
}

/// As a float, which cannot overflow. It only puts keys in order.
pub fn output(plan: &Plan) -> String {
    format!("CAST(jc_l AS {}) * jc_r", plan.dialect.float)
}

/// Both sides are grouped together. No join is needed, and null keys come out with both their meanings.
fn plain_keys(plan: &Plan, unit: Unit) -> Select {
    let names: Vec<_> = (0..plan.key.len()).map(key_name).collect();
    let is_weighted = |side: Side| unit == Unit::Rows && plan.relations[side].is_weighted;
    let marked = |side: Side| {
        let mut rows = keyed_rows(plan, side);
        if unit == Unit::Values {
            let values = valued_rows(plan, side, true);
            rows = Select::over(reduced(plan, &values, &values.names()));
            rows.keep_all(&names);
        }
        let weight = if is_weighted(side) { WEIGHT } else { "1" };
        rows.add(side.pick(weight, "NULL"), "jc_is_l").add(side.pick("NULL", weight), "jc_is_r");
        rows
    };
    let mut keys = Select::over_all(&Side::BOTH.map(marked));
    keys.group_by(&names);
    for side in Side::BOTH {
        let mark = side.pick("jc_is_l", "jc_is_r");
        keys.add(
            if is_weighted(side) { format!("coalesce(sum({mark}), 0)") } else { plan.count(mark) },
            rows_name(side),
        );
    }
    keys
}

fn is_all_plain(plan: &Plan) -> bool {
    plan.key.iter().all(|part| part.is_plain)
}

/// The common tables that end in `jc_keys`.
pub fn tables(plan: &Plan, unit: Unit) -> Vec<String> {
    let (mut tables, found) = match is_all_plain(plan) {
        true => (Vec::new(), plain_keys(plan, unit).to_string()),
        false => loose::keys(plan, unit),
    };
    let has_null = |part| {
        let [left, right] = Side::BOTH.map(|side| format!("{} IS NULL", value_name(plan, part, side)));
        if left == right { left } else { format!("{left} AND {right}") }
    };
    let nulls: Vec<_> = (0..plan.key.len()).map(has_null).collect();
    // With the counts in it, Spark cannot move a test of this below its shuffle, which all readers then share.
    let is_null =
        if nulls.is_empty() { "jc_l < 0".to_owned() } else { format!("({}) AND jc_l + jc_r > 0", nulls.join(" OR ")) };
    let mut keys = Select::over(found);
    keys.keep_all(&value_names(plan)).keep("jc_l").keep("jc_r").add(flag(&is_null), "jc_null");
    tables.push(plan.shared("jc_keys", keys));
    tables
}

/// The test for keys that can match.
pub fn can_match(plan: &Plan) -> Option<String> {
    (!plan.question.nulls_equal).then(|| "jc_null = 0".to_owned())
}

/// An order in which no two keys tie.
pub fn order_by(plan: &Plan, first: &[String]) -> String {
    [first, &["jc_null".to_owned()], &value_names(plan)].concat().join(", ")
}

/// The test for a matching key that may stand for no value. What comes back is judged by the rules for files.
fn placeholder(plan: &Plan) -> Option<String> {
    let list = |words: &mut dyn Iterator<Item = &str>| {
        words.map(|word| plan.dialect.literal(word)).collect::<Vec<_>>().join(", ")
    };
    let numbers = traits::PLACEHOLDER_NUMBERS.map(|number| number.to_string());
    let mut tests = Vec::new();
    for (place, part) in plan.key.iter().enumerate() {
        let (value, dtype) = (value_name(plan, place, Side::Left), part.types().left);
        let is_text = *dtype == DataType::String || part.is_marked;
        if is_text {
            let words =
                &mut traits::placeholder_words().chain(["nat", "[null]"]).chain(numbers.iter().map(String::as_str));
            let text = plan.dialect.text(&value);
            tests.push(format!("lower(trim({text})) IN ({})", list(words)));
        } else if Family::of(dtype) == Family::Number {
            tests.push(format!("{value} IN ({})", numbers.join(", ")));
        }
    }
    (!tests.is_empty()).then(|| format!("jc_l > 0 AND jc_r > 0 AND ({})", tests.join(" OR ")))
}

/// The first keys in an order, each with its place in it.
fn listed(plan: &Plan, table: &str, test: &str, weights: &[String], most: usize) -> Select {
    let order = order_by(plan, &weights.iter().map(|weight| format!("{weight} DESC")).collect::<Vec<_>>());
    let mut first = Select::from(table);
    first.keep_all(&value_names(plan)).keep("jc_l").keep("jc_r").keep("jc_null");
    first.filter_by(can_match(plan).into_iter().chain([format!("({test})")])).first(most, &order, plan.dialect);
    let mut listed = Select::over(first);
    listed.keep("jc_l").keep("jc_r").add(format!("row_number() OVER (ORDER BY {order})"), "jc_place");
    for part in 0..plan.key.len() {
        listed.add(shown(plan, part), format!("jc_shown{part}"));
    }
    listed
}

/// The lists of keys to show. All but the worst keys are drawn from `jc_odd`, which is mostly small.
fn lists(plan: &Plan, detail: Detail, tables: &mut Vec<String>) -> Vec<(&'static str, Select)> {
    let (base, output, top) = (plan.question.how.base(), output(plan), plan.question.top);
    let (own, lookup) = (rows_name(base), rows_name(base.other()));
    let is_heavy =
        format!("jc_l + jc_r > 600 AND (jc_l >= {HEAVY_ROWS} OR jc_r >= {HEAVY_ROWS} OR {output} >= {HEAVY_ROWS})");
    let (placeholder, has_examples) = (placeholder(plan), detail == Detail::Examples);
    let oddities: Vec<_> = has_examples
        .then_some("jc_l = 0 OR jc_r = 0")
        .into_iter()
        .chain([is_heavy.as_str()])
        .chain(placeholder.as_deref())
        .collect();
    tables.push(plan.shared("jc_odd", format!("SELECT * FROM jc_keys WHERE {}", oddities.join(" OR "))));

    let mut lists = Vec::new();
    if has_examples {
        lists.push(("only left", listed(plan, "jc_odd", "jc_r = 0", &[], EXAMPLES)));
        lists.push(("only right", listed(plan, "jc_odd", "jc_l = 0", &[], EXAMPLES)));
    }
    if let Some(test) = placeholder {
        let test = format!("{} + jc_l * 0 = 1", flag(&test));
        lists.push(("placeholder", listed(plan, "jc_odd", &test, std::slice::from_ref(&output), PLACEHOLDERS)));
    }
    if plan.condition.is_some() {
        return lists;
    }
    if top > 0 && has_examples {
        let added = format!("CASE WHEN {lookup} > 1 THEN {output} - {own} ELSE 0 END");
        lists.push(("top", listed(plan, "jc_keys", "jc_l > 1 OR jc_r > 1", &[added, output.clone()], top)));
        lists.push((
            "latent",
            listed(plan, "jc_odd", &format!("{own} = 0 AND {lookup} > 1"), &[lookup.to_owned()], top),
        ));
    }
    for weight in ["jc_l", "jc_r", &output] {
        lists.push(("heavy", listed(plan, "jc_odd", &format!("{weight} >= {HEAVY_ROWS}"), &[weight.to_owned()], 1)));
    }
    lists
}

/// How many keys have each number of rows on each side.
fn classes(plan: &Plan) -> Select {
    let mut keys = Select::from("jc_keys");
    keys.keep("jc_l").keep("jc_r").keep("jc_null");
    for (place, _) in plan.key.iter().enumerate().filter(|(_, part)| part.is_marked) {
        keys.add(flag(&format!("{} LIKE '{UNCONVERTED}%'", key_name(place))), format!("jc_unconverted{place}"));
    }
    let mut classes = Select::over(&keys);
    classes.group_by(&keys.names()).add(plan.count("*"), "jc_count");
    classes
}

/// The rows of each side, counted from as near to the tables as takes no second scan.
fn totals(plan: &Plan) -> Select {
    if is_all_plain(plan) {
        let mut totals = Select::from("jc_keys");
        totals.add("sum(jc_l)", "jc_l").add("sum(jc_r)", "jc_r");
        return totals;
    }
    let Sides { left, right } = Sides::from_fn(|side| format!("(SELECT sum(jc_n) AS jc_n FROM {})", side_table(side)));
    let mut totals = Select::from(format!("{left} AS l CROSS JOIN {right} AS r"));
    totals.add("l.jc_n", "jc_l").add("r.jc_n", "jc_r");
    totals
}

/// For a report, also the keys to show and the rows before each filter.
pub fn query(plan: &Plan, unit: Unit, detail: Detail) -> Query {
    let (mut tables, is_for_report) = (tables(plan, unit), detail > Detail::Counts);
    let mut kinds = vec![("class", classes(plan)), ("total", totals(plan))];
    if is_for_report && !plan.key.is_empty() {
        kinds.extend(lists(plan, detail, &mut tables));
    }
    for side in Side::BOTH.into_iter().filter(|&side| is_for_report && plan.filters[side].is_some()) {
        let mut read = Select::from(plan.relations[side].as_side(side));
        read.add(plan.count("*"), "jc_count");
        kinds.push((side.pick("read left", "read right"), read));
    }
    Query::new(plan.dialect, &tables, &kinds)
}
