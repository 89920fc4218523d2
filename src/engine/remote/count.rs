//! The replies become a census. It checks itself, so that rows lost on the way are never taken for rows that do not exist.

use super::key::KeyPart;
use super::partners::{self, Subtotals};
use super::plan::Plan;
use super::relation::{Origin, has_files};
use super::session::{Record, Session};
use super::spark_files::UNCONVERTED;
use super::sql::keys::{self, Detail, Unit};
use crate::census::spread::Spread;
use crate::census::{Census, Instances, KeyRows, Meeting, TypeDifference};
use crate::check::{Side, Sides};
use crate::engine::names;
use crate::engine::pairs::{DEFAULT_MAX_PAIRS, refuse_too_many};
use crate::error::Result;
use crate::key::traits;
use crate::sorting;

/// Keys that have the same rows on each side.
#[derive(Clone)]
pub struct Class {
    pub rows: Sides<u64>,
    pub is_null: bool,
    pub keys: u64,
}

pub struct Counted {
    pub census: Census,
    pub classes: Vec<Class>,
    /// In the order of the plan's sums.
    pub subtotals: Vec<Subtotals>,
}

fn rows_of(record: &Record) -> Result<Sides<u64>> {
    Sides::try_from_fn(|side| record.number(keys::rows_name(side)))
}

fn of_kind<'r, 'q>(records: &'r [Record<'q>], kind: &'r str) -> impl Iterator<Item = &'r Record<'q>> {
    records.iter().filter(move |record| record.kind() == kind)
}

/// They must add up to the row of totals, which even two empty tables have.
fn classes(session: &Session, records: &[Record]) -> Result<Vec<Class>> {
    let mut classes = Vec::new();
    for record in of_kind(records, "class") {
        let is_null = record.number::<u8>("jc_null")? == 1;
        classes.push(Class { rows: rows_of(record)?, is_null, keys: record.number("jc_count")? });
    }
    let totals = rows_of(of_kind(records, "total").next().ok_or_else(|| session.incomplete("it lacks its totals"))?)?;
    let rows =
        |side: Side| classes.iter().map(|class| u128::from(class.rows[side]) * u128::from(class.keys)).sum::<u128>();
    if Side::BOTH.into_iter().any(|side| rows(side) != u128::from(totals[side])) {
        return Err(session.incomplete("its keys do not add up to its totals"));
    }
    Ok(classes)
}

pub fn spread_of(classes: &[Class]) -> Spread {
    let mut spread = Spread::default();
    classes.iter().for_each(|class| spread.add(class.rows, class.is_null, class.keys as i64));
    spread
}

pub fn take(session: &Session, plan: &Plan, detail: Detail) -> Result<Counted> {
    let (query, nulls_equal) = (keys::query(plan, Unit::Rows, detail), plan.question.nulls_equal);
    let records = session.records("counting keys", &query)?;
    let classes = classes(session, &records)?;
    let mut census = Census { by_condition: plan.condition.is_some() || plan.key.is_empty(), ..Census::default() };
    census.take_spread(&spread_of(&classes), !plan.key.is_empty(), nulls_equal);
    if plan.relations.left.origin == Origin::Composed {
        // In SQL, null has only the meaning that the file gives it.
        census.under_other_nulls = None;
    }
    if detail > Detail::Counts {
        describe(session, plan, &records, &mut census)?;
    }

    let (by_key, mut subtotals) = (Sides::from_fn(|side| census.sides[side].partners.clone()), Vec::new());
    let by_key = Sides::from_fn(|side| &by_key[side]);
    if plan.condition.is_some() {
        census.take_condition(nulls_equal, |nulls_equal| {
            refuse_too_many_pairs(session, plan, &classes, nulls_equal)?;
            let partners;
            (partners, subtotals) = partners::find(session, plan, by_key, nulls_equal)?;
            Ok(partners)
        })?;
    } else if !plan.sums.is_empty() {
        let partners;
        (partners, subtotals) = partners::find(session, plan, by_key, nulls_equal)?;
        if Side::BOTH.into_iter().any(|side| partners[side] != census.sides[side].partners) {
            return Err(session.incomplete("the partners behind its sums are not those that it counted"));
        }
    }
    Ok(Counted { census, classes, subtotals })
}

/// Distinct values are counted only if the rows' own pairs are too many.
fn refuse_too_many_pairs(session: &Session, plan: &Plan, by_rows: &[Class], nulls_equal: bool) -> Result<()> {
    let limit = plan.question.max_pairs.unwrap_or(DEFAULT_MAX_PAIRS);
    let pairs = |classes: &[Class]| spread_of(classes).partners(Side::Left, nulls_equal).pairs();
    if pairs(by_rows) <= limit {
        return Ok(());
    }
    let query = keys::query(plan, Unit::Values, Detail::Counts);
    refuse_too_many(pairs(&classes(session, &session.records("counting pairs", &query)?)?), limit)
}

/// The keys of a kind, in their order.
fn listed(plan: &Plan, records: &[Record], kind: &str) -> Result<Vec<KeyRows>> {
    let mut found = Vec::new();
    for record in of_kind(records, kind) {
        let mut key = record.numbered("jc_shown", plan.key.len());
        for (text, _) in key.iter_mut().zip(&plan.key).filter(|(_, part)| part.is_marked) {
            *text = text.take().map(|text| text.strip_prefix(UNCONVERTED).map_or(text.clone(), str::to_owned));
        }
        found.push((record.number::<u64>("jc_place")?, KeyRows::new(key, rows_of(record)?)));
    }
    sorting::by_key(&mut found, |(place, _)| *place);
    Ok(found.into_iter().map(|(_, key)| key).collect())
}

/// Adds all that is only shown.
fn describe(session: &Session, plan: &Plan, records: &[Record], census: &mut Census) -> Result<()> {
    for side in Side::BOTH {
        let own = &mut census.sides[side];
        own.source.clone_from(&plan.relations[side].source);
        own.key = plan.key.iter().map(|part| part.values[side].label.clone()).collect();
        own.is_text = plan.relations[side].is_text;
        own.unmatched_keys =
            listed(plan, records, side.pick("only left", "only right"))?.into_iter().map(|found| found.key).collect();
        if plan.filters[side].is_some() {
            let read = of_kind(records, side.pick("read left", "read right")).next();
            own.rows_read = Some(read.ok_or_else(|| session.incomplete("it lacks its totals"))?.number("jc_count")?);
        }
    }
    census.top_keys = listed(plan, records, "top")?;
    census.latent_keys = listed(plan, records, "latent")?;
    census.heaviest_keys = listed(plan, records, "heavy")?;
    for found in listed(plan, records, "placeholder")? {
        let has = |is_it: fn(&str) -> bool| found.key.iter().flatten().any(|part| is_it(part));
        if has(|part| traits::is_null_mark(part.as_bytes())) {
            census.null_marks.push(found);
        } else if has(is_placeholder) && found.output_rows > 1 && !census.by_condition {
            census.placeholder_keys.push(found);
        }
    }
    for (place, part) in plan.key.iter().enumerate() {
        census.type_differences.extend(type_difference(plan, place, part, records)?);
    }
    let (schemas, labels) =
        (Sides::from_fn(|side| &plan.relations[side].schema), Sides::from_fn(|side| &census.sides[side].key[..]));
    census.clashing_columns = names::clashing_columns(schemas, labels);
    Ok(())
}

fn is_placeholder(part: &str) -> bool {
    traits::is_placeholder(part.as_bytes()) || part.parse().is_ok_and(traits::is_placeholder_number)
}

fn type_difference(plan: &Plan, place: usize, part: &KeyPart, records: &[Record]) -> Result<Option<TypeDifference>> {
    if !has_files(plan.relations) {
        let types = Sides::from_fn(|side| part.values[side].described.type_name.clone());
        let differ = part.types().left != part.types().right && !types.left.is_empty() && !types.right.is_empty();
        return Ok(differ.then_some(TypeDifference { part: place, types, meeting: Meeting::InDatabase }));
    }
    let mut rows = 0;
    for class in of_kind(records, "class").filter(|class| class.text(&format!("jc_unconverted{place}")) == Some("1")) {
        let Sides { left, right } = rows_of(class)?;
        rows += (left + right) * class.number::<u64>("jc_count")?;
    }
    Ok(TypeDifference::of(place, part.types(), Instances { rows, example: None }))
}
