//! SQL files as editors save them.

use std::io::Read;
use std::path::{Component, Path, PathBuf};

use encoding_rs::UTF_8;

use super::dbt::Model;
use super::read;
use crate::error::{Error, Result};
use crate::limits::SQL_FILE_BYTES;
use crate::source::encoding::{self, Guess};

/// One text to check.
pub struct Unit {
    /// What its checks' names start with.
    pub title: String,
    /// From the working folder.
    pub file: String,
    pub text: Result<String>,
    /// For the SQL of a dbt model.
    pub model: Option<Model>,
}

/// With `/` on every system, and no `./`.
pub fn shown(path: &Path) -> String {
    let plain: PathBuf = path.components().filter(|step| *step != Component::CurDir).collect();
    plain.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Each file once, with its name from the folder.
pub fn find(patterns: &[PathBuf], folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut files: Vec<(String, PathBuf)> = Vec::new();
    for pattern in patterns {
        let (text, mut paths) = (pattern.to_string_lossy(), vec![folder.join(pattern)]);
        if !paths[0].exists() && text.contains(['*', '?', '[']) {
            let whole = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
            let found = glob::glob(&whole.to_string_lossy())
                .map_err(|error| Error::usage(format!("is no glob: {error}")).in_file(&text))?;
            paths = found
                .map(|path| path.map_err(|error| Error::from(std::io::Error::from(error)).in_file(&text)))
                .collect::<Result<_>>()?;
            paths.retain(|path| !path.is_dir());
        }
        if paths.is_empty() {
            return Err(Error::input("matches no file").in_file(&text));
        }
        for path in paths {
            let title = shown(path.strip_prefix(folder).unwrap_or(&path));
            files.extend(files.iter().all(|(known, _)| *known != title).then_some((title, path)));
        }
    }
    Ok(files)
}

fn decoded(bytes: &[u8]) -> Result<String> {
    if encoding::is_utf32(bytes) {
        let unit = |unit: &[u8; 4]| {
            char::from_u32(if bytes[0] == 0 { u32::from_be_bytes(*unit) } else { u32::from_le_bytes(*unit) })
        };
        let (units, rest) = bytes[4..].as_chunks::<4>();
        return units
            .iter()
            .map(unit)
            .collect::<Option<_>>()
            .filter(|_| rest.is_empty())
            .ok_or_else(|| not_text("UTF-32"));
    }
    let (encoding, mark) = match encoding::marked(bytes) {
        Some(marked) => marked,
        None => match encoding::guess(bytes)? {
            Guess::Legacy(encoding) => (encoding, 0),
            Guess::Utf8 | Guess::Mixed => (UTF_8, 0),
        },
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.filter(|text| !text.contains('\0')).map(Into::into).ok_or_else(|| not_text(encoding.name()))
}

fn not_text(encoding: &str) -> Error {
    Error::new(crate::ErrorKind::Encoding, format!("is not text in {encoding}")).help("save it as UTF-8")
}

pub fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

pub fn text_of(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(SQL_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > SQL_FILE_BYTES {
        return Err(Error::limit(format!("is larger than the limit of {} MiB for SQL", SQL_FILE_BYTES >> 20)));
    }
    // Files that were put end to end keep their marks, and old editors end one with control-Z.
    Ok(with_plain_line_ends(decoded(&bytes)?.trim_end_matches('\u{1a}')).replace("\n\u{feff}", "\n"))
}

impl Unit {
    /// Why a model has no SQL to check.
    pub fn unchecked(&self) -> Option<&'static str> {
        self.model.as_ref()?.unchecked
    }

    pub fn load((title, path): (String, PathBuf)) -> Self {
        let text = text_of(&path).and_then(|text| match read::has_jinja(&text) {
            Some(line) => Err(Error::input("holds Jinja, so it is not yet SQL")
                .at_line(line)
                .help("in a dbt project, run dbt compile and then joincheck --dbt; otherwise check the rendered SQL")),
            None => Ok(text),
        });
        let file = shown(&path);
        Self { title, text: text.map_err(|error| error.in_file(&file)), file, model: None }
    }
}
