//! The parts of planning that need only the columns' names, which every engine shares.

use sqlparser::ast::{BinaryOperator as Op, Expr};

use crate::check::{Question, Side, Sides, keys};
use crate::error::{Error, Result};
use crate::expr::syntax;
use crate::source::Schema;
use crate::words;

/// The text of each part of the key, on each side.
pub fn key_terms<'a>(question: &'a Question, schemas: Sides<&Schema>) -> Result<Vec<Sides<&'a str>>> {
    let has = Sides::from_fn(|side| move |name: &str| schemas[side].has(name));
    let mut pairs: Vec<_> = question.on.iter().flat_map(|text| keys::pairs(text, &has.left, &has.right)).collect();
    let terms = Sides::from_fn(|side| {
        question.own_keys[side].iter().flat_map(|text| keys::terms(text, &has[side])).collect::<Vec<_>>()
    });
    if terms.left.len() != terms.right.len() {
        let left = words::count(terms.left.len() as u64, "column");
        return Err(Error::usage(format!("--left-on names {left} but --right-on names {}", terms.right.len()))
            .help("they pair up in order"));
    }
    pairs.extend(terms.left.into_iter().zip(terms.right));
    for &(left, right) in &pairs {
        refuse_condition(left, schemas.left)?;
        refuse_condition(right, schemas.right)?;
    }
    if question.lacks_a_key() {
        return Err(no_key(schemas));
    }
    Ok(pairs.into_iter().map(|(left, right)| Sides { left, right }).collect())
}

pub fn no_key(schemas: Sides<&Schema>) -> Error {
    let shared: Vec<_> =
        schemas.left.columns.iter().map(|column| &column.name).filter(|name| schemas.right.has(name)).collect();
    let error = Error::usage("no key was given");
    match shared.first() {
        Some(_) => {
            error.detail(format!("both sides have {}", words::names(shared, 20))).help("name the key with --on COLUMN")
        }
        None => error.detail("the sides share no column name").help("pair two columns with --on left_name=right_name"),
    }
}

/// One side's terms, as far as its own columns tell how the text splits.
pub fn own_terms<'a>(question: &'a Question, side: Side, schema: &Schema) -> Vec<&'a str> {
    let has = |name: &str| schema.has(name);
    let pairs =
        question.on.iter().flat_map(|text| keys::pairs(text, &has, &has)).map(|(left, right)| side.pick(left, right));
    pairs.chain(question.own_keys[side].iter().flat_map(|text| keys::terms(text, &has))).collect()
}

/// Each side computes its key alone, so `d >= d` or `l.a = r.a AND …` would not compare the sides.
fn refuse_condition(term: &str, schema: &Schema) -> Result<()> {
    let is_condition = |expression: Expr| match &expression {
        Expr::BinaryOp { op: Op::And | Op::Or, .. } => term.contains('='),
        Expr::BinaryOp { left, op: Op::Spaceship | Op::NotEq | Op::Lt | Op::LtEq | Op::Gt | Op::GtEq, right }
        | Expr::IsDistinctFrom(left, right)
        | Expr::IsNotDistinctFrom(left, right) => syntax::unqualified(left) == syntax::unqualified(right),
        _ => false,
    };
    if schema.has(term) || !syntax::parse(term).is_ok_and(is_condition) {
        return Ok(());
    }
    Err(Error::usage(format!("{} in --on is a condition, and not a key", words::quoted(term.trim()))).help(
        "list the key's parts as a,b=c, with --nulls-equal if nulls match; other tests go in --condition, over l and r",
    ))
}

/// Whether a term that names no column was meant as SQL, and not as a misspelt name.
pub fn looks_computed(term: &str) -> bool {
    let is_call =
        term.split_once('(').is_some_and(|(name, _)| !name.ends_with(' ')) || term.to_lowercase().starts_with("case ");
    is_call || term.contains(['\'', '"', '|', '+', '*', '`']) || term.contains("::")
}

/// The side and the column name of a `--sum`.
pub fn summed<'a>(text: &'a str, schemas: Sides<&Schema>) -> (Side, &'a str) {
    let prefixed = Side::BOTH.into_iter().find_map(|side| Some((side, text.strip_prefix(&format!("{side}:"))?)));
    prefixed.filter(|_| !schemas.left.has(text)).unwrap_or((Side::Left, text))
}

/// The columns that both sides have, leaving out those that are joined to each other.
pub fn clashing_columns(schemas: Sides<&Schema>, labels: Sides<&[String]>) -> Vec<String> {
    let is_joined = |name: &str| {
        let pairs = labels.left.iter().zip(labels.right);
        pairs
            .into_iter()
            .any(|(left, right)| left == name && schemas.right.candidates(name) == schemas.right.candidates(right))
    };
    let names = schemas.left.columns.iter().map(|column| &column.name);
    names.filter(|name| !name.is_empty() && schemas.right.has(name) && !is_joined(name)).cloned().collect()
}
