//! Arrow IPC files and streams, and the step from Arrow arrays to polars columns.

use std::io::BufReader;

use polars::prelude::{DataType, Series, TimeZone};
use polars_arrow::array::{Array, PrimitiveArray, new_empty_array};
use polars_arrow::datatypes::{ArrowDataType, Field};
use polars_arrow::io::ipc::read::{FileReader, StreamReader, StreamState, read_file_metadata, read_stream_metadata};
use polars_arrow::record_batch::RecordBatchT;

use super::blob::{Blob, read_up_to};
use super::part::{Column, Deliver, Piece, Pieces, Wanted};
use super::text::Block;
use crate::cell;
use crate::error::{Error, Result};
use crate::system::workers;

const SLICE_ROWS: usize = 1 << 17;

type Batches = Box<dyn Iterator<Item = Result<RecordBatchT<Box<dyn Array>>>> + Send>;

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("Arrow", error)
}

/// A column of plain values: dictionaries are looked up, and extension types give way to their storage.
pub fn plain_series(field: &Field, arrays: Vec<Box<dyn Array>>) -> Result<Series> {
    let arrays = if arrays.is_empty() { vec![new_empty_array(field.dtype.clone())] } else { arrays };
    // polars knows no zone for an offset such as +05:30. The ticks are in UTC whatever the zone.
    if let ArrowDataType::Timestamp(unit, Some(zone)) = &field.dtype
        && TimeZone::opt_try_new(Some(zone.clone())).is_err()
    {
        let dtype = ArrowDataType::Timestamp(*unit, Some("UTC".into()));
        let ticks = arrays.iter().filter_map(|array| array.as_any().downcast_ref::<PrimitiveArray<i64>>());
        let arrays = ticks.map(|ticks| ticks.clone().to(dtype.clone()).boxed()).collect();
        return plain_series(&Field::new(field.name.clone(), dtype, field.is_nullable), arrays);
    }
    let series = Series::try_from((field, arrays))?;
    Ok(match series.dtype() {
        DataType::Categorical(..) | DataType::Enum(..) => series.cast(&DataType::String)?,
        DataType::Extension(..) => series.to_storage().clone(),
        _ => series,
    })
}

pub fn typed_columns(fields: &[Field]) -> Vec<Column> {
    let column = |field: &Field| match workers::guarded(|| plain_series(field, Vec::new())) {
        Ok(empty) => Column::new(field.name.to_string(), empty.dtype().clone()),
        Err(_) => Column { is_unreadable: true, ..Column::new(field.name.to_string(), DataType::Null) },
    };
    fields.iter().map(column).collect()
}

/// The file's fields, and its batches with only the columns of `projection`, which is ascending.
fn open(blob: &Blob, projection: Option<Vec<usize>>) -> Result<(Vec<Field>, Batches)> {
    let mut reader = BufReader::new(blob.open()?);
    if read_up_to(&mut blob.open()?, 6)? == b"ARROW1" {
        let metadata = read_file_metadata(&mut reader).map_err(corrupt)?;
        let fields = metadata.schema.iter_values().cloned().collect();
        return Ok((
            fields,
            Box::new(FileReader::new(reader, metadata, projection, None).map(|batch| batch.map_err(corrupt))),
        ));
    }
    let metadata = read_stream_metadata(&mut reader).map_err(corrupt)?;
    let fields = metadata.schema.iter_values().cloned().collect();
    let batches = StreamReader::new(reader, metadata, projection).map(|state| match state.map_err(corrupt)? {
        StreamState::Some(batch) => Ok(batch),
        StreamState::Waiting => Err(corrupt("the stream has no end mark")),
    });
    Ok((fields, Box::new(batches)))
}

pub fn columns(blob: &Blob) -> Result<Vec<Column>> {
    Ok(typed_columns(&open(blob, None)?.0))
}

/// Some rows of a record batch, each column with its place in the file.
struct Slice {
    rows: usize,
    columns: Vec<(usize, Series)>,
}

pub fn pieces(blob: &Blob, wanted: &Wanted) -> Result<Pieces<'static>> {
    let mut projection = [&wanted.columns[..], &wanted.more].concat();
    // Some column must be read for the batches to have a length.
    projection.extend(projection.is_empty().then_some(0));
    projection.sort_unstable();
    projection.dedup();
    let (fields, batches) = open(blob, Some(projection.clone()))?;
    let slices = move |batch: RecordBatchT<Box<dyn Array>>| {
        let rows = batch.len();
        let column = |(&place, array): (&usize, _)| Ok((place, plain_series(&fields[place], vec![array])?));
        let columns: Vec<_> = projection.iter().zip(batch.into_arrays()).map(column).collect::<Result<_>>()?;
        if columns.iter().any(|(_, column)| column.len() != rows) {
            return Err(corrupt("the columns of a batch differ in length"));
        }
        Ok((0..rows).step_by(SLICE_ROWS).map(move |start| {
            let columns =
                columns.iter().map(|(place, column)| (*place, column.slice(start as i64, SLICE_ROWS))).collect();
            Ok(Box::new(Slice { rows: SLICE_ROWS.min(rows - start), columns }) as Box<dyn Piece>)
        }))
    };
    Ok(Box::new(batches.flat_map(move |batch| -> Pieces {
        match batch.and_then(&slices) {
            Ok(slices) => Box::new(slices),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    })))
}

impl Piece for Slice {
    fn stored_bytes(&self) -> u64 {
        self.columns.iter().map(|(_, column)| column.estimated_size() as u64).sum()
    }

    fn read(self: Box<Self>, wanted: &Wanted, _: &mut Block, deliver: Deliver) -> Result<()> {
        let column = |wanted: &usize| &self.columns[self.columns.partition_point(|(place, _)| place < wanted)].1;
        let more = |rows: &[u32]| wanted.more.iter().map(|place| cell::take(column(place), rows)).collect();
        deliver(self.rows, wanted.columns.iter().map(column).cloned().collect(), &more)
    }
}
