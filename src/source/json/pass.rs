//! One pass over the runs of a JSON file.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use polars::prelude::Series;
use polars_arrow::bitmap::MutableBitmap;

use super::JsonFile;
use super::fields::Fields;
use super::record::Parser;
use crate::cell::text_series;
use crate::error::{Error, Result};
use crate::source::blob::Stretch;
use crate::source::piece::{Buffers, Deliver, Piece, Pieces, Wanted};
use crate::system::raw::text::TextBuilder;

struct Run<'a> {
    fields: &'a Fields,
    bytes: Stretch,
}

pub fn pieces(file: &JsonFile) -> Result<Pieces<'_>> {
    let piece = |bytes| Box::new(Run { fields: &file.survey.fields, bytes }) as Box<dyn Piece>;
    let runs = file.survey.runs.iter().map(|run| (run.start, (run.end - run.start) as usize));
    if let Some((reader, text_start)) = file.text.in_place()? {
        return Ok(Box::new(
            runs.map(move |(start, length)| Ok(piece(Stretch::At(reader.clone(), text_start + start, length)))),
        ));
    }
    let (meter, mut position) = (Arc::new(AtomicU64::new(0)), 0);
    let mut stream = file.text.stream_from(0, meter.clone())?;
    Ok(Box::new(runs.map(move |(start, length)| {
        io::copy(&mut (&mut stream).take(start - position), &mut io::sink())?;
        let mut bytes = vec![0; length];
        stream.read_exact(&mut bytes)?;
        position = start + length as u64;
        Ok(piece(Stretch::Read(bytes, meter.swap(0, Relaxed))))
    })))
}

impl Piece for Run<'_> {
    fn stored_bytes(&self) -> u64 {
        self.bytes.stored_bytes()
    }

    fn read(self: Box<Self>, wanted: &Wanted, buffers: &mut Buffers, deliver: Deliver) -> Result<()> {
        let Self { fields, bytes } = *self;
        buffers.with(|buffer: &mut Vec<u8>| {
            bytes.read_into(buffer)?;
            let text = simdutf8::basic::from_utf8(buffer).map_err(|_| Error::changed())?;
            let (mut columns, mut starts, mut at) = (Columns::new(fields, &wanted.columns), Vec::new(), 0);
            while let Some(gap) = text.as_bytes()[at..].iter().position(|&byte| byte == b'{') {
                starts.push(at + gap);
                at = columns.add(text, at + gap)?;
            }
            let more = |rows: &[u32]| {
                let mut columns = Columns::new(fields, &wanted.more);
                rows.iter().try_for_each(|&row| columns.add(text, starts[row as usize]).map(drop))?;
                columns.finish()
            };
            deliver(starts.len(), columns.finish()?, &more)
        })
    }
}

/// The wanted fields of the records so far.
struct Columns<'a> {
    fields: &'a Fields,
    wanted: &'a [usize],
    /// For each field of the file that is wanted.
    cells: Vec<Option<Cells>>,
    rows: usize,
    parser: Parser,
    /// The wanted members of the last record: their positions, and their fields.
    taken: Vec<(usize, usize)>,
}

impl<'a> Columns<'a> {
    fn new(fields: &'a Fields, wanted: &'a [usize]) -> Self {
        let mut cells = Vec::from_iter(fields.iter().map(|_| None));
        wanted.iter().for_each(|&place| {
            cells[place] = Some(Cells { texts: TextBuilder::with_capacity(0), null_rows: Vec::new() })
        });
        Self { fields, wanted, cells, rows: 0, parser: Parser::default(), taken: Vec::new() }
    }

    /// Adds the record at an offset, and returns where it ends.
    fn add(&mut self, text: &str, at: usize) -> Result<usize> {
        let record = self.parser.parse(text, at)?;
        if !record.is_like_last {
            self.taken.clear();
            for (position, member) in record.members.iter().enumerate() {
                let place = self.fields.place_of(&record.name(member)?).ok_or_else(Error::changed)?;
                self.taken.extend(self.cells[place].is_some().then_some((position, place)));
            }
        }
        for &(position, place) in &self.taken {
            if let Some(cells) = &mut self.cells[place] {
                let member = &record.members[position];
                if !record.is_null(member) {
                    cells.pad(self.rows);
                    cells.texts.push(&record.cell(member)?);
                }
            }
        }
        self.rows += 1;
        Ok(record.end)
    }

    fn finish(mut self) -> Result<Vec<Series>> {
        let mut columns: Vec<Option<Series>> = vec![None; self.cells.len()];
        let column = |&place: &usize| {
            if let Some(cells) = self.cells[place].take() {
                columns[place] = Some(cells.finish(self.rows)?);
            }
            columns[place].clone().filter(|column| column.len() == self.rows).ok_or_else(Error::changed)
        };
        self.wanted.iter().map(column).collect()
    }
}

/// One field's cells. The empty string is a value, as it is for every engine.
struct Cells {
    texts: TextBuilder,
    null_rows: Vec<usize>,
}

impl Cells {
    /// Gives a null to each earlier record that had no value.
    #[inline(always)]
    fn pad(&mut self, rows: usize) {
        while self.texts.len() < rows {
            self.null_rows.push(self.texts.len());
            self.texts.push(b"");
        }
    }

    fn finish(mut self, rows: usize) -> Result<Series> {
        self.pad(rows);
        let mut validity = MutableBitmap::from_len_set(self.texts.len());
        self.null_rows.iter().for_each(|&row| validity.set(row, false));
        Ok(text_series(self.texts.finish()?.with_validity(validity.into())))
    }
}
