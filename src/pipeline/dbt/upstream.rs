//! The models, seeds and sources that a model reads: which one is missing, and which one holds a duplicate key.

use std::collections::BTreeSet;

use sqlparser::ast::{Expr, TableFactor};

use super::Model;
use super::manifest::{Manifest, Node};
use crate::diagnose::evidence::table_name;
use crate::engine::remote::dialect::fill;
use crate::error::Error;
use crate::pipeline::bind::{Bound, Catalog, Column, Trouble};
use crate::pipeline::read::{names, shape};
use crate::report::Upstream;
use crate::words;

const EPHEMERAL: &str = "__dbt__cte__";

#[derive(Clone)]
pub struct Parent {
    /// `model`, `seed`, `snapshot` or `source`.
    kind: String,
    name: String,
    source: Option<String>,
    version: Option<String>,
    /// What compiled SQL calls it.
    relation: String,
}

/// With those of its ephemeral parents, whose SQL it holds.
pub fn parents(manifest: &Manifest, node: &Node) -> Vec<Parent> {
    let (mut parents, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), Vec::from_iter(&node.depends_on.nodes));
    while let Some(id) = pending.pop() {
        let Some(parent) = manifest.nodes.get(id).or(manifest.sources.get(id)).filter(|_| seen.insert(id)) else {
            continue;
        };
        if parent.relation_name.is_none() {
            pending.extend(&parent.depends_on.nodes);
        }
        let relation = parent
            .relation_name
            .clone()
            .unwrap_or_else(|| format!("{EPHEMERAL}{}", parent.alias.as_ref().unwrap_or(&parent.name)));
        parents.push(Parent {
            kind: parent.resource_type.clone(),
            name: parent.name.clone(),
            source: parent.source_name.clone(),
            version: Some(&parent.version).filter(|version| !version.is_null()).map(ToString::to_string),
            relation,
        });
    }
    parents
}

/// YAML takes a JSON string too.
fn yaml(text: &str) -> String {
    let is_plain = text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}

impl Parent {
    fn title(&self) -> String {
        let source = self.source.as_ref().map(|source| format!("{source}.")).unwrap_or_default();
        let version =
            self.version.as_ref().map(|version| format!(".v{}", version.trim_matches('"'))).unwrap_or_default();
        format!("{} {source}{}{version}", self.kind, self.name)
    }

    fn unique_test(&self, columns: &[String]) -> String {
        let test = match columns {
            [only] => format!("columns:\n  - name: {}\n    data_tests: [unique]", yaml(only)),
            _ => format!(
                "data_tests:\n  - unique:\n      column_name: {}",
                yaml(&format!("({})", columns.join(" || '|' || ")))
            ),
        };
        let entry = |name: &str, body: &str| format!("  - name: {}\n    {}", yaml(name), body.replace('\n', "\n    "));
        let of_version = |version| format!("versions:\n  - v: {version}\n    {}", test.replace('\n', "\n    "));
        let own = entry(&self.name, &self.version.as_ref().map_or(test.clone(), of_version));
        format!(
            "{}s:\n{}",
            self.kind,
            self.source.as_ref().map_or(own.clone(), |source| entry(source, &format!("tables:\n{own}")))
        )
    }
}

impl Model {
    pub(super) fn relations_called(&self, name: &str) -> Vec<String> {
        self.parents.iter().filter(|parent| parent.name == name).map(|parent| parent.relation.clone()).collect()
    }

    /// The error of a join as that of a parent that is not there, if it is about one.
    pub fn explained(&self, error: Error, catalog: &Catalog) -> Trouble {
        let message = error.to_string().to_lowercase();
        let is_missing = |parent: &&Parent| {
            let table = parent
                .relation
                .rsplit('.')
                .next()
                .unwrap_or_default()
                .trim_matches(['"', '`', '[', ']'])
                .to_lowercase();
            let is_named =
                |text: &str| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == table);
            let is_about_it = |error: Error| {
                ["not exist", "not found", "no such"].iter().any(|words| error.to_string().contains(words))
            };
            is_named(&message)
                && !parent.relation.starts_with(EPHEMERAL)
                && catalog.describe("*", &parent.relation).is_err_and(is_about_it)
        };
        Trouble::Failed(match self.parents.iter().find(is_missing) {
            Some(parent) if parent.source.is_some() => error.help(format!("load the {} first", parent.title())),
            Some(parent) => Error::input(format!("the {} is not built", parent.title()))
                .help(format!("run: dbt build --select {}", words::shell(&format!("+{}", parent.name)))),
            None if self.has_header && message.contains("function") => {
                return Trouble::Unchecked(
                    "it needs a function of the model's sql_header, which is not run".to_owned(),
                );
            }
            None => error,
        })
    }

    /// The parent that a column is taken from as it is, with the column's name there and SQL for the parent's rows.
    fn traced(&self, catalog: &Catalog, bound: &Bound, column: Column) -> Option<(&Parent, String, String)> {
        let input = &catalog.script.blocks[bound.block].inputs[column.input];
        if let Some(factor @ TableFactor::Table { name, .. }) = &input.factor
            && let Some(parent) = self.parents.iter().find(|parent| parent.relation == name.to_string())
            && names::written_alias(factor).is_none_or(|alias| alias.columns.is_empty())
        {
            return Some((parent, bound.described(column).column.name.clone(), catalog.sql(factor, bound.block)));
        }
        let [branch] = input.branches.blocks[..] else { return None };
        let inner = catalog.bound(branch);
        let value = catalog.outputs(&inner).ok()?.into_iter().nth(column.place)?.ok()?;
        let is_own = |value: &Expr| {
            !shape::is_grouped(&catalog.script.blocks[branch].select) && !shape::has_windowed_total(value)
        };
        let [source] = Vec::from_iter(Column::all_in(&value))[..] else { return None };
        self.traced(catalog, &inner, source).filter(|_| is_own(&value))
    }

    /// The one parent that these columns come from, if it really has them twice.
    pub fn upstream(&self, catalog: &Catalog, bound: &Bound, key: &BTreeSet<Column>) -> Option<Upstream> {
        let traced: Vec<_> = key.iter().map(|&column| self.traced(catalog, bound, column)).collect::<Option<_>>()?;
        let (parent, _, from) =
            traced.first().filter(|(first, ..)| traced.iter().all(|(other, ..)| other.relation == first.relation))?;
        let dialect = catalog.session.dialect;
        let columns: Vec<_> =
            traced.iter().map(|(_, name, _)| table_name(dialect, std::slice::from_ref(name))).collect();
        let (list, count) = (columns.join(", "), fill(dialect.count, "*"));
        let present = columns.join(" IS NOT NULL AND ");
        let twice = format!(
            "(SELECT 1 AS jc_one FROM {from} WHERE {present} IS NOT NULL GROUP BY {list} HAVING {count} > 1) AS jc_inner"
        );
        (catalog.session.count(&count, &twice).ok()? > 0).then(|| Upstream {
            name: parent.title(),
            test: parent.unique_test(&columns),
            columns,
        })
    }
}
