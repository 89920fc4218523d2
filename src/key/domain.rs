//! How one part of a key is compared, given its type on each side.

use std::io::Write;

use polars::prelude::DataType;

use super::clean::Cleaner;
use super::code::{self, Part};
use crate::cell::number::{self, Number};
use crate::cell::uuid::Spelled;
use crate::cell::{Family, Value, show_bytes, time};
use crate::check::{Side, Sides};

/// Marks text that did not convert. No typed value's canonical form starts with it, so it matches none.
const UNCONVERTED: u8 = 0xff;

/// The kind of value that both sides' cells are brought to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Text,
    /// Integers and decimals, and floats that meet decimals: all by exact value.
    Exact,
    /// Text is rounded to a float of this width, as an engine's cast would.
    Float32,
    Float64,
    Boolean,
    Date,
    Instant,
    Span,
    /// Any spelling of a UUID, and its 16 bytes if a side is binary.
    Uuid {
        or_bytes: bool,
    },
    /// The types cannot be compared, so nothing matches.
    Apart,
}

impl Domain {
    pub fn of(types: Sides<&DataType>) -> Self {
        let typed: Vec<_> = [types.left, types.right]
            .into_iter()
            .filter(|dtype| !matches!(Family::of(dtype), Family::Text | Family::Null))
            .collect();
        let any = |test: fn(&DataType) -> bool| typed.iter().any(|dtype| test(dtype));
        let Some(first) = typed.first() else { return Self::Text };
        match Family::of(first) {
            family if typed.iter().any(|dtype| Family::of(dtype) != family) => Self::Apart,
            Family::Number if any(DataType::is_decimal) || !any(DataType::is_float) => Self::Exact,
            Family::Number if any(|dtype| *dtype == DataType::Float64) => Self::Float64,
            Family::Number => Self::Float32,
            Family::Boolean => Self::Boolean,
            Family::Moment if any(DataType::is_datetime) => Self::Instant,
            Family::Moment => Self::Date,
            _ if any(DataType::is_duration) && any(|dtype| *dtype == DataType::Time) => Self::Apart,
            _ => Self::Span,
        }
    }

    /// As [`of`](Self::of), where a side may be a column of UUIDs, whose type is text.
    pub fn of_uuids_or(types: Sides<&DataType>, has_uuids: bool) -> Self {
        match Self::of(types) {
            Self::Text if has_uuids => Self::Uuid { or_bytes: [types.left, types.right].contains(&&DataType::Binary) },
            domain => domain,
        }
    }

    /// The text of a part that was not converted to a type.
    #[inline]
    pub fn text_of(self, part: Part<'_>) -> Option<&[u8]> {
        match (self, part) {
            (Self::Apart, _) => None,
            (Self::Text, Part::Text(text)) | (_, Part::Text([UNCONVERTED, text @ ..])) => Some(text),
            _ => None,
        }
    }

    pub fn show(self, part: Part) -> Option<String> {
        Some(match (self, part) {
            (_, Part::Null) => return None,
            (Self::Text, Part::Text(text)) | (_, Part::Text([UNCONVERTED, text @ ..] | text)) => show_bytes(text),
            (Self::Boolean, Part::Integer(truth)) => (truth != 0).to_string(),
            (Self::Date, Part::Integer(days)) => time::show_date(days.into()),
            (Self::Instant, Part::Integer(microseconds)) => time::show_instant(i128::from(microseconds) * 1000),
            (Self::Span, Part::Integer(nanoseconds)) => time::show_time(nanoseconds.into()),
            (_, Part::Integer(value)) => value.to_string(),
        })
    }
}

/// How one side's cells become one part of the key.
#[derive(Clone, Debug)]
pub struct Rule {
    pub domain: Domain,
    pub side: Side,
    pub cleaner: Cleaner,
}

impl Rule {
    pub fn takes_text_as_written(&self) -> bool {
        self.domain == Domain::Text && self.cleaner.is_idle()
    }

    /// Whether a number that is a 64-bit integer is its own canonical form.
    pub fn takes_integers(&self) -> bool {
        matches!(self.domain, Domain::Exact | Domain::Float32 | Domain::Float64)
    }

    #[inline]
    pub fn canonical<'a>(&self, value: Value<'a>, scratch: &'a mut Vec<u8>) -> Part<'a> {
        match value {
            Value::Null => Part::Null,
            Value::Integer(value) if self.takes_integers() => Part::Integer(value),
            Value::Date(days) if self.domain == Domain::Date => Part::Integer(days),
            Value::Bytes(text) if self.takes_text_as_written() => text_part(text),
            Value::Bytes(text) if matches!(self.domain, Domain::Uuid { .. }) && code::uuid(text).is_some() => {
                Part::Text(text)
            }
            _ => self.converted(value, scratch),
        }
    }

    fn converted<'a>(&self, value: Value, scratch: &'a mut Vec<u8>) -> Part<'a> {
        scratch.clear();
        if self.domain == Domain::Apart {
            scratch.extend((self.side == Side::Right).then_some(UNCONVERTED));
            value.write(scratch);
            return Part::Text(scratch);
        }
        let Value::Bytes(text) = value else { return self.typed(value, scratch) };
        if self.domain == Domain::Text {
            return if self.cleaner.clean_into(text, scratch) { text_part(scratch) } else { Part::Null };
        }
        if self.domain == (Domain::Uuid { or_bytes: true })
            && let Ok(bytes) = text.try_into()
        {
            return uuid_part(&Spelled::new(bytes), scratch);
        }
        // A cleaning is meant for text, and could make a number of a UUID.
        if let Domain::Uuid { .. } = self.domain
            && let Some(uuid) = Spelled::parse(text)
        {
            return uuid_part(&uuid, scratch);
        }
        let Some(text) = self.cleaner.clean(text) else { return Part::Null };
        let trimmed = text.trim_ascii();
        let parsed = match self.domain {
            Domain::Text | Domain::Apart => None,
            Domain::Exact => match (number::plain_integer(trimmed), Number::parse(trimmed)) {
                (Some(value), _) => Some(Value::Integer(value)),
                (None, Some(number)) => {
                    number.write_plain(scratch);
                    return text_part(scratch);
                }
                (None, None) => None,
            },
            Domain::Float32 => str::from_utf8(trimmed)
                .ok()
                .and_then(|text| text.parse::<f32>().ok())
                .map(|value| Value::Float(value.into())),
            Domain::Float64 => str::from_utf8(trimmed).ok().and_then(|text| text.parse().ok()).map(Value::Float),
            Domain::Boolean => number::boolean(trimmed).map(Value::Boolean),
            Domain::Date => time::instant(trimmed)
                .filter(|instant| instant % time::DAY == 0)
                .map(|instant| Value::Date((instant / time::DAY) as i64)),
            Domain::Instant => time::instant(trimmed).map(Value::Instant),
            Domain::Span => time::span(trimmed).map(Value::Span),
            Domain::Uuid { .. } => match Spelled::parse(trimmed) {
                Some(uuid) => return uuid_part(&uuid, scratch),
                None => None,
            },
        };
        match parsed {
            Some(value) => self.typed(value, scratch),
            None => {
                scratch.push(UNCONVERTED);
                scratch.extend_from_slice(&text);
                Part::Text(scratch)
            }
        }
    }

    fn typed<'a>(&self, value: Value, scratch: &'a mut Vec<u8>) -> Part<'a> {
        let integer = match value {
            Value::Boolean(truth) => Some(truth.into()),
            Value::Integer(value) => Some(value),
            Value::Date(days) if self.domain == Domain::Date => Some(days),
            Value::Date(days) => return self.typed(Value::Instant(i128::from(days) * time::DAY), scratch),
            Value::Instant(nanoseconds) if nanoseconds % 1000 == 0 => i64::try_from(nanoseconds / 1000).ok(),
            Value::Span(nanoseconds) | Value::Decimal(nanoseconds, 0) => i64::try_from(nanoseconds).ok(),
            Value::Float(value) if value.fract() == 0.0 && value.abs() < 9e18 => Some(value as i64),
            _ => None,
        };
        if let Some(integer) = integer {
            return Part::Integer(integer);
        }
        match value {
            // A float's exact decimal expansion ends within 1,074 places.
            Value::Float(value) if value.fract() == 0.0 => _ = write!(scratch, "{value:.0}"),
            Value::Float(value) if self.domain == Domain::Exact => _ = write!(scratch, "{value:.1074}"),
            other => other.write(scratch),
        }
        if self.takes_integers() && scratch.contains(&b'.') {
            while scratch.pop_if(|last| *last == b'0').is_some() {}
            scratch.pop_if(|last| *last == b'.');
        }
        text_part(scratch)
    }
}

fn uuid_part<'a>(uuid: &Spelled, scratch: &'a mut Vec<u8>) -> Part<'a> {
    scratch.extend_from_slice(&uuid.0);
    Part::Text(scratch)
}

#[inline]
fn text_part(text: &[u8]) -> Part<'_> {
    number::plain_integer(text).map_or(Part::Text(text), Part::Integer)
}
