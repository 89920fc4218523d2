//! A remote file that is fetched in parts, each only once: they are kept on disk for later passes.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use hashbrown::HashMap;

use super::{Object, REQUESTS_AT_ONCE, download};
use crate::error::Result;
use crate::source::blob::Blob;
use crate::source::spool::Spool;
use crate::system::workers;

/// A longer range is fetched in parts of this size, so that it too can use several connections.
const PART_BYTES: u64 = 8 << 20;

type Part = Arc<OnceLock<Result<Blob>>>;

pub struct Ranged {
    object: Arc<dyn Object>,
    spool: Spool,
    parts: Mutex<HashMap<Range<u64>, Part>>,
}

fn parts_of(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    range.step_by(PART_BYTES as usize).map(move |start| start..end.min(start + PART_BYTES))
}

impl Ranged {
    pub fn new(object: Arc<dyn Object>, spool: Spool) -> Self {
        Self { object, spool, parts: Mutex::default() }
    }

    /// Waits if another thread is fetching it.
    fn part(&self, range: Range<u64>) -> Result<Blob> {
        let part = workers::lock(&self.parts).entry(range.clone()).or_default().clone();
        part.get_or_init(|| download(&*self.object, Some(range), &self.spool)).clone()
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        let parts = parts_of(offset..offset + buffer.len() as u64);
        for (range, buffer) in parts.zip(buffer.chunks_mut(PART_BYTES as usize)) {
            self.part(range)?.open()?.read_at(buffer, 0)?;
        }
        Ok(())
    }
}

/// Fetches ranges that are about to be read, many at once and in order, until told to stop.
/// A failure ends it too, and is met again by whoever reads that range.
pub fn fetch_all<'a>(ranges: impl Iterator<Item = (&'a Ranged, Range<u64>)> + Send, stop: &AtomicBool) {
    let parts = ranges.flat_map(|(file, range)| parts_of(range).map(move |part| Ok((file, part))));
    let wanted = parts.take_while(|_| !stop.load(Relaxed));
    let _met_again = workers::run(REQUESTS_AT_ONCE, wanted, || (), |(), _, (file, part)| file.part(part).map(drop));
}
