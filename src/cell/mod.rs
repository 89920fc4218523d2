//! The cells of a polars column, read without going through polars for each one.

pub mod number;
pub mod time;
pub mod uuid;

use polars::prelude::{DataType, IntoSeries, Series, StringChunked, TimeUnit};
use polars_arrow::array::{
    Array, BinaryViewArray, BooleanArray, MutableBinaryViewArray, PrimitiveArray, Utf8ViewArray,
};
use polars_arrow::bitmap::Bitmap;
use polars_arrow::types::NativeType;
use polars_buffer::Buffer;

use crate::error::{Error, Result};
use crate::system::raw::text;

/// One cell, with widths and time units evened out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    /// Digits and decimal places. Integers past 64 bits are decimals with no places.
    Decimal(i128, usize),
    Float(f64),
    /// Text or binary.
    Bytes(&'a [u8]),
    Date(i64),
    Instant(i128),
    /// A time of day or a duration, in nanoseconds.
    Span(i128),
}

impl Value<'_> {
    /// Appends the cell as an export would write it.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Null => {}
            Self::Boolean(truth) => out.extend(truth.to_string().bytes()),
            Self::Integer(value) => out.extend(itoa::Buffer::new().format(value).bytes()),
            Self::Decimal(digits, scale) => number::write_decimal(digits, scale, out),
            Self::Float(value) => out.extend(value.to_string().bytes()),
            Self::Bytes(bytes) => out.extend(bytes),
            Self::Date(days) => out.extend(time::show_date(days.into()).bytes()),
            Self::Instant(nanoseconds) => out.extend(time::show_instant(nanoseconds).bytes()),
            Self::Span(nanoseconds) => out.extend(time::show_time(nanoseconds).bytes()),
        }
    }

    /// The cell as text, or nothing for null.
    pub fn shown(self) -> Option<String> {
        let mut text = Vec::new();
        self.write(&mut text);
        (self != Self::Null).then(|| show_bytes(&text))
    }

    /// Equal for equal cells of one column.
    #[inline]
    pub fn fingerprint(self) -> u128 {
        let hash = |bits: i128| xxhash_rust::xxh3::xxh3_128(&bits.to_le_bytes());
        match self {
            Self::Null => 0,
            Self::Bytes(bytes) => xxhash_rust::xxh3::xxh3_128(bytes),
            Self::Boolean(truth) => hash(truth.into()),
            Self::Integer(value) | Self::Date(value) => hash(value.into()),
            Self::Decimal(value, _) | Self::Instant(value) | Self::Span(value) => hash(value),
            Self::Float(value) => hash(float_rank(value).into()),
        }
    }
}

/// Orders floats as SQL engines do: `-0.0` is `0.0`, and NaN is one value above all others.
pub fn float_rank(value: f64) -> i64 {
    let bits = (value + 0.0).to_bits() as i64;
    if value.is_nan() { i64::MAX } else { bits ^ ((bits >> 63) & i64::MAX) }
}

/// Text as it is, and other bytes in hexadecimal.
pub fn show_bytes(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().fold("0x".to_owned(), |text, byte| format!("{text}{byte:02x}")),
    }
}

/// The kinds of value that can be compared with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Text,
    Number,
    Boolean,
    /// Dates and datetimes.
    Moment,
    Span,
    /// A column that holds only nulls and has no type.
    Null,
    /// Lists and structs.
    Nested,
}

impl Family {
    pub fn of(dtype: &DataType) -> Self {
        match dtype {
            DataType::String | DataType::Binary => Self::Text,
            DataType::Boolean => Self::Boolean,
            DataType::Date | DataType::Datetime(..) => Self::Moment,
            DataType::Time | DataType::Duration(_) => Self::Span,
            DataType::Null => Self::Null,
            _ if dtype.is_numeric() => Self::Number,
            _ => Self::Nested,
        }
    }
}

/// A column whose cells can be read by row.
#[derive(Clone)]
pub struct Cells {
    pub data: Data,
    validity: Option<Bitmap>,
}

#[derive(Clone)]
pub enum Data {
    Nulls,
    Booleans(Bitmap),
    Integers(Buffer<i64>),
    Decimals(Buffer<i128>, usize),
    Floats(Buffer<f64>),
    Bytes(BinaryViewArray),
    Dates(Buffer<i64>),
    /// Ticks, and the nanoseconds in one.
    Instants(Buffer<i64>, i128),
    Spans(Buffer<i64>, i128),
    /// In nanoseconds, as expressions compute them.
    WideInstants(Buffer<i128>),
    WideSpans(Buffer<i128>),
}

impl Cells {
    pub fn new(column: &Series) -> Result<Self> {
        let column = if column.chunks().len() == 1 { column.clone() } else { column.rechunk() };
        let Some(array) = column.chunks().first() else { return Ok(Self { data: Data::Nulls, validity: None }) };
        let array = array.as_ref();
        let tick = |unit: &TimeUnit| match unit {
            TimeUnit::Nanoseconds => 1,
            TimeUnit::Microseconds => 1_000,
            TimeUnit::Milliseconds => 1_000_000,
        };
        let data = match column.dtype() {
            DataType::Null => Data::Nulls,
            DataType::Boolean => Data::Booleans(downcast::<BooleanArray>(array)?.values().clone()),
            DataType::Int8 => Data::Integers(widened::<i8, _>(array)?),
            DataType::Int16 => Data::Integers(widened::<i16, _>(array)?),
            DataType::Int32 => Data::Integers(widened::<i32, _>(array)?),
            DataType::UInt8 => Data::Integers(widened::<u8, _>(array)?),
            DataType::UInt16 => Data::Integers(widened::<u16, _>(array)?),
            DataType::UInt32 => Data::Integers(widened::<u32, _>(array)?),
            DataType::Int64 => Data::Integers(values(array)?),
            DataType::UInt64 => Data::Decimals(widened::<u64, _>(array)?, 0),
            DataType::Int128 => Data::Decimals(values(array)?, 0),
            DataType::UInt128 => return Self::new(&column.strict_cast(&DataType::Int128)?),
            DataType::Decimal(_, scale) => Data::Decimals(values(array)?, *scale),
            DataType::Float16 => return Self::new(&column.cast(&DataType::Float64)?),
            DataType::Float32 => Data::Floats(widened::<f32, _>(array)?),
            DataType::Float64 => Data::Floats(values(array)?),
            DataType::String => Data::Bytes(downcast::<Utf8ViewArray>(array)?.to_binview()),
            DataType::Binary => Data::Bytes(downcast::<BinaryViewArray>(array)?.clone()),
            DataType::Date => Data::Dates(widened::<i32, _>(array)?),
            DataType::Datetime(unit, _) => Data::Instants(values(array)?, tick(unit)),
            DataType::Duration(unit) => Data::Spans(values(array)?, tick(unit)),
            DataType::Time => Data::Spans(values(array)?, 1),
            _ => return Self::new(&nested_as_text(&column)?),
        };
        Ok(Self::of(data, array.validity().cloned()))
    }

    pub fn of(data: Data, validity: Option<Bitmap>) -> Self {
        Self { data, validity: validity.filter(|valid| valid.unset_bits() > 0) }
    }

    /// The given rows, in the given order.
    pub fn take(&self, rows: &[u32]) -> Self {
        fn picked<T: Copy>(values: &[T], rows: &[u32]) -> Buffer<T> {
            Buffer::from_vec(rows.iter().map(|&row| values[row as usize]).collect())
        }
        let bits = |bits: &Bitmap| rows.iter().map(|&row| bits.get_bit(row as usize)).collect();
        let data = match &self.data {
            Data::Nulls => Data::Nulls,
            Data::Booleans(values) => Data::Booleans(bits(values)),
            Data::Integers(values) => Data::Integers(picked(values, rows)),
            Data::Decimals(values, scale) => Data::Decimals(picked(values, rows), *scale),
            Data::Floats(values) => Data::Floats(picked(values, rows)),
            Data::Bytes(values) => Data::Bytes(text::picked(&[values], rows.iter().map(|&row| (0, row as usize)))),
            Data::Dates(values) => Data::Dates(picked(values, rows)),
            Data::Instants(values, tick) => Data::Instants(picked(values, rows), *tick),
            Data::Spans(values, tick) => Data::Spans(picked(values, rows), *tick),
            Data::WideInstants(values) => Data::WideInstants(picked(values, rows)),
            Data::WideSpans(values) => Data::WideSpans(picked(values, rows)),
        };
        Self::of(data, self.validity.as_ref().map(bits))
    }

    pub fn of_all(columns: &[Series]) -> Result<Vec<Self>> {
        columns.iter().map(Self::new).collect()
    }

    /// The bytes that its long texts hold on to.
    pub fn text_bytes(&self) -> usize {
        if let Data::Bytes(texts) = &self.data { texts.total_buffer_len() } else { 0 }
    }

    pub fn has_nulls(&self) -> bool {
        self.validity.is_some()
    }

    #[inline(always)]
    pub fn is_null(&self, row: usize) -> bool {
        self.validity.as_ref().is_some_and(|valid| !valid.get_bit(row))
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Value<'_> {
        if self.is_null(row) {
            return Value::Null;
        }
        match &self.data {
            Data::Nulls => Value::Null,
            Data::Booleans(values) => Value::Boolean(values.get_bit(row)),
            Data::Integers(values) => Value::Integer(values[row]),
            Data::Decimals(values, scale) => Value::Decimal(values[row], *scale),
            Data::Floats(values) => Value::Float(values[row]),
            Data::Bytes(values) => Value::Bytes(values.value(row)),
            Data::Dates(values) => Value::Date(values[row]),
            Data::Instants(values, tick) => Value::Instant(i128::from(values[row]) * tick),
            Data::Spans(values, tick) => Value::Span(i128::from(values[row]) * tick),
            Data::WideInstants(values) => Value::Instant(values[row]),
            Data::WideSpans(values) => Value::Span(values[row]),
        }
    }
}

pub fn downcast<T: 'static>(array: &dyn Array) -> Result<&T> {
    array.as_any().downcast_ref().ok_or_else(|| Error::input("a column does not hold the type that it declares"))
}

fn values<T: NativeType>(array: &dyn Array) -> Result<Buffer<T>> {
    Ok(downcast::<PrimitiveArray<T>>(array)?.values().clone())
}

fn widened<Narrow: NativeType, Wide: From<Narrow>>(array: &dyn Array) -> Result<Buffer<Wide>> {
    Ok(Buffer::from_vec(values::<Narrow>(array)?.iter().map(|&value| value.into()).collect()))
}

/// A text column of the given cells.
pub fn text_column<T: AsRef<str>>(cells: impl Iterator<Item = Option<T>>) -> Series {
    let mut array = MutableBinaryViewArray::<str>::new();
    cells.for_each(|cell| array.push(cell));
    text_series(array.freeze())
}

pub fn text_series(array: Utf8ViewArray) -> Series {
    StringChunked::with_chunk("".into(), array).into_series()
}

/// Lists and structs as JSON-like text, in full: polars' own display leaves items out.
fn nested_as_text(column: &Series) -> Result<Series> {
    let items = |column: &Series| -> Result<Vec<String>> {
        let cells = Cells::new(column)?;
        let is_text = Family::of(column.dtype()) == Family::Text || column.dtype().is_categorical();
        let item = |text: String| if is_text { serde_json::Value::from(text).to_string() } else { text };
        Ok((0..column.len()).map(|row| cells.get(row).shown().map_or("null".to_owned(), item)).collect())
    };
    let texts: Vec<Option<String>> = match column.dtype() {
        DataType::Array(inner, _) => return nested_as_text(&column.cast(&DataType::List(inner.clone()))?),
        DataType::List(_) => {
            // Unlike `get_as_series`, this keeps the items' type: dates would show as numbers, and categories as codes.
            let lists = column.list()?.amortized_iter();
            lists
                .map(|list| list.map(|list| Ok(format!("[{}]", items(list.as_ref())?.join(",")))).transpose())
                .collect::<Result<_>>()?
        }
        DataType::Struct(_) => {
            let fields = column.struct_()?.fields_as_series();
            let named = |field: &Series| Ok((serde_json::Value::from(field.name().as_str()), items(field)?));
            let fields: Vec<_> = fields.iter().map(named).collect::<Result<_>>()?;
            let record =
                |row: usize| fields.iter().map(|(name, items)| format!("{name}:{}", items[row])).collect::<Vec<_>>();
            let present = column.is_not_null();
            (0..column.len())
                .map(|row| (present.get(row) == Some(true)).then(|| format!("{{{}}}", record(row).join(","))))
                .collect()
        }
        _ => return Ok(column.cast(&DataType::String)?),
    };
    Ok(text_column(texts.into_iter()))
}

/// The given rows of a column, in the given order.
pub fn take(column: &Series, rows: &[u32]) -> Result<Series> {
    Ok(column.take_slice(rows)?)
}
