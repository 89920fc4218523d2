//! `CAST`, and the conversions that bring two types to one.

use super::decimal::{self, Rounding};
use super::parse;
use super::target::Target;
use crate::cell::number::{self, Number};
use crate::cell::time::{self, SECOND};
use crate::cell::uuid;
use crate::error::{Error, Result};
use crate::expr::dates::{self, Interval};
use crate::expr::node::Node;
use crate::expr::value::{Kind, Type, Vector, binary_of, bytes_of, map1, written};
use crate::key::dates::Order;
use crate::words;

#[derive(Clone, Debug)]
pub struct Cast {
    pub from: Type,
    pub to: Target,
    /// A value that does not convert becomes null, as with `TRY_CAST`.
    pub is_lenient: bool,
    /// Of day and month, in text.
    pub order: Order,
}

/// Converts a node to a type that it meets.
pub fn to(node: Node, of: &Type) -> Result<Node> {
    if node.of == *of {
        return Ok(node);
    }
    Cast { from: node.of.clone(), to: Target::of(of.clone()), is_lenient: false, order: Order::default() }.apply(node)
}

/// The first row that had a value, by `counts`, and has none after a conversion.
pub fn first_lost(before: &Vector, after: &Vector, counts: impl Fn(usize) -> bool) -> Option<usize> {
    let rows = if after.has_nulls() && !after.has_same_nulls(before) { after.len() } else { 0 };
    (0..rows).find(|&row| after.is_null(row) && !before.is_null(row) && counts(row))
}

impl Cast {
    pub fn apply(self, node: Node) -> Result<Node> {
        if self.from == Type::Null {
            return Node::null(self.to.of);
        }
        // A pair of types that has no conversion is refused even on no rows.
        self.convert(&Vector::null(&self.from)?)?;
        Ok(Node::call(self.to.of.clone(), [node], move |values| self.checked(&values[0])))
    }

    fn checked(&self, values: &Vector) -> Result<Vector> {
        let converted = self.convert(values)?;
        let Some(row) = first_lost(values, &converted, |_| !self.is_lenient) else { return Ok(converted) };
        let text = self.texts(&[values.take(&[row as u32])])?;
        Err(Error::input(format!("a value cannot be cast to {}", self.to.name))
            .detail(words::quoted(text.get(0).unwrap_or_default()))
            .help("TRY_CAST gives null for such a value, and --null-values names text that stands for null"))
    }

    /// Null for each value that does not convert.
    fn convert(&self, vector: &Vector) -> Result<Vector> {
        let values = std::slice::from_ref(vector);
        match (&self.from, &self.to.of) {
            (Type::Null, to) => Ok(Vector::null(to)?.spread(vector.len())),
            (Type::List(from), Type::List(to)) => {
                let to = Target { of: (**to).clone(), ..self.to.clone() };
                Ok(vector.with_items(Self { from: (**from).clone(), to, ..*self }.checked(vector.items())?))
            }
            (Type::Binary, Type::Binary) | (Type::Interval, Type::Interval) | (Type::Time, Type::Time) => {
                Ok(vector.clone())
            }
            (Type::Text, Type::Text) if self.to.is_uuid => map1(values, canonical_uuid),
            (Type::Binary, Type::Text) => map1(values, |binary: &str| String::from_utf8(bytes_of(binary)).ok()),
            (from, Type::Text) if !matches!(from.kind(), Kind::List | Kind::Other) => self.texts(values),
            (Type::Text, Type::Binary) => map1(values, |text: &str| binary_of(text.as_bytes())),
            (Type::Text, Type::Interval) => map1(values, Interval::parse),
            (_, Type::Boolean) => self.booleans(values),
            // As in Spark, it loses its fraction.
            (Type::Real | Type::Float, Type::Integer) => map1(values, |value: f64| {
                let fits = value >= i64::MIN as f64 && value < i64::MAX as f64;
                Some(value as i64).filter(|&whole| fits && self.to.range.contains(&i128::from(whole)))
            }),
            (_, Type::Integer) => map1(&[self.digits(values)?], |digits: i128| digits as i64),
            (_, Type::Decimal(_)) => self.digits(values),
            (_, Type::Float) => self.floats(values),
            (_, Type::Real) => map1(&[self.floats(values)?], |value: f64| f64::from(value as f32)),
            (Type::Date | Type::Integer, Type::Date) => Ok(vector.clone()),
            (Type::Text, Type::Date) => map1(values, |text: &str| match time::date(text.as_bytes()) {
                Some(day) => Ok(Some(i64::from(day))),
                None => parse::instant(text.trim_ascii(), self.order).map(|instant| instant.map(dates::day_of)),
            }),
            (_, Type::Date) => map1(&[self.instants(values)?], dates::day_of),
            (Type::Text, Type::Time) => map1(values, |text: &str| match parse::time_of_day(text.trim_ascii()) {
                None => parse::instant(text.trim_ascii(), self.order).map(|instant| instant.map(dates::clock_of)),
                time => Ok(time),
            }),
            (_, Type::Time) => map1(&[self.instants(values)?], dates::clock_of),
            (_, Type::Timestamp | Type::Zoned) => self.to_places(self.instants(values)?),
            _ => Err(self.impossible()),
        }
    }

    fn impossible(&self) -> Error {
        Error::usage(format!("{} cannot be cast to {}", self.from, self.to.name))
    }

    fn texts(&self, values: &[Vector]) -> Result<Vector> {
        match self.from {
            Type::Boolean => map1(values, |truth: bool| if truth { "true" } else { "false" }),
            Type::Integer => {
                map1(values, |value: i64| written(move |out| out.push_str(itoa::Buffer::new().format(value))))
            }
            Type::Decimal(scale) => map1(values, |digits: i128| decimal::to_text(digits, scale)),
            Type::Real | Type::Float => map1(values, |value: f64| decimal::float_text(value, self.from == Type::Real)),
            Type::Date => map1(values, |days: i64| time::show_date(days.into())),
            Type::Timestamp | Type::Zoned => map1(values, |instant: i128| {
                time::show_instant(instant).replace('T', " ") + if self.from == Type::Zoned { "+00" } else { "" }
            }),
            Type::Time => map1(values, |nanoseconds: i64| time::show_time(nanoseconds.into())),
            Type::Interval => map1(values, |interval: Interval| interval.to_string()),
            _ => Ok(values[0].clone()),
        }
    }

    fn booleans(&self, values: &[Vector]) -> Result<Vector> {
        match self.from {
            Type::Boolean => Ok(values[0].clone()),
            Type::Integer => map1(values, |value: i64| value != 0),
            Type::Decimal(_) => map1(values, |digits: i128| digits != 0),
            Type::Real | Type::Float => map1(values, |value: f64| value != 0.0),
            Type::Text => map1(values, |text: &str| number::boolean(text.trim_ascii().as_bytes())),
            _ => Err(self.impossible()),
        }
    }

    /// The digits of an integer or a decimal. As in Spark, a timestamp is its seconds.
    fn digits(&self, values: &[Vector]) -> Result<Vector> {
        let scale = self.to.of.scale();
        let fitted = |digits: Option<i128>| digits.filter(|digits| self.to.range.contains(digits));
        let of_whole = |whole: i128| fitted(decimal::rescale(whole, 0, scale));
        match self.from {
            Type::Boolean => map1(values, |truth: bool| of_whole(truth.into())),
            Type::Integer | Type::Date => map1(values, |value: i64| of_whole(value.into())),
            Type::Decimal(from) => map1(values, |digits: i128| fitted(decimal::rescale(digits, from, scale))),
            Type::Real | Type::Float => {
                map1(values, |value: f64| fitted(decimal::of_float(value, self.from == Type::Real, scale)))
            }
            Type::Timestamp | Type::Zoned => map1(values, |instant: i128| of_whole(instant.div_euclid(SECOND))),
            Type::Text => map1(values, |text: &str| match number::plain_integer(text.as_bytes()) {
                Some(whole) => of_whole(whole.into()),
                None => fitted(Number::parse(text.trim_ascii().as_bytes())?.rounded(scale)),
            }),
            _ => Err(self.impossible()),
        }
    }

    fn floats(&self, values: &[Vector]) -> Result<Vector> {
        match self.from {
            Type::Boolean => map1(values, |truth: bool| f64::from(u8::from(truth))),
            Type::Integer => map1(values, |value: i64| value as f64),
            Type::Decimal(scale) => map1(values, |digits: i128| number::decimal_as_float(digits, scale)),
            Type::Real | Type::Float => Ok(values[0].clone()),
            Type::Timestamp | Type::Zoned => map1(values, |instant: i128| number::decimal_as_float(instant, 9)),
            Type::Text => map1(values, |text: &str| text.trim_ascii().parse::<f64>().ok()),
            _ => Err(self.impossible()),
        }
    }

    fn instants(&self, values: &[Vector]) -> Result<Vector> {
        match self.from {
            Type::Integer => map1(values, |seconds: i64| i128::from(seconds) * SECOND),
            Type::Date => map1(values, dates::midnight),
            Type::Timestamp | Type::Zoned => Ok(values[0].clone()),
            Type::Text => map1(values, |text: &str| parse::instant(text.trim_ascii(), self.order)),
            _ => Err(self.impossible()),
        }
    }

    /// Engines that hold microseconds never see the digits past them, and round when asked for fewer.
    fn to_places(&self, instants: Vector) -> Result<Vector> {
        let dropped = 9 - self.to.places;
        let Some(step) = decimal::power_of_ten(dropped).filter(|&step| step > 1) else { return Ok(instants) };
        let half = if self.to.places < 6 { step / 2 } else { 0 };
        map1(&[instants], |instant: i128| match i64::try_from(instant) {
            // Dividing 64 bits by a constant is many times faster.
            Ok(narrow) if dropped == 3 => instant - i128::from(narrow.rem_euclid(1000)),
            _ => Rounding::Down.drop_places(instant + half, dropped) * step,
        })
    }
}

fn canonical_uuid(text: &str) -> Option<String> {
    String::from_utf8(uuid::Spelled::parse(text.trim_ascii().as_bytes())?.0.into()).ok()
}
