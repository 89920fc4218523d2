//! A dbt project's own adapter, in one Python process that serves several connections behind one pipe.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::python::{self, Message, brief};
use super::{Connection, Described, Failure, Opened, Sink, cannot_open, refused, types, watching};
use crate::engine::remote::dialect::{self, Dialect};
use crate::error::{Error, ErrorKind, Result};
use crate::system::progress::Progress;
use crate::system::workers::lock;

const MOST_THREADS: usize = 64;

/// Nothing once the process has ended.
type Listeners = Arc<Mutex<Option<HashMap<usize, Sender<Message>>>>>;

pub struct Adapter {
    child: Child,
    /// Closing it makes the process cancel its queries and end.
    requests: Arc<Mutex<Option<ChildStdin>>>,
    listeners: Listeners,
    dialect: &'static Dialect,
    /// As the profile has it.
    pub threads: usize,
}

struct Channel {
    number: usize,
    requests: Arc<Mutex<Option<ChildStdin>>>,
    replies: Receiver<Message>,
    dialect: &'static Dialect,
    progress: Arc<Progress>,
}

fn ended() -> Error {
    Error::new(ErrorKind::Database, "dbt's process ended before it had answered").help("it may have run out of memory")
}

fn dialect_of(adapter: &str) -> Result<&'static Dialect> {
    Ok(match adapter {
        "duckdb" => &dialect::DUCKDB,
        "spark" => &dialect::SPARK,
        "sqlite" => return Err(Error::usage("dbt's SQLite adapter cannot be used").help("name the file with --db")),
        "fabric" | "synapse" => dialect::of_scheme("sqlserver"),
        "athena" => dialect::of_scheme("trino"),
        other => dialect::of_scheme(other),
    })
}

fn next_message(replies: &mut BufReader<ChildStdout>) -> Option<(usize, Message)> {
    // What Python's own start-up prints comes first.
    replies.lines().map_while(Result::ok).find_map(|line| serde_json::from_str(&line).ok())
}

fn pass_on(mut replies: BufReader<ChildStdout>, listeners: &Listeners) {
    let parsed = |line: std::io::Result<String>| serde_json::from_str::<(usize, Message)>(&line.ok()?).ok();
    for (number, message) in (&mut replies).lines().map_while(parsed) {
        if let Some(listener) = lock(listeners).as_ref().and_then(|all| all.get(&number)) {
            let _ = listener.send(message);
        }
    }
    *lock(listeners) = None;
}

impl Adapter {
    pub fn start(project: &Path, progress: &Progress) -> Result<Self> {
        progress.begin("starting dbt", 0);
        let project = std::path::absolute(Path::new(".").join(project))?;
        for mut command in python::commands_beside("dbt", include_str!("dbt_server.py")) {
            command.arg(&project).env("DO_NOT_TRACK", "1").stdin(Stdio::piped()).stdout(Stdio::piped());
            let Ok(mut child) = command.spawn() else { continue };
            let (requests, mut replies) = (child.stdin.take(), BufReader::new(child.stdout.take().ok_or_else(ended)?));
            let greeting = next_message(&mut replies);
            let listeners = Arc::new(Mutex::new(Some(HashMap::new())));
            let mut adapter = Self {
                child,
                requests: Arc::new(Mutex::new(requests)),
                listeners,
                dialect: &dialect::DUCKDB,
                threads: 1,
            };
            let cells: Vec<_> = match greeting {
                Some((_, Message::Rows(rows))) => rows.into_iter().flatten().flatten().collect(),
                Some((_, Message::Error(message))) => {
                    return Err(cannot_open("dbt's profile", brief(&message))
                        .help("dbt debug says more; --db names a database without it"));
                }
                _ => continue,
            };
            let [name, threads] = &cells[..] else { return Err(ended()) };
            (adapter.dialect, adapter.threads) =
                (dialect_of(name)?, threads.parse().unwrap_or(1).clamp(1, MOST_THREADS));
            let listeners = adapter.listeners.clone();
            std::thread::spawn(move || pass_on(replies, &listeners));
            return Ok(adapter);
        }
        Err(Error::new(ErrorKind::Database, "dbt-core 1.8 or later is not installed in any Python that was found")
            .help("activate its environment, or name the project's database with --db"))
    }

    /// Each `number` is a connection of its own.
    pub(in crate::engine::remote) fn connect(&self, number: usize, progress: &Arc<Progress>) -> Result<Opened> {
        let (listener, replies) = channel();
        lock(&self.listeners).as_mut().ok_or_else(ended)?.insert(number, listener);
        let mut own = Channel {
            number,
            requests: self.requests.clone(),
            replies,
            dialect: self.dialect,
            progress: progress.clone(),
        };
        match own.run_all(&[self.dialect.opening, &["SELECT 'ready'"]].concat()) {
            Ok(Ok(())) => Ok((self.dialect, Box::new(own))),
            Ok(Err(message)) => Err(cannot_open(&format!("dbt's connection to {}", self.dialect.name), message)),
            Err(Failure::Refused(error) | Failure::Lost(error)) => Err(error),
        }
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        lock(&self.requests).take();
        let _ = self.child.wait();
    }
}

impl Channel {
    /// The inner error is the database's.
    fn ask(&mut self, sql: &str, wants_rows: bool, sink: Sink) -> Result<Result<(), String>, Failure> {
        let (request, lost) = (json!([self.number, {"sql": sql, "wants_rows": wants_rows}]), || Failure::Lost(ended()));
        lock(&self.requests)
            .as_mut()
            .and_then(|pipe| pipe.write_all(format!("{request}\n").as_bytes()).ok())
            .ok_or_else(lost)?;
        let read = || loop {
            match self.replies.recv().map_err(|_| lost())? {
                Message::Rows(rows) => sink(rows).map_err(Failure::Lost)?,
                Message::Error(message) => return Ok(Err(brief(&message))),
                Message::Done => return Ok(Ok(())),
            }
        };
        let requests = &self.requests;
        watching(&self.progress, || drop(lock(requests).take()), read)
    }

    fn run_all(&mut self, statements: &[&str]) -> Result<Result<(), String>, Failure> {
        for sql in statements {
            if let Err(message) = self.ask(sql, true, &mut |_| Ok(()))? {
                return Ok(Err(message));
            }
        }
        Ok(Ok(()))
    }

    /// A connection that cannot begin again after a refusal is lost.
    fn query(&mut self, sql: &str, wants_rows: bool, sink: Sink) -> Result<(), Failure> {
        let Err(message) = self.ask(sql, wants_rows, sink)? else { return Ok(()) };
        let opening = self.dialect.opening;
        if opening.is_empty() || self.run_all(&[&["ROLLBACK"], opening].concat())?.is_ok() {
            return Err(Failure::Refused(refused(self.dialect, message)));
        }
        Err(Failure::Lost(super::lost(self.dialect, message)))
    }
}

impl Connection for Channel {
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
}
