//! All that explaining duplicate keys asks of an engine.

use super::sample::Sample;
use super::snippet::sql::Sql;
use crate::census::Census;
use crate::check::{Check, Dialect, Input, Policy, Question, Side, Sides};
use crate::error::Result;
use crate::key::Shown;
use crate::source::Schema;

/// The pairs of rows that trying a condition may test.
const TRIAL_PAIRS_PER_ROW: u128 = 64;
const TRIAL_PAIRS: std::ops::RangeInclusive<u128> = 50_000_000..=5_000_000_000;

/// The data behind the duplicate keys of one side.
pub trait Evidence {
    /// The rows of all its duplicate keys, or of some, the most harmful key first.
    fn sample(&mut self) -> Result<Sample>;

    /// Whether the key is unique on every row with these columns. If not, the next sample holds rows that show it.
    fn is_unique_with(&mut self, columns: &[usize]) -> Result<bool>;

    /// For each of the sample's [`Sample::texts`], some rows of the other side that have the same key.
    fn partners(&mut self) -> Result<Vec<Vec<Shown>>>;

    /// The census of the changed check, or nothing if it cannot be taken at a fair cost.
    fn census_with(&mut self, trial: &Trial) -> Option<Census>;
}

/// A change to a check. Each text is the whole value of its flag, as the advice gives it.
#[derive(Clone, Debug)]
pub enum Trial {
    On(String),
    Filter {
        side: Side,
        whole: String,
        /// Only the new test, as files take it.
        added: String,
    },
    Condition(String),
    /// The side keeps one row of each key, and all its null keys that match nothing.
    OneRowPerKey(Side),
}

impl Trial {
    /// The question with this change, if flags can say it. `census` is that of the question as it is.
    pub fn applied_to(&self, question: &Question, census: &Census) -> Option<Question> {
        let rows = u128::from(census.partners().left.rows() + census.partners().right.rows());
        let fair_pairs = (rows * TRIAL_PAIRS_PER_ROW).clamp(*TRIAL_PAIRS.start(), *TRIAL_PAIRS.end());
        let max_pairs = Some(question.max_pairs.map_or(fair_pairs, |given| given.min(fair_pairs)));
        let mut question = Question { top: 0, sum: Vec::new(), max_pairs, ..question.clone() };
        match self {
            Self::On(key) => (question.on, question.own_keys) = (vec![key.clone()], Sides::default()),
            Self::Filter { side, whole, .. } => question.filters[*side] = Some(whole.clone()),
            Self::Condition(condition) => question.condition = Some(condition.clone()),
            Self::OneRowPerKey(_) => return None,
        }
        Some(question)
    }
}

/// Whom the advice is for: what they allow, where their tables are and the language that they write.
pub struct Audience<'a> {
    pub policy: Policy,
    pub inputs: Sides<&'a Input>,
    pub dialect: Dialect,
    pub clause: Option<&'a dyn Clause>,
}

/// A join as it stands in a SQL file. Each method gives it with one change, if that can be written there.
pub trait Clause {
    /// The tests are over `l` and `r`, and a bare name is one of `side`.
    fn with_tests(&self, tests: &[String], side: Side) -> Option<String>;
    fn with_input(&self, side: Side, query: &str) -> Option<String>;
    /// Whether a test can be added to `ON`, and takes away the side's rows that fail it.
    fn drops_filtered_rows(&self, side: Side) -> bool;
}

impl<'a> Audience<'a> {
    pub fn of(check: &'a Check) -> Self {
        let inputs = Sides::from_fn(|side| check.input(side));
        Self { policy: check.policy(), inputs, dialect: check.dialect, clause: None }
    }
}

/// How a database spells what advice needs.
pub trait DatabaseSql {
    /// `is_plain` says that the name is in lower case and no keyword.
    fn name(&self, name: &str, is_plain: bool) -> String;
    fn literal(&self, text: &str) -> String;
    /// Equal, or both null.
    fn same(&self, one: &str, other: &str) -> String;
    fn time_of_iso(&self, text: &str) -> String;
    /// Nothing if it cannot parse dates. The pattern comes in two spellings.
    fn time_of_pattern(&self, text: &str, strptime: &str, spark: &str) -> Option<String>;
    fn day_before(&self, time: &str) -> String;
    /// What follows `DESC` to put nulls last.
    fn nulls_last(&self) -> &'static str;
}

/// The database that a side is in.
pub struct Home {
    pub sql: &'static dyn DatabaseSql,
    /// Its table or its query in brackets, as a snippet should have it.
    pub table: Option<String>,
}

/// A table's name with no more quotes than it needs.
pub fn table_name(sql: &'static dyn DatabaseSql, parts: &[String]) -> String {
    parts.iter().map(|part| Sql::Database(sql).name(part)).collect::<Vec<_>>().join(".")
}

/// A join by its names, types and counts.
pub struct Join<'a> {
    pub question: &'a Question,
    pub audience: &'a Audience<'a>,
    pub census: &'a Census,
    pub schemas: Sides<&'a Schema>,
    pub keys: Sides<Vec<KeyName>>,
    pub homes: Sides<Option<Home>>,
    /// The join itself is counted by a database, so its condition is that database's SQL.
    pub is_in_database: bool,
    /// The side whose keys repeat.
    pub side: Side,
}

/// One part of one side's key.
pub struct KeyName {
    /// The column's real name, or the expression as written.
    pub label: String,
    pub is_computed: bool,
    pub columns: Vec<usize>,
}

impl Join<'_> {
    /// The SQL of the database that the repeating side is in, or else `for_files`.
    pub(super) fn sql_or(&self, for_files: Sql) -> Sql {
        self.homes[self.side].as_ref().map_or(for_files, |home| Sql::Database(home.sql))
    }

    /// Whether the column is, as it stands, a part of the key.
    pub fn is_key(&self, side: Side, column: usize) -> bool {
        self.keys[side].iter().any(|part| !part.is_computed && part.columns == [column])
    }

    /// The name of a column of the side that repeats.
    pub fn name(&self, column: usize) -> &String {
        &self.schemas[self.side].columns[column].name
    }

    /// The repeating side's rows whose key is null and so equals no other.
    pub fn loose_rows(&self) -> u64 {
        let figures = self.census.sides[self.side].figures.filter(|_| !self.question.nulls_equal);
        figures.map_or(0, |figures| figures.null_key_rows)
    }
}
