//! The census of two tables on this machine.

use std::sync::atomic::Ordering::Relaxed;

use polars::prelude::DataType;

use super::condition::Matches;
use super::counter::{Counter, Counts, Feeder};
use super::spread::Spread;
use super::tally::{Tallied, tally};
use super::{Census, Instances, Meeting, TypeDifference};
use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::error::Result;
use crate::key::Domain;
use crate::key::traits::Traits;
use crate::plan::{Needs, Plan, names};

/// The census, and what a second look at the data can use of the first.
pub struct Counted<'a> {
    pub census: Census,
    pub counts: Counts,
    pub spread: Spread,
    pub traits: Vec<Traits>,
    pub matches: Option<Matches<'a>>,
}

/// The memory for the first counter. What is left is for buffers, and for one counter of [`spare_budget`].
fn main_budget(plan: &Plan) -> u64 {
    plan.memory_limit / 5 * 3
}

pub fn spare_budget(plan: &Plan) -> u64 {
    plan.memory_limit / 4
}

pub fn take<'a>(plan: &'a Plan) -> Result<Counted<'a>> {
    let counter = Counter::new(main_budget(plan));
    let mut census = Census { by_condition: plan.condition.is_some() || !plan.has_key(), ..Census::default() };
    for side in Side::BOTH {
        let view = &plan.views[side];
        let feeders = view.scan(
            Needs::default(),
            || counter.feeder(),
            |feeder, rows| {
                view.encoder.each(
                    &rows.key,
                    rows.len,
                    #[inline(always)]
                    |code| feeder.add(code, side),
                );
                feeder.status()
            },
        )?;
        feeders.into_iter().try_for_each(Feeder::finish)?;
        let own = &mut census.sides[side];
        own.source = plan.check.input(side).source();
        own.is_text = view.table.is_text();
        own.key = view.labels();
        own.rows_read = view.filter.as_ref().map(|_| view.rows_read.load(Relaxed));
        own.ambiguous_date = plan.ambiguous_dates[side].clone();
        own.notes = view.table.notes()?;
    }
    let counts = counter.finish()?;
    plan.views.left.table.progress.begin("adding up the keys", 0);
    let Tallied { spread, traits, unconverted } = tally(&counts, &plan.views.left.encoder, plan.check, &mut census)?;
    census.type_differences =
        unconverted.into_iter().enumerate().filter_map(|(part, rows)| type_difference(plan, part, rows)).collect();
    let schemas = Sides::from_fn(|side| &plan.views[side].table.schema);
    census.clashing_columns = names::clashing_columns(schemas, Sides::from_fn(|side| &census.sides[side].key[..]));

    let mut matches = None;
    if let Some(condition) = &plan.condition {
        let rows = Sides::from_fn(|side| census.sides[side].partners.rows());
        let nulls_could_match =
            census.under_other_nulls.take().is_some_and(|other| other.left != census.sides.left.partners);
        if nulls_could_match {
            // This is only for a warning, so the other meaning is allowed to be past the limits.
            census.under_other_nulls =
                Matches::find(plan, condition, rows, !plan.check.nulls_equal).ok().map(|other| other.partners);
        }
        let found = matches.insert(Matches::find(plan, condition, rows, plan.check.nulls_equal)?);
        Side::BOTH.into_iter().for_each(|side| census.sides[side].partners = found.partners[side].clone());
    }
    Ok(Counted { census, counts, spread, traits, matches })
}

fn type_difference(plan: &Plan, part: usize, unconverted: Instances) -> Option<TypeDifference> {
    let types = Sides::from_fn(|side| &plan.views[side].key[part].term.dtype);
    let has_zone = |dtype: &DataType| matches!(dtype, DataType::Datetime(_, Some(_)));
    let text_side = Side::BOTH.into_iter().find(|&side| Family::of(types[side]) == Family::Text);
    let meeting = match (plan.views.left.encoder.rules[part].domain, text_side) {
        _ if types.left == types.right || types.left.is_null() || types.right.is_null() => return None,
        (Domain::Apart, _) => Meeting::Never,
        (Domain::Text, _) => Meeting::ByValue,
        (_, Some(side)) => Meeting::Parsed(side, unconverted),
        _ if has_zone(types.left) != has_zone(types.right) => Meeting::AsUtc,
        _ => Meeting::ByValue,
    };
    let name = |dtype: &DataType| if *dtype == DataType::String { "text".to_owned() } else { dtype.to_string() };
    Some(TypeDifference { part, types: Sides::from_fn(|side| name(types[side])), meeting })
}
