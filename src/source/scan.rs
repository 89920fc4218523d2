//! One pass over a table, on all cores.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use polars::prelude::{DataType, Series};

use super::Table;
use super::piece::{Buffers, More, Pieces, Wanted};
use super::schema::Origin;
use super::store;
use crate::cell::{Cells, Family, Value, text_column};
use crate::error::{Error, ErrorKind, Result};
use crate::system::workers::{self, Turnstile};

/// Some consecutive rows of one file.
pub struct Batch<'a> {
    pub rows: usize,
    /// The columns of [`Wanted::columns`], each of the table's type for it.
    pub columns: Vec<Series>,
    pub part: usize,
    pub more: More<'a>,
}

impl Table {
    /// Hands each batch to `visit` on some thread, and returns every thread's state.
    pub fn scan<State: Send>(
        &self,
        wanted: &Wanted,
        start: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, Batch) -> Result<()> + Sync,
    ) -> Result<Vec<State>> {
        self.each_piece(wanted, &AtomicBool::new(false), start, |state, _, read| read(&mut |batch| visit(state, batch)))
    }

    /// Runs `map` on each batch in parallel, and `fold` on the results in the table's order until it returns false.
    pub fn scan_in_order<Mapped>(
        &self,
        wanted: &Wanted,
        parallel: bool,
        map: impl Fn(Batch) -> Result<Mapped> + Sync,
        fold: impl FnMut(Mapped) -> Result<bool> + Send,
    ) -> Result<()> {
        let (fold, stop) = (Turnstile::new(fold), AtomicBool::new(false));
        self.each_piece(
            wanted,
            &stop,
            || (),
            |(), number, read| {
                let turn = fold.turn(number);
                read(&mut |batch| {
                    if !parallel {
                        turn.with(|_| ());
                    }
                    let mapped = map(batch)?;
                    turn.with(|fold| {
                        stop.fetch_or(!stop.load(Relaxed) && !fold(mapped)?, Relaxed);
                        Ok(())
                    })
                })
            },
        )?;
        Ok(())
    }

    fn each_piece<State: Send>(
        &self,
        wanted: &Wanted,
        stop: &AtomicBool,
        start: impl Fn() -> State + Sync,
        work: impl Fn(
            &mut State,
            usize,
            Box<dyn FnOnce(&mut dyn FnMut(Batch) -> Result<()>) -> Result<()> + '_>,
        ) -> Result<()>
        + Sync,
    ) -> Result<Vec<State>> {
        self.progress.begin(&format!("reading {}", self.source), self.stored_bytes());
        let mut pieces = self.parts.iter().enumerate().flat_map(|(index, (part, _))| {
            let [columns, more] = [&wanted.columns, &wanted.more].map(|places| self.own_places(index, places));
            let own = Arc::new(Wanted { columns, more });
            let mut pieces: Pieces =
                workers::guarded(|| part.pieces(&own)).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
            std::iter::from_fn(move || workers::guarded(|| pieces.next().transpose()).transpose())
                .map(move |piece| Ok((index, own.clone(), piece.map_err(|error| error.in_file(&part.file.name))?)))
        });
        // Checked before a piece is drawn: one that is drawn must be read, since later blocks wait for it.
        let pieces = std::iter::from_fn(|| match () {
            () if self.progress.is_cancelled() => Some(Err(Error::input("the check was cancelled"))),
            () if stop.load(Relaxed) => None,
            () => pieces.next(),
        });
        let read_all = || {
            workers::run(
                workers::threads_for(self.stored_bytes()),
                pieces,
                || (start(), Buffers::default()),
                |(state, buffers), number, (part, own, piece)| {
                    self.progress.advance(piece.stored_bytes());
                    let read = |visit: &mut dyn FnMut(Batch) -> Result<()>| {
                        piece.read(&own, buffers, &mut |rows, columns, more| {
                            let more = |picked: &[u32]| self.complete(part, &wanted.more, picked.len(), more(picked)?);
                            let columns = self.complete(part, &wanted.columns, rows, columns)?;
                            if rows == 0 { Ok(()) } else { visit(Batch { rows, columns, part, more: &more }) }
                        })
                    };
                    let done = workers::guarded(|| work(state, number, Box::new(read)));
                    done.map_err(|error| {
                        if error.kind() == ErrorKind::Output { error } else { error.in_file(self.part_name(part)) }
                    })
                },
            )
        };
        let states = self.while_fetching(&wanted.columns, read_all)?;
        Ok(states.into_iter().map(|(state, _)| state).collect())
    }

    /// Does the work while the parts of remote files that hold these columns are fetched ahead of it.
    fn while_fetching<T>(&self, columns: &[usize], work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.parts.iter().all(|(part, _)| part.file.object.is_none()) {
            return work();
        }
        let is_over = AtomicBool::new(false);
        let ranges = self
            .parts
            .iter()
            .enumerate()
            .flat_map(|(index, (part, _))| part.remote_ranges(&self.own_places(index, columns)));
        std::thread::scope(|scope| {
            scope.spawn(|| store::fetch_all(ranges, &is_over));
            let outcome = workers::guarded(work);
            is_over.store(true, Relaxed);
            outcome
        })
    }

    /// Where one file has some columns of the table, if it has them.
    fn own_places(&self, part: usize, places: &[usize]) -> Vec<usize> {
        let own = |&place: &usize| if let Origin::Own(own) = self.origin(part, place) { Some(*own) } else { None };
        places.iter().filter_map(own).collect()
    }

    /// Some columns of one row of a text file, given by its cells.
    pub fn row_of(&self, part: usize, places: &[usize], cells: &[String]) -> Result<Vec<Series>> {
        let own = places.iter().filter_map(|&place| match self.origin(part, place) {
            Origin::Own(own) => Some(text_column([cells.get(*own).filter(|cell| !cell.is_empty())].into_iter())),
            _ => None,
        });
        self.complete(part, places, 1, own.collect())
    }

    fn origin(&self, part: usize, place: usize) -> &Origin {
        self.parts[part].1.get(place).filter(|_| !self.column(place).is_unreadable).unwrap_or(&Origin::Missing)
    }

    /// Adds the columns that a file lacks or has in its folders' names, and gives each the table's type.
    fn complete(&self, part: usize, places: &[usize], rows: usize, own: Vec<Series>) -> Result<Vec<Series>> {
        let mut own = own.into_iter();
        let column = |&place: &usize| {
            let dtype = &self.column(place).dtype;
            let column = match self.origin(part, place) {
                Origin::Own(_) => own.next(),
                Origin::Folder(value) => Some(text_column(std::iter::repeat_n(value.as_ref(), rows))),
                Origin::Missing => None,
            };
            let column = column.unwrap_or_else(|| Series::full_null("".into(), rows, dtype));
            if self.is_fetched && *column.dtype() == DataType::String {
                return super::fetched::parsed(&column, dtype);
            }
            self.without_null_values(converted(column, dtype)?)
        };
        places.iter().map(column).collect()
    }

    fn without_null_values(&self, column: Series) -> Result<Series> {
        if self.null_values.is_empty() || *column.dtype() != DataType::String {
            return Ok(column);
        }
        let cells = Cells::new(&column)?;
        Ok(text_column((0..column.len()).map(|row| match cells.get(row) {
            Value::Bytes(text) if self.null_values.iter().all(|null| null.as_bytes() != text) => {
                str::from_utf8(text).ok()
            }
            _ => None,
        })))
    }
}

fn converted(column: Series, dtype: &DataType) -> Result<Series> {
    if column.dtype() == dtype || dtype.is_nested() {
        return Ok(column);
    }
    if *dtype != DataType::String {
        return Ok(column.strict_cast(dtype)?);
    }
    // Equal values must get one spelling, whichever type each file gave them.
    let cells = Cells::new(&column)?;
    let is_number = Family::of(column.dtype()) == Family::Number;
    let trimmed = |text: String| match text.as_str() {
        "-0" if is_number => "0".to_owned(),
        _ if is_number && text.contains('.') => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        _ if Family::of(column.dtype()) == Family::Moment => text.trim_end_matches("T00:00:00").to_owned(),
        _ => text,
    };
    Ok(text_column((0..column.len()).map(|row| cells.get(row).shown().map(trimmed))))
}
