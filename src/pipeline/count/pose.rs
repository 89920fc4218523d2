//! A join's sides and tests, as the relations and the question that the engine takes.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use sqlparser::ast::{BinaryOperator, Expr, Ident};

use super::Counter;
use super::rows::Wanted;
use super::step::Tests;
use crate::check::{Check, How, Question, Side, Sides};
use crate::engine::remote::{Relation, WEIGHT};
use crate::pipeline::bind::{Bound, Column, Join, Outcome, Test, null_safe_operands};
use crate::pipeline::read::names;
use crate::pipeline::read::syntax::Surface;
use crate::tree;

/// Databases allow between one and two thousand columns in a SELECT.
const WIDEST: usize = 800;

/// The sides as the engine takes them, with the name that each column has there.
pub struct Posed {
    pub relations: Sides<Relation>,
    pub question: Question,
    pub names: BTreeMap<Column, (Side, String)>,
}

/// Within a subquery or a lambda, `l` and `r` could mean something else.
fn has_own_scope(test: &Test) -> bool {
    !Surface::of(&test.bound).queries.is_empty() || tree::any(&test.bound, |inner| matches!(inner, Expr::Lambda(_)))
}

pub fn equal_operands(test: &Expr) -> Option<(&Expr, &Expr)> {
    if let Expr::BinaryOp { left, op: BinaryOperator::Eq, right } = test { Some((left, right)) } else { None }
}

/// The test's operands, if the first is of the left side alone and the second of the right, or the other way round.
pub fn operands<'t>(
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

impl Counter<'_> {
    /// With `is_whole`, the sides have all their columns and no weights.
    pub(super) fn pose(&self, bound: &Bound, join: &Join, tests: &Tests, is_whole: bool) -> Outcome<Posed> {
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
}
