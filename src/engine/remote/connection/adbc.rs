//! Any database that has an ADBC driver.

use std::sync::Arc;

use adbc_core::options::OptionDatabase;
use adbc_core::{Connection as _, Database as _, Driver as _, Statement as _};
use adbc_driver_manager::{ManagedConnection, ManagedStatement};
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, RecordBatchReader};
use arrow_schema::{DataType as Arrow, Field};
use polars::prelude::{DataType, TimeUnit, TimeZone};

use super::{Connection, Described, Failure, Row, Sink, cannot_open, drivers, refused, watching};
use crate::engine::remote::dialect::Dialect;
use crate::error::Result;
use crate::system::progress::Progress;

const ROWS_AT_ONCE: usize = 8192;
/// What drivers put before the database's own message.
const PREAMBLES: [&str; 3] = ["ERROR:  ", "Failed to connect: ", "C Data interface error: "];

pub struct Adbc {
    connection: ManagedConnection,
    dialect: &'static Dialect,
    secrets: Vec<String>,
    progress: Arc<Progress>,
}

/// On one line, without any secret or the copy of the query.
fn printable(message: &str, secrets: &[String]) -> String {
    let message = secrets.iter().fold(message.to_owned(), |message, secret| message.replace(secret, "…"));
    let message = message.split("Query was:").next().unwrap_or_default();
    let own = PREAMBLES.iter().find_map(|preamble| message.split_once(preamble)).map_or(message, |(_, own)| own);
    let lines =
        own.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("LINE ") && *line != "^");
    lines.collect::<Vec<_>>().join(" ")
}

/// libpq would wait for a silent host for as long as the system does.
fn with_defaults(url: &str) -> String {
    let mut url = url.to_owned();
    for (name, variable, value) in
        [("connect_timeout", "PGCONNECT_TIMEOUT", "10"), ("application_name", "PGAPPNAME", "joincheck")]
    {
        if !url.contains(name) && std::env::var_os(variable).is_none() {
            url = format!("{url}{}{name}={value}", if url.contains('?') { '&' } else { '?' });
        }
    }
    url
}

impl Adbc {
    pub fn open(
        dialect: &'static Dialect,
        scheme: &str,
        url: &str,
        secrets: Vec<String>,
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let name = dialect.schemes.first().copied().unwrap_or(scheme);
        let url = if name == "postgresql" { with_defaults(url) } else { url.to_owned() };
        let database = drivers::load(dialect, name)?.new_database_with_opts([(OptionDatabase::Uri, url.into())]);
        let cannot_connect = |message: &str| cannot_open(&format!("a connection to {}", dialect.name), message);
        let connection = database.and_then(|database| database.new_connection());
        let connection = connection.map_err(|error| cannot_connect(&printable(&error.message, &secrets)))?;
        let mut opened = Self { connection, dialect, secrets, progress: progress.clone() };
        opened.run_all(dialect.opening).map_err(|message| cannot_connect(&printable(&message, &opened.secrets)))?;
        Ok(opened)
    }

    fn statement(&mut self, sql: &str) -> Result<ManagedStatement, String> {
        let mut statement = self.connection.new_statement().map_err(|error| error.message)?;
        statement.set_sql_query(sql).map_err(|error| error.message)?;
        Ok(statement)
    }

    fn run_all(&mut self, statements: &[&str]) -> Result<(), String> {
        for sql in statements {
            self.statement(sql)?.execute_update().map_err(|error| error.message)?;
        }
        Ok(())
    }

    /// A connection that cannot begin again is lost. The drivers' own codes do not tell that from a refusal.
    fn failure(&mut self, message: &str) -> Failure {
        let message = printable(message, &self.secrets);
        let opening = self.dialect.opening;
        if opening.is_empty() || self.run_all(&["ROLLBACK"]).and_then(|()| self.run_all(opening)).is_ok() {
            return Failure::Refused(refused(self.dialect, message));
        }
        Failure::Lost(super::lost(self.dialect, message))
    }

    /// The inner error of `read` is the driver's.
    fn query<T>(
        &mut self,
        sql: &str,
        read: impl FnOnce(Box<dyn RecordBatchReader + Send>) -> Result<Result<T, String>, Failure>,
    ) -> Result<T, Failure> {
        let mut statement = self.statement(sql).map_err(|message| self.failure(&message))?;
        let handle = statement.get_cancel_handle();
        let run = || match statement.execute() {
            Ok(reader) => read(reader),
            Err(error) => Ok(Err(error.message)),
        };
        let answer = watching(&self.progress, || drop(handle.try_cancel()), run);
        drop(statement);
        answer?.map_err(|message| self.failure(&message))
    }
}

fn cell(column: &dyn Array, row: usize) -> Result<Option<String>, String> {
    Ok(Some(match column.data_type() {
        Arrow::Null => return Ok(None),
        _ if column.is_null(row) => return Ok(None),
        Arrow::Utf8 => column.as_string::<i32>().value(row).to_owned(),
        Arrow::LargeUtf8 => column.as_string::<i64>().value(row).to_owned(),
        Arrow::Utf8View => column.as_string_view().value(row).to_owned(),
        other => return Err(format!("the driver gave {other} where text was asked for")),
    }))
}

fn rows_of(batch: &RecordBatch, first: usize) -> Result<Vec<Row>, String> {
    let row = |row| batch.columns().iter().map(|column| cell(column, row)).collect();
    (first..batch.num_rows().min(first + ROWS_AT_ONCE)).map(row).collect()
}

fn dtype(arrow: &Arrow) -> Option<DataType> {
    Some(match arrow {
        Arrow::UInt64 => DataType::Decimal(38, 0),
        _ if arrow.is_integer() => DataType::Int64,
        Arrow::Float32 => DataType::Float32,
        Arrow::Float64 => DataType::Float64,
        Arrow::Decimal32(_, scale)
        | Arrow::Decimal64(_, scale)
        | Arrow::Decimal128(_, scale)
        | Arrow::Decimal256(_, scale) => DataType::Decimal(38, (*scale).clamp(0, 38) as usize),
        Arrow::Boolean => DataType::Boolean,
        Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View => DataType::String,
        Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView => DataType::Binary,
        Arrow::Date32 | Arrow::Date64 => DataType::Date,
        Arrow::Time32(_) | Arrow::Time64(_) => DataType::Time,
        Arrow::Timestamp(_, zone) => DataType::Datetime(TimeUnit::Microseconds, zone.as_ref().map(|_| TimeZone::UTC)),
        _ if arrow.is_nested() => DataType::Struct(Vec::new()),
        _ => return None,
    })
}

fn describe(field: &Field) -> Described {
    let named = ["POSTGRESQL:type", "ADBC:postgresql:typname"].iter().find_map(|key| field.metadata().get(key));
    let type_name = match (named.map(String::as_str), field.extension_type_name()) {
        (Some("varchar"), _) => "text".to_owned(),
        (Some(name), _) => name.to_owned(),
        (None, Some("arrow.uuid")) => "uuid".to_owned(),
        (None, _) => field.data_type().to_string().to_lowercase(),
    };
    let dtype = match type_name.as_str() {
        "numeric" => Some(DataType::Decimal(38, 0)),
        "citext" => Some(DataType::String),
        "money" => None,
        _ => dtype(field.data_type()).filter(|_| field.extension_type_name().is_none()),
    };
    Described::new(field.name().clone(), type_name, dtype)
}

impl Connection for Adbc {
    fn columns(&mut self, sql: &str) -> Result<Vec<Described>, Failure> {
        self.query(sql, |mut reader| {
            let columns = reader.schema().fields().iter().map(|field| describe(field)).collect();
            Ok(reader.try_for_each(|batch| batch.map(drop)).map(|()| columns).map_err(|error| error.to_string()))
        })
    }

    fn rows(&mut self, sql: &str, sink: Sink) -> Result<(), Failure> {
        self.query(sql, |reader| {
            for batch in reader {
                let batch = match batch {
                    Ok(batch) => batch,
                    Err(error) => return Ok(Err(error.to_string())),
                };
                for first in (0..batch.num_rows()).step_by(ROWS_AT_ONCE) {
                    match rows_of(&batch, first) {
                        Ok(rows) => sink(rows).map_err(Failure::Lost)?,
                        Err(message) => return Ok(Err(message)),
                    }
                }
            }
            Ok(Ok(()))
        })
    }
}
