//! A path, a folder or a glob becomes a list of files.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::store::{self, Object};
use super::table_format;
use crate::check::Input;
use crate::error::{Error, Result};

const HIVE_NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// One file of a table.
pub struct Located {
    pub path: PathBuf,
    /// The path as messages show it.
    pub name: String,
    /// The `name=value` folders above it.
    pub folders: Folders,
    /// The file, if it is not on this machine.
    pub object: Option<Arc<dyn Object>>,
}

type Folders = Vec<(String, Option<String>)>;

impl Located {
    pub fn local(name: String, path: PathBuf) -> Self {
        Self { path, name, folders: Vec::new(), object: None }
    }

    #[cfg(feature = "cloud")]
    pub fn remote(name: String, object: Arc<dyn Object>) -> Self {
        Self { object: Some(object), ..Self::local(name, PathBuf::new()) }
    }
}

pub fn no_such_path() -> Error {
    Error::input("no such file or folder").help("check the path")
}

pub fn no_files() -> Error {
    Error::input("holds no files to read").help("files whose names start with _ or . are passed over")
}

pub fn no_match() -> Error {
    Error::input("no file has this name or matches it as a glob").help("check the path")
}

pub fn invalid_glob(error: glob::PatternError) -> Error {
    Error::input(format!("no such file, and not a valid glob: {}", error.msg))
}

pub fn is_glob(path: &str) -> bool {
    path.contains(['*', '?', '['])
}

/// A glob with a step that starts with `_` or `.` means such names.
pub fn asks_for(glob: &Path, name: &OsStr) -> bool {
    glob.iter().any(|step| step.as_encoded_bytes().first() == name.as_encoded_bytes().first())
}

/// The files in name order. With `redact`, their names leave out the values of Hive folders.
pub fn files(input: &Input, base: &Path, redact: bool) -> Result<Vec<Located>> {
    if input.is_url() {
        return store::files(&input.text(), redact);
    }
    let path = if input.is_stdin() { input.path.clone() } else { base.join(&input.path) };
    if input.is_stdin() || (path.exists() && !path.is_dir()) {
        let name = if input.is_stdin() { "standard input".to_owned() } else { input.source() };
        return Ok(vec![Located::local(name, path)]);
    }
    let mut paths = Vec::new();
    let roots = if path.is_dir() { vec![path] } else { matches(input, base)? };
    for root in roots {
        if root.is_dir() { walk(&root, &mut Vec::new(), &mut paths)? } else { paths.push(root) }
    }
    paths.sort();
    paths.dedup();
    let mut folders: Vec<_> = paths.iter().filter_map(|path| path.parent()).collect();
    folders.dedup();
    let folders = folders.into_iter().filter_map(|folder| Path::new(".").join(folder).canonicalize().ok());
    let above: std::collections::BTreeSet<_> =
        folders.flat_map(|folder| folder.ancestors().map(Path::to_owned).collect::<Vec<_>>()).collect();
    above.iter().try_for_each(|folder| refuse_table_format(folder))?;
    if paths.is_empty() {
        return Err(no_files());
    }
    Ok(paths.into_iter().map(|path| locate(path, base, redact)).collect())
}

fn matches(input: &Input, base: &Path) -> Result<Vec<PathBuf>> {
    let pattern = input.text();
    if pattern.contains("://") && !is_glob(&pattern) {
        return Err(no_such_path().help("s3, gs, az, abfss and http(s) URLs are read here, and others only by Spark"));
    }
    if !is_glob(&pattern) {
        return Err(no_such_path());
    }
    // The part of the path that exists is literal, whatever characters it holds.
    let whole = base.join(&input.path);
    let fixed = whole.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
    let wild = whole.strip_prefix(fixed).unwrap_or(&whole);
    let pattern = Path::new(&glob::Pattern::escape(&fixed.to_string_lossy())).join(wild);
    let found = glob::glob(&pattern.to_string_lossy()).map_err(invalid_glob)?;
    let mut found: Vec<_> =
        found.collect::<Result<_, _>>().map_err(|error| Error::from(std::io::Error::from(error)))?;
    let depth = fixed.components().filter(|step| *step != Component::CurDir).count();
    found.retain(|path| {
        path.iter()
            .filter(|step| *step != ".")
            .skip(depth)
            .all(|step| asks_for(wild, step) || !is_marker(&step.to_string_lossy()))
    });
    if found.is_empty() {
        return Err(no_match());
    }
    Ok(found)
}

/// `_SUCCESS`, `.part-0.crc`, Office lock files and the like. `_day=1` is a Hive folder.
pub fn is_marker(name: &str) -> bool {
    name.starts_with(['.', '~']) && name != ".."
        || name.starts_with('_') && !name.contains('=')
        || name.ends_with(".crc")
}

fn walk(folder: &Path, above: &mut Vec<PathBuf>, paths: &mut Vec<PathBuf>) -> Result<()> {
    refuse_table_format(folder)?;
    let real = folder.canonicalize()?;
    if above.contains(&real) {
        return Err(Error::input("holds a link to a folder above it").help("remove the link, or use a glob"));
    }
    above.push(real);
    for entry in folder.read_dir()? {
        let entry = entry?;
        if !is_marker(&entry.file_name().to_string_lossy()) {
            let path = entry.path();
            if path.is_dir() { walk(&path, above, paths)? } else { paths.push(path) }
        }
    }
    above.pop();
    Ok(())
}

fn refuse_table_format(folder: &Path) -> Result<()> {
    let names_in = |child: &str, most: usize| {
        let name = |entry: std::fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        let names = |child: PathBuf| child.read_dir().into_iter().flatten().flatten().take(most).map(name).collect();
        Ok(Some(folder.join(child)).filter(|child| child.is_dir()).map(names))
    };
    table_format::refuse(&std::path::absolute(folder)?.components().as_path().to_string_lossy(), &names_in)
}

fn locate(path: PathBuf, base: &Path, redact: bool) -> Located {
    let (name, folders) = hive_folders(path.strip_prefix(base).unwrap_or(&path), redact);
    Located { folders, ..Located::local(name, path) }
}

/// The path as messages show it, and the `name=value` folders on it.
pub fn hive_folders(relative: &Path, redact: bool) -> (String, Folders) {
    let decoded =
        |text: &str| percent_encoding::percent_decode_str(text).decode_utf8().map_or(text.to_owned(), Into::into);
    let mut name = PathBuf::new();
    let mut folders = Folders::new();
    for step in relative.parent().into_iter().flatten() {
        match step.to_string_lossy().split_once('=').filter(|(column, _)| !column.is_empty()) {
            Some((column, value)) => {
                folders.retain(|(outer, _)| *outer != decoded(column));
                folders.push((decoded(column), (!value.is_empty() && value != HIVE_NULL).then(|| decoded(value))));
                name.push(format!("{column}={}", if redact { "…" } else { value }));
            }
            None => name.push(step),
        }
    }
    name.extend(relative.file_name());
    (name.display().to_string(), folders)
}
