//! The flags of one check, and how they become a [`Check`].

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use joincheck::{
    Allowance, ByteSize, Check, Cleaning, Count, Database, Dialect, FailOn, How, Input, InputFormat, Level, Mark,
    Relationship,
};

const JOIN: &str = "Join";
const GATE: &str = "Gate";
const EXPLAIN: &str = "Explain";
const INPUT: &str = "Input (detected by default; left: or right: before a value picks one side)";
const SCALE: &str = "Scale";

#[derive(Args, Clone)]
pub struct Settings {
    /// Key columns or SQL expressions: id, a,b or left_name=right_name; repeatable
    #[arg(long, value_name = "KEY", help_heading = JOIN)]
    on: Vec<String>,
    /// The left side's key, with --right-on
    #[arg(long, value_name = "KEY", help_heading = JOIN)]
    left_on: Vec<String>,
    /// The right side's key, with --left-on
    #[arg(long, value_name = "KEY", help_heading = JOIN)]
    right_on: Vec<String>,
    /// inner, left (default), right, full, semi, anti or cross
    #[arg(long, value_name = "TYPE", help_heading = JOIN)]
    how: Option<How>,
    /// A join condition over the sides l and r, alone or on top of --on
    #[arg(long, value_name = "SQL", allow_hyphen_values = true, help_heading = JOIN)]
    condition: Option<String>,
    /// Keep only these left rows
    #[arg(long, value_name = "SQL", allow_hyphen_values = true, help_heading = JOIN)]
    left_where: Option<String>,
    /// Keep only these right rows
    #[arg(long, value_name = "SQL", allow_hyphen_values = true, help_heading = JOIN)]
    right_where: Option<String>,
    /// Null keys match each other, as in pandas
    #[arg(long, help_heading = JOIN)]
    nulls_equal: bool,
    /// Clean text keys first: trim, case, number, unicode, date
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = JOIN)]
    normalize: Vec<Cleaning>,

    /// The relationship that should hold: 1:1, 1:m, m:1 or m:m
    #[arg(long, visible_alias = "validate", value_name = "KIND", help_heading = GATE)]
    expect: Option<Relationship>,
    /// Allow up to this many output rows for each base row
    #[arg(long, value_name = "X", value_parser = fanout, help_heading = GATE)]
    max_fanout: Option<f64>,
    /// Fail above this many output rows
    #[arg(long, value_name = "N", value_parser = count, help_heading = GATE)]
    max_rows: Option<u128>,
    /// Fail above this many base rows without a partner
    #[arg(long, value_name = "N|P%", help_heading = GATE)]
    max_unmatched: Option<Allowance>,
    /// Exit 1 on: error (default), warning or never
    #[arg(long, value_name = "LEVEL", help_heading = GATE)]
    fail_on: Option<FailOn>,
    /// Set a rule to off, info, warning or error; repeatable
    #[arg(long, value_name = "ID=LEVEL", value_parser = rule, help_heading = GATE)]
    rule: Vec<(String, Level)>,
    /// An earlier JSON report: fan-out that is no worse only warns
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = GATE)]
    baseline: Option<PathBuf>,

    /// Total a left column, or right:COLUMN, before and after the join; repeatable
    #[arg(long, value_name = "COLUMN", help_heading = EXPLAIN)]
    sum: Vec<String>,
    /// Write the rows with a duplicate key to a .csv or .parquet file
    #[arg(long, value_name = "SIDE:FILE", value_parser = export, value_hint = ValueHint::FilePath, help_heading = EXPLAIN)]
    duplicates: Vec<Sided<PathBuf>>,
    /// The language of fixes: sql (default), spark, polars or pandas
    #[arg(long, value_name = "NAME", help_heading = EXPLAIN)]
    dialect: Option<Dialect>,
    /// List this many of the worst keys (default 5)
    #[arg(long, value_name = "N", help_heading = EXPLAIN)]
    top: Option<usize>,
    /// Keep cell values and sums out of all reports and errors
    #[arg(long, help_heading = EXPLAIN)]
    redact: bool,
    /// The check's name in reports and baselines
    #[arg(long, help_heading = EXPLAIN)]
    name: Option<String>,

    /// The database that the sides are tables of: a SQLite or DuckDB file, postgres://…, sc://…; by default JOINCHECK_DB
    #[arg(long, value_name = "URL", value_parser = sided::<String>, help_heading = INPUT)]
    pub db: Vec<Sided<String>>,
    /// The same for a Spark Connect server: sc://host:15002
    #[arg(long, value_name = "URL", help_heading = INPUT)]
    spark: Option<String>,
    /// Text that stands for null, such as NA,NULL
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = sided::<String>, help_heading = INPUT)]
    null_values: Vec<Sided<String>>,
    /// csv, parquet, json, arrow or workbook
    #[arg(long, value_name = "NAME", value_parser = sided::<InputFormat>, help_heading = INPUT)]
    input_format: Vec<Sided<InputFormat>>,
    /// The field separator: one character, or tab
    #[arg(long, value_name = "CHAR", value_parser = sided::<Delimiter>, help_heading = INPUT)]
    delimiter: Vec<Sided<Delimiter>>,
    /// The character around a quoted field, or none
    #[arg(long, value_name = "CHAR", value_parser = sided::<Mark>, help_heading = INPUT)]
    quote: Vec<Sided<Mark>>,
    /// The character that escapes the next one, such as \, or none
    #[arg(long, value_name = "CHAR", value_parser = sided::<Mark>, help_heading = INPUT)]
    escape: Vec<Sided<Mark>>,
    /// The text encoding, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = sided::<String>, help_heading = INPUT)]
    encoding: Vec<Sided<String>>,
    /// The lines above the header
    #[arg(long, value_name = "N", value_parser = sided::<usize>, help_heading = INPUT)]
    skip_rows: Vec<Sided<usize>>,
    /// A workbook's sheet by name or number, or the JSON field that holds the records
    #[arg(long, value_name = "NAME", value_parser = sided::<String>, help_heading = INPUT)]
    sheet: Vec<Sided<String>>,
    /// The first row is data; the columns are 1, 2…
    #[arg(long, value_name = "SIDE", num_args = 0..=1, require_equals = true, default_missing_value = "both", help_heading = INPUT)]
    no_header: Vec<Scope>,
    /// Leave out rows that hold no value
    #[arg(long, value_name = "SIDE", num_args = 0..=1, require_equals = true, default_missing_value = "both", help_heading = INPUT)]
    skip_empty_rows: Vec<Scope>,
    /// Leave out rows with too many fields
    #[arg(long, value_name = "SIDE", num_args = 0..=1, require_equals = true, default_missing_value = "both", help_heading = INPUT)]
    skip_bad_rows: Vec<Scope>,

    /// Spill to disk past this size, such as 500MB (default most of the memory)
    #[arg(long, value_name = "SIZE", help_heading = SCALE)]
    memory_limit: Option<ByteSize>,
    /// Refuse a condition that needs more pairs tested (default about a minute's)
    #[arg(long, value_name = "N", value_parser = count, help_heading = SCALE)]
    max_pairs: Option<u128>,
}

/// The sides that a value is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Both,
    Left,
    Right,
}

type Sided<T> = (Scope, T);

impl FromStr for Scope {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.trim_end_matches(':') {
            "both" => Self::Both,
            "left" => Self::Left,
            "right" => Self::Right,
            _ => bail!("choose from left, right, both"),
        })
    }
}

/// `left:` or `right:`, if the text starts with one, and the rest.
pub fn split_side(text: &str) -> (&str, &str) {
    text.split_at(["left:", "right:"].iter().find(|prefix| text.starts_with(**prefix)).map_or(0, |prefix| prefix.len()))
}

fn sided<T: FromStr<Err: Into<anyhow::Error>>>(text: &str) -> Result<Sided<T>> {
    let (prefix, value) = split_side(text);
    Ok((prefix.parse().unwrap_or(Scope::Both), value.parse().map_err(Into::into)?))
}

fn export(text: &str) -> Result<Sided<PathBuf>> {
    Some(sided(text)?).filter(|(scope, _)| *scope != Scope::Both).context("name the side, as in right:duplicates.csv")
}

#[derive(Clone)]
struct Delimiter(u8);

impl FromStr for Delimiter {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self(match text.as_bytes() {
            b"tab" | b"\\t" => b'\t',
            b"space" => b' ',
            br"\x01" | br"\001" | br"\u0001" | b"^A" => 1,
            [byte] if !b"\"\n\r".contains(byte) => *byte,
            _ => bail!("give tab, or one ASCII character other than a quote or a line break"),
        }))
    }
}

fn count(text: &str) -> Result<u128> {
    Ok(text.parse::<Count>()?.into())
}

fn fanout(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|limit: &f64| *limit >= 1.0 && limit.is_finite())
        .context("give a number of at least 1; 1.05 allows 5% more rows")
}

fn rule(text: &str) -> Result<(String, Level)> {
    let (id, level) = text.split_once('=').context("write ID=LEVEL, as in fan-out=warning")?;
    if let Err(unknown) = joincheck::explain(id) {
        bail!("{unknown}; {}", unknown.advice().unwrap_or_default());
    }
    Ok((id.to_owned(), level.parse()?))
}

/// The last value for this side alone, or else the last for both.
fn value_for<T: Clone>(values: &[Sided<T>], side: Scope) -> Option<T> {
    [side, Scope::Both]
        .iter()
        .find_map(|wanted| values.iter().rfind(|(scope, _)| scope == wanted))
        .map(|(_, value)| value.clone())
}

impl Settings {
    pub fn into_check(self, left: PathBuf, right: PathBuf) -> Check {
        let mut check = Check::new(left, right);
        self.fill(&mut check.left, Scope::Left);
        self.fill(&mut check.right, Scope::Right);
        (check.left.on, check.right.on) = (self.left_on, self.right_on);
        (check.left.filter, check.right.filter) = (self.left_where, self.right_where);
        check.name = self.name;
        check.on = self.on;
        check.condition = self.condition;
        check.how = self.how.unwrap_or(check.how);
        check.nulls_equal = self.nulls_equal;
        check.normalize = self.normalize;
        check.expect = self.expect;
        check.max_fanout = self.max_fanout;
        check.max_rows = self.max_rows;
        check.max_unmatched = self.max_unmatched;
        check.fail_on = self.fail_on.unwrap_or(check.fail_on);
        check.rules = self.rule;
        check.baseline = self.baseline;
        check.sum = self.sum;
        check.dialect = self.dialect.unwrap_or(check.dialect);
        check.top = self.top.unwrap_or(check.top);
        check.redact = self.redact;
        check.memory_limit = self.memory_limit;
        check.max_pairs = self.max_pairs;
        check.spark = self.spark;
        check
    }

    fn fill(&self, input: &mut Input, side: Scope) {
        let covers = |scope: &Scope| [side, Scope::Both].contains(scope);
        let null_lists = self.null_values.iter().filter(|(scope, _)| covers(scope));
        input.null_values = null_lists.flat_map(|(_, list)| list.split(',')).map(str::to_owned).collect();
        input.database = value_for(&self.db, side).filter(|url| !url.is_empty()).map(Database::new);
        input.format = value_for(&self.input_format, side);
        input.delimiter = value_for(&self.delimiter, side).map(|delimiter| delimiter.0);
        input.quote = value_for(&self.quote, side);
        input.escape = value_for(&self.escape, side);
        input.encoding = value_for(&self.encoding, side);
        input.skip_rows = value_for(&self.skip_rows, side);
        input.sheet = value_for(&self.sheet, side);
        input.duplicates = value_for(&self.duplicates, side);
        input.no_header = self.no_header.iter().any(covers);
        input.skip_empty_rows = self.skip_empty_rows.iter().any(covers);
        input.skip_bad_rows = self.skip_bad_rows.iter().any(covers);
    }
}
