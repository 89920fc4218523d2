//! Cheap traits of a column's keys, which tell the cleanings that could matter from those that cannot.

use super::dates::{self, Spelled};
use crate::cell::number::Number;
use crate::check::{Cleaning, Side, Sides};

/// What the distinct texts in one part of the key look like.
#[derive(Clone, Debug, Default)]
pub struct Traits {
    /// Bit `i` is set if some text has a letter of that case at a position equal to `i` modulo 64.
    upper: u64,
    lower: u64,
    beyond_ascii: bool,
    padded: bool,
    odd_number: bool,
    odd_date: bool,
    pub date_orders: Sides<dates::Order>,
}

impl Traits {
    /// A lowercase UUID, which only `case` can bring another key to.
    #[inline]
    pub fn note_uuid(&mut self) {
        self.lower = u64::MAX;
    }

    /// Notes a text that is not a plain integer, and the rows that each side has of it.
    #[inline]
    pub fn note(&mut self, text: &[u8], rows: Sides<u64>) {
        for (at, byte) in text.iter().enumerate() {
            self.upper |= u64::from(byte.is_ascii_uppercase()) << (at % 64);
            self.lower |= u64::from(byte.is_ascii_lowercase()) << (at % 64);
        }
        self.beyond_ascii |= !text.is_ascii();
        let at_an_edge = |byte: Option<&u8>| byte.is_some_and(|&byte| byte <= b' ' || !byte.is_ascii());
        self.padded |= at_an_edge(text.first()) || at_an_edge(text.last());
        let text = text.trim_ascii();
        if !text.last().is_some_and(|last| last.is_ascii_digit() || b".ZzC".contains(last)) {
            return;
        }
        self.odd_number = self.odd_number || Number::parse(text).is_some();
        if let Some(spelled) = dates::parse(text) {
            self.odd_date |= !matches!((spelled, text), (Spelled::Certain(..), [_, _, _, _, b'-', _, _, b'-', _, _]));
            Side::BOTH.into_iter().filter(|&side| rows[side] > 0).for_each(|side| self.date_orders[side].note(spelled));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.upper |= other.upper;
        self.lower |= other.lower;
        self.beyond_ascii |= other.beyond_ascii;
        self.padded |= other.padded;
        self.odd_number |= other.odd_number;
        self.odd_date |= other.odd_date;
        Side::BOTH.into_iter().for_each(|side| self.date_orders[side].merge(other.date_orders[side]));
    }

    /// False only if the cleaning, alone or with others, can make no two of the keys equal.
    pub fn could_matter(&self, cleaning: Cleaning) -> bool {
        match cleaning {
            Cleaning::Trim => self.padded,
            Cleaning::Unicode => self.beyond_ascii,
            // Trimming moves letters to other positions.
            Cleaning::Case => {
                self.upper & self.lower != 0 || self.beyond_ascii || self.padded && self.upper != 0 && self.lower != 0
            }
            Cleaning::Number => self.odd_number || self.padded,
            Cleaning::Date => self.odd_date,
        }
    }
}

/// `1.23457E+15`: what a spreadsheet makes of a long id.
#[inline]
pub fn is_exponent_form(text: &[u8]) -> bool {
    let [b'1'..=b'9', mantissa @ .., b'E' | b'e', b'+', b'1'..=b'9', b'0'..=b'9'] = text else { return false };
    matches!(mantissa, [] | [b'.' | b',', ..]) && mantissa.iter().skip(1).all(u8::is_ascii_digit)
}

/// Text that stands for "no value" in tables that have no null.
#[inline]
pub fn is_placeholder(text: &[u8]) -> bool {
    const WORDS: &str = "n/a|#n/a|na|n.a.|null|(null)|<null>|\\n|nil|none|<none>|(none)|nan|<na>|unknown|(unknown)|unk|undefined|missing|\
        tbd|blank|(blank)|not set|(not set)|not available|not applicable|unassigned|?|-|--|.|-1.0|0000-00-00|0001-01-01|1900-01-01|9999-12-31";
    static SORTED: std::sync::LazyLock<Vec<&[u8]>> = std::sync::LazyLock::new(|| {
        let mut words: Vec<_> = WORDS.split('|').map(str::as_bytes).chain([&b""[..]]).collect();
        words.sort_unstable();
        words
    });
    let text = text.trim_ascii();
    let could_be = text.len() <= 14 && (!text.last().is_some_and(u8::is_ascii_digit) || b"-019".contains(&text[0]));
    could_be
        && SORTED.binary_search_by(|word| word.iter().copied().cmp(text.iter().map(u8::to_ascii_lowercase))).is_ok()
        || text == b"00000000-0000-0000-0000-000000000000"
}

#[inline]
pub fn is_placeholder_number(value: i64) -> bool {
    matches!(value, -1 | -99 | -999 | -9999)
}
