//! The values of one expression for a batch of rows.

mod columns;
mod gather;
mod map;
mod types;

use polars_arrow::array::Utf8ViewArray;
use polars_buffer::Buffer;
use xxhash_rust::xxh3::xxh3_128;

pub use self::columns::{binary_of, bytes_of};
pub use self::gather::Pick;
pub use self::map::{Input, List, Output, collect, map1, map2, map3, rows_of, written};
pub use self::types::{Kind, MOST_DIGITS, Type};
use super::dates::Interval;
use crate::error::Result;

/// A value for each row, or a single one that stands for all. Its [`Type`] is known to the node that made it.
#[derive(Clone, Debug)]
pub struct Vector {
    data: Data,
    nulls: Option<Buffer<bool>>,
}

#[derive(Clone, Debug)]
pub enum Data {
    Booleans(Buffer<bool>),
    /// Integers, dates as days and times of day as nanoseconds.
    Integers(Buffer<i64>),
    /// Decimals as their digits, and timestamps as nanoseconds, so that no year is too far.
    Wide(Buffer<i128>),
    Floats(Buffer<f64>),
    /// Text, and binary values with one character for each byte.
    Texts(Utf8ViewArray),
    Intervals(Buffer<Interval>),
    /// Where each list's items start and then where the last one's end, and the items.
    Lists(Buffer<u32>, Box<Vector>),
}

impl Vector {
    pub fn constant(value: impl Output) -> Result<Self> {
        collect([value].into_iter())
    }

    /// One null of the type.
    pub fn null(of: &Type) -> Result<Self> {
        match of {
            Type::Null | Type::Boolean | Type::Other => Self::constant(None::<bool>),
            Type::Integer | Type::Date | Type::Time => Self::constant(None::<i64>),
            Type::Decimal(_) | Type::Timestamp | Type::Zoned => Self::constant(None::<i128>),
            Type::Real | Type::Float => Self::constant(None::<f64>),
            Type::Text | Type::Binary => Self::constant(None::<&str>),
            Type::Interval => Self::constant(None::<Interval>),
            Type::List(item) => Ok(Self::lists(Self::null(item)?.take(&[]), [None].into_iter())),
        }
    }

    /// Lists of the given lengths, which share out the items in order.
    pub fn lists(items: Self, lengths: impl Iterator<Item = Option<usize>>) -> Self {
        let (mut starts, mut nulls, mut end) = (vec![0], Vec::new(), 0);
        for length in lengths {
            end += length.unwrap_or(0) as u32;
            starts.push(end);
            nulls.push(length.is_none());
        }
        Self { data: Data::Lists(starts.into(), Box::new(items)), nulls: Some(nulls.into()) }
    }

    /// The items of all its lists, or itself if it holds none.
    pub fn items(&self) -> &Self {
        if let Data::Lists(_, items) = &self.data { items } else { self }
    }

    /// Its lists with other items in place of theirs.
    pub fn with_items(&self, items: Self) -> Self {
        match &self.data {
            Data::Lists(starts, _) => {
                Self { data: Data::Lists(starts.clone(), Box::new(items)), nulls: self.nulls.clone() }
            }
            _ => items,
        }
    }

    pub fn len(&self) -> usize {
        match &self.data {
            Data::Booleans(values) => values.len(),
            Data::Integers(values) => values.len(),
            Data::Wide(values) => values.len(),
            Data::Floats(values) => values.len(),
            Data::Texts(values) => values.len(),
            Data::Intervals(values) => values.len(),
            Data::Lists(starts, _) => starts.len() - 1,
        }
    }

    /// Zero if a single value stands for every row.
    fn row_mask(&self) -> usize {
        if self.len() == 1 { 0 } else { usize::MAX }
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        let beyond_rows = match &self.data {
            Data::Texts(values) => values.total_buffer_len(),
            Data::Lists(_, items) => items.bytes(),
            _ => 0,
        };
        self.len() * size_of::<i128>() + beyond_rows
    }

    /// Equal for rows that no function can tell apart.
    pub fn fingerprint(&self, row: usize) -> u128 {
        let hash = |words: &[i128]| xxh3_128(bytemuck::cast_slice(words));
        match &self.data {
            _ if self.is_null(row) => 0,
            Data::Booleans(values) => hash(&[values[row].into()]),
            Data::Integers(values) => hash(&[values[row].into()]),
            Data::Wide(values) => hash(&[values[row]]),
            Data::Floats(values) => hash(&[values[row].to_bits().into()]),
            Data::Texts(values) => xxh3_128(values.value(row).as_bytes()),
            Data::Intervals(values) => {
                hash(&[values[row].months.into(), values[row].days.into(), values[row].nanoseconds])
            }
            Data::Lists(starts, items) => hash(&Vec::from_iter(
                (starts[row]..starts[row + 1]).map(|item| items.fingerprint(item as usize) as i128),
            )),
        }
    }

    /// Of text. What stands for a null means nothing.
    pub fn texts(&self) -> &Utf8ViewArray {
        map::texts_of(self)
    }

    /// A test's result for each of its rows, and null where it is null.
    pub fn with_truths(&self, truths: Vec<bool>) -> Self {
        Self { data: Data::Booleans(truths.into()), nulls: self.nulls.clone() }
    }

    /// Of text: whether each value stands whole in its view.
    pub fn has_only_short_texts(&self) -> bool {
        self.texts().views().iter().fold(true, |all, view| all & view.is_inline())
    }

    pub fn has_same_nulls(&self, other: &Self) -> bool {
        let bytes = |nulls| bytemuck::cast_slice::<bool, u8>(nulls);
        self.nulls.as_deref().map(bytes) == other.nulls.as_deref().map(bytes)
    }

    pub fn has_nulls(&self) -> bool {
        self.nulls.is_some()
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls[if nulls.len() == 1 { 0 } else { row }])
    }

    /// One row's value, for what is not done for every row.
    pub fn get<'a, T: Input<'a>>(&'a self, row: usize) -> Option<T> {
        T::at(T::column(self), row)
    }

    /// For each of so many rows, whether a test has the wanted truth there.
    pub fn holds(&self, wanted: bool, rows: usize) -> Vec<bool> {
        let Data::Booleans(truths) = &self.data else { unreachable!("a test has the wrong type") };
        match (&truths[..], &self.nulls) {
            ([_], _) => vec![self.get(0) == Some(wanted); rows],
            (truths, None) => truths.iter().map(|&truth| truth == wanted).collect(),
            (truths, Some(nulls)) => {
                truths.iter().zip(nulls.iter()).map(|(&truth, null)| (truth == wanted) & !null).collect()
            }
        }
    }

    /// For each of so many rows, whether it is null.
    pub fn nulls(&self, rows: usize) -> Vec<bool> {
        map::nulls_of(std::slice::from_ref(self), rows).unwrap_or_else(|| vec![false; rows])
    }

    /// Three-valued `AND` of two tests, or with `decisive` true their `OR`.
    pub fn connected(decisive: bool, pair: &[Self]) -> Self {
        let rows = rows_of(pair).len();
        let mut decided = pair[0].holds(decisive, rows);
        decided.iter_mut().zip(pair[1].holds(decisive, rows)).for_each(|(either, other)| *either |= other);
        let mut nulls = map::nulls_of(pair, rows);
        if let Some(nulls) = &mut nulls {
            nulls.iter_mut().zip(&decided).for_each(|(is_null, decided)| *is_null &= !decided);
        }
        decided.iter_mut().for_each(|truth| *truth = *truth == decisive);
        Self { data: Data::Booleans(decided.into()), nulls: nulls.map(Into::into) }
    }
}
