//! Walks JSON by its brackets alone, which lets the limits apply before anything is parsed.

use std::io::{BufRead, BufReader};

use super::invalid;
use super::record::text_of;
use crate::error::{Error, Result};
use crate::limits;
use crate::source::blob::Stream;

pub struct Cursor {
    text: BufReader<Stream>,
    pub line: u64,
    pub offset: u64,
    /// How many marks other than commas it has taken one by one.
    pub brackets: u64,
}

/// How far the reading of one value has got.
#[derive(Default)]
pub struct Extent {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Extent {
    /// How many of the bytes belong to the value, if it ends among them.
    pub fn end_in(&mut self, bytes: &[u8]) -> Result<Option<usize>> {
        for (at, &byte) in bytes.iter().enumerate() {
            if self.in_string {
                (self.in_string, self.escaped) = (self.escaped || byte != b'"', !self.escaped && byte == b'\\');
            } else {
                match byte {
                    b'"' => self.in_string = true,
                    b'{' | b'[' if self.depth == limits::JSON_DEPTH => {
                        return Err(Error::limit(format!("JSON is nested deeper than the limit of {}", self.depth)));
                    }
                    b'{' | b'[' => self.depth += 1,
                    b',' | b'}' | b']' if self.depth == 0 => return Ok(Some(at)),
                    b'}' | b']' => self.depth -= 1,
                    _ => continue,
                }
            }
            if self.depth == 0 && !self.in_string {
                return Ok(Some(at + 1));
            }
        }
        Ok(None)
    }
}

fn cut_short() -> Error {
    invalid("it ends before all brackets are closed")
}

impl Cursor {
    pub fn new(text: Stream) -> Self {
        Self { text: BufReader::with_capacity(1 << 16, text), line: 1, offset: 0, brackets: 0 }
    }

    fn consume(&mut self, length: usize) {
        self.text.consume(length);
        self.offset += length as u64;
    }

    /// The next byte that is not white space, without taking it.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.text.fill_buf()?.first() {
                Some(&byte) if byte.is_ascii_whitespace() => self.line += u64::from(byte == b'\n'),
                next => return Ok(next.copied()),
            }
            self.consume(1);
        }
    }

    /// Takes one of the marks, which must come next.
    pub fn take(&mut self, marks: &[u8]) -> Result<u8> {
        let next = self.peek()?.ok_or_else(|| cut_short().at_line(self.line))?;
        if !marks.contains(&next) {
            return Err(invalid(format!("expected `{}`", char::from(marks[0]))).at_line(self.line));
        }
        self.consume(1);
        self.brackets += u64::from(next != b',');
        Ok(next)
    }

    /// Takes the next value, into `kept` if there is one.
    pub fn value(&mut self, mut kept: Option<&mut Vec<u8>>) -> Result<()> {
        self.peek()?;
        let (line, mut extent) = (self.line, Extent::default());
        kept.iter_mut().for_each(|kept| kept.clear());
        loop {
            let bytes = self.text.fill_buf()?;
            if bytes.is_empty() {
                return Err(cut_short().at_line(line));
            }
            let end = extent.end_in(bytes).map_err(|error| error.at_line(line))?;
            let length = end.unwrap_or(bytes.len());
            self.line += memchr::memchr_iter(b'\n', &bytes[..length]).count() as u64;
            if let Some(kept) = &mut kept {
                kept.extend_from_slice(&bytes[..length]);
                if kept.len() > limits::RECORD_BYTES {
                    return Err(Error::record_too_long().at_line(line));
                }
            }
            self.consume(length);
            if end.is_some() {
                return Ok(());
            }
        }
    }

    /// Goes through the array that comes next. `visit` must take each item.
    pub fn each_item(&mut self, visit: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.each_within(*b"[]", visit)
    }

    /// Goes through the object that comes next. `visit` gets each member's name, and must take its value.
    pub fn each_member(&mut self, mut visit: impl FnMut(&mut Self, String) -> Result<()>) -> Result<()> {
        let mut name = Vec::new();
        self.each_within(*b"{}", |cursor| {
            cursor.value(Some(&mut name))?;
            let name = text_of(&String::from_utf8_lossy(&name))
                .map_err(|_| invalid("a field's name must be a string").at_line(cursor.line))?;
            cursor.take(b":")?;
            visit(cursor, name)
        })
    }

    fn each_within(&mut self, [open, close]: [u8; 2], mut visit: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.take(&[open])?;
        if self.peek()? == Some(close) {
            return self.take(&[close]).map(drop);
        }
        loop {
            visit(self)?;
            if self.take(&[b',', close])? == close {
                return Ok(());
            }
        }
    }
}
