//! Where a JSON file has its records: on its lines, in its array, or under a field, as web services wrap them.

use std::collections::BTreeSet;

use super::cursor::Cursor;
use super::invalid;
use crate::error::{Error, Result};
use crate::source::text::Guess;
use crate::source::text::decoded::Decoded;
use crate::source::text::header::Hints;
use crate::words;

/// Records are looked for under this many fields within each other.
const DEPTH: usize = 4;
/// The names of an array's first records stand for all.
const SURVEYED_RECORDS: usize = 1000;

/// What web services call their table, their complaints, and what else they send along.
const TABLES: [&str; 9] = ["data", "result", "results", "items", "records", "rows", "value", "hits", "features"];
const COMPLAINTS: [&str; 3] = ["error", "errors", "warnings"];
const ASIDES: [&str; 5] = ["links", "_links", "included", "meta", "metadata"];

/// The object around the records.
#[derive(Clone, Debug, Default)]
pub enum Envelope {
    #[default]
    None,
    /// They were under these fields, one within the other.
    Opened(Vec<String>),
    /// The file's one object is the row, though this field of it holds records that could be.
    Unopened(String),
    /// They were under these fields, which may hold something else than the table.
    Doubted(Vec<String>),
    /// Each of the file's objects is a row. This field of the first holds records with the wanted names.
    Nested(String),
}

impl Envelope {
    pub fn field(&self) -> Option<String> {
        self.path().map(|path| path.join("."))
    }

    pub fn path(&self) -> Option<&[String]> {
        if let Self::Opened(path) | Self::Doubted(path) = self { Some(path) } else { None }
    }

    /// The reading that was chosen where another fits too.
    pub fn guess(&self) -> Option<Guess> {
        match self {
            Self::Unopened(field) => Some(Guess::OneRecord { field: field.clone() }),
            Self::Doubted(path) => Some(Guess::Field { field: path.join(".") }),
            _ => None,
        }
    }

    /// Where else the table may be.
    pub fn advice(&self) -> Option<String> {
        let Self::Nested(field) = self else { return None };
        Some(format!("if the records are those under {}, pass --sheet {}", words::quoted(field), words::shell(field)))
    }
}

/// An array inside the file's first object.
struct Inner {
    path: Vec<String>,
    /// Those of the objects in it.
    names: Vec<String>,
    is_empty: bool,
}

/// How likely an array is to be the table, by the names on its path.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Complaint,
    Aside,
    Unknown,
    Table,
}

impl Inner {
    fn field(&self) -> String {
        self.path.join(".")
    }

    fn standing(&self) -> Standing {
        let is_under = |words: &[&str]| self.path.iter().any(|name| words.contains(&name.to_lowercase().as_str()));
        if is_under(&COMPLAINTS) {
            Standing::Complaint
        } else if is_under(&ASIDES) {
            Standing::Aside
        } else if is_under(&TABLES) {
            Standing::Table
        } else {
            Standing::Unknown
        }
    }

    fn is_named_as_a_table(&self) -> bool {
        self.path.last().is_some_and(|name| TABLES.contains(&name.to_lowercase().as_str()))
    }
}

/// `asked` is the field that the user named. A flag for both sides may mean a sheet of the other, so it need not be there.
pub fn find(text: &Decoded, hints: &Hints, asked: Option<&str>) -> Result<Envelope> {
    let mut cursor = Cursor::new(text.stream()?);
    if cursor.peek()? == Some(b'[') {
        cursor.take(b"[")?;
    }
    if cursor.peek()? != Some(b'{') {
        return Ok(Envelope::None);
    }
    let mut arrays = Vec::new();
    let own = hints.held_by(&survey(&mut cursor, &mut Vec::new(), &mut arrays)?);
    if let Some(inner) = arrays.iter().find(|inner| Some(inner.field().as_str()) == asked) {
        return Ok(Envelope::Opened(inner.path.clone()));
    }
    let held = |inner: &Inner| hints.held_by(&inner.names);
    let most = arrays.iter().map(held).max().unwrap_or(0);
    let best: Vec<_> = arrays.iter().filter(|inner| held(inner) == most && !inner.names.is_empty()).collect();
    // Many objects are pages or records with items, and only the user knows which.
    if cursor.peek()?.is_some() {
        return Ok(best.first().filter(|_| most > 0).map_or(Envelope::None, |inner| Envelope::Nested(inner.field())));
    }
    if best.is_empty() || most == 0 && own > 0 {
        let empty_table = arrays.iter().find(|inner| inner.is_empty && inner.is_named_as_a_table());
        return Ok(empty_table.map_or(Envelope::None, |inner| Envelope::Unopened(inner.field())));
    }
    match best[..] {
        [first, ..] if own >= most.max(1) => Ok(Envelope::Unopened(first.field())),
        [only] => beside_empty_arrays(only, &arrays),
        _ => {
            let fields: Vec<_> = best.iter().map(|inner| inner.field()).collect();
            Err(Error::input("has records under several fields")
                .detail(words::names(&fields, 10))
                .help("pick one with --sheet FIELD"))
        }
    }
}

/// An empty array shows no names, so it may be the table though only `filled` has the key.
fn beside_empty_arrays(filled: &Inner, arrays: &[Inner]) -> Result<Envelope> {
    let standing = filled.standing();
    let is_likelier = |inner: &&Inner| inner.is_empty && inner.standing() > standing;
    if let Some(table) = arrays.iter().filter(is_likelier).find(|inner| inner.standing() == Standing::Table) {
        let [empty, other] = [table, filled].map(|inner| words::quoted(&inner.field()));
        return Err(Error::input(format!("has no records under {empty}"))
            .help(format!("if those under {other} are the table, pass --sheet {}", words::shell(&filled.field()))));
    }
    // A table mostly comes before what is sent along with it.
    let mut earlier = arrays.iter().take_while(|inner| inner.path != filled.path);
    let follows_its_like = earlier.any(|inner| inner.is_empty && inner.standing() == standing);
    let is_doubted = standing == Standing::Complaint
        || arrays.iter().any(|inner| is_likelier(&inner))
        || follows_its_like && !filled.is_named_as_a_table();
    Ok(if is_doubted { Envelope::Doubted(filled.path.clone()) } else { Envelope::Opened(filled.path.clone()) })
}

/// Takes an object, notes the arrays in it and returns its fields' names.
fn survey(cursor: &mut Cursor, path: &mut Vec<String>, arrays: &mut Vec<Inner>) -> Result<Vec<String>> {
    let mut names = Vec::new();
    cursor.each_member(|cursor, name| {
        names.push(name.clone());
        path.push(name);
        match cursor.peek()? {
            Some(b'{') if path.len() < DEPTH => drop(survey(cursor, path, arrays)?),
            Some(b'[') => arrays.push(survey_array(cursor, path.clone())?),
            _ => cursor.value(None)?,
        }
        path.pop();
        Ok(())
    })?;
    Ok(names)
}

fn survey_array(cursor: &mut Cursor, path: Vec<String>) -> Result<Inner> {
    let (mut names, mut items) = (BTreeSet::new(), 0);
    cursor.each_item(|cursor| {
        items += 1;
        if items > SURVEYED_RECORDS || cursor.peek()? != Some(b'{') {
            return cursor.value(None);
        }
        cursor.each_member(|cursor, name| {
            names.insert(name);
            cursor.value(None)
        })
    })?;
    Ok(Inner { path, names: Vec::from_iter(names), is_empty: items == 0 })
}

/// It gets a record, and the cursor just after it.
type Visit<'a> = &'a mut dyn FnMut(&[u8], &Cursor) -> Result<()>;

pub fn each_record(cursor: &mut Cursor, envelope: &Envelope, visit: Visit) -> Result<()> {
    let mut record = Vec::new();
    let mut take_record = |cursor: &mut Cursor| {
        if cursor.peek()?.is_some_and(|next| next != b'{') {
            let line = cursor.line;
            return Err(no_record(cursor).at_line(line));
        }
        let line = cursor.line;
        cursor.value(Some(&mut record))?;
        visit(&record, cursor).map_err(|error| error.at_line(line))
    };
    let mut take_object = |cursor: &mut Cursor| match envelope.path() {
        Some(path) => open(cursor, path, &mut take_record),
        None => take_record(cursor),
    };
    if cursor.peek()? == Some(b'[') {
        cursor.each_item(&mut take_object)?;
        return cursor.peek()?.map_or(Ok(()), |_| Err(invalid("text follows its array").at_line(cursor.line)));
    }
    while cursor.peek()?.is_some() {
        take_object(cursor)?;
    }
    Ok(())
}

/// Takes an object, and the records at the end of a path through it.
fn open(cursor: &mut Cursor, path: &[String], take_record: &mut dyn FnMut(&mut Cursor) -> Result<()>) -> Result<()> {
    let Some((field, below)) = path.split_first() else { return cursor.each_item(take_record) };
    let (line, mut found) = (cursor.line, 0);
    cursor.each_member(|cursor, name| {
        found += usize::from(name == *field);
        if name == *field { open(cursor, below, take_record) } else { cursor.value(None) }
    })?;
    if found != 1 {
        let cause = format!("an object has the field that holds the records {found} times, and not once");
        return Err(Error::input(cause).detail(words::quoted(field)).at_line(line));
    }
    Ok(())
}

/// Says what comes next in place of an object.
fn no_record(cursor: &mut Cursor) -> Error {
    if matches!(cursor.peek(), Ok(Some(b'['))) {
        return Error::input("has lists where records should be, so its columns have no names")
            .help("write each record as an object: in pandas, with orient='records' and not orient='values'");
    }
    let mut value = Vec::new();
    if cursor.value(Some(&mut value)).is_ok() && serde_json::from_slice::<serde::de::IgnoredAny>(&value).is_ok() {
        return Error::input("has a plain value where a record should be").help("write each record as an object");
    }
    invalid("a record must be an object")
}
