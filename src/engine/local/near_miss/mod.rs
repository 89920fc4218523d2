//! What the counts would be after a cleaning, worked out from the distinct keys without reading the tables again.
//!
//! Only the keys that a cleaning may merge are counted anew. They are then laid over the first counts.

mod example;
mod recleaner;
mod suspects;

use self::recleaner::Recleaner;
use crate::census::spread::Spread;
use crate::check::{Cleaning, Side, Sides};
use crate::diagnose::NearMiss;
use crate::engine::local::count::{Counted, spare_budget};
use crate::engine::local::counter::{Counter, Counts};
use crate::engine::local::plan::Plan;
use crate::error::Result;
use crate::forecast::Forecast;
use crate::key::{Code, Encoder, dates};

pub fn find(plan: &Plan, counted: &Counted) -> Result<Vec<NearMiss>> {
    let could_matter = |cleaning: &Cleaning| {
        !plan.question.normalize.contains(cleaning)
            && counted.traits.iter().any(|traits| traits.could_matter(*cleaning))
    };
    let mut together: Vec<_> = Cleaning::ALL.iter().copied().filter(could_matter).collect();
    if together.is_empty() {
        return Ok(Vec::new());
    }
    plan.views.left.table.progress.begin("looking for keys that nearly match", 0);
    // All at once first: if that changes nothing, none does alone.
    let Some(mut combined) = what_if(plan, counted, &together)? else { return Ok(Vec::new()) };
    if together.len() == 1 {
        return Ok(vec![combined]);
    }
    let mut misses: Vec<_> = together
        .iter()
        .filter_map(|&cleaning| what_if(plan, counted, &[cleaning]).transpose())
        .collect::<Result<_>>()?;
    if combined.merged_keys > misses.iter().map(|miss| miss.merged_keys).sum() {
        for spare in together.clone() {
            let fewer: Vec<_> = together.iter().copied().filter(|&cleaning| cleaning != spare).collect();
            if let Some(miss) = what_if(plan, counted, &fewer)?.filter(|miss| miss.merged_keys == combined.merged_keys)
            {
                (together, combined) = (fewer, miss);
            }
        }
        misses.push(combined);
    }
    Ok(misses)
}

/// Each side's encoder as it would be with the cleanings, its dates' order settled from all of its keys.
fn encoders_with(plan: &Plan, counted: &Counted, cleanings: &[Cleaning]) -> Result<Sides<Encoder>> {
    let mut encoders = Sides::from_fn(|side| plan.views[side].encoder.clone());
    encoders
        .left
        .rules
        .iter_mut()
        .chain(&mut encoders.right.rules)
        .for_each(|rule| rule.cleaner = rule.cleaner.with(cleanings));
    if !cleanings.contains(&Cleaning::Date) {
        return Ok(encoders);
    }
    let encoder = &encoders.left;
    let seen = counted.counts.each_key(
        || vec![Sides::<dates::Order>::default(); encoder.rules.len()],
        |orders, code, rows| {
            for ((part, rule), orders) in encoder.unpacker().parts(code).zip(&encoder.rules).zip(orders) {
                if let Some(spelled) = rule.domain.text_of(part).and_then(|text| rule.cleaner.date_in(text)) {
                    Side::BOTH.into_iter().filter(|&side| rows[side] > 0).for_each(|side| orders[side].note(spelled));
                }
            }
        },
    )?;
    for (part, orders) in seen.iter().flat_map(|orders| orders.iter().enumerate()) {
        Side::BOTH.into_iter().for_each(|side| encoders[side].rules[part].cleaner.date_order.merge(orders[side]));
    }
    Ok(encoders)
}

/// How the spread changes when these keys are cleaned.
fn change_of(counts: &Counts, encoders: &Sides<Encoder>, budget: u64) -> Result<Spread> {
    let (mut change, counter) = (Spread::default(), Counter::new(budget));
    let start = || (Recleaner::new(encoders), counter.feeder(), Spread::default());
    let states = counts.each_key(start, |(recleaner, feeder, removed), code, rows| {
        removed.add(rows, code.is_null(), -1);
        // These keys are never shown, so a long one's hash will do, as it does in the tables.
        let mut add = |side: Side, own: Code<&[u8]>| {
            feeder.add_many(
                if let Code::Long(_) = own { Code::Uuid(own.fingerprint()) } else { own },
                side,
                rows[side],
            );
        };
        match recleaner.changed(code, rows) {
            Some(cleaned) => cleaned.for_each(|(side, own)| add(side, own)),
            None => Side::BOTH.into_iter().for_each(|side| add(side, code)),
        }
    })?;
    for (_, feeder, removed) in states {
        feeder.finish()?;
        change.merge(&removed);
    }
    let added = counter.finish()?.each_key(Spread::default, |added, code, rows| added.add(rows, code.is_null(), 1))?;
    added.iter().for_each(|added| change.merge(added));
    Ok(change)
}

fn what_if(plan: &Plan, counted: &Counted, cleanings: &[Cleaning]) -> Result<Option<NearMiss>> {
    let (encoders, budget) = (encoders_with(plan, counted, cleanings)?, spare_budget(plan) / 2);
    let Some(suspects) = suspects::find(&counted.counts, &encoders, budget)? else { return Ok(None) };
    let mut spread = change_of(if suspects.are_all { &suspects.counts } else { &counted.counts }, &encoders, budget)?;
    spread.merge(&counted.spread);

    let nulls_equal = plan.question.nulls_equal;
    let partners = [&counted.spread, &spread].map(|spread| Sides::from_fn(|side| spread.partners(side, nulls_equal)));
    let figures = [&counted.spread, &spread].map(|spread| Sides::from_fn(|side| spread.figures(side, nulls_equal)));
    let is_same = |side| {
        partners[0][side] == partners[1][side] && figures[0][side].duplicate_rows == figures[1][side].duplicate_rows
    };
    if Side::BOTH.into_iter().all(is_same) {
        return Ok(None);
    }
    let more_matched = |side: Side| partners[1][side].matched() as i64 - partners[0][side].matched() as i64;
    let more_duplicates = |side: Side| figures[1][side].duplicate_keys as i64 - figures[0][side].duplicate_keys as i64;
    Ok(Some(NearMiss {
        normalize: Cleaning::ALL
            .iter()
            .copied()
            .filter(|cleaning| cleanings.contains(cleaning) || plan.question.normalize.contains(cleaning))
            .collect(),
        example: example::find(&suspects.counts, &encoders, budget)?,
        rows: (!counted.census.by_condition)
            .then(|| Forecast::of(plan.question.how, Sides::from_fn(|side| &partners[1][side])).rows),
        more_left_rows_matched: more_matched(Side::Left),
        more_right_rows_matched: more_matched(Side::Right),
        more_left_duplicate_keys: more_duplicates(Side::Left),
        more_right_duplicate_keys: more_duplicates(Side::Right),
        merged_keys: counted.spread.keys(nulls_equal) - spread.keys(nulls_equal),
    }))
}
