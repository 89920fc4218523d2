//! A column's name and type.

use polars::prelude::DataType;

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub dtype: DataType,
    /// JSON lists or objects, which are kept as text but cannot be keys.
    pub holds_json: bool,
    /// It is stored as UUIDs, and reads as their usual text.
    pub is_uuid: bool,
    /// The pandas type that its text is a spelling of, such as `periods of M`.
    pub spells: Option<String>,
    /// polars has no type for it. It reads as nulls, and nothing may rest on it.
    pub is_unreadable: bool,
}

impl Column {
    pub fn new(name: String, dtype: DataType) -> Self {
        Self { name, dtype, holds_json: false, is_uuid: false, spells: None, is_unreadable: false }
    }

    pub fn text(name: String) -> Self {
        Self::new(name, DataType::String)
    }
}
