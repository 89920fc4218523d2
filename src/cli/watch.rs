//! What goes on beside a running check: the progress bar, the queries, and passing on Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use joincheck::{Error, PipelineReport, Progress};

use super::job::Job;

/// The exit status after Ctrl-C.
pub const INTERRUPTED: u8 = 130;

const QUIET_FOR: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
/// How long a check may take to wind up after Ctrl-C.
const PATIENCE_TICKS: u32 = 100;
const STEPS: u64 = 1000;

pub struct Watcher {
    shows_progress: bool,
    shows_queries: bool,
    started: Instant,
    /// While this is set, a signal ends the process at once. A database's query has to be cancelled first.
    may_end_at_once: Arc<AtomicBool>,
    interrupted: Arc<AtomicBool>,
}

impl Watcher {
    pub fn new(shows_progress: bool, shows_queries: bool) -> Self {
        let watcher = Self {
            shows_progress,
            shows_queries,
            started: Instant::now(),
            may_end_at_once: Arc::new(true.into()),
            interrupted: Arc::default(),
        };
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
            // If these fail, the signal keeps its default of ending the process.
            let _ = signal_hook::flag::register_conditional_default(signal, watcher.may_end_at_once.clone())
                .and_then(|_| signal_hook::flag::register(signal, watcher.interrupted.clone()));
        }
        watcher
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(SeqCst)
    }

    pub fn run(&self, job: &Job) -> Result<PipelineReport, Error> {
        let progress = Arc::new(Progress::default());
        let (done, ended) = channel::<()>();
        self.may_end_at_once.store(!job.has_database(), SeqCst);
        let report = std::thread::scope(|scope| {
            let progress = &progress;
            scope.spawn(move || {
                let (mut bar, mut ticks_cancelled) = (None, 0);
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if self.is_interrupted() {
                        progress.cancel();
                        self.may_end_at_once.store(true, SeqCst);
                        ticks_cancelled += 1;
                    }
                    // Not every step can be cancelled: connecting is one that cannot.
                    if ticks_cancelled > PATIENCE_TICKS {
                        bar.inspect(ProgressBar::finish_and_clear);
                        std::process::exit(INTERRUPTED.into());
                    }
                    self.show_queries(progress, bar.as_ref());
                    if self.shows_progress && self.started.elapsed() > QUIET_FOR {
                        draw(bar.get_or_insert_with(|| ProgressBar::new(STEPS)), progress);
                    }
                }
                bar.inspect(ProgressBar::finish_and_clear);
            });
            let report = job.run(progress);
            drop(done);
            report
        });
        self.may_end_at_once.store(true, SeqCst);
        self.show_queries(&progress, None);
        report
    }

    fn show_queries(&self, progress: &Progress, bar: Option<&ProgressBar>) {
        for (sql, time) in progress.take_queries().into_iter().filter(|_| self.shows_queries) {
            let print = || super::print_aside(&format!("query ({:.3} s): {sql}", time.as_secs_f64()));
            bar.map_or_else(print, |bar| bar.suspend(print));
        }
    }
}

fn draw(bar: &ProgressBar, progress: &Progress) {
    let (step, share) = progress.step();
    let template = if share.is_some() { "{bar:24} {percent:>3}% {wide_msg}" } else { "{spinner} {wide_msg}" };
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.set_position((share.unwrap_or(0.0) * STEPS as f64) as u64);
    bar.set_message(step);
    bar.tick();
}
