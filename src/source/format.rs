//! Finds a file's format, by content first and by name second, and unwraps it.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};

use super::blob::{Blob, Compression, Content, Spool, Unpacking, read_up_to};
use super::locate::{Located, is_marker};
use super::text::encoding;
use crate::check::{Input, InputFormat};
use crate::error::{Error, Result};
use crate::{limits, words};

const HEAD_BYTES: usize = 4096;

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
        [b'%', b'P', b'D', b'F', b'-', ..] => Signature::Unsupported("PDF"),
        _ if head.starts_with(b"SQLite format 3\0") => Signature::Unsupported("SQLite"),
        _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => Signature::Unsupported("tar"),
        _ => return None,
    })
}

pub fn unwrap(file: &Located, input: &Input, spool: &Spool) -> Result<Unwrapped> {
    let blob = if input.is_stdin() {
        spool.keep(|out| copy_pipe(io::stdin().lock(), out))?
    } else if file.path.metadata()?.is_file() {
        Blob::file(&file.path)?
    } else {
        spool.keep(|out| copy_pipe(File::open(&file.path)?, out))?
    };
    let mut content = Content::from(blob);
    let (mut name, mut wrapper) = (file.name.to_lowercase(), None);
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
                match only_member(&content.blob, spool)? {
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
    let start = text.trim_start().to_ascii_lowercase();
    if ["<?xml", "<!doctype", "<html", "<table"].iter().any(|mark| start.starts_with(mark)) {
        return Err(Error::input("is XML or HTML, which cannot be read").help("open it and save it as CSV or xlsx"));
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
    if content.compression.is_none() { Ok(content.blob.clone()) } else { unpack(content.stream()?, spool) }
}

fn unpack(stream: impl Read, spool: &Spool) -> Result<Blob> {
    spool.keep(|out| match io::copy(&mut stream.take(limits::UNPACKED_BYTES + 1), out)? {
        ..=limits::UNPACKED_BYTES => Ok(()),
        _ => Err(Error::unpacks_too_large(limits::UNPACKED_BYTES)),
    })
}

/// The one table in a zip, or nothing if the zip is a workbook.
fn only_member(blob: &Blob, spool: &Spool) -> Result<Option<(String, Blob)>> {
    let corrupt = |error| Error::corrupt("a zip archive or workbook", error);
    let mut archive = zip::ZipArchive::new(BufReader::new(blob.open()?)).map_err(corrupt)?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(corrupt)?;
        members.push((index, String::from_utf8_lossy(member.name_raw()).into_owned(), member.size()));
    }
    if members
        .iter()
        .any(|(_, name, _)| ["[Content_Types].xml", "content.xml", "xl/workbook.xml"].contains(&name.as_str()))
    {
        // Sizes in the directory are only claims, so the members are measured too.
        let mut room = limits::WORKBOOK_BYTES;
        for (index, _, claimed) in members {
            let mut member =
                Unpacking { decoder: archive.by_index(index).map_err(corrupt)?.take(room + 1), format: "a workbook" };
            let size = if claimed > room { claimed } else { io::copy(&mut member, &mut io::sink())? };
            room = room.checked_sub(size).ok_or_else(|| Error::unpacks_too_large(limits::WORKBOOK_BYTES))?;
        }
        return Ok(None);
    }
    members.retain(|(_, name, _)| !name.ends_with('/') && !name.split('/').any(|step| step != "." && is_marker(step)));
    match &members[..] {
        [(_, _, size)] if *size > limits::UNPACKED_BYTES => Err(Error::unpacks_too_large(limits::UNPACKED_BYTES)),
        [(index, name, _)] => {
            let member = Unpacking { decoder: archive.by_index(*index).map_err(corrupt)?, format: "a zip archive" };
            Ok(Some((name.clone(), unpack(member, spool)?)))
        }
        _ => Err(Error::input(format!(
            "is a zip of {}, and not of one table",
            words::count(members.len() as u64, "file")
        ))
        .detail(words::names(members.iter().map(|(_, name, _)| name), 5))
        .help("unpack it, then name one file or the folder")),
    }
}
