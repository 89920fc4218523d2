//! What goes on beside a running check: the progress bar, and passing on Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use joincheck::{Check, CheckReport, Error, Progress};

const QUIET_FOR: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
const STEPS: u64 = 1000;

pub struct Watcher {
    shows_progress: bool,
    started: Instant,
    /// While this is set, a signal ends the process at once. A job on Spark has to be cancelled first.
    may_end_at_once: Arc<AtomicBool>,
    interrupted: Arc<AtomicBool>,
}

impl Watcher {
    pub fn new(shows_progress: bool) -> Self {
        let watcher = Self {
            shows_progress,
            started: Instant::now(),
            may_end_at_once: Arc::new(true.into()),
            interrupted: Arc::default(),
        };
        #[cfg(feature = "spark")]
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

    pub fn run(&self, check: &Check) -> Result<CheckReport, Error> {
        let progress = Arc::new(Progress::default());
        let (done, ended) = channel::<()>();
        self.may_end_at_once.store(check.spark.is_none(), SeqCst);
        let report = std::thread::scope(|scope| {
            let progress = &progress;
            scope.spawn(move || {
                let mut bar = None;
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if self.is_interrupted() {
                        progress.cancel();
                        self.may_end_at_once.store(true, SeqCst);
                    }
                    if self.shows_progress && self.started.elapsed() > QUIET_FOR {
                        draw(bar.get_or_insert_with(|| ProgressBar::new(STEPS)), progress);
                    }
                }
                bar.inspect(ProgressBar::finish_and_clear);
            });
            let report = check.run_with_progress(progress);
            drop(done);
            report
        });
        self.may_end_at_once.store(true, SeqCst);
        report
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
