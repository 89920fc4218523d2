//! Decimals as digits and a number of places, and floats as text.

use crate::cell::number::{self, Number};

#[inline]
pub fn power_of_ten(places: usize) -> Option<i128> {
    const POWERS: [i128; 39] = {
        let mut powers = [1; 39];
        let mut places = 1;
        while places < powers.len() {
            powers[places] = powers[places - 1] * 10;
            places += 1;
        }
        powers
    };
    POWERS.get(places).copied()
}

/// What happens to the places that are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// Halves go away from zero.
    Nearest,
    TowardZero,
    Down,
    Up,
}

impl Rounding {
    /// The digits with their last few dropped.
    #[inline]
    pub fn drop_places(self, digits: i128, places: usize) -> i128 {
        let Some(divisor) = power_of_ten(places) else { return 0 };
        let (kept, dropped) = (digits / divisor, digits % divisor);
        kept + match self {
            Self::Nearest if dropped.abs() >= divisor - dropped.abs() => dropped.signum(),
            Self::Down => dropped.signum().min(0),
            Self::Up => dropped.signum().max(0),
            _ => 0,
        }
    }

    #[inline]
    pub fn float(self, value: f64) -> f64 {
        match self {
            Self::Nearest => value.round(),
            Self::TowardZero => value.trunc(),
            Self::Down => floor(value),
            Self::Up => -floor(-value),
        }
    }
}

/// Without SSE 4.1, which not every x86-64 has, `f64::floor` is a call.
#[inline]
fn floor(value: f64) -> f64 {
    let whole = value as i64 as f64;
    if value.abs() < 1e15 { (whole - f64::from(u8::from(whole > value))).copysign(value) } else { value.floor() }
}

#[inline]
pub fn rescale(digits: i128, from: usize, to: usize) -> Option<i128> {
    match to.checked_sub(from) {
        Some(more) => digits.checked_mul(power_of_ten(more)?),
        None => Some(Rounding::Nearest.drop_places(digits, from - to)),
    }
}

pub fn to_text(digits: i128, scale: usize) -> String {
    let mut text = Vec::new();
    number::write_decimal(digits, scale, &mut text);
    String::from_utf8(text).unwrap_or_default()
}

/// A float counts as the shortest decimal that reads back as it.
pub fn of_float(value: f64, is_real: bool, scale: usize) -> Option<i128> {
    let text = if is_real { (value as f32).to_string() } else { value.to_string() };
    Number::parse(text.as_bytes())?.rounded(scale)
}

/// As DuckDB writes it: `1.0`, `1e+16`, `2.5e-05`, `inf` or `nan`.
pub fn float_text(value: f64, is_real: bool) -> String {
    let text = if is_real { format!("{:?}", value as f32) } else { format!("{value:?}") };
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text.to_lowercase(),
    }
}
