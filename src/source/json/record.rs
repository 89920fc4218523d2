//! One record's members, however leniently it was written.

use std::borrow::Cow;

use super::cursor::Extent;
use super::invalid;
use super::lenient::{with_lone_surrogates_as_text, with_non_finite_as_text};
use super::skim::{self, Member, Shape};
use crate::error::{Error, Result};

/// The buffers in which one record after another is taken apart.
#[derive(Default)]
pub struct Parser {
    members: Vec<Member>,
    shape: Shape,
    mended: String,
}

pub struct Record<'a> {
    text: &'a str,
    pub members: &'a [Member],
    /// Where it ends in the text that it came from.
    pub end: usize,
    /// It has the names of the one before, in their order, and they cannot be asked for.
    pub is_like_last: bool,
}

impl Parser {
    #[inline(always)]
    pub fn parse<'a>(&'a mut self, text: &'a str, at: usize) -> Result<Record<'a>> {
        match self.shape.record(text.as_bytes(), at, &mut self.members) {
            Some(end) => Ok(Record { text, members: &self.members, end, is_like_last: true }),
            None => self.parse_anew(text, at),
        }
    }

    fn parse_anew<'a>(&'a mut self, text: &'a str, at: usize) -> Result<Record<'a>> {
        if let Some(end) = skim::record(text.as_bytes(), at, &mut self.members) {
            self.shape.learn(text.as_bytes(), at..end, &self.members);
            return Ok(Record { text, members: &self.members, end, is_like_last: false });
        }
        self.shape.forget();
        let length = Extent::default().end_in(&text.as_bytes()[at..])?.unwrap_or(text.len() - at);
        self.mended = with_non_finite_as_text(&text[at..at + length]);
        if skim::record(self.mended.as_bytes(), 0, &mut self.members).is_none() {
            let refusal = serde_json::from_str::<serde::de::IgnoredAny>(&self.mended).err();
            return Err(refusal.map_or_else(|| invalid("a record must be an object"), unplaced));
        }
        Ok(Record { text: &self.mended, members: &self.members, end: at + length, is_like_last: false })
    }
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub fn name(&self, member: &Member) -> Result<Cow<'a, [u8]>> {
        self.unquoted(member.name.clone(), member.has_escape)
    }

    /// A string's text, and any other value as it is written.
    #[inline(always)]
    pub fn cell(&self, member: &Member) -> Result<Cow<'a, [u8]>> {
        match &self.text.as_bytes()[member.value.clone()] {
            [b'"', ..] => self.unquoted(member.value.clone(), member.has_escape),
            other => Ok(other.into()),
        }
    }

    #[inline(always)]
    pub fn is_null(&self, member: &Member) -> bool {
        self.text.as_bytes()[member.value.start] == b'n'
    }

    #[inline(always)]
    pub fn is_nested(&self, member: &Member) -> bool {
        matches!(self.text.as_bytes()[member.value.start], b'{' | b'[')
    }

    #[inline(always)]
    fn unquoted(&self, string: std::ops::Range<usize>, may_have_escapes: bool) -> Result<Cow<'a, [u8]>> {
        let inside = &self.text.as_bytes()[string.start + 1..string.end - 1];
        if may_have_escapes && inside.contains(&b'\\') {
            return Ok(text_of(&self.text[string]).map_err(unplaced)?.into_bytes().into());
        }
        Ok(inside.into())
    }
}

/// What a JSON string holds.
pub fn text_of(string: &str) -> serde_json::Result<String> {
    serde_json::from_str(string).or_else(|_| serde_json::from_str(&with_lone_surrogates_as_text(string)))
}

/// serde_json counts lines from the record's start, which would mislead.
fn unplaced(error: serde_json::Error) -> Error {
    invalid(error.to_string().split(" at line ").next().unwrap_or_default())
}
