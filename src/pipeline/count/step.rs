//! One join of a chain as a question on two relations.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::ControlFlow;

use sqlparser::ast::{BinaryOperator, Expr, Ident, visit_expressions};

use super::rows::{Wanted, is_weighted};
use super::{Counter, Size};
use crate::check::{Check, How, Question, Side, Sides};
use crate::diagnose::Diagnosis;
use crate::diagnose::evidence::Audience;
use crate::engine::UNEXPLAINED;
use crate::engine::remote::{Counted, Pair, Relation, Select, WEIGHT};
use crate::forecast::Forecast;
use crate::pipeline::bind::{Bound, Column, Join, Outcome, Test, null_safe_operands};
use crate::pipeline::read::names;
use crate::words;

/// Databases allow between one and two thousand columns in a SELECT.
const WIDEST: usize = 800;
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

/// The sides as the engine takes them, with the name that each column has there.
pub struct Posed {
    pub relations: Sides<Relation>,
    pub question: Question,
    pub names: BTreeMap<Column, (Side, String)>,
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

/// Within a subquery or a lambda, `l` and `r` could mean something else.
fn has_own_scope(test: &Test) -> bool {
    let is_scope = |inner: &Expr| matches!(inner, Expr::Lambda(_));
    !crate::pipeline::read::syntax::Surface::of(&test.bound).queries.is_empty()
        || visit_expressions(&test.bound, |inner| {
            if is_scope(inner) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .is_break()
}

impl Counter<'_> {
    pub(super) fn step(&self, bound: &Bound, node: usize, join: &Join) -> Outcome<Step> {
        let tests = sorted(bound, node, join);
        let mut counted = self.census(bound, join, &Tests { after: Vec::new(), ..tests.clone() }, true)?;
        if !tests.after.is_empty() {
            self.apply_where(bound, join, &tests, &mut counted.census)?;
        }
        Ok(Step { rows: Forecast::in_census(join.how, &counted.census).rows, counted, tests })
    }

    pub(super) fn census(&self, bound: &Bound, join: &Join, tests: &Tests, is_for_report: bool) -> Outcome<Counted> {
        let Posed { relations, question, .. } = self.pose(bound, join, tests, false)?;
        let pair = Pair::new(self.catalog.session, &question, Sides::from_fn(|side| &relations[side]))?;
        Ok(pair.count(is_for_report)?)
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

    /// With `is_whole`, the sides have all their columns and no weights.
    fn pose(&self, bound: &Bound, join: &Join, tests: &Tests, is_whole: bool) -> Outcome<Posed> {
        let dialect = self.catalog.session.dialect;
        let condition: Vec<_> = tests.condition.iter().chain(&tests.after).collect();
        let used = |is_raw: bool| -> BTreeSet<Column> {
            condition
                .iter()
                .filter(|test| has_own_scope(test) == is_raw)
                .flat_map(|test| test.columns.clone())
                .collect()
        };
        let (raw, mut names) = (used(true), BTreeMap::new());
        let relations = Sides::try_from_fn(|side| -> Outcome<Relation> {
            let node = join.sides[side];
            let own = self.named(bound, node, &used(false), is_whole);
            let wanted =
                Wanted { columns: own.keys().chain(&raw).copied().collect(), marks: Vec::new(), is_plain: is_whole };
            let (mut rows, has_weight) = self.side_rows(bound, node, &tests.filters[side], &wanted)?;
            let raw = raw
                .iter()
                .filter(|column| bound.nodes[node].inputs.contains(&column.input))
                .map(|&column| (column, column.name()));
            let mut described = Vec::new();
            for (column, name) in own.clone().into_iter().chain(raw) {
                rows.add(column.name(), if name == column.name() { name.clone() } else { dialect.quoted(&name) });
                described.push(bound.described(column).renamed(name));
            }
            rows.keep_all(&Vec::from_iter(has_weight.then(|| WEIGHT.to_owned())));
            names.extend(own.into_iter().map(|(column, name)| (column, (side, name))));
            Ok(Relation::composed(
                self.label(bound, node),
                &rows,
                described,
                Some(self.written(bound, node, &tests.filters[side])),
            ))
        })?;

        let sided = |expression: &Expr| {
            let name = |column| {
                [names[&column].0.pick("l", "r").to_owned(), dialect.quoted(&names[&column].1)].map(Ident::new).to_vec()
            };
            self.catalog.sql(&Column::replaced(expression, name), bound.block)
        };
        let mut question = Question {
            how: join.how,
            top: self.settings.top,
            max_pairs: self.settings.max_pairs,
            ..Check::new("", "").question()
        };
        let has_key = condition.iter().any(|test| operands(bound, join, test, equal_operands).is_some());
        let mut rest = Vec::new();
        for test in condition {
            match operands(bound, join, test, null_safe_operands).filter(|_| !has_key) {
                Some(values) => {
                    Side::BOTH.into_iter().for_each(|side| question.own_keys[side].push(sided(values[side])))
                }
                None if has_own_scope(test) => rest.extend(self.tests(bound, [test])),
                None => rest.push(format!("({})", sided(&test.bound))),
            }
        }
        question.nulls_equal = !question.own_keys.left.is_empty();
        question.condition = (!rest.is_empty()).then(|| rest.join(" AND "));
        if question.condition.is_none() && !question.nulls_equal {
            question.how = How::Cross;
        }
        Ok(Posed { relations, question, names })
    }

    /// A name for each column that the side gives: its own, or with its input's where that is taken.
    fn named(&self, bound: &Bound, node: usize, used: &BTreeSet<Column>, is_whole: bool) -> BTreeMap<Column, String> {
        let own = &bound.nodes[node];
        let mut columns: Vec<_> = used.iter().copied().filter(|column| own.inputs.contains(&column.input)).collect();
        for &input in own.reach.inputs.iter().filter(|_| is_whole) {
            let listed = &bound.sources[input].columns[..bound.sources[input].listed];
            let is_single = |&place: &usize| {
                listed.iter().filter(|other| other.column.name == listed[place].column.name).count() == 1
            };
            let more = (0..listed.len()).filter(is_single).map(|place| Column { block: bound.block, input, place });
            columns.extend(more.filter(|column| !used.contains(column)).take(WIDEST.saturating_sub(columns.len())));
        }
        let (mut taken, mut named) = (HashSet::new(), BTreeMap::new());
        for column in columns {
            let name = &bound.described(column).column.name;
            let alias = self.catalog.script.blocks[bound.block].inputs[column.input].alias.as_ref().map(names::text);
            let choices = [name.clone(), format!("{}.{name}", alias.unwrap_or_default())];
            let is_free =
                |name: &String| !name.starts_with("jc_") && name.len() < 64 && taken.insert(name.trim().to_lowercase());
            named.insert(
                column,
                choices
                    .into_iter()
                    .find(is_free)
                    .unwrap_or_else(|| format!("column_{}_{}", column.input, column.place)),
            );
        }
        named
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

fn equal_operands(test: &Expr) -> Option<(&Expr, &Expr)> {
    if let Expr::BinaryOp { left, op: BinaryOperator::Eq, right } = test { Some((left, right)) } else { None }
}

/// The test's operands, if the first is of the left side alone and the second of the right, or the other way round.
fn operands<'t>(
    bound: &Bound,
    join: &Join,
    test: &'t Test,
    split: fn(&Expr) -> Option<(&Expr, &Expr)>,
) -> Option<Sides<&'t Expr>> {
    let (one, other) = split(&test.bound).filter(|_| !has_own_scope(test))?;
    let is_of = |operand: &Expr, side: Side| {
        let columns = Column::all_in(operand);
        !columns.is_empty() && columns.iter().all(|column| bound.nodes[join.sides[side]].inputs.contains(&column.input))
    };
    // In SQLite the first operand's collation decides, and a key's first is the left one.
    let may_swap = !matches!(test.bound, Expr::BinaryOp { op: BinaryOperator::Is, .. });
    let orders = [Some(Sides { left: one, right: other }), may_swap.then_some(Sides { left: other, right: one })];
    orders.into_iter().flatten().find(|values| Side::BOTH.into_iter().all(|side| is_of(values[side], side)))
}
