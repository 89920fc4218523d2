//! JSON Lines and JSON arrays, rewritten as delimited text so that their cells compare as CSV cells do.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Write};

use hashbrown::HashMap;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::blob::Spool;
use super::text::decoded::Decoded;
use super::text::{TextFile, write_field};
use crate::error::{Error, Result};
use crate::{limits, words};

/// The fields of all records, in the order first seen.
#[derive(Default)]
pub struct Fields {
    pub names: Vec<String>,
    /// Whether any record has a list or an object there.
    pub nested: Vec<bool>,
    places: HashMap<String, usize>,
}

pub fn convert(text: &Decoded, spool: &Spool) -> Result<(TextFile, Fields)> {
    let mut fields = Fields::default();
    let mut row = Vec::new();
    let blob = spool.keep(|out| {
        each_record(BufReader::with_capacity(1 << 16, text.stream()?), |record| {
            row.clear();
            fields.write_row(str::from_utf8(record).map_err(|_| text.malformed())?, &mut row)?;
            Ok(out.write_all(&row)?)
        })
    })?;
    Ok((TextFile::headless(Decoded::utf8(blob.into()), fields.names.len()), fields))
}

fn invalid(reason: impl std::fmt::Display) -> Error {
    Error::input("is not valid JSON").detail(reason).help("give one object on each line, or one array of objects")
}

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order, with their values as written.
struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(Text<'a>, &'a RawValue)>;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Self::Value, Map::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

impl Fields {
    fn write_row(&mut self, record: &str, out: &mut Vec<u8>) -> Result<()> {
        // serde_json counts lines from the record's start, which would mislead.
        let unplaced =
            |error: serde_json::Error| invalid(error.to_string().split(" at line ").next().unwrap_or_default());
        let members = serde_json::Deserializer::from_str(record).deserialize_map(Members).map_err(unplaced)?;
        let mut cells: Vec<Option<&str>> = vec![None];
        for (Text(name), value) in members {
            let place = self.place_of(&name)?;
            cells.resize(cells.len().max(place + 1), None);
            self.nested[place] |= value.get().starts_with(['{', '[']);
            if cells[place].replace(value.get()).is_some() {
                return Err(Error::input("a record is ambiguous: it names a field twice").detail(words::quoted(&name)));
            }
        }
        for (place, cell) in cells.into_iter().enumerate() {
            out.extend((place > 0).then_some(b','));
            match cell {
                None | Some("null") => write_field("", out),
                Some(string) if string.starts_with('"') => {
                    write_field(&serde_json::from_str::<Text>(string).map_err(unplaced)?.0, out)
                }
                Some(other) => write_field(other, out),
            }
        }
        out.push(b'\n');
        Ok(())
    }

    fn place_of(&mut self, name: &str) -> Result<usize> {
        if let Some(&place) = self.places.get(name) {
            return Ok(place);
        }
        if self.names.len() == limits::COLUMNS {
            return Err(Error::too_many_columns());
        }
        self.places.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        self.nested.push(false);
        Ok(self.names.len() - 1)
    }
}

/// Where the reader stands between records.
#[derive(Clone, Copy, PartialEq)]
enum Between {
    Start,
    Lines,
    ArrayOpened,
    AfterItem,
    AfterComma,
    ArrayClosed,
}

/// Finds each top-level object by its brackets alone, which lets the limits apply before parsing.
fn each_record(mut text: impl BufRead, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    use Between::*;
    let (mut state, mut record) = (Start, Vec::new());
    let (mut depth, mut in_string, mut escaped) = (0, false, false);
    let (mut line, mut record_line) = (1, 1);
    loop {
        let bytes = text.fill_buf()?;
        if bytes.is_empty() {
            let is_whole = depth == 0 && matches!(state, Start | Lines | ArrayClosed);
            return if is_whole {
                Ok(())
            } else {
                Err(invalid("it ends before all brackets are closed").at_line(record_line))
            };
        }
        let mut from = 0;
        for (at, &byte) in bytes.iter().enumerate() {
            line += u64::from(byte == b'\n');
            if in_string {
                (in_string, escaped) = (escaped || byte != b'"', !escaped && byte == b'\\');
            } else if depth > 0 {
                match byte {
                    b'"' => in_string = true,
                    b'{' | b'[' if depth == limits::JSON_DEPTH => {
                        return Err(
                            Error::limit(format!("JSON is nested deeper than the limit of {depth}")).at_line(line)
                        );
                    }
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
                if depth == 0 {
                    record.extend_from_slice(&bytes[from..=at]);
                    visit(&record).map_err(|error| error.at_line(record_line))?;
                    record.clear();
                }
            } else if !byte.is_ascii_whitespace() {
                state = match (state, byte) {
                    (Start, b'[') => ArrayOpened,
                    (Start | Lines, b'{') => Lines,
                    (ArrayOpened | AfterComma, b'{') => AfterItem,
                    (AfterItem, b',') => AfterComma,
                    (ArrayOpened | AfterItem, b']') => ArrayClosed,
                    _ => return Err(invalid("a record must be an object").at_line(line)),
                };
                (depth, from, record_line) = (usize::from(byte == b'{'), at, line);
            }
        }
        if depth > 0 {
            record.extend_from_slice(&bytes[from..]);
        }
        if record.len() > limits::RECORD_BYTES {
            return Err(Error::record_too_long().at_line(record_line));
        }
        let length = bytes.len();
        text.consume(length);
    }
}
