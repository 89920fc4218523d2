//! The parts of dbt's `manifest.json` that are used.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::template;
use crate::error::{Error, Result};
use crate::pipeline::files;

#[derive(Deserialize)]
pub struct Manifest {
    #[serde(default)]
    pub metadata: Value,
    pub nodes: BTreeMap<String, Node>,
    #[serde(default)]
    pub sources: BTreeMap<String, Node>,
    #[serde(default)]
    pub macros: BTreeMap<String, Macro>,
    #[serde(default)]
    disabled: Option<BTreeMap<String, Vec<Node>>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Node {
    pub unique_id: String,
    pub version: Value,
    pub resource_type: String,
    pub name: String,
    pub package_name: String,
    /// From the folder of its package.
    pub original_file_path: String,
    pub language: Option<String>,
    pub raw_code: String,
    /// Only what the last command compiled has it.
    pub compiled_code: Option<String>,
    pub extra_ctes: Vec<Cte>,
    /// With its quotes. An ephemeral model has none.
    pub relation_name: Option<String>,
    pub alias: Option<String>,
    pub source_name: Option<String>,
    pub depends_on: DependsOn,
    config: Option<Config>,
    meta: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Config {
    sql_header: Value,
    meta: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct DependsOn {
    pub nodes: Vec<String>,
    pub macros: Vec<String>,
}

#[derive(Deserialize)]
pub struct Cte {
    pub id: String,
    pub sql: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Macro {
    pub name: String,
    pub package_name: String,
    pub original_file_path: String,
    pub macro_sql: String,
    depends_on: DependsOn,
}

impl Node {
    pub fn has_header(&self) -> bool {
        self.config.as_ref().is_some_and(|config| config.sql_header.is_string())
    }

    pub fn meta(&self) -> Option<&Value> {
        self.config.iter().map(|config| &config.meta).chain([&self.meta]).find_map(|meta| meta.get("joincheck"))
    }
}

impl Manifest {
    pub fn load(path: &Path) -> Result<Self> {
        let refuse = |error: Error| error.in_file(&files::shown(path)).help("run: dbt compile");
        let file = std::fs::File::open(path).map_err(|error| refuse(error.into()))?;
        serde_json::from_reader(BufReader::new(file))
            .map_err(|error| refuse(Error::input("is not a whole dbt manifest").detail(error)))
    }

    /// With the snapshots.
    pub fn models(&self) -> impl Iterator<Item = &Node> {
        self.nodes.values().filter(|node| ["model", "snapshot"].contains(&node.resource_type.as_str()))
    }

    /// A macro's text with that of all that it calls.
    fn whole_text(&self, id: &String) -> String {
        let (mut text, mut seen, mut pending) = (String::new(), BTreeSet::new(), vec![id]);
        while let Some(id) = pending.pop() {
            if let Some(own) = self.macros.get(id).filter(|_| seen.insert(id)) {
                text += &own.macro_sql;
                pending.extend(&own.depends_on.macros);
            }
        }
        text
    }

    pub fn joining_macros(&self, node: &Node) -> BTreeMap<String, String> {
        let called = node
            .depends_on
            .macros
            .iter()
            .filter_map(|id| Some((self.macros.get(id)?.name.clone(), self.whole_text(id))));
        called.filter(|(_, text)| template::has_join(text)).collect()
    }

    pub fn all_nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.values().chain(self.disabled.iter().flat_map(BTreeMap::values).flatten())
    }
}
