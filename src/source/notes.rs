//! What reading a table found out about its files.

use serde::Serialize;

use super::Table;
use super::part::{Column, Part};
use super::text::{NAMED_ROWS, Oddity};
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
}

/// Rows that share an oddity, with the first few as `line 7` or `a.csv line 7`.
#[derive(Clone, Debug, Default)]
pub struct OddRows {
    pub rows: u64,
    pub places: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub reading: Option<Reading>,
    pub stored_bytes: Option<u64>,
    pub short_rows: OddRows,
    pub long_rows: OddRows,
    pub empty_rows: OddRows,
    pub drift: Vec<(String, u64)>,
}

impl Table {
    /// Complete only after a whole scan.
    pub fn notes(&self) -> Result<Notes> {
        Ok(Notes {
            reading: Some(self.reading()),
            stored_bytes: Some(self.stored_bytes()),
            short_rows: self.odd_rows(Oddity::Short)?,
            long_rows: self.odd_rows(Oddity::Long)?,
            empty_rows: self.odd_rows(Oddity::Empty)?,
            drift: self.drift.clone(),
        })
    }

    /// Of many files, each field is that of the first file where it is not the default.
    fn reading(&self) -> Reading {
        let parts = || self.parts.iter().map(|(part, _)| part);
        let texts = || parts().filter_map(Part::text);
        let encodings = || {
            parts().filter_map(|part| {
                part.json_encoding.or(part.text().map(|file| (file.text.encoding(), file.text.is_guessed())))
            })
        };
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
        }
    }

    fn odd_rows(&self, oddity: Oddity) -> Result<OddRows> {
        let mut odd = OddRows::default();
        // A JSON record need not have every field.
        for (part, _) in self.parts.iter().filter(|(part, _)| part.format != InputFormat::Json) {
            let Some(file) = part.text() else { continue };
            let (rows, offsets) = file.odd_rows(oddity);
            odd.rows += rows;
            let offsets = &offsets[..offsets.len().min(NAMED_ROWS - odd.places.len())];
            if !offsets.is_empty() {
                let name = if self.parts.len() > 1 { format!("{} ", part.file.name) } else { String::new() };
                odd.places.extend(file.text.lines_at(offsets)?.iter().map(|line| format!("{name}line {line}")));
            }
        }
        Ok(odd)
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
