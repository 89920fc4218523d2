//! The engine for files on this machine.

mod condition;
mod count;
mod counter;
mod evidence;
mod export;
mod likely_keys;
mod lookup;
mod near_miss;
mod overlap;
mod plan;
mod repeats;
mod shortlist;
mod sides;
mod sums;
mod tally;

use std::sync::Arc;

use self::count::Counted;
use self::evidence::Files;
use self::export::Export;
use self::plan::Plan;
use self::sides::Opened;
use super::{Outcome, UNEXPLAINED};
use crate::check::{Check, Side, Sides};
use crate::diagnose::evidence::Audience;
use crate::diagnose::{self, Diagnosis, Exported, duplicates};
use crate::error::{Error, Result};
use crate::expr::Shortcuts;
use crate::forecast::Gate;
use crate::system::progress::Progress;

pub fn examine(check: &Check, progress: &Arc<Progress>) -> Result<Outcome> {
    let prepare = |side| {
        check.input(side).duplicates.as_deref().map(|path| Export::prepare(path, &check.input_files())).transpose()
    };
    let exports = Sides::try_from_fn(prepare)?;
    if let Sides { left: Some(left), right: Some(right) } = &exports
        && left.output.target() == right.output.target()
    {
        return Err(Error::usage("--duplicates names the same file for both sides").help("give each side its own"));
    }
    let (question, audience) = (check.question(), Audience::of(check));
    let mut opened = Opened::new(check, &question, progress)?;
    if question.lacks_a_key() {
        return Err(likely_keys::refusal(&question, &opened));
    }
    let outcome = loop {
        let tables = opened.tables();
        let attempt =
            |shortcuts: &_| examine_plan(&Plan::new(&question, tables, shortcuts)?, &opened, &audience, &exports);
        match Shortcuts::attempt(attempt) {
            Err(error) if opened.reconsider(&error)? => {}
            Ok(None) => opened.widen()?,
            Ok(Some(outcome)) => break outcome,
            Err(error) => return Err(error),
        }
    };
    [exports.left, exports.right].into_iter().flatten().try_for_each(|export| export.output.commit())?;
    Ok(outcome)
}

/// Nothing if there is something to explain, for which a database's other columns must be fetched first.
fn examine_plan(
    plan: &Plan,
    opened: &Opened,
    audience: &Audience,
    exports: &Sides<Option<Export>>,
) -> Result<Option<Outcome>> {
    if !plan.has_key() && (exports.left.is_some() || exports.right.is_some()) {
        return Err(Error::usage("--duplicates needs a key").help("name one with --on"));
    }
    if Side::BOTH.into_iter().all(|side| audience.inputs[side].frame.is_some()) && plan.question.normalize.is_empty() {
        plan::frames::refuse_unlike_keys(plan)?;
    }
    let mut counted = count::take(plan)?;
    let gate = Gate { policy: &audience.policy, census: &counted.census, how: plan.question.how };
    let mut to_explain = diagnose::sides_to_explain(&gate, &Diagnosis::default());
    if !to_explain.is_empty() && !opened.has_whole_rows() {
        if opened.can_widen() {
            return Ok(None);
        }
        to_explain.clear();
        counted.census.not_checked.push(UNEXPLAINED);
    }
    let diagnosis = look_again(plan, &counted, &to_explain, opened, audience)?;
    let export = |side: Side| -> Result<_> {
        let (Some(export), Some(path)) = (&exports[side], &audience.inputs[side].duplicates) else { return Ok(None) };
        let left_out = plan.views[side].table.schema.unreadable().cloned().collect();
        Ok(Some(Exported { file: path.display().to_string(), rows: export.write(plan, &counted, side)?, left_out }))
    };
    let exported = Sides::try_from_fn(export)?;
    Ok(Some(Outcome { census: counted.census, diagnosis, exported }))
}

fn look_again(
    plan: &Plan,
    counted: &Counted,
    to_explain: &[Side],
    opened: &Opened,
    audience: &Audience,
) -> Result<Diagnosis> {
    let mut diagnosis = Diagnosis::default();
    for &side in to_explain {
        match &counted.matches {
            Some(matches) => diagnosis.overlaps[side] = overlap::find(plan, matches, side)?,
            None if plan.has_key() => {
                let mut files = Files::new(plan, counted, side)?;
                diagnosis.duplicates[side] =
                    Some(duplicates::explain(&files.join(audience, opened.homes()), &mut files)?);
            }
            None => {}
        }
    }
    if audience.policy.is_on("near-miss-keys") {
        diagnosis.near_misses = near_miss::find(plan, counted)?;
    }
    diagnosis.sums = sums::total(plan, counted)?;
    Ok(diagnosis)
}
