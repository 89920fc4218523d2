//! An input put together again from its own SELECTs, so that rows within it can be marked.

use sqlparser::ast::{Distinct, Expr, OrderByExpr};

use super::Counter;
use super::rows::{Wanted, is_weighted};
use super::trail::Trail;
use crate::engine::remote::{Select, WEIGHT};
use crate::pipeline::bind::{Bound, Column, Outcome, Trouble};
use crate::pipeline::read::shape;
use crate::pipeline::read::syntax::Surface;

fn output_names(places: &[usize]) -> Vec<String> {
    places.iter().map(|place| format!("jc_o{place}")).collect()
}

/// Of the rows that become one, the first stands for all.
fn first_marks(rows: &mut Select, marks: &[String]) {
    for mark in marks {
        rows.add(format!("min(nullif({mark}, 0))"), mark);
    }
}

fn without_copies(rows: &Select, outputs: &[String], marks: &[String]) -> Select {
    let mut distinct = Select::over(rows);
    first_marks(distinct.group_by(outputs), marks);
    distinct
}

/// What a SELECT does between its `FROM` and its output, in bound terms.
struct Steps {
    groups: Option<Vec<Expr>>,
    having: Option<Expr>,
    qualify: Option<Expr>,
    /// The keys of `DISTINCT ON`, and the order that picks a row of each.
    firsts: Option<(Vec<Expr>, Vec<OrderByExpr>)>,
}

impl Steps {
    fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let firsts = self.firsts.iter().flat_map(|(keys, order)| keys.iter().chain(order.iter().map(|key| &key.expr)));
        self.groups.iter().flatten().chain(&self.having).chain(&self.qualify).chain(firsts)
    }
}

impl Counter<'_> {
    /// The values of some of a SELECT's columns, of which its reader sees `width`.
    pub(super) fn values_of(&self, branch: &Bound, width: usize, places: &[usize]) -> Outcome<Vec<Expr>> {
        if places.is_empty() {
            return Ok(Vec::new());
        }
        let outputs = self.catalog.outputs(branch)?;
        let lost = || Err(Trouble::Unchecked("its columns are not followed".to_owned()));
        places
            .iter()
            .map(|&place| outputs.get(place).filter(|_| outputs.len() == width).cloned().unwrap_or_else(lost))
            .collect()
    }

    pub(super) fn expanded(&self, bound: &Bound, input: usize, wanted: &Wanted) -> Outcome<Select> {
        let (blocks, width) = (&self.catalog.script.blocks, bound.sources[input].listed);
        let branches = &blocks[bound.block].inputs[input].branches;
        let drops_copies = |&block: &usize| blocks[block].select.distinct == Some(Distinct::Distinct);
        let places: Vec<_> = match branches.is_distinct || branches.blocks.iter().any(drops_copies) {
            true => (0..width).collect(),
            false => wanted.columns.iter().map(|column| column.place).collect(),
        };
        let (outputs, marks) =
            (output_names(&places), Vec::from_iter(wanted.marks.iter().map(|(name, _)| name.clone())));
        let mut all = Vec::new();
        for block in &branches.blocks {
            let branch = self.catalog.bound(*block);
            let rows = self.branch(&branch, &self.values_of(&branch, width, &places)?, &outputs, wanted)?;
            all.push(if drops_copies(block) { without_copies(&rows, &outputs, &marks) } else { rows });
        }
        let has_weight = all.iter().any(is_weighted);
        for rows in all.iter_mut().filter(|rows| has_weight && !is_weighted(rows)) {
            rows.add("1", WEIGHT);
        }
        let mut union = Select::over_all(&all);
        union.keep_all(&all.first().map(Select::names).unwrap_or_default());
        if branches.is_distinct {
            union = without_copies(&union, &outputs, &marks);
        }
        let mut rows = Select::over(&union);
        for column in &wanted.columns {
            rows.add(output_names(&[column.place]).concat(), column.name());
        }
        rows.keep_all(&marks).keep_all(&Vec::from_iter(is_weighted(&union).then(|| WEIGHT.to_owned())));
        Ok(rows)
    }

    fn steps(&self, branch: &Bound) -> Outcome<Steps> {
        let own = &self.catalog.script.blocks[branch.block];
        let value = |test: &Option<Expr>| test.as_ref().map(|test| self.catalog.value(branch, test)).transpose();
        let mut firsts = None;
        if let Some(Distinct::On(keys)) = &own.select.distinct {
            let ordered =
                |key: &OrderByExpr| Ok(OrderByExpr { expr: self.catalog.group_key(branch, &key.expr)?, ..key.clone() });
            let keys = keys.iter().map(|key| self.catalog.group_key(branch, key)).collect::<Outcome<_>>()?;
            firsts = Some((keys, own.order_by.iter().map(ordered).collect::<Outcome<_>>()?));
        }
        let groups = if shape::is_grouped(&own.select) { self.catalog.groupings(branch)?.pop() } else { None };
        Ok(Steps { groups, having: value(&own.select.having)?, qualify: value(&own.select.qualify)?, firsts })
    }

    /// One SELECT's values under these names, with the marks that its reader wants.
    fn branch(&self, branch: &Bound, values: &[Expr], names: &[String], wanted: &Wanted) -> Outcome<Select> {
        let (steps, sql) = (self.steps(branch)?, |part: &Expr| self.catalog.sql(part, branch.block));
        let is_own = |trail: &Trail| trail.hops.first().is_some_and(|hop| hop.branch == branch.block);
        let has_window = |value: &Expr| Surface::of(value).functions.iter().any(|function| function.over.is_some());
        let own_marks = wanted.marks.iter().filter(|(_, trail)| is_own(trail));
        let inner = Wanted {
            columns: values.iter().chain(steps.expressions()).flat_map(Column::all_in).collect(),
            marks: own_marks.map(|(name, trail)| (name.clone(), trail.rest())).collect(),
            is_plain: wanted.is_plain || steps.expressions().next().is_some() || values.iter().any(has_window),
        };
        let below =
            branch.root.map_or(Ok(Select::over("SELECT 1 AS jc_one")), |root| self.rows(branch, root, &inner))?;
        let mut rows = Select::over(&below);
        for (value, name) in values.iter().zip(names) {
            rows.add(sql(value), name);
        }
        for (mark, trail) in &wanted.marks {
            match (is_own(trail), &steps.groups) {
                (false, _) => _ = rows.add("0", mark),
                (true, None) => _ = rows.keep(mark),
                (true, Some(_)) => first_marks(&mut rows, std::slice::from_ref(mark)),
            }
        }
        rows.keep_all(&Vec::from_iter(is_weighted(&below).then(|| WEIGHT.to_owned())));
        // A constant would be taken for the number of a column.
        let keys = steps.groups.iter().flatten().filter(|key| !Column::all_in(key).is_empty());
        rows.group_only_by(&keys.map(sql).collect::<Vec<_>>());
        steps.having.iter().for_each(|test| _ = rows.having(sql(test)));

        let first = steps.firsts.as_ref().map(|(keys, order)| {
            let keys = keys.iter().map(sql).collect::<Vec<_>>().join(", ");
            let order = order.iter().map(|key| self.catalog.sql(key, branch.block)).chain([keys.clone()]);
            format!("row_number() OVER (PARTITION BY {keys} ORDER BY {}) = 1", order.collect::<Vec<_>>().join(", "))
        });
        let tests: Vec<_> = steps.qualify.iter().map(|test| format!("({})", sql(test))).chain(first).collect();
        if tests.is_empty() {
            return Ok(rows);
        }
        let names = rows.names();
        rows.add(format!("CASE WHEN {} THEN 1 END", tests.join(" AND ")), "jc_kept");
        Ok(Select::over(rows).keep_all(&names).filter_by(["jc_kept = 1".to_owned()]).clone())
    }
}
