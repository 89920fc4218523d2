//! The partners of each side's rows under the whole join, and the sums that go by them.

use bigdecimal::BigDecimal;
use polars::prelude::DataType;

use super::plan::Plan;
use super::relation::Origin;
use super::session::{Record, Session};
use super::sql;
use crate::census::{Census, Partners};
use crate::check::{How, Side, Sides};
use crate::diagnose::totals::Totals;
use crate::diagnose::{Excerpt, Overlap, Sum};
use crate::error::Result;
use crate::forecast::copies;

/// A column's total over the rows that have each number of partners.
pub struct Subtotals {
    column: String,
    side: Side,
    scale: usize,
    by_partners: Vec<(u64, BigDecimal)>,
    non_numeric_cells: u64,
}

impl Subtotals {
    pub fn sum(&self, how: How, census: &Census) -> Sum {
        let (mut totals, other_rows) = (Totals::new(self.scale), census.sides[self.side.other()].partners.rows());
        for (partners, amount) in &self.by_partners {
            totals.add_large(amount, copies(how, self.side, *partners, other_rows));
        }
        totals.refuse(self.non_numeric_cells, None);
        totals.finish(self.column.clone(), self.side)
    }
}

/// The side that a row of the reply is about, and its partners. Nothing stands for all rows, whatever their partners.
fn subject(record: &Record) -> Result<(Side, Option<u64>)> {
    let side = if record.kind().ends_with("left") { Side::Left } else { Side::Right };
    Ok((side, if record.kind().starts_with("all") { None } else { Some(record.number("jc_partners")?) }))
}

/// A side of a SQL file's join most of whose rows have no partner even by the key. They need not be grouped.
fn narrowed(plan: &Plan, by_key: Sides<&Partners>, nulls_equal: bool) -> Option<Side> {
    let is_possible = plan.relations.left.origin == Origin::Composed && !nulls_equal && plan.key.first()?.is_plain;
    let is_mostly_unmatched = |side: &Side| is_possible && by_key[*side].unmatched() > by_key[*side].matched();
    Side::BOTH.into_iter().filter(is_mostly_unmatched).max_by_key(|&side| by_key[side].unmatched())
}

/// Each side must come to the rows that it has by the key alone, and both to the same pairs.
pub fn find(
    session: &Session,
    plan: &Plan,
    by_key: Sides<&Partners>,
    nulls_equal: bool,
) -> Result<(Sides<Partners>, Vec<Subtotals>)> {
    let (rows, narrowed) = (Sides::from_fn(|side| by_key[side].rows()), narrowed(plan, by_key, nulls_equal));
    let query = sql::partners::query(plan, nulls_equal, narrowed)?;
    let records =
        session.records(if plan.condition.is_some() { "testing the condition" } else { "adding up" }, &query)?;
    let (mut partners, mut all) = (Sides::<Partners>::default(), Sides::<u64>::default());
    for record in &records {
        match subject(record)? {
            (side, Some(number)) => partners[side].add(number, record.number("jc_n")?),
            (side, None) => all[side] += record.number::<u64>("jc_n")?,
        }
    }
    let has_too_many = Side::BOTH.into_iter().any(|side| partners[side].rows() > rows[side]);
    let least = |side: Side| if narrowed == Some(side) { by_key[side].matched() } else { rows[side] };
    let is_whole = Side::BOTH.into_iter().all(|side| (least(side)..=rows[side]).contains(&all[side]));
    if !is_whole || has_too_many || partners.left.pairs() != partners.right.pairs() {
        return Err(session.incomplete("the sides' partners do not add up to their rows"));
    }
    for side in Side::BOTH {
        let unmatched = rows[side] - partners[side].rows();
        partners[side].add(0, unmatched);
    }
    Ok((partners, (0..plan.sums.len()).map(|place| subtotals(plan, place, &records)).collect::<Result<_>>()?))
}

fn subtotals(plan: &Plan, place: usize, records: &[Record]) -> Result<Subtotals> {
    let (side, column) = plan.sums[place];
    let column = &plan.described(side, column).column;
    let scale = if let DataType::Decimal(_, scale) = column.dtype { scale } else { 0 };
    let mut found =
        Subtotals { column: column.name.clone(), side, scale, by_partners: Vec::new(), non_numeric_cells: 0 };
    let mut unmatched = BigDecimal::default();
    for record in records {
        let (own, partners) = subject(record)?;
        if own != side {
            continue;
        }
        let amount = record.amount(place)?;
        found.scale = found.scale.max(amount.fractional_digit_count().max(0) as usize);
        match partners {
            Some(partners) => {
                unmatched -= &amount;
                found.by_partners.push((partners, amount));
            }
            None => {
                unmatched += amount;
                found.non_numeric_cells += record.number::<u64>(&format!("jc_strays{place}"))?;
            }
        }
    }
    found.by_partners.push((0, unmatched));
    Ok(found)
}

/// Finds rows of `side` that are all partners of one row.
pub fn overlap(session: &Session, plan: &Plan, side: Side) -> Result<Option<Overlap>> {
    let query = sql::partners::overlap(plan, side);
    let records = session.records("finding rows that overlap", &query)?;
    let Some(first) = records.first() else { return Ok(None) };
    let excerpt = |side: Side, stem: &str, records: &[Record], with_others: bool| {
        let columns = sql::partners::shown_columns(plan, side, with_others);
        let mut rows: Vec<_> = records.iter().map(|record| record.numbered(stem, columns.len())).collect();
        rows.sort();
        Excerpt {
            columns: columns.iter().map(|&column| plan.described(side, column).column.name.clone()).collect(),
            rows,
        }
    };
    Ok(Some(Overlap {
        row: excerpt(side.other(), "jc_one", &records[..1], false),
        partner_rows: first.number("jc_partners")?,
        partners: excerpt(side, "jc_shown", &records, true),
    }))
}
