//! A column's total before and after the join.

use polars::prelude::DataType;

use crate::check::Side;
use crate::diagnose::totals::{Sum, Totals};
use crate::engine::local::count::Counted;
use crate::engine::local::lookup::Lookup;
use crate::engine::local::plan::{Needs, Plan, Rows};
use crate::error::Result;
use crate::expr::Term;
use crate::forecast::copies;
use crate::sorting;

/// The sums in the order asked, from one more pass over each side that has any.
pub fn total(plan: &Plan, counted: &Counted) -> Result<Vec<Sum>> {
    let mut sums: Vec<(usize, Sum)> = Vec::new();
    for side in Side::BOTH {
        let (places, columns): (Vec<_>, Vec<_>) = plan
            .sums
            .iter()
            .enumerate()
            .filter(|(_, (own, _))| *own == side)
            .map(|(place, (_, column))| (place, *column))
            .unzip();
        if !columns.is_empty() {
            sums.extend(places.into_iter().zip(total_side(plan, counted, side, &columns)?));
        }
    }
    sorting::by_key(&mut sums, |(place, _)| *place);
    Ok(sums.into_iter().map(|(_, sum)| sum).collect())
}

fn total_side(plan: &Plan, counted: &Counted, side: Side, columns: &[usize]) -> Result<Vec<Sum>> {
    let view = &plan.views[side];
    let mut terms = counted.matches.as_ref().map_or(&[][..], |matches| matches.terms(side)).to_vec();
    let first = terms.len();
    terms.extend(columns.iter().map(|&column| Term::column(side, column, &view.table.column(column).dtype)));
    let lookup =
        counted.matches.is_none().then(|| Lookup::new(view, &counted.counts, plan.question.nulls_equal)).transpose()?;
    let other_rows = counted.census.sides[side.other()].partners.rows();
    let start = |term: &Term| Totals::new(if let DataType::Decimal(_, scale) = term.dtype { scale } else { 0 });

    let of_batch = |rows: Rows| {
        let partners = match (&counted.matches, &lookup) {
            (Some(matches), _) => matches.partners_of(side, &matches.values(side, &rows)?)?,
            (None, Some(lookup)) => lookup.get(&rows)?.into_iter().map(|key_rows| key_rows[side.other()]).collect(),
            (None, None) => Vec::new(),
        };
        let of_column = |term: &Term| {
            let cells = rows.cells(term)?;
            let (mut totals, is_single_precision) = (start(term), term.dtype == DataType::Float32);
            for (row, &partners) in partners.iter().enumerate() {
                totals.note(cells.get(row), is_single_precision, copies(plan.question.how, side, partners, other_rows));
            }
            Ok(totals)
        };
        terms[first..].iter().map(of_column).collect::<Result<Vec<_>>>()
    };
    let mut totals: Vec<_> = terms[first..].iter().map(start).collect();
    view.scan_in_order(
        Needs { terms: &terms, ..Needs::default() },
        lookup.as_ref().is_none_or(Lookup::is_random_access),
        of_batch,
        |later| {
            totals.iter_mut().zip(later).for_each(|(totals, later)| totals.extend(later));
            Ok(true)
        },
    )?;
    Ok(totals
        .into_iter()
        .zip(columns)
        .map(|(totals, &column)| totals.finish(view.table.column(column).name.clone(), side))
        .collect())
}
