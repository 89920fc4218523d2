//! Bytes that can be read many times and from any offset: a file, or a spooled stream.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use flate2::bufread::GzDecoder;

use super::store::Ranged;
use crate::error::{Error, Result};
use crate::system::scratch;

/// A file is opened only while it is read, since a table can have more files than a process may hold open.
#[derive(Clone)]
pub enum Blob {
    File {
        path: PathBuf,
        length: u64,
        modified: Option<SystemTime>,
    },
    /// In the spool, or in a store.
    Open(Reader),
}

impl Blob {
    pub fn file(path: &Path) -> Result<Self> {
        let metadata = path.metadata()?;
        Ok(Self::File { path: path.to_owned(), length: metadata.len(), modified: metadata.modified().ok() })
    }

    /// A stretch of the spool's file.
    pub fn spooled(file: Arc<File>, range: Range<u64>) -> Self {
        Self::Open(Reader { medium: Medium::File(file, range.start), length: range.end - range.start, position: 0 })
    }

    pub fn ranged(file: Ranged, length: u64) -> Self {
        Self::Open(Reader { medium: Medium::Store(Arc::new(file)), length, position: 0 })
    }

    /// The remote file, if it is one that is fetched in parts.
    pub fn as_ranged(&self) -> Option<&Ranged> {
        if let Self::Open(reader) = self { reader.as_ranged() } else { None }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::File { length, .. } | Self::Open(Reader { length, .. }) => *length,
        }
    }

    pub fn open(&self) -> Result<Reader> {
        match self {
            Self::Open(reader) => Ok(reader.clone()),
            Self::File { path, length, modified } => {
                let file = File::open(path)?;
                let now = file.metadata()?;
                if now.len() != *length || now.modified().ok() != *modified {
                    return Err(Error::changed());
                }
                Ok(Reader { medium: Medium::File(Arc::new(file), 0), length: *length, position: 0 })
            }
        }
    }
}

#[derive(Clone)]
enum Medium {
    /// With the offset at which the blob starts.
    File(Arc<File>, u64),
    Store(Arc<Ranged>),
}

/// An open [`Blob`]. Clones have their own positions.
#[derive(Clone)]
pub struct Reader {
    medium: Medium,
    length: u64,
    position: u64,
}

impl Reader {
    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match &self.medium {
            Medium::File(file, start) => scratch::read_at(file, buffer, start + offset),
            Medium::Store(file) => file.read_at(buffer, offset).map_err(io::Error::other),
        }
    }

    pub fn as_ranged(&self) -> Option<&Ranged> {
        if let Medium::Store(file) = &self.medium { Some(file) } else { None }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.length.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        self.read_at(&mut buffer[..length], self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Some bytes of a text that are handed to a thread.
pub enum Stretch {
    /// To be read by that thread: their offset and their length.
    At(Reader, u64, usize),
    /// Read already, from this many stored bytes.
    Read(Vec<u8>, u64),
}

impl Stretch {
    pub fn stored_bytes(&self) -> u64 {
        match self {
            Self::At(_, _, length) => *length as u64,
            Self::Read(_, stored) => *stored,
        }
    }

    pub fn read_into(self, buffer: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Read(bytes, _) => *buffer = bytes,
            Self::At(reader, offset, length) => {
                buffer.resize(length, 0);
                reader.read_at(buffer, offset)?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }
}

pub type Stream = Box<dyn Read + Send>;

/// A blob, and how to unpack it as it is read.
#[derive(Clone)]
pub struct Content {
    pub blob: Blob,
    pub compression: Option<Compression>,
}

impl From<Blob> for Content {
    fn from(blob: Blob) -> Self {
        Self { blob, compression: None }
    }
}

impl Content {
    pub fn stream(&self) -> Result<Stream> {
        self.metered_stream(Arc::default())
    }

    /// Adds to `meter` the stored bytes that have been read.
    pub fn metered_stream(&self, meter: Arc<AtomicU64>) -> Result<Stream> {
        let reader = Metered(self.blob.open()?, meter);
        let Some(compression) = self.compression else { return Ok(Box::new(reader)) };
        let packed = BufReader::with_capacity(1 << 16, reader);
        let decoder: Stream = match compression {
            Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(packed)))),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                // The most that `zstd --long` writes. Only a file that asks for such a window gets one.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(decoder)
            }
        };
        Ok(Box::new(Unpacking { decoder, format: compression.name() }))
    }

    /// The first bytes, or all of them if there are fewer.
    pub fn head(&self, length: usize) -> Result<Vec<u8>> {
        read_up_to(&mut self.stream()?, length)
    }
}

struct Metered(Reader, Arc<AtomicU64>);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&length| _ = self.1.fetch_add(length as u64, Relaxed))
    }
}

/// The members of a gzip file, and the zeros that tapes and block devices pad them with.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows the zeros.
pub fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = reader.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}

/// Names the format in a decoder's errors.
pub struct Unpacking<R> {
    pub decoder: R,
    pub format: &'static str,
}

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| io::Error::other(Error::corrupt(self.format, error)))
    }
}

pub fn read_up_to(stream: &mut impl Read, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20));
    stream.take(length as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
