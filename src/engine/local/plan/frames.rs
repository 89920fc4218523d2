//! Keys of two DataFrames that their own library would not compare by value.

use polars::prelude::DataType;

use super::{Needs, Plan};
use crate::cell::{Family, Value};
use crate::check::{Side, Sides};
use crate::error::{Error, Result};
use crate::source::Column;
use crate::words;

/// From here on, a float stands for more than one integer.
const ROUNDED_FROM: u64 = 1 << 53;

/// pandas and Polars refuse keys of two kinds, or have rules of their own for them, so any count would be a guess.
pub fn refuse_unlike_keys(plan: &Plan) -> Result<()> {
    for (part, key) in plan.views.left.key.iter().enumerate() {
        let column = |side| Some(plan.views[side].table.column(plan.views[side].key[part].term.bare_column()?));
        let Sides { left: Some(left), right: Some(right) } = Sides::from_fn(column) else { continue };
        let both_have =
            |test| Ok::<_, Error>(has(plan, Side::Left, part, test)? && has(plan, Side::Right, part, test)?);
        let fault = if kind(left) != kind(right) && both_have(|value| value != Value::Null)? {
            format!("{} on the left and {} on the right, which frames do not compare by value", kind(left), kind(right))
        } else if (rounds(left, right) || rounds(right, left)) && both_have(is_rounded)? {
            format!("{} on the left and {} on the right, and pandas rounds both past 2^53", left.dtype, right.dtype)
        } else {
            continue;
        };
        return Err(Error::usage(format!("{} holds {fault}", words::quoted(&key.label)))
            .help("cast one side, so that both have the same type"));
    }
    Ok(())
}

fn kind(column: &Column) -> &str {
    match &column.dtype {
        _ if let Some(spelled) = &column.spells => spelled,
        _ if column.is_uuid => "UUIDs",
        DataType::String => "text",
        DataType::Binary => "bytes",
        DataType::Boolean => "booleans",
        DataType::Date => "dates",
        DataType::Datetime(_, None) => "datetimes",
        DataType::Datetime(_, Some(_)) => "datetimes with a zone",
        DataType::Time => "times",
        DataType::Duration(_) => "durations",
        dtype if Family::of(dtype) == Family::Number => "numbers",
        _ => "other values",
    }
}

/// Whether NumPy makes floats of the one's integers to meet the other. It has no integer for both `u64` and `i64`.
fn rounds(Column { dtype: one, .. }: &Column, Column { dtype: other, .. }: &Column) -> bool {
    one.is_integer() && other.is_float() || *one == DataType::UInt64 && other.is_signed_integer()
}

fn is_rounded(value: Value) -> bool {
    match value {
        Value::Integer(value) => value.unsigned_abs() >= ROUNDED_FROM,
        Value::Decimal(value, _) => value.unsigned_abs() >= u128::from(ROUNDED_FROM),
        Value::Float(value) => value.is_finite() && value.abs() >= ROUNDED_FROM as f64,
        _ => false,
    }
}

/// Whether some row passes the test in this part of its key.
fn has(plan: &Plan, side: Side, part: usize, test: fn(Value) -> bool) -> Result<bool> {
    let seen = plan.views[side].scan(Needs::default(), bool::default, |seen, rows| {
        *seen = *seen || (0..rows.len).any(|row| test(rows.key[part].get(row)));
        Ok(())
    })?;
    Ok(seen.contains(&true))
}
