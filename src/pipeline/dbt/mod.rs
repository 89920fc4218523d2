//! A dbt project's compiled models become texts to check.

mod alignment;
mod manifest;
mod meta;
mod origin;
mod project;
mod template;
mod upstream;

use std::path::{Path, PathBuf};

use serde_json::Value;

use self::manifest::{Manifest, Node};
pub use self::origin::Origin;
use self::project::Project;
pub use self::project::nearest;
pub use self::upstream::Parent;
use super::files::{self, Unit, with_plain_line_ends};
use super::only::Only;
use crate::error::{Error, Result};
use crate::words;

/// What a compiled model has besides its SQL.
pub struct Model {
    /// The whole file, with its Jinja.
    pub source: String,
    /// The bytes of that file that the SQL is compiled from.
    pub code: std::ops::Range<usize>,
    /// The ephemeral models that are pasted into the SQL.
    pub pasted: Vec<String>,
    pub meta: Option<Value>,
    pub parents: Vec<Parent>,
    pub is_python: bool,
    /// The macros in its source that have the word `join`.
    pub joining_macros: Vec<String>,
    /// `--only` has picked it by one of its own names.
    pub is_picked: bool,
}

pub struct Models {
    pub units: Vec<Unit>,
    pub notes: Vec<String>,
}

/// Those that an output must not replace.
pub fn input_files(folder: &Path) -> Vec<PathBuf> {
    Project::load(folder).map(|project| vec![project.manifest(), folder.join(project::FILE_NAME)]).unwrap_or_default()
}

fn stale(file: &str, what: &str) -> Error {
    Error::input(format!("{what} since the project was compiled")).in_file(file).help("run: dbt compile")
}

struct Loaded {
    project: Project,
    manifest: Manifest,
}

impl Loaded {
    fn is_root(&self, package: &str) -> bool {
        package == self.project.name
    }

    fn title(&self, node: &Node) -> String {
        let path = node.original_file_path.replace('\\', "/");
        let mut title = if self.is_root(&node.package_name) { path } else { format!("{}/{path}", node.package_name) };
        // One file can hold several snapshots.
        if node.resource_type == "snapshot" && !title.ends_with(&format!("/{}.sql", node.name)) {
            title += &format!("{}{}", super::only::SEPARATOR, node.name);
        }
        title
    }

    /// Whether `--only` picks it as a model, by a folder or by its package.
    fn is_named(&self, node: &Node, only: &Only) -> bool {
        let (title, qualified) = (self.title(node), format!("{}.{}", node.package_name, node.name));
        let folders = title.match_indices('/').map(|(place, _)| &title[place + 1..]);
        let names: Vec<_> = [&title, &node.name, &qualified, &node.package_name]
            .map(String::as_str)
            .into_iter()
            .chain(folders)
            .collect();
        if self.is_root(&node.package_name) { only.picks(&names) } else { only.names(&names) }
    }

    fn path(&self, package: &str, file: &str) -> PathBuf {
        let folder =
            if self.is_root(package) { self.project.folder.clone() } else { self.project.packages.join(package) };
        folder.join(file.replace('\\', "/"))
    }

    /// The file and where the compiled code is in it. A package need not be installed any more.
    fn source(&self, node: &Node, path: &Path) -> Result<(String, std::ops::Range<usize>)> {
        let (raw, file) = (with_plain_line_ends(&node.raw_code), files::shown(path));
        let raw = raw.trim_start_matches('\u{feff}').trim();
        let is_code = path.extension().is_some_and(|extension| extension == "sql" || extension == "py");
        if !is_code || !path.exists() && !self.is_root(&node.package_name) {
            return Ok((raw.to_owned(), 0..raw.len()));
        }
        if !path.exists() {
            return Err(stale(&file, "has been removed"));
        }
        let source = files::text_of(path).map_err(|error| error.in_file(&file))?;
        let start = source.find(raw).filter(|_| node.resource_type == "snapshot" || source.trim() == raw);
        let start = start.ok_or_else(|| stale(&file, "has been edited"))?;
        Ok((source, start..start + raw.len()))
    }

    /// A macro's text ends up in compiled code too, and a new model would be left out in silence.
    fn refuse_other_changes(&self) -> Result<()> {
        for own in self.manifest.macros.values().filter(|own| self.is_root(&own.package_name)) {
            let path = self.path(&own.package_name, &own.original_file_path);
            if !files::text_of(&path).is_ok_and(|text| text.contains(with_plain_line_ends(&own.macro_sql).trim())) {
                return Err(stale(&files::shown(&path), "has been edited"));
            }
        }
        let known: Vec<_> = self
            .manifest
            .all_nodes()
            .map(|node| files::shown(&self.path(&node.package_name, &node.original_file_path)))
            .collect();
        let new = self
            .project
            .models_newer_than_manifest()
            .into_iter()
            .map(|path| files::shown(&path))
            .find(|file| !known.contains(file));
        new.map_or(Ok(()), |file| Err(stale(&file, "has been added")))
    }

    fn unit(&self, node: &Node, is_picked: bool) -> Result<Unit> {
        let path = self.path(&node.package_name, &node.original_file_path);
        let (source, code) = self.source(node, &path)?;
        let joins =
            |own: &&manifest::Macro| source.contains(&own.name) && own.macro_sql.to_lowercase().contains("join");
        let used = node.depends_on.macros.iter().filter_map(|id| self.manifest.macros.get(id));
        let model = Model {
            joining_macros: used.filter(joins).map(|own| own.name.clone()).collect(),
            pasted: node
                .extra_ctes
                .iter()
                .filter_map(|cte| Some(with_plain_line_ends(cte.sql.as_deref()?.trim())))
                .collect(),
            meta: node.meta().cloned(),
            parents: upstream::parents(&self.manifest, node),
            is_python: node.language.as_deref() == Some("python"),
            source,
            code,
            is_picked,
        };
        let text = Ok(with_plain_line_ends(node.compiled_code.as_deref().unwrap_or_default()));
        Ok(Unit { title: self.title(node), file: files::shown(&path), text, model: Some(model) })
    }

    fn nothing_to_check(&self, has_models: bool) -> Error {
        let compiled =
            self.manifest.models().filter(|node| node.compiled_code.is_some() && !self.is_root(&node.package_name));
        let package = compiled.map(|node| &node.package_name).min().filter(|_| !has_models);
        let error = match package {
            Some(package) => Error::input("has no model of the project's own")
                .help(format!("for an installed package, give --only {package}")),
            None => Error::input("has no compiled code for any model that is wanted").help("run: dbt compile"),
        };
        error.in_file(&files::shown(&self.project.manifest()))
    }
}

pub fn load(folder: &Path, only: &Only) -> Result<Models> {
    let project = Project::load(folder)?;
    let loaded = Loaded { manifest: Manifest::load(&project.manifest())?, project };
    let mut wanted = Vec::new();
    for node in loaded.manifest.models() {
        let (is_named, title) = (loaded.is_named(node, only), loaded.title(node));
        if is_named || loaded.is_root(&node.package_name) && only.may_pick_within(&title) || only.names_within(&title) {
            wanted.push((title, node, is_named));
        }
    }
    wanted.sort_by(|one, other| one.0.cmp(&other.0));
    let compiled: Vec<_> = wanted.iter().filter(|(_, node, _)| node.compiled_code.is_some()).collect();
    if compiled.is_empty() && (!wanted.is_empty() || only.picks(&[])) {
        return Err(loaded.nothing_to_check(!wanted.is_empty()));
    }
    let units = compiled.iter().map(|(_, node, is_named)| loaded.unit(node, *is_named)).collect::<Result<Vec<_>>>()?;
    loaded.refuse_other_changes()?;
    let (all, checked) = (wanted.len() as u64, units.iter().filter(|unit| !unit.is_python()).count() as u64);
    let mut note = format!("Checked {} of {}", words::number(checked), words::count(all, "model"));
    match all - units.len() as u64 {
        0 => note += ".",
        rest => note += &format!("; {} {} no compiled code.", words::number(rest), words::agree(rest, "has", "have")),
    }
    Ok(Models { units, notes: vec![note] })
}
