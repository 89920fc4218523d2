//! The two tables: files, or what is needed of a database's table.

use std::sync::Arc;

use super::{likely_keys, plan};
use crate::check::{Check, Question, Side, Sides};
use crate::diagnose::evidence::Home;
use crate::engine::names;
use crate::engine::remote::Remote;
use crate::error::{Error, Result};
use crate::source::{Hints, Table};
use crate::system::progress::Progress;
use crate::system::workers;

/// A database's whole rows are fetched to explain duplicate keys only up to this many cells.
const EXPLAINED_CELLS: u64 = 50_000_000;
/// To suggest a key, no more of its rows than this are fetched.
const SAMPLED_ROWS: usize = 50_000;

pub struct Opened {
    tables: Sides<Table>,
    remotes: Sides<Option<Remote>>,
    /// The rows of each side of which only some columns have been fetched.
    narrow: Sides<Option<u64>>,
    are_cut: Sides<bool>,
}

/// The columns that the check names. One that is missed here is refused later, and never read as nulls.
fn needed_columns(remote: &Remote, question: &Question, side: Side) -> Vec<usize> {
    let schema = remote.schema();
    let unfiltered = Question { filters: Sides::default(), ..question.clone() };
    let mut words = plan::possible_names(&unfiltered, side);
    words.extend(question.sum.iter().map(|text| text.strip_prefix(&format!("{side}:")).unwrap_or(text).to_owned()));
    words.extend(names::own_terms(question, side, schema).into_iter().map(str::to_owned));
    let named: Vec<_> = words.iter().flat_map(|word| schema.candidates(word)).collect();
    remote.all_columns().into_iter().filter(|column| named.contains(column)).collect()
}

impl Opened {
    pub fn new(check: &Check, question: &Question, progress: &Arc<Progress>) -> Result<Self> {
        progress.begin("opening the tables", 0);
        let open_file = |side: Side| {
            let hints = Hints::new(plan::possible_names(question, side).iter().map(String::as_str));
            let open = || Table::open(check.input(side), &check.folder, check.redact, &hints, progress);
            check.database(side).is_none().then(open).transpose()
        };
        // Together, since one program may be writing to both sides' pipes.
        let files = workers::map(2, Side::BOTH.into_iter(), |side| Ok(open_file(side)))?;
        if let Some(error) = Error::of_sides([0, 1].map(|side| files[side].as_ref().err().cloned())) {
            return Err(error);
        }
        let mut files: Vec<_> = files.into_iter().collect::<Result<_>>()?;
        let remotes = Sides::try_from_fn(|side| {
            let open = |database| Remote::open(&database, check.input(side), side, &check.folder, progress);
            check.database(side).map(open).transpose()
        })?;
        let (mut narrow, mut are_cut) = (Sides::default(), Sides::default());
        let tables = Sides::try_from_fn(|side| {
            let Some(remote) = &remotes[side] else { return Ok(files[side as usize].take().expect("it is no table")) };
            let all = remote.all_columns();
            if question.lacks_a_key() {
                let most = likely_keys::most_rows(all.len()).min(SAMPLED_ROWS);
                let (table, rows) = remote.fetch_first(&all, most)?;
                are_cut[side] = rows >= most as u64;
                return Ok(table);
            }
            let columns = if check.input(side).duplicates.is_some() {
                all.clone()
            } else {
                needed_columns(remote, question, side)
            };
            remote.fetch(&columns).map(|(table, rows)| {
                narrow[side] = (columns != all).then_some(rows);
                table
            })
        })?;
        Ok(Self { tables, remotes, narrow, are_cut })
    }

    pub fn tables(&self) -> Sides<&Table> {
        Sides::from_fn(|side| &self.tables[side])
    }

    /// Whether only the first rows of a side have been fetched.
    pub fn are_cut(&self) -> Sides<bool> {
        self.are_cut
    }

    /// Whether a file has turned out to be in another encoding or quoting than its first rows showed.
    pub fn reconsider(&self, error: &Error) -> Result<bool> {
        Ok(self.tables.left.reconsider(error)? | self.tables.right.reconsider(error)?)
    }

    pub fn homes(&self) -> Sides<Option<Home>> {
        Sides::from_fn(|side| self.remotes[side].as_ref().map(Remote::home))
    }

    pub fn has_whole_rows(&self) -> bool {
        self.narrow == Sides::default()
    }

    pub fn can_widen(&self) -> bool {
        let is_affordable = |side: Side| {
            let width = self.tables[side].schema.columns.len() as u64;
            self.narrow[side].is_none_or(|rows| rows.saturating_mul(width) <= EXPLAINED_CELLS)
        };
        !self.has_whole_rows() && Side::BOTH.into_iter().all(is_affordable)
    }

    /// Fetches all columns.
    pub fn widen(&mut self) -> Result<()> {
        for side in Side::BOTH {
            if let (Some(remote), Some(_)) = (&self.remotes[side], self.narrow[side].take()) {
                self.tables[side] = remote.fetch(&remote.all_columns())?.0;
            }
        }
        Ok(())
    }
}
