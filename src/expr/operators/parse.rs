//! Text that meets a number, a date or a test, read as one.

use super::cast::first_lost;
use crate::cell::number::{self, Number};
use crate::cell::time;
use crate::error::{Error, Result};
use crate::expr::dates::{self, Interval};
use crate::expr::node::Node;
use crate::expr::profile::{self, FLOAT_DIGITS, Profile};
use crate::expr::value::{Type, Vector, map1};
use crate::key::dates::Order;
use crate::words;

/// A date in any spelling of `--normalize date`. One that could be read both ways is an error unless `order` settles it.
#[inline]
pub fn instant(text: &str, order: Order) -> Result<Option<i128>> {
    let Some(spelled) = crate::key::dates::parse(text.as_bytes()) else { return Ok(None) };
    let mut shown = order;
    shown.note(spelled);
    // An order that was learned from the first rows no longer holds if a later one shows the other.
    let is_contradicted = order.is_settled() && !shown.is_settled();
    match order.read(spelled) {
        Some(instant) if !is_contradicted => Ok(Some(instant)),
        _ => Err(ambiguous(text)),
    }
}

#[cold]
fn ambiguous(text: &str) -> Error {
    Error::input("a date could have its day or its month first, and no other date settles which")
        .detail(words::quoted(text))
        .help("write it as '2025-01-31', or state a column's order, as in strptime(day, '%d/%m/%Y')")
}

#[inline]
pub fn time_of_day(text: &str) -> Option<i64> {
    time::span(text.as_bytes()).filter(|span| (0..time::DAY).contains(span)).map(|span| span as i64)
}

#[inline]
fn integer(text: &str) -> Option<i64> {
    let whole = || Number::parse(text.as_bytes()).filter(|number| number.scale() == 0)?.scaled(0)?.try_into().ok();
    number::plain_integer(text.as_bytes()).or_else(whole)
}

#[inline]
fn float(text: &str, is_sample: bool) -> Option<f64> {
    if let Some(value) = number::short_decimal(text.as_bytes()) {
        return Some(value);
    }
    let is_too_wide = || Number::parse(text.as_bytes()).is_none_or(|number| number.whole_digits() > FLOAT_DIGITS);
    // `NaN` is more often a null mark than a number.
    let value = text.parse().ok().filter(|_| text.ends_with(|last: char| last.is_ascii_digit() || last == '.'))?;
    (!(is_sample && f64::abs(value) >= 1e14 && is_too_wide())).then_some(value)
}

/// Null for a cell that does not fit, which is one that the profile would have given another type.
fn read(texts: &[Vector], of: &Type, profile: &Profile) -> Result<Vector> {
    let moment = |text: &str| instant(text.trim_ascii(), profile.order);
    match of {
        Type::Boolean => map1(texts, |text: &str| number::boolean(text.trim_ascii().as_bytes())),
        Type::Integer => map1(texts, |text: &str| integer(text.trim_ascii())),
        Type::Decimal(scale) => map1(texts, |text: &str| Number::parse(text.trim_ascii().as_bytes())?.scaled(*scale)),
        Type::Date => map1(texts, |text: &str| match time::date(text.as_bytes()) {
            Some(day) => Ok(Some(day.into())),
            None => moment(text).map(|instant| instant.filter(|_| !text.contains(':')).map(dates::day_of)),
        }),
        Type::Timestamp if profile.is_sample => {
            map1(texts, |text: &str| moment(text).map(|instant| instant.filter(|_| !profile::has_offset(text))))
        }
        Type::Timestamp | Type::Zoned => map1(texts, moment),
        Type::Time => map1(texts, |text: &str| time_of_day(text.trim_ascii())),
        Type::Interval => map1(texts, Interval::parse),
        _ => map1(texts, |text: &str| float(text.trim_ascii(), profile.is_sample)),
    }
}

/// Reads text as the type that its profile gives. A blank cell is null. `what` names the text in an error.
pub fn node(text: Node, of: Type, profile: Profile, what: String) -> Node {
    Node::call(of.clone(), [text], move |texts| {
        let values = read(texts, &of, &profile)?;
        let is_filled = |row: usize| texts[0].get(row).is_some_and(|text: &str| !text.trim_ascii().is_empty());
        match first_lost(&texts[0], &values, is_filled) {
            Some(row) => Err(misfit(&what, &of, texts[0].get(row).unwrap_or_default())),
            None => Ok(values),
        }
    })
}

fn misfit(what: &str, of: &Type, cell: &str) -> Error {
    let (noun, other_form) = match of {
        Type::Integer | Type::Decimal(_) | Type::Float => ("a number".to_owned(), ""),
        Type::Date | Type::Timestamp | Type::Zoned => ("a date".to_owned(), "for another form of date, use strptime; "),
        _ => (of.to_string(), ""),
    };
    Error::input(format!("{what} is read as {noun}, but a cell is not")).detail(words::quoted(cell)).help(format!(
        "if it stands for null, add it to --null-values; {other_form}to compare as text, write CAST(… AS TEXT)"
    ))
}
