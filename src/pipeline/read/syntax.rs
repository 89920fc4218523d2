//! Small questions about trees.

use std::ops::ControlFlow;

use crate::tree;
use sqlparser::ast::{
    Expr, Function, FunctionArguments, InTarget, ObjectName, Query, TableFactor, Value, ValueWithSpan, Visit, Visitor,
};

/// What a part of a statement has outside the queries within it.
#[derive(Default)]
pub struct Surface {
    /// Each with whether it is only asked if it has a row.
    pub queries: Vec<(Query, bool)>,
    pub tables: Vec<ObjectName>,
    pub table_functions: Vec<ObjectName>,
    pub functions: Vec<Function>,
    pub parameters: Vec<String>,
    depth: usize,
    memberships: Vec<*const Query>,
}

impl Surface {
    pub fn of(part: &impl Visit) -> Self {
        let mut surface = Self::default();
        let _ = tree::walk(part, &mut surface);
        surface
    }
}

impl Visitor for Surface {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        if self.depth == 0 {
            self.queries.push((query.clone(), self.memberships.contains(&std::ptr::from_ref(query))));
        }
        self.depth += 1;
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<()> {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let (TableFactor::Table { name, args, .. }, 0) = (factor, self.depth) {
            if args.is_none() { &mut self.tables } else { &mut self.table_functions }.push(name.clone());
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_value(&mut self, value: &ValueWithSpan) -> ControlFlow<()> {
        if let (Value::Placeholder(name), 0) = (&value.value, self.depth) {
            self.parameters.push(name.clone());
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expression: &Expr) -> ControlFlow<()> {
        match expression {
            _ if self.depth > 0 => {}
            Expr::Exists { subquery, .. } | Expr::In { target: InTarget::Subquery(subquery), .. } => {
                self.memberships.push(&**subquery);
            }
            Expr::AnyOp { right, .. } | Expr::AllOp { right, .. } => {
                if let Expr::Subquery(subquery) = &**right {
                    self.memberships.push(&**subquery);
                }
            }
            Expr::In { target: InTarget::Table { name, args: None }, .. } => self.tables.push(name.clone()),
            // The body of DuckDB's `ARRAY(query)` and its like is visited as a query.
            Expr::Function(function) if !matches!(function.args, FunctionArguments::Subquery(_)) => {
                self.functions.push(function.clone());
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}
