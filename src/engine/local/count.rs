//! The census of two tables on this machine.

use std::sync::atomic::Ordering::Relaxed;

use super::condition::{Matches, Size};
use super::counter::{Counter, Counts, Feeder};
use super::tally::{Tallied, tally};
use crate::census::spread::Spread;
use crate::census::{Census, KeyFigures, SideCensus, TypeDifference};
use crate::check::{Side, Sides};
use crate::engine::local::plan::{Needs, Plan, Rows, is_uuid};
use crate::engine::names;
use crate::error::Result;
use crate::key::traits::Traits;
use crate::key::{Code, Domain, Encoder};
use crate::system::workers;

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

fn feed(feeder: &mut Feeder, encoder: &Encoder, rows: &Rows, side: Side) -> Result<()> {
    if let Some(weights) = &rows.weights {
        let mut weights = weights.iter().copied();
        encoder.each(&rows.key, rows.len, |code| feeder.add_many(code, side, weights.next().map_or(0, u64::from)));
    } else if let Some(words) = encoder.words(&rows.key) {
        feeder.add_words(&words, side);
        feeder.add_many(Code::NULL, side, (rows.len - words.len()) as u64);
    } else {
        encoder.each(
            &rows.key,
            rows.len,
            #[inline(always)]
            |code| feeder.add(code, side),
        );
    }
    feeder.status()
}

pub fn take<'a>(plan: &'a Plan) -> Result<Counted<'a>> {
    let counter = Counter::new(main_budget(plan));
    let mut census = Census { by_condition: plan.condition.is_some() || !plan.has_key(), ..Census::default() };
    for side in Side::BOTH {
        let view = &plan.views[side];
        let needs = Needs { weighs_rows: true, ..Needs::default() };
        let feeders = view.scan(needs, || counter.feeder(), |feeder, rows| feed(feeder, &view.encoder, &rows, side))?;
        workers::map(feeders.len(), feeders.into_iter(), Feeder::finish)?;
        let own = &mut census.sides[side];
        own.source = view.table.source_as_given.clone();
        own.is_text = view.table.is_text();
        own.key = view.labels();
        let rows_before = view.table.filtered.as_ref().map(|filtered| filtered.rows_before);
        own.rows_read = rows_before.or(view.filter.as_ref().map(|_| view.rows_read.load(Relaxed)));
        own.ambiguous_date = plan.ambiguous_dates[side].clone();
        own.notes = view.notes(&plan.used_columns(side))?;
    }
    let counts = counter.finish()?;
    plan.views.left.table.progress.begin("adding up the keys", 0);
    let Tallied { spread, traits, unconverted } = tally(&counts, &plan.views.left.encoder, plan.question, &mut census)?;
    let types = |part: usize| Sides::from_fn(|side| &plan.views[side].key[part].term.dtype);
    let uuids = |part: usize| Sides::from_fn(|side| is_uuid(plan.views[side].table, &plan.views[side].key[part].term));
    let difference = |(part, rows): (usize, _)| match plan.views.left.encoder.rules[part].domain {
        Domain::Uuid { .. } => TypeDifference::of_uuids(part, types(part), uuids(part), rows),
        _ => TypeDifference::of(part, types(part), rows),
    };
    census.type_differences = unconverted.into_iter().enumerate().filter_map(difference).collect();
    let schemas = Sides::from_fn(|side| &plan.views[side].table.schema);
    census.clashing_columns = names::clashing_columns(schemas, Sides::from_fn(|side| &census.sides[side].key[..]));

    let mut matches = None;
    if let Some(condition) = &plan.condition {
        let size = |own: &SideCensus| {
            let rows = own.partners.rows();
            let most = |figures: KeyFigures| figures.max_rows_per_key.max(figures.null_key_rows);
            Size { rows, most_rows_on_a_key: own.figures.map_or(rows, most) }
        };
        let sizes = Sides::from_fn(|side| size(&census.sides[side]));
        census.take_condition(plan.question.nulls_equal, |nulls_equal| {
            matches = None;
            Ok(matches.insert(Matches::find(plan, condition, sizes, nulls_equal)?).partners.clone())
        })?;
    }
    Ok(Counted { census, counts, spread, traits, matches })
}
