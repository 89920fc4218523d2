//! Asks the database whether an aggregate takes a row twice within one group, and by how much.

use bigdecimal::BigDecimal;
use polars::prelude::DataType;
use sqlparser::ast::Expr;

use super::Counter;
use super::rows::{Wanted, is_weighted};
use super::trail::{Passage, Trail};
use crate::cell::Family;
use crate::engine::remote::dialect::{Equality, fill};
use crate::engine::remote::{Described, Query, Select, Totals, WEIGHT};
use crate::pipeline::bind::{Bound, Column, Outcome};

/// An aggregate over a block's rows, in bound terms.
#[derive(Clone, Default)]
pub struct Gauge {
    pub groups: Vec<Expr>,
    /// Rows where it is null do not count.
    pub value: Option<Expr>,
    pub tests: Vec<Expr>,
    /// The values are added up, so zeros do not count either.
    pub is_sum: bool,
}

/// Of all groups together.
#[derive(Clone, Default)]
pub struct Measured {
    pub values: u128,
    /// Those of them that come from a row that their group has already had.
    pub repeated_values: u128,
    /// Those that come from the marked input at all.
    pub own_values: u128,
    /// The total and how much of it is repeats, where the values can be added up exactly.
    pub amounts: Option<(BigDecimal, BigDecimal)>,
}

impl Counter<'_> {
    /// The rows that count, with the group as `jc_g0`…, the value as `jc_v`, the marks, and the value's type if it is a number.
    fn gauged(&self, bound: &Bound, gauge: &Gauge, mut wanted: Wanted) -> Outcome<(Select, Option<Described>)> {
        let (sql, dialect) =
            (|part: &Expr| format!("({})", self.catalog.sql(part, bound.block)), self.catalog.session.dialect);
        wanted.columns = gauge.groups.iter().chain(&gauge.value).chain(&gauge.tests).flat_map(Column::all_in).collect();
        let below = self.rows(bound, bound.root.unwrap_or(0), &wanted)?;
        let mut rows = Select::over(&below);
        for (place, key) in gauge.groups.iter().enumerate() {
            rows.add(sql(key), format!("jc_g{place}"));
        }
        for (mark, _) in &wanted.marks {
            rows.add(format!("coalesce({mark}, 0)"), mark);
        }
        rows.keep_all(&Vec::from_iter(is_weighted(&below).then(|| WEIGHT.to_owned())));
        rows.filter_by(gauge.tests.iter().map(sql))
            .filter_by(gauge.value.iter().map(|value| format!("{} IS NOT NULL", sql(value))));
        let Some(mut value) = gauge.value.as_ref().filter(|_| gauge.is_sum).map(sql) else { return Ok((rows, None)) };

        let mut described =
            self.catalog.describe(&format!("{value} AS jc_v"), &format!("({below}) AS jc_inner"))?.pop();
        if described.as_ref().is_some_and(|described| described.column.dtype == DataType::Boolean) {
            value = format!("CASE WHEN {value} THEN 1 ELSE 0 END");
            described = Some(Described::new(String::new(), "", Some(DataType::Int64)));
        }
        described
            .take_if(|own| dialect.equality != Equality::ByValue && Family::of(&own.column.dtype) != Family::Number);
        if described.is_some() {
            rows.add(&value, "jc_v").filter_by([format!("{value} <> 0")]);
        }
        Ok((rows, described))
    }

    pub(super) fn measure(&self, bound: &Bound, gauge: &Gauge, trail: &Trail) -> Outcome<Measured> {
        let session = self.catalog.session;
        let (rows, number) = self.gauged(
            bound,
            gauge,
            Wanted { marks: vec![("jc_row".to_owned(), trail.clone())], ..Wanted::default() },
        )?;
        let by: Vec<_> = rows.names().into_iter().filter(|name| name != WEIGHT).collect();
        let mut copies = Select::over(&rows);
        copies.group_by(&by).add(self.tally(&rows), "jc_n");

        // One row can give several values, as under a CASE. The least is taken for the one that was meant.
        let keys = by.iter().filter(|name| *name != "jc_v").cloned().collect::<Vec<_>>().join(", ");
        let later =
            number.as_ref().map(|_| format!(" WHEN row_number() OVER (PARTITION BY {keys} ORDER BY jc_v) > 1 THEN 2"));
        let mut ranked = Select::over(copies);
        ranked
            .keep("jc_n")
            .add(format!("CASE WHEN jc_row = 0 THEN 0{} ELSE 1 END", later.unwrap_or_default()), "jc_turn");
        let totals = number.and_then(|described| Totals::of_value(session.dialect, "jc_v", &described));
        totals.iter().for_each(|totals| totals.add_cells(&mut ranked));
        let mut classes = Select::over(&ranked);
        classes.group_by(&["jc_n".to_owned(), "jc_turn".to_owned()]).add(fill(session.dialect.count, "*"), "jc_count");
        if let Some(totals) = &totals {
            totals.add_up(classes.group_by(&totals.groups()));
        }
        // No rows at all would look like no repeats.
        let mut end = Select::over("SELECT 1 AS jc_one");
        end.add("jc_one", "jc_count");
        let query = Query::new(session.dialect, &[], &[("class", classes), ("end", end)]);
        let records = session.records("following a total", &query)?;
        if !records.iter().any(|record| record.kind() == "end") {
            return Err(session.incomplete("it lacks its end").into());
        }

        let mut found = Measured { amounts: totals.map(|_| Default::default()), ..Measured::default() };
        for record in records.iter().filter(|record| record.kind() == "class") {
            let (copies, count, turn) =
                (record.number::<u64>("jc_n")?, record.number::<u128>("jc_count")?, record.number::<u8>("jc_turn")?);
            let repeats = [0, copies.saturating_sub(1), copies][usize::from(turn.min(2))];
            found.values += u128::from(copies) * count;
            found.own_values += u128::from(copies) * count * u128::from(turn > 0);
            found.repeated_values += u128::from(repeats) * count;
            if let Some((total, repeated)) = &mut found.amounts {
                *total += record.amount(0)? * BigDecimal::from(copies);
                *repeated += record.amount(0)? * BigDecimal::from(repeats);
            }
        }
        Ok(found)
    }

    /// Whether the join gives one row of its side two partners within one group.
    pub(super) fn is_guilty(&self, bound: &Bound, gauge: &Gauge, passage: &Passage) -> Outcome<bool> {
        let marks = vec![("jc_row".to_owned(), passage.own.clone()), ("jc_partner".to_owned(), passage.other.clone())];
        let (rows, _) = self.gauged(bound, gauge, Wanted { marks, is_plain: true, ..Wanted::default() })?;
        let by: Vec<_> = rows.names().into_iter().filter(|name| name.starts_with("jc_g") || name == "jc_row").collect();
        let mut twice = Select::over(rows);
        twice.filter_by(["jc_row > 0".to_owned()]).group_by(&by).having("min(jc_partner) < max(jc_partner)");
        let session = self.catalog.session;
        Ok(session.count(&fill(session.dialect.count, "*"), &format!("({twice}) AS jc_inner"))? > 0)
    }
}
