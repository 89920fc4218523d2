//! What the user asks, as plain data.

mod amounts;
mod choices;
mod database;
pub mod keys;
mod mark;
mod parts;
mod sides;
pub mod url;

use std::fmt;
use std::path::PathBuf;

pub use amounts::{Allowance, ByteSize, Count};
pub(crate) use choices::choice;
pub use choices::{Cleaning, Dialect, FailOn, How, InputFormat, Level, Relationship};
pub use database::{Address, Database};
pub use mark::Mark;
pub use parts::{Doubt, Intent, Placed, Policy, Question};
pub use sides::{Side, Sides};

use crate::error::{Error, Result};

/// One join to check. Each field has the meaning of the flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The name in reports; by default made from the two paths.
    pub name: Option<String>,
    /// The left table.
    pub left: Input,
    /// The right table.
    pub right: Input,
    /// The folder that relative paths start from; by default the working one.
    pub folder: PathBuf,
    /// The file and line where the check is declared, for annotations.
    pub declared_at: Option<(String, u64)>,
    /// The key: `id`, `a,b`, `left_name=right_name` or SQL expressions.
    pub on: Vec<String>,
    /// A SQL condition over the sides `l` and `r`.
    pub condition: Option<String>,
    /// The join type that the gate judges.
    pub how: How,
    /// Whether a null key matches a null key.
    pub nulls_equal: bool,
    /// Cleanings applied to text keys before they are compared.
    pub normalize: Vec<Cleaning>,
    /// The relationship that the sides should have.
    pub expect: Option<Relationship>,
    /// The highest fan-out that passes.
    pub max_fanout: Option<f64>,
    /// The most output rows that pass.
    pub max_rows: Option<u128>,
    /// The most base rows without a partner that pass.
    pub max_unmatched: Option<Allowance>,
    /// The verdicts that count as a failure.
    pub fail_on: FailOn,
    /// Rule ids with the level each is set to. A later entry wins.
    pub rules: Vec<(String, Level)>,
    /// An earlier JSON report whose fan-out is known.
    pub baseline: Option<PathBuf>,
    /// How many of the worst keys to list.
    pub top: usize,
    /// Columns to total before and after the join: `amount` or `right:amount`.
    pub sum: Vec<String>,
    /// The language of suggested fixes.
    pub dialect: Dialect,
    /// Whether to keep cell values and sums out of reports and errors.
    pub redact: bool,
    /// The most pairs of rows that a condition may be tried on.
    pub max_pairs: Option<u128>,
    /// The memory to use before spilling to disk.
    pub memory_limit: Option<ByteSize>,
    /// A Spark Connect URL, which stands for the [`Input::database`] of both sides.
    pub spark: Option<String>,
    pub(crate) placed: Option<Placed>,
}

/// One side of a [`Check`]: where its table is and how to read it. What is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Input {
    /// A file, a folder, a glob, a URL or `-` for standard input. In a database, a table's name or a query in brackets.
    pub path: PathBuf,
    /// The DataFrame that the file was written from, as reports and fixes are to call it.
    pub frame: Option<String>,
    /// The database that the table is in.
    pub database: Option<Database>,
    /// This side's key columns, when [`Check::on`] is empty.
    pub on: Vec<String>,
    /// A SQL filter that rows must pass first.
    pub filter: Option<String>,
    /// The file format.
    pub format: Option<InputFormat>,
    /// The field separator of delimited text.
    pub delimiter: Option<u8>,
    /// The character that encloses a field of delimited text.
    pub quote: Option<Mark>,
    /// The character that makes the next one plain text.
    pub escape: Option<Mark>,
    /// The label of a text encoding, such as `windows-1252`.
    pub encoding: Option<String>,
    /// Lines above the header.
    pub skip_rows: Option<usize>,
    /// Whether the first row is data. The columns are then `1`, `2`…
    pub no_header: bool,
    /// The sheet of a workbook, by name or by number from 1; or the field of a JSON object that holds the records.
    pub sheet: Option<String>,
    /// Text that stands for null.
    pub null_values: Vec<String>,
    /// Whether to drop rows that hold no value.
    pub skip_empty_rows: bool,
    /// Whether to drop rows with too many fields.
    pub skip_bad_rows: bool,
    /// A CSV or Parquet file to write the rows with a duplicate key to.
    pub duplicates: Option<PathBuf>,
}

impl Check {
    /// A left join of two tables, with no key yet and every other setting at its default.
    pub fn new(left: impl Into<PathBuf>, right: impl Into<PathBuf>) -> Self {
        Self {
            name: None,
            left: Input { path: left.into(), ..Input::default() },
            right: Input { path: right.into(), ..Input::default() },
            folder: PathBuf::new(),
            declared_at: None,
            on: Vec::new(),
            condition: None,
            how: How::Left,
            nulls_equal: false,
            normalize: Vec::new(),
            expect: None,
            max_fanout: None,
            max_rows: None,
            max_unmatched: None,
            fail_on: FailOn::Error,
            rules: Vec::new(),
            baseline: None,
            top: 5,
            sum: Vec::new(),
            dialect: Dialect::Sql,
            redact: false,
            max_pairs: None,
            memory_limit: None,
            spark: None,
            placed: None,
        }
    }

    /// Adds to the key, as `--on` does.
    #[must_use]
    pub fn on(mut self, key: impl Into<String>) -> Self {
        self.on.push(key.into());
        self
    }

    pub(crate) fn input(&self, side: Side) -> &Input {
        side.pick(&self.left, &self.right)
    }

    pub(crate) fn database(&self, side: Side) -> Option<Database> {
        self.input(side).database.clone().or_else(|| self.spark.clone().map(Database::new))
    }

    pub(crate) fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{} + {}", self.left.source(), self.right.source()))
    }

    /// Refuses settings that are wrong whatever the tables hold.
    pub(crate) fn validate(&self) -> Result<()> {
        if self.max_fanout.is_some_and(|limit| !(limit >= 1.0 && limit.is_finite())) {
            return Err(Error::usage("--max-fanout must be a number of at least 1").help("1.05 allows 5% more rows"));
        }
        if self.left.on.is_empty() != self.right.on.is_empty() {
            return Err(Error::usage("--left-on and --right-on go together").help("give both, or use --on"));
        }
        if !self.on.is_empty() && !self.left.on.is_empty() {
            return Err(Error::usage("--on cannot be mixed with --left-on and --right-on")
                .help("use --on left_name=right_name"));
        }
        if self.redact && (self.left.duplicates.is_some() || self.right.duplicates.is_some()) {
            return Err(
                Error::usage("--duplicates writes cell values, which --redact forbids").help("drop one of the two")
            );
        }
        if self.spark.is_some() && (self.left.database.is_some() || self.right.database.is_some()) {
            return Err(Error::usage("--spark cannot be mixed with --db").help("give --db sc://… in its place"));
        }
        let is_spark = |address| matches!(address, Ok(Address::Server { scheme, .. }) if scheme == "sc");
        if self.spark.as_ref().is_some_and(|url| !is_spark(Database::new(url).address())) {
            return Err(Error::usage("the --spark URL must start with sc://").help("write sc://host:15002"));
        }
        if self.left.is_stdin() && self.right.is_stdin() {
            return Err(
                Error::usage("only one side can be standard input").help("pass the other as a file, or as <(command)")
            );
        }
        Ok(())
    }
}

/// Its path, with the name of a variable in place of a URL's password and of its query.
impl fmt::Display for Input {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.text();
        out.write_str(&if self.is_url() { url::shown(&text) } else { url::concealed(&text) })
    }
}

impl Input {
    /// Its name in reports.
    pub(crate) fn source(&self) -> String {
        self.frame.clone().unwrap_or_else(|| self.to_string())
    }

    /// Its path as it was given, which is never shown.
    pub(crate) fn text(&self) -> String {
        self.path.display().to_string()
    }

    pub(crate) fn is_url(&self) -> bool {
        url::parts(&self.text()).is_some()
    }

    pub(crate) fn is_stdin(&self) -> bool {
        self.path.as_os_str() == "-"
    }
}
