//! What `WHERE` leaves of an outer join.

use super::Counter;
use super::rows::Wanted;
use super::step::Tests;
use crate::census::{AfterWhere, Census};
use crate::check::{Side, Sides};
use crate::engine::remote::{Detail, WEIGHT};
use crate::pipeline::bind::{Bound, Join, Outcome};

impl Counter<'_> {
    /// Turns the census by `ON` alone into that of the rows that are left.
    pub(super) fn apply_where(&self, bound: &Bound, join: &Join, tests: &Tests, census: &mut Census) -> Outcome<()> {
        let unmatched = Sides::from_fn(|side| census.sides[side].partners.unmatched());
        let kept = Sides::try_from_fn(|side| match join.keeps(side) && unmatched[side] > 0 {
            true => self.kept_without_partner(bound, join, tests, side),
            false => Ok(0),
        })?;
        if census.partners().left.pairs() > 0 {
            let passing = self.census(bound, join, tests, Detail::Counts)?.census;
            if passing.partners().left.pairs() != census.partners().left.pairs() {
                Side::BOTH
                    .into_iter()
                    .for_each(|side| census.sides[side].partners = passing.sides[side].partners.clone());
                (census.by_condition, census.top_keys, census.latent_keys) = (true, Vec::new(), Vec::new());
                (census.heaviest_keys, census.placeholder_keys) = (Vec::new(), Vec::new());
            }
        }
        census.after_where = Some(AfterWhere { unmatched, kept });
        Ok(())
    }

    fn kept_without_partner(&self, bound: &Bound, join: &Join, tests: &Tests, side: Side) -> Outcome<u64> {
        let wanted = Wanted::default().with(tests.condition.iter().chain(&tests.after));
        let values = Sides::try_from_fn(|side| -> Outcome<_> {
            let wanted = wanted.of(bound, join.sides[side]);
            let (mut rows, has_weight) = self.side_rows(bound, join.sides[side], &tests.filters[side], &wanted)?;
            rows.keep_all(
                &wanted
                    .columns
                    .iter()
                    .map(|column| column.name())
                    .chain(has_weight.then(|| WEIGHT.to_owned()))
                    .collect::<Vec<_>>(),
            );
            Ok(self.reduced(bound, &rows, &wanted))
        })?;
        let on = [vec!["1 = 1".to_owned()], self.tests(bound, &tests.condition)].concat().join(" AND ");
        let passes = self.tests(bound, &tests.after).join(" AND ");
        let (own, other) = (&values[side], &values[side.other()]);
        let from =
            format!("({own}) AS jc_a LEFT JOIN ({other}) AS jc_b ON {on} WHERE jc_b.{WEIGHT} IS NULL AND {passes}");
        Ok(self.catalog.session.count(&format!("coalesce(sum(jc_a.{WEIGHT}), 0)"), &from)?)
    }
}
