//! One side of a join that is counted here, read from its database.

use std::path::Path;
use std::sync::Arc;

use polars::prelude::DataType;

use super::connection::Described;
use super::dialect::{Dialect, Equality, fill};
use super::plan::filter_sql;
use super::relation::Relation;
use super::session::Session;
use crate::check::{Database, Input, Side};
use crate::diagnose::evidence::Home;
use crate::error::Result;
use crate::source::{Fetcher, Filtered, Schema, Table};
use crate::system::progress::Progress;

/// Types that have no like here, and whose text differs from one database to the next.
const OWN_SPELLINGS: [&str; 5] = ["interval", "duration", "money", "timetz", "time with"];

pub struct Remote {
    session: Session,
    relation: Relation,
    side: Side,
    /// As it was given, and as SQL.
    filter: Option<(String, String)>,
    progress: Arc<Progress>,
}

/// The types that a column's cells may all turn out to have, the narrowest first. Otherwise it is text.
fn possible_types(dialect: &Dialect, described: &Described) -> Vec<DataType> {
    match &described.column.dtype {
        _ if described.is_text => Vec::new(),
        _ if dialect.equality == Equality::ByValue => vec![DataType::Int64, DataType::Float64],
        dtype if dtype.is_integer() => vec![DataType::Int64],
        DataType::String | DataType::Null | DataType::Struct(_) => Vec::new(),
        dtype => vec![dtype.clone()],
    }
}

impl Remote {
    pub fn open(
        database: &Database,
        input: &Input,
        side: Side,
        folder: &Path,
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let session = Session::open(database, folder, progress)?;
        let relation = Relation::open(&session, input, side)?;
        let filter = input
            .filter
            .as_ref()
            .map(|text| filter_sql(&session, &relation, side, text).map(|sql| (text.clone(), sql)));
        Ok(Self { filter: filter.transpose()?, session, relation, side, progress: progress.clone() })
    }

    pub fn schema(&self) -> &Schema {
        &self.relation.schema
    }

    pub fn home(&self) -> Home {
        Home { sql: self.session.dialect, table: self.relation.written.clone() }
    }

    /// All that can be fetched.
    pub fn all_columns(&self) -> Vec<usize> {
        let is_spelled_alike = |&place: &usize| {
            let name = &self.relation.described[place].type_name;
            self.session.dialect.equality == Equality::ByValue
                || !OWN_SPELLINGS.iter().any(|start| name.starts_with(start))
        };
        self.relation.nameable().filter(is_spelled_alike).collect()
    }

    fn text_of(&self, column: usize) -> String {
        let (dialect, column) = (self.session.dialect, &self.relation.described[column].column);
        let template = match column.dtype {
            DataType::Binary => dialect.hexadecimal,
            DataType::Datetime(_, Some(_)) => dialect.instant,
            _ => "{}",
        };
        dialect.text(&fill(template, &dialect.quoted(&column.name)))
    }

    /// The side, with its filter, as it stands after `FROM`.
    fn kept(&self) -> String {
        let from = self.relation.as_side(self.side);
        self.filter.as_ref().map_or(from.clone(), |(_, sql)| format!("{from} WHERE {sql}"))
    }

    fn select(&self, columns: &[usize], rows: &str) -> Result<(Table, u64)> {
        let dialect = self.session.dialect;
        let mut items: Vec<_> = columns.iter().map(|&column| self.text_of(column)).collect();
        items.extend(columns.is_empty().then(|| dialect.text("1")));
        self.session.begin(&format!("reading {}", self.relation.source));

        let types = columns.iter().map(|&column| (column, possible_types(dialect, &self.relation.described[column])));
        let fetcher = Fetcher::new(&self.relation.source, self.schema().columns.clone(), types.collect());
        let sql = format!("SELECT {} FROM {rows}", items.join(", "));
        fetcher.fill(&self.progress, |sink| self.session.stream(&sql, sink))
    }

    /// As [`fetch`](Self::fetch), but only some of the rows, which are not counted.
    pub fn fetch_first(&self, columns: &[usize], most: usize) -> Result<(Table, u64)> {
        let limit = fill(self.session.dialect.limit, &most.to_string());
        let (mut table, rows) = self.select(columns, &format!("{} {limit}", self.kept()))?;
        table.filtered = self.filter.as_ref().map(|(text, _)| Filtered { filter: text.clone(), rows_before: rows });
        Ok((table, rows))
    }

    /// The rows that pass the side's filter, with these columns, and their number.
    pub fn fetch(&self, columns: &[usize]) -> Result<(Table, u64)> {
        let (dialect, from, kept) = (self.session.dialect, self.relation.as_side(self.side), self.kept());
        let (mut table, rows) = self.select(columns, &kept)?;
        let count = fill(dialect.count, "*");
        if rows != self.session.count(&count, &kept)? {
            return Err(self.session.incomplete("it has other rows than the table counts"));
        }
        if let Some((text, _)) = &self.filter {
            table.filtered = Some(Filtered { filter: text.clone(), rows_before: self.session.count(&count, &from)? });
        }
        Ok((table, rows))
    }
}
