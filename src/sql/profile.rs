//! What every cell of a text column can be read as. No type is ever judged on a sample.

use polars::prelude::{DataType, TimeUnit};

use crate::cell::number::{self, Number};
use crate::cell::{Cells, Family, Value, show_bytes, time};
use crate::error::Result;
use crate::source::{Table, Wanted};

/// The digits that a 64-bit float holds exactly.
const FLOAT_DIGITS: usize = 15;
const DECIMAL_DIGITS: usize = 38;

#[derive(Clone, Debug, Default)]
struct Fit {
    cells: u64,
    first_misfit: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    cells: u64,
    numbers: Fit,
    moments: Fit,
    booleans: Fit,
    has_wide_number: bool,
    whole_digits: usize,
    scale: usize,
    has_time: bool,
    has_nanoseconds: bool,
}

impl Fit {
    #[inline]
    fn note(&mut self, fits: bool, text: &[u8]) {
        self.cells += u64::from(fits);
        if !fits && self.first_misfit.is_none() {
            self.first_misfit = Some(show_bytes(text));
        }
    }

    fn extend(&mut self, later: Self) {
        self.cells += later.cells;
        self.first_misfit = self.first_misfit.take().or(later.first_misfit);
    }
}

impl Profile {
    /// One profile for each of the columns, from one pass.
    pub fn of(table: &Table, columns: &[usize]) -> Result<Vec<Self>> {
        let mut profiles = vec![Self::default(); columns.len()];
        let of_batch = |batch: crate::source::Batch| {
            let profile = |cells: &Cells| {
                let mut profile = Self::default();
                (0..batch.rows).for_each(|row| profile.note(cells.get(row)));
                profile
            };
            Ok(Cells::of_all(&batch.columns)?.iter().map(profile).collect::<Vec<_>>())
        };
        table.scan_in_order(&Wanted { columns: columns.to_vec(), more: Vec::new() }, true, of_batch, |later| {
            profiles.iter_mut().zip(later).for_each(|(profile, later)| profile.extend(later));
            Ok(true)
        })?;
        Ok(profiles)
    }

    #[inline]
    fn note(&mut self, value: Value) {
        let Value::Bytes(text) = value else { return };
        let text = text.trim_ascii();
        if text.is_empty() {
            return;
        }
        self.cells += 1;
        let moment = time::instant(text);
        if let Some(instant) = moment.filter(|_| text.len() > 10) {
            self.has_time = true;
            self.has_nanoseconds |= instant % 1000 != 0;
        }
        let number = if moment.is_some() { None } else { Number::parse(text) };
        if let Some(number) = number {
            self.whole_digits = self.whole_digits.max(number.whole_digits());
            self.scale = self.scale.max(number.scale());
            self.has_wide_number |= number.whole_digits() > 18;
        }
        self.moments.note(moment.is_some(), text);
        self.numbers.note(number.is_some(), text);
        self.booleans.note(text.len() <= 5 && number::boolean(text).is_some(), text);
    }

    fn extend(&mut self, later: Self) {
        self.cells += later.cells;
        self.numbers.extend(later.numbers);
        self.moments.extend(later.moments);
        self.booleans.extend(later.booleans);
        self.has_wide_number |= later.has_wide_number;
        self.whole_digits = self.whole_digits.max(later.whole_digits);
        self.scale = self.scale.max(later.scale);
        self.has_time |= later.has_time;
        self.has_nanoseconds |= later.has_nanoseconds;
    }

    pub fn is_blank(&self) -> bool {
        self.cells == 0
    }

    /// Numbers or moments, if most cells are. A few strays then make an error, and not a silent comparison as text.
    pub fn mostly(&self) -> Option<Family> {
        [(&self.numbers, Family::Number), (&self.moments, Family::Moment)]
            .into_iter()
            .find_map(|(fit, family)| (fit.cells * 2 > self.cells).then_some(family))
    }

    /// The type that holds every cell as one of the family, or the first cell that is not one.
    pub fn read_as(&self, family: Family) -> Result<DataType, &str> {
        let (fit, dtype) = match family {
            Family::Boolean => (&self.booleans, DataType::Boolean),
            Family::Moment if self.has_nanoseconds => (&self.moments, DataType::Datetime(TimeUnit::Nanoseconds, None)),
            Family::Moment if self.has_time => (&self.moments, DataType::Datetime(TimeUnit::Microseconds, None)),
            Family::Moment => (&self.moments, DataType::Date),
            _ if self.scale == 0 && !self.has_wide_number => (&self.numbers, DataType::Int64),
            _ if self.whole_digits > FLOAT_DIGITS && self.whole_digits + self.scale <= DECIMAL_DIGITS => {
                (&self.numbers, DataType::Decimal(DECIMAL_DIGITS, self.scale))
            }
            _ => (&self.numbers, DataType::Float64),
        };
        fit.first_misfit.as_deref().map_or(Ok(dtype), Err)
    }
}
