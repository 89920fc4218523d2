//! A column of dictionary keys. Under a null a key may be anything: pandas writes -1, which polars refuses.

use polars_arrow::array::{Array, DictionaryArray, DictionaryKey, PrimitiveArray};
use polars_arrow::datatypes::ArrowDataType;
use polars_arrow::io::ipc::format::ipc;

use super::corrupt;
use crate::error::Result;

/// The field of the keys alone, if the column has a dictionary and keys that can be negative.
pub fn keys_field(field: &ipc::Field) -> Option<ipc::Field> {
    let key = field.dictionary.as_ref()?.index_type.clone().filter(|key| key.is_signed)?;
    Some(ipc::Field { type_: Some(ipc::Type::Int(key)), dictionary: None, children: None, ..field.clone() })
}

/// The column of type `dtype` that the keys and the dictionary's values make.
pub fn joined(dtype: &ArrowDataType, keys: &dyn Array, values: &dyn Array) -> Result<Box<dyn Array>> {
    let attempts = [joined_as::<i8>, joined_as::<i16>, joined_as::<i32>, joined_as::<i64>];
    let column = attempts.iter().find_map(|attempt| attempt(dtype, keys, values));
    column.unwrap_or_else(|| Err(corrupt("a dictionary's keys are not integers")))
}

fn joined_as<Key: DictionaryKey>(
    dtype: &ArrowDataType,
    keys: &dyn Array,
    values: &dyn Array,
) -> Option<Result<Box<dyn Array>>> {
    let mut keys = keys.as_any().downcast_ref::<PrimitiveArray<Key>>()?.clone();
    if keys.null_count() > 0 {
        keys.set_values(keys.iter().map(|key| key.copied().unwrap_or_default()).collect());
    }
    Some(DictionaryArray::try_new(dtype.clone(), keys, values.to_boxed()).map(DictionaryArray::boxed).map_err(corrupt))
}
