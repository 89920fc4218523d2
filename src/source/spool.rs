//! One temporary file for all that a table has to unpack, convert or download.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::sync::{Arc, Mutex};

use super::blob::Blob;
use crate::error::{Error, Result};
use crate::limits;
use crate::system::{scratch, workers};

const BUFFER_BYTES: usize = 1 << 17;

/// Clones share the file, which is made when it is first needed.
#[derive(Clone, Default)]
pub struct Spool(Arc<Mutex<Option<Appender>>>);

/// Writes to a [`Spool`], up to a limit.
#[derive(Clone)]
pub struct Appender {
    file: Arc<File>,
    end: u64,
    limit: u64,
}

fn opened(spool: &mut Option<Appender>) -> Result<&mut Appender> {
    match spool {
        Some(appender) => Ok(appender),
        None => Ok(spool.insert(Appender { file: Arc::new(scratch::create()?), end: 0, limit: u64::MAX })),
    }
}

impl Spool {
    /// Keeps what `fill` writes. Others wait meanwhile.
    pub fn keep(&self, fill: impl FnOnce(&mut BufWriter<Appender>) -> Result<()>) -> Result<Blob> {
        let mut spool = workers::lock(&self.0);
        let appender = opened(&mut spool)?;
        let kept = appender.clone().fill(fill)?;
        appender.end += kept.len();
        Ok(kept)
    }

    /// Keeps what `fill` writes, which must be so many bytes. Others can write meanwhile.
    pub fn keep_exactly(&self, length: u64, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Blob> {
        let own = {
            let mut spool = workers::lock(&self.0);
            let appender = opened(&mut spool)?;
            let own = Appender { limit: appender.end.saturating_add(length), ..appender.clone() };
            appender.end = own.limit;
            own
        };
        Some(own.fill(|out| fill(out))?).filter(|kept| kept.len() == length).ok_or_else(Error::changed)
    }

    /// Keeps what a decoder gives, up to the limit.
    pub fn unpack(&self, stream: impl Read) -> Result<Blob> {
        self.keep(|out| match io::copy(&mut stream.take(limits::UNPACKED_BYTES + 1), out)? {
            ..=limits::UNPACKED_BYTES => Ok(()),
            _ => Err(Error::unpacks_too_large(limits::UNPACKED_BYTES)),
        })
    }
}

impl Appender {
    fn fill(self, fill: impl FnOnce(&mut BufWriter<Self>) -> Result<()>) -> Result<Blob> {
        let (start, mut out) = (self.end, BufWriter::with_capacity(BUFFER_BYTES, self));
        fill(&mut out)?;
        out.flush()?;
        Ok(Blob::spooled(out.get_ref().file.clone(), start..out.get_ref().end))
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() as u64 > self.limit - self.end {
            return Err(io::Error::other(Error::changed()));
        }
        scratch::write_at(&self.file, bytes, self.end).map_err(io::Error::other)?;
        self.end += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
