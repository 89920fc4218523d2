//! The rules of delimited text, one byte at a time. The fast scanner must agree with this.

/// How fields are separated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub separator: u8,
    /// One space follows each separator and is no part of the field.
    pub padded: bool,
}

/// A field's place in its buffer, quotes included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline]
    pub fn of(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start as usize..self.end as usize]
    }
}

/// Fields past this are counted but not kept.
const KEPT_FIELDS: usize = crate::limits::COLUMNS + 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parsed {
    /// A whole record of `fields` fields. The next starts at `next`.
    Record { fields: usize, next: usize },
    /// The bytes end before the record does.
    Incomplete,
    /// The quote at this offset never closes, or closes in the middle of a later field.
    Unclosed(usize),
}

/// Reads the record at `start` into `spans`. With `last`, no bytes follow these.
pub fn parse(bytes: &[u8], start: usize, syntax: Syntax, last: bool, spans: &mut Vec<Span>) -> Parsed {
    let ends_field = |byte: &u8| *byte == syntax.separator || matches!(byte, b'\n' | b'\r');
    let field_end = |from: usize| bytes[from..].iter().position(ends_field).map_or(bytes.len(), |length| from + length);
    spans.clear();
    let (mut at, mut fields) = (start, 0);
    loop {
        let mut end;
        if bytes.get(at) == Some(&b'"') {
            let Some(close) = closing_quote(bytes, at) else {
                return if last { Parsed::Unclosed(at) } else { Parsed::Incomplete };
            };
            end = field_end(close + 1);
            // `"Big" Al` is plain text. Had its quotes hidden a separator, the record's shape would be a guess.
            if bytes[close + 1..end].iter().any(|&byte| byte != b' ') && bytes[at..close].iter().any(ends_field) {
                return Parsed::Unclosed(at);
            }
        } else {
            end = field_end(at);
        }
        fields += 1;
        if spans.len() < KEPT_FIELDS {
            spans.push(Span { start: at as u32, end: end as u32 });
        }
        match bytes[end..] {
            [] | [b'\r'] if !last => return Parsed::Incomplete,
            [] => {}
            [b'\r', b'\n', ..] => end += 2,
            [b'\r' | b'\n', ..] => end += 1,
            _ => {
                at = end + 1 + usize::from(syntax.padded && bytes.get(end + 1) == Some(&b' '));
                continue;
            }
        }
        return Parsed::Record { fields, next: end };
    }
}

fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr::memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The text of a field: without its quotes, and with doubled quotes made single in `scratch`.
pub fn unquoted<'a>(field: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
    let close = if field.first() == Some(&b'"') { closing_quote(field, 0) } else { None };
    let Some(close) = close.filter(|&close| field[close + 1..].iter().all(|&byte| byte == b' ')) else { return field };
    let mut inside = &field[1..close];
    scratch.clear();
    while let Some(quote) = memchr::memchr(b'"', inside) {
        scratch.extend(&inside[..=quote]);
        inside = &inside[quote + 2..];
    }
    if scratch.is_empty() {
        return inside;
    }
    scratch.extend(inside);
    scratch
}

/// Whether a record is a line of nothing, of spaces, or of the end-of-file mark that DOS tools add.
pub fn is_blank(bytes: &[u8], spans: &[Span]) -> bool {
    matches!(spans, [only] if only.of(bytes).iter().all(|byte| matches!(byte, b' ' | b'\t' | 0x1a)))
}
