//! The fast parser, for records that are strictly valid. It leaves all others to serde_json, which says what is wrong.
//!
//! Each function takes the offset at which its thing starts, and gives the one after it.

use std::ops::Range;

use crate::limits;

/// Where a member's name and value are, each with its quotes.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub name: Range<usize>,
    pub value: Range<usize>,
    /// A backslash stands in the name, or in a value that is a string.
    pub has_escape: bool,
}

pub fn record(text: &[u8], at: usize, members: &mut Vec<Member>) -> Option<usize> {
    members.clear();
    object(text, at, 1, |member| members.push(member))
}

/// What stands between the values of a record, from its opening brace to its closing one.
/// Most records are written just like the one before, so that their names need not be read.
#[derive(Default)]
pub struct Shape {
    gaps: Vec<Gap>,
    text: Vec<u8>,
}

struct Gap {
    /// In the shape's text.
    range: Range<usize>,
    /// Its first 16 bytes, and the bits of those that it has.
    start: u128,
    mask: u128,
}

impl Shape {
    pub fn forget(&mut self) {
        self.gaps.clear();
        self.text.clear();
    }

    pub fn learn(&mut self, text: &[u8], record: Range<usize>, members: &[Member]) {
        self.forget();
        let starts = [record.start].into_iter().chain(members.iter().map(|member| member.value.end));
        for (start, end) in starts.zip(members.iter().map(|member| member.value.start).chain([record.end])) {
            let (range, mut first) = (self.text.len()..self.text.len() + end - start, [0; 16]);
            let length = range.len().min(16);
            first[..length].copy_from_slice(&text[start..start + length]);
            self.text.extend_from_slice(&text[start..end]);
            self.gaps.push(Gap { range, start: u128::from_le_bytes(first), mask: u128::MAX >> (128 - 8 * length) });
        }
    }

    /// As [`record`], if it has this shape. `members` are those that the shape was learned from, and keep their names.
    #[inline]
    pub fn record(&self, text: &[u8], mut at: usize, members: &mut [Member]) -> Option<usize> {
        let (last, before_values) = self.gaps.split_last()?;
        for (gap, member) in before_values.iter().zip(members) {
            let start = self.pass(gap, text, at)?;
            member.has_escape = false;
            at = value(text, start, 1, &mut member.has_escape)?;
            member.value = start..at;
        }
        self.pass(last, text, at)
    }

    #[inline(always)]
    fn pass(&self, gap: &Gap, text: &[u8], at: usize) -> Option<usize> {
        let is_there = match text[at..].first_chunk() {
            Some(window) if gap.range.len() <= 16 => u128::from_le_bytes(*window) & gap.mask == gap.start,
            _ => text[at..].starts_with(&self.text[gap.range.clone()]),
        };
        is_there.then_some(at + gap.range.len())
    }
}

#[inline(always)]
fn object(text: &[u8], at: usize, depth: usize, mut visit: impl FnMut(Member)) -> Option<usize> {
    let mut at = spaces(text, mark(text, at, b'{')?);
    if let Some(end) = mark(text, at, b'}') {
        return Some(end);
    }
    loop {
        let mut has_escape = false;
        let name = at..string(text, at, &mut has_escape)?;
        let start = spaces(text, mark(text, spaces(text, name.end), b':')?);
        let value = start..value(text, start, depth, &mut has_escape)?;
        at = spaces(text, value.end);
        visit(Member { name, value, has_escape });
        match mark(text, at, b',') {
            Some(next) => at = spaces(text, next),
            None => return mark(text, at, b'}'),
        }
    }
}

#[inline(always)]
fn value(text: &[u8], at: usize, depth: usize, has_escape: &mut bool) -> Option<usize> {
    let word = |word: &[u8]| text[at..].starts_with(word).then_some(at + word.len());
    match *text.get(at)? {
        b'"' => string(text, at, has_escape),
        b'-' | b'0'..=b'9' => number(text, at),
        b't' => word(b"true"),
        b'f' => word(b"false"),
        b'n' => word(b"null"),
        _ => nested(text, at, depth + 1),
    }
}

#[inline(never)]
fn nested(text: &[u8], at: usize, depth: usize) -> Option<usize> {
    if depth > limits::JSON_DEPTH {
        return None;
    }
    let Some(inside) = mark(text, at, b'[') else { return object(text, at, depth, drop) };
    let mut at = spaces(text, inside);
    if let Some(end) = mark(text, at, b']') {
        return Some(end);
    }
    loop {
        at = spaces(text, value(text, at, depth, &mut false)?);
        match mark(text, at, b',') {
            Some(next) => at = spaces(text, next),
            None => return mark(text, at, b']'),
        }
    }
}

#[inline(always)]
fn mark(text: &[u8], at: usize, mark: u8) -> Option<usize> {
    (text.get(at) == Some(&mark)).then_some(at + 1)
}

#[inline(always)]
fn spaces(text: &[u8], mut at: usize) -> usize {
    while let Some(b' ' | b'\n' | b'\r' | b'\t') = text.get(at) {
        at += 1;
    }
    at
}

#[inline(always)]
fn string(text: &[u8], at: usize, has_escape: &mut bool) -> Option<usize> {
    let mut at = mark(text, at, b'"')?;
    loop {
        at = first_of(text, at, |word| equal_to(word, b'"') | equal_to(word, b'\\') | below(word, b' '));
        at += match &text[at..] {
            [b'"', ..] => return Some(at + 1),
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
            [b'\\', b'u', rest @ ..] if rest.get(..4)?.iter().all(u8::is_ascii_hexdigit) => 6,
            _ => return None,
        };
        *has_escape = true;
    }
}

#[inline(always)]
fn number(text: &[u8], at: usize) -> Option<usize> {
    let at = mark(text, at, b'-').unwrap_or(at);
    let mut at = if text.get(at) == Some(&b'0') { at + 1 } else { digits(text, at)? };
    if let Some(fraction) = mark(text, at, b'.') {
        at = digits(text, fraction)?;
    }
    match text[at..] {
        [b'e' | b'E', b'+' | b'-', ..] => digits(text, at + 2),
        [b'e' | b'E', ..] => digits(text, at + 1),
        _ => Some(at),
    }
}

#[inline(always)]
fn digits(text: &[u8], at: usize) -> Option<usize> {
    let end = first_of(text, at, |word| below(word, b'0') | word | word.wrapping_add(each(0x7f - b'9')));
    (end > at).then_some(end)
}

/// The first byte that `test` finds among eight at a time, by setting its top bit. It must find a zero, and so the end.
#[inline(always)]
fn first_of(text: &[u8], mut at: usize, test: impl Fn(u64) -> u64) -> usize {
    loop {
        let word = match text[at..].first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => text[at..].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        match test(word) & each(0x80) {
            0 => at += 8,
            found => return at + found.trailing_zeros() as usize / 8,
        }
    }
}

const fn each(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// Exact up to the first such byte, which is all that is used.
#[inline(always)]
fn below(word: u64, bound: u8) -> u64 {
    word.wrapping_sub(each(bound)) & !word
}

#[inline(always)]
fn equal_to(word: u64, byte: u8) -> u64 {
    below(word ^ each(byte), 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_exactly_the_records_that_serde_json_takes() {
        let whole = r#"{"a":-0.5e+3, "é\n":[1,{"b":null},[ ]] ,"c":"x\u00e9\"\\ a long text", "d":true,"":{},"e":1234567890123}"#;
        let marks: Vec<_> = "{}[]\",:\\u0 19.eE+-/tn\té\u{7f}".chars().collect();
        let (mut random, mut taken) = (fastrand::Rng::with_seed(5), 0);
        let (mut shape, mut members, mut alike) = (Shape::default(), Vec::new(), 0);
        record(whole.as_bytes(), 0, &mut members).unwrap();
        shape.learn(whole.as_bytes(), 0..whole.len(), &members);
        for _ in 0..30_000 {
            let mut characters: Vec<_> = whole.chars().collect();
            for _ in 0..random.usize(..3) {
                let at = random.usize(1..characters.len());
                let new = random.bool().then(|| marks[random.usize(..marks.len())]);
                characters.splice(at..at + random.usize(..2), new);
            }
            let text = String::from_iter(characters);
            let is_taken = record(text.as_bytes(), 0, &mut Vec::new()).is_some_and(|end| text[end..].trim().is_empty());
            assert_eq!(is_taken, serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "{text}");
            taken += usize::from(is_taken);
            let (mut by_shape, mut general) = (members.clone(), Vec::new());
            if let Some(end) = shape.record(text.as_bytes(), 0, &mut by_shape) {
                assert_eq!(Some(end), record(text.as_bytes(), 0, &mut general), "{text}");
                assert!(by_shape.iter().map(|member| &member.value).eq(general.iter().map(|member| &member.value)));
                alike += 1;
            }
        }
        assert!((10_000..25_000).contains(&taken) && (10_000..taken).contains(&alike), "{taken} {alike}");
    }
}
