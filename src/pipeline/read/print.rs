//! Prints a part of a statement so that it means the same outside it.

use std::ops::ControlFlow;

use sqlparser::ast::{Cte, Expr, Ident, InTarget, ObjectName, Query, SetExpr, TableFactor, VisitMut, VisitorMut, With};
use sqlparser::dialect::{Dialect as Grammar, MsSqlDialect, PostgreSqlDialect, SQLiteDialect, SnowflakeDialect};

use super::{Language, Scope, Script, names};
use crate::tree;

/// Whether a CTE's own name means itself within it, and not a table of that name.
pub fn sees_itself(with: &With, cte: &Cte, language: Language) -> bool {
    let grammar: &dyn Grammar = language.grammar;
    let needs_no_keyword =
        grammar.is::<SQLiteDialect>() || grammar.is::<MsSqlDialect>() || grammar.is::<SnowflakeDialect>();
    let mut body = &*cte.query.body;
    while let SetExpr::Query(inner) = body {
        body = &inner.body;
    }
    (with.recursive || needs_no_keyword) && matches!(body, SetExpr::SetOperation { .. })
}

/// Whether a CTE may name one that follows it.
pub fn sees_later_ones(with: &With, language: Language) -> bool {
    let grammar: &dyn Grammar = language.grammar;
    grammar.is::<SQLiteDialect>() || with.recursive && grammar.is::<PostgreSqlDialect>()
}

pub struct Printer<'a> {
    pub script: &'a Script,
    /// What each definition is called at the top of a query.
    pub name_of: fn(usize) -> String,
}

struct Renamer<'a> {
    printer: &'a Printer<'a>,
    scope: &'a Scope,
    /// The CTEs that are defined within the printed part keep their names.
    shadows: Vec<String>,
    set_aside: Vec<Option<With>>,
}

impl Renamer<'_> {
    /// Whether it now names a definition.
    fn rename(&self, name: &mut ObjectName) -> bool {
        let folds = self.printer.script.language.folds;
        if matches!(&names::keys(name, folds)[..], [only] if self.shadows.contains(only)) {
            return false;
        }
        let definition = self.scope.meaning(name, folds).definition;
        *name = match definition {
            Some(definition) => ObjectName::from(vec![Ident::new((self.printer.name_of)(definition))]),
            None => self.scope.qualified(name),
        };
        definition.is_some()
    }
}

impl VisitorMut for Renamer<'_> {
    type Break = ();

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        // They would need the right to write.
        query.locks.clear();
        let (language, mut with) = (self.printer.script.language, query.with.take());
        if let Some(with) = &mut with {
            for place in 0..with.cte_tables.len() {
                let name = names::key(&with.cte_tables[place].alias.name, language.folds);
                let sees_itself = sees_itself(with, &with.cte_tables[place], language);
                self.shadows.extend(sees_itself.then(|| name.clone()));
                tree::walk_mut(&mut with.cte_tables[place].query, self)?;
                self.shadows.extend((!sees_itself).then_some(name));
            }
        }
        self.set_aside.push(with);
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        query.with = self.set_aside.pop().flatten();
        self.shadows.truncate(self.shadows.len() - query.with.as_ref().map_or(0, |with| with.cte_tables.len()));
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<()> {
        let own_name = names::alias(factor);
        if let TableFactor::Table { name, alias, args: None, .. } = factor
            && self.rename(name)
            && alias.is_none()
        {
            *alias = own_name.map(names::plain_alias);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        if let Expr::In { target: InTarget::Table { name, args: None }, .. } = expression {
            self.rename(name);
        }
        ControlFlow::Continue(())
    }
}

impl Printer<'_> {
    pub fn print<Part: Clone + VisitMut + ToString>(&self, part: &Part, scope: &Scope) -> String {
        let mut part = part.clone();
        let _ = tree::walk_mut(
            &mut part,
            &mut Renamer { printer: self, scope, shadows: Vec::new(), set_aside: Vec::new() },
        );
        self.script.as_written(&part)
    }
}

impl Script {
    /// The part with its own names.
    pub fn as_written(&self, part: &impl ToString) -> String {
        let mut text = part.to_string();
        if self.has_respelled_joins {
            text = text.replace("GLOBAL CROSS JOIN ", "POSITIONAL JOIN ");
            for word in ["JOIN", "LEFT", "RIGHT", "FULL", "INNER", "SEMI", "ANTI"] {
                text = text.replace(&format!("GLOBAL {word} "), &format!("ASOF {word} "));
            }
        }
        text
    }
}
