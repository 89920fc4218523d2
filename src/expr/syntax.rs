//! Parses one SQL expression, and refuses any that looks past its own row.

use std::ops::ControlFlow;

use sqlparser::ast::{self, BinaryOperator, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Visitor};
use sqlparser::dialect::Dialect;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, Tokenizer};

use super::dialect::Expressions;
use super::tidy::tidy;
use crate::check::Side;
use crate::error::{Error, Result};
use crate::tree;
use crate::{limits, words};

/// Their results would depend on how rows fall into batches.
const ACROSS_ROWS: &str = "array_agg avg columns corr count covar covar_pop covar_samp dense_rank first first_value group_concat \
    lag last last_value lead listagg max median min quantile_cont quantile_disc rank row_number stddev stddev_samp stdev \
    stdev_samp string_agg sum total unnest var var_samp variance explode explode_outer posexplode inline stack";

pub fn parse(text: &str) -> Result<Expr> {
    let mut expression = parse_as(text, &Expressions)?;
    tidy(&mut expression);
    Ok(expression)
}

pub fn too_many_tokens() -> Error {
    let most = words::number(limits::SQL_TOKENS as u64);
    Error::limit(format!("a SQL expression has more than the limit of {most} tokens"))
}

pub fn parse_as(text: &str, dialect: &dyn Dialect) -> Result<Expr> {
    let invalid = |error: ParserError| {
        let mut reason = error.to_string().replace("sql parser error: ", "").replace("Line: 1, Column:", "character");
        if reason.starts_with("No infix parser") {
            "it has an operator that is not known here".clone_into(&mut reason);
        }
        Error::usage(format!("{} is not a SQL expression: {reason}", words::quoted(text)))
            .help("put names that hold spaces in double quotes, and text in single quotes")
    };
    let tokens = Tokenizer::new(dialect, text).tokenize_with_location().map_err(|error| invalid(error.into()))?;
    if tokens.len() > limits::SQL_TOKENS {
        return Err(too_many_tokens());
    }
    let mut parser = Parser::new(dialect).with_tokens_with_locations(tokens);
    let expression = parser.parse_expr().map_err(invalid)?;
    parser.expect_token(&Token::EOF).map_err(invalid)?;
    let mut one_row = OneRow::default();
    let _ = tree::walk(&expression, &mut one_row);
    match one_row.refused {
        Some(what) => Err(Error::usage(format!("{} uses {what}", words::quoted(text)))
            .help("an expression sees only the columns of one row at a time")),
        None => Ok(expression),
    }
}

#[derive(Default)]
struct OneRow {
    depth: usize,
    refused: Option<String>,
}

impl OneRow {
    fn refuse(&mut self, what: String) -> ControlFlow<()> {
        self.refused = Some(what);
        ControlFlow::Break(())
    }
}

impl Visitor for OneRow {
    type Break = ();

    fn pre_visit_query(&mut self, _: &ast::Query) -> ControlFlow<()> {
        self.refuse("a subquery, which could read other tables or files".to_owned())
    }

    fn post_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expression: &Expr) -> ControlFlow<()> {
        self.depth += 1;
        if self.depth > limits::SQL_DEPTH {
            return self.refuse(format!("more than the limit of {} operators in a row", limits::SQL_DEPTH));
        }
        beyond_one_row(expression).map_or(ControlFlow::Continue(()), |what| self.refuse(what))
    }
}

fn beyond_one_row(expression: &Expr) -> Option<String> {
    let Expr::Function(function) = expression else {
        return matches!(expression, Expr::Wildcard(_) | Expr::QualifiedWildcard(..)).then(|| "a wildcard".to_owned());
    };
    let name = function_name(function);
    let is_narrowed = matches!(&function.args, FunctionArguments::List(list) if list.duplicate_treatment.is_some());
    if function.over.is_some()
        || function.filter.is_some()
        || is_narrowed
        || ACROSS_ROWS.split(' ').any(|known| known == name)
    {
        return Some(format!("{name}(), which works across rows"));
    }
    let given = if let FunctionArguments::List(list) = &function.args { list.args.len() } else { 0 };
    (arguments(function).len() < given).then(|| "a wildcard or a named argument".to_owned())
}

pub fn function_name(function: &ast::Function) -> String {
    function.name.0.first().and_then(|part| part.as_ident()).map_or_else(String::new, |name| name.value.to_lowercase())
}

pub fn arguments(function: &ast::Function) -> Vec<&Expr> {
    let FunctionArguments::List(list) = &function.args else { return Vec::new() };
    let plain = |argument| {
        if let &FunctionArg::Unnamed(FunctionArgExpr::Expr(ref plain)) = argument { Some(plain) } else { None }
    };
    list.args.iter().filter_map(plain).collect()
}

pub fn arguments_mut(function: &mut ast::Function) -> Vec<&mut Expr> {
    let FunctionArguments::List(list) = &mut function.args else { return Vec::new() };
    let arguments = list.args.iter_mut();
    arguments
        .filter_map(
            |argument| {
                if let FunctionArg::Unnamed(FunctionArgExpr::Expr(plain)) = argument { Some(plain) } else { None }
            },
        )
        .collect()
}

/// The names that an expression may use, for finding a header. Text that is not SQL has none.
pub fn names_in(text: &str) -> Vec<String> {
    let tokens = Tokenizer::new(&Expressions, text).tokenize().unwrap_or_default();
    tokens.into_iter().filter_map(|token| if let Token::Word(word) = token { Some(word.value) } else { None }).collect()
}

/// A column as an expression names it: `amount`, or `l.amount` with its side.
pub fn column(expression: &Expr) -> Option<(Option<Side>, String)> {
    let side = |name: &str| match name.to_lowercase().as_str() {
        "l" => Some(Side::Left),
        "r" => Some(Side::Right),
        _ => None,
    };
    let dotted = |names: &[ast::Ident]| names.iter().map(|name| name.value.as_str()).collect::<Vec<_>>().join(".");
    match expression {
        Expr::Identifier(name) => Some((None, name.value.clone())),
        Expr::CompoundIdentifier(names) => {
            let side = side(&names.first()?.value);
            Some((side, dotted(&names[usize::from(side.is_some())..])))
        }
        _ => None,
    }
}

/// Every column that the expression names.
pub fn columns(expression: &Expr) -> Vec<(Option<Side>, String)> {
    let mut columns = Vec::new();
    tree::each(expression, |inner| columns.extend(column(inner)));
    columns
}

/// The columns that are themselves put in order or computed with.
pub fn columns_used_as_values(expression: &Expr) -> Vec<(Option<Side>, String)> {
    use BinaryOperator::{Divide, Gt, GtEq, Lt, LtEq, Minus, Multiply, Plus};
    let mut columns = Vec::new();
    tree::each(expression, |inner| {
        let operands = match inner {
            Expr::BinaryOp { left, op: Lt | LtEq | Gt | GtEq | Plus | Minus | Multiply | Divide, right } => {
                vec![left, right]
            }
            Expr::Between { expr, low, high, .. } => vec![expr, low, high],
            _ => Vec::new(),
        };
        columns.extend(operands.into_iter().filter_map(|operand| column(unbracketed(operand))));
    });
    columns
}

/// The expression as it reads on one side alone: `l.id` becomes `id`.
pub fn unqualified(expression: &Expr) -> Expr {
    let mut expression = expression.clone();
    tree::rewrite(&mut expression, |inner| {
        if let (Some((Some(_), _)), Expr::CompoundIdentifier(names)) = (column(inner), &mut *inner) {
            names.remove(0);
            if let [only] = &names[..] {
                *inner = Expr::Identifier(only.clone());
            }
        }
    });
    expression
}

/// A one-sided expression as it reads in a join: `upper(name)` becomes `upper(l.name)`.
pub fn qualified(text: &str, side: Side) -> String {
    let Ok(mut expression) = parse(text) else { return text.to_owned() };
    tree::rewrite(&mut expression, |inner| {
        if let Expr::Identifier(name) = inner {
            *inner = Expr::CompoundIdentifier(vec![side.pick("l", "r").into(), name.clone()]);
        }
    });
    expression.to_string()
}

pub fn unbracketed(mut expression: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expression {
        expression = inner;
    }
    expression
}

/// The operands of a chain of one operator: `a AND (b AND c)` gives all three.
pub fn chain<'a>(expression: &'a Expr, operator: &BinaryOperator) -> Vec<&'a Expr> {
    let (mut pending, mut operands) = (vec![expression], Vec::new());
    while let Some(next) = pending.pop() {
        match unbracketed(next) {
            Expr::BinaryOp { left, op, right } if op == operator => pending.extend([&**right, &**left]),
            operand => operands.push(operand),
        }
    }
    operands
}

pub fn binary(left: &Expr, op: BinaryOperator, right: &Expr) -> Expr {
    let bracketed = |operand: &Expr| Box::new(Expr::Nested(Box::new(operand.clone())));
    Expr::BinaryOp { left: bracketed(left), op, right: bracketed(right) }
}
