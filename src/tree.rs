//! Walks over SQL trees.
//!
//! sqlparser compiles its whole walk anew for each type of visitor, which takes several seconds of every build.
//! So all walks go through the two visitors here.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Ident, OrderBy, Query, Select, TableFactor, ValueWithSpan, Visit, VisitMut, Visitor, VisitorMut,
};

struct Reading<'a>(&'a mut dyn Visitor<Break = ()>);
struct Changing<'a>(&'a mut dyn VisitorMut<Break = ()>);

/// A hook that is not listed here is never called.
macro_rules! pass_on {
    ($($hook:ident: $node:ty),+) => {
        impl Visitor for Reading<'_> {
            type Break = ();

            $(fn $hook(&mut self, node: &$node) -> ControlFlow<()> {
                self.0.$hook(node)
            })+
        }

        impl VisitorMut for Changing<'_> {
            type Break = ();

            $(fn $hook(&mut self, node: &mut $node) -> ControlFlow<()> {
                self.0.$hook(node)
            })+
        }
    };
}

pass_on!(
    pre_visit_query: Query, post_visit_query: Query,
    pre_visit_select: Select, post_visit_select: Select,
    pre_visit_order_by: OrderBy, post_visit_order_by: OrderBy,
    pre_visit_expr: Expr, post_visit_expr: Expr,
    pre_visit_table_factor: TableFactor, pre_visit_value: ValueWithSpan, pre_visit_ident: Ident
);

pub fn walk(part: &impl Visit, visitor: &mut dyn Visitor<Break = ()>) -> ControlFlow<()> {
    part.visit(&mut Reading(visitor))
}

pub fn walk_mut(part: &mut impl VisitMut, visitor: &mut dyn VisitorMut<Break = ()>) -> ControlFlow<()> {
    part.visit(&mut Changing(visitor))
}

struct OnExpressions<Work>(Work);

impl<Work: FnMut(&Expr)> Visitor for OnExpressions<Work> {
    type Break = ();

    fn pre_visit_expr(&mut self, expression: &Expr) -> ControlFlow<()> {
        self.0(expression);
        ControlFlow::Continue(())
    }
}

impl<Work: FnMut(&mut Expr)> VisitorMut for OnExpressions<Work> {
    type Break = ();

    fn post_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        self.0(expression);
        ControlFlow::Continue(())
    }
}

/// Visits the expression and all within it, the outer ones first.
pub fn each(expression: &Expr, visit: impl FnMut(&Expr)) {
    let _ = walk(expression, &mut OnExpressions(visit));
}

pub fn any(expression: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    let mut is_found = false;
    each(expression, |inner| is_found |= test(inner));
    is_found
}

/// Changes the expression and all within it, the inner ones first.
pub fn rewrite(expression: &mut Expr, change: impl FnMut(&mut Expr)) {
    let _ = walk_mut(expression, &mut OnExpressions(change));
}
