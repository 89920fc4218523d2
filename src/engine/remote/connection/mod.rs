//! The ways to send SQL and get rows back. A reply is whole, or it is an error.

mod adbc;
pub mod dbt;
mod drivers;
mod duckdb;
mod python;
#[cfg(feature = "spark")]
mod spark;
mod sqlite;
mod sqlite_functions;
mod types;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use polars::prelude::DataType;

use super::dialect::{self, Dialect};
use crate::check::Address;
use crate::error::{Error, ErrorKind, Result};
use crate::source::Column;
use crate::system::progress::Progress;

const LOOK_EVERY: Duration = Duration::from_millis(100);

pub type Row = Vec<Option<String>>;

/// Takes the rows of a reply, some at a time.
pub type Sink<'a> = &'a mut dyn FnMut(Vec<Row>) -> Result<()>;

pub enum Failure {
    /// The database has answered, with an error about the query.
    Refused(Error),
    /// What it would have answered is not known.
    Lost(Error),
}

/// A column of a query.
#[derive(Clone, Debug)]
pub struct Described {
    /// A type that has no like in polars counts as text.
    pub column: Column,
    /// Equal for columns whose values compare alike.
    pub type_name: String,
    /// It really is text.
    pub is_text: bool,
}

impl Described {
    /// `dtype` is nothing for a type that is known only by its name.
    pub fn new(name: String, type_name: impl Into<String>, dtype: Option<DataType>) -> Self {
        let (type_name, is_text) = (type_name.into(), dtype == Some(DataType::String));
        let column = Column::new(name, dtype.unwrap_or(DataType::String));
        Self { column: Column { is_uuid: type_name == "uuid", ..column }, type_name, is_text }
    }

    pub fn renamed(&self, name: String) -> Self {
        Self { column: Column { name, ..self.column.clone() }, ..self.clone() }
    }
}

pub trait Connection {
    /// The columns of a query that gives no rows.
    fn columns(&mut self, sql: &str) -> Result<Vec<Described>, Failure>;

    /// Runs a query whose columns are all text.
    fn rows(&mut self, sql: &str, sink: Sink) -> Result<(), Failure>;

    /// Holds a query's rows under a name, or with no query lets them go. Only a database in a process of ours can do
    /// so without writing anything of the user's, so the others say that they have not.
    fn keep(&mut self, _name: &str, _sql: Option<&str>) -> Result<bool, Failure> {
        Ok(false)
    }
}

type Opened = (&'static Dialect, Box<dyn Connection>);

/// Files that a query names are looked for in `folder`. Cancelling `progress` cancels the query that is under way.
pub fn open(address: Address, folder: &Path, progress: &Arc<Progress>) -> Result<Opened> {
    Ok(match address {
        Address::File(path) if is_duckdb(&path)? => return open(Address::DuckDb(Some(path)), folder, progress),
        Address::File(path) | Address::Sqlite(path) => {
            (&dialect::SQLITE, Box::new(sqlite::Sqlite::open(&path, progress)?))
        }
        Address::DuckDb(path) => (&dialect::DUCKDB, Box::new(duckdb::DuckDb::open(path.as_deref(), folder, progress)?)),
        #[cfg(feature = "spark")]
        Address::Server { scheme, url, .. } if scheme == "sc" => {
            (&dialect::SPARK, Box::new(spark::Spark::open(&url, progress)?))
        }
        #[cfg(not(feature = "spark"))]
        Address::Server { scheme, .. } if scheme == "sc" => {
            return Err(Error::usage("this joincheck was built without Spark support").help(
                "install protoc, then build it from its source with: cargo install --locked --path . --features spark",
            ));
        }
        Address::Server { scheme, url, secrets } => {
            let dialect = dialect::of_scheme(&scheme);
            (dialect, Box::new(adbc::Adbc::open(dialect, &scheme, &url, secrets, progress)?))
        }
    })
}

fn is_duckdb(path: &Path) -> Result<bool> {
    refuse_missing(path)?;
    let mut head = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(12).read_to_end(&mut head));
    read.map_err(|error| Error::from(error).in_file(&path.display().to_string()))?;
    Ok(head.get(8..) == Some(b"DUCK"))
}

/// Both engines would rather create a mistyped file.
fn refuse_missing(path: &Path) -> Result<()> {
    if path.is_file() {
        return Ok(());
    }
    Err(Error::input("there is no such database file")
        .in_file(&path.display().to_string())
        .help("give a SQLite or DuckDB file, or a URL such as postgres://user@host/database"))
}

fn refused(dialect: &Dialect, message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Database, format!("{} refused the query", dialect.name)).detail(message)
}

fn lost(dialect: &Dialect, message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Database, format!("the connection to {} was lost", dialect.name)).detail(message)
}

fn cannot_open(what: &str, message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Database, format!("cannot open {what}: {message}"))
}

fn cancelled() -> Error {
    Error::new(ErrorKind::Database, "the query was cancelled")
}

/// Does work that blocks, and calls `cancel` from another thread for as long as the check is cancelled.
fn watching<T>(
    progress: &Progress,
    cancel: impl Fn() + Send,
    work: impl FnOnce() -> Result<T, Failure>,
) -> Result<T, Failure> {
    let (done, ended) = channel::<()>();
    let outcome = std::thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
                if progress.is_cancelled() {
                    cancel();
                }
            }
        });
        let _done = done;
        work()
    });
    if progress.is_cancelled() { Err(Failure::Lost(cancelled())) } else { outcome }
}
