//! Words that the parser gives as it gives columns, though they are none.

use sqlparser::ast::{AccessExpr, Expr, Function, FunctionArg, FunctionArguments};
use sqlparser::tokenizer::Span;

use crate::expr::syntax::{arguments, function_name};

const DATE_UNITS: &str = "year quarter month week day hour minute second millisecond microsecond date";

/// As in `dateadd(day, 1, placed)`. Where the unit is text, a bare word is a column.
fn unit(function: &Function) -> Option<Span> {
    let (name, given) = (function_name(function), arguments(function));
    let is_text =
        |argument: &&Expr| matches!(argument, Expr::Value(value) if value.value.clone().into_string().is_some());
    let takes_unit =
        (name.starts_with("date") || name.starts_with("time")) && (given.len() == 3 || name.ends_with("trunc"));
    if !takes_unit || given.iter().any(is_text) {
        return None;
    }
    [given.first()?, given.last()?].into_iter().find_map(|argument| match argument {
        Expr::Identifier(word) if word.quote_style.is_none() => {
            DATE_UNITS.split(' ').any(|unit| word.value.eq_ignore_ascii_case(unit)).then_some(word.span)
        }
        _ => None,
    })
}

/// A unit of time, and the names of arguments.
pub fn in_call(function: &Function) -> Vec<Span> {
    let given = if let FunctionArguments::List(list) = &function.args { &list.args[..] } else { &[] };
    let names = given.iter().filter_map(|argument| match argument {
        FunctionArg::ExprNamed { name: Expr::Identifier(name), .. } => Some(name.span),
        _ => None,
    });
    names.chain(unit(function)).collect()
}

/// The parser gives `o.tags[1].name` as `o` and a chain. This makes `o.tags` its root, and gives the later fields.
pub fn in_chain(root: &mut Expr, chain: &mut Vec<AccessExpr>) -> Vec<Span> {
    if let Expr::Identifier(first) = root {
        let mut parts = vec![first.clone()];
        while let Some(AccessExpr::Dot(Expr::Identifier(next))) = chain.first() {
            parts.push(next.clone());
            chain.remove(0);
        }
        *root = Expr::CompoundIdentifier(parts);
    }
    let field = |access: &AccessExpr| {
        if let AccessExpr::Dot(Expr::Identifier(field)) = access { Some(field.span) } else { None }
    };
    chain.iter().filter_map(field).collect()
}
