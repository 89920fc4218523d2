//! Why a check could not be made.

use std::fmt;

use crate::check::url;
use crate::limits;
use crate::words::{self, number};

/// The result of anything that can keep a check from being made.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The check asks for something that makes no sense for these tables.
    Usage,
    /// A table is missing, malformed or ambiguous.
    Input,
    /// A table is not valid in its text encoding.
    Encoding,
    /// The work is past a stated limit.
    Limit,
    /// An output or a temporary file cannot be written.
    Output,
    /// Spark cannot be reached, or it refused a query.
    Spark,
    /// Another database cannot be reached, or it refused a query.
    Database,
}

/// A check that could not be made: the place, the cause and what to do.
#[derive(Clone, Debug)]
pub struct Error(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    kind: ErrorKind,
    file: Option<String>,
    line: Option<u64>,
    cause: String,
    /// The only part that may quote cells, so that redacting is dropping it.
    detail: Option<String>,
    /// One line each.
    help: Vec<String>,
    /// DuckDB queries that read a table which cannot be read as files: of the side at hand, and of each side.
    query: Option<String>,
    queries: [Option<String>; 2],
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self(Box::new(Parts {
            kind,
            file: None,
            line: None,
            cause,
            detail: None,
            help: Vec::new(),
            query: None,
            queries: [None, None],
        }))
    }

    pub(crate) fn usage(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, cause)
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(crate) fn limit(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    /// A reader gave up on a file of the named format.
    pub(crate) fn corrupt(format: &str, reason: impl fmt::Display) -> Self {
        Self::input(format!("cannot be read as {format}"))
            .detail(reason)
            .help("the file may be cut short or damaged: copy or export it again")
    }

    /// A file is sound, but uses a part of its format that no reader here knows.
    pub(crate) fn unsupported(format: &str, feature: impl fmt::Display) -> Self {
        Self::input(format!("uses a feature of {format} that is not supported"))
            .detail(feature)
            .help("export it again with the writer's default settings")
    }

    pub(crate) fn password() -> Self {
        Self::input("is protected by a password").help("open it with the password, and save a copy without one")
    }

    pub(crate) fn record_too_long() -> Self {
        Self::limit(format!("a record is longer than the limit of {} MiB", limits::RECORD_BYTES >> 20))
            .help("look for a quote or bracket that opens there and never closes")
    }

    pub(crate) fn text_too_long() -> Self {
        Self::limit(format!(
            "a function gives more text than the limit of {} MiB for a cell",
            limits::RECORD_BYTES >> 20
        ))
    }

    pub(crate) fn changed() -> Self {
        Self::input("changed while it was being read").help("run the check again once it is written")
    }

    pub(crate) fn too_many_columns() -> Self {
        Self::limit(format!("has more columns than the limit of {}", number(limits::COLUMNS as u64)))
            .help("export only the columns that the join needs")
    }

    pub(crate) fn unpacks_too_large(limit: u64) -> Self {
        Self::limit(format!("unpacks to more than the limit of {} GiB", limit >> 30))
            .help("unpack it, or export it as CSV or Parquet, which have no size limit")
    }

    /// Names the file, unless a more exact one is named already.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Says where the cause lies, as in `in "a + 1"`.
    pub(crate) fn within(mut self, place: &str) -> Self {
        self.0.cause = format!("{place}, {}", self.0.cause);
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn detail(mut self, detail: impl fmt::Display) -> Self {
        self.0.detail = Some(detail.to_string());
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = vec![help.into()];
        self
    }

    /// Adds a line to the help.
    pub(crate) fn help_too(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// Says that DuckDB reads the table with this query.
    pub(crate) fn readable_as(mut self, query: String) -> Self {
        let help = format!("DuckDB can read it: give {query} in its place, and duckdb: as that side's database");
        self.0.query = Some(query);
        self.help(help)
    }

    /// The first of the errors that opening the two sides gave, with the queries of both.
    pub(crate) fn of_sides(errors: [Option<Self>; 2]) -> Option<Self> {
        let queries = errors.each_ref().map(|error| error.as_ref()?.0.query.clone());
        let mut first = errors.into_iter().flatten().next()?;
        if first.0.query.is_some() {
            first.0.queries = queries;
        }
        Some(first)
    }

    pub(crate) fn redacted(mut self) -> Self {
        self.0.detail = None;
        self
    }

    pub(crate) fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// For the left and the right side, the DuckDB query that reads it, if it was refused as a Delta or an Iceberg table.
    pub fn queries_instead(&self) -> [Option<&str>; 2] {
        self.0.queries.each_ref().map(Option::as_deref)
    }

    /// What to do about it, where there is advice. Each line after the first starts with `help: `.
    pub fn advice(&self) -> Option<String> {
        (!self.0.help.is_empty())
            .then(|| self.0.help.iter().map(|line| visible(line)).collect::<Vec<_>>().join("\nhelp: "))
    }
}

/// Drivers repeat the URLs that they were given.
fn visible(text: &str) -> String {
    words::visible(&url::concealed(text))
}

/// One line, safe to print: control characters are shown as escapes.
impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Parts { file, line, cause, detail, .. } = &*self.0;
        match (file, line) {
            (Some(file), Some(line)) => write!(out, "{}, line {line}: ", visible(file))?,
            (Some(file), None) => write!(out, "{}: ", visible(file))?,
            _ => {}
        }
        out.write_str(&visible(cause))?;
        detail.iter().try_for_each(|detail| write!(out, ": {}", visible(detail)))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self::input(format!("cannot be read: {error}")))
    }
}

impl From<polars::error::PolarsError> for Error {
    fn from(error: polars::error::PolarsError) -> Self {
        let text = error.to_string();
        Self::input("polars refused the data").detail(text.lines().next().unwrap_or_default())
    }
}
