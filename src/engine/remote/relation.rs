//! One side as something to select from: a table, a query in brackets, or files on Spark.

use std::cell::RefCell;
use std::collections::HashMap;

use super::connection::Described;
use super::dialect::Dialect;
use super::fragment::{Fragment, refuse_own_table};
use super::session::Session;
use super::spark_files;
use super::sql::{Select, WEIGHT};
use crate::check::url;
use crate::check::{Input, Side, Sides};
use crate::error::{Error, Result};
use crate::source::Schema;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A table or a query that a check names.
    Named,
    /// Files on Spark.
    Files,
    /// The inputs of a join in a SQL file.
    Composed,
}

pub struct Relation {
    /// As the user gave it.
    pub source: String,
    /// What follows `FROM`, without an alias.
    pub from: String,
    /// The same for a snippet. Files have none.
    pub written: Option<String>,
    pub schema: Schema,
    pub described: Vec<Described>,
    pub origin: Origin,
    /// Each of its rows stands for as many as its column [`WEIGHT`](super::WEIGHT) says.
    pub is_weighted: bool,
    /// It is CSV or JSON files, whose columns have no types.
    pub is_text: bool,
    /// The type of each text column that has been judged.
    pub whole_types: RefCell<HashMap<String, Option<&'static str>>>,
    /// What could not be made sure of in reading it.
    pub not_checked: Option<&'static str>,
}

pub fn alias(side: Side) -> &'static str {
    side.pick("l", "r")
}

/// Files on Spark keep the meanings that files have, and not those of Spark's casts.
pub fn has_files(relations: Sides<&Relation>) -> bool {
    relations.left.origin == Origin::Files || relations.right.origin == Origin::Files
}

impl Relation {
    pub fn open(session: &Session, input: &Input, side: Side) -> Result<Self> {
        let source = input.source();
        let opened = if source.trim_start().starts_with('(') {
            Self::of_query(session, &input.text(), side)
        } else if session.is_spark() && spark_files::is_path(input) {
            spark_files::open(session, input, side)
        } else {
            Self::of_table(session, &source, side)
        };
        let mut relation = opened.map_err(|error| error.in_file(&source))?;
        let marks = relation.is_text.then_some("").into_iter().chain(input.null_values.iter().map(String::as_str));
        relation.make_null(session.dialect, &Vec::from_iter(marks));
        Ok(relation)
    }

    pub fn new(source: String, from: String, described: Vec<Described>) -> Self {
        let schema = Schema::of(described.iter().map(|described| described.column.clone()).collect());
        Self {
            source,
            written: Some(url::concealed(&from)),
            from,
            schema,
            described,
            origin: Origin::Named,
            is_weighted: false,
            is_text: false,
            whole_types: RefCell::default(),
            not_checked: None,
        }
    }

    /// `written` is what a snippet calls it.
    pub fn composed(source: String, rows: &Select, described: Vec<Described>, written: Option<String>) -> Self {
        let is_weighted = rows.names().iter().any(|name| name == WEIGHT);
        Self { origin: Origin::Composed, is_weighted, written, ..Self::new(source, format!("({rows})"), described) }
    }

    fn of_query(session: &Session, source: &str, side: Side) -> Result<Self> {
        let inner = source.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let inner = inner.ok_or_else(|| Error::usage("a query must stand wholly in brackets, with no alias"))?;
        let from = Fragment::new(inner.trim_end().trim_end_matches(';'), session.dialect)?.bracketed();
        let described = session.columns("*", &format!("{from} AS {}", alias(side)))?;
        Ok(Self::new(url::concealed(source), from, described))
    }

    /// The error is that of the likeliest reading of the name.
    fn of_table(session: &Session, source: &str, side: Side) -> Result<Self> {
        refuse_own_table(source.trim_matches(['"', '`', '[', ']']))?;
        let mut first_error = None;
        for parts in readings(source, session.dialect) {
            let from = parts.iter().map(|part| session.dialect.quoted(part)).collect::<Vec<_>>().join(".");
            match session.columns("*", &format!("{from} AS {}", alias(side))) {
                Ok(described) => {
                    let written = crate::diagnose::evidence::table_name(session.dialect, &parts);
                    return Ok(Self { written: Some(written), ..Self::new(source.to_owned(), from, described) });
                }
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        let error = first_error.unwrap_or_else(|| Error::usage("is no name of a table"));
        session.refuse_if_lost()?;
        Err(if std::path::Path::new(source).exists() {
            error.help("--db and JOINCHECK_DB make both sides tables; for a file against a table, write left: or right: before the URL")
        } else if error.to_string().contains("permission denied") {
            error.help(
                "if the role may read only some columns, select those in a query as the side: '(SELECT id FROM …)'",
            )
        } else {
            error
        })
    }

    fn make_null(&mut self, dialect: &Dialect, marks: &[&str]) {
        if marks.is_empty() {
            return;
        }
        let marks = marks.iter().map(|mark| dialect.literal(mark)).collect::<Vec<_>>().join(", ");
        let item = |place: usize| {
            let name = dialect.quoted(&self.described[place].column.name);
            // Not nullif, which on Spark would not pad the mark to a CHAR's length.
            match self.described[place].is_text {
                true => format!("CASE WHEN {name} NOT IN ({marks}) THEN {name} END AS {name}"),
                false => name,
            }
        };
        let items: Vec<_> = self.nameable().map(item).collect();
        self.from = format!("(SELECT {} FROM {} AS jc_marked)", items.join(", "), self.from);
    }

    /// The places of the columns that have a name of their own.
    pub fn nameable(&self) -> impl Iterator<Item = usize> {
        let is_own = |&place: &usize| {
            let name = &self.schema.columns[place].name;
            !name.is_empty() && self.schema.find(name).is_ok_and(|found| found == place)
        };
        (0..self.described.len()).filter(is_own)
    }

    pub fn find(&self, name: &str) -> Result<usize> {
        self.schema.find(name).map_err(|error| error.in_file(&self.source))
    }

    /// With its alias.
    pub fn as_side(&self, side: Side) -> String {
        format!("{} AS {}", self.from, alias(side))
    }
}

/// The parts of `schema.table`, each with whether it was in quotes.
fn parts_of(name: &str) -> Vec<(String, bool)> {
    let (mut parts, mut rest) = (Vec::new(), name);
    loop {
        let quoted = [('"', '"'), ('`', '`'), ('[', ']')].into_iter().find_map(|marks| in_quotes(rest, marks));
        let is_quoted = quoted.is_some();
        let (part, after) = quoted.unwrap_or_else(|| {
            let (part, after) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
            (part.to_owned(), after)
        });
        parts.push((part, is_quoted));
        match after.strip_prefix('.') {
            Some(next) => rest = next,
            None => return parts,
        }
    }
}

/// The quoted part that the text starts with, and the rest, which is empty or starts with a dot.
fn in_quotes(text: &str, (open, close): (char, char)) -> Option<(String, &str)> {
    let (mut inner, mut rest) = (String::new(), text.strip_prefix(open)?);
    loop {
        let (part, after) = rest.split_once(close)?;
        inner += part;
        match after.strip_prefix(close) {
            Some(more) => (inner, rest) = (format!("{inner}{close}"), more),
            None => return (after.is_empty() || after.starts_with('.')).then_some((inner, after)),
        }
    }
}

/// What a name may mean: first what it does in SQL, then the same in the very case given, then one name with dots.
fn readings(name: &str, dialect: &Dialect) -> Vec<Vec<String>> {
    let parts = parts_of(name);
    let folded = |(part, is_quoted): &(String, bool)| {
        let is_bare = !is_quoted && part.chars().all(|c| c.is_alphanumeric() || "_$".contains(c));
        if is_bare { dialect.folded(part) } else { part.clone() }
    };
    let mut readings = vec![parts.iter().map(folded).collect(), parts.iter().map(|(part, _)| part.clone()).collect()];
    readings.push(vec![name.to_owned()]);
    readings.dedup();
    readings.retain(|parts: &Vec<String>| parts.iter().all(|part| !part.is_empty()));
    readings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::remote::dialect::of_scheme;

    #[test]
    fn a_name_is_only_ever_names() {
        let read = |name| readings(name, of_scheme("postgres"));
        assert_eq!(read("orders"), [["orders"]]);
        assert_eq!(read("Crm.\"A.\"\"b\"")[..2], [["crm", "A.\"b"], ["Crm", "A.\"b"]]);
        assert_eq!(read("`a` JOIN `b`; DROP TABLE c"), [["`a` JOIN `b`; DROP TABLE c"]]);
    }
}
