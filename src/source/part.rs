//! One file of a table, and the choice of its reader.

use std::ops::Range;

use super::blob::Blob;
use super::column::Column;
use super::format::{self, Unwrapped};
use super::json::JsonFile;
use super::locate::Located;
use super::piece::{Piece, Pieces, Wanted};
use super::spool::Spool;
use super::store::Ranged;
use super::text::decoded::Decoded;
use super::text::header::Hints;
use super::text::{Overrides, TextFile};
use super::workbook::UnreadCells;
use super::{arrow, parquet, typed, workbook};
use crate::check::{Input, InputFormat};
use crate::error::{Error, Result};
use crate::limits;

pub enum Body {
    Text(Box<TextFile>),
    Json(Box<JsonFile>),
    Parquet(Blob),
    Arrow(Blob),
}

pub struct Part {
    pub file: Located,
    pub format: InputFormat,
    pub wrapper: Option<&'static str>,
    pub sheet: Option<String>,
    pub unread_cells: Vec<UnreadCells>,
    /// Where else a column that it lacks may be.
    pub advice: Option<String>,
    pub body: Body,
}

impl Part {
    /// The part and its columns, or nothing if the file is empty.
    pub fn open(file: Located, input: &Input, hints: &Hints, spool: &Spool) -> Result<Option<(Self, Vec<Column>)>> {
        let Unwrapped { content, format, wrapper } = format::unwrap(&file, input, spool)?;
        let (mut sheet, mut unread_cells, mut advice) = (None, Vec::new(), None);
        let delimited = |text, separator| {
            let overrides = Overrides { separator, skip_rows: input.skip_rows, no_header: input.no_header };
            TextFile::open(text, input, hints, overrides)
        };
        let text_body =
            |(text, names): (_, Vec<_>)| (Body::Text(Box::new(text)), names.into_iter().map(Column::text).collect());
        let opened: Option<(Body, Vec<Column>)> = match format {
            InputFormat::Csv => {
                delimited(Decoded::new(content, input.encoding.as_deref())?, input.delimiter)?.map(text_body)
            }
            InputFormat::Parquet => Some((Body::Parquet(content.blob.clone()), parquet::columns(&content.blob)?)),
            InputFormat::Arrow => Some((Body::Arrow(content.blob.clone()), arrow::columns(&content.blob)?)),
            InputFormat::Workbook => {
                let open_text = |text: Blob| delimited(Decoded::utf8(text.into()), Some(b','));
                workbook::open(&content.blob, input, hints, spool, &open_text)?.map(|found| {
                    (sheet, unread_cells, advice) = (Some(found.name), found.unread, found.advice);
                    text_body((found.text, found.columns))
                })
            }
            InputFormat::Json => {
                let text = Decoded::new(content, input.encoding.as_deref())?;
                JsonFile::open(text, hints, input.sheet.as_deref())?.map(|file| {
                    advice = file.envelope.advice();
                    let columns = file.columns();
                    (Body::Json(Box::new(file)), columns)
                })
            }
        };
        let Some((body, mut columns)) = opened else { return Ok(None) };
        if let Body::Parquet(_) | Body::Arrow(_) = body {
            advice = typed::hide_unnamed_index(&mut columns, hints);
        }
        if columns.len() > limits::COLUMNS {
            return Err(Error::too_many_columns());
        }
        Ok(Some((Self { file, format, wrapper, sheet, unread_cells, advice, body }, columns)))
    }

    /// An Arrow stream that is no file of the user's.
    pub fn of_arrow(name: &str, blob: Blob) -> Self {
        Self {
            file: Located::local(name.to_owned(), name.into()),
            format: InputFormat::Arrow,
            wrapper: None,
            sheet: None,
            unread_cells: Vec::new(),
            advice: None,
            body: Body::Arrow(blob),
        }
    }

    pub fn text(&self) -> Option<&TextFile> {
        if let Body::Text(text) = &self.body { Some(text) } else { None }
    }

    pub fn json(&self) -> Option<&JsonFile> {
        if let Body::Json(json) = &self.body { Some(json) } else { None }
    }

    /// Its text, if its cells have no types.
    pub fn decoded(&self) -> Option<&Decoded> {
        self.text().map(|file| &file.text).or(self.json().map(|file| &file.text))
    }

    pub fn is_text(&self) -> bool {
        self.decoded().is_some()
    }

    pub fn stored_bytes(&self) -> u64 {
        match &self.body {
            Body::Text(file) => file.text.stored_bytes(),
            Body::Json(file) => file.text.stored_bytes(),
            Body::Parquet(blob) | Body::Arrow(blob) => blob.len(),
        }
    }

    /// The parts of a remote file that hold these columns. Any error is met again when they are read.
    pub fn remote_ranges(&self, columns: &[usize]) -> Vec<(&Ranged, Range<u64>)> {
        let Body::Parquet(blob) = &self.body else { return Vec::new() };
        let Some(file) = blob.as_ranged() else { return Vec::new() };
        parquet::ranges(blob, columns).unwrap_or_default().into_iter().map(|range| (file, range)).collect()
    }

    pub fn pieces(&self, wanted: &Wanted) -> Result<Pieces<'_>> {
        match &self.body {
            Body::Text(text) => text.pieces(),
            Body::Json(json) => json.pieces(),
            Body::Parquet(blob) => {
                Ok(Box::new(parquet::pieces(blob)?.map(|piece| piece.map(|piece| piece as Box<dyn Piece>))))
            }
            Body::Arrow(blob) => {
                Ok(Box::new(arrow::pieces(blob, wanted)?.map(|piece| piece.map(|piece| piece as Box<dyn Piece>))))
            }
        }
    }
}
