//! The cells of one sheet, as text.

use std::io::Write;

use calamine::{Data, Dimensions, Reader, Sheets};

use super::{Book, Unread, corrupt, ods};
use crate::cell::time;
use crate::error::{Error, Result};
use crate::source::blob::Blob;
use crate::source::spool::Spool;
use crate::source::text::write_field;
use crate::{limits, words};

/// A row and a column, from 0.
pub type Place = (u32, u32);

#[derive(Default)]
pub struct Grid {
    /// The cells that hold something, in order. An error holds the empty text, so that its row still counts.
    cells: Vec<(Place, String)>,
    pub flawed: Vec<(Place, Unread)>,
    pub merged: Vec<Dimensions>,
    /// Formulas with the result that programs write when they do not calculate.
    doubtful: Vec<(Place, Unread)>,
    is_calculated: bool,
    bytes: u64,
}

impl Grid {
    pub fn read(book: &mut Book, blob: &Blob, name: &str) -> Result<Self> {
        let mut grid = Self::default();
        if let Sheets::Xlsx(book) = book {
            // Cell by cell: a range would allocate the whole rectangle up to one stray far cell.
            let mut reader = book.worksheet_cells_reader(name).map_err(corrupt)?;
            while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(corrupt)? {
                let data = Data::from(cell.value);
                match &data {
                    _ if cell.formula.is_none() => {}
                    Data::Empty => grid.keep_flawed(cell.pos, Unread::Formula),
                    // Here, unlike in the other formats, an empty result differs from none.
                    Data::String(_) => grid.is_calculated = true,
                    _ => grid.note_formula(cell.pos, &data),
                }
                grid.keep(cell.pos, &data)?;
            }
        } else {
            grid.read_range(book, name)?;
        }
        grid.merged = match book {
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(corrupt)?,
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(corrupt)?,
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(corrupt)?,
            Sheets::Ods(_) => ods::merged_cells(blob, name)?,
        };
        if !grid.is_calculated {
            for (place, flaw) in std::mem::take(&mut grid.doubtful) {
                if flaw == Unread::Formula { grid.keep_flawed(place, flaw) } else { grid.flawed.push((place, flaw)) }
            }
        }
        grid.cells.sort_by_key(|(place, _)| *place);
        grid.flawed.sort_by_key(|(place, _)| *place);
        grid.merged.sort_by_key(|merged| merged.start);
        Ok(grid)
    }

    fn read_range(&mut self, book: &mut Book, name: &str) -> Result<()> {
        let absolute = |start: Option<Place>, row: usize, column: usize| {
            let (top, left) = start.unwrap_or_default();
            (top + row as u32, left + column as u32)
        };
        let range = book.worksheet_range(name).map_err(corrupt)?;
        for (row, column, data) in range.used_cells() {
            self.keep(absolute(range.start(), row, column), data)?;
        }
        // An xlsb formula always has its result, and calamine cannot parse every one.
        if !matches!(book, Sheets::Xlsb(_)) {
            let formulas = book.worksheet_formula(name).map_err(corrupt)?;
            for (row, column, _) in formulas.used_cells() {
                let place = absolute(formulas.start(), row, column);
                self.note_formula(place, range.get_value(place).unwrap_or(&Data::Empty));
            }
        }
        Ok(())
    }

    fn keep(&mut self, place: Place, data: &Data) -> Result<()> {
        if let Data::Error(_) = data {
            self.keep_flawed(place, Unread::Error);
        } else if !is_blank(data) {
            let text = cell_text(data);
            // One shared string can fill any number of cells, so the text is measured as it is copied.
            self.bytes += text.len() as u64;
            self.cells.push((place, text));
        }
        if self.bytes > limits::WORKBOOK_BYTES { Err(Error::unpacks_too_large(limits::WORKBOOK_BYTES)) } else { Ok(()) }
    }

    fn keep_flawed(&mut self, place: Place, flaw: Unread) {
        self.cells.push((place, String::new()));
        self.flawed.push((place, flaw));
    }

    fn note_formula(&mut self, place: Place, result: &Data) {
        match result {
            _ if is_blank(result) => self.doubtful.push((place, Unread::Formula)),
            Data::Float(0.0) => self.doubtful.push((place, Unread::Zero)),
            Data::DateTime(moment) if moment.as_f64() == 0.0 => self.doubtful.push((place, Unread::Zero)),
            _ => self.is_calculated = true,
        }
    }

    pub fn is_filled(&self, place: Place) -> bool {
        self.cells.binary_search_by_key(&place, |(place, _)| *place).is_ok()
    }

    pub fn filled_rows(&self) -> usize {
        self.cells.chunk_by(|(one, _), (other, _)| one.0 == other.0).count()
    }

    pub fn last_row(&self) -> Option<u32> {
        self.cells.last().map(|((row, _), _)| *row)
    }

    /// The first and the last that hold something.
    pub fn columns(&self) -> (u32, u32) {
        let columns = self.cells.iter().map(|((_, column), _)| *column);
        (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0))
    }

    /// The row that starts after so many lines of [`as_text`](Self::as_text), where a cell can hold line breaks.
    pub fn row_at_line(&self, line: u64) -> u32 {
        let mut breaks = 0;
        for ((row, _), text) in &self.cells {
            if u64::from(*row) + breaks >= line {
                break;
            }
            breaks += (text.matches(['\n', '\r']).count() - text.matches("\r\n").count()) as u64;
        }
        line.saturating_sub(breaks) as u32
    }

    /// Comma-separated text, one record for each row of the sheet.
    pub fn as_text(&self, name: &str, spool: &Spool) -> Result<Blob> {
        let (first, last) = self.columns();
        let rows = self.last_row().map_or(0, |row| u64::from(row) + 1);
        if rows * (u64::from(last - first) + 1) > limits::SHEET_CELLS {
            let cause = format!(
                "sheet {} spans more than the limit of {} cells",
                words::quoted(name),
                words::number(limits::SHEET_CELLS)
            );
            return Err(Error::limit(cause).help("clear any stray cell far from the table, or save the sheet as CSV"));
        }
        let mut cells = self.cells.iter().peekable();
        let mut record = Vec::new();
        spool.keep(|out| {
            for row in 0..rows {
                record.clear();
                for column in first..=last {
                    if let Some((_, text)) =
                        std::iter::from_fn(|| cells.next_if(|(place, _)| *place == (row as u32, column))).last()
                    {
                        write_field(text, &mut record);
                    }
                    record.push(if column == last { b'\n' } else { b',' });
                }
                out.write_all(&record)?;
            }
            Ok(())
        })
    }
}

fn is_blank(data: &Data) -> bool {
    matches!(data, Data::Empty) || matches!(data, Data::String(text) if text.is_empty())
}

fn cell_text(data: &Data) -> String {
    let millisecond = time::SECOND / 1000;
    match data {
        // The shortest digits that read back as the number, with no exponent, `.0` or `-0`.
        Data::Float(value) => (value + 0.0).to_string(),
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            time::show_time((moment.as_f64() * 86_400_000.0).round().clamp(-1e20, 1e20) as i128 * millisecond)
        }
        Data::DateTime(moment) => match moment.as_datetime() {
            Some(moment) => time::show_day_or_instant(i128::from(moment.and_utc().timestamp_millis()) * millisecond),
            None => moment.as_f64().to_string(),
        },
        Data::DateTimeIso(text) => {
            time::instant(text.as_bytes()).map_or_else(|| text.clone(), time::show_day_or_instant)
        }
        Data::DurationIso(text) => ods::duration(text).map_or_else(|| text.clone(), time::show_time),
        other => other.to_string(),
    }
}
