//! Columns that come as a name and the name of a type, as DuckDB and dbt's adapters spell it.

use polars::prelude::{DataType, TimeUnit, TimeZone};

use super::{Described, Row};

fn dtype(name: &str) -> Option<DataType> {
    if name.ends_with(']')
        || name.starts_with('_')
        || ["struct(", "map(", "union("].iter().any(|start| name.starts_with(start))
    {
        return Some(DataType::Struct(Vec::new()));
    }
    if let Some((digits, places)) =
        name.strip_prefix("decimal(").and_then(|size| size.trim_end_matches(')').split_once(','))
    {
        return Some(DataType::Decimal(digits.parse().ok()?, places.trim().parse().ok()?));
    }
    Some(match name {
        "int" | "int2" | "int4" | "int8" | "int64" | "tinyint" | "smallint" | "integer" | "bigint" | "utinyint"
        | "usmallint" | "uinteger" => DataType::Int64,
        "numeric" | "ubigint" | "hugeint" | "uhugeint" => DataType::Decimal(38, 0),
        "float" | "float4" => DataType::Float32,
        "double" | "float8" | "float64" => DataType::Float64,
        "boolean" | "bool" => DataType::Boolean,
        "varchar" | "text" | "string" | "bpchar" | "citext" => DataType::String,
        "blob" | "bytea" => DataType::Binary,
        "date" => DataType::Date,
        "time" => DataType::Time,
        "timestamp" | "timestamp_s" | "timestamp_ms" => DataType::Datetime(TimeUnit::Microseconds, None),
        "timestamp_ns" => DataType::Datetime(TimeUnit::Nanoseconds, None),
        "timestamp with time zone" | "timestamptz" => DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)),
        _ => return None,
    })
}

pub fn described(row: &Row) -> Described {
    let [name, type_name] = [0, 1].map(|place| row.get(place).cloned().flatten().unwrap_or_default());
    // The values of an enum are in its name, and their case matters.
    let type_name = if type_name.contains('\'') { type_name } else { type_name.to_lowercase() };
    Described::new(name, &type_name, dtype(&type_name.to_lowercase()))
}
