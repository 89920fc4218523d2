//! A table's column in the type that an expression needs.

use polars::prelude::{DataType, Series, TimeUnit};
use polars_arrow::array::{Array, BooleanArray, PrimitiveArray};
use polars_arrow::types::NativeType;

use crate::cell::number::{self, Number};
use crate::cell::{Cells, Value, time};
use crate::check::Side;
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Operand {
    pub side: Side,
    pub column: usize,
    pub dtype: DataType,
}

impl Operand {
    pub fn convert(&self, column: &Series) -> Result<Series> {
        match column.dtype() {
            same if *same == self.dtype => Ok(column.clone()),
            DataType::String => self.parse(column),
            // Zones are dropped, not applied: the ticks are in UTC already.
            DataType::Datetime(..) => Ok(column.to_physical_repr().cast(&self.dtype)?),
            _ if column.dtype().is_integer() && self.dtype == DataType::Int64 => {
                let cells = Cells::new(column)?;
                let widened = (0..column.len())
                    .map(|row| if let Value::Integer(value) = cells.get(row) { Some(value) } else { None });
                Ok(Series::from_arrow("".into(), primitives(widened))?)
            }
            _ => Ok(column.strict_cast(&self.dtype)?),
        }
    }

    fn parse(&self, column: &Series) -> Result<Series> {
        let cells = Cells::new(column)?;
        let texts = || {
            (0..column.len()).map(|row| match cells.get(row) {
                Value::Bytes(text) => Some(text.trim_ascii()).filter(|text| !text.is_empty()),
                _ => None,
            })
        };
        let integer = |text| number::plain_integer(text).or_else(|| Number::parse(text)?.scaled(0)?.try_into().ok());
        let array = match self.dtype {
            DataType::Boolean => BooleanArray::from_iter(texts().map(|text| number::boolean(text?))).boxed(),
            DataType::Int64 => primitives(texts().map(|text| integer(text?))),
            DataType::Decimal(_, scale) => primitives(texts().map(|text| Number::parse(text?)?.scaled(scale))),
            DataType::Date => primitives(texts().map(|text| time::date(text?))),
            DataType::Datetime(unit, _) => {
                let tick = if unit == TimeUnit::Nanoseconds { 1 } else { 1000 };
                primitives(texts().map(|text| i64::try_from(time::instant(text?)? / tick).ok()))
            }
            _ => primitives(texts().map(|text| str::from_utf8(text?).ok()?.parse::<f64>().ok())),
        };
        if array.null_count() > 0 && array.null_count() > texts().filter(Option::is_none).count() {
            return Err(Error::input(format!("a cell is out of range for {}", self.dtype)));
        }
        let physical = Series::from_arrow("".into(), array)?;
        Ok(match self.dtype {
            DataType::Decimal(precision, scale) => physical.into_decimal(precision, scale)?,
            DataType::Date => physical.into_date(),
            DataType::Datetime(unit, _) => physical.into_datetime(unit, None),
            _ => physical,
        })
    }
}

fn primitives<T: NativeType>(values: impl Iterator<Item = Option<T>>) -> Box<dyn Array> {
    PrimitiveArray::from_iter(values).boxed()
}
