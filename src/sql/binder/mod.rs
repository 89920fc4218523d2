//! Ties an expression's names to columns, and reads each text column as what it is compared with.
//!
//! The values that meet in one comparison form a group, through `CASE`, `coalesce` and the like.
//! The group's family then settles how each of its text columns and text literals is read.

mod family;
mod literal;
mod walk;

use hashbrown::HashMap;
use polars::prelude::DataType;
use sqlparser::ast::Expr;

use super::convert::Operand;
use super::profile::Profile;
use super::syntax;
use super::term::Term;
use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::error::{Error, Result};
use crate::source::Table;
use crate::words;

/// What a group of values is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    /// Text stays as it is written, as in a key.
    AsWritten,
    Equality,
    Ordering,
    Arithmetic,
    /// Its year, hour or the like is taken: text is read as dates, and a typed column keeps its zone.
    Calendar,
    As(Family),
}

/// One value of a group, still to be read as the group's family.
enum Leaf {
    Column(Side, usize),
    Text(String),
    /// Anything else, bound already.
    Computed,
}

type Group<'e> = Vec<(&'e mut Expr, Leaf)>;

pub struct Binder<'a> {
    tables: Sides<&'a Table>,
    /// The names in all of the check's expressions, so that one pass can profile them all.
    mentioned: Vec<String>,
    profiles: Sides<HashMap<usize, Profile>>,
    operands: Vec<Operand>,
    /// The side that bare names belong to. In a condition, there is none.
    scope: Option<Side>,
    text: String,
}

impl<'a> Binder<'a> {
    pub fn new(tables: Sides<&'a Table>, mentioned: Vec<String>) -> Self {
        Self { tables, mentioned, profiles: Sides::default(), operands: Vec::new(), scope: None, text: String::new() }
    }

    /// Binds expressions that are compared with each other, or a single one.
    pub fn bind<const N: usize>(
        &mut self,
        expressions: [&Expr; N],
        scope: Option<Side>,
        usage: Usage,
    ) -> Result<[Term; N]> {
        self.scope = scope;
        self.text = expressions.map(ToString::to_string).join(" and ");
        let mut expressions = expressions.map(Expr::clone);
        self.settle(expressions.iter_mut(), usage)?;
        let terms: Vec<_> = expressions.iter().map(|bound| self.term(bound)).collect::<Result<_>>()?;
        if usage == Usage::As(Family::Boolean)
            && terms.iter().any(|term| !matches!(term.dtype, DataType::Boolean | DataType::Null))
        {
            return Err(Error::usage(format!("{} is not true or false", words::quoted(&self.text)))
                .help("compare it with something"));
        }
        Ok(std::array::from_fn(|index| terms[index].clone()))
    }

    /// Which sides a part of a condition reads.
    pub fn sides_of(&mut self, expression: &Expr) -> Result<Sides<bool>> {
        self.scope = None;
        let mut sides = Sides::default();
        for (side, name) in syntax::columns(expression) {
            sides[self.resolve(side, &name)?.0] = true;
        }
        Ok(sides)
    }

    fn resolve(&self, qualifier: Option<Side>, name: &str) -> Result<(Side, usize)> {
        let quoted = words::quoted(name);
        let side = match (qualifier, self.scope) {
            (Some(named), Some(scope)) if named != scope => {
                return Err(Error::usage(format!(
                    "{quoted} is on the {named} side, but this expression sees only the {scope}"
                ))
                .help("compare the two sides in --condition"));
            }
            (Some(side), _) | (None, Some(side)) => side,
            (None, None) => match Side::BOTH.map(|side| self.tables[side].schema.has(name)) {
                [true, true] => {
                    return Err(Error::usage(format!("column {quoted} is ambiguous: both sides have it"))
                        .help("write l. or r. before it"));
                }
                [false, true] => Side::Right,
                _ => Side::Left,
            },
        };
        Ok((side, self.tables[side].find(name)?))
    }

    fn term(&self, bound: &Expr) -> Result<Term> {
        let number = |name: &str| name.strip_prefix('c')?.parse::<usize>().ok();
        let mut numbers: Vec<_> = syntax::columns(bound).iter().filter_map(|(_, name)| number(name)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let mut operands: Vec<_> = numbers.into_iter().map(|number| (number, self.operands[number].clone())).collect();
        match syntax::unbracketed(bound) {
            Expr::Identifier(_) => Ok(Term::bare(operands.swap_remove(0).1)),
            _ => Term::new(&format!("({bound})"), operands, &self.text),
        }
    }

    fn profile(&mut self, side: Side, column: usize) -> Result<&Profile> {
        if !self.profiles[side].contains_key(&column) {
            let table = self.tables[side];
            let mut columns: Vec<_> =
                self.mentioned.iter().flat_map(|name| table.schema.candidates(name)).chain([column]).collect();
            columns.retain(|place| {
                table.column(*place).dtype == DataType::String && !self.profiles[side].contains_key(place)
            });
            columns.sort_unstable();
            columns.dedup();
            let profiles = Profile::of(table, &columns)?;
            self.profiles[side].extend(columns.into_iter().zip(profiles));
        }
        Ok(&self.profiles[side][&column])
    }

    /// Binds the members of one group in place.
    fn settle<'e>(&mut self, members: impl IntoIterator<Item = &'e mut Expr>, usage: Usage) -> Result<()> {
        let mut group = Group::new();
        members.into_iter().try_for_each(|member| self.gather(member, &mut group))?;
        let family = self.family(&group, usage)?;
        group.into_iter().try_for_each(|(expression, leaf)| self.read_as(expression, leaf, family))
    }

    fn mismatch(&self, one: &DataType, other: &DataType) -> Error {
        Error::usage(format!("{} mixes {one} with {other}", words::quoted(&self.text)))
            .help("write dates as '2025-01-31' and lengths of time as INTERVAL '7 days', or use CAST")
    }
}
