//! One column of a record batch, cut out and handed to polars as a batch of its own.

use std::io::{self, Cursor, Read, Seek};
use std::ops::Range;

use polars_arrow::array::Array;
use polars_arrow::io::ipc::format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow::io::ipc::format::ipc::{self, CompressionType, MetadataVersion, Type, UnionMode};
use polars_arrow::io::ipc::read::Dictionaries;
use polars_arrow::io::ipc::read::common::read_record_batch;

use super::corrupt;
use super::messages::{Message, Messages, size};
use super::schema::{Alone, children};
use crate::error::Result;

/// The length of a compressed batch's buffer that was left as it is.
const NOT_COMPRESSED: i64 = -1;

/// A place in each of a batch's three lists.
#[derive(Clone, Copy, Default)]
struct Position {
    node: usize,
    buffer: usize,
    view: usize,
}

pub struct Batch<'a> {
    file: &'a Messages,
    header: &'a ipc::RecordBatch,
    body: Range<u64>,
    version: MetadataVersion,
    /// Where each column starts, and then where the last one ends.
    bounds: Vec<Position>,
}

/// Behind `dyn`, so that polars' reader of all types is compiled once.
trait Body: Read + Seek {}

impl<T: Read + Seek> Body for T {}

fn list<T>(items: &Option<Vec<T>>) -> &[T] {
    items.as_deref().unwrap_or_default()
}

impl<'a> Batch<'a> {
    pub fn new(
        file: &'a Messages,
        message: &Message,
        header: &'a ipc::RecordBatch,
        fields: &[ipc::Field],
    ) -> Result<Self> {
        let mut at = Position::default();
        let mut batch = Self { file, header, body: message.body.clone(), version: message.version, bounds: vec![at] };
        for field in fields {
            batch.step_over(field, &mut at)?;
            batch.bounds.push(at);
        }
        if at.node != list(&header.nodes).len() || at.buffer > list(&header.buffers).len() {
            return Err(corrupt("a batch does not fit the schema"));
        }
        Ok(batch)
    }

    /// The buffers of each type are those of the columnar format's table of layouts.
    fn step_over(&self, field: &ipc::Field, at: &mut Position) -> Result<()> {
        at.node += 1;
        if field.dictionary.is_some() {
            at.buffer += 2;
            return Ok(());
        }
        let buffers = match field.type_.as_ref().ok_or_else(|| corrupt("a column has no type"))? {
            Type::Null(_) | Type::RunEndEncoded(_) => 0,
            Type::Struct(_) | Type::FixedSizeList(_) => 1,
            Type::Union(union) => {
                1 + usize::from(union.mode == UnionMode::Dense) + usize::from(self.version != MetadataVersion::V5)
            }
            Type::Binary(_) | Type::LargeBinary(_) | Type::Utf8(_) | Type::LargeUtf8(_) => 3,
            Type::ListView(_) | Type::LargeListView(_) => 3,
            Type::BinaryView(_) | Type::Utf8View(_) => {
                let count = list(&self.header.variadic_buffer_counts).get(at.view);
                let count = count.and_then(|&count| u32::try_from(count).ok());
                at.view += 1;
                2 + count.ok_or_else(|| corrupt("a column lacks its buffers"))? as usize
            }
            _ => 2,
        };
        at.buffer += buffers;
        children(field).iter().try_for_each(|child| self.step_over(child, at))
    }

    pub fn column(&self, place: usize, schema: &Alone, dictionaries: &Dictionaries) -> Result<Box<dyn Array>> {
        let (from, to) = (self.bounds[place], self.bounds[place + 1]);
        let mut buffers = list(&self.header.buffers)[from.buffer..to.buffer].to_vec();
        for buffer in &buffers {
            if size(buffer.offset)? + size(buffer.length)? > self.body.end - self.body.start {
                return Err(corrupt("a column lies outside its batch"));
            }
        }
        let codec = self.header.compression.as_ref().map(|compression| compression.codec);
        let unpacked = codec.map(|codec| self.unpack(&mut buffers, codec)).transpose()?;
        let header = ipc::RecordBatch {
            length: self.header.length,
            nodes: Some(list(&self.header.nodes)[from.node..to.node].to_vec()),
            buffers: Some(buffers),
            compression: None,
            variadic_buffer_counts: Some(list(&self.header.variadic_buffer_counts)[from.view..to.view].to_vec()),
        };
        match unpacked {
            Some(body) => self.decode(&header, schema, dictionaries, &mut Cursor::new(body), 0),
            None => self.decode(&header, schema, dictionaries, &mut self.file.reader.clone(), self.body.start),
        }
    }

    /// A body of plain buffers, to which `buffers` then point. polars panics on a compressed one that is empty.
    fn unpack(&self, buffers: &mut [ipc::Buffer], codec: CompressionType) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        for buffer in buffers {
            let start = body.len();
            if buffer.length > 0 {
                let packed = self.file.bytes(self.body.start + size(buffer.offset)?, size(buffer.length)?)?;
                unpack_buffer(&packed, codec, &mut body).map_err(corrupt)?;
            }
            *buffer = ipc::Buffer { offset: start as i64, length: (body.len() - start) as i64 };
        }
        Ok(body)
    }

    fn decode(
        &self,
        header: &ipc::RecordBatch,
        Alone { fields, ipc }: &Alone,
        dictionaries: &Dictionaries,
        mut body: &mut dyn Body,
        start: u64,
    ) -> Result<Box<dyn Array>> {
        let mut builder = Builder::new();
        let header = ipc::RecordBatchRef::read_as_root(builder.finish(header, None)).map_err(corrupt)?;
        let (version, scratch, checked) = (self.version, &mut Vec::new(), Default::default());
        let batch = read_record_batch(
            header,
            fields,
            ipc,
            None,
            None,
            dictionaries,
            version,
            &mut body,
            start,
            scratch,
            checked,
        );
        batch.map_err(corrupt)?.into_arrays().pop().ok_or_else(|| corrupt("a batch lacks a column"))
    }
}

fn unpack_buffer(packed: &[u8], codec: CompressionType, out: &mut Vec<u8>) -> io::Result<()> {
    let (length, packed) = packed.split_first_chunk().ok_or(io::ErrorKind::UnexpectedEof)?;
    let length = match i64::from_le_bytes(*length) {
        NOT_COMPRESSED => {
            out.extend_from_slice(packed);
            return Ok(());
        }
        0 => return Ok(()),
        length => usize::try_from(length).map_err(io::Error::other)?,
    };
    out.try_reserve(length)?;
    let decoder: Box<dyn Read> = match codec {
        CompressionType::Lz4Frame => Box::new(lz4::Decoder::new(packed)?),
        CompressionType::Zstd => Box::new(zstd::Decoder::with_buffer(packed)?),
    };
    if decoder.take(length as u64).read_to_end(out)? == length {
        Ok(())
    } else {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}
