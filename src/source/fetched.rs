//! A table whose rows come from a database as text. They wait in a temporary file, and get their types as they are read.

use std::sync::Arc;

use polars::prelude::*;
use polars_arrow::array::{Array, Utf8Array};
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, Field};
use polars_arrow::io::ipc::write::{StreamWriter, WriteOptions};
use polars_arrow::record_batch::RecordBatchT;

use super::Table;
use super::column::Column;
use super::part::Part;
use super::schema::{Origin, Schema};
use super::spool::Spool;
use crate::cell::number::{self, Number};
use crate::cell::{Family, time};
use crate::error::Result;
use crate::system::progress::Progress;

type Row = Vec<Option<String>>;

const DECIMAL_DIGITS: usize = 38;
/// Larger integers are not all floats.
const EXACT_FLOATS: u64 = 1 << 53;

/// A filter that the database has applied.
pub struct Filtered {
    pub filter: String,
    pub rows_before: u64,
}

/// A column that is fetched.
struct Fetched {
    place: usize,
    /// The types that all of its cells so far have.
    types: Vec<DataType>,
    whole_digits: usize,
    scale: usize,
}

pub struct Fetcher {
    source: String,
    columns: Vec<Column>,
    fetched: Vec<Fetched>,
}

fn float(text: &str) -> Option<f64> {
    let is_code = matches!(text.as_bytes(), [b'+', ..] | [b'0', b'0'..=b'9', ..]);
    text.parse().ok().filter(|_| !is_code)
}

/// The sign of an endless date. It becomes the largest value that there is, as in DuckDB's own files.
fn endless(text: &str) -> Option<i32> {
    [("infinity", 1), ("-infinity", -1)].into_iter().find_map(|(word, sign)| (text == word).then_some(sign))
}

fn days(text: &str) -> Option<i32> {
    time::date(text.as_bytes()).or_else(|| Some(endless(text)? * i32::MAX))
}

fn ticks(text: &str, unit: TimeUnit) -> Option<i64> {
    if let Some(sign) = endless(text) {
        return Some(i64::from(sign) * i64::MAX);
    }
    let (nanoseconds, per_tick) =
        (time::instant(text.as_bytes())?, if unit == TimeUnit::Nanoseconds { 1 } else { 1000 });
    (nanoseconds / per_tick).try_into().ok().filter(|_| nanoseconds % per_tick == 0)
}

fn bytes(text: &str) -> Option<Vec<u8>> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok()).collect()
}

/// Text as a column of the type. A cell that does not fit is null.
pub fn parsed(texts: &Series, dtype: &DataType) -> Result<Series> {
    fn each<Value, Chunked: FromIterator<Option<Value>>>(
        texts: &StringChunked,
        read: impl Fn(&str) -> Option<Value>,
    ) -> Chunked {
        texts.iter().map(|text| read(text?)).collect()
    }
    let texts = texts.str()?;
    Ok(match dtype {
        DataType::Int64 => each::<_, Int64Chunked>(texts, |text| {
            number::plain_integer(text.as_bytes())
                .or_else(|| text.parse().ok().filter(|value: &i64| value.to_string() == text))
        })
        .into_series(),
        DataType::Float64 => each::<_, Float64Chunked>(texts, float).into_series(),
        DataType::Float32 => each::<_, Float32Chunked>(texts, |text| text.parse::<f32>().ok()).into_series(),
        DataType::Boolean => each::<_, BooleanChunked>(texts, |text| number::boolean(text.as_bytes())).into_series(),
        DataType::Binary => each::<_, BinaryChunked>(texts, bytes).into_series(),
        DataType::Date => each::<_, Int32Chunked>(texts, days).into_date().into_series(),
        DataType::Time => {
            each::<_, Int64Chunked>(texts, |text| time::time_of_day(text.as_bytes()).map(|time| time as i64))
                .into_time()
                .into_series()
        }
        DataType::Datetime(unit, zone) => {
            each::<_, Int64Chunked>(texts, |text| ticks(text, *unit)).into_datetime(*unit, zone.clone()).into_series()
        }
        DataType::Decimal(digits, scale) => {
            let scaled = each::<_, Int128Chunked>(texts, |text| Number::parse(text.as_bytes())?.scaled(*scale));
            scaled.into_decimal_unchecked(*digits, *scale).into_series()
        }
        _ => texts.clone().into_series(),
    })
}

impl Fetched {
    fn note(&mut self, cells: &Utf8Array<i64>) -> Result<()> {
        if self.types.is_empty() {
            return Ok(());
        }
        let texts = Series::from_arrow("".into(), cells.to_boxed())?;
        let mut kept = Vec::new();
        for dtype in std::mem::take(&mut self.types) {
            let fits = match dtype {
                DataType::Decimal(..) => cells.non_null_values_iter().all(|text| self.widen_for(text)),
                // A column of integers and floats.
                DataType::Float64 if cells.non_null_values_iter().any(is_wide_integer) => false,
                _ => parsed(&texts, &dtype)?.null_count() == texts.null_count(),
            };
            kept.extend(fits.then_some(dtype));
        }
        self.types = kept;
        Ok(())
    }

    fn widen_for(&mut self, text: &str) -> bool {
        let Some(number) = Number::parse(text.as_bytes()) else { return false };
        self.whole_digits = self.whole_digits.max(number.whole_digits());
        self.scale = self.scale.max(number.scale());
        self.whole_digits + self.scale <= DECIMAL_DIGITS
    }

    fn dtype(&self) -> DataType {
        match self.types.first() {
            Some(DataType::Decimal(..)) => DataType::Decimal(DECIMAL_DIGITS, self.scale),
            other => other.cloned().unwrap_or(DataType::String),
        }
    }
}

fn is_wide_integer(text: &str) -> bool {
    text.parse::<i64>().is_ok_and(|value| value.unsigned_abs() > EXACT_FLOATS && (value as f64).to_string() != text)
}

impl Fetcher {
    /// `wanted` are the places of the columns that the rows will have, each with the types that it may turn out to have.
    pub fn new(source: &str, columns: Vec<Column>, wanted: Vec<(usize, Vec<DataType>)>) -> Self {
        let fetched =
            wanted.into_iter().map(|(place, types)| Fetched { place, types, whole_digits: 0, scale: 0 }).collect();
        Self { source: source.to_owned(), columns, fetched }
    }

    /// The table of the rows that `read` gives, and their number. The columns that were not fetched cannot be used.
    pub fn fill(
        mut self,
        progress: &Arc<Progress>,
        read: impl FnOnce(&mut dyn FnMut(Vec<Row>) -> Result<()>) -> Result<()>,
    ) -> Result<(Table, u64)> {
        let width = self.fetched.len().max(1);
        let fields = (0..width).map(|place| Field::new(place.to_string().into(), ArrowDataType::LargeUtf8, true));
        let (layout, mut all_rows) = (Arc::new(ArrowSchema::from_iter(fields)), 0);
        let blob = Spool::default().keep(|out| {
            let mut writer = StreamWriter::new(out, WriteOptions { compression: None });
            writer.start(&layout, None)?;
            read(&mut |rows| {
                let column =
                    |place: usize| Utf8Array::<i64>::from_iter(rows.iter().map(|row| row.get(place)?.as_deref()));
                let columns: Vec<_> = (0..width).map(column).collect();
                self.fetched.iter_mut().zip(&columns).try_for_each(|(fetched, cells)| fetched.note(cells))?;
                all_rows += rows.len() as u64;
                let arrays = columns.into_iter().map(Utf8Array::boxed).collect();
                Ok(writer.write(&RecordBatchT::new(rows.len(), layout.clone(), arrays), None)?)
            })?;
            Ok(writer.finish()?)
        })?;

        let mut origins = vec![Origin::Missing; self.columns.len()];
        self.columns.iter_mut().for_each(|column| column.is_unreadable = true);
        for (own, fetched) in self.fetched.iter().enumerate() {
            let column = &mut self.columns[fetched.place];
            // Each database writes dates in its own way, so as text they would match nothing in silence.
            column.is_unreadable = Family::of(&column.dtype) == Family::Moment && fetched.types.is_empty();
            column.holds_json = Family::of(&column.dtype) == Family::Nested;
            (column.dtype, origins[fetched.place]) = (fetched.dtype(), Origin::Own(own));
        }
        let table = Table {
            source_as_given: self.source.clone(),
            parts: vec![(Part::of_arrow(&self.source, blob), origins)],
            source: self.source,
            schema: Schema::of(self.columns),
            drift: Vec::new(),
            null_values: Vec::new(),
            is_fetched: true,
            filtered: None,
            progress: progress.clone(),
        };
        Ok((table, all_rows))
    }
}
