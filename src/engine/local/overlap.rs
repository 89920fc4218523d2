//! Under a condition: one row that has several partners, and those partners.

use crate::cell::Cells;
use crate::check::Side;
use crate::diagnose::{EXCERPT_ROWS, Excerpt, Overlap};
use crate::engine::local::condition::{Matches, Values};
use crate::engine::local::plan::{Needs, Plan, Rows};
use crate::error::Result;
use crate::key::Shown;

fn shown(rows: &Rows, picked: &[u32]) -> Result<Vec<Shown>> {
    let columns = Cells::of_all(&rows.more(picked)?)?;
    Ok((0..picked.len()).map(|row| columns.iter().map(|cells| cells.get(row).shown()).collect()).collect())
}

/// Finds rows of `side` that overlap.
pub fn find(plan: &Plan, matches: &Matches, side: Side) -> Result<Option<Overlap>> {
    let Some((row, values, partner_rows)) = first_multiplied(plan, matches, side.other())? else { return Ok(None) };
    let is_partner = matches.partners_with(side.other(), values);
    let columns = plan.views[side].table.all_columns();
    let pick = |rows: Rows| {
        let partners = is_partner(&matches.values(side, &rows)?)?;
        shown(
            &rows,
            &(0..rows.len as u32).filter(|&row| partners[row as usize] > 0).take(EXCERPT_ROWS).collect::<Vec<_>>(),
        )
    };
    let (wanted, mut partners) = (partner_rows.min(EXCERPT_ROWS as u64) as usize, Vec::new());
    plan.views[side].scan_in_order(
        Needs { terms: matches.terms(side), more: &columns, ..Needs::default() },
        true,
        pick,
        |found| {
            partners.extend(found);
            partners.truncate(wanted);
            Ok(partners.len() < wanted)
        },
    )?;
    let excerpt = |side: Side, rows: &[Shown]| {
        let terms = plan.views[side].key.iter().map(|part| &part.term).chain(matches.terms(side));
        Excerpt::new(&plan.views[side].table.schema, rows, terms.flat_map(|term| term.columns()))
    };
    Ok(Some(Overlap { row: excerpt(side.other(), &row), partner_rows, partners: excerpt(side, &partners) }))
}

fn first_multiplied(plan: &Plan, matches: &Matches, side: Side) -> Result<Option<(Vec<Shown>, Values, u64)>> {
    let columns = plan.views[side].table.all_columns();
    let pick = |rows: Rows| {
        let values = matches.values(side, &rows)?;
        let multiplied =
            matches.partners_of(side, &values)?.into_iter().enumerate().find(|(_, partners)| *partners > 1);
        multiplied
            .map(|(row, partners)| Ok((shown(&rows, &[row as u32])?, values.take(&[row as u32]), partners)))
            .transpose()
    };
    let mut first = None;
    plan.views[side].scan_in_order(
        Needs { terms: matches.terms(side), more: &columns, ..Needs::default() },
        true,
        pick,
        |found| {
            first = found;
            Ok(first.is_none())
        },
    )?;
    Ok(first)
}
