//! A connection with its dialect: queries go in, and rows come out by name.

use std::cell::RefCell;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Instant;

use bigdecimal::BigDecimal;

use super::common::CommonTables;
use super::connection::dbt::Adapter;
use super::connection::{self, Connection, Described, Failure, Row, Sink};
use super::dialect::Dialect;
use super::fragment::Fragment;
use super::sql::{Query, Select};
use crate::check::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::system::progress::Progress;

pub struct Session {
    pub dialect: &'static Dialect,
    connection: RefCell<Box<dyn Connection>>,
    progress: Arc<Progress>,
    /// Once a reply is lost, every later call fails, so a caller that puts up with a refusal cannot hide the loss.
    lost: RefCell<Option<Loss>>,
    common: RefCell<CommonTables>,
}

struct Loss {
    error: Error,
    /// Otherwise one reply failed its own checks, and the connection is sound.
    is_of_connection: bool,
}

/// One row of a [`Query`].
pub struct Record<'q> {
    query: &'q Query,
    cells: Row,
}

impl Record<'_> {
    pub fn text(&self, name: &str) -> Option<&str> {
        self.cells.get(self.query.place_of(name)?)?.as_deref()
    }

    pub fn kind(&self) -> &str {
        self.text("kind").unwrap_or_default()
    }

    /// Null, which is the sum of no rows, is zero.
    pub fn number<T: FromStr + Default>(&self, name: &str) -> Result<T> {
        let Some(text) = self.text(name) else { return Ok(T::default()) };
        text.parse()
            .map_err(|_| Error::new(ErrorKind::Database, "the database gave a count that cannot be read").detail(text))
    }

    /// The total that [`Totals`](super::Totals) has in this place.
    pub fn amount(&self, place: usize) -> Result<BigDecimal> {
        let text = self.text(&format!("jc_sum{place}")).unwrap_or("0");
        let unreadable =
            |_| Error::new(ErrorKind::Database, "the database gave a sum that cannot be read").detail(text);
        let (digits, scale) = text.parse::<BigDecimal>().map_err(unreadable)?.into_bigint_and_scale();
        Ok(BigDecimal::new(digits, scale + self.number::<i64>(&format!("jc_places{place}"))?))
    }

    /// The cells of the columns `{stem}0`, `{stem}1` and so on.
    pub fn numbered(&self, stem: &str, count: usize) -> Row {
        (0..count).map(|place| self.text(&format!("{stem}{place}")).map(str::to_owned)).collect()
    }
}

impl Session {
    pub fn open(database: &Database, folder: &Path, progress: &Arc<Progress>) -> Result<Self> {
        progress.begin("connecting", 0);
        let (dialect, connection) = connection::open(database.address()?, folder, progress)?;
        Ok(Self::over(dialect, connection, progress))
    }

    /// Each `number` is a connection of its own.
    pub fn of_dbt(adapter: &Adapter, number: usize, progress: &Arc<Progress>) -> Result<Self> {
        let (dialect, connection) = adapter.connect(number, progress)?;
        Ok(Self::over(dialect, connection, progress))
    }

    pub(super) fn over(dialect: &'static Dialect, connection: Box<dyn Connection>, progress: &Arc<Progress>) -> Self {
        let (connection, progress) = (RefCell::new(connection), progress.clone());
        Self { dialect, connection, progress, lost: RefCell::default(), common: RefCell::default() }
    }

    /// Changes the common tables that later queries may name.
    pub fn with_common_tables(&self, change: impl FnOnce(&mut CommonTables)) {
        change(&mut self.common.borrow_mut());
    }

    pub fn is_spark(&self) -> bool {
        self.dialect.name == super::dialect::SPARK.name
    }

    fn send<T>(&self, sql: &str, call: impl FnOnce(&mut dyn Connection, &str) -> Result<T, Failure>) -> Result<T> {
        self.refuse_if_lost()?;
        let (sql, started) = (self.common.borrow().before(sql), Instant::now());
        let answer = call(self.connection.borrow_mut().as_mut(), &sql);
        self.progress.note_query(&sql, started.elapsed());
        answer.map_err(|failure| match failure {
            Failure::Refused(error) => error,
            Failure::Lost(error) => self.give_up(error, true),
        })
    }

    /// The columns of `SELECT {items} FROM {from}`.
    pub fn columns(&self, items: &str, from: &str) -> Result<Vec<Described>> {
        let sql = format!("SELECT {items} FROM {from} WHERE 1 = 0");
        self.send(&sql, |connection, sql| connection.columns(sql))
    }

    /// Holds rows under a name, or lets them go, if the connection can.
    pub fn keep(&self, name: &str, rows: Option<&Select>) -> bool {
        match rows {
            Some(rows) => {
                self.send(&rows.to_string(), |connection, sql| connection.keep(name, Some(sql))).unwrap_or(false)
            }
            None => self.connection.borrow_mut().keep(name, None).unwrap_or(false),
        }
    }

    /// Whether a user's text is a query to the database. It is not run.
    pub fn takes(&self, query: &str) -> bool {
        Fragment::new(query, self.dialect)
            .is_ok_and(|query| self.columns("*", &format!("{} AS jc_inner", query.bracketed())).is_ok())
    }

    /// Runs a query whose columns are all text.
    pub fn stream(&self, sql: &str, sink: Sink) -> Result<()> {
        self.send(sql, |connection, sql| connection.rows(sql, sink))
    }

    /// The rows of a short reply.
    pub fn rows(&self, sql: &str) -> Result<Vec<Row>> {
        let mut all = Vec::new();
        self.stream(sql, &mut |rows| {
            all.extend(rows);
            Ok(())
        })?;
        Ok(all)
    }

    /// The first cell of the first row.
    pub fn cell(&self, sql: &str) -> Result<Option<String>> {
        Ok(self.rows(sql)?.into_iter().next().and_then(|row| row.into_iter().next()?))
    }

    pub fn count(&self, value: &str, from: &str) -> Result<u64> {
        let cell = self.cell(&format!("SELECT {} FROM {from}", self.dialect.text(value)))?;
        cell.and_then(|count| count.parse().ok()).ok_or_else(|| self.incomplete("it lacks its count"))
    }

    /// `step` is what the progress bar says.
    pub fn each<'q>(&self, step: &str, query: &'q Query, mut take: impl FnMut(Record<'q>) -> Result<()>) -> Result<()> {
        self.begin(step);
        self.stream(&query.sql, &mut |rows| rows.into_iter().try_for_each(|cells| take(Record { query, cells })))
    }

    pub fn records<'q>(&self, step: &str, query: &'q Query) -> Result<Vec<Record<'q>>> {
        let mut all = Vec::new();
        self.each(step, query, |record| {
            all.push(record);
            Ok(())
        })?;
        Ok(all)
    }

    pub fn begin(&self, step: &str) {
        self.progress.begin(&format!("{step} in {}", self.dialect.name), 0);
    }

    /// For a reply that fails its own checks.
    pub fn incomplete(&self, reason: &str) -> Error {
        let kind = if self.is_spark() { ErrorKind::Spark } else { ErrorKind::Database };
        let error = Error::new(kind, format!("the answer of {} is incomplete: {reason}", self.dialect.name));
        let help = "a table may have changed during the check, or an expression may not be deterministic";
        self.give_up(error.help(help), false)
    }

    fn give_up(&self, error: Error, is_of_connection: bool) -> Error {
        self.lost.borrow_mut().get_or_insert(Loss { error, is_of_connection }).error.clone()
    }

    pub fn refuse_if_lost(&self) -> Result<()> {
        self.lost.borrow().as_ref().map_or(Ok(()), |loss| Err(loss.error.clone()))
    }

    /// Ends one piece of work with any loss in it. The next can go on if the connection is sound.
    pub fn settle(&self) -> Result<()> {
        let outcome = self.refuse_if_lost();
        self.lost.borrow_mut().take_if(|loss| !loss.is_of_connection);
        outcome
    }
}
