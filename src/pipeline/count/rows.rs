//! The SQL for the rows of one node of a block's tree.
//!
//! A join that multiplies much is not multiplied out: its sides are reduced to the columns that are still needed, and
//! each row carries the number that it stands for. A lookup that changes no row and gives no needed column is left out.

use std::collections::BTreeSet;

use polars::prelude::DataType;

use super::trail::Trail;
use super::{Counter, Size};
use crate::check::{How, Side, Sides};
use crate::engine::remote::dialect::fill;
use crate::engine::remote::{Select, WEIGHT};
use crate::pipeline::bind::{Bound, Column, Join, Kind, Outcome, Test};
use crate::pipeline::read::names;

#[derive(Clone, Default)]
pub struct Wanted {
    pub columns: BTreeSet<Column>,
    /// Each becomes a column of that name, which numbers the rows at the end of its trail. It is 0 or null for no row.
    pub marks: Vec<(String, Trail)>,
    /// Every row must be there by itself, without a weight.
    pub is_plain: bool,
}

impl Wanted {
    pub fn with<'t>(&self, tests: impl IntoIterator<Item = &'t Test>) -> Self {
        let mut more = self.clone();
        more.columns.extend(tests.into_iter().flat_map(|test| &test.columns));
        more
    }

    /// The part that a node has to give.
    pub fn of(&self, bound: &Bound, node: usize) -> Self {
        let inputs = &bound.nodes[node].inputs;
        let mut part = self.clone();
        part.columns.retain(|column| inputs.contains(&column.input));
        part.marks.retain(|(_, trail)| bound.nodes[trail.start(bound)].inputs.is_subset(inputs));
        part
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name()).chain(self.marks.iter().map(|(name, _)| name.clone())).collect()
    }
}

pub fn is_weighted(rows: &Select) -> bool {
    rows.names().iter().any(|name| name == WEIGHT)
}

/// These columns of the rows, and their weight if they have one.
fn narrowed(rows: &Select, names: &[String]) -> Select {
    let mut narrow = Select::over(rows);
    narrow.keep_all(names).keep_all(&Vec::from_iter(is_weighted(rows).then(|| WEIGHT.to_owned())));
    narrow
}

impl Size {
    fn explodes(&self) -> bool {
        self.rows > 2 * (u128::from(self.sides.left) + u128::from(self.sides.right))
    }
}

impl Counter<'_> {
    pub(super) fn tests<'t>(&self, bound: &Bound, tests: impl IntoIterator<Item = &'t Test>) -> Vec<String> {
        tests.into_iter().map(|test| format!("({})", self.catalog.sql(&test.bound, bound.block))).collect()
    }

    /// The number of rows that those of a group stand for.
    pub(super) fn tally(&self, rows: &Select) -> String {
        if is_weighted(rows) { format!("sum({WEIGHT})") } else { fill(self.catalog.session.dialect.count, "*") }
    }

    /// After the parts of `WHERE` that apply up to there.
    pub(super) fn rows(&self, bound: &Bound, node: usize, wanted: &Wanted) -> Outcome<Select> {
        let own = &bound.nodes[node];
        own.own_trouble().cloned().map_or(Ok(()), Err)?;
        if let Some(rows) = self.kept_rows(bound, node, wanted) {
            return Ok(rows);
        }
        let (marked, deeper): (Vec<_>, Vec<_>) =
            wanted.marks.iter().cloned().partition(|(_, trail)| trail.hops.is_empty() && trail.node == node);
        let inner = Wanted { marks: deeper, is_plain: wanted.is_plain || !marked.is_empty(), ..wanted.clone() };
        let rows = match &own.kind {
            Kind::Join(join) if join.opaque.is_none() => self.joined(bound, node, join, &inner)?,
            _ => {
                let filters: Vec<_> = bound.below(node).flat_map(|below| &below.filters).collect();
                let all = match own.kind {
                    Kind::Input(input) if !inner.marks.is_empty() => {
                        self.expanded(bound, input, &inner.with(filters.clone()))?
                    }
                    _ => self.as_written(bound, node, &inner.with(filters.clone()))?,
                };
                if filters.is_empty() {
                    all
                } else {
                    narrowed(&all, &inner.names()).filter_by(self.tests(bound, filters)).clone()
                }
            }
        };
        if marked.is_empty() {
            return Ok(rows);
        }
        let mut numbered = narrowed(&rows, &inner.names());
        for (name, _) in marked {
            numbered.add(self.catalog.session.dialect.row_id, name);
        }
        Ok(numbered)
    }

    fn as_written(&self, bound: &Bound, node: usize, wanted: &Wanted) -> Outcome<Select> {
        let (own, inputs) = (&bound.nodes[node], &self.catalog.script.blocks[bound.block].inputs);
        for below in bound.below(node) {
            below.own_trouble().cloned().map_or(Ok(()), Err)?;
            match &below.kind {
                Kind::Input(input) => self.refuse_large(&inputs[*input].reads)?,
                Kind::Join(join) => self.refuse_large_join(join.site)?,
            }
        }
        let mut rows = Select::from(&own.from);
        for &column in &wanted.columns {
            let (input, name) =
                (&inputs[column.input], self.catalog.session.dialect.quoted(&bound.described(column).column.name));
            let is_named = own.inputs.len() > 1 || input.factor.as_ref().and_then(names::written_alias).is_some();
            rows.add(
                input.alias.as_ref().filter(|_| is_named).map_or(name.clone(), |alias| format!("{alias}.{name}")),
                column.name(),
            );
        }
        Ok(rows)
    }

    /// One row for each distinct value, with its weight.
    pub(super) fn reduced(&self, bound: &Bound, rows: &Select, wanted: &Wanted) -> Select {
        let exact = |column: &Column| {
            self.catalog.session.dialect.exact(&column.name(), &bound.described(*column).column.dtype)
        };
        let mut reduced = Select::over(rows);
        reduced.group_by(&wanted.names()).group_only_by(&Vec::from_iter(wanted.columns.iter().filter_map(exact)));
        reduced.add(self.tally(rows), WEIGHT);
        if wanted.names().is_empty() {
            // Without a GROUP BY, no rows would become one.
            return Select::over(reduced).keep(WEIGHT).filter_by([format!("{WEIGHT} > 0")]).clone();
        }
        reduced
    }

    fn joined(&self, bound: &Bound, node: usize, join: &Join, wanted: &Wanted) -> Outcome<Select> {
        let size = self.size(join);
        if let Some(side) = size.and_then(|size| size.unchanged)
            && wanted.of(bound, join.sides[side.other()]).names().is_empty()
        {
            return self.rows(bound, join.sides[side], wanted);
        }
        let filters = &bound.nodes[node].filters;
        let needed = wanted.with(join.on.iter().chain(filters));
        let needed = Sides::from_fn(|side| needed.of(bound, join.sides[side]));
        let mut sides = Sides::try_from_fn(|side| self.rows(bound, join.sides[side], &needed[side]))?;
        let is_nested = |column: &Column| matches!(bound.described(*column).column.dtype, DataType::Struct(_));
        if !wanted.is_plain
            && size.is_none_or(Size::explodes)
            && !needed.left.columns.iter().chain(&needed.right.columns).any(is_nested)
        {
            sides = Sides::from_fn(|side| self.reduced(bound, &sides[side], &needed[side]));
            self.refuse_large_even_reduced(join, &sides)?;
        } else {
            self.refuse_large_join(join.site)?;
        }

        let on = [vec!["1 = 1".to_owned()], self.tests(bound, &join.on)].concat()[usize::from(!join.on.is_empty())..]
            .join(" AND ");
        let (left, right) = (format!("({}) AS jc_a", sides.left), format!("({}) AS jc_b", sides.right));
        let mut rows = match join.how {
            How::Semi | How::Anti => {
                let not = if join.how == How::Anti { "NOT " } else { "" };
                Select::from(left).filter_by([format!("{not}EXISTS (SELECT 1 FROM {right} WHERE {on})")]).clone()
            }
            how => Select::from(format!("{left} {} JOIN {right} ON {on}", how.to_string().to_uppercase())),
        };
        rows.keep_all(&wanted.names()).filter_by(self.tests(bound, filters));
        let has_weight = |side: &Side| is_weighted(&sides[*side]) && (join.how.multiplies() || *side == Side::Left);
        let weights: Vec<_> = Side::BOTH
            .iter()
            .filter(|side| has_weight(side))
            .map(|side| format!("coalesce(jc_{}.{WEIGHT}, 1)", side.pick("a", "b")))
            .collect();
        if !weights.is_empty() {
            rows.add(weights.join(" * "), WEIGHT);
        }
        Ok(rows)
    }

    fn refuse_large_even_reduced(&self, join: &Join, sides: &Sides<Select>) -> Outcome<()> {
        let Err(refusal) = self.refuse_large_join(join.site) else { return Ok(()) };
        // Past 63 bits, some databases would go on with floats.
        if self.size(join).is_none_or(|size| size.rows > i64::MAX as u128) {
            return Err(refusal);
        }
        let session = self.catalog.session;
        let values = Sides::try_from_fn(|side| {
            session.count(&fill(session.dialect.count, "*"), &format!("({}) AS jc_inner", sides[side]))
        })?;
        if u128::from(values.left) * u128::from(values.right) > self.most_rows() { Err(refusal) } else { Ok(()) }
    }
}
