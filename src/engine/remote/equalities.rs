//! Finds the tests of a condition that are as good as a part of the key.

use sqlparser::ast::{self, BinaryOperator, Expr, UnaryOperator};

use super::dialect::{Dialect, Folds};
use super::fragment::Fragment;
use super::relation::Relation;
use crate::check::{Side, Sides};
use crate::expr::syntax;

/// SQLite compares by the collation of the operand that ranks higher, or else of the first.
/// Once a value is a column of a subquery, only the order is left to say that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Computed,
    Column,
    Collated,
}

pub fn rank(fragment: &Fragment) -> Rank {
    if fragment.has_word("collate") {
        return Rank::Collated;
    }
    let Some(mut tree) = fragment.tree.as_ref() else { return Rank::Computed };
    while let Expr::Nested(expr) | Expr::Cast { expr, .. } | Expr::UnaryOp { op: UnaryOperator::Plus, expr } = tree {
        tree = expr;
    }
    if syntax::column(tree).is_some() { Rank::Column } else { Rank::Computed }
}

/// The column that an expression is, if it is nothing more and the database would read its name so.
pub fn bare_column(tree: &Expr, side: Side, relation: &Relation, dialect: &Dialect) -> Option<usize> {
    let tree = syntax::unbracketed(tree);
    let (_, name) = syntax::column(tree).filter(|(named, _)| named.is_none_or(|named| named == side))?;
    let is_quoted = tree.to_string().ends_with(['"', '`', ']']);
    let name = if is_quoted { name } else { dialect.folded(&name) };
    let [place] = relation.schema.candidates(&name)[..] else { return None };
    (dialect.folds == Folds::Not || relation.schema.columns[place].name == name).then_some(place)
}

pub struct Operand<'e> {
    pub tree: &'e Expr,
    pub side: Side,
}

/// The two operands of `a = b` in their written order, if each reads one side alone.
pub fn operands<'e>(test: &'e Expr, relations: Sides<&Relation>) -> Option<[Operand<'e>; 2]> {
    let Expr::BinaryOp { left, op: BinaryOperator::Eq, right } = test else { return None };
    let operand =
        |tree: &'e Expr| Some(Operand { tree, side: side_of(tree, relations).filter(|_| binds_tightly(tree))? });
    Some([operand(left)?, operand(right)?]).filter(|[one, other]| one.side != other.side)
}

/// Whether every database reads it as one operand of `=`. They rank other operators in different ways.
fn binds_tightly(tree: &Expr) -> bool {
    use BinaryOperator::{Divide, Minus, Modulo, Multiply, Plus};
    match tree {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) | Expr::Nested(_) | Expr::Value(_) => true,
        Expr::Function(_) | Expr::Trim { .. } | Expr::Substring { .. } | Expr::Extract { .. } | Expr::Case { .. } => {
            true
        }
        Expr::Cast { kind: ast::CastKind::DoubleColon, expr, .. } | Expr::Collate { expr, .. } => binds_tightly(expr),
        Expr::Cast { .. } => true,
        Expr::BinaryOp { left, op: Plus | Minus | Multiply | Divide | Modulo, right } => {
            binds_tightly(left) && binds_tightly(right)
        }
        _ => false,
    }
}

/// The one side that all of its names belong to.
fn side_of(tree: &Expr, relations: Sides<&Relation>) -> Option<Side> {
    let has_subquery =
        crate::tree::any(tree, |inner| matches!(inner, Expr::Subquery(_) | Expr::Exists { .. } | Expr::In { .. }));
    let mut found = None;
    for (named, name) in syntax::columns(tree) {
        let mut owners = Side::BOTH
            .into_iter()
            .filter(|&side| named.is_none_or(|named| named == side) && relations[side].schema.has(&name));
        let side = owners.next().filter(|_| owners.next().is_none())?;
        if *found.get_or_insert(side) != side {
            return None;
        }
    }
    found.filter(|_| !has_subquery)
}
