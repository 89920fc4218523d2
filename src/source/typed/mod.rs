//! The step from Arrow arrays to polars columns, which Parquet and Arrow files share.

mod index;
mod pandas;

use polars::prelude::{DataType, Series, TimeZone};
use polars_arrow::array::{Array, PrimitiveArray, new_empty_array};
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};

pub use index::{RangeIndex, hide_unnamed_index};

use super::column::Column;
use crate::cell::{Cells, Value, text_column, time, uuid};
use crate::error::Result;
use crate::system::workers;

/// The Python module puts this before the name of a column that it could not convert.
const UNREADABLE: &str = "joincheck.unreadable:";

/// An Arrow extension type: what a column's stored values stand for.
#[derive(Clone, Debug, Default)]
pub struct Extension {
    pub name: String,
    pub metadata: String,
}

impl Extension {
    pub const UUID: &str = "arrow.uuid";
}

/// A column of a typed file.
#[derive(Clone, Debug)]
pub struct Typed {
    /// Its stored type, with no extension at any depth.
    pub field: Field,
    pub extension: Extension,
    pub is_decodable: bool,
}

impl Typed {
    pub fn undecodable(name: &str) -> Self {
        let field = Field::new(name.into(), ArrowDataType::Null, true);
        Self { field, extension: Extension::default(), is_decodable: false }
    }

    pub fn column(&self) -> Column {
        if let Some(name) = self.field.name.strip_prefix(UNREADABLE) {
            return Column { is_unreadable: true, ..Column::new(name.to_owned(), DataType::Null) };
        }
        let name = self.field.name.to_string();
        match workers::guarded(|| self.series(Vec::new())) {
            Ok(empty) if self.is_decodable => {
                let spells = pandas::type_name(&self.extension);
                Column { is_uuid: self.is_uuid(), spells, ..Column::new(name, empty.dtype().clone()) }
            }
            _ => Column { is_unreadable: true, ..Column::new(name, DataType::Null) },
        }
    }

    fn is_uuid(&self) -> bool {
        self.extension.name == Extension::UUID && self.field.dtype == ArrowDataType::FixedSizeBinary(16)
    }

    /// Extensions that are known become what their writers show. Any other is its stored values.
    pub fn series(&self, arrays: Vec<Box<dyn Array>>) -> Result<Series> {
        let stored = plain_series(&self.field, arrays)?;
        match self.extension.name.as_str() {
            _ if self.is_uuid() => uuids(&stored),
            "arrow.bool8" => Ok(stored.cast(&DataType::Boolean)?),
            "pandas.period" => pandas::periods(&stored, &self.extension.metadata),
            "pandas.interval" => pandas::intervals(&stored, &self.extension.metadata),
            _ => Ok(stored),
        }
    }
}

/// A column of plain values, with dictionaries looked up.
fn plain_series(field: &Field, arrays: Vec<Box<dyn Array>>) -> Result<Series> {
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
    if let ArrowDataType::Time32(unit) | ArrowDataType::Time64(unit) = field.dtype {
        return times(field, unit, arrays);
    }
    let series = Series::try_from((field, arrays))?;
    Ok(match series.dtype() {
        DataType::Categorical(..) | DataType::Enum(..) => series.cast(&DataType::String)?,
        _ => series,
    })
}

/// polars makes a null of the 24:00:00 that databases allow. As the day's last nanosecond it still equals itself, and keeps its order.
fn times(field: &Field, unit: TimeUnit, arrays: Vec<Box<dyn Array>>) -> Result<Series> {
    const DAY: i64 = time::DAY as i64;
    let tick = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    let within_the_day = |ticks: i64| match ticks.saturating_mul(tick) {
        DAY => DAY - 1,
        nanoseconds => nanoseconds,
    };
    let mut chunks = Vec::new();
    for array in &arrays {
        let values: Vec<i64> = match (
            array.as_any().downcast_ref::<PrimitiveArray<i32>>(),
            array.as_any().downcast_ref::<PrimitiveArray<i64>>(),
        ) {
            (Some(narrow), _) => narrow.values_iter().map(|&ticks| within_the_day(ticks.into())).collect(),
            (_, Some(wide)) => wide.values_iter().map(|&ticks| within_the_day(ticks)).collect(),
            _ => return Ok(Series::try_from((field, arrays))?),
        };
        chunks.push(PrimitiveArray::from_vec(values).with_validity(array.validity().cloned()).boxed());
    }
    Ok(Series::try_from((field.name.clone(), chunks))?.into_time())
}

fn uuids(stored: &Series) -> Result<Series> {
    let cells = Cells::new(stored)?;
    Ok(text_column((0..stored.len()).map(|row| match cells.get(row) {
        Value::Bytes(bytes) => bytes.try_into().ok().map(uuid::Spelled::new),
        _ => None,
    })))
}
