//! The rules of delimited text, one byte at a time. The fast scanner must agree with this.

/// How fields are separated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub separator: u8,
    /// One space follows each separator and is no part of the field.
    pub padded: bool,
    pub quoting: Quoting,
}

impl Syntax {
    /// Whether writers that use this separator often quote nothing.
    pub fn may_never_quote(self) -> bool {
        matches!(self.separator, b'\t' | b'|' | CONTROL_A)
    }

    pub fn ends_field(self, byte: u8) -> bool {
        byte == self.separator || matches!(byte, b'\n' | b'\r')
    }
}

/// Hive's separator.
pub const CONTROL_A: u8 = 1;

/// How a field can hold a separator or a line break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quoting {
    pub quote: Option<u8>,
    pub escape: Option<u8>,
    /// Escapes count outside quotes too, as MySQL writes them. Spark's count only inside.
    pub escapes_anywhere: bool,
}

impl Quoting {
    /// That of RFC 4180.
    pub const STANDARD: Self = Self { quote: Some(b'"'), escape: None, escapes_anywhere: false };

    pub fn escape_or_backslash(self) -> u8 {
        self.escape.unwrap_or(b'\\')
    }

    pub fn opens(self, field: &[u8]) -> bool {
        self.quote.is_some() && field.first().copied() == self.quote
    }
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
    let ends_field = |byte: &u8| syntax.ends_field(*byte);
    spans.clear();
    let (mut at, mut fields) = (start, 0);
    loop {
        let mut end;
        if syntax.quoting.opens(&bytes[at..]) {
            let Some(close) = closing_quote(bytes, at, syntax.quoting) else {
                return if last { Parsed::Unclosed(at) } else { Parsed::Incomplete };
            };
            end = field_end(bytes, close + 1, syntax);
            // `"Big" Al` is plain text. Had its quotes hidden a separator, the record's shape would be a guess.
            if bytes[close + 1..end].iter().any(|&byte| byte != b' ') && bytes[at..close].iter().any(ends_field) {
                return Parsed::Unclosed(at);
            }
        } else {
            end = field_end(bytes, at, syntax);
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

fn field_end(bytes: &[u8], mut at: usize, syntax: Syntax) -> usize {
    let escape = syntax.quoting.escape.filter(|_| syntax.quoting.escapes_anywhere);
    let mut end = next_break(bytes, at, syntax);
    while let Some(offset) = escape.and_then(|escape| memchr::memchr(escape, &bytes[at..end])) {
        let escaped = at + offset + 1;
        at = bytes.len().min(escaped + if bytes[escaped..].starts_with(b"\r\n") { 2 } else { 1 });
        if at > end {
            end = next_break(bytes, at, syntax);
        }
    }
    end
}

/// The next separator or line end, or the end of the bytes.
#[inline]
fn next_break(bytes: &[u8], at: usize, syntax: Syntax) -> usize {
    // Most fields end sooner than a vector search could start.
    let (near, far) = bytes[at..].split_at(16.min(bytes.len() - at));
    let in_far = || near.len() + memchr::memchr3(syntax.separator, b'\n', b'\r', far).unwrap_or(far.len());
    at + near.iter().position(|&byte| syntax.ends_field(byte)).unwrap_or_else(in_far)
}

fn closing_quote(bytes: &[u8], open: usize, quoting: Quoting) -> Option<usize> {
    let quote = bytes[open];
    let mut at = open + 1;
    loop {
        at += memchr::memchr2(quote, quoting.escape.unwrap_or(quote), bytes.get(at..)?)?;
        if bytes[at] == quote && bytes.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        at += 2;
    }
}

/// What is between a field's quotes, if it has nothing but spaces after them.
pub fn inside_quotes(field: &[u8], quoting: Quoting) -> Option<&[u8]> {
    let close = if quoting.opens(field) { closing_quote(field, 0, quoting)? } else { return None };
    field[close + 1..].iter().all(|&byte| byte == b' ').then(|| &field[1..close])
}

/// The text of a field: without its quotes, and with doubled quotes and escapes undone in `scratch`.
///
/// An escape before an ordinary character stays, so that `\N` and `C:\data` read as they are written.
pub fn unquoted<'a>(field: &'a [u8], syntax: Syntax, scratch: &'a mut Vec<u8>) -> &'a [u8] {
    let Quoting { quote, escape, escapes_anywhere } = syntax.quoting;
    let (text, doubled, escape) = match inside_quotes(field, syntax.quoting) {
        Some(inside) => (inside, quote, escape),
        None => (field, None, escape.filter(|_| escapes_anywhere)),
    };
    let is_mark = |byte: u8| Some(byte) == doubled || Some(byte) == escape;
    if !text.iter().any(|&byte| is_mark(byte)) {
        return text;
    }
    let needs_a_mark =
        |byte: &u8| [quote, escape].contains(&Some(*byte)) || escapes_anywhere && syntax.ends_field(*byte);
    scratch.clear();
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        let marked = if is_mark(byte) { bytes.next_if(needs_a_mark) } else { None };
        scratch.push(marked.unwrap_or(byte));
    }
    scratch
}

/// The text of each field of a record.
pub fn cells(bytes: &[u8], spans: &[Span], syntax: Syntax) -> Vec<String> {
    let mut scratch = Vec::new();
    spans
        .iter()
        .map(|span| String::from_utf8_lossy(unquoted(span.of(bytes), syntax, &mut scratch)).into_owned())
        .collect()
}

/// The [`cells`] of the record that these bytes start with.
pub fn first_cells(bytes: &[u8], syntax: Syntax) -> Vec<String> {
    let mut spans = Vec::new();
    parse(bytes, 0, syntax, true, &mut spans);
    cells(bytes, &spans, syntax)
}

/// Whether a record is a line of nothing, of spaces, or of the end-of-file mark that DOS tools add.
pub fn is_blank(bytes: &[u8], spans: &[Span]) -> bool {
    matches!(spans, [only] if only.of(bytes).iter().all(|byte| matches!(byte, b' ' | b'\t' | 0x1a)))
}
