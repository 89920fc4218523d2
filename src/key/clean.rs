//! The cleanings of `--normalize`.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfkc};

use super::dates;
use crate::cell::number::Number;
use crate::cell::time;
use crate::check::Cleaning;

/// Cleans one side's text in one part of the key. Cleaning twice is the same as cleaning once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cleaner {
    cleanings: u8,
    pub date_order: dates::Order,
    /// In a text file, a cell that is cleaned down to nothing is an empty field.
    pub empty_is_null: bool,
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{180e}')
}

fn trimmed_ascii(text: &[u8]) -> &[u8] {
    let is_kept = |&byte: &u8| !is_space(byte.into());
    let start = text.iter().position(is_kept).unwrap_or(text.len());
    &text[start..text.iter().rposition(is_kept).map_or(start, |last| last + 1)]
}

impl Cleaner {
    #[must_use]
    pub fn with(mut self, cleanings: &[Cleaning]) -> Self {
        cleanings.iter().for_each(|&cleaning| self.cleanings |= 1 << cleaning as u8);
        self
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.cleanings == 0
    }

    #[inline]
    pub fn does(&self, cleaning: Cleaning) -> bool {
        self.cleanings & 1 << cleaning as u8 != 0
    }

    /// The cleaned text, or nothing for null. Bytes that are not text stay as they are.
    pub fn clean<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        if self.is_idle() {
            return Some(bytes.into());
        }
        let mut text = Vec::new();
        self.clean_into(bytes, &mut text).then_some(text.into())
    }

    /// As [`clean`](Self::clean), into an empty buffer. False for null.
    #[inline]
    pub fn clean_into(&self, bytes: &[u8], text: &mut Vec<u8>) -> bool {
        if bytes.is_ascii() {
            text.extend_from_slice(if self.does(Cleaning::Trim) { trimmed_ascii(bytes) } else { bytes });
            if self.does(Cleaning::Case) {
                text.make_ascii_lowercase();
            }
        } else if let Ok(whole) = str::from_utf8(bytes) {
            text.extend_from_slice(self.before_dates(whole).as_bytes());
        } else {
            text.extend_from_slice(bytes);
            return true;
        }
        if let Some(respelled) = self.as_number(text).or_else(|| self.as_date(text)) {
            *text = respelled;
        }
        !text.is_empty() || !self.empty_is_null || self.is_idle()
    }

    #[inline]
    fn as_number(&self, text: &[u8]) -> Option<Vec<u8>> {
        let mut plain = Vec::new();
        self.does(Cleaning::Number).then(|| Number::parse(text))??.write_plain(&mut plain);
        Some(plain)
    }

    #[inline]
    fn as_date(&self, text: &[u8]) -> Option<Vec<u8>> {
        let instant = self.date_order.read(self.does(Cleaning::Date).then(|| dates::parse(text))??)?;
        // An offset can push a date past the year 9999, where it would no longer read back.
        Some(time::show_day_or_instant(instant).into_bytes()).filter(|iso| time::instant(iso).is_some())
    }

    /// The date that the text spells once the other cleanings are done.
    pub fn date_in(&self, text: &[u8]) -> Option<dates::Spelled> {
        dates::parse(self.before_dates(str::from_utf8(text).ok()?).as_bytes())
    }

    /// The text as the number and date cleanings see it.
    fn before_dates<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let composed = |text: Cow<'a, str>| {
            if self.does(Cleaning::Unicode) && !text.is_ascii() && !is_nfkc(&text) {
                text.nfkc().collect()
            } else {
                text
            }
        };
        let mut text = composed(text.into());
        if self.does(Cleaning::Case) && !text.is_ascii() {
            // Through upper case, so that ß meets SS and ς meets σ.
            let cased =
                text.chars().flat_map(char::to_lowercase).flat_map(char::to_uppercase).flat_map(char::to_lowercase);
            text = composed(cased.collect());
        }
        if self.does(Cleaning::Case) && text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            text = text.to_ascii_lowercase().into();
        }
        match text {
            Cow::Borrowed(text) if self.does(Cleaning::Trim) => text.trim_matches(is_space).into(),
            Cow::Owned(text) if self.does(Cleaning::Trim) => text.trim_matches(is_space).to_owned().into(),
            untrimmed => untrimmed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cleaned(cleanings: &[Cleaning], text: &str) -> String {
        String::from_utf8(Cleaner::default().with(cleanings).clean(text.as_bytes()).unwrap().into_owned()).unwrap()
    }

    #[test]
    fn each_cleaning_gives_one_spelling() {
        assert_eq!(cleaned(&[Cleaning::Trim], "\u{a0}\u{200b} a b\t\u{feff}"), "a b");
        assert_eq!(cleaned(&[Cleaning::Case], "STRASSE Σ"), cleaned(&[Cleaning::Case], "Straße ς"));
        assert_eq!(cleaned(&[Cleaning::Unicode], "e\u{301}Ａ"), "éA");
        assert_eq!(cleaned(&[Cleaning::Number, Cleaning::Trim], " 0012.50 "), "12.5");
        for date in [
            "31.01.2025",
            "1/31/2025",
            "2025/1/31",
            "31-Jan-2025",
            "January 31, 2025",
            "2025-01-31 00:00:00",
            "31/01/2025 0:00",
        ] {
            assert_eq!(cleaned(&[Cleaning::Date], date), "2025-01-31", "{date}");
        }
    }

    #[test]
    fn a_date_that_could_be_either_waits_for_its_column() {
        let mut cleaner = Cleaner::default().with(&[Cleaning::Date]);
        assert_eq!(&*cleaner.clean(b"01/02/2025").unwrap(), b"01/02/2025");
        cleaner.date_order.note(dates::parse(b"13/02/2025").unwrap());
        assert_eq!(&*cleaner.clean(b"01/02/2025").unwrap(), b"2025-02-01");
        cleaner.date_order.note(dates::parse(b"02/13/2025").unwrap());
        assert_eq!(&*cleaner.clean(b"01/02/2025").unwrap(), b"01/02/2025");
    }
}
