//! Whether the compiled code is that of the project as it is now, and of its whole tables.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::manifest::Node;
use super::{Loaded, template};
use crate::error::{Error, Result};
use crate::pipeline::files::{self, with_plain_line_ends};

/// `run_results.json`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct LastCommand {
    metadata: Value,
    args: Value,
    results: Vec<Selected>,
}

#[derive(Deserialize)]
struct Selected {
    unique_id: String,
}

fn stale(file: &Path, what: &str) -> Error {
    Error::input(format!("has been {what} since the project was compiled"))
        .in_file(&files::shown(file))
        .help("run: dbt compile")
}

impl Loaded {
    /// The file and where the compiled code is in it. A package need not be installed any more.
    pub(super) fn source(&self, node: &Node, path: &Path) -> Result<(String, Range<usize>)> {
        let raw = with_plain_line_ends(&node.raw_code);
        let raw = raw.trim_start_matches('\u{feff}').trim();
        let is_code = path.extension().is_some_and(|extension| extension == "sql" || extension == "py");
        if !is_code || !path.exists() && !self.is_root(&node.package_name) {
            return Ok((raw.to_owned(), 0..raw.len()));
        }
        if !path.exists() {
            return Err(stale(path, "removed"));
        }
        let source = files::text_of(path).map_err(|error| error.in_file(&files::shown(path)))?;
        let block = match node.resource_type.as_str() {
            "snapshot" => template::blocks(&source, "snapshot")
                .into_iter()
                .find(|(name, _)| *name == node.name)
                .map(|(_, body)| body),
            _ => Some(0..source.len()),
        };
        let block = block.filter(|block| source[block.clone()].trim() == raw).ok_or_else(|| stale(path, "edited"))?;
        Ok((source, block))
    }

    /// A macro's text ends up in compiled code too, and a new model would be left out in silence.
    pub(super) fn refuse_other_changes(&self) -> Result<()> {
        for own in self.manifest.macros.values().filter(|own| self.is_root(&own.package_name)) {
            let path = self.path(&own.package_name, &own.original_file_path);
            if !files::text_of(&path).is_ok_and(|text| text.contains(with_plain_line_ends(&own.macro_sql).trim())) {
                return Err(stale(&path, "edited"));
            }
        }
        let own_nodes = || self.manifest.all_nodes().filter(|node| self.is_root(&node.package_name));
        let known: BTreeSet<_> =
            own_nodes().map(|node| files::shown(&self.path(&node.package_name, &node.original_file_path))).collect();
        if let Some(path) =
            self.project.newer_than_manifest("model").iter().find(|path| !known.contains(&files::shown(path)))
        {
            return Err(stale(path, "added"));
        }
        let own_macros = self.manifest.macros.values().filter(|own| self.is_root(&own.package_name));
        let names: BTreeSet<_> =
            own_macros.map(|own| own.name.as_str()).chain(own_nodes().map(|node| node.name.as_str())).collect();
        for kind in ["macro", "snapshot"] {
            for path in self.project.newer_than_manifest(kind) {
                if template::blocks(&files::text_of(&path).unwrap_or_default(), kind)
                    .iter()
                    .any(|(name, _)| !names.contains(name))
                {
                    return Err(stale(&path, &format!("given a new {kind}")));
                }
            }
        }
        Ok(())
    }

    /// What the command that wrote the manifest was asked for. An error if that leaves its code of no use.
    pub(super) fn selected(&self) -> Result<BTreeSet<String>> {
        let file = std::fs::File::open(self.project.manifest().with_file_name("run_results.json")).ok();
        let last: LastCommand =
            file.and_then(|file| serde_json::from_reader(std::io::BufReader::new(file)).ok()).unwrap_or_default();
        if last.metadata["invocation_id"] != self.manifest.metadata["invocation_id"] {
            return Ok(BTreeSet::new());
        }
        let cause = match last.args["which"].as_str() {
            Some(command @ ("test" | "seed")) => format!("is that of dbt {command}, which compiles no models"),
            _ if last.args["empty"] == true => {
                "is that of a command with --empty, so its code reads no rows".to_owned()
            }
            _ if !last.args["sample"].is_null() => {
                "is that of a command with --sample, so its code reads only some rows".to_owned()
            }
            _ => return Ok(last.results.into_iter().map(|result| result.unique_id).collect()),
        };
        Err(Error::input(cause).in_file(&files::shown(&self.project.manifest())).help("run: dbt compile"))
    }
}
