//! Temporary files, and reading and writing at an offset.

use std::fs::File;
use std::io;

use crate::error::{Error, ErrorKind, Result};

/// A file with no name: other users cannot open it, and it goes when the process ends in any way.
pub fn create() -> Result<File> {
    tempfile::tempfile().map_err(failed)
}

pub fn failed(error: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::new(ErrorKind::Output, format!("cannot write a temporary file in {}: {error}", folder.display()))
        .help("free some disk space there, or set TMPDIR to a folder with room")
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset);
    #[cfg(windows)]
    return in_steps(buffer.len(), |done| {
        std::os::windows::fs::FileExt::seek_read(file, &mut buffer[done..], offset + done as u64)
    });
}

pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> Result<()> {
    #[cfg(unix)]
    let written = std::os::unix::fs::FileExt::write_all_at(file, bytes, offset);
    #[cfg(windows)]
    let written = in_steps(bytes.len(), |done| {
        std::os::windows::fs::FileExt::seek_write(file, &bytes[done..], offset + done as u64)
    });
    written.map_err(failed)
}

#[cfg(windows)]
fn in_steps(length: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        match step(done)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            bytes => done += bytes,
        }
    }
    Ok(())
}
