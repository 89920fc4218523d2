//! A zip: either a workbook, or the wrapping of one table.

use std::io::{self, BufReader, Read};

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::blob::{Blob, Reader, Unpacking};
use super::locate::is_marker;
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::{limits, words};

type Archive = ZipArchive<BufReader<Reader>>;

struct Member {
    index: usize,
    name: String,
    size: u64,
}

fn unsupported(feature: impl std::fmt::Display) -> Error {
    Error::unsupported("zip", feature).help("unpack it first; only Deflate and Deflate64 in a single file are read")
}

fn refused(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(_) => unsupported(error),
        _ => Error::corrupt("a zip archive or workbook", error),
    }
}

/// The one table in a zip, or nothing if the zip is a workbook.
pub fn only_member(blob: &Blob, spool: &Spool) -> Result<Option<(String, Blob)>> {
    let mut archive = ZipArchive::new(BufReader::new(blob.open()?)).map_err(refused)?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(refused)?;
        if member.encrypted() {
            return Err(Error::password());
        }
        let method = member.compression();
        if ![CompressionMethod::STORE, CompressionMethod::DEFLATE, CompressionMethod::DEFLATE64].contains(&method) {
            return Err(unsupported(format!("the compression method {method}")));
        }
        members.push(Member {
            index,
            name: String::from_utf8_lossy(member.name_raw()).into_owned(),
            size: member.size(),
        });
    }
    let has = |name: &str| members.iter().any(|member| member.name == name);
    if has("META-INF/manifest.xml") && has("encrypted-package") {
        return Err(Error::password());
    }
    if ["[Content_Types].xml", "content.xml", "xl/workbook.xml"].into_iter().any(has) {
        return measure_workbook(&mut archive, &members).map(|()| None);
    }
    members.retain(|Member { name, .. }| {
        !name.ends_with('/') && !name.split('/').any(|step| step != "." && is_marker(step))
    });
    match &members[..] {
        [only] if only.size > limits::UNPACKED_BYTES => Err(Error::unpacks_too_large(limits::UNPACKED_BYTES)),
        [only] => {
            let member = Unpacking { decoder: archive.by_index(only.index).map_err(refused)?, format: "a zip archive" };
            Ok(Some((only.name.clone(), spool.unpack(member)?)))
        }
        _ => Err(Error::input(format!(
            "is a zip of {}, and not of one table",
            words::count(members.len() as u64, "file")
        ))
        .detail(words::names(members.iter().map(|member| &member.name), 5))
        .help("unpack it, then name one file or the folder")),
    }
}

/// Sizes in the directory are only claims, so the members are measured too.
fn measure_workbook(archive: &mut Archive, members: &[Member]) -> Result<()> {
    let mut room = limits::WORKBOOK_BYTES;
    for &Member { index, size: claimed, .. } in members {
        let mut member =
            Unpacking { decoder: archive.by_index(index).map_err(refused)?.take(room + 1), format: "a workbook" };
        let size = if claimed > room { claimed } else { io::copy(&mut member, &mut io::sink())? };
        room = room.checked_sub(size).ok_or_else(|| Error::unpacks_too_large(limits::WORKBOOK_BYTES))?;
    }
    Ok(())
}
