//! A condition as its `AND` parts.

use sqlparser::ast::{BinaryOperator as Op, Expr, Value};

use crate::expr::syntax::{chain, unbracketed};

/// The parser ranks `XOR` above `AND`, where databases rank it below.
fn has_loose_xor(mut expression: &Expr) -> bool {
    while let Expr::BinaryOp { left, op, right } = expression {
        if *op == Op::Xor || has_loose_xor(right) {
            return true;
        }
        expression = left;
    }
    false
}

/// What every branch of an `OR` has. It follows from the whole, and is often the join's key.
fn common_parts(test: &Expr) -> Vec<&Expr> {
    let branches: Vec<_> = chain(test, &Op::Or).into_iter().map(|branch| chain(branch, &Op::And)).collect();
    let [first, rest @ ..] = &branches[..] else { return Vec::new() };
    let is_common = |part: &&Expr| !rest.is_empty() && rest.iter().all(|branch| branch.contains(part));
    first.iter().copied().filter(is_common).collect()
}

fn is_always_true(test: &Expr) -> bool {
    match test {
        Expr::Value(value) => matches!(&value.value, Value::Boolean(true)) || value.to_string() == "1",
        Expr::BinaryOp { left, op: Op::Eq, right } => {
            matches!(&**left, Expr::Value(value) if matches!(value.value, Value::Number(..) | Value::Boolean(_)))
                && left == right
        }
        _ => false,
    }
}

/// Without the likes of `1 = 1`.
pub fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    let parts = chain(condition, &Op::And);
    if parts.iter().any(|part| has_loose_xor(part)) {
        return vec![condition];
    }
    let with_common = parts.into_iter().flat_map(|part| common_parts(part).into_iter().chain([part]));
    with_common.filter(|part| !is_always_true(part)).collect()
}

/// The operands of `a IS NOT DISTINCT FROM b`, in any of its spellings.
pub fn null_safe_operands(test: &Expr) -> Option<(&Expr, &Expr)> {
    match test {
        Expr::IsNotDistinctFrom(one, other)
        | Expr::BinaryOp { left: one, op: Op::Spaceship | Op::Is, right: other } => Some((one, other)),
        Expr::BinaryOp { left, op: Op::Or, right } => {
            let spelled_out = |equal, nulls| {
                let Expr::BinaryOp { left: one, op: Op::Eq, right: other } = unbracketed(equal) else { return None };
                let tests = [Expr::IsNull(one.clone()), Expr::IsNull(other.clone())];
                let nulls = chain(nulls, &Op::And);
                (nulls.len() == 2 && tests.iter().all(|test| nulls.contains(&test))).then_some((&**one, &**other))
            };
            spelled_out(left, right).or_else(|| spelled_out(right, left))
        }
        _ => None,
    }
}
