//! What the name of a table means at one place in a file.

use std::collections::BTreeSet;
use std::rc::Rc;

use sqlparser::ast::{ObjectName, ObjectNamePart};

use super::filled::Layout;
use super::names;
use crate::engine::remote::dialect::Folds;

/// A name with one of these before it is the same table as the name alone.
const DEFAULT_SCHEMAS: [&str; 6] = ["main", "public", "temp", "pg_temp", "default", "dbo"];

#[derive(Clone, Default)]
pub struct Meaning {
    /// Nothing for a table of the database.
    pub definition: Option<usize>,
    /// It hides a table of the same name only where no schema is given.
    pub is_temporary: bool,
    /// For a table that the file has created empty.
    pub layout: Option<Layout>,
    pub note: Option<String>,
    pub obstacle: Option<String>,
}

struct Entry {
    key: Vec<String>,
    is_cte: bool,
    meaning: Meaning,
    earlier: Option<Rc<Entry>>,
}

#[derive(Clone, Default)]
pub struct Scope {
    last: Option<Rc<Entry>>,
    /// Where a `USE` has moved names without a schema.
    pub schema: Option<ObjectName>,
    /// What holds for every table of the database.
    pub all: Meaning,
    /// In lower case, the functions that the file defines, or whose values it sets.
    pub unrun: Rc<BTreeSet<String>>,
}

impl Scope {
    fn with(&self, key: Vec<String>, is_cte: bool, meaning: Meaning) -> Self {
        Self { last: Some(Rc::new(Entry { key, is_cte, meaning, earlier: self.last.clone() })), ..self.clone() }
    }

    pub fn with_cte(&self, key: String, meaning: Meaning) -> Self {
        self.with(vec![key], true, meaning)
    }

    pub fn with_table(&self, name: &ObjectName, folds: Folds, meaning: Meaning) -> Self {
        self.with(self.key_of_table(name, folds), false, meaning)
    }

    /// The name as a session without the file's `USE` must write it.
    pub fn qualified(&self, name: &ObjectName) -> ObjectName {
        let is_file = |part: &ObjectNamePart| part.as_ident().is_some_and(|name| name.quote_style == Some('\''));
        match (&self.schema, &name.0[..]) {
            (Some(schema), [only]) if !is_file(only) => ObjectName([&schema.0[..], &name.0].concat()),
            _ => name.clone(),
        }
    }

    fn key_of_table(&self, name: &ObjectName, folds: Folds) -> Vec<String> {
        let mut key = names::keys(&self.qualified(name), folds);
        if key.len() == 2 && DEFAULT_SCHEMAS.contains(&key[0].to_lowercase().as_str()) {
            key.remove(0);
        }
        key
    }

    pub fn meaning(&self, name: &ObjectName, folds: Folds) -> Meaning {
        let (as_cte, as_table) = (names::keys(name, folds), self.key_of_table(name, folds));
        let mut entries = std::iter::successors(self.last.as_deref(), |entry| entry.earlier.as_deref());
        let is_lasting = as_cte.len() > 1 && !as_cte[0].to_lowercase().ends_with("temp");
        let found = entries.find(|entry| {
            entry.key == *if entry.is_cte { &as_cte } else { &as_table } && !(is_lasting && entry.meaning.is_temporary)
        });
        found.map_or_else(|| self.all.clone(), |entry| entry.meaning.clone())
    }
}

/// The derived drop would go one frame deeper for each entry.
impl Drop for Entry {
    fn drop(&mut self) {
        let mut earlier = self.earlier.take();
        while let Some(mut entry) = earlier.and_then(Rc::into_inner) {
            earlier = entry.earlier.take();
        }
    }
}
