//! Follows a value back through CTEs and subqueries to the inputs that it comes from.

use std::collections::BTreeSet;

use sqlparser::ast::{Expr, Value};

use super::Counter;
use crate::check::{Intent, Side};
use crate::expr::syntax::{arguments_mut, function_name};
use crate::pipeline::bind::{Bound, Column, Outcome, Trouble};
use crate::pipeline::read::{Limit, shape};
use crate::tree;

/// Each `UNION ALL` on the way multiplies the ways that a value can come.
const MOST_WAYS: usize = 64;

/// A step from a block's input into one of the SELECTs that give its rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hop {
    pub input: usize,
    pub branch: usize,
}

/// The way from a block to a node of its own tree, or of one that it reads.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Trail {
    pub hops: Vec<Hop>,
    pub node: usize,
}

/// A join that the rows at the end of a trail go through.
pub struct Passage {
    pub site: usize,
    /// The side that they are on.
    pub side: Side,
    pub is_base: bool,
    pub is_meant: bool,
    pub own: Trail,
    pub other: Trail,
}

impl Trail {
    /// Its node in the block that it starts from.
    pub fn start(&self, bound: &Bound) -> usize {
        self.hops.first().map_or(self.node, |hop| bound.leaf(hop.input))
    }

    pub fn rest(&self) -> Self {
        Self { hops: self.hops[1..].to_vec(), node: self.node }
    }
}

/// The columns that an expression takes its value from. A test that only chooses gives none.
pub fn value_columns(expression: &Expr) -> BTreeSet<Column> {
    let (mut expression, null) = (expression.clone(), || Expr::value(Value::Null));
    tree::rewrite(&mut expression, |inner| match inner {
        Expr::Case { operand, conditions, .. } => {
            *operand = None;
            conditions.iter_mut().for_each(|when| when.condition = null());
        }
        Expr::Function(call) if ["if", "iif", "iff"].contains(&function_name(call).as_str()) => {
            arguments_mut(call).into_iter().take(1).for_each(|test| *test = null());
        }
        _ => {}
    });
    Column::all_in(&expression)
}

impl Counter<'_> {
    /// Whether each row of the block can be put down to one row of its `FROM`.
    fn passes_rows_on(&self, block: usize) -> bool {
        let own = &self.catalog.script.blocks[block];
        let has_plain_groups = || {
            self.catalog.groupings(&self.catalog.bound(block)).is_ok_and(|sets| sets.len() == 1)
                && !shape::has_subtotals(&own.select)
        };
        let is_one_collapse = !shape::is_grouped(&own.select) || shape::has_group_by(&own.select) && has_plain_groups();
        own.limit == Limit::None && is_one_collapse
    }

    /// Whether rows can be told apart within the input, and a join there makes it worth it.
    pub(super) fn is_followed(&self, bound: &Bound, input: usize) -> bool {
        let (blocks, leaf) = (&self.catalog.script.blocks, bound.leaf(input));
        let own = &blocks[bound.block].inputs[input];
        let has_join = own.reads.blocks.iter().any(|&block| blocks[block].inputs.len() > 1);
        has_join
            && bound.holder(leaf) == leaf
            && !own.branches.blocks.is_empty()
            && own.branches.blocks.iter().all(|&block| self.passes_rows_on(block))
    }

    /// The ways that a value of these columns comes about, each as the inputs that it takes from. No columns stand for all.
    pub(super) fn origins(&self, bound: &Bound, columns: &BTreeSet<Column>) -> Outcome<Vec<BTreeSet<Trail>>> {
        let all = || bound.root.map(|root| bound.nodes[root].reach.inputs.clone()).unwrap_or_default();
        let inputs = if columns.is_empty() { all() } else { columns.iter().map(|column| column.input).collect() };
        let mut ways = vec![BTreeSet::new()];
        for input in inputs {
            let places: Vec<_> =
                columns.iter().filter(|column| column.input == input).map(|column| column.place).collect();
            let own = self.origins_in(bound, input, &places)?;
            ways = ways.iter().flat_map(|way| own.iter().map(move |more| way | more)).collect();
            if ways.len() > MOST_WAYS || ways.iter().any(|way| way.len() > MOST_WAYS * 4) {
                return Err(Trouble::Unchecked("it has too many sources to follow".to_owned()));
            }
        }
        Ok(ways)
    }

    fn origins_in(&self, bound: &Bound, input: usize, places: &[usize]) -> Outcome<Vec<BTreeSet<Trail>>> {
        let itself = BTreeSet::from([Trail { hops: Vec::new(), node: bound.holder(bound.leaf(input)) }]);
        if !self.is_followed(bound, input) {
            return Ok(vec![itself]);
        }
        let (mut ways, branches) = (Vec::new(), &self.catalog.script.blocks[bound.block].inputs[input].branches);
        for &branch in &branches.blocks {
            let (inner, select) = (self.catalog.bound(branch), &self.catalog.script.blocks[branch].select);
            let values = self.values_of(&inner, bound.sources[input].listed, places)?;
            let takes_all_rows = values.iter().any(shape::has_windowed_total);
            let columns: BTreeSet<_> = values.iter().filter(|_| !takes_all_rows).flat_map(value_columns).collect();
            // A collapsed row is a thing of its own, to count and for its own aggregates.
            let collapses = branches.is_distinct || shape::is_distinct(select) || shape::is_grouped(select);
            if inner.root.is_none() || collapses && (columns.is_empty() || values.iter().any(shape::has_aggregate)) {
                ways.extend((!ways.contains(&itself)).then(|| itself.clone()));
                continue;
            }
            let longer = |trail: Trail| Trail { hops: [&[Hop { input, branch }], &trail.hops[..]].concat(), ..trail };
            ways.extend(self.origins(&inner, &columns)?.into_iter().map(|way| way.into_iter().map(longer).collect()));
        }
        Ok(ways)
    }

    /// The nearest first.
    pub(super) fn passages(&self, bound: &Bound, trail: &Trail) -> Vec<Passage> {
        let mut passages = Vec::new();
        for depth in (0..=trail.hops.len()).rev() {
            let hops = &trail.hops[..depth];
            let own = self.catalog.bound(hops.last().map_or(bound.block, |hop| hop.branch));
            let start = trail.hops.get(depth).map_or(trail.node, |hop| own.leaf(hop.input));
            for (_, join, side) in own.above(start) {
                let [own, other] =
                    [side, side.other()].map(|side| Trail { hops: hops.to_vec(), node: join.sides[side] });
                let is_base = join.intent != Intent::Listed && side == join.how.base();
                passages.push(Passage {
                    site: join.site,
                    side,
                    is_base,
                    is_meant: join.intent == Intent::Meant,
                    own,
                    other,
                });
            }
        }
        passages
    }
}
