//! Lifts a function of plain values to vectors. A null argument gives null, unless the function takes an `Option`.

use std::borrow::Cow;
use std::ops::Range;

use polars_arrow::array::{Utf8ViewArray, View};

use super::{Data, Vector};
use crate::error::{Error, Result};
use crate::expr::dates::Interval;
use crate::limits;
use crate::system::raw::text::TextBuilder;

/// What a function can take from a vector.
pub trait Input<'a>: Sized {
    type Column: Copy;
    /// Computing with what is stored under a null costs less than a branch that would skip it.
    const IS_PLAIN: bool = false;

    /// The binder has given the vector the type that holds `Self`.
    fn column(vector: &'a Vector) -> Self::Column;

    fn is_null(column: Self::Column, row: usize) -> bool;

    /// Under a null, this is some value of the type.
    fn stored(column: Self::Column, row: usize) -> Self;

    #[inline(always)]
    fn at(column: Self::Column, row: usize) -> Option<Self> {
        (!Self::is_null(column, row)).then(|| Self::stored(column, row))
    }
}

/// A vector's values and nulls, taken out of it once for a whole loop.
#[derive(Clone, Copy)]
pub struct Column<'a, Values> {
    values: Values,
    nulls: Option<&'a [bool]>,
    row_mask: usize,
}

impl<'a, Values> Column<'a, Values> {
    fn new(vector: &'a Vector, values: Values) -> Self {
        let nulls = vector.nulls.as_ref().map(|nulls| nulls.as_slice());
        Self { values, nulls, row_mask: vector.row_mask() }
    }

    #[inline(always)]
    fn is_null(&self, row: usize) -> bool {
        self.nulls.is_some_and(|nulls| nulls[row & self.row_mask])
    }
}

/// What a function can give.
pub trait Output {
    type Values: Values;

    /// Gives the next row its value, unless that is null. Says whether it did.
    fn put(self, values: &mut Self::Values, row: usize) -> Result<bool>;
}

pub trait Values {
    /// As [`Input::IS_PLAIN`].
    const IS_PLAIN: bool;

    fn for_rows(rows: usize) -> Self;

    /// Passes over a row that is null.
    fn skip(&mut self) {}

    fn into_data(self) -> Result<Data>;
}

macro_rules! fixed_width {
    ($($plain:ty => $variant:ident),+) => {$(
        impl<'a> Input<'a> for $plain {
            type Column = Column<'a, &'a [$plain]>;
            const IS_PLAIN: bool = true;

            #[inline]
            fn column(vector: &'a Vector) -> Self::Column {
                let Data::$variant(values) = &vector.data else { unreachable!("an expression has the wrong type") };
                Column::new(vector, values.as_slice())
            }

            #[inline(always)]
            fn is_null(column: Self::Column, row: usize) -> bool {
                column.is_null(row)
            }

            #[inline(always)]
            fn stored(column: Self::Column, row: usize) -> Self {
                column.values[row & column.row_mask]
            }
        }

        impl Output for $plain {
            type Values = Vec<$plain>;

            #[inline(always)]
            fn put(self, values: &mut Self::Values, row: usize) -> Result<bool> {
                values[row] = self;
                Ok(true)
            }
        }

        impl Values for Vec<$plain> {
            const IS_PLAIN: bool = true;

            #[inline(always)]
            fn for_rows(rows: usize) -> Self {
                vec![Default::default(); rows]
            }

            #[inline(always)]
            fn into_data(self) -> Result<Data> {
                Ok(Data::$variant(self.into()))
            }
        }
    )+};
}

fixed_width!(bool => Booleans, i64 => Integers, i128 => Wide, f64 => Floats, Interval => Intervals);

pub(super) fn texts_of(vector: &Vector) -> &Utf8ViewArray {
    let Data::Texts(values) = &vector.data else { unreachable!("an expression has the wrong type") };
    values
}

impl<'a> Input<'a> for &'a str {
    type Column = Column<'a, &'a Utf8ViewArray>;

    fn column(vector: &'a Vector) -> Self::Column {
        Column::new(vector, texts_of(vector))
    }

    #[inline(always)]
    fn is_null(column: Self::Column, row: usize) -> bool {
        column.is_null(row)
    }

    #[inline(always)]
    fn stored(column: Self::Column, row: usize) -> Self {
        column.values.value(row & column.row_mask)
    }
}

/// A text as it is stored. Those that are short enough to be inline are equal exactly if their views are.
impl<'a> Input<'a> for View {
    type Column = Column<'a, &'a [View]>;
    const IS_PLAIN: bool = true;

    fn column(vector: &'a Vector) -> Self::Column {
        Column::new(vector, texts_of(vector).views())
    }

    #[inline(always)]
    fn is_null(column: Self::Column, row: usize) -> bool {
        column.is_null(row)
    }

    #[inline(always)]
    fn stored(column: Self::Column, row: usize) -> Self {
        column.values[row & column.row_mask]
    }
}

pub struct Texts {
    cells: TextBuilder,
    scratch: String,
}

impl Texts {
    #[inline(always)]
    fn push(cells: &mut TextBuilder, text: &str) -> Result<bool> {
        if text.len() > limits::RECORD_BYTES || cells.long_bytes() > limits::BATCH_TEXT_BYTES {
            return Err(Error::text_too_long());
        }
        cells.push(text.as_bytes());
        Ok(true)
    }
}

macro_rules! text {
    ($($plain:ty),+) => {$(
        impl Output for $plain {
            type Values = Texts;

            #[inline(always)]
            fn put(self, values: &mut Texts, _: usize) -> Result<bool> {
                Texts::push(&mut values.cells, &self)
            }
        }
    )+};
}

text!(&str, String, Cow<'_, str>);

/// Text that a function appends to an empty buffer, which spares an allocation for each row.
pub struct Written<Write>(Write);

#[inline(always)]
pub fn written<Write: FnOnce(&mut String)>(write: Write) -> Written<Write> {
    Written(write)
}

impl<Write: FnOnce(&mut String)> Output for Written<Write> {
    type Values = Texts;

    #[inline(always)]
    fn put(self, values: &mut Texts, _: usize) -> Result<bool> {
        values.scratch.clear();
        self.0(&mut values.scratch);
        Texts::push(&mut values.cells, &values.scratch)
    }
}

impl Values for Texts {
    const IS_PLAIN: bool = false;

    fn for_rows(rows: usize) -> Self {
        Self { cells: TextBuilder::with_capacity(rows), scratch: String::new() }
    }

    #[inline]
    fn skip(&mut self) {
        self.cells.push(b"");
    }

    fn into_data(self) -> Result<Data> {
        Ok(Data::Texts(self.cells.finish()?))
    }
}

/// One row's list.
#[derive(Clone, Copy)]
pub struct List<'a> {
    items: &'a Vector,
    start: u32,
    end: u32,
}

impl<'a> List<'a> {
    pub fn len(self) -> usize {
        self.places().len()
    }

    /// Its items' rows in [`Vector::items`].
    pub fn places(self) -> Range<u32> {
        self.start..self.end
    }

    pub fn values<T: Input<'a>>(self) -> impl Iterator<Item = Option<T>> {
        let column = T::column(self.items);
        self.places().map(move |place| T::at(column, place as usize))
    }
}

impl<'a> Input<'a> for List<'a> {
    type Column = Column<'a, (&'a [u32], &'a Vector)>;

    fn column(vector: &'a Vector) -> Self::Column {
        let Data::Lists(starts, items) = &vector.data else { unreachable!("an expression has the wrong type") };
        Column::new(vector, (starts.as_slice(), &**items))
    }

    fn is_null(column: Self::Column, row: usize) -> bool {
        column.is_null(row)
    }

    fn stored(column: Self::Column, row: usize) -> Self {
        let ((starts, items), place) = (column.values, row & column.row_mask);
        Self { items, start: starts[place], end: starts[place + 1] }
    }
}

impl<'a, T: Input<'a>> Input<'a> for Option<T> {
    type Column = T::Column;

    fn column(vector: &'a Vector) -> Self::Column {
        T::column(vector)
    }

    #[inline(always)]
    fn is_null(_: Self::Column, _: usize) -> bool {
        false
    }

    #[inline(always)]
    fn stored(column: Self::Column, row: usize) -> Self {
        T::at(column, row)
    }
}

impl<T: Output> Output for Option<T> {
    type Values = T::Values;

    #[inline(always)]
    fn put(self, values: &mut Self::Values, row: usize) -> Result<bool> {
        match self {
            Some(value) => value.put(values, row),
            None => Ok(false),
        }
    }
}

impl<T: Output> Output for Result<T> {
    type Values = T::Values;

    #[inline(always)]
    fn put(self, values: &mut Self::Values, row: usize) -> Result<bool> {
        self?.put(values, row)
    }
}

/// `nulls` has the rows that are null whatever comes of them, an error included.
#[inline(always)]
fn fill<T: Output>(rows: usize, mut nulls: Option<Vec<bool>>, mut result: impl FnMut(usize) -> T) -> Result<Vector> {
    let mut values = T::Values::for_rows(rows);
    for row in 0..rows {
        match result(row).put(&mut values, row) {
            Ok(true) => {}
            Err(error) if nulls.as_ref().is_none_or(|nulls| !nulls[row]) => return Err(error),
            _ => {
                values.skip();
                nulls.get_or_insert_with(|| vec![false; rows])[row] = true;
            }
        }
    }
    Ok(Vector { data: values.into_data()?, nulls: nulls.map(Into::into) })
}

#[inline]
pub fn collect<T: Output>(mut results: impl ExactSizeIterator<Item = T>) -> Result<Vector> {
    fill(results.len(), None, |_| results.next())
}

/// The rows in which any of the vectors is null, if there can be some.
pub fn nulls_of(vectors: &[Vector], rows: usize) -> Option<Vec<bool>> {
    let mut all = None;
    for nulls in vectors.iter().filter_map(|vector| vector.nulls.as_deref()) {
        let all = all.get_or_insert_with(|| vec![false; rows]);
        match nulls {
            [false] => {}
            [true] => all.fill(true),
            _ => all.iter_mut().zip(nulls).for_each(|(any, is_null)| *any |= is_null),
        }
    }
    all
}

/// The rows of a function of these arguments. It is one if each is a single value.
pub fn rows_of(arguments: &[Vector]) -> Range<usize> {
    0..arguments.iter().map(Vector::len).find(|&rows| rows != 1).unwrap_or(1)
}

/// Defines the function that lifts one of so many arguments.
macro_rules! lifted {
    ($name:ident: $($input:ident $column:ident $place:literal),+) => {
        pub fn $name<'a, $($input: Input<'a>,)+ T: Output>(
            arguments: &'a [Vector],
            work: impl Fn($($input),+) -> T,
        ) -> Result<Vector> {
            $(let $column = $input::column(&arguments[$place]);)+
            let rows = rows_of(arguments).len();
            if T::Values::IS_PLAIN $(&& $input::IS_PLAIN)+ {
                let nulls = nulls_of(&arguments[..[$($place),+].len()], rows);
                return fill(rows, nulls, #[inline(always)] |row| work($($input::stored($column, row)),+));
            }
            fill(rows, None, #[inline(always)] |row| Some(work($($input::at($column, row)?),+)))
        }
    };
}

lifted!(map1: A first 0);
lifted!(map2: A first 0, B second 1);
lifted!(map3: A first 0, B second 1, C third 2);
