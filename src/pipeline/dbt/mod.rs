//! A dbt project's compiled models become texts to check.

mod alignment;
mod fresh;
mod manifest;
mod meta;
mod origin;
mod project;
mod template;
mod upstream;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use self::manifest::{Cte, Manifest, Node};
pub use self::origin::{Origin, Writer};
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
    /// The SQL and the file of each ephemeral model that is pasted in.
    pub pasted: Vec<(String, String)>,
    pub meta: Option<Value>,
    pub parents: Vec<Parent>,
    /// dbt runs statements of its own before it.
    pub has_header: bool,
    /// Why it has no SQL to check.
    pub unchecked: Option<&'static str>,
    /// The macros that it calls which may write a join, each with its text and that of those it calls.
    pub joining_macros: BTreeMap<String, String>,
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

    fn unit(&self, node: &Node, is_picked: bool) -> Result<Unit> {
        let path = self.path(&node.package_name, &node.original_file_path);
        let (source, code) = self.source(node, &path)?;
        let pasted = |cte: &Cte| {
            let own = self.manifest.nodes.get(&cte.id)?;
            let file = files::shown(&self.path(&own.package_name, &own.original_file_path));
            Some((with_plain_line_ends(cte.sql.as_deref()?.trim()), file))
        };
        let unchecked = match &node.compiled_code {
            _ if node.language.as_deref() == Some("python") => Some("it is written in Python"),
            None => Some("the last dbt command left it without compiled code, which dbt compile would give"),
            Some(_) => None,
        };
        let model = Model {
            joining_macros: self.manifest.joining_macros(node),
            pasted: node.extra_ctes.iter().filter_map(pasted).collect(),
            meta: node.meta().cloned(),
            parents: upstream::parents(&self.manifest, node),
            has_header: node.has_header(),
            unchecked,
            source,
            code,
            is_picked,
        };
        let text = with_plain_line_ends(node.compiled_code.as_deref().unwrap_or_default()).replace('\u{feff}', " ");
        Ok(Unit { title: self.title(node), file: files::shown(&path), text: Ok(text), model: Some(model) })
    }

    /// By their titles, each with whether it is picked as a whole.
    fn wanted(&self, only: &Only) -> BTreeMap<(String, &str), (&Node, bool)> {
        let mut wanted = BTreeMap::new();
        for node in self.manifest.models() {
            let (is_named, title) = (self.is_named(node, only), self.title(node));
            if is_named || self.is_root(&node.package_name) && only.may_pick_within(&title) || only.names_within(&title)
            {
                wanted.insert((title, node.unique_id.as_str()), (node, is_named));
            }
        }
        // A package's ephemeral model is run as a part of its reader.
        let readers: Vec<&Node> = wanted.values().filter(|(_, is_named)| *is_named).map(|(node, _)| *node).collect();
        let pasted =
            readers.iter().flat_map(|node| &node.extra_ctes).filter_map(|cte| self.manifest.nodes.get(&cte.id));
        for node in pasted.filter(|node| !self.is_root(&node.package_name)) {
            wanted.insert((self.title(node), node.unique_id.as_str()), (node, true));
        }
        wanted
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
    let (wanted, selected) = (loaded.wanted(only), loaded.selected()?);
    let compiled = wanted.values().filter(|(node, _)| node.compiled_code.is_some()).count() as u64;
    if compiled == 0 && (!wanted.is_empty() || only.picks(&[])) {
        return Err(loaded.nothing_to_check(!wanted.is_empty()));
    }
    let listed = wanted.values().filter(|(node, _)| node.compiled_code.is_some() || selected.contains(&node.unique_id));
    let units = listed.map(|(node, is_named)| loaded.unit(node, *is_named)).collect::<Result<Vec<_>>>()?;
    loaded.refuse_other_changes()?;
    let (all, checked) = (wanted.len() as u64, units.iter().filter(|unit| unit.unchecked().is_none()).count() as u64);
    let mut note = format!("Checked {} of {}", words::number(checked), words::count(all, "model"));
    match all - compiled {
        0 => note += ".",
        rest => note += &format!("; {} {} no compiled code.", words::number(rest), words::agree(rest, "has", "have")),
    }
    Ok(Models { units, notes: vec![note] })
}
