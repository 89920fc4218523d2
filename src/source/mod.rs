//! A path becomes a stream of batches of polars columns, holding only the columns asked for.

mod archive;
mod arrow;
mod blob;
mod column;
mod fetched;
mod format;
mod json;
pub mod locate;
mod markup;
mod notes;
mod parquet;
mod part;
mod piece;
mod scan;
mod schema;
mod spool;
mod store;
mod table_format;
mod text;
mod typed;
mod workbook;

use std::path::Path;
use std::sync::Arc;

use polars::prelude::DataType;

pub use column::Column;
pub use fetched::{Fetcher, Filtered};
pub use notes::{Notes, OddRows, Reading};
pub use piece::Wanted;
pub use scan::Batch;
pub use schema::Schema;
pub use text::encoding;
pub use text::header::Hints;
pub use text::{Guess, NotData};
pub use workbook::{Unread, UnreadCells};

use self::part::Part;
use self::schema::Origin;
use self::spool::Spool;
use crate::check::{Input, InputFormat};
use crate::error::{Error, ErrorKind, Result};
use crate::system::progress::Progress;
use crate::system::workers;
use crate::{limits, words};

/// One side's files, which can be scanned any number of times.
pub struct Table {
    /// Its name in messages.
    pub source: String,
    pub source_as_given: String,
    pub schema: Schema,
    parts: Vec<(Part, Vec<Origin>)>,
    /// How files differ from the first one, each with the number of files that do.
    drift: Vec<(String, u64)>,
    null_values: Vec<String>,
    /// Its rows came from a database, and are stored as text.
    pub is_fetched: bool,
    pub filtered: Option<Filtered>,
    pub progress: Arc<Progress>,
}

impl Table {
    /// Relative paths start from `folder`. With `redact`, messages leave out the values of Hive folders.
    pub fn open(input: &Input, folder: &Path, redact: bool, hints: &Hints, progress: &Arc<Progress>) -> Result<Self> {
        let source = if input.is_stdin() { "standard input".to_owned() } else { input.source() };
        let files = locate::files(input, folder, redact).map_err(|error| error.in_file(&source))?;
        let spool = Spool::default();
        let threads = if input.is_url() { store::REQUESTS_AT_ONCE } else { workers::threads() };
        let opened = workers::map(threads, files.into_iter(), |file| {
            let name = file.name.clone();
            workers::guarded(|| Part::open(file, input, hints, &spool)).map_err(|error| error.in_file(&name))
        })?;
        let opened: Vec<_> = opened.into_iter().flatten().collect();
        if opened.is_empty() {
            return Err(Error::input("is empty: it has no header and no rows")
                .in_file(&source)
                .help("check the step that writes it"));
        }
        let drift = notes::drift(&opened);
        let (mut schema, mut parts) = (Schema::default(), Vec::<(Part, _)>::new());
        for (part, columns) in opened {
            // Records of JSON may each have other fields. A file of another format with no column in common is no part.
            if let Some((first, _)) = parts.first().filter(|_| part.format != InputFormat::Json)
                && !columns.iter().any(|column| schema.has(&column.name))
            {
                return Err(Error::input(format!(
                    "shares no column with {}, so they are not one table",
                    words::quoted(&first.file.name)
                ))
                .in_file(&part.file.name)
                .help("pick the table's files with a quoted glob, or pass --no-header if they have no header"));
            }
            let origins = schema.add(columns, &part.file.folders);
            parts.push((part, origins));
        }
        if schema.columns.len() > limits::COLUMNS {
            return Err(Error::too_many_columns().in_file(&source));
        }
        Ok(Self {
            source,
            source_as_given: input.source(),
            schema,
            parts,
            drift,
            null_values: input.null_values.clone(),
            is_fetched: false,
            filtered: None,
            progress: progress.clone(),
        })
    }

    /// The column that the user means by a name.
    pub fn find(&self, name: &str) -> Result<usize> {
        self.schema.find(name).map_err(|error| {
            let error = error.in_file(&self.source);
            let first = &self.parts[0].0;
            let lower = first.text().and_then(|text| text.likelier_header);
            let lower = lower.map(|line| format!("if the header is on line {line}, pass --skip-rows {}", line - 1));
            let elsewhere = first.advice.clone().filter(|_| !self.schema.has(name));
            let advice: Vec<_> = lower.into_iter().chain(elsewhere).collect();
            if advice.is_empty() { error } else { error.help(advice.join("; ")) }
        })
    }

    pub fn column(&self, place: usize) -> &Column {
        &self.schema.columns[place]
    }

    pub fn all_columns(&self) -> Vec<usize> {
        (0..self.schema.columns.len()).collect()
    }

    /// Whether it cannot hold the empty string, and has null in its place.
    pub fn empty_is_null(&self) -> bool {
        self.is_text() && self.parts.iter().all(|(part, _)| part.format != InputFormat::Json)
    }

    /// Whether all its cells are text.
    pub fn is_text(&self) -> bool {
        self.parts.iter().all(|(part, _)| part.is_text())
    }

    /// Whether each column is stored apart, so that reading more of them costs more.
    pub fn is_columnar(&self) -> bool {
        self.parts.iter().all(|(part, _)| part.format == InputFormat::Parquet)
    }

    /// Whether an engine would guess the column's type from its text: it is in a text file, or in folders' names.
    pub fn is_untyped(&self, place: usize) -> bool {
        let is_untyped = |(part, origins): &(Part, Vec<Origin>)| {
            part.is_text() || matches!(origins.get(place), Some(Origin::Folder(_)))
        };
        self.column(place).dtype == DataType::String && self.parts.iter().any(is_untyped)
    }

    pub fn part_name(&self, part: usize) -> &str {
        &self.parts[part].0.file.name
    }

    pub fn stored_bytes(&self) -> u64 {
        self.parts.iter().map(|(part, _)| part.stored_bytes()).sum()
    }

    /// After a failed scan: true if a file has turned out to be in another encoding or quoting, so that a new scan can succeed.
    pub fn reconsider(&self, error: &Error) -> Result<bool> {
        let texts: Vec<_> = self.parts.iter().filter_map(|(part, _)| part.text()).collect();
        let was_misread = texts.iter().filter(|file| file.was_misread()).count() > 0;
        if was_misread {
            // The files of one table have one writer. What fails here fails again in the scan, with its place.
            workers::map(workers::threads(), texts.iter(), |file| Ok(file.settle_quoting().is_ok()))?;
        }
        if error.kind() != ErrorKind::Encoding {
            return Ok(was_misread);
        }
        Ok(was_misread | workers::map(workers::threads(), texts.iter(), |file| file.text.reconsider())?.contains(&true))
    }
}
