//! Finds a file's format, by content first and by name second, and unwraps it.

use std::fs::File;
use std::io::{self, Read, Write};

use super::blob::{Blob, Compression, Content, read_up_to};
use super::locate::Located;
use super::spool::Spool;
use super::text::encoding;
use super::{archive, markup, store};
use crate::check::{Input, InputFormat, url};
use crate::error::{Error, Result};
use crate::limits;

pub const HEAD_BYTES: usize = 4096;

/// A file with its wrappers off, or ready to come off as it is read.
pub struct Unwrapped {
    pub content: Content,
    pub format: InputFormat,
    /// The compression or archive that it came in.
    pub wrapper: Option<&'static str>,
}

enum Signature {
    Compressed(Compression),
    Zip,
    Table(InputFormat),
    Unsupported(&'static str),
}

fn signature(head: &[u8]) -> Option<Signature> {
    Some(match head {
        [0x1f, 0x8b, ..] => Signature::Compressed(Compression::Gzip),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Signature::Compressed(Compression::Zstd),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Signature::Zip,
        // A header can start with the letters PAR1, but no control character follows them there.
        [b'P', b'A', b'R', b'1', rest @ ..] if rest.iter().take(64).any(|&byte| byte < 9 || byte == 0x15) => {
            Signature::Table(InputFormat::Parquet)
        }
        [b'P', b'A', b'R', b'E', rest @ ..] if rest.iter().take(4).any(|&byte| byte < 9) => {
            Signature::Unsupported("encrypted Parquet")
        }
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => {
            Signature::Table(InputFormat::Arrow)
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Signature::Table(InputFormat::Workbook),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Signature::Unsupported("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Signature::Unsupported("xz"),
        [b'7', b'z', 0xbc, 0xaf, ..] => Signature::Unsupported("7z"),
        [0x04, 0x22, 0x4d, 0x18, ..] => Signature::Unsupported("lz4"),
        [b'O', b'b', b'j', 1, ..] => Signature::Unsupported("Avro"),
        [b'F', b'E', b'A', b'1', 0..9, ..] => Signature::Unsupported("Feather 1"),
        // A sheet's opening record, with no container around it.
        [9, 0 | 2 | 4 | 8, 4 | 6 | 8 | 16, 0, ..] => Signature::Unsupported("Excel's early BIFF"),
        [b'%', b'P', b'D', b'F', b'-', ..] => Signature::Unsupported("PDF"),
        _ if head.starts_with(b"SQLite format 3\0") => Signature::Unsupported("SQLite"),
        _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => Signature::Unsupported("tar"),
        _ => return None,
    })
}

pub fn unwrap(file: &Located, input: &Input, spool: &Spool) -> Result<Unwrapped> {
    let blob = if let Some(object) = &file.object {
        store::open(object, spool)?
    } else if input.is_stdin() {
        spool.keep(|out| copy_pipe(io::stdin().lock(), out))?
    } else if file.path.metadata()?.is_file() {
        Blob::file(&file.path)?
    } else {
        spool.keep(|out| copy_pipe(File::open(&file.path)?, out))?
    };
    let mut content = Content::from(blob);
    let query = url::parts(&file.name).and_then(|parts| parts.query).map_or(0, |query| query.len() + 1);
    let (mut name, mut wrapper) = (file.name[..file.name.len() - query].to_lowercase(), None);
    for _ in 0..=limits::WRAPPERS {
        let head = content.head(HEAD_BYTES)?;
        let format = match signature(&head) {
            Some(Signature::Compressed(compression)) => {
                content = Content { blob: seekable(&content, spool)?, compression: Some(compression) };
                wrapper = Some(compression.name());
                name = [".gz", ".gzip", ".zst", ".zstd"]
                    .iter()
                    .find_map(|end| name.strip_suffix(end))
                    .unwrap_or(&name)
                    .to_owned();
                continue;
            }
            Some(Signature::Zip) => {
                content = seekable(&content, spool)?.into();
                match archive::only_member(&content.blob, spool)? {
                    Some((member, blob)) => {
                        (name, content, wrapper) = (member.to_lowercase(), blob.into(), Some("zip"));
                        continue;
                    }
                    None => input.format.unwrap_or(InputFormat::Workbook),
                }
            }
            Some(Signature::Unsupported(format)) if input.format.is_none() => {
                return Err(Error::input(format!("is in {format} format, which cannot be read"))
                    .help("unpack it or export it as CSV; a command can feed a side through <(…)"));
            }
            Some(Signature::Table(format)) => input.format.unwrap_or(format),
            _ => input.format.map_or_else(|| unsigned_format(&head, &name), Ok)?,
        };
        if !matches!(format, InputFormat::Csv | InputFormat::Json) {
            content = seekable(&content, spool)?.into();
        }
        return Ok(Unwrapped { content, format, wrapper });
    }
    Err(Error::limit(format!("is packed more than {} times over", limits::WRAPPERS)).help("unpack it first"))
}

/// The format of a file that starts with no known mark.
fn unsigned_format(head: &[u8], name: &str) -> Result<InputFormat> {
    let text = encoding::preview(head);
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    let looks_like_json = matches!(
        (marks.next(), marks.next(), marks.next()),
        (Some('{'), Some('"' | '}'), _) | (Some('['), Some('{'), Some('"' | '}')) | (Some('['), Some(']'), None)
    );
    if let Some(kind) = markup::kind(&text, matches!(extension.parse(), Ok(InputFormat::Workbook))) {
        return Err(Error::input(format!("is {kind}, which cannot be read"))
            .help("open it and save it as CSV or xlsx; if it is delimited text, pass --input-format csv"));
    }
    // Text under a binary format's name is text. Anything else under that name is damaged.
    let is_binary = text.contains(|c: char| c < '\t') || text.starts_with("PAR1") && extension == "parquet";
    Ok(match extension.parse() {
        _ if looks_like_json => InputFormat::Json,
        Ok(InputFormat::Json) if text.trim_start().starts_with(['{', '[']) => InputFormat::Json,
        Ok(format @ (InputFormat::Parquet | InputFormat::Arrow | InputFormat::Workbook)) if is_binary => format,
        _ => InputFormat::Csv,
    })
}

/// Copies a pipe whole, but gives up on endless text with no end of record.
fn copy_pipe(mut pipe: impl Read, out: &mut impl Write) -> Result<()> {
    let mut chunk = read_up_to(&mut pipe, 1 << 20)?;
    let is_text = signature(&chunk).is_none();
    let mut unbroken = 0;
    while !chunk.is_empty() {
        out.write_all(&chunk)?;
        unbroken = if memchr::memchr3(b'\n', b'\r', b'}', &chunk).is_some() { 0 } else { unbroken + chunk.len() };
        if is_text && unbroken > limits::RECORD_BYTES {
            return Err(Error::record_too_long());
        }
        chunk = read_up_to(&mut pipe, 1 << 20)?;
    }
    Ok(())
}

fn seekable(content: &Content, spool: &Spool) -> Result<Blob> {
    if content.compression.is_none() { Ok(content.blob.clone()) } else { spool.unpack(content.stream()?) }
}
