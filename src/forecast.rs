//! The exact rows and fan-out of each join type: arithmetic on the census.

use crate::census::{Census, Partners};
use crate::check::{How, Intent, Policy, Side, Sides};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forecast {
    pub rows: u128,
    /// Output rows for each base row that is kept.
    pub fanout: f64,
}

impl Forecast {
    pub fn of(how: How, partners: Sides<&Partners>) -> Self {
        let inner = partners.left.pairs();
        let all = Sides::from_fn(|side| u128::from(partners[side].rows()));
        let unmatched = Sides::from_fn(|side| u128::from(partners[side].unmatched()));
        let ratio = |rows: u128, kept: u128| if rows == 0 { 1.0 } else { rows as f64 / kept as f64 };
        let keeping = |side: Side| ratio(inner + unmatched[side], all[side]);
        let (rows, fanout) = match how {
            How::Inner => (inner, ratio(inner, all.left - unmatched.left)),
            How::Left => (inner + unmatched.left, keeping(Side::Left)),
            How::Right => (inner + unmatched.right, keeping(Side::Right)),
            How::Full => (inner + unmatched.left + unmatched.right, keeping(Side::Left)),
            How::Semi => (all.left - unmatched.left, 1.0),
            How::Anti => (unmatched.left, 1.0),
            How::Cross => (all.left * all.right, ratio(all.left * all.right, all.left)),
        };
        Self { rows, fanout }
    }

    /// The same, after any `WHERE`.
    pub fn in_census(how: How, census: &Census) -> Self {
        let Some(after) = census.after_where.filter(|_| matches!(how, How::Left | How::Right | How::Full)) else {
            return Self::of(how, census.partners());
        };
        let (base, kept) = (census.partners()[how.base()], u128::from(after.kept[how.base()]));
        let fanout = (base.pairs() + kept).max(1) as f64 / (u128::from(base.matched()) + kept).max(1) as f64;
        Self { rows: base.pairs() + u128::from(after.kept.left) + u128::from(after.kept.right), fanout }
    }
}

/// How many times a row of `side` with this many partners appears in the output.
pub fn copies(how: How, side: Side, partners: u64, other_rows: u64) -> u64 {
    match (how, side) {
        (How::Cross, _) => other_rows,
        (How::Full, _) | (How::Left, Side::Left) | (How::Right, Side::Right) => partners.max(1),
        (How::Inner | How::Left | How::Right, _) => partners,
        (How::Semi, Side::Left) => partners.min(1),
        (How::Anti, Side::Left) => u64::from(partners == 0),
        (How::Semi | How::Anti, Side::Right) => 0,
    }
}

/// One join type held against what the check allows. Both the diagnosis and the rules go by it.
#[derive(Clone, Copy)]
pub struct Gate<'a> {
    pub policy: &'a Policy,
    pub census: &'a Census,
    pub how: How,
}

impl Gate<'_> {
    pub fn forecast(&self) -> Forecast {
        Forecast::in_census(self.how, self.census)
    }

    pub fn base(&self) -> Side {
        self.how.base()
    }

    pub fn partners(&self, side: Side) -> &Partners {
        &self.census.sides[side].partners
    }

    pub fn fans_out(&self) -> bool {
        let repeats = |side: Side| self.how.multiplies() && self.partners(side).multiplied() > 0;
        let multiplies = match self.policy.intent() {
            Intent::Based => repeats(self.base()),
            Intent::Listed => Side::BOTH.into_iter().all(repeats),
            Intent::Meant => false,
        };
        multiplies
            && self.policy.max_fanout.map_or(self.policy.expect.is_none(), |limit| self.forecast().fanout > limit)
    }

    /// Whether `--expect` calls the side unique and it is not.
    pub fn breaks_relationship(&self, side: Side) -> bool {
        self.policy.expect.is_some_and(|expected| expected.is_unique(side)) && self.census.repeats(side)
    }

    /// The lookup side's duplicate keys that match nothing yet, where nothing was declared about them.
    pub fn latent_keys(&self) -> u64 {
        let is_exposed = self.policy.intent() == Intent::Based && !self.policy.is_absorbed();
        let applies = is_exposed && self.how.multiplies() && self.policy.expect.is_none() && !self.census.by_condition;
        self.census.sides[self.base().other()].figures.filter(|_| applies).map_or(0, |figures| figures.latent_keys)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_pass_64_bits() {
        let mut partners = Partners::default();
        partners.add(1 << 40, 1 << 40);
        partners.add(0, 3);
        let forecast = Forecast::of(How::Full, Sides { left: &partners, right: &partners });
        assert_eq!(forecast.rows, (1 << 80) + 6);
    }
}
