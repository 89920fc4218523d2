//! From a table's columns to vectors, and from vectors to the cells of a key.

use polars::prelude::{DataType, Series};
use polars_arrow::array::{ListArray, MutableBinaryViewArray, Utf8ViewArray};
use polars_arrow::bitmap::Bitmap;
use polars_buffer::Buffer;

use super::{Data, Type, Vector, collect};
use crate::cell::{self, Cells, downcast};
use crate::error::Result;
use crate::expr::dates::Interval;

/// A binary value as text of one character for each byte, which keeps its length and its order.
pub fn binary_of(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| char::from(byte)).collect()
}

pub fn bytes_of(binary: &str) -> Vec<u8> {
    binary.chars().map(|character| character as u8).collect()
}

impl Vector {
    /// A column as [`Type::of`] its type.
    pub fn of(column: &Series) -> Result<Self> {
        let column = if column.chunks().len() == 1 { column.clone() } else { column.rechunk() };
        let Some(array) = column.chunks().first().map(AsRef::as_ref) else {
            return Ok(Self::null(&Type::of(column.dtype()))?.take(&[]));
        };
        let data = match (Type::of(column.dtype()), column.dtype()) {
            (_, DataType::Array(item, _)) => return Self::of(&column.cast(&DataType::List(item.clone()))?),
            (Type::Null, _) => return Ok(Self::null(&Type::Null)?.spread(column.len())),
            (Type::Other, _) => Data::Booleans(vec![false; column.len()].into()),
            (Type::Text, _) => Data::Texts(downcast::<Utf8ViewArray>(array)?.clone()),
            (Type::List(_), _) => {
                let starts = downcast::<ListArray<i64>>(array)?.offsets().iter().map(|&start| start as u32);
                Data::Lists(starts.collect(), Box::new(Self::of(&column.list()?.get_inner())?))
            }
            (of, _) => plain_data(Cells::new(&column)?.data, &of)?,
        };
        let validity = array.validity().filter(|valid| valid.unset_bits() > 0);
        Ok(Self { data, nulls: validity.map(nulls_of) })
    }

    /// Its values, which are of the given type. A list has no cells, and reads as nulls.
    pub fn into_cells(self, of: &Type) -> Cells {
        let data = match (self.data, of) {
            (_, Type::Null | Type::Other) | (Data::Lists(..), _) => cell::Data::Nulls,
            (Data::Booleans(values), _) => cell::Data::Booleans(values.iter().copied().collect()),
            (Data::Integers(days), Type::Date) => cell::Data::Dates(days),
            (Data::Integers(nanoseconds), Type::Time) => cell::Data::Spans(nanoseconds, 1),
            (Data::Integers(values), _) => cell::Data::Integers(values),
            (Data::Wide(digits), Type::Decimal(scale)) => cell::Data::Decimals(digits, *scale),
            (Data::Wide(nanoseconds), _) => cell::Data::WideInstants(nanoseconds),
            (Data::Floats(values), _) => cell::Data::Floats(values),
            (Data::Texts(values), Type::Binary) => {
                let bytes = MutableBinaryViewArray::<[u8]>::from_values_iter(values.values_iter().map(bytes_of));
                cell::Data::Bytes(bytes.freeze())
            }
            (Data::Texts(values), _) => cell::Data::Bytes(values.to_binview()),
            (Data::Intervals(values), _) => cell::Data::WideSpans(values.iter().map(|value| value.length()).collect()),
        };
        Cells::of(data, self.nulls.map(|nulls| Bitmap::from_trusted_len_iter(nulls.iter().map(|is_null| !is_null))))
    }
}

fn nulls_of(validity: &Bitmap) -> Buffer<bool> {
    let (bytes, first, rows) = validity.as_slice();
    let mut nulls = vec![[false; 8]; bytes.len()];
    for (eight, byte) in nulls.iter_mut().zip(bytes) {
        *eight = std::array::from_fn(|bit| byte & 1 << bit == 0);
    }
    Buffer::from_vec(nulls.into_flattened()).sliced(first..first + rows)
}

fn plain_data(cells: cell::Data, of: &Type) -> Result<Data> {
    let nanoseconds = |ticks: Buffer<i64>, tick: i128| (0..ticks.len()).map(move |row| i128::from(ticks[row]) * tick);
    Ok(match cells {
        cell::Data::Nulls => Data::Booleans(Buffer::new()),
        cell::Data::Booleans(values) => Data::Booleans(values.iter().collect()),
        cell::Data::Integers(values) | cell::Data::Dates(values) => Data::Integers(values),
        cell::Data::Decimals(values, _) | cell::Data::WideInstants(values) => Data::Wide(values),
        cell::Data::Floats(values) => Data::Floats(values),
        cell::Data::Bytes(values) => collect(values.values_iter().map(binary_of))?.data,
        cell::Data::Instants(ticks, tick) => Data::Wide(nanoseconds(ticks, tick).collect()),
        cell::Data::Spans(ticks, _) if *of == Type::Time => Data::Integers(ticks),
        cell::Data::Spans(ticks, tick) => Data::Intervals(nanoseconds(ticks, tick).map(Interval::of_length).collect()),
        cell::Data::WideSpans(lengths) => Data::Intervals(lengths.iter().copied().map(Interval::of_length).collect()),
    })
}
