//! The engine for two sides in one database. Only counts, a few keys and sample rows come back.

mod common;
mod connection;
mod count;
pub mod dialect;
mod equalities;
mod evidence;
mod fetch;
mod fragment;
mod key;
mod pair;
mod partners;
mod plan;
mod planner;
mod relation;
mod session;
mod spark_files;
mod sql;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::common::{CommonTable, CommonTables};
pub use self::connection::Described;
pub use self::connection::dbt::Adapter;
pub use self::count::Counted;
pub use self::fetch::Remote;
pub use self::pair::Pair;
pub use self::relation::Relation;
use self::relation::has_files;
pub use self::session::Session;
pub use self::sql::keys::Detail;
pub use self::sql::sums::Totals;
pub use self::sql::{Query, Select, WEIGHT};
use super::Outcome;
use crate::check::{Check, Database, Level, Policy, Sides};
use crate::diagnose::evidence::Audience;
use crate::diagnose::{self, Diagnosis};
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::system::progress::Progress;

/// It needs every key.
const NOT_CHECKED: &str = "near-miss-keys";
const NOT_CHECKED_IN_FILES: [&str; 3] = ["empty-rows", "non-data-rows", "schema-drift"];

pub fn examine(check: &Check, database: &Database, progress: &Arc<Progress>) -> Result<Outcome> {
    let (question, audience) = (check.question(), Audience::of(check));
    refuse_unavailable(check, &audience.policy)?;
    let session = Session::open(database, &check.folder, progress)?;
    let relations = Sides::try_from_fn(|side| Relation::open(&session, check.input(side), side))?;
    let relations = Sides::from_fn(|side| &relations[side]);
    let mut not_checked = vec![NOT_CHECKED];
    if has_files(relations) {
        NOT_CHECKED_IN_FILES.iter().try_for_each(|rule| refuse_as_error(rule, &audience.policy))?;
        not_checked.extend(NOT_CHECKED_IN_FILES);
    }
    not_checked.retain(|rule| audience.policy.is_on(rule));
    not_checked.extend([relations.left, relations.right].iter().find_map(|relation| relation.not_checked));

    let pair = Pair::new(&session, &question, relations)?;
    let mut counted = pair.count(Detail::Examples)?;
    counted.census.not_checked = not_checked;
    let sums = counted.subtotals.iter().map(|subtotals| subtotals.sum(question.how, &counted.census)).collect();
    let mut diagnosis = Diagnosis { sums, ..Diagnosis::default() };
    let sides = diagnose::sides_to_explain(
        &Gate { policy: &audience.policy, census: &counted.census, how: question.how },
        &diagnosis,
    );
    pair.explain(&mut counted, &audience, &sides, &mut diagnosis);
    session.refuse_if_lost()?;
    Ok(Outcome { census: counted.census, diagnosis, exported: Sides::default() })
}

fn unavailable(what: &str) -> Error {
    Error::usage(format!("{what} is not available when both sides are in one database"))
}

fn refuse_as_error(rule: &str, policy: &Policy) -> Result<()> {
    match policy.level_of(rule) {
        Some(Level::Error) => Err(unavailable(rule).help("leave it out, or check an extract on this machine")),
        _ => Ok(()),
    }
}

fn refuse_unavailable(check: &Check, policy: &Policy) -> Result<()> {
    if !check.normalize.is_empty() {
        return Err(unavailable("--normalize").help("clean the key in SQL, as in --on 'lower(trim(email))'"));
    }
    for input in [&check.left, &check.right] {
        if input.duplicates.is_some() {
            return Err(unavailable("--duplicates").help("select the rows whose key has a count above 1 there"));
        }
        let flags = [
            ("--sheet", input.sheet.is_some()),
            ("--skip-rows", input.skip_rows.is_some_and(|rows| rows > 0)),
            ("--no-header", input.no_header),
            ("--skip-empty-rows", input.skip_empty_rows),
            ("--skip-bad-rows", input.skip_bad_rows),
            ("standard input", input.is_stdin()),
        ];
        if let Some((flag, _)) = flags.into_iter().find(|(_, is_asked)| *is_asked) {
            return Err(unavailable(flag).help("for a file against a table, write left: or right: before the URL"));
        }
    }
    refuse_as_error(NOT_CHECKED, policy)
}
