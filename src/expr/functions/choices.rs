//! Functions that give one of their arguments.

use super::call::Call;
use super::{Function, typed};
use crate::error::Result;
use crate::expr::binder::{Binder, Purpose};
use crate::expr::node::{Node, Operation};
use crate::expr::operators::compare::{self, Comparison};
use crate::expr::value::{Type, Vector, rows_of};

pub const FUNCTIONS: &[Function] = &[
    typed("coalesce", "value, …", coalesce),
    typed("ifnull nvl", "value, default", coalesce),
    typed("if iff iif", "test, then, else", |call| {
        let test = call.binder.test(call.expression(0))?;
        either(call, test)
    }),
    typed("nvl2", "value, then, else", |call| {
        let test = compare::not(compare::is_null(call.any(0)?));
        either(call, test)
    })
    .noting("`then` if the value is not null"),
    typed("nullif", "value, other", nullif),
    typed("greatest", "value, …", |call| extreme(call, Comparison::GREATER)).noting("Nulls are passed over"),
    typed("least", "value, …", |call| extreme(call, Comparison::LESS)).noting("Nulls are passed over"),
];

fn coalesce(call: &mut Call) -> Result<Node> {
    let values = call.binder.meet_all(call.expressions(), Purpose::Choice(call.want))?;
    Ok(Binder::choice(Operation::Coalesce, values.clone(), &values))
}

fn either(call: &mut Call, test: Node) -> Result<Node> {
    let results = call.binder.meet_all(call.expressions().skip(1), Purpose::Choice(call.want))?;
    Ok(Binder::when(vec![test], results))
}

fn nullif(call: &mut Call) -> Result<Node> {
    let (value, other) = (call.binder.lower(call.expression(0), call.want)?, call.any(1)?);
    let [one, other] = call.binder.meet_nodes(vec![value.clone(), other], Purpose::Equality)?;
    Ok(Binder::when(vec![Comparison::EQUAL.node(one, other)], vec![Node::null(value.of.clone())?, value]))
}

fn extreme(call: &mut Call, beats: Comparison) -> Result<Node> {
    let values = call.binder.meet_all(call.expressions(), Purpose::Ordering)?;
    let of = values[0].of.clone();
    Ok(Node::call(of.clone(), values, move |values| {
        values[1..].iter().try_fold(values[0].clone(), |best, next| better(&of, beats, [next.clone(), best]))
    }))
}

/// The first where it beats the second or that is null, and otherwise the second.
fn better(of: &Type, beats: Comparison, pair: [Vector; 2]) -> Result<Vector> {
    let wins = beats.apply(of, &pair)?;
    let pick = |row: usize| (u32::from(!wins.get(row).unwrap_or_else(|| pair[1].is_null(row))), row as u32);
    Ok(Vector::gather(&pair.each_ref(), &Vec::from_iter(rows_of(&pair).map(pick))))
}
