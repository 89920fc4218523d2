//! A block meets the database: its inputs get their columns, its names are resolved, and its joins become a tree.
//!
//! Each column gets a name of ours that nothing else has, so a test means the same wherever it is moved.

mod catalog;
mod conjuncts;
mod inputs;
mod not_columns;
mod outputs;
mod resolve;
mod tree;

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use sqlparser::ast::{self, Expr, Ident, Visitor};

pub use self::catalog::Catalog;
pub use self::conjuncts::{conjuncts, null_safe_operands};
use crate::check::{How, Intent, Side, Sides};
use crate::engine::remote::Described;
use crate::error::{Error, ErrorKind};

/// What keeps a join from being counted.
#[derive(Clone, Debug)]
pub enum Trouble {
    /// The SQL may be right, but it is beyond counting.
    Unchecked(String),
    /// It would take too long, and so would all that reads it.
    TooLarge(String),
    /// It names a column of the query around it.
    Correlated,
    /// It names an input that is not before it in its own item of `FROM`.
    Sibling,
    Failed(Error),
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Usage => Self::Unchecked(error.to_string()),
            ErrorKind::Limit => Self::TooLarge(error.to_string()),
            _ => Self::Failed(error),
        }
    }
}

pub type Outcome<T> = Result<T, Trouble>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Column {
    pub block: usize,
    pub input: usize,
    pub place: usize,
}

impl Column {
    pub fn name(self) -> String {
        format!("jc_b{}i{}c{}", self.block, self.input, self.place)
    }

    pub fn named(name: &Ident) -> Option<Self> {
        let (block, rest) = name.value.strip_prefix("jc_b")?.split_once('i')?;
        let (input, place) = rest.split_once('c')?;
        // Ours have no place in the file.
        let is_ours = name.span.start.line == 0;
        Some(Self { block: block.parse().ok()?, input: input.parse().ok()?, place: place.parse().ok()? })
            .filter(|_| is_ours)
    }

    pub fn expression(self) -> Expr {
        Expr::Identifier(Ident::new(self.name()))
    }

    /// The expression with other names for its columns.
    pub fn replaced(expression: &Expr, name_of: impl Fn(Self) -> Vec<Ident>) -> Expr {
        let mut expression = expression.clone();
        crate::tree::rewrite(&mut expression, |inner| {
            let parts = match inner {
                Expr::Identifier(name) => std::slice::from_ref(name),
                Expr::CompoundIdentifier(parts) => parts,
                _ => &[],
            };
            if let Some(column) = parts.first().and_then(Self::named) {
                *inner = Expr::CompoundIdentifier([&name_of(column), &parts[1..]].concat());
            }
        });
        expression
    }

    /// Those that a bound expression uses.
    pub fn all_in(expression: &Expr) -> BTreeSet<Self> {
        struct Collector(BTreeSet<Column>);
        impl Visitor for Collector {
            type Break = ();

            fn pre_visit_ident(&mut self, name: &Ident) -> ControlFlow<()> {
                self.0.extend(Column::named(name));
                ControlFlow::Continue(())
            }
        }
        let mut collector = Collector(BTreeSet::new());
        let _ = crate::tree::walk(expression, &mut collector);
        collector.0
    }
}

/// One input's columns.
#[derive(Clone, Default)]
pub struct Source {
    pub columns: Vec<Described>,
    /// Any after these are named by the query but not listed by the database, such as `rowid`.
    pub listed: usize,
    /// Its columns could not be had.
    pub is_unknown: bool,
}

/// One `AND` part of an `ON` or a `WHERE`.
#[derive(Clone)]
pub struct Test {
    pub bound: Expr,
    pub written: Expr,
    pub columns: BTreeSet<Column>,
    pub trouble: Option<Trouble>,
}

/// The names that can be used on top of a node.
#[derive(Clone, Default)]
pub struct Reach {
    pub inputs: BTreeSet<usize>,
    /// What `*` gives, by the key of each name. Several columns are those that a full join's `USING` merges.
    pub visible: Vec<(String, Vec<Column>)>,
}

pub struct Node {
    pub kind: Kind,
    pub parent: Option<usize>,
    pub inputs: BTreeSet<usize>,
    pub reach: Reach,
    /// The parts of `WHERE` that first apply here.
    pub filters: Vec<Test>,
    pub trouble: Option<Trouble>,
    /// What follows `FROM` to give its rows, without the filters.
    pub from: String,
}

pub enum Kind {
    Input(usize),
    Join(Box<Join>),
}

pub struct Join {
    pub site: usize,
    pub sides: Sides<usize>,
    /// Never `Cross`, which is an inner join without tests.
    pub how: How,
    pub intent: Intent,
    pub on: Vec<Test>,
    /// Its tests come from `USING` or `NATURAL`.
    pub merges_columns: bool,
    /// Only the database can give its rows, so all below it stands as it is written.
    pub opaque: Option<Opaque>,
    /// Nothing for a comma.
    pub written: Option<ast::Join>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opaque {
    Lateral,
    AsOf,
    Positional,
}

pub struct Bound {
    pub block: usize,
    pub sources: Vec<Source>,
    /// Each after those below it.
    pub nodes: Vec<Node>,
    /// Nothing without `FROM`.
    pub root: Option<usize>,
}

impl Test {
    pub fn is_within(&self, inputs: &BTreeSet<usize>) -> bool {
        self.columns.iter().all(|column| inputs.contains(&column.input))
    }
}

impl Node {
    pub fn join(&self) -> Option<&Join> {
        if let Kind::Join(join) = &self.kind { Some(join) } else { None }
    }
}

impl Join {
    /// Whether the join keeps the side's rows that have no partner.
    pub fn keeps(&self, side: Side) -> bool {
        match self.how {
            How::Full => true,
            How::Left | How::Anti => side == Side::Left,
            How::Right => side == Side::Right,
            _ => false,
        }
    }

    /// Whether a test on one side alone gives the same before the join as after it.
    fn lets_through(&self, side: Side) -> bool {
        match self.opaque {
            Some(Opaque::Positional) => false,
            Some(_) if side == Side::Right => false,
            _ => !self.keeps(side.other()),
        }
    }
}

impl Bound {
    pub fn described(&self, column: Column) -> &Described {
        &self.sources[column.input].columns[column.place]
    }

    pub fn leaf(&self, input: usize) -> usize {
        self.nodes.iter().position(|node| matches!(node.kind, Kind::Input(own) if own == input)).unwrap_or(0)
    }

    /// The node and all that are below it.
    pub fn below(&self, node: usize) -> impl Iterator<Item = &Node> {
        self.nodes[..=node].iter().filter(move |other| other.inputs.is_subset(&self.nodes[node].inputs))
    }

    /// The joins above a node from the nearest on, each with its place and the side that the node is on.
    pub fn above(&self, mut node: usize) -> Vec<(usize, &Join, Side)> {
        let mut joins = Vec::new();
        while let Some((parent, join)) =
            self.nodes[node].parent.and_then(|parent| Some((parent, self.nodes[parent].join()?)))
        {
            joins.push((parent, join, if join.sides.left == node { Side::Left } else { Side::Right }));
            node = parent;
        }
        joins
    }

    /// The highest opaque join that the node is within, or else itself.
    pub fn holder(&self, node: usize) -> usize {
        self.above(node).iter().rfind(|(_, join, _)| join.opaque.is_some()).map_or(node, |(place, ..)| *place)
    }
}

impl Node {
    /// Its own, and not that of any node below.
    pub fn own_trouble(&self) -> Option<&Trouble> {
        let tests = self.join().into_iter().flat_map(|join| &join.on).chain(&self.filters);
        self.trouble.iter().chain(tests.filter_map(|test| test.trouble.as_ref())).next()
    }
}
