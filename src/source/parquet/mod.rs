//! Parquet, one row group at a time through polars' decoder.
//!
//! polars' own scan maps the whole file, which shows as resident memory. This reads only the wanted chunks.

mod checksum;
mod footer;
mod plain_text;
mod types;

use std::io::Cursor;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use polars::prelude::{PolarsError, Series};
use polars_arrow::array::Utf8ViewArray;
use polars_arrow::bitmap::MutableBitmap;
use polars_arrow::datatypes::ArrowDataType;
use polars_buffer::Buffer;
use polars_parquet::read::{
    BasicDecompressor, ColumnChunkMetadata, FileMetadata, Filter, PageReader, ParquetType, PhysicalType,
    column_iter_to_arrays,
};

use self::footer::Footer;
use super::blob::{Blob, Reader};
use super::column::Column;
use super::piece::{Buffers, Deliver, Piece, Pieces, Wanted};
use super::store;
use super::typed::{RangeIndex, Typed};
use crate::error::{Error, Result};

/// A larger row group is decoded in slices, so that memory does not follow its size.
const SLICE_ROWS: usize = 1 << 19;

fn corrupt(error: impl std::fmt::Display) -> Error {
    Error::corrupt("Parquet", error)
}

/// polars tells a sound page that it cannot decode from a damaged one only in words.
fn undecoded(error: PolarsError) -> Error {
    let reason = error.to_string();
    if reason.contains("Not yet supported") { Error::unsupported("Parquet", reason) } else { corrupt(reason) }
}

struct Opened {
    reader: Reader,
    metadata: FileMetadata,
    columns: Vec<Typed>,
    /// Each column's chunks in a row group: a struct has one for each field.
    leaves: Vec<Range<usize>>,
    /// It follows the stored columns.
    index: Option<RangeIndex>,
}

fn open(blob: &Blob) -> Result<Opened> {
    let reader = blob.open()?;
    let Footer { metadata, unknown_leaves } = footer::read(&reader)?;
    if metadata.row_groups.iter().map(|group| group.num_rows() as u128).sum::<u128>() != metadata.num_rows as u128 {
        return Err(corrupt("its row groups do not add up to its rows"));
    }
    let mut leaves = Vec::<Range<usize>>::new();
    for field in metadata.schema().fields() {
        let start = leaves.last().map_or(0, |last| last.end);
        leaves.push(start..start + count_leaves(field));
    }
    let columns = types::columns(&metadata);
    let index = types::key_value(&metadata, "pandas").and_then(|pandas| RangeIndex::described(pandas, &columns));
    let index = index.filter(|index| index.fits(metadata.num_rows as u64));
    let mut file = Opened { reader, metadata, columns, leaves, index };
    file.give_up_on(&unknown_leaves);
    Ok(file)
}

fn count_leaves(field: &ParquetType) -> usize {
    match field {
        ParquetType::PrimitiveType(_) => 1,
        ParquetType::GroupType { fields, .. } => fields.iter().map(count_leaves).sum(),
    }
}

impl Opened {
    /// Where some columns are stored in a row group.
    fn ranges(&self, group: usize, columns: &[usize]) -> Vec<Range<u64>> {
        let chunks = self.metadata.row_groups[group].parquet_columns();
        let leaves = columns.iter().filter_map(|&column| self.leaves.get(column)).cloned().flatten();
        let ranges = leaves.filter_map(|leaf| Some(chunks.get(leaf)?.byte_range()));
        ranges.filter(|range| range.end <= self.reader.len()).collect()
    }

    fn give_up_on(&mut self, leaves: &[usize]) {
        for (column, own) in self.columns.iter_mut().zip(&self.leaves) {
            column.is_decodable &= !leaves.iter().any(|leaf| own.contains(leaf));
        }
    }
}

pub fn columns(blob: &Blob) -> Result<Vec<Column>> {
    let mut file = open(blob)?;
    file.give_up_on(&footer::undecodable_leaves(&file.metadata));
    Ok(file.columns.iter().map(Typed::column).chain(file.index.iter().map(RangeIndex::column)).collect())
}

/// Where some columns are stored, row group by row group.
pub fn ranges(blob: &Blob, columns: &[usize]) -> Result<Vec<Range<u64>>> {
    let file = open(blob)?;
    Ok((0..file.metadata.row_groups.len()).flat_map(|group| file.ranges(group, columns)).collect())
}

/// A row group, with the compressed chunks that its slices have read so far.
struct Group {
    file: Arc<Opened>,
    index: usize,
    first_row: usize,
    chunks: Vec<OnceLock<Result<Buffer<u8>>>>,
}

struct Slice {
    group: Arc<Group>,
    rows: Range<usize>,
}

pub fn pieces(blob: &Blob) -> Result<Pieces<'static>> {
    let file = Arc::new(open(blob)?);
    let mut first_row = 0;
    Ok(Box::new((0..file.metadata.row_groups.len()).flat_map(move |index| {
        let (rows, leaves) =
            (file.metadata.row_groups[index].num_rows(), file.metadata.row_groups[index].parquet_columns().len());
        let group = Arc::new(Group { file: file.clone(), index, first_row, chunks: vec![OnceLock::new(); leaves] });
        first_row += rows;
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
            checksum::verify(&bytes)?;
            Ok(Buffer::from_vec(bytes))
        };
        self.chunks[leaf].get_or_init(read).clone()
    }

    fn pages(&self, leaf: usize, metadata: &ColumnChunkMetadata) -> Result<BasicDecompressor> {
        let reader = PageReader::new(Cursor::new(self.chunk(leaf, metadata)?), metadata, Vec::new(), usize::MAX);
        Ok(BasicDecompressor::new(reader, Vec::new()))
    }

    fn plain_text(&self, column: usize) -> Option<Utf8ViewArray> {
        let (group, leaf) = (&self.file.metadata.row_groups[self.index], self.file.leaves[column].start);
        let metadata = group.parquet_columns().get(leaf)?;
        let is_text = self.file.columns[column].field.dtype == ArrowDataType::Utf8View
            && metadata.physical_type() == PhysicalType::ByteArray;
        plain_text::decode(is_text.then(|| self.pages(leaf, metadata).ok())??, group.num_rows())
    }

    /// `filter` and `rows` say the same, for a stored column and for the index.
    fn decode(&self, column: usize, filter: &Filter, rows: impl Iterator<Item = usize>) -> Result<Series> {
        if let Some(index) = self.file.index.as_ref().filter(|_| column == self.file.columns.len()) {
            return Ok(index.series(rows.map(|row| self.first_row + row)));
        }
        let (typed, group) = (&self.file.columns[column], &self.file.metadata.row_groups[self.index]);
        let is_whole = filter.num_rows(group.num_rows()) == group.num_rows();
        if let Some(texts) = is_whole.then(|| self.plain_text(column)).flatten() {
            return typed.series(vec![texts.boxed()]);
        }
        let (mut pages, mut types) = (Vec::new(), Vec::new());
        for leaf in self.file.leaves[column].clone() {
            let metadata = group.parquet_columns().get(leaf).ok_or_else(|| corrupt("a row group lacks a column"))?;
            pages.push(self.pages(leaf, metadata)?);
            types.push(&metadata.descriptor().descriptor.primitive_type);
        }
        let (arrays, _) =
            column_iter_to_arrays(pages, types, typed.field.clone(), Some(filter.clone())).map_err(undecoded)?;
        let series = typed.series(arrays)?;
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

    fn read(self: Box<Self>, wanted: &Wanted, _: &mut Buffers, deliver: Deliver) -> Result<()> {
        let Self { group, rows } = *self;
        let all = Filter::new_ranged(rows.start, rows.end);
        let columns = wanted.columns.iter().map(|&column| group.decode(column, &all, rows.clone()));
        let columns = columns.collect::<Result<_>>()?;
        let more = |picked: &[u32]| {
            if let Some(remote) = group.file.reader.as_ranged() {
                let ranges = group.file.ranges(group.index, &wanted.more).into_iter();
                store::fetch_all(ranges.map(|range| (remote, range)), &AtomicBool::new(false));
            }
            let mut mask = MutableBitmap::from_len_zeroed(group.file.metadata.row_groups[group.index].num_rows());
            let picked = picked.iter().map(|&row| rows.start + row as usize);
            picked.clone().for_each(|row| mask.set(row, true));
            let filter = Filter::new_masked(mask.freeze());
            wanted.more.iter().map(|&column| group.decode(column, &filter, picked.clone())).collect()
        };
        deliver(rows.len(), columns, &more)
    }
}
