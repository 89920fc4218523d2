//! SQL text becomes its SELECTs and the places of their joins. Nothing here needs a database.

mod comments;
mod effects;
mod filled;
pub mod names;
mod parse;
mod print;
mod scope;
pub mod shape;
mod sites;
mod statements;
pub mod syntax;
mod tokens;
mod walk;

use std::collections::BTreeSet;

use sqlparser::ast::{self, Ident, ObjectName, OrderByExpr, Query, Select, TableAlias, TableFactor};
use sqlparser::dialect::Dialect as Grammar;

pub use self::comments::Comment;
pub use self::print::Printer;
pub use self::scope::Scope;
pub use self::tokens::has_jinja;
use crate::engine::remote::dialect::Folds;

#[derive(Clone, Copy)]
pub struct Language {
    pub grammar: &'static (dyn Grammar + Sync),
    pub folds: Folds,
}

/// Why a whole text cannot be read.
#[derive(Debug)]
pub struct Fault {
    pub line: u64,
    pub cause: String,
    pub is_limit: bool,
}

pub struct Script {
    pub language: Language,
    pub blocks: Vec<Block>,
    /// The blocks in the order of evaluation.
    pub order: Vec<usize>,
    pub definitions: Vec<Definition>,
    pub sites: Vec<Site>,
    /// Those that start with `joincheck:`.
    pub comments: Vec<Comment>,
    /// Some join had to be spelled in another way for the parser.
    has_respelled_joins: bool,
}

/// The place of one join.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// That of its `JOIN` keyword, or of its input if it has none.
    pub line: u64,
    /// The characters of that line that open the join, from 1.
    pub columns: (u64, u64),
    /// The first line of its statement.
    pub statement: u64,
    /// The line and the column where it starts, and where its condition has ended.
    pub first: (u64, u64),
    pub last: (u64, u64),
    /// The first and the last line of a query that is its input, whose own joins have first claim to a comment.
    pub inner_lines: Option<(u64, u64)>,
    pub input: String,
    /// The CTE, view or table that it is a part of.
    pub owner: Option<String>,
    /// Nothing if it belongs to a block.
    pub stray: Option<Stray>,
}

/// Why a join belongs to no block.
#[derive(Clone, Debug)]
pub enum Stray {
    Uncountable(String),
    /// Its statement does not parse. If that is a query, the database can say whether it is SQL.
    Unparsed {
        cause: String,
        query: Option<String>,
    },
}

/// One `SELECT`, or the like of one that an `UPDATE`, a `MERGE` or a `DELETE` amounts to.
pub struct Block {
    pub select: Select,
    pub scope: Scope,
    /// What the commas of `FROM` separate.
    pub items: Vec<Item>,
    pub inputs: Vec<Input>,
    /// The place of each `LATERAL VIEW`, with its input.
    pub lateral_views: Vec<(usize, usize)>,
    pub consumer: Use,
    /// The block whose inputs it may name besides its own.
    pub outer: Option<usize>,
    /// Its first input is the table that it changes.
    pub has_target: bool,
    pub limit: Limit,
    /// That of its query, if it is the whole of that.
    pub order_by: Vec<OrderByExpr>,
    /// What its `ON` and `WHERE` read.
    pub reads: Reads,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    #[default]
    None,
    Some,
    OneRow,
}

/// An input and the joins that follow it.
pub struct Item {
    /// That of the comma before it.
    pub site: Option<usize>,
    pub first: Part,
    pub steps: Vec<Step>,
}

pub enum Part {
    Input(usize),
    Bracketed(Box<Item>),
}

pub struct Step {
    pub site: usize,
    pub join: ast::Join,
    pub right: Part,
}

pub struct Input {
    /// Nothing for a `LATERAL VIEW`.
    pub factor: Option<TableFactor>,
    /// What its columns are qualified by.
    pub alias: Option<Ident>,
    pub label: String,
    pub branches: Branches,
    pub reads: Reads,
}

#[derive(Clone, Default)]
pub struct Branches {
    /// Those whose rows an input has, column for column. None if its rows come about in any other way.
    pub blocks: Vec<usize>,
    /// They are put together by a `UNION` that drops copies.
    pub is_distinct: bool,
}

/// What takes a block's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Anything that sees each row.
    Output,
    /// It asks only whether a row is there, as `IN` and `EXISTS` do.
    Membership,
    /// A set operation that drops copies.
    Union,
    Input {
        block: usize,
        input: usize,
    },
    Definition(usize),
}

/// A CTE, or a view or table that a statement creates.
pub struct Definition {
    pub alias: TableAlias,
    pub query: Query,
    pub scope: Scope,
    pub is_recursive: bool,
    /// The table to read instead, if it exists.
    pub unless_exists: Option<ObjectName>,
    pub readers: Vec<Use>,
    /// It is a view, which goes by what its names mean when it is read.
    is_live: bool,
    branches: Branches,
    reads: Reads,
}

/// All that a database has to evaluate for some SQL.
#[derive(Clone, Default)]
pub struct Reads {
    pub blocks: BTreeSet<usize>,
    /// How what is read may differ from what the file would find.
    pub notes: BTreeSet<String>,
    /// Why it cannot be evaluated.
    pub obstacles: BTreeSet<String>,
    /// The last part of each table's name, as a key.
    tables: BTreeSet<String>,
}

impl Reads {
    fn add(&mut self, more: &Self) {
        self.blocks.extend(&more.blocks);
        self.tables.extend(more.tables.iter().cloned());
        self.notes.extend(more.notes.iter().cloned());
        self.obstacles.extend(more.obstacles.iter().cloned());
    }
}

/// The text has only `\n` for line ends.
pub fn read(text: &str, language: Language) -> Result<Script, Fault> {
    let lexed = tokens::lex(text, language)?;
    let mut script = Script {
        language,
        blocks: Vec::new(),
        order: Vec::new(),
        definitions: Vec::new(),
        sites: Vec::new(),
        comments: lexed.comments,
        has_respelled_joins: lexed.has_respelled_joins,
    };
    let mut scope = Scope::default();
    for tokens in &lexed.statements {
        scope = statements::add(&mut script, tokens, scope)?;
    }
    Ok(script)
}

impl Item {
    /// Those of its joins, and of the comma before it.
    pub fn sites(&self) -> Vec<usize> {
        let of_part = |part: &Part| if let Part::Bracketed(item) = part { item.sites() } else { Vec::new() };
        let mut sites = of_part(&self.first);
        for step in &self.steps {
            sites.extend(of_part(&step.right));
            sites.push(step.site);
        }
        sites.extend(self.site);
        sites
    }
}

impl Block {
    pub fn sites(&self) -> Vec<usize> {
        self.items.iter().flat_map(Item::sites).chain(self.lateral_views.iter().map(|&(site, _)| site)).collect()
    }
}
