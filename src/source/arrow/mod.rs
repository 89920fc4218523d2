//! Arrow IPC files and streams.
//!
//! polars' own reader gives up on a whole file over one column of a type that it lacks. This hands it one column at a time.

mod batch;
mod dictionary;
mod messages;
pub mod schema;

use polars::prelude::Series;
use polars_arrow::compute::concatenate::concatenate;
use polars_arrow::io::ipc::format::ipc::{self, MessageHeader};
use polars_arrow::io::ipc::read::Dictionaries;

use self::batch::Batch;
use self::messages::{Message, Messages, size};
use self::schema::Alone;
use super::blob::Blob;
use super::column::Column;
use super::piece::{Buffers, Deliver, Piece, Pieces, Wanted};
use super::typed::{RangeIndex, Typed};
use crate::cell;
use crate::error::{Error, Result};

const SLICE_ROWS: usize = 1 << 17;

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("Arrow", error)
}

struct Opened {
    messages: Messages,
    fields: Vec<ipc::Field>,
    endianness: ipc::Endianness,
    columns: Vec<Typed>,
    /// It follows the stored columns.
    index: Option<RangeIndex>,
}

fn open(blob: &Blob) -> Result<Opened> {
    let (schema, messages) = Messages::open(blob)?;
    let fields = schema.fields.unwrap_or_default();
    let columns: Vec<_> = fields.iter().map(schema::typed).collect();
    let pandas = schema::metadata(schema.custom_metadata.as_deref(), "pandas");
    let index = pandas.and_then(|pandas| RangeIndex::described(pandas, &columns));
    Ok(Opened { messages, fields, endianness: schema.endianness, columns, index })
}

pub fn columns(blob: &Blob) -> Result<Vec<Column>> {
    let mut file = open(blob)?;
    let mut columns: Vec<_> = file.columns.iter().map(Typed::column).collect();
    if let Some(index) = &file.index {
        let mut rows = 0_u64;
        while let Some(message) = file.messages.read()? {
            if let MessageHeader::RecordBatch(batch) = message.header {
                rows = rows.saturating_add(size(batch.length)?);
            }
        }
        columns.extend(index.fits(rows).then(|| index.column()));
    }
    Ok(columns)
}

/// One pass over a file's batches.
struct Pass {
    file: Opened,
    /// The stored columns to read, by ascending place.
    projection: Vec<(usize, Alone)>,
    dictionaries: Dictionaries,
    rows_read: usize,
}

/// Some rows of a record batch, each column with its place in the file.
struct Slice {
    rows: usize,
    columns: Vec<(usize, Series)>,
}

pub fn pieces(blob: &Blob, wanted: &Wanted) -> Result<Pieces<'static>> {
    let file = open(blob)?;
    let mut places = [&wanted.columns[..], &wanted.more].concat();
    places.retain(|&place| place < file.fields.len());
    places.sort_unstable();
    places.dedup();
    let projection = places.into_iter().map(|place| {
        let field = &file.fields[place];
        Ok((place, file.alone(dictionary::keys_field(field).as_ref().unwrap_or(field))?))
    });
    let projection = projection.collect::<Result<_>>()?;
    let mut pass = Pass { file, projection, dictionaries: Dictionaries::default(), rows_read: 0 };
    Ok(Box::new(std::iter::from_fn(move || pass.next_batch().transpose()).flat_map(|batch| match batch {
        Ok(batch) => batch.pieces(),
        Err(error) => Box::new(std::iter::once(Err(error))),
    })))
}

impl Opened {
    fn alone(&self, field: &ipc::Field) -> Result<Alone> {
        schema::alone(field, self.endianness).ok_or_else(|| Error::unsupported("Arrow", "the type of a column"))
    }
}

impl Pass {
    fn next_batch(&mut self) -> Result<Option<Slice>> {
        while let Some(message) = self.file.messages.read()? {
            match &message.header {
                // A batch that is skipped, or of which no column is read, has nothing else to check its length.
                MessageHeader::RecordBatch(batch) if !has_its_length(batch) => {
                    return Err(corrupt("the columns of a batch differ in length"));
                }
                MessageHeader::RecordBatch(batch) if batch.length == 0 => {}
                MessageHeader::RecordBatch(batch) => return self.read_rows(&message, batch).map(Some),
                MessageHeader::DictionaryBatch(batch) => self.read_dictionary(&message, batch)?,
                _ => return Err(Error::unsupported("Arrow", "a tensor or a second schema among its batches")),
            }
        }
        Ok(None)
    }

    fn read_rows(&mut self, message: &Message, header: &ipc::RecordBatch) -> Result<Slice> {
        let batch = Batch::new(&self.file.messages, message, header, &self.file.fields)?;
        let rows = size(header.length)? as usize;
        let mut columns = Vec::new();
        for (place, schema) in &self.projection {
            let (field, typed) = (&self.file.fields[*place], &self.file.columns[*place]);
            let mut array = batch.column(*place, schema, &self.dictionaries)?;
            if let Some(encoding) = field.dictionary.as_ref().filter(|_| dictionary::keys_field(field).is_some()) {
                let values = self.dictionaries.get(&encoding.id).ok_or_else(|| corrupt("a dictionary is missing"))?;
                array = dictionary::joined(&typed.field.dtype, &*array, &**values)?;
            }
            columns.push((*place, typed.series(vec![array])?));
        }
        if let Some(index) = &self.file.index {
            columns.push((self.file.fields.len(), index.series(self.rows_read..self.rows_read + rows)));
        }
        self.rows_read += rows;
        Ok(Slice { rows, columns })
    }

    fn read_dictionary(&mut self, message: &Message, header: &ipc::DictionaryBatch) -> Result<()> {
        let mut wanted = self.projection.iter().map(|(place, _)| &self.file.fields[*place]);
        let Some(field) = wanted.find_map(|field| encoded_by(field, header.id)) else { return Ok(()) };
        let values = [ipc::Field { dictionary: None, ..field.clone() }];
        let data = header.data.as_ref().ok_or_else(|| corrupt("a dictionary is empty"))?;
        let batch = Batch::new(&self.file.messages, message, data, &values)?;
        let mut values = batch.column(0, &self.file.alone(&values[0])?, &self.dictionaries)?;
        if let Some(earlier) = self.dictionaries.get(&header.id).filter(|_| header.is_delta) {
            values = concatenate(&[earlier.as_ref(), values.as_ref()])?;
        }
        self.dictionaries.insert(header.id, values);
        Ok(())
    }
}

fn has_its_length(batch: &ipc::RecordBatch) -> bool {
    batch.nodes.iter().flatten().next().is_none_or(|first| first.length == batch.length)
}

/// The field, or the part of it, that has this dictionary.
fn encoded_by(field: &ipc::Field, id: i64) -> Option<&ipc::Field> {
    if field.dictionary.as_ref().is_some_and(|dictionary| dictionary.id == id) {
        return Some(field);
    }
    schema::children(field).iter().find_map(|child| encoded_by(child, id))
}

impl Slice {
    fn pieces(self) -> Pieces<'static> {
        Box::new((0..self.rows).step_by(SLICE_ROWS).map(move |start| {
            let columns =
                self.columns.iter().map(|(place, column)| (*place, column.slice(start as i64, SLICE_ROWS))).collect();
            Ok(Box::new(Self { rows: SLICE_ROWS.min(self.rows - start), columns }) as Box<dyn Piece>)
        }))
    }
}

impl Piece for Slice {
    fn stored_bytes(&self) -> u64 {
        self.columns.iter().map(|(_, column)| column.estimated_size() as u64).sum()
    }

    fn read(self: Box<Self>, wanted: &Wanted, _: &mut Buffers, deliver: Deliver) -> Result<()> {
        let column = |wanted: &usize| &self.columns[self.columns.partition_point(|(place, _)| place < wanted)].1;
        let more = |rows: &[u32]| wanted.more.iter().map(|place| cell::take(column(place), rows)).collect();
        deliver(self.rows, wanted.columns.iter().map(column).cloned().collect(), &more)
    }
}
