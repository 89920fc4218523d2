//! One side as the join sees it: filtered, with its key computed.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use polars::prelude::Series;

use super::alike::{Grouper, Groups};
use crate::cell::Cells;
use crate::error::Result;
use crate::expr::{self, Term, Vector};
use crate::key::Encoder;
use crate::source::{Batch, Notes, Table, Wanted};

const STEP_ROWS: usize = 1 << 14;

fn steps(rows: usize) -> impl Iterator<Item = Range<usize>> {
    (0..rows).step_by(STEP_ROWS).map(move |start| start..rows.min(start + STEP_ROWS))
}

/// One part of one side's key.
#[derive(Clone, Debug)]
pub struct KeyPart {
    /// The column's real name, or the expression as written.
    pub label: String,
    pub term: Term,
}

pub struct View<'a> {
    pub table: &'a Table,
    pub filter: Option<Term>,
    pub key: Vec<KeyPart>,
    pub encoder: Encoder,
    /// The rows that the last pass read, before the filter.
    pub rows_read: AtomicU64,
    pub grouper: Grouper,
}

/// What a pass needs besides the key.
#[derive(Clone, Copy, Default)]
pub struct Needs<'a> {
    pub terms: &'a [Term],
    /// Columns to read only for chosen rows.
    pub more: &'a [usize],
    /// One row may stand for all of a batch that have its key.
    pub weighs_rows: bool,
}

/// The rows of a batch that pass the filter.
pub struct Rows<'a> {
    pub len: usize,
    pub key: Vec<Cells>,
    /// The rows that each stands for, if [`Needs::weighs_rows`] has been made use of.
    pub weights: Option<Vec<u32>>,
    batch: Batch<'a>,
    /// The place in the table of each of the batch's columns, ascending.
    places: &'a [usize],
    kept: Option<Vec<u32>>,
}

impl Rows<'_> {
    /// Those among some rows of the batch, without their key and without [`Needs::more`].
    fn within(&self, range: Range<usize>) -> Rows<'_> {
        let own = |kept: &Vec<u32>| {
            let [first, end] =
                [range.start, range.end].map(|bound| kept.partition_point(|&row| (row as usize) < bound));
            Vec::from_iter(kept[first..end].iter().map(|row| row - range.start as u32))
        };
        let kept = self.kept.as_ref().map(own);
        let columns = self.batch.columns.iter().map(|column| column.slice(range.start as i64, range.len())).collect();
        let batch = Batch { rows: range.len(), columns, part: self.batch.part, more: &|_| Ok(Vec::new()) };
        let len = kept.as_ref().map_or(range.len(), Vec::len);
        Rows { len, key: Vec::new(), weights: None, batch, places: self.places, kept }
    }

    /// The values of one of [`Needs::terms`].
    pub fn cells(&self, term: &Term) -> Result<Cells> {
        self.with(|batch| term.cells(batch))
    }

    /// The same, for further computing.
    pub fn vector(&self, term: &Term) -> Result<Vector> {
        self.with(|batch| term.vector(batch))
    }

    fn with<T>(&self, work: impl FnOnce(expr::Batch) -> T) -> T {
        let column = |place| &self.batch.columns[self.places.partition_point(|&known| known < place)];
        work(expr::Batch { column: &column, rows: self.kept.as_deref(), len: self.len })
    }

    pub fn part(&self) -> usize {
        self.batch.part
    }

    /// The columns of [`Needs::more`] for some ascending rows. For no rows there are no columns.
    pub fn more(&self, rows: &[u32]) -> Result<Vec<Series>> {
        match &self.kept {
            _ if rows.is_empty() => Ok(Vec::new()),
            Some(kept) => (self.batch.more)(&rows.iter().map(|&row| kept[row as usize]).collect::<Vec<_>>()),
            None => (self.batch.more)(rows),
        }
    }
}

impl View<'_> {
    /// As [`Table::scan`].
    pub fn scan<State: Send>(
        &self,
        needs: Needs,
        start: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, Rows) -> Result<()> + Sync,
    ) -> Result<Vec<State>> {
        let wanted = self.wanted(needs);
        self.table
            .scan(&wanted, start, |state, batch| self.in_steps(needs, &wanted, batch, &mut |rows| visit(state, rows)))
    }

    /// As [`Table::scan_in_order`].
    pub fn scan_in_order<Mapped>(
        &self,
        needs: Needs,
        parallel: bool,
        map: impl Fn(Rows) -> Result<Mapped> + Sync,
        fold: impl FnMut(Mapped) -> Result<bool> + Send,
    ) -> Result<()> {
        let wanted = self.wanted(needs);
        self.table.scan_in_order(&wanted, parallel, |batch| map(self.with_key(self.filtered(&wanted, batch)?)?), fold)
    }

    /// What reading found out, but for the rows that the filter leaves out. Complete only after a whole scan.
    pub fn notes(&self, used: &[usize]) -> Result<Notes> {
        if self.table.is_fetched {
            return Ok(Notes::default());
        }
        self.table.notes(used, &|part, cells| {
            let Some(filter) = &self.filter else { return Ok(true) };
            let row = self.table.row_of(part, &self.table.all_columns(), cells)?;
            Ok(!filter.passing(expr::Batch { column: &|place| &row[place], rows: None, len: 1 })?.is_empty())
        })
    }

    pub fn labels(&self) -> Vec<String> {
        self.key.iter().map(|part| part.label.clone()).collect()
    }

    fn wanted(&self, needs: Needs) -> Wanted {
        self.rows_read.store(0, Relaxed);
        let terms = self.key.iter().map(|part| &part.term).chain(&self.filter).chain(needs.terms);
        let mut columns: Vec<_> = terms.flat_map(Term::columns).collect();
        columns.sort_unstable();
        columns.dedup();
        Wanted { columns, more: needs.more.to_vec() }
    }

    /// Hands over a large batch in steps, so that what is computed for one stays in the cache.
    fn in_steps(
        &self,
        needs: Needs,
        wanted: &Wanted,
        batch: Batch,
        visit: &mut dyn FnMut(Rows) -> Result<()>,
    ) -> Result<()> {
        let mut rows = self.filtered(wanted, batch)?;
        if let Some(Groups { firsts, weights }) = needs.weighs_rows.then(|| self.groups(&rows)).flatten() {
            (rows.len, rows.kept, rows.weights) = (firsts.len(), Some(firsts), Some(weights));
        }
        // Each step would unpack the pages of `more` anew.
        if rows.len <= STEP_ROWS || rows.weights.is_some() || !needs.more.is_empty() {
            return visit(self.with_key(rows)?);
        }
        steps(rows.batch.rows).try_for_each(|step| visit(self.with_key(rows.within(step))?))
    }

    fn filtered<'b>(&self, wanted: &'b Wanted, batch: Batch<'b>) -> Result<Rows<'b>> {
        self.rows_read.fetch_add(batch.rows as u64, Relaxed);
        let mut rows =
            Rows { len: batch.rows, key: Vec::new(), weights: None, batch, places: &wanted.columns, kept: None };
        let Some(filter) = &self.filter else { return Ok(rows) };
        let mut kept = Vec::new();
        for step in steps(rows.len) {
            let passing = rows.within(step.clone()).with(|batch| filter.passing(batch))?;
            kept.extend(passing.into_iter().map(|row| row + step.start as u32));
        }
        if kept.len() < rows.len {
            (rows.len, rows.kept) = (kept.len(), Some(kept));
        }
        Ok(rows)
    }

    fn with_key<'b>(&self, mut rows: Rows<'b>) -> Result<Rows<'b>> {
        rows.key = self.key.iter().map(|part| rows.cells(&part.term)).collect::<Result<_>>()?;
        Ok(rows)
    }

    /// The rows by their cell, if the key comes from one column alone.
    fn groups(&self, rows: &Rows) -> Option<Groups> {
        let mut columns = self.key.iter().flat_map(|part| part.term.columns());
        let only = columns.next().filter(|&first| columns.all(|other| other == first))?;
        // The counter takes cells that need no work as fast as they could be grouped.
        let is_bare = self.key.iter().all(|part| part.term.bare_column().is_some());
        let needs_no_work = is_bare && self.encoder.rules.iter().all(|rule| rule.cleaner.is_idle());
        if needs_no_work || self.table.column(only).dtype.is_nested() {
            return None;
        }
        self.grouper.group(|| rows.with(|batch| Cells::new((batch.column)(only)).ok()), rows.kept.as_deref(), rows.len)
    }
}
