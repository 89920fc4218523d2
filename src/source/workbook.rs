//! A sheet of a workbook, rewritten as delimited text so that its cells compare as CSV cells do.

use std::io::{BufReader, Write};

use calamine::{Data, Ods, Reader, SheetVisible, Sheets, Xls, Xlsb, Xlsx};

use super::blob::{self, Blob, Spool, read_up_to};
use super::text::write_field;
use crate::cell::time;
use crate::error::{Error, Result};
use crate::{limits, words};

type Book = Sheets<BufReader<blob::Reader>>;

/// The cells that hold something, by row and column.
type Filled = Vec<((u32, u32), String)>;

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("a workbook", error)
}

/// The sheet as comma-separated text, one record for each of its rows, and the sheet's name.
pub fn convert(blob: &Blob, sheet: Option<&str>, spool: &Spool) -> Result<(Blob, String)> {
    let mut book = open(blob)?;
    let name = choose(&book, sheet)?;
    let mut cells = filled_cells(&mut book, &name)?;
    cells.sort_by_key(|(place, _)| *place);
    let columns = cells.iter().map(|((_, column), _)| *column);
    let (first, last) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
    let rows = cells.last().map_or(0, |((row, _), _)| u64::from(*row) + 1);
    if rows * (u64::from(last - first) + 1) > limits::SHEET_CELLS {
        let cause = format!(
            "sheet {} spans more than the limit of {} cells",
            words::quoted(&name),
            words::number(limits::SHEET_CELLS)
        );
        return Err(Error::limit(cause).help("clear any stray cell far from the table, or save the sheet as CSV"));
    }
    let mut cells = cells.into_iter().peekable();
    let mut record = Vec::new();
    let text = spool.keep(|out| {
        for row in 0..rows {
            record.clear();
            for column in first..=last {
                if let Some((_, text)) =
                    std::iter::from_fn(|| cells.next_if(|(place, _)| *place == (row as u32, column))).last()
                {
                    write_field(&text, &mut record);
                }
                record.push(if column == last { b'\n' } else { b',' });
            }
            out.write_all(&record)?;
        }
        Ok(())
    })?;
    Ok((text, name))
}

fn open(blob: &Blob) -> Result<Book> {
    let reader = || blob.open().map(BufReader::new);
    if read_up_to(&mut blob.open()?, 2)? != b"PK" {
        return Xls::new(reader()?).map(Sheets::Xls).map_err(corrupt);
    }
    let archive = zip::ZipArchive::new(reader()?).map_err(corrupt)?;
    if archive.index_for_name("content.xml").is_some() {
        Ods::new(reader()?).map(Sheets::Ods).map_err(corrupt)
    } else if archive.index_for_name("xl/workbook.bin").is_some() {
        Xlsb::new(reader()?).map(Sheets::Xlsb).map_err(corrupt)
    } else {
        Xlsx::new(reader()?).map(Sheets::Xlsx).map_err(corrupt)
    }
}

fn choose(book: &Book, wanted: Option<&str>) -> Result<String> {
    let sheets = book.sheets_metadata();
    let found = match wanted {
        None => sheets.iter().find(|sheet| sheet.visible == SheetVisible::Visible).or(sheets.first()),
        Some(wanted) => (sheets.iter().find(|sheet| sheet.name == wanted))
            .or_else(|| sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()))
            .or_else(|| sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)),
    };
    found.map(|sheet| sheet.name.clone()).ok_or_else(|| {
        Error::input(format!("has no sheet {}", words::quoted(wanted.unwrap_or("1")))).help(format!(
            "its sheets are {}; pick one with --sheet",
            words::names(sheets.iter().map(|sheet| &sheet.name), 30)
        ))
    })
}

fn filled_cells(book: &mut Book, name: &str) -> Result<Filled> {
    let (mut cells, mut bytes) = (Filled::new(), 0);
    // One shared string can fill any number of cells, so the text is measured as it is copied.
    let mut keep = |place, data: &Data| {
        let text = cell_text(data);
        bytes += text.len() as u64;
        cells.extend((!text.is_empty()).then_some((place, text)));
        if bytes > limits::WORKBOOK_BYTES { Err(Error::unpacks_too_large(limits::WORKBOOK_BYTES)) } else { Ok(()) }
    };
    if let Sheets::Xlsx(book) = book {
        // Cell by cell: a range would allocate the whole rectangle up to one stray far cell.
        let mut reader = book.worksheet_cells_reader(name).map_err(corrupt)?;
        while let Some(cell) = reader.next_cell().map_err(corrupt)? {
            keep(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = book.worksheet_range(name).map_err(corrupt)?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, data)| keep((top + row as u32, left + column as u32), data))?;
    }
    Ok(cells)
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
        other => other.to_string(),
    }
}
