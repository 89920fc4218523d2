//! How far a running check has come.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::workers::lock;

/// Shared between a running check and a thread that watches it.
#[derive(Debug, Default)]
pub struct Progress {
    step: Mutex<String>,
    done: AtomicU64,
    total: AtomicU64,
    joins: Mutex<Joins>,
    cancelled: AtomicBool,
    queries: Mutex<Vec<(String, Duration)>>,
}

/// How far a pipeline has come.
#[derive(Debug, Default)]
struct Joins {
    begun: u64,
    all: u64,
    name: String,
}

impl Progress {
    /// The current step, and how much of it is done (0 to 1) where that is known.
    pub fn step(&self) -> (String, Option<f64>) {
        if let Joins { begun: begun @ 1.., all: all @ 1.., name } = &*lock(&self.joins) {
            return (
                format!("join {} of {all}: {name}", begun.min(all)),
                Some(((begun - 1) as f64 / *all as f64).min(1.0)),
            );
        }
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        (lock(&self.step).clone(), (total > 0).then(|| (done as f64 / total as f64).min(1.0)))
    }

    /// Makes a check return an error, as soon as it has cancelled a database's query or comes to read more of a table.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// The queries that a database has answered since the last call, each with the time that it took.
    pub fn take_queries(&self) -> Vec<(String, Duration)> {
        std::mem::take(&mut lock(&self.queries))
    }

    pub(crate) fn note_query(&self, sql: &str, time: Duration) {
        lock(&self.queries).push((crate::check::url::concealed(sql), time));
    }

    /// A `total` of zero means that the step's length is unknown.
    pub(crate) fn begin(&self, step: &str, total: u64) {
        *lock(&self.step) = crate::words::visible(step);
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    pub(crate) fn expect_joins(&self, all: u64) {
        lock(&self.joins).all = all;
    }

    pub(crate) fn begin_join(&self, name: &str) {
        self.pass_joins(1);
        lock(&self.joins).name = crate::words::visible(name);
    }

    pub(crate) fn pass_joins(&self, joins: u64) {
        lock(&self.joins).begun += joins;
    }

    pub(crate) fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }
}
