//! Tables in object stores and on the web. Only `cloud` knows their protocols.

#[cfg(feature = "cloud")]
mod cloud;
mod ranged;

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "cloud")]
pub use self::cloud::files;
pub use self::ranged::{Ranged, fetch_all};
use super::blob::Blob;
use super::spool::Spool;
use crate::error::{Error, Result};

/// A request mostly waits, so there are many more at once than cores.
pub const REQUESTS_AT_ONCE: usize = 16;
/// Up to here, one request for all of a file costs less than several for its parts.
const SMALL_BYTES: u64 = 64 << 10;
const PAUSES: [Duration; 5] = [pause(100), pause(300), pause(900), pause(2700), pause(5000)];

const fn pause(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// One version of one file. A read that meets another version fails.
pub trait Object: Send + Sync {
    /// Its length, if parts of it can be asked for.
    fn ranged_length(&self) -> Option<u64>;

    /// Writes exactly the bytes of the range, or of the whole file.
    fn copy(&self, range: Option<Range<u64>>, out: &mut dyn Write) -> Result<(), Fault>;
}

pub struct Fault {
    error: Error,
    /// Asking again may help.
    is_passing: bool,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, is_passing: false }
    }
}

fn patiently<T>(mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T> {
    let mut pauses = PAUSES.into_iter();
    loop {
        match attempt() {
            Err(fault)
                if fault.is_passing
                    && let Some(pause) = pauses.next() =>
            {
                std::thread::sleep(pause)
            }
            outcome => return outcome.map_err(|fault| fault.error),
        }
    }
}

/// Copies a range, or the whole file, to the spool.
fn download(object: &dyn Object, range: Option<Range<u64>>, spool: &Spool) -> Result<Blob> {
    let length = range.as_ref().map(|range| range.end - range.start).or(object.ranged_length());
    patiently(|| {
        let mut is_passing = false;
        let mut fill = |out: &mut dyn Write| {
            object.copy(range.clone(), out).map_err(|fault| {
                is_passing = fault.is_passing;
                fault.error
            })
        };
        let kept = match length {
            Some(length) => spool.keep_exactly(length, fill),
            None => spool.keep(|out| fill(out)),
        };
        kept.map_err(|error| Fault { error, is_passing })
    })
}

/// Parquet is fetched as its parts are needed. All of any other format is, so that is copied at once.
pub fn open(object: &Arc<dyn Object>, spool: &Spool) -> Result<Blob> {
    if let Some(length) = object.ranged_length().filter(|&length| length > SMALL_BYTES) {
        let ranged = Blob::ranged(Ranged::new(object.clone(), spool.clone()), length);
        if super::blob::Content::from(ranged.clone()).head(super::format::HEAD_BYTES)?.starts_with(b"PAR1\x15") {
            return Ok(ranged);
        }
    }
    download(&**object, None, spool)
}

#[cfg(not(feature = "cloud"))]
pub fn files(_: &str, _: bool) -> Result<Vec<super::locate::Located>> {
    Err(Error::usage("this build cannot read URLs").help("install the wheel, or build with --features cloud"))
}
