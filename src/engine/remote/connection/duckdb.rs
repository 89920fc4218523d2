//! DuckDB, in a Python process behind a pipe, since its wheel cannot be loaded without Python.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::Mutex;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::python::{self, Message, brief};
use super::{Connection, Described, Failure, Sink, cannot_open, refuse_missing, refused, types, watching};
use crate::engine::remote::dialect::DUCKDB;
use crate::error::{Error, ErrorKind, Result};
use crate::system::progress::Progress;
use crate::system::scratch;
use crate::system::workers::lock;

struct Server {
    child: Mutex<Child>,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
}

pub struct DuckDb {
    server: Server,
    /// By default DuckDB spills beside the database.
    _spill: TempDir,
    progress: Arc<Progress>,
}

fn ended() -> Failure {
    let error = Error::new(ErrorKind::Database, "DuckDB's process ended before it had answered");
    Failure::Lost(error.help("it may have run out of memory"))
}

impl Server {
    /// Nothing if there is no such Python, or it has no DuckDB.
    fn start(mut command: Command, folder: &Path) -> Option<Self> {
        command.current_dir(Path::new(".").join(folder)).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().ok()?;
        let (requests, replies) = (child.stdin.take()?, BufReader::new(child.stdout.take()?));
        let mut server = Self { child: Mutex::new(child), requests, replies };
        // What Python's own start-up prints comes first.
        let is_ready = (&mut server.replies).lines().map_while(Result::ok).any(|line| line == "\"done\"");
        is_ready.then_some(server)
    }

    /// The inner error is DuckDB's.
    fn ask(&mut self, request: &Value, sink: Sink, progress: &Progress) -> Result<Result<(), String>, Failure> {
        writeln!(self.requests, "{request}").map_err(|_| ended())?;
        let (child, replies) = (&self.child, &mut self.replies);
        let read = || {
            loop {
                let line = replies.lines().next().and_then(Result::ok).ok_or_else(ended)?;
                match serde_json::from_str(&line).map_err(|_| ended())? {
                    Message::Rows(rows) => sink(rows).map_err(Failure::Lost)?,
                    Message::Error(message) => return Ok(Err(brief(&message))),
                    Message::Done => return Ok(Ok(())),
                }
            }
        };
        watching(progress, || drop(lock(child).kill()), read)
    }
}

impl Drop for Server {
    /// It has only read, so there is nothing to close.
    fn drop(&mut self) {
        let mut child = lock(&self.child);
        let _ = child.kill().and_then(|()| child.wait());
    }
}

impl DuckDb {
    pub fn open(path: Option<&Path>, folder: &Path, progress: &Arc<Progress>) -> Result<Self> {
        path.map(refuse_missing).transpose()?;
        let started =
            python::commands(include_str!("duckdb_server.py")).find_map(|python| Server::start(python, folder));
        let mut server = started.ok_or_else(|| {
            Error::new(ErrorKind::Database, "DuckDB is not installed in any Python that was found")
                .help(format!("run: {}", DUCKDB.install))
        })?;
        let spill = tempfile::tempdir().map_err(scratch::failed)?;
        let absolute = path.map(std::path::absolute).transpose()?.map(|path| path.to_string_lossy().into_owned());
        let request = json!({"path": absolute, "spill": spill.path().to_string_lossy()});
        match server.ask(&request, &mut |_| Ok(()), progress) {
            Ok(Ok(())) => Ok(Self { server, _spill: spill, progress: progress.clone() }),
            Ok(Err(message)) => Err(cannot_open(&path.map_or("DuckDB".into(), Path::to_string_lossy), message)),
            Err(Failure::Refused(error) | Failure::Lost(error)) => Err(error),
        }
    }

    fn query(&mut self, sql: &str, wants_rows: bool, sink: Sink) -> Result<(), Failure> {
        let answer = self.server.ask(&json!({"sql": sql, "wants_rows": wants_rows}), sink, &self.progress)?;
        answer.map_err(|message| Failure::Refused(refused(&DUCKDB, message)))
    }
}

impl Connection for DuckDb {
    fn columns(&mut self, sql: &str) -> Result<Vec<Described>, Failure> {
        let mut columns = Vec::new();
        self.query(sql, false, &mut |rows| {
            columns.extend(rows.iter().map(types::described));
            Ok(())
        })?;
        Ok(columns)
    }

    fn rows(&mut self, sql: &str, sink: Sink) -> Result<(), Failure> {
        self.query(sql, true, sink)
    }

    fn keep(&mut self, name: &str, sql: Option<&str>) -> Result<bool, Failure> {
        Ok(self.server.ask(&json!({"keep": name, "sql": sql}), &mut |_| Ok(()), &self.progress)?.is_ok())
    }
}
