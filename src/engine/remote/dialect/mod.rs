//! How databases' SQL differs. `{}` in a template stands for a value.

mod advice;
mod folds;
mod table;

use polars::prelude::DataType;
use sqlparser::dialect::Dialect as Grammar;

pub use self::folds::Folds;
pub use self::table::{DUCKDB, SPARK, SQLITE, of_scheme};
use super::connection::Described;
use crate::cell::Family;

pub struct Dialect {
    pub name: &'static str,
    /// The schemes of its URLs. The first is the name of its ADBC driver.
    pub schemes: &'static [&'static str],
    pub install: &'static str,
    pub grammar: &'static (dyn Grammar + Sync),
    /// What makes a session read-only. A refused query may end that, so they are run again after a `ROLLBACK`.
    pub opening: &'static [&'static str],

    quotes: (char, char),
    pub folds: Folds,
    escapes: Escapes,

    text: &'static str,
    /// Equal for two values only if nothing can tell them apart, and null only for null.
    exact: &'static str,
    pub hexadecimal: &'static str,
    /// A timestamp with its offset, as text.
    pub instant: &'static str,
    pub float: &'static str,
    pub count: &'static str,
    /// One of a group's values, with its collation.
    pub any: &'static str,
    /// A positive number for each row, none of them twice.
    pub row_id: &'static str,
    /// After `ORDER BY`.
    pub limit: &'static str,
    /// Before a common table that is read more than once.
    pub materialized: &'static str,

    /// `{l} = {r}`, or both null. Nothing for PostgreSQL, whose own spelling cannot use a hash.
    same: Option<&'static str>,
    pub equality: Equality,
    pub sums: Sums,

    /// For advice: ISO text as a time, a time less a day, and text in a date format as a time.
    from_iso: &'static str,
    day_before: &'static str,
    from_pattern: Option<Patterns>,
    nulls_last: &'static str,
}

/// Where a backslash escapes the next character.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Escapes {
    Nowhere,
    InText,
    InTextAndNames,
}

/// How to tell that grouping two columns together gives the keys that `=` would match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Equality {
    /// Each value has a type of its own, so only a join tells.
    ByValue,
    /// Nothing is known of its collations, so only integers are grouped together.
    Unknown,
    /// The name of a type says it all.
    ByType,
    /// So does this query's one cell, where it is the same for both. `{}` is a query of no rows with the column `jc_k`.
    ByTypeAnd(&'static str),
}

/// How floats and text are added up exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sums {
    /// By functions that the connection brings.
    Registered,
    /// As decimals of any length.
    Numeric,
    /// As whole digits, with a sum for each number of places. This function tests a regular expression.
    Digits(&'static str),
    NotAtAll,
}

#[derive(Clone, Copy)]
enum Patterns {
    Strptime,
    Spark,
    Postgres,
}

pub fn fill(template: &str, value: &str) -> String {
    template.replace("{}", value)
}

impl Dialect {
    pub fn quoted(&self, name: &str) -> String {
        let (open, close) = self.quotes;
        let inner = match self.escapes {
            Escapes::InTextAndNames => name.replace('\\', r"\\").replace(close, &format!("\\{close}")),
            _ => name.replace(close, &format!("{close}{close}")),
        };
        format!("{open}{inner}{close}")
    }

    /// What a name without quotes means.
    pub fn folded(&self, name: &str) -> String {
        match self.folds {
            Folds::Not => name.to_owned(),
            Folds::ToLower => name.to_ascii_lowercase(),
            Folds::ToUpper => name.to_ascii_uppercase(),
        }
    }

    pub fn literal(&self, text: &str) -> String {
        match self.escapes {
            Escapes::Nowhere => format!("'{}'", text.replace('\'', "''")),
            _ => format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'")),
        }
    }

    pub fn text(&self, value: &str) -> String {
        fill(self.text, value)
    }

    /// What tells apart the values that a column's own `=` takes for one. Nothing if there are none.
    pub fn exact(&self, value: &str, dtype: &DataType) -> Option<String> {
        // Only decimals of any length keep the places that each was written with.
        let has_one_scale = dtype.is_decimal() && matches!(self.sums, Sums::Digits(_));
        let is_strict =
            has_one_scale || dtype.is_integer() || matches!(Family::of(dtype), Family::Boolean | Family::Moment);
        (!is_strict || self.equality == Equality::ByValue).then(|| fill(self.exact, value))
    }

    /// `one = other`, or both null.
    pub fn same(&self, (one, other): (&str, &str), types: [&Described; 2]) -> String {
        if let Some(template) = self.same {
            return both(template, one, other);
        }
        match types.into_iter().find_map(stand_in) {
            Some(filler) => {
                format!(
                    "coalesce({one}, '{filler}') = coalesce({other}, '{filler}') AND ({one} IS NULL) = ({other} IS NULL)"
                )
            }
            None if types[0].type_name == types[1].type_name => format!("ARRAY[{one}] = ARRAY[{other}]"),
            None => both(table::NOT_DISTINCT, one, other),
        }
    }
}

/// A value may itself hold `{r}`.
fn both(template: &str, one: &str, other: &str) -> String {
    template.split("{l}").map(|part| part.replace("{r}", other)).collect::<Vec<_>>().join(one)
}

/// Any value of the type, to stand for its nulls.
fn stand_in(described: &Described) -> Option<&'static str> {
    match Family::of(&described.column.dtype) {
        Family::Number | Family::Boolean => Some("0"),
        Family::Moment => Some("2000-01-01"),
        _ if described.column.is_uuid => Some("00000000-0000-0000-0000-000000000000"),
        _ => described.is_text.then_some(""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_names_and_text_stays_text() {
        let spelled = |scheme: &str| (of_scheme(scheme).quoted("a\"`]\\"), of_scheme(scheme).literal("'\\"));
        assert_eq!(spelled("postgres"), (r#""a""`]\""#.to_owned(), r"'''\'".to_owned()));
        assert_eq!(spelled("mysql"), (r#"`a"``]\`"#.to_owned(), r"'\'\\'".to_owned()));
        assert_eq!(spelled("bigquery").0, r#"`a"\`]\\`"#);
        assert_eq!(spelled("sqlserver").0, r#"[a"`]]\]"#);
    }
}
