//! Puts a block's joins in the order of evaluation, and each part of `WHERE` where it first applies.

use std::collections::BTreeSet;

use sqlparser::ast::{self, BinaryOperator, Expr, JoinConstraint, JoinOperator};
use sqlparser::dialect::{Dialect as Grammar, SQLiteDialect};

use super::outputs::merged;
use super::resolve::resolve;
use super::{Bound, Catalog, Column, Join, Kind, Node, Opaque, Outcome, Reach, Source, Test, Trouble, conjuncts};
use crate::check::{How, Intent, Side, Sides};
use crate::error::Error;
use crate::pipeline::read::{Block, Item, Part, Step, names};

pub struct Builder<'a> {
    pub catalog: &'a Catalog<'a>,
    pub own: &'a Block,
    pub in_written_order: bool,
    pub bound: Bound,
}

/// The type of a join, whether its sides change places, and its constraint.
fn parts_of(operator: &JoinOperator) -> (How, bool, &JoinConstraint) {
    use JoinOperator as Is;
    match operator {
        Is::Join(on) | Is::Inner(on) | Is::CrossJoin(on) | Is::StraightJoin(on) => (How::Inner, false, on),
        Is::Left(on) | Is::LeftOuter(on) | Is::AsOf { constraint: on, .. } => (How::Left, false, on),
        Is::Right(on) | Is::RightOuter(on) => (How::Right, false, on),
        Is::FullOuter(on) => (How::Full, false, on),
        Is::Semi(on) | Is::LeftSemi(on) => (How::Semi, false, on),
        Is::Anti(on) | Is::LeftAnti(on) => (How::Anti, false, on),
        Is::RightSemi(on) => (How::Semi, true, on),
        Is::RightAnti(on) => (How::Anti, true, on),
        Is::OuterApply | Is::LeftArrayJoin => (How::Left, false, &JoinConstraint::None),
        Is::CrossApply | Is::ArrayJoin | Is::InnerArrayJoin => (How::Inner, false, &JoinConstraint::None),
    }
}

/// A comma binds more loosely than `JOIN`, except in SQLite and where an item needs those before it.
pub fn bind(catalog: &Catalog, block: usize) -> Bound {
    let own = &catalog.script.blocks[block];
    let build = |in_written_order: bool| {
        let bound = Bound { block, sources: vec![Source::default(); own.inputs.len()], nodes: Vec::new(), root: None };
        Builder { catalog, own, in_written_order, bound }.build()
    };
    let takes_all_before = |step: &Step| {
        let (how, _, constraint) = parts_of(&step.join.join_operator);
        matches!(how, How::Right | How::Full) || !matches!(constraint, JoinConstraint::On(_) | JoinConstraint::None)
    };
    let grammar: &dyn Grammar = catalog.script.language.grammar;
    if grammar.is::<SQLiteDialect>() && own.items.iter().skip(1).flat_map(|item| &item.steps).any(takes_all_before) {
        return build(true);
    }
    let bound = build(false);
    if bound.nodes.iter().any(|node| matches!(node.own_trouble(), Some(Trouble::Sibling))) {
        build(true)
    } else {
        bound
    }
}

impl Builder<'_> {
    fn build(mut self) -> Bound {
        let mut items = Vec::new();
        for item in &self.own.items {
            match items.pop_if(|_| self.in_written_order) {
                Some((before, site)) => items.push((self.item(item, Some(before)), site)),
                None => items.push((self.item(item, None), item.site)),
            }
        }
        if items.is_empty() {
            return self.bound;
        }
        let mut root = items.remove(0).0;
        let mut all = self.bound.nodes[root].reach.clone();
        items.iter().for_each(|&(node, _)| all.add(&self.bound.nodes[node].reach));
        // A test on a lateral view's columns cannot be bound yet, and connects nothing.
        let tests = self.tests(self.own.select.selection.as_ref(), &all);
        while !items.is_empty() {
            let next = items.iter().position(|&(node, _)| self.connects(root, node, &tests)).unwrap_or(0);
            let (right, site) = items.remove(next);
            root = self.listed(site.unwrap_or_default(), root, right, false);
        }
        for (&(site, input), view) in self.own.lateral_views.iter().zip(&self.own.select.lateral_views) {
            let from = format!("{}{}", self.bound.nodes[root].from, self.catalog.sql(view, self.bound.block));
            let columns = self.columns_after(input, root, &from);
            let right = self.leaf(input, columns);
            root = self.listed(site, root, right, true);
            self.bound.nodes[root].from = from;
        }
        let reach = self.bound.nodes[root].reach.clone();
        for test in self.tests(self.own.select.selection.as_ref(), &reach) {
            self.place(test, root);
        }
        if let Err(trouble) = self.own.reads.refuse_obstacles() {
            self.bound.nodes.iter_mut().for_each(|node| node.trouble = Some(trouble.clone()));
        }
        Bound { root: Some(root), ..self.bound }
    }

    fn connects(&self, one: usize, other: usize, tests: &[Test]) -> bool {
        let (one, other) = (&self.bound.nodes[one].inputs, &self.bound.nodes[other].inputs);
        let both: BTreeSet<_> = one | other;
        tests.iter().any(|test| test.is_within(&both) && !test.is_within(one) && !test.is_within(other))
    }

    fn place(&mut self, test: Test, mut node: usize) {
        while let Some(join) = self.bound.nodes[node].join() {
            let takes =
                |side: &Side| join.lets_through(*side) && test.is_within(&self.bound.nodes[join.sides[*side]].inputs);
            let Some(side) = Side::BOTH.into_iter().find(takes) else { break };
            node = join.sides[side];
        }
        self.bound.nodes[node].filters.push(test);
    }

    fn tests(&mut self, condition: Option<&Expr>, reach: &Reach) -> Vec<Test> {
        let mut tests = Vec::new();
        for written in condition.into_iter().flat_map(conjuncts) {
            let (bound, trouble) = resolve(written, (self.catalog, self.bound.block), &mut self.bound.sources, reach);
            tests.push(Test { columns: Column::all_in(&bound), bound, written: written.clone(), trouble });
        }
        tests
    }

    /// `before` is what its first input is joined to by a comma.
    fn item(&mut self, item: &Item, before: Option<usize>) -> usize {
        let glue = |from: &str, part: &str| format!("{from}, {part}");
        let (mut node, is_lateral) = self.part(&item.first, before, &glue);
        if let Some(before) = before {
            node = self.listed(item.site.unwrap_or_default(), before, node, is_lateral);
        }
        for step in &item.steps {
            node = self.step(step, node);
        }
        node
    }

    /// The node, and whether it takes columns from the one before it. `glue` writes the two as one `FROM`.
    fn part(&mut self, part: &Part, before: Option<usize>, glue: &dyn Fn(&str, &str) -> String) -> (usize, bool) {
        let input = match part {
            Part::Input(input) => *input,
            Part::Bracketed(item) => {
                let node = self.item(item, None);
                self.bound.nodes[node].from = format!("({})", self.bound.nodes[node].from);
                return (node, false);
            }
        };
        let (columns, is_lateral) = self.columns(input, before, glue);
        (self.leaf(input, columns), is_lateral)
    }

    fn both(&self, sides: Sides<usize>) -> Reach {
        let mut reach = self.bound.nodes[sides.left].reach.clone();
        reach.add(&self.bound.nodes[sides.right].reach);
        reach
    }

    fn push(&mut self, join: Join, reach: Reach, from: String, trouble: Option<Trouble>) -> usize {
        let (place, nodes) = (self.bound.nodes.len(), &mut self.bound.nodes);
        Side::BOTH.into_iter().for_each(|side| nodes[join.sides[side]].parent = Some(place));
        let inputs = &nodes[join.sides.left].inputs | &nodes[join.sides.right].inputs;
        nodes.push(Node {
            kind: Kind::Join(Box::new(join)),
            parent: None,
            inputs,
            reach,
            filters: Vec::new(),
            trouble,
            from,
        });
        place
    }

    fn listed(&mut self, site: usize, left: usize, right: usize, is_lateral: bool) -> usize {
        let (sides, intent) = (Sides { left, right }, if self.own.has_target { Intent::Based } else { Intent::Listed });
        let from = format!("{}, {}", self.bound.nodes[left].from, self.bound.nodes[right].from);
        let opaque = is_lateral.then_some(Opaque::Lateral);
        self.push(
            Join { site, sides, how: How::Inner, intent, on: Vec::new(), merges_columns: false, opaque, written: None },
            self.both(sides),
            from,
            None,
        )
    }

    fn step(&mut self, step: &Step, left: usize) -> usize {
        let from = format!("{} {}", self.bound.nodes[left].from, self.catalog.sql(&step.join, self.bound.block));
        let (right, is_lateral) = self.part(&step.right, Some(left), &|_, _| from.clone());
        let (how, is_swapped, constraint) = parts_of(&step.join.join_operator);
        let sides = if is_swapped { Sides { left: right, right: left } } else { Sides { left, right } };
        let is_cross = matches!(step.join.join_operator, JoinOperator::CrossJoin(_) | JoinOperator::CrossApply);
        let opaque = match &step.join {
            ast::Join { global: true, .. } if is_cross => Some(Opaque::Positional),
            ast::Join { global: true, .. } | ast::Join { join_operator: JoinOperator::AsOf { .. }, .. } => {
                Some(Opaque::AsOf)
            }
            _ => is_lateral.then_some(Opaque::Lateral),
        };
        let (mut reach, mut on, mut trouble) = (self.both(sides), Vec::new(), None);
        let shared: Vec<String> = match constraint {
            JoinConstraint::Using(columns) | JoinConstraint::UsingAlias(columns, _) => {
                columns.iter().filter_map(|name| names::keys(name, self.catalog.folds()).pop()).collect()
            }
            JoinConstraint::Natural => {
                let [left, right] = [left, right].map(|node| &self.bound.nodes[node].reach.visible);
                right
                    .iter()
                    .map(|(name, _)| name.clone())
                    .filter(|name| left.iter().any(|(own, _)| own == name))
                    .collect()
            }
            JoinConstraint::On(condition) if opaque.is_none() => {
                on = self.tests(Some(condition), &reach);
                Vec::new()
            }
            _ => Vec::new(),
        };
        let merges_columns = !shared.is_empty();
        for name in shared {
            match self.merge(&name, sides, how, &mut reach) {
                Ok(test) => on.push(test),
                Err(error) => trouble = Some(error),
            }
        }
        if matches!(constraint, JoinConstraint::UsingAlias(..)) {
            trouble = Some(Trouble::Unchecked("its USING has an alias, which is not followed".to_owned()));
        }
        let intent = match constraint {
            JoinConstraint::None if !is_cross && how == How::Inner => Intent::Listed,
            JoinConstraint::None | JoinConstraint::On(_) if on.is_empty() => Intent::Meant,
            _ => Intent::Based,
        };
        if matches!(how, How::Semi | How::Anti) {
            reach = self.bound.nodes[sides.left].reach.clone();
        }
        self.push(
            Join { site: step.site, sides, how, intent, on, merges_columns, opaque, written: Some(step.join.clone()) },
            reach,
            from,
            trouble,
        )
    }

    /// The test that `USING` makes of a name, after which the name means one column.
    fn merge(&self, name: &str, sides: Sides<usize>, how: How, reach: &mut Reach) -> Outcome<Test> {
        let columns = Sides::try_from_fn(|side| {
            let found = self.bound.nodes[sides[side]].reach.visible.iter().find(|(own, _)| own == name);
            let missing = || Error::input(format!("USING names {name}, which the {side} side does not have"));
            found.map(|(_, columns)| columns.clone()).ok_or_else(|| Trouble::Failed(missing()))
        })?;
        let value = match how {
            How::Full => [&columns.left[..], &columns.right].concat(),
            _ => columns[how.base()].clone(),
        };
        reach.visible.retain(|(_, own)| *own != columns.right);
        reach.visible.iter_mut().filter(|(_, own)| *own == columns.left).for_each(|(_, own)| own.clone_from(&value));
        let [left, right] = Side::BOTH.map(|side| Box::new(merged(&columns[side])));
        let bound = Expr::BinaryOp { left, op: BinaryOperator::Eq, right };
        Ok(Test {
            columns: Column::all_in(&bound),
            written: self.catalog.spelled(&self.bound, &bound),
            bound,
            trouble: None,
        })
    }
}

impl Reach {
    fn add(&mut self, more: &Self) {
        self.inputs.extend(&more.inputs);
        self.visible.extend_from_slice(&more.visible);
    }
}
