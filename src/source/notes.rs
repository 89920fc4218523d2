//! What reading a table found out about its files.

use std::collections::BTreeMap;

use serde::Serialize;

use super::column::Column;
use super::part::Part;
use super::text::{Guess, NAMED_ROWS, NotData, Oddity, Quoting, TextFile};
use super::{Origin, Table, UnreadCells};
use crate::check::InputFormat;
use crate::error::Result;
use crate::words;

/// How a table was read. What is the plain default is left out.
#[derive(Clone, Debug, Serialize)]
pub struct Reading {
    pub format: InputFormat,
    pub files: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compression: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<&'static str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub encoding_guessed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<char>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub space_after_delimiter: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub trailing_delimiter: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped_lines: Option<u64>,
    /// A character, or `none`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quote: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub escape: Option<char>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub row_names: bool,
    /// The field of a JSON object that holds the records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
}

/// Rows that share an oddity, with the first few as `line 7` or `a.csv line 7`.
#[derive(Clone, Debug, Default)]
pub struct OddRows {
    pub rows: u64,
    pub places: Vec<String>,
}

/// Whether the check counts a row, which is given by its file's place and its cells.
pub type IsCounted<'a> = &'a dyn Fn(usize, &[String]) -> Result<bool>;

#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub reading: Option<Reading>,
    pub stored_bytes: Option<u64>,
    pub short_rows: OddRows,
    pub long_rows: OddRows,
    pub empty_rows: OddRows,
    pub non_data_rows: BTreeMap<NotData, OddRows>,
    /// The line of a header that lies under a preamble.
    pub later_header: Option<u64>,
    /// Each with the first file that needed it.
    pub guesses: Vec<(Guess, String)>,
    /// Other sheets, or a field of JSON, that may hold the table.
    pub elsewhere: Option<String>,
    pub drift: Vec<(String, u64)>,
    /// Each with the name of its column.
    pub unread_cells: Vec<(String, UnreadCells)>,
}

impl Table {
    /// Complete only after a whole scan. `used` are the columns that the check rests on.
    pub fn notes(&self, used: &[usize], is_counted: IsCounted) -> Result<Notes> {
        Ok(Notes {
            reading: Some(self.reading()),
            stored_bytes: Some(self.stored_bytes()),
            short_rows: self.odd_rows(Oddity::Short)?,
            long_rows: self.odd_rows(Oddity::Long)?,
            empty_rows: self.odd_rows(Oddity::Empty)?,
            non_data_rows: self.non_data_rows(is_counted)?,
            later_header: self.parts.iter().find_map(|(part, _)| part.text()?.likelier_header),
            guesses: self.guesses(),
            elsewhere: self.parts.iter().find_map(|(part, _)| part.decoded().and(part.advice.clone())),
            drift: self.drift.clone(),
            unread_cells: self.unread_cells(used),
        })
    }

    fn unread_cells(&self, used: &[usize]) -> Vec<(String, UnreadCells)> {
        let mut found = std::collections::BTreeMap::<_, OddRows>::new();
        for (part, origins) in &self.parts {
            let file = if self.parts.len() > 1 { format!("{} ", part.file.name) } else { String::new() };
            for UnreadCells { column, cause, cells } in &part.unread_cells {
                let is_it = |place: &&usize| origins.get(**place) == Some(&Origin::Own(*column));
                let Some(&place) = used.iter().find(is_it) else { continue };
                let all = found.entry((place, *cause)).or_default();
                all.rows += cells.rows;
                all.places.extend(cells.places.iter().map(|cell| format!("{file}{cell}")));
                all.places.truncate(NAMED_ROWS);
            }
        }
        let named = |((column, cause), cells)| (self.column(column).name.clone(), UnreadCells { column, cause, cells });
        found.into_iter().map(named).collect()
    }

    /// Of many files, each field is that of the first file where it is not the default.
    fn reading(&self) -> Reading {
        let parts = || self.parts.iter().map(|(part, _)| part);
        let texts = || parts().filter_map(Part::text);
        let encodings = || parts().filter_map(Part::decoded).map(|text| (text.encoding(), text.is_guessed()));
        Reading {
            format: self.parts[0].0.format,
            files: self.parts.len() as u64,
            compression: parts().find_map(|part| part.wrapper),
            sheet: parts().find_map(|part| part.sheet.clone()),
            encoding: encodings().map(|(encoding, _)| encoding.name()).find(|&name| name != "UTF-8"),
            encoding_guessed: encodings().any(|(_, guessed)| guessed),
            delimiter: texts().map(|file| char::from(file.separator())).find(|&separator| separator != ','),
            space_after_delimiter: texts().any(|file| file.is_padded()),
            trailing_delimiter: parts()
                .any(|part| part.sheet.is_none() && part.text().is_some_and(|file| file.has_trailing_separator())),
            skipped_lines: texts().map(|file| file.skipped_lines).find(|&lines| lines > 0),
            quote: texts()
                .map(|file| file.quoting().quote)
                .find(|&quote| quote != Quoting::STANDARD.quote)
                .map(|quote| quote.map_or("none".to_owned(), |byte| char::from(byte).to_string())),
            escape: texts().find_map(|file| file.quoting().escape).map(char::from),
            row_names: texts().any(TextFile::has_row_names),
            field: parts().find_map(|part| part.json()?.envelope.field()),
        }
    }

    fn odd_rows(&self, oddity: Oddity) -> Result<OddRows> {
        let mut odd = OddRows::default();
        for (part, _) in &self.parts {
            if let Some(remarks) = part.text().and_then(TextFile::remarks) {
                let (rows, offsets) = remarks.odd_rows(oddity);
                self.add_rows(&mut odd, part, rows, offsets)?;
            }
        }
        Ok(odd)
    }

    fn non_data_rows(&self, is_counted: IsCounted) -> Result<BTreeMap<NotData, OddRows>> {
        let mut found = BTreeMap::new();
        for (place, (part, _)) in self.parts.iter().enumerate() {
            let Some(remarks) = part.text().and_then(TextFile::remarks) else { continue };
            let mut offsets = BTreeMap::<NotData, Vec<u64>>::new();
            for (&offset, (kind, cells)) in &remarks.non_data {
                // No filter mends columns that are named by the wrong row.
                if *kind == NotData::LaterHeader || is_counted(place, cells)? {
                    offsets.entry(*kind).or_default().push(offset);
                }
            }
            for (kind, offsets) in offsets {
                let rows = offsets.len() as u64 + remarks.more_non_data.get(&kind).unwrap_or(&0);
                self.add_rows(found.entry(kind).or_default(), part, rows, &offsets)?;
            }
        }
        Ok(found)
    }

    fn add_rows(&self, odd: &mut OddRows, part: &Part, rows: u64, offsets: &[u64]) -> Result<()> {
        odd.rows += rows;
        let offsets = &offsets[..offsets.len().min(NAMED_ROWS - odd.places.len())];
        if let Some(file) = part.text().filter(|_| !offsets.is_empty()) {
            let name = if self.parts.len() > 1 { format!("{} ", part.file.name) } else { String::new() };
            odd.places.extend(file.text.lines_at(offsets)?.iter().map(|line| format!("{name}line {line}")));
        }
        Ok(())
    }

    fn guesses(&self) -> Vec<(Guess, String)> {
        let mut found: Vec<(Guess, String)> = Vec::new();
        for (part, _) in &self.parts {
            let of_json = part.json().and_then(|file| file.envelope.guess());
            for guess in part.text().into_iter().flat_map(TextFile::guesses).chain(of_json) {
                if found.iter().all(|(known, _)| *known != guess) {
                    found.push((guess, part.file.name.clone()));
                }
            }
        }
        found
    }
}

/// Each way that files differ from the first, said of the first file that does, with the number of such files.
pub(super) fn drift(parts: &[(Part, Vec<Column>)]) -> Vec<(String, u64)> {
    let with_folders = |(part, own): &(Part, Vec<Column>)| -> Vec<Column> {
        own.iter().cloned().chain(part.file.folders.iter().map(|(name, _)| Column::text(name.clone()))).collect()
    };
    let first = with_folders(&parts[0]);
    let mut found: Vec<(String, &str, u64)> = Vec::new();
    for part in &parts[1..] {
        let Some(difference) = difference(&first, &with_folders(part), part.0.format) else { continue };
        match found.iter().position(|(known, ..)| *known == difference) {
            Some(known) => found[known].2 += 1,
            None => found.push((difference, &part.0.file.name, 1)),
        }
    }
    let first_name = &parts[0].0.file.name;
    found
        .into_iter()
        .map(|(difference, name, files)| (format!("unlike {first_name}, {name} {difference}"), files))
        .collect()
}

fn difference(first: &[Column], other: &[Column], format: InputFormat) -> Option<String> {
    let alike = |(one, other): (&Column, &Column)| one.name == other.name && one.dtype == other.dtype;
    if first.len() == other.len() && first.iter().zip(other).all(alike) {
        return None;
    }
    let types = |columns: &'_ [Column]| {
        columns.iter().map(|column| (column.name.clone(), column.dtype.clone())).collect::<hashbrown::HashMap<_, _>>()
    };
    let (first_types, other_types) = (types(first), types(other));
    let mut differences = Vec::new();
    for (verb, columns, elsewhere) in [("lacks", first, &other_types), ("adds", other, &first_types)] {
        let names: Vec<_> =
            columns.iter().map(|column| &column.name).filter(|name| !elsewhere.contains_key(*name)).collect();
        differences.extend((!names.is_empty()).then(|| format!("{verb} {}", words::names(names, 3))));
    }
    differences.extend(other.iter().filter_map(|column| {
        let before = first_types.get(&column.name).filter(|before| **before != column.dtype)?;
        Some(format!("has {} as {} and not {before}", words::quoted(&column.name), column.dtype))
    }));
    match differences.is_empty() {
        true if format == InputFormat::Json => None,
        true => Some("has its columns in another order".to_owned()),
        false => Some(words::list(differences, 4)),
    }
}
