//! Settings that are a number with a unit.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::words;

/// A number of rows, or a share of them: `100` or `2.5%`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Allowance {
    /// At most this many rows.
    Rows(u64),
    /// At most this percentage of the rows.
    Percent(f64),
}

impl Allowance {
    pub(crate) fn is_exceeded(self, rows: u64, of: u64) -> bool {
        match self {
            Self::Rows(limit) => rows > limit,
            Self::Percent(limit) => rows as f64 * 100.0 / of.max(1) as f64 > limit,
        }
    }
}

impl FromStr for Allowance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parsed = match text.strip_suffix('%') {
            Some(share) => share.trim().parse().ok().filter(|share| (0.0..=100.0).contains(share)).map(Self::Percent),
            None => text.replace('_', "").parse().ok().map(Self::Rows),
        };
        parsed.ok_or_else(|| Error::usage("give a number of rows, or a share from 0% to 100%"))
    }
}

impl fmt::Display for Allowance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rows(rows) => out.write_str(&words::number(*rows)),
            Self::Percent(share) => write!(out, "{share}%"),
        }
    }
}

/// A whole number as `--max-rows` takes it: `1000000`, `1_000_000`, `1,000,000` or `1e6`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count(u128);

impl FromStr for Count {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_grouped = text.split(',').skip(1).all(|group| group.len() == 3);
        let digits = if is_grouped { text.replace([',', '_'], "") } else { text.to_owned() };
        let scientific = || {
            digits.parse::<f64>().ok().filter(|count| *count >= 0.0 && count.fract() == 0.0).map(|count| count as u128)
        };
        digits.parse().ok().or_else(scientific).map(Self).ok_or_else(|| Error::usage("give a whole number"))
    }
}

impl From<Count> for u128 {
    fn from(count: Count) -> Self {
        count.0
    }
}

/// An amount of memory: `500MB`, `2GiB` or a number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSize(pub(crate) u64);

impl FromStr for ByteSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.to_ascii_lowercase();
        let (amount, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
        let unit = unit.strip_suffix('b').unwrap_or(unit);
        let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
        let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
        let bytes =
            amount.trim().parse::<f64>().ok().zip(power).map(|(amount, power)| amount * base.powi(power as i32));
        let size = bytes.filter(|&bytes| bytes >= 1e6).map(|bytes| Self(bytes as u64));
        size.ok_or_else(|| Error::usage("give a size of at least 1MB, such as 500MB or 4GiB"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        let bytes = |text: &str| text.parse::<ByteSize>().ok().map(|size| size.0);
        assert_eq!(
            [bytes("500MB"), bytes("1.5 GiB"), bytes("2g")],
            [Some(500_000_000), Some(3 << 29), Some(2_000_000_000)]
        );
        assert_eq!([bytes("500"), bytes("-1GB"), bytes("lots")], [None; 3]);
    }

    #[test]
    fn a_share_at_its_limit_passes() {
        assert!(!Allowance::Percent(7.0).is_exceeded(7, 100));
        assert!(Allowance::Percent(0.0).is_exceeded(1, u64::MAX));
    }
}
