//! pandas' periods and intervals, as the text that pandas writes for them.
//!
//! A period is stored as a count that means nothing without its frequency: month 660 is not day 660.

use polars::prelude::Series;

use super::Extension;
use crate::cell::{Cells, Value, text_column, time};
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
enum Frequency {
    Year,
    Quarter,
    Month,
    /// With the day that ends it, from Sunday as 0.
    Week(i128),
    BusinessDay,
    Day,
    /// The nanoseconds in one, and the characters of `09:30:00.000000000` that show it.
    Clock(i128, usize),
}

impl Frequency {
    /// Reads `M`, `2W-FRI` or `Q-MAR`, in the spellings of any version of pandas.
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, anchor) = text.split_once('-').unwrap_or((text, "SUN"));
        let weekday = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"].iter().position(|day| *day == anchor);
        Some(match unit {
            "Y" | "A" | "YE" => Self::Year,
            "Q" | "QE" => Self::Quarter,
            "M" | "ME" => Self::Month,
            "W" => Self::Week(weekday? as i128),
            "B" => Self::BusinessDay,
            "D" => Self::Day,
            "h" | "H" => Self::Clock(3600 * time::SECOND, 5),
            "min" | "T" => Self::Clock(60 * time::SECOND, 5),
            "s" | "S" => Self::Clock(time::SECOND, 8),
            "ms" | "L" => Self::Clock(1_000_000, 12),
            "us" | "U" => Self::Clock(1_000, 15),
            "ns" | "N" => Self::Clock(1, 18),
            _ => return None,
        })
    }

    /// `count` is 0 for the period that holds the start of 1970, and 1 for such a week.
    fn show(self, count: i128) -> String {
        match self {
            Self::Year => (1970 + count).to_string(),
            Self::Quarter => format!("{}Q{}", 1970 + count.div_euclid(4), count.rem_euclid(4) + 1),
            Self::Month => format!("{}-{:02}", 1970 + count.div_euclid(12), count.rem_euclid(12) + 1),
            Self::Week(end) => {
                let last = count * 7 + end - 4;
                format!("{}/{}", time::show_date(last - 6), time::show_date(last))
            }
            Self::BusinessDay => time::show_date((count + 3).div_euclid(5) * 7 + (count + 3).rem_euclid(5) - 3),
            Self::Day => time::show_date(count),
            Self::Clock(tick, width) => {
                let (day, clock) = ((count * tick).div_euclid(time::DAY), (count * tick).rem_euclid(time::DAY));
                let clock = format!("{}.{:09}", time::show_time(clock - clock % time::SECOND), clock % time::SECOND);
                format!("{} {}", time::show_date(day), &clock[..width])
            }
        }
    }
}

fn setting(metadata: &str, name: &str) -> Option<String> {
    Some(serde_json::from_str::<serde_json::Value>(metadata).ok()?[name].as_str()?.to_owned())
}

/// Values of two such types may be equal though their text is not, or the other way round.
pub fn type_name(Extension { name, metadata }: &Extension) -> Option<String> {
    match name.as_str() {
        "pandas.period" => Some(format!("periods of {}", setting(metadata, "freq")?)),
        "pandas.interval" => Some(format!("intervals of {}", setting(metadata, "subtype")?)),
        _ => None,
    }
}

pub fn periods(counts: &Series, metadata: &str) -> Result<Series> {
    let frequency = setting(metadata, "freq").and_then(|text| Frequency::parse(&text));
    let Some(frequency) = frequency.filter(|_| counts.dtype().is_signed_integer()) else {
        return Err(Error::unsupported("pandas", "a period of an unknown frequency"));
    };
    let cells = Cells::new(counts)?;
    Ok(text_column((0..counts.len()).map(|row| match cells.get(row) {
        // The least integer is pandas' NaT.
        Value::Integer(count) if count != i64::MIN => Some(frequency.show(count.into())),
        _ => None,
    })))
}

pub fn intervals(bounds: &Series, metadata: &str) -> Result<Series> {
    let (open, close) = match setting(metadata, "closed").as_deref() {
        Some("left") => ('[', ')'),
        Some("both") => ('[', ']'),
        Some("neither") => ('(', ')'),
        _ => ('(', ']'),
    };
    let bounds = bounds.struct_()?;
    let (left, right) = (Cells::new(&bounds.field_by_name("left")?)?, Cells::new(&bounds.field_by_name("right")?)?);
    let show = |bound: Value| match bound {
        Value::Float(value) => (!value.is_nan()).then(|| format!("{:?}", value + 0.0)),
        Value::Instant(_) => bound.shown().map(|text| text.replace('T', " ")),
        _ => bound.shown(),
    };
    let interval = |row| Some(format!("{open}{}, {}{close}", show(left.get(row))?, show(right.get(row))?));
    Ok(text_column((0..bounds.len()).map(interval)))
}
