//! A sheet of a workbook, rewritten as delimited text so that its cells compare as CSV cells do.

mod grid;
mod ods;
mod unread;

use std::io::BufReader;

use calamine::{Ods, OdsError, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, Xlsb, Xlsx, XlsxError};

pub use unread::{Unread, UnreadCells};

use self::grid::Grid;
use super::blob::{self, Blob, read_up_to};
use super::spool::Spool;
use super::text::TextFile;
use super::text::header::Hints;
use crate::check::Input;
use crate::error::{Error, Result};
use crate::words;

/// A longer sheet is a table in its own right, and to read another in its place would be a guess.
const COVER_ROWS: usize = 50;

type Book = Sheets<BufReader<blob::Reader>>;

/// Opens comma-separated text: the file and its column names, or nothing if it is empty.
type OpenText<'a> = &'a dyn Fn(Blob) -> Result<Option<(TextFile, Vec<String>)>>;

pub struct Sheet {
    pub name: String,
    pub text: TextFile,
    pub columns: Vec<String>,
    pub unread: Vec<UnreadCells>,
    /// What to try if it lacks a column, or nothing in it matches.
    pub advice: Option<String>,
    is_short: bool,
}

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("a workbook", error)
}

/// The sheet that the user names, or else the one that holds the table. Nothing if it is empty.
pub fn open(blob: &Blob, input: &Input, hints: &Hints, spool: &Spool, open_text: OpenText) -> Result<Option<Sheet>> {
    let mut book = open_book(blob)?;
    let sheets = book.sheets_metadata().to_vec();
    let mut read = |name: &str| read_sheet(&mut book, blob, name, spool, open_text);
    if let Some(wanted) = &input.sheet {
        return read(named(&sheets, wanted)?);
    }
    let worksheets: Vec<_> = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
    let mut visible = worksheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let Some(first) = visible.next().or(worksheets.first()) else {
        return Err(Error::input("has no sheet of cells").help("a chart holds no rows; export its table"));
    };
    let has_key = |sheet: &Sheet| input.no_header || hints.held_by(&sheet.columns) > 0;
    let mut chosen = read(&first.name)?;
    let mut rivals = Vec::new();
    if chosen.as_ref().is_none_or(|sheet| sheet.is_short && (!has_key(sheet) || is_a_guide(&sheet.name))) {
        for other in visible {
            rivals.extend(read(&other.name)?);
        }
    }
    let has_other_tables = !rivals.is_empty();
    if chosen.is_some() || rivals.len() > 1 {
        rivals.retain(has_key);
    }
    if rivals.len() == 1 {
        chosen = rivals.pop();
    }
    let advice = |read: &str| {
        let others = worksheets.iter().map(|sheet| &sheet.name).filter(|name| *name != read);
        format!(
            "only sheet {} was read; the workbook also has {}: pick one with --sheet",
            words::quoted(read),
            words::names(others, 30)
        )
    };
    match chosen {
        Some(sheet) => Ok(Some(Sheet { advice: (worksheets.len() > 1).then(|| advice(&sheet.name)), ..sheet })),
        None if has_other_tables => Err(Error::input("starts with an empty sheet").help(advice(&first.name))),
        None => Ok(None),
    }
}

/// Such a sheet may list the columns of the table, and so hold the key's name.
fn is_a_guide(name: &str) -> bool {
    let letters: String = name.chars().filter(|c| c.is_alphabetic()).collect();
    matches!(letters.to_lowercase().as_str(), "readme" | "about" | "datadictionary")
}

fn read_sheet(book: &mut Book, blob: &Blob, name: &str, spool: &Spool, open_text: OpenText) -> Result<Option<Sheet>> {
    let grid = Grid::read(book, blob, name)?;
    let Some((mut text, columns)) = open_text(grid.as_text(name, spool)?)? else { return Ok(None) };
    let header = grid.row_at_line(text.skipped_lines);
    let unread = unread::find(&grid, header);
    if unread::starts_a_last_row(&grid, header) {
        text.excuse_last_gaps();
    }
    let is_short = grid.filled_rows() <= COVER_ROWS;
    Ok(Some(Sheet { name: name.to_owned(), text, columns, unread, advice: None, is_short }))
}

fn open_book(blob: &Blob) -> Result<Book> {
    let reader = || blob.open().map(BufReader::new);
    if read_up_to(&mut blob.open()?, 2)? != b"PK" {
        return match Xls::new(reader()?) {
            Ok(book) => Ok(Sheets::Xls(book)),
            Err(XlsError::Password) => Err(Error::password()),
            // An encrypted xlsx or xlsb comes in the container of an xls.
            Err(_) if matches!(Xlsx::new(reader()?), Err(XlsxError::Password)) => Err(Error::password()),
            Err(error) => Err(corrupt(error)),
        };
    }
    let archive = zip::ZipArchive::new(reader()?).map_err(corrupt)?;
    if archive.index_for_name("content.xml").is_some() {
        match Ods::new(reader()?) {
            Err(OdsError::Password) => Err(Error::password()),
            book => book.map(Sheets::Ods).map_err(corrupt),
        }
    } else if archive.index_for_name("xl/workbook.bin").is_some() {
        Xlsb::new(reader()?).map(Sheets::Xlsb).map_err(corrupt)
    } else {
        Xlsx::new(reader()?).map(Sheets::Xlsx).map_err(corrupt)
    }
}

/// The sheet that `--sheet` means. Numbers count every tab, charts too.
fn named<'a>(sheets: &'a [calamine::Sheet], wanted: &str) -> Result<&'a str> {
    let found = (sheets.iter().find(|sheet| sheet.name == wanted))
        .or_else(|| sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()))
        .or_else(|| sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
    let cause = match found {
        Some(sheet) if sheet.typ == SheetType::WorkSheet => return Ok(&sheet.name),
        Some(sheet) => format!("sheet {} is a chart, dialog or macro, and has no table", words::quoted(&sheet.name)),
        None => format!("has no sheet {}", words::quoted(wanted)),
    };
    let names = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|sheet| &sheet.name);
    Err(Error::input(cause).help(format!("its sheets are {}; pick one with --sheet", words::names(names, 30))))
}
