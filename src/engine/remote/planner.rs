//! Turns the user's names and SQL into values of the two relations, and asks the database how they compare.

use sqlparser::ast::{BinaryOperator, Expr};

use super::dialect::{Equality, fill};
use super::equalities::{self, Operand};
use super::fragment::Fragment;
use super::key::{KeyPart, Value};
use super::relation::{Origin, Relation, has_files};
use super::session::Session;
use super::spark_files;
use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::engine::names;
use crate::error::{Error, Result};
use crate::expr::syntax;
use crate::words;

/// A column that SQLite and DuckDB have but do not list.
const ROW_ID: &str = "rowid";

pub struct Planner<'a> {
    pub session: &'a Session,
    pub relations: Sides<&'a Relation>,
}

impl Planner<'_> {
    pub fn fragment(&self, text: &str) -> Result<Fragment> {
        let fragment = Fragment::new(text, self.session.dialect)?;
        // A SQL file means what Spark takes it to mean.
        if !self.session.is_spark() || self.relations.left.origin == Origin::Composed {
            return Ok(fragment);
        }
        let is_column = |name: &str| Side::BOTH.iter().any(|&side| self.relations[side].schema.has(name));
        fragment.with_names_requoted(self.session.dialect, is_column)
    }

    pub fn filter(&self, text: &str, side: Side) -> Result<String> {
        self.sql(&self.fragment(text)?, Some(side), true)
    }

    /// `scope` is the side that bare names belong to.
    pub fn sql(&self, fragment: &Fragment, scope: Option<Side>, is_test: bool) -> Result<String> {
        if self.relations.left.is_text || self.relations.right.is_text {
            return spark_files::with_casts(self.session, self.relations, fragment, scope, is_test);
        }
        Ok(fragment.bracketed())
    }

    /// It may hold more than is used, which does no harm.
    pub fn columns_in(&self, fragment: &Fragment, side: Side) -> Vec<usize> {
        let (relation, words) =
            (&self.relations[side], Vec::from_iter(fragment.words().map(|word| word.to_lowercase())));
        relation
            .nameable()
            .filter(|&place| words.contains(&relation.schema.columns[place].name.to_lowercase()))
            .collect()
    }

    pub fn term(&self, text: &str, side: Side) -> Result<Value> {
        let relation = &self.relations[side];
        if relation.schema.has(text) {
            return Ok(self.column(side, relation.find(text)?));
        }
        let reads_a_column = |fragment: &Fragment| {
            fragment.tree.is_some() && (!self.columns_in(fragment, side).is_empty() || fragment.has_word(ROW_ID))
        };
        match self.fragment(text) {
            Ok(fragment) if names::looks_computed(text) || reads_a_column(&fragment) => {
                self.computed(&fragment, text.trim(), side)
            }
            Err(error) if names::looks_computed(text) => Err(error),
            _ => Ok(self.column(side, relation.find(text)?)),
        }
    }

    fn column(&self, side: Side, place: usize) -> Value {
        let described = self.relations[side].described[place].clone();
        let (label, rank) = (described.column.name.clone(), equalities::Rank::Column);
        Value {
            sql: self.session.dialect.quoted(&label),
            label,
            described,
            is_computed: false,
            columns: vec![place],
            rank,
        }
    }

    fn computed(&self, fragment: &Fragment, label: &str, side: Side) -> Result<Value> {
        let relation = &self.relations[side];
        if let Some(place) =
            fragment.tree.as_ref().and_then(|tree| equalities::bare_column(tree, side, relation, self.session.dialect))
        {
            return Ok(self.column(side, place));
        }
        let columns = self.columns_in(fragment, side);
        let sql = self.sql(fragment, Some(side), false)?;
        // A place where aggregates and windows are refused, as they are in a join.
        let row_by_row =
            format!("(SELECT {sql} AS jc_k FROM {} WHERE {sql} IS NULL) AS jc_inner", relation.as_side(side));
        let described = self.session.columns("jc_k", &row_by_row)?.pop();
        let described = described.ok_or_else(|| self.session.incomplete("it has no columns"))?;
        if columns.is_empty() && !fragment.has_word(ROW_ID) {
            return Err(Error::usage(format!("the key {} names no column", words::quoted(label))));
        }
        Ok(Value {
            label: label.to_owned(),
            sql,
            described,
            is_computed: true,
            columns,
            rank: equalities::rank(fragment),
        })
    }

    /// The parts of the key that a condition has as equalities, and whether it has nothing else.
    pub fn equalities(&self, condition: &Fragment) -> Result<(Vec<KeyPart>, bool)> {
        // The parser ranks XOR above AND, and does not print every escape as it was written.
        let is_understood = !condition.has_word("xor") && !condition.text.contains('\\');
        let Some(tree) = condition.tree.as_ref().filter(|_| is_understood) else { return Ok((Vec::new(), false)) };
        let (tests, mut parts) = (syntax::chain(tree, &BinaryOperator::And), Vec::new());
        for test in &tests {
            let Some(operands) = equalities::operands(test, self.relations) else { continue };
            let is_column = |operand: &Operand| syntax::column(syntax::unbracketed(operand.tree)).is_some();
            if has_files(self.relations) && !operands.iter().all(is_column) {
                continue;
            }
            let tree_of = |side: Side| operands[usize::from(operands[0].side != side)].tree;
            let values = Sides::try_from_fn(|side| self.operand(tree_of(side), side))?;
            parts.push(self.key_part(values, operands[0].side)?);
        }
        let is_all = parts.len() == tests.len();
        Ok((parts, is_all))
    }

    fn operand(&self, tree: &Expr, side: Side) -> Result<Value> {
        let label = syntax::unqualified(syntax::unbracketed(tree)).to_string();
        self.computed(&Fragment::new(&tree.to_string(), self.session.dialect)?, &label, side)
    }

    /// `written_first` is the side before the `=`.
    pub fn key_part(&self, values: Sides<Value>, written_first: Side) -> Result<KeyPart> {
        for value in [&values.left, &values.right] {
            if Family::of(&value.described.column.dtype) == Family::Nested {
                let label = words::quoted(&value.label);
                return Err(Error::usage(format!(
                    "{label} has a type that cannot be a key, such as a list or a struct"
                ))
                .help("name a field of it, or cast it, in --on"));
            }
        }
        let second = written_first.other();
        let first = if values[second].rank > values[written_first].rank { second } else { written_first };
        let mut part = KeyPart { values, is_plain: true, first, is_marked: false };
        if has_files(self.relations) {
            spark_files::make_exact(&mut part, self.relations)?;
        } else if self.session.is_spark()
            && Side::BOTH.iter().all(|&side| part.values[side].described.type_name.starts_with("char("))
        {
            // Spark pads the shorter of two CHARs, but only while both are still columns.
            Side::BOTH.into_iter().for_each(|side| part.values[side].sql = format!("rtrim({})", part.values[side].sql));
        } else {
            part.is_plain = self.is_plain(&part.values)?;
        }
        Ok(part)
    }

    fn is_plain(&self, values: &Sides<Value>) -> Result<bool> {
        let [left, right] = [&values.left.described, &values.right.described];
        let are_integers = left.column.dtype.is_integer() && right.column.dtype.is_integer();
        Ok(match self.session.dialect.equality {
            Equality::ByValue => false,
            _ if are_integers => true,
            _ if left.type_name != right.type_name => false,
            Equality::Unknown => false,
            Equality::ByTypeAnd(query) if left.is_text => {
                let collations = Sides::try_from_fn(|side| {
                    let none = format!(
                        "SELECT {} AS jc_k FROM {} WHERE 1 = 0",
                        values[side].sql,
                        self.relations[side].as_side(side)
                    );
                    self.session.cell(&fill(query, &none))
                })?;
                collations.left.is_some() && collations.left == collations.right
            }
            Equality::ByType | Equality::ByTypeAnd(_) => true,
        })
    }
}
