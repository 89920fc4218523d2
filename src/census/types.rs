//! How the two sides' types meet in one part of the key.

use polars::prelude::DataType;

use super::Instances;
use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::key::Domain;

/// The types of one part of the key, where they differ.
#[derive(Clone, Debug)]
pub struct TypeDifference {
    pub part: usize,
    pub types: Sides<String>,
    pub meeting: Meeting,
}

#[derive(Clone, Debug)]
pub enum Meeting {
    /// Both are compared by exact value.
    ByValue,
    /// One side has a zone and the other has none, which is read as UTC.
    AsUtc,
    /// This side's text is parsed to the other's type, and these rows of it do not parse.
    Parsed(Side, Instances),
    /// Engines refuse the pair, and nothing matches.
    Never,
}

impl TypeDifference {
    /// Nothing if the types are the same. `unconverted` are the rows whose text did not parse.
    pub fn of(part: usize, types: Sides<&DataType>, unconverted: Instances) -> Option<Self> {
        let has_zone = |dtype: &DataType| matches!(dtype, DataType::Datetime(_, Some(_)));
        let text_side = Side::BOTH.into_iter().find(|&side| Family::of(types[side]) == Family::Text);
        let meeting = match (Domain::of(types), text_side) {
            _ if types.left == types.right || types.left.is_null() || types.right.is_null() => return None,
            (Domain::Apart, _) => Meeting::Never,
            (Domain::Text, _) => Meeting::ByValue,
            (_, Some(side)) => Meeting::Parsed(side, unconverted),
            _ if has_zone(types.left) != has_zone(types.right) => Meeting::AsUtc,
            _ => Meeting::ByValue,
        };
        let name = |dtype: &DataType| if *dtype == DataType::String { "text".to_owned() } else { dtype.to_string() };
        Some(Self { part, types: Sides::from_fn(|side| name(types[side])), meeting })
    }
}
