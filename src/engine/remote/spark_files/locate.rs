//! What is at a path, as the cluster sees it.

use super::{Options, PROBE, view_files};
use crate::check::{Input, InputFormat};
use crate::engine::remote::session::Session;
use crate::error::{Error, Result};

pub struct Located {
    /// The name of Spark's reader.
    pub format: &'static str,
    /// As Spark must be given it.
    pub path: String,
    /// The name of one of its files.
    pub first_file: String,
    /// For any reader of these files.
    pub options: Options,
}

pub fn format_of(path: &str) -> Option<&'static str> {
    let path = path.to_lowercase();
    let path =
        [".gz", ".bz2", ".zst", ".snappy", ".lz4"].iter().find_map(|end| path.strip_suffix(end)).unwrap_or(&path);
    match path.rsplit_once('.')?.1 {
        "csv" | "tsv" | "txt" => Some("csv"),
        "json" | "jsonl" | "ndjson" => Some("json"),
        "parquet" | "pq" => Some("parquet"),
        _ => None,
    }
}

/// Spark takes every path for a glob.
fn escaped(path: &str) -> String {
    path.chars().flat_map(|c| "\\*?[]{}".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

fn exists(session: &Session, path: &str) -> Result<bool> {
    let found = view_files(session, PROBE, "binaryFile", path, &[]).is_ok();
    session.refuse_if_lost().map(|()| found)
}

/// The files that Spark finds at a path.
struct Listing {
    files: u64,
    first: Option<String>,
    /// Some are in a folder named `name=value`.
    has_partitions: bool,
    /// Some such value has an escape beyond ASCII, which Spark does not decode as UTF-8.
    has_wide_escapes: bool,
}

fn listing(session: &Session, path: &str, options: &Options) -> Result<Listing> {
    view_files(session, PROBE, "binaryFile", path, options)?;
    let figures = "string(count(*)), min(path), string(any(path RLIKE '=[^/]*/')), string(any(path RLIKE '=[^/]*%[89A-Fa-f][^/]*/'))";
    let row = session.rows(&format!("SELECT {figures} FROM {PROBE}"))?.pop().unwrap_or_default();
    let incomplete = || session.incomplete("it lacks its count");
    let [files, first, has_partitions, has_wide_escapes] = <[_; 4]>::try_from(row).map_err(|_| incomplete())?;
    let is_true = |cell: Option<String>| cell.is_some_and(|text| text == "true");
    let files = files.and_then(|count| count.parse().ok()).ok_or_else(incomplete)?;
    Ok(Listing { files, first, has_partitions: is_true(has_partitions), has_wide_escapes: is_true(has_wide_escapes) })
}

/// Refuses files that lie anywhere within a table whose folder keeps stale ones.
fn refuse_table_formats(session: &Session, file: &str) -> Result<()> {
    let root = file.find("://").map_or(file.find('/').unwrap_or(0) + 1, |scheme| scheme + 3);
    for (end, _) in file.match_indices('/').filter(|(end, _)| *end > root) {
        if exists(session, &format!("{}/{{_delta_log,.hoodie,metadata/*.metadata.json}}", escaped(&file[..end])))? {
            return Err(Error::input(
                "is in a Delta, Iceberg or Hudi table, whose stale files would invent duplicates",
            )
            .help("name the table in the catalog"));
        }
    }
    Ok(())
}

pub fn locate(session: &Session, input: &Input) -> Result<Located> {
    let source = input.text();
    // A path that exists as it is written is meant literally.
    let is_glob = escaped(&source) != source && !exists(session, &escaped(&source))?;
    let path = if is_glob { source.clone() } else { escaped(&source) };
    if is_glob && source.contains("**") {
        return Err(
            Error::usage("has **, which Spark takes for *").help("name the folder, whose subfolders are read too")
        );
    }
    let recursive = vec![("recursiveFileLookup", "true".to_owned())];
    let Listing { files, first, has_partitions, has_wide_escapes } = listing(session, &path, &recursive)?;
    let first_file = first.unwrap_or(source.clone());
    let name = |path: &str| path.rsplit('/').next().map(str::to_owned);
    let is_one_file = !is_glob && files <= 1 && name(&first_file) == name(&source) && format_of(&source).is_some();

    let mut options = Vec::new();
    if !is_one_file {
        if !is_glob && exists(session, &format!("{path}/_delta_log"))? {
            return Ok(Located { format: "delta", path: source, first_file, options });
        }
        refuse_table_formats(session, &first_file)?;
        if has_wide_escapes {
            return Err(Error::input(
                "has a name=value folder with %-escapes beyond ASCII, which Spark reads as other text",
            )
            .help("check it on this machine"));
        }
        // Left to itself, Spark passes over any subfolder that is not named `name=value`.
        if listing(session, &path, &Vec::new()).map_or(true, |seen| seen.files != files) {
            if has_partitions {
                return Err(Error::input(
                    "has both name=value folders and other subfolders, and Spark would pass over some",
                )
                .help("pick the files with a quoted glob"));
            }
            options = recursive;
        }
    }
    let format = match input.format {
        Some(InputFormat::Csv) => Some("csv"),
        Some(InputFormat::Json) => Some("json"),
        Some(InputFormat::Parquet) => Some("parquet"),
        Some(_) => {
            return Err(
                Error::usage("this --input-format is not available on Spark").help("check the file on this machine")
            );
        }
        None => format_of(&path).or(format_of(&first_file)),
    };
    let unknown = || Error::input("has no extension that tells its format").help("name it with --input-format");
    Ok(Located { format: format.ok_or_else(unknown)?, path, first_file, options })
}
