//! The cleanings of `--normalize`.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfkc};

use super::dates;
use crate::cell::number::Number;
use crate::cell::time;
use crate::check::Cleaning;

/// Cleans one side's text in one part of the key. Cleaning twice is the same as cleaning once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cleaner {
    cleanings: u8,
    pub date_order: dates::Order,
    /// In a text file, a cell that is cleaned down to nothing is an empty field.
    pub empty_is_null: bool,
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{180e}')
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

    pub fn does(&self, cleaning: Cleaning) -> bool {
        self.cleanings & 1 << cleaning as u8 != 0
    }

    /// The cleaned text, or nothing for null. Bytes that are not text stay as they are.
    pub fn clean<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        let Some(text) = (!self.is_idle()).then(|| str::from_utf8(bytes).ok()).flatten() else {
            return Some(bytes.into());
        };
        let text = match self.before_dates(text) {
            Cow::Borrowed(text) => Cow::Borrowed(text.as_bytes()),
            Cow::Owned(text) => Cow::Owned(text.into_bytes()),
        };
        if let Some(number) = self.does(Cleaning::Number).then(|| Number::parse(&text)).flatten() {
            let mut plain = Vec::new();
            number.write_plain(&mut plain);
            return Some(plain.into());
        }
        if let Some(instant) = self.does(Cleaning::Date).then(|| self.date_order.read(dates::parse(&text)?)).flatten() {
            let iso = time::show_day_or_instant(instant);
            // An offset can push a date past the year 9999, where it would no longer read back.
            if time::instant(iso.as_bytes()).is_some() {
                return Some(iso.into_bytes().into());
            }
        }
        (!text.is_empty() || !self.empty_is_null).then_some(text)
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
