//! One join of a chain as a question on two relations.

use std::collections::BTreeSet;

use super::pose::{Posed, equal_operands, operands};
use super::rows::{Wanted, is_weighted};
use super::{Counter, Size};
use crate::census::Census;
use crate::check::{Check, How, Intent, Placed, Side, Sides};
use crate::diagnose::evidence::Audience;
use crate::diagnose::{self, Diagnosis};
use crate::engine::UNEXPLAINED;
use crate::engine::remote::{Counted, Detail, Pair, Select};
use crate::forecast::{Forecast, Gate};
use crate::pipeline::bind::{Bound, Column, Join, Outcome, Test, null_safe_operands};
use crate::words;

/// Whole rows are not sampled from more than this many, unless the side is a single input.
const MOST_SAMPLED_ROWS: u64 = 100_000_000;

/// A join's tests, by where they can be made.
#[derive(Clone, Default)]
pub struct Tests {
    /// On one side, before the two meet.
    pub filters: Sides<Vec<Test>>,
    pub condition: Vec<Test>,
    /// The parts of `WHERE` that an outer join's own rows without a partner have to pass too.
    pub after: Vec<Test>,
}

pub struct Step {
    pub counted: Counted,
    pub tests: Tests,
    pub rows: u128,
}

impl Step {
    /// The side's columns in the equalities between the two.
    pub fn key(&self, bound: &Bound, join: &Join, side: Side) -> BTreeSet<Column> {
        let equal = |test| {
            operands(bound, join, test, equal_operands).or_else(|| operands(bound, join, test, null_safe_operands))
        };
        self.tests.condition.iter().filter_map(equal).flat_map(|values| Column::all_in(values[side])).collect()
    }

    pub fn size(&self, join: &Join) -> Size {
        let partners = self.counted.census.partners();
        let repeats = Sides::from_fn(|side| join.how.multiplies() && partners[side].multiplied() > 0);
        let is_unchanged = |&side: &Side| {
            let gives_own_rows = !join.keeps(side.other()) && (join.how.multiplies() || side == Side::Left);
            gives_own_rows
                && !repeats[side]
                && self.tests.filters[side].is_empty()
                && self.rows == u128::from(partners[side].rows())
        };
        let (pairs, sides) = (partners.left.pairs(), Sides::from_fn(|side| partners[side].rows()));
        Size { rows: self.rows, pairs, sides, repeats, unchanged: Side::BOTH.into_iter().find(is_unchanged) }
    }
}

fn sorted(bound: &Bound, node: usize, join: &Join) -> Tests {
    let (mut tests, filters) = (Tests::default(), &bound.nodes[node].filters);
    let is_inner = join.how == How::Inner;
    for test in join.on.iter().chain(filters.iter().filter(|_| is_inner)) {
        let takes = |side: &Side| !join.keeps(*side) && test.is_within(&bound.nodes[join.sides[*side]].inputs);
        match Side::BOTH.into_iter().find(takes) {
            Some(side) => tests.filters[side].push(test.clone()),
            None => tests.condition.push(test.clone()),
        }
    }
    tests.after.extend(filters.iter().filter(|_| !is_inner).cloned());
    tests
}

/// Whether there may be a finding to show keys under.
fn needs_examples(check: &Check, join: &Join, census: &Census) -> bool {
    let policy = Check { placed: Some(Placed { intent: join.intent, absorbed: Err(None) }), ..check.clone() }.policy();
    let gate = Gate { policy: &policy, census, how: join.how };
    let repeats_base = join.intent == Intent::Based && gate.partners(gate.base()).multiplied() > 0;
    let has_rows = Side::BOTH.into_iter().all(|side| gate.partners(side).rows() > 0);
    let lacks_partners = has_rows && gate.partners(Side::Left).pairs() == 0 || check.max_unmatched.is_some();
    repeats_base || lacks_partners || !diagnose::sides_to_explain(&gate, &Diagnosis::default()).is_empty()
}

impl Counter<'_> {
    pub(super) fn step(&self, bound: &Bound, node: usize, join: &Join, check: &Check) -> Outcome<Step> {
        let tests = sorted(bound, node, join);
        let by_on = Tests { after: Vec::new(), ..tests.clone() };
        let mut counted = self.census(bound, join, &by_on, Detail::Findings)?;
        if needs_examples(check, join, &counted.census) {
            counted = self.census(bound, join, &by_on, Detail::Examples)?;
        }
        if !tests.after.is_empty() {
            self.apply_where(bound, join, &tests, &mut counted.census)?;
        }
        Ok(Step { rows: Forecast::in_census(join.how, &counted.census).rows, counted, tests })
    }

    pub(super) fn census(&self, bound: &Bound, join: &Join, tests: &Tests, detail: Detail) -> Outcome<Counted> {
        let Posed { relations, question, .. } = self.pose(bound, join, tests, false)?;
        let pair = Pair::new(self.catalog.session, &question, Sides::from_fn(|side| &relations[side]))?;
        Ok(pair.count(detail)?)
    }

    /// `orders o and customers c`.
    pub fn label(&self, bound: &Bound, node: usize) -> String {
        let inputs = &self.catalog.script.blocks[bound.block].inputs;
        words::list(bound.nodes[node].inputs.iter().map(|&input| inputs[input].label.clone()), 4)
    }

    /// A side's rows that pass its own tests.
    pub(super) fn side_rows(
        &self,
        bound: &Bound,
        node: usize,
        filters: &[Test],
        wanted: &Wanted,
    ) -> Outcome<(Select, bool)> {
        let below = self.rows(bound, node, &wanted.with(filters).of(bound, node))?;
        Ok((Select::over(&below).filter_by(self.tests(bound, filters)).clone(), is_weighted(&below)))
    }

    /// Adds why these sides' rows repeat, and the fix as it would stand in the file.
    pub fn explain(
        &self,
        at: (usize, usize),
        step: &mut Step,
        check: &Check,
        sides: &[Side],
        diagnosis: &mut Diagnosis,
    ) {
        let bound = self.catalog.bound(at.0);
        let Some(join) = bound.nodes[at.1].join().filter(|_| !sides.is_empty()) else { return };
        let census = &step.counted.census;
        let is_in_reach = |side: Side| {
            bound.nodes[join.sides[side]].join().is_none() || census.sides[side].partners.rows() <= MOST_SAMPLED_ROWS
        };
        let tests =
            if census.by_condition { step.tests.clone() } else { Tests { after: Vec::new(), ..step.tests.clone() } };
        let posed =
            Side::BOTH.into_iter().all(is_in_reach).then(|| self.pose(&bound, join, &tests, true).ok()).flatten();
        let pair = posed.as_ref().and_then(|posed| {
            Pair::new(self.catalog.session, &posed.question, Sides::from_fn(|side| &posed.relations[side])).ok()
        });
        let (Some(posed), Some(pair)) = (&posed, pair) else {
            return step.counted.census.not_checked.push(UNEXPLAINED);
        };
        let clause = super::clause::JoinClause { catalog: self.catalog, bound: &bound, join, names: &posed.names };
        pair.explain(&mut step.counted, &Audience { clause: Some(&clause), ..Audience::of(check) }, sides, diagnosis);
    }
}
