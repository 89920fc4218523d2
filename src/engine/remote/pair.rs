//! A question on two relations of one session: its census, and why keys repeat.

use super::count::{self, Counted};
use super::evidence::Tables;
use super::partners;
use super::plan::Plan;
use super::relation::Relation;
use super::session::Session;
use super::sql::keys::Detail;
use crate::check::{Question, Side, Sides};
use crate::diagnose::evidence::Audience;
use crate::diagnose::{Diagnosis, duplicates};
use crate::engine::UNEXPLAINED;
use crate::error::Result;

pub struct Pair<'a> {
    session: &'a Session,
    plan: Plan<'a>,
}

impl<'a> Pair<'a> {
    pub fn new(session: &'a Session, question: &'a Question, relations: Sides<&'a Relation>) -> Result<Self> {
        Ok(Self { session, plan: Plan::new(question, session, relations)? })
    }

    pub fn count(&self, detail: Detail) -> Result<Counted> {
        let mut counted = count::take(self.session, &self.plan, detail)?;
        counted.census.counted_in = Some(self.session.dialect.name);
        Ok(counted)
    }

    /// The counts stand even if the database will not give whole rows. The census then says so.
    pub fn explain(&self, counted: &mut Counted, audience: &Audience, sides: &[Side], diagnosis: &mut Diagnosis) {
        let mut is_explained = true;
        for &side in sides {
            is_explained &= self.explain_side(counted, audience, side, diagnosis).unwrap_or(false);
        }
        counted.census.not_checked.extend((!is_explained).then_some(UNEXPLAINED));
    }

    /// Whether all was found that there is to say.
    fn explain_side(&self, counted: &Counted, audience: &Audience, side: Side, found: &mut Diagnosis) -> Result<bool> {
        if self.plan.condition.is_some() {
            found.overlaps[side] = partners::overlap(self.session, &self.plan, side)?;
        } else if !self.plan.key.is_empty() {
            let mut tables = Tables::new(self.session, &self.plan, counted, side)?;
            if tables.is_empty() {
                return Ok(false);
            }
            found.duplicates[side] = Some(duplicates::explain(&tables.join(audience), &mut tables)?);
        }
        Ok(true)
    }
}
