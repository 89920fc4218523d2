//! Many append-only lists of chunks in one temporary file.

use std::fs::File;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::scratch;
use crate::error::Result;

/// The file is made at the first write, so work that fits in memory needs no disk.
#[derive(Default)]
pub struct Store {
    file: OnceLock<Result<File>>,
    end: AtomicU64,
}

/// Where a chunk lies in a [`Store`].
#[derive(Clone, Copy)]
pub struct Chunk {
    offset: u64,
    pub length: usize,
}

impl Store {
    fn file(&self) -> Result<&File> {
        self.file.get_or_init(scratch::create).as_ref().map_err(Clone::clone)
    }

    pub fn is_used(&self) -> bool {
        self.file.get().is_some()
    }

    pub fn write(&self, bytes: &[u8]) -> Result<Chunk> {
        let offset = self.end.fetch_add(bytes.len() as u64, Relaxed);
        scratch::write_at(self.file()?, bytes, offset)?;
        Ok(Chunk { offset, length: bytes.len() })
    }

    /// Replaces the contents of `buffer` with the chunk.
    pub fn read<T: bytemuck::Pod>(&self, chunk: Chunk, buffer: &mut Vec<T>) -> Result<()> {
        buffer.resize(chunk.length / size_of::<T>(), T::zeroed());
        scratch::read_at(self.file()?, bytemuck::cast_slice_mut(buffer), chunk.offset).map_err(scratch::failed)
    }
}
