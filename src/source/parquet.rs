//! Parquet, one row group at a time through polars' decoder.
//!
//! polars' own scan maps the whole file, which shows as resident memory. This reads only the wanted chunks.

use std::io::Cursor;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use polars::prelude::Series;
use polars_arrow::bitmap::MutableBitmap;
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};
use polars_buffer::Buffer;
use polars_parquet::read::schema::{SchemaInferenceOptions, infer_schema_with_options};
use polars_parquet::read::{
    BasicDecompressor, ColumnChunkMetadata, FileMetadata, Filter, PageReader, column_iter_to_arrays, read_metadata,
};

use super::arrow::{plain_series, typed_columns};
use super::blob::{Blob, Reader};
use super::part::{Column, Deliver, Piece, Pieces, Wanted};
use super::text::Block;
use crate::error::{Error, Result};

/// A larger row group is decoded in slices, so that memory does not follow its size.
const SLICE_ROWS: usize = 1 << 19;

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("Parquet", error)
}

struct Opened {
    reader: Reader,
    metadata: FileMetadata,
    fields: Vec<Field>,
}

fn open(blob: &Blob) -> Result<Opened> {
    let mut reader = blob.open()?;
    let metadata = read_metadata(&mut reader).map_err(corrupt)?;
    // In nanoseconds, the 9999-12-31 that history tables use would overflow.
    let options = SchemaInferenceOptions { int96_coerce_to_timeunit: TimeUnit::Microsecond };
    let schema = infer_schema_with_options(&metadata, &Some(options)).map_err(corrupt)?;
    if metadata.row_groups.iter().map(|group| group.num_rows() as u128).sum::<u128>() != metadata.num_rows as u128 {
        return Err(corrupt("its row groups do not add up to its rows"));
    }
    let plain = |field: &Field| match &field.dtype {
        ArrowDataType::Dictionary(_, values, _) => {
            Field::new(field.name.clone(), (**values).clone(), field.is_nullable)
        }
        &ArrowDataType::Decimal256(digits @ ..=38, scale) => {
            Field::new(field.name.clone(), ArrowDataType::Decimal(digits, scale), field.is_nullable)
        }
        _ => field.clone(),
    };
    Ok(Opened { reader, metadata, fields: schema.iter_values().map(plain).collect() })
}

pub fn columns(blob: &Blob) -> Result<Vec<Column>> {
    Ok(typed_columns(&open(blob)?.fields))
}

/// A row group, with the compressed chunks that its slices have read so far.
struct Group {
    file: Arc<Opened>,
    index: usize,
    chunks: Vec<OnceLock<Result<Buffer<u8>>>>,
}

struct Slice {
    group: Arc<Group>,
    rows: Range<usize>,
}

pub fn pieces(blob: &Blob) -> Result<Pieces<'static>> {
    let file = Arc::new(open(blob)?);
    Ok(Box::new((0..file.metadata.row_groups.len()).flat_map(move |index| {
        let (rows, leaves) =
            (file.metadata.row_groups[index].num_rows(), file.metadata.row_groups[index].parquet_columns().len());
        let group = Arc::new(Group { file: file.clone(), index, chunks: vec![OnceLock::new(); leaves] });
        (0..rows).step_by(SLICE_ROWS).map(move |start| {
            Ok(Box::new(Slice { group: group.clone(), rows: start..rows.min(start + SLICE_ROWS) }) as Box<dyn Piece>)
        })
    })))
}

impl Group {
    fn chunk(&self, leaf: usize, metadata: &ColumnChunkMetadata) -> Result<Buffer<u8>> {
        let read = || {
            let range = metadata.byte_range();
            if range.start > range.end || range.end > self.file.reader.len() {
                return Err(corrupt("a column lies outside the file"));
            }
            let mut bytes = vec![0; (range.end - range.start) as usize];
            self.file.reader.read_at(&mut bytes, range.start)?;
            Ok(Buffer::from_vec(bytes))
        };
        self.chunks[leaf].get_or_init(read).clone()
    }

    fn decode(&self, column: usize, filter: &Filter) -> Result<Series> {
        let (field, group) = (&self.file.fields[column], &self.file.metadata.row_groups[self.index]);
        let leaves =
            group.columns_idxs_under_root_iter(&field.name).ok_or_else(|| corrupt("a row group lacks a column"))?;
        let (mut pages, mut types) = (Vec::new(), Vec::new());
        for &leaf in leaves {
            let metadata = &group.parquet_columns()[leaf];
            let reader = PageReader::new(Cursor::new(self.chunk(leaf, metadata)?), metadata, Vec::new(), usize::MAX);
            pages.push(BasicDecompressor::new(reader, Vec::new()));
            types.push(&metadata.descriptor().descriptor.primitive_type);
        }
        let (arrays, _) = column_iter_to_arrays(pages, types, field.clone(), Some(filter.clone())).map_err(corrupt)?;
        let series = plain_series(field, arrays)?;
        if series.len() == filter.num_rows(group.num_rows()) {
            Ok(series)
        } else {
            Err(corrupt("a column has fewer values than the file has rows"))
        }
    }
}

impl Piece for Slice {
    fn stored_bytes(&self) -> u64 {
        let file = &self.group.file;
        (u128::from(file.reader.len()) * self.rows.len() as u128 / file.metadata.num_rows as u128) as u64
    }

    fn read(self: Box<Self>, wanted: &Wanted, _: &mut Block, deliver: Deliver) -> Result<()> {
        let Self { group, rows } = *self;
        let decode =
            |columns: &[usize], filter: Filter| columns.iter().map(|&column| group.decode(column, &filter)).collect();
        let columns = decode(&wanted.columns, Filter::new_ranged(rows.start, rows.end))?;
        let more = |picked: &[u32]| {
            let mut mask = MutableBitmap::from_len_zeroed(group.file.metadata.row_groups[group.index].num_rows());
            picked.iter().for_each(|&row| mask.set(rows.start + row as usize, true));
            decode(&wanted.more, Filter::new_masked(mask.freeze()))
        };
        deliver(rows.len(), columns, &more)
    }
}
