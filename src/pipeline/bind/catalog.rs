//! What the database says of one script's inputs, each asked once.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use sqlparser::ast::{Expr, Ident, Select, SelectItem, TableFactor, VisitMut};

use super::{Bound, Column, Outcome, Trouble, tree};
use crate::diagnose::evidence::table_name;
use crate::engine::remote::dialect::Folds;
use crate::engine::remote::{CommonTable, CommonTables, Described, Session};
use crate::error::{Error, Result};
use crate::pipeline::read::{Printer, Reads, Script, names};

pub struct Catalog<'a> {
    pub session: &'a Session,
    pub script: &'a Script,
    described: RefCell<HashMap<String, Result<Vec<Described>>>>,
    names: RefCell<HashMap<usize, Rc<Names>>>,
    bound: RefCell<HashMap<usize, Rc<Bound>>>,
}

/// The keys of all that a name may mean in one block.
#[derive(Default)]
pub struct Names {
    pub inputs: HashSet<String>,
    pub columns: HashSet<String>,
    pub outputs: HashSet<String>,
    /// Some input's columns could not be had.
    pub is_partial: bool,
    /// Why a table could not be read.
    pub missing: Option<Error>,
}

impl Reads {
    /// SQL that has an obstacle must not even be described.
    pub fn refuse_obstacles(&self) -> Outcome<()> {
        self.obstacles.first().map_or(Ok(()), |reason| Err(Trouble::Unchecked(reason.clone())))
    }
}

impl<'a> Catalog<'a> {
    /// The session then knows the script's definitions, and no other's.
    pub fn new(session: &'a Session, script: &'a Script) -> Self {
        let catalog = Self {
            session,
            script,
            described: RefCell::default(),
            names: RefCell::default(),
            bound: RefCell::default(),
        };
        session.with_common_tables(|tables| tables.0.clear());
        for definition in &script.definitions {
            let columns: Vec<_> = definition.alias.columns.iter().map(|column| column.name.to_string()).collect();
            let existing = definition.unless_exists.as_ref().map(ToString::to_string);
            let table = match existing.filter(|name| catalog.describe("*", name).is_ok()) {
                Some(name) => {
                    CommonTable { columns: String::new(), query: format!("SELECT * FROM {name}"), is_recursive: false }
                }
                None => CommonTable {
                    columns: if columns.is_empty() { String::new() } else { format!(" ({})", columns.join(", ")) },
                    query: catalog.printer().print(&definition.query, &definition.scope),
                    is_recursive: definition.is_recursive,
                },
            };
            session.with_common_tables(|tables| tables.0.push(table));
        }
        catalog
    }

    pub fn folds(&self) -> Folds {
        self.script.language.folds
    }

    fn printer(&self) -> Printer<'_> {
        Printer { script: self.script, name_of: CommonTables::name }
    }

    /// A part of a block, as SQL for the session.
    pub fn sql<Part: Clone + VisitMut + ToString>(&self, part: &Part, block: usize) -> String {
        self.printer().print(part, &self.script.blocks[block].scope)
    }

    pub fn describe(&self, items: &str, from: &str) -> Result<Vec<Described>> {
        let mut known = self.described.borrow_mut();
        known.entry(format!("{items} FROM {from}")).or_insert_with(|| self.session.columns(items, from)).clone()
    }

    /// The columns of an input that can stand alone.
    pub fn columns(&self, block: usize, input: usize) -> Outcome<Vec<Described>> {
        let input = &self.script.blocks[block].inputs[input];
        input.reads.refuse_obstacles()?;
        Ok(self.describe("*", &self.sql(input.factor.as_ref().ok_or(Trouble::Sibling)?, block))?)
    }

    pub fn key(&self, described: &Described) -> String {
        self.folds().key(&described.column.name, true)
    }

    pub fn block_of(&self, select: &Select) -> Option<usize> {
        self.script.blocks.iter().position(|block| block.select.select_token.0.span == select.select_token.0.span)
    }

    pub fn names(&self, block: usize) -> Rc<Names> {
        if let Some(known) = self.names.borrow().get(&block) {
            return known.clone();
        }
        let (own, mut found) = (&self.script.blocks[block], Names::default());
        for (place, input) in own.inputs.iter().enumerate() {
            found.inputs.extend(input.alias.iter().map(|alias| names::key(alias, self.folds())));
            let declared = input.factor.as_ref().and_then(names::written_alias).map_or(&[][..], |alias| &alias.columns);
            found.columns.extend(declared.iter().map(|column| names::key(&column.name, self.folds())));
            match self.columns(block, place) {
                Ok(columns) => found.columns.extend(columns.iter().map(|column| self.key(column))),
                Err(Trouble::Failed(error)) if matches!(input.factor, Some(TableFactor::Table { args: None, .. })) => {
                    found.missing = Some(error);
                }
                Err(_) => found.is_partial |= declared.is_empty(),
            }
        }
        for item in &own.select.projection {
            if let SelectItem::ExprWithAlias { alias, .. } = item {
                found.outputs.insert(names::key(alias, self.folds()));
            }
        }
        self.names.borrow_mut().entry(block).or_insert(Rc::new(found)).clone()
    }

    pub fn bound(&self, block: usize) -> Rc<Bound> {
        if let Some(known) = self.bound.borrow().get(&block) {
            return known.clone();
        }
        let bound = Rc::new(tree::bind(self, block));
        self.bound.borrow_mut().entry(block).or_insert(bound).clone()
    }

    /// A column as the file could write it.
    pub fn spelling(&self, bound: &Bound, column: Column) -> Vec<Ident> {
        let name = table_name(self.session.dialect, std::slice::from_ref(&bound.described(column).column.name));
        self.script.blocks[bound.block].inputs[column.input].alias.iter().cloned().chain([Ident::new(name)]).collect()
    }

    /// A bound expression as the file could write it.
    pub fn spelled(&self, bound: &Bound, expression: &Expr) -> Expr {
        Column::replaced(expression, |column| self.spelling(bound, column))
    }
}
