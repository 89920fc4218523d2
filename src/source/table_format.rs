//! Delta, Iceberg and Hudi keep stale files in their folders, so those cannot be read as plain files.

use crate::error::{Error, Result};

/// Up to so many names in a folder's subfolder of some name, if it has one.
pub type NamesIn<'a> = &'a dyn Fn(&str, usize) -> Result<Option<Vec<String>>>;

/// A folder called `metadata` may be any folder, and of any size.
const MOST_METADATA_FILES: usize = 100_000;

/// Fails if the folder, which a path or a URL names, is such a table.
pub fn refuse(folder: &str, names_in: NamesIn) -> Result<()> {
    let refusal = |format: &str| {
        Error::input(format!(
            "is {format} table, whose folder keeps stale files: counting them would invent duplicates"
        ))
    };
    let scan = |function: &str, path: &str| format!("(FROM {function}('{}'))", path.replace('\'', "''"));
    if names_in("_delta_log", 1)?.is_some() {
        return Err(refusal("a Delta").readable_as(scan("delta_scan", folder)));
    }
    if names_in(".hoodie", 1)?.is_some() {
        return Err(refusal("a Hudi")
            .help("check it on a Spark cluster with --db sc://…, or export its current version as Parquet"));
    }
    let metadata = names_in("metadata", MOST_METADATA_FILES)?.unwrap_or_default();
    let versions = metadata.iter().filter(|name| name.contains(".metadata.json") && !name.starts_with('.'));
    let Some(newest) = versions.max_by_key(|name| (version_of(name), *name)) else { return Ok(()) };
    if metadata.iter().any(|name| name == "version-hint.text") {
        return Err(refusal("an Iceberg").readable_as(scan("iceberg_scan", folder)));
    }
    Err(refusal("an Iceberg")
        .readable_as(scan("iceberg_scan", &format!("{folder}/metadata/{newest}")))
        .help_too("that is its newest metadata file; only its catalog knows whether that one is current"))
}

/// Of `v12.metadata.json` or `00012-….metadata.json`.
fn version_of(name: &str) -> Option<u64> {
    name.trim_start_matches('v').split(['-', '.']).next()?.parse().ok()
}
