//! Rewrites forms that have a plainer equal, so that nothing later needs to know them.

use sqlparser::ast::{self, AccessExpr, BinaryOperator as Op, Expr, InTarget, UnaryOperator};

use super::dates::Part;
use super::syntax;
use crate::tree;

pub fn tidy(expression: &mut Expr) {
    tree::rewrite(expression, |inner| {
        if let Some(plainer) = without_tuples(inner) {
            *inner = Expr::Nested(Box::new(plainer));
        }
        match inner {
            Expr::Function(function) => quote_word(function),
            Expr::CompoundFieldAccess { root, access_chain } => join_side_and_name(root, access_chain),
            // The tokenizer takes PostgreSQL's `~~` for two operators.
            Expr::BinaryOp { op: op @ Op::PGRegexMatch, right, .. } => {
                if let Expr::UnaryOp { op: UnaryOperator::BitwiseNot, expr } = &**right {
                    (*op, *right) = (Op::PGLikeMatch, expr.clone());
                }
            }
            _ => {}
        }
    });
}

/// `(a, b) IN ((1, 2), (3, 4))` is `a = 1 AND b = 2 OR a = 3 AND b = 4`, whose equalities can be looked up.
fn without_tuples(expression: &Expr) -> Option<Expr> {
    let (equal, negated) = match expression {
        Expr::BinaryOp { left, op: op @ (Op::Eq | Op::NotEq), right } => (equal_tuples(left, right)?, *op == Op::NotEq),
        Expr::In { expr, target: InTarget::List(items), negated, .. } => {
            let tests: Vec<_> = items.iter().map(|item| equal_tuples(expr, item)).collect::<Option<_>>()?;
            (balanced(&tests, &Op::Or)?, *negated)
        }
        _ => return None,
    };
    Some(if negated {
        Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(Expr::Nested(Box::new(equal))) }
    } else {
        equal
    })
}

fn equal_tuples(one: &Expr, other: &Expr) -> Option<Expr> {
    let (Expr::Tuple(one), Expr::Tuple(other)) = (syntax::unbracketed(one), syntax::unbracketed(other)) else {
        return None;
    };
    let tests: Vec<_> = one.iter().zip(other).map(|(one, other)| syntax::binary(one, Op::Eq, other)).collect();
    balanced(&tests, &Op::And).filter(|_| one.len() == other.len())
}

/// A long list must not make a deep tree.
fn balanced(tests: &[Expr], operator: &Op) -> Option<Expr> {
    if tests.len() < 2 {
        return tests.first().cloned();
    }
    let (first, second) = tests.split_at(tests.len() / 2);
    Some(syntax::binary(&balanced(first, operator)?, operator.clone(), &balanced(second, operator)?))
}

/// The `day` of `dateadd(day, 1, d)` and the `NFC` of `normalize(s, NFC)` are no columns.
fn quote_word(function: &mut ast::Function) {
    let name = syntax::function_name(function);
    let mut arguments = syntax::arguments_mut(function);
    let place = match (name.as_str(), arguments.len()) {
        ("normalize", 2) => 1,
        ("date_trunc" | "datetrunc" | "date_part" | "datepart", 2) => 0,
        ("dateadd" | "timestampadd" | "date_add" | "date_sub" | "datediff" | "date_diff", 3) => 0,
        _ => return,
    };
    if let Expr::Identifier(word @ ast::Ident { quote_style: None, .. }) = &*arguments[place]
        && (name == "normalize" || Part::named(&word.value).is_some())
    {
        *arguments[place] = Expr::value(ast::Value::SingleQuotedString(word.value.clone()));
    }
}

/// sqlparser makes `l.tags[1]` a chain that starts at `l`.
fn join_side_and_name(root: &mut Expr, chain: &mut Vec<AccessExpr>) {
    if let (Expr::Identifier(side), Some(AccessExpr::Dot(Expr::Identifier(name)))) = (&*root, chain.first()) {
        *root = Expr::CompoundIdentifier(vec![side.clone(), name.clone()]);
        chain.remove(0);
    }
}
