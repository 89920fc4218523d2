//! An input that subqueries filter is evaluated once for a whole chain, where the connection has memory of its own.
//!
//! The real query can put such a test off until other joins have dropped most rows. Ours applies from the first join.

use std::collections::BTreeSet;

use super::Counter;
use super::rows::Wanted;
use crate::check::Side;
use crate::engine::remote::Select;
use crate::pipeline::bind::{Bound, Column, Join};
use crate::pipeline::read::syntax::Surface;

pub struct Kept {
    table: String,
    columns: BTreeSet<Column>,
}

impl Counter<'_> {
    /// What cannot be kept is evaluated again at each step.
    pub(super) fn keep_inputs(&mut self, bound: &Bound, join: &Join) {
        for node in Side::BOTH.map(|side| join.sides[side]) {
            let (own, above) = (&bound.nodes[node], bound.above(node));
            let is_costly = own.filters.iter().any(|test| !Surface::of(&test.bound).queries.is_empty());
            if own.join().is_some() || !is_costly || above.len() < 2 {
                continue;
            }
            let later = above.iter().flat_map(|&(place, join, _)| join.on.iter().chain(&bound.nodes[place].filters));
            let wanted = Wanted::default().with(later).of(bound, node);
            let table = format!("jc_kept{}_{node}", bound.block);
            if self.rows(bound, node, &wanted).is_ok_and(|rows| self.catalog.session.keep(&table, Some(&rows))) {
                self.kept.insert((bound.block, node), Kept { table, columns: wanted.columns });
            }
        }
    }

    pub(super) fn release_inputs(&mut self) {
        for kept in std::mem::take(&mut self.kept).into_values() {
            self.catalog.session.keep(&kept.table, None);
        }
    }

    pub(super) fn kept_rows(&self, bound: &Bound, node: usize, wanted: &Wanted) -> Option<Select> {
        let kept = self.kept.get(&(bound.block, node))?;
        let has_all = wanted.marks.is_empty() && wanted.columns.is_subset(&kept.columns);
        has_all.then(|| Select::from(&kept.table).keep_all(&wanted.names()).clone())
    }
}
