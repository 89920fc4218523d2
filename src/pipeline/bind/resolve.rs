//! Puts our own name in place of each column that an expression takes from its block's inputs.
//!
//! A name that is left alone by mistake makes the database refuse the query. So where there is doubt, it is left.

use std::ops::ControlFlow;
use std::rc::Rc;

use sqlparser::ast::{
    AccessExpr, Expr, Function, Ident, LambdaSyntax, OneOrManyWithParens, OrderBy, Query, Select, SelectItem, SetExpr,
    TableFactor, VisitMut, VisitorMut, WindowType,
};
use sqlparser::tokenizer::Span;

use super::catalog::{Catalog, Names};
use super::outputs::merged;
use super::{Column, Reach, Source, Trouble, not_columns};
use crate::engine::remote::Described;
use crate::error::Error;
use crate::expr::syntax::function_name;
use crate::pipeline::read::{names, shape};
use crate::tree;

/// Aliases that each use the last one twice would double without end.
const MOST_EXPANSIONS: usize = 500;

pub struct Resolver<'a> {
    catalog: &'a Catalog<'a>,
    block: usize,
    sources: &'a mut [Source],
    reach: &'a Reach,
    /// Those of the queries within the expression, the innermost last.
    frames: Vec<Rc<Names>>,
    /// Of each such query, what its `ORDER BY` sees.
    ordered: Vec<Rc<Names>>,
    no_columns: Vec<Span>,
    expanding: Vec<String>,
    expansions: usize,
    trouble: Option<Trouble>,
}

/// Binds a copy of the part, and tells the first trouble with it.
pub fn resolve<Part: Clone + VisitMut>(
    part: &Part,
    (catalog, block): (&Catalog, usize),
    sources: &mut [Source],
    reach: &Reach,
) -> (Part, Option<Trouble>) {
    let (frames, ordered, no_columns, expanding) = Default::default();
    let mut resolver = Resolver {
        catalog,
        block,
        sources,
        reach,
        frames,
        ordered,
        no_columns,
        expanding,
        expansions: 0,
        trouble: None,
    };
    let mut part = part.clone();
    let _ = tree::walk_mut(&mut part, &mut resolver);
    (part, resolver.trouble)
}

impl Resolver<'_> {
    fn note(&mut self, trouble: Trouble) -> Option<(Expr, usize)> {
        self.trouble.get_or_insert(trouble);
        None
    }

    fn key(&self, name: &Ident) -> String {
        names::key(name, self.catalog.folds())
    }

    fn column(&mut self, input: usize, name: &Ident) -> Expr {
        let (key, catalog) = (self.key(name), self.catalog);
        let columns = &mut self.sources[input].columns;
        let place = columns.iter().position(|column| catalog.key(column) == key).unwrap_or_else(|| {
            let spelled = if name.quote_style.is_some() {
                names::text(name)
            } else {
                catalog.session.dialect.folded(&name.value)
            };
            columns.push(Described::new(spelled, "", None));
            columns.len() - 1
        });
        Column { block: self.block, input, place }.expression()
    }

    /// Whether the input is the one of `o` or of `sales.orders`.
    fn is_called(&self, input: usize, qualifier: &[String]) -> bool {
        let input = &self.catalog.script.blocks[self.block].inputs[input];
        match (qualifier, &input.factor) {
            ([alias], _) => input.alias.as_ref().is_some_and(|own| self.key(own) == *alias),
            (_, Some(TableFactor::Table { name, alias: None, .. })) => names::keys(name, self.catalog.folds())
                .iter()
                .rev()
                .zip(qualifier.iter().rev())
                .all(|(own, given)| own == given),
            _ => false,
        }
    }

    /// A name that the block's own reach lacks may still be that of another input, here or further out.
    fn elsewhere(&self, has: impl Fn(&Names) -> bool) -> Option<Trouble> {
        let blocks = &self.catalog.script.blocks;
        if self.reach.inputs.len() < blocks[self.block].inputs.len() && has(&self.catalog.names(self.block)) {
            return Some(Trouble::Sibling);
        }
        let mut outer = std::iter::successors(blocks[self.block].outer, |&block| blocks[block].outer);
        outer.any(|block| has(&self.catalog.names(block))).then_some(Trouble::Correlated)
    }

    /// The value of the name's first parts, and how many they are.
    fn look_up(&mut self, parts: &[Ident]) -> Option<(Expr, usize)> {
        let keys: Vec<_> = parts.iter().map(|part| self.key(part)).collect();
        for length in 1..parts.len().min(4) {
            if self.frames.iter().any(|frame| frame.inputs.contains(&keys[length - 1])) {
                return None;
            }
            if let Some(&input) = self.reach.inputs.iter().find(|&&input| self.is_called(input, &keys[..length])) {
                return Some((self.column(input, &parts[length]), length + 1));
            }
            if let Some(trouble) = self.elsewhere(|names| names.inputs.contains(&keys[length - 1])) {
                return self.note(trouble);
            }
        }
        self.bare(&parts[0], &keys[0])
    }

    fn bare(&mut self, name: &Ident, key: &str) -> Option<(Expr, usize)> {
        if self.frames.iter().any(|frame| frame.columns.contains(key) || frame.outputs.contains(key)) {
            return None;
        }
        if let Some(error) = self.frames.iter().find_map(|frame| frame.missing.clone()) {
            return self.note(Trouble::Failed(error));
        }
        let (reach, is_in_doubt) = (self.reach, self.frames.iter().any(|frame| frame.is_partial));
        let mut found = reach.visible.iter().filter(|(own, _)| own == key);
        match (found.next(), found.next()) {
            (Some(_), _) if is_in_doubt => {
                let reason =
                    format!("it cannot be told which input {name} belongs to; write the input's name before it");
                return self.note(Trouble::Unchecked(reason));
            }
            (Some((_, columns)), None) => return Some((merged(columns), 1)),
            (Some((_, columns)), Some(_)) => {
                self.note(Trouble::Failed(Error::input(format!("the column name {name} is ambiguous"))));
                return Some((merged(columns), 1));
            }
            (None, _) => {}
        }
        if let Some(&input) = reach.inputs.iter().rfind(|&&input| self.sources[input].is_unknown) {
            return Some((self.column(input, name), 1));
        }
        if let Some(value) = self.aliased(key) {
            return Some((value, 1));
        }
        if reach.inputs.iter().any(|&input| self.is_called(input, &[key.to_owned()])) && !is_in_doubt {
            return self.note(Trouble::Unchecked(format!("it uses the whole row {name} as a value")));
        }
        self.elsewhere(|names| !is_in_doubt && names.columns.contains(key)).and_then(|trouble| self.note(trouble))
    }

    /// SQLite, DuckDB and others let an alias of the SELECT stand anywhere in it.
    fn aliased(&mut self, key: &str) -> Option<Expr> {
        let items = &self.catalog.script.blocks[self.block].select.projection;
        let mut value = items.iter().find_map(|item| match item {
            SelectItem::ExprWithAlias { expr, alias } if self.key(alias) == key => Some(expr.clone()),
            _ => None,
        })?;
        self.expansions += 1;
        if self.expanding.iter().any(|open| open == key) || self.expansions > MOST_EXPANSIONS {
            return None;
        }
        let frames = std::mem::take(&mut self.frames);
        self.expanding.push(key.to_owned());
        let _ = tree::walk_mut(&mut value, self);
        self.expanding.pop();
        self.frames = frames;
        Some(Expr::Nested(Box::new(value)))
    }

    fn enter_function(&mut self, function: &mut Function) {
        self.no_columns.extend(not_columns::in_call(function));
        if !self.frames.is_empty() {
            return;
        }
        if function_name(function) == "columns" {
            self.note(Trouble::Unchecked("it picks columns by COLUMNS()".to_owned()));
        }
        if let Some(window) = &mut function.over {
            *window =
                WindowType::WindowSpec(shape::whole_window(window, &self.catalog.script.blocks[self.block].select));
        }
    }

    fn frame_of(&self, select: &Select) -> Rc<Names> {
        let unknown = || Rc::new(Names { is_partial: true, ..Names::default() });
        self.catalog.block_of(select).map_or_else(unknown, |block| self.catalog.names(block))
    }
}

impl VisitorMut for Resolver<'_> {
    type Break = ();

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        let mut body = &*query.body;
        let frame = loop {
            match body {
                SetExpr::Select(select) => break self.frame_of(select),
                SetExpr::Query(inner) => body = &inner.body,
                SetExpr::SetOperation { left, .. } => body = left,
                _ => break Rc::default(),
            }
        };
        self.ordered.push(frame);
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        self.ordered.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_order_by(&mut self, _: &mut OrderBy) -> ControlFlow<()> {
        self.frames.push(self.ordered.last().cloned().unwrap_or_default());
        ControlFlow::Continue(())
    }

    fn post_visit_order_by(&mut self, _: &mut OrderBy) -> ControlFlow<()> {
        self.frames.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        self.frames.push(self.frame_of(select));
        ControlFlow::Continue(())
    }

    fn post_visit_select(&mut self, _: &mut Select) -> ControlFlow<()> {
        self.frames.pop();
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        match expression {
            Expr::Function(function) => self.enter_function(function),
            Expr::CompoundFieldAccess { root, access_chain } => {
                self.no_columns.extend(not_columns::in_chain(root, access_chain))
            }
            Expr::OuterJoin(_) => drop(self.note(Trouble::Unchecked("it marks an outer join with (+)".to_owned()))),
            // `doc -> 'a'` parses as a lambda too. Renamed like its uses, a parameter is right in both readings.
            Expr::Lambda(lambda) => {
                let is_arrow = lambda.syntax == LambdaSyntax::Arrow;
                let parameters = match &mut lambda.params {
                    OneOrManyWithParens::One(only) => std::slice::from_mut(only),
                    OneOrManyWithParens::Many(all) => all,
                };
                for parameter in parameters {
                    let earlier = self.trouble.take();
                    if let Some((Expr::Identifier(name), _)) = self.look_up(std::slice::from_ref(&parameter.name)) {
                        parameter.name = name;
                    }
                    self.trouble = earlier.or(self.trouble.take().filter(|_| is_arrow));
                }
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        let parts = match expression {
            Expr::Identifier(name) if !self.no_columns.contains(&name.span) => vec![name.clone()],
            Expr::CompoundIdentifier(parts) => parts.clone(),
            _ => return ControlFlow::Continue(()),
        };
        let Some((value, used)) = self.look_up(&parts) else { return ControlFlow::Continue(()) };
        let fields = parts[used..].iter().cloned();
        *expression = match value {
            _ if used == parts.len() => value,
            Expr::Identifier(column) => Expr::CompoundIdentifier([column].into_iter().chain(fields).collect()),
            _ => Expr::CompoundFieldAccess {
                root: Box::new(value),
                access_chain: fields.map(|field| AccessExpr::Dot(Expr::Identifier(field))).collect(),
            },
        };
        ControlFlow::Continue(())
    }
}
