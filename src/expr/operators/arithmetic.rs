//! Arithmetic on numbers. It is exact where the operands are, and fails where it would wrap around.

use super::cast;
use crate::error::{Error, Result};
use crate::expr::node::Node;
use crate::expr::value::{MOST_DIGITS, Type, Vector, map1, map2};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// It keeps the fraction.
    Divide,
    /// It drops the fraction.
    Quotient,
    /// It has the sign of the dividend.
    Remainder,
}

#[cold]
pub fn overflow() -> Error {
    Error::input("a number is too large for its type").help("cast an operand to HUGEINT or DOUBLE")
}

/// The same for integers and for the digits of decimals. Dividing by zero gives null.
macro_rules! exact {
    ($operation:expr, $pair:expr, $digits:ty) => {
        match $operation {
            Arithmetic::Add => map2($pair, |one: $digits, other| one.checked_add(other).ok_or_else(overflow)),
            Arithmetic::Subtract => map2($pair, |one: $digits, other| one.checked_sub(other).ok_or_else(overflow)),
            Arithmetic::Multiply => map2($pair, |one: $digits, other| one.checked_mul(other).ok_or_else(overflow)),
            Arithmetic::Remainder => map2($pair, |one: $digits, other| (other != 0).then(|| one.wrapping_rem(other))),
            Arithmetic::Divide | Arithmetic::Quotient => {
                map2($pair, |one: $digits, other| (other != 0).then(|| one.checked_div(other).ok_or_else(overflow)))
            }
        }
    };
}

impl Arithmetic {
    /// Of nodes that are numbers, truth values or null.
    pub fn node(self, one: Node, other: Node) -> Result<Node> {
        let common = [&one.of, &other.of].into_iter().try_fold(Type::Integer, |sofar, of| sofar.common(of));
        let scales = [one.of.scale(), other.of.scale()];
        let (operands, result) = match (self, common.unwrap_or(Type::Float)) {
            (Self::Divide, Type::Integer | Type::Decimal(_)) => ([Type::Float, Type::Float], Type::Float),
            (Self::Multiply, Type::Decimal(_)) if scales[0] + scales[1] > MOST_DIGITS => {
                ([Type::Float, Type::Float], Type::Float)
            }
            (Self::Multiply, Type::Decimal(_)) => (scales.map(Type::Decimal), Type::Decimal(scales[0] + scales[1])),
            (Self::Quotient, common @ Type::Decimal(_)) => ([common.clone(), common], Type::Decimal(0)),
            (_, common) => ([common.clone(), common.clone()], common),
        };
        let operands = [cast::to(one, &operands[0])?, cast::to(other, &operands[1])?];
        Ok(Node::call(result.clone(), operands, move |pair| match result {
            Type::Integer => exact!(self, pair, i64),
            Type::Decimal(_) => exact!(self, pair, i128),
            Type::Real => map1(&[self.floats(pair)?], |value: f64| f64::from(value as f32)),
            _ => self.floats(pair),
        }))
    }

    fn floats(self, pair: &[Vector]) -> Result<Vector> {
        match self {
            Self::Add => map2(pair, |one: f64, other: f64| one + other),
            Self::Subtract => map2(pair, |one: f64, other: f64| one - other),
            Self::Multiply => map2(pair, |one: f64, other: f64| one * other),
            Self::Divide => map2(pair, |one: f64, other: f64| one / other),
            Self::Quotient => map2(pair, |one: f64, other: f64| (other != 0.0).then(|| (one / other).trunc())),
            Self::Remainder => map2(pair, |one: f64, other: f64| one % other),
        }
    }
}

/// Of a node that is a number.
pub fn negated(number: Node) -> Node {
    let of = number.of.clone();
    Node::call(of.clone(), [number], move |values| match of {
        Type::Integer => map1(values, |value: i64| value.checked_neg().ok_or_else(overflow)),
        Type::Decimal(_) => map1(values, |digits: i128| digits.checked_neg().ok_or_else(overflow)),
        _ => map1(values, |value: f64| -value),
    })
}

#[derive(Clone, Copy, Debug)]
pub enum Bitwise {
    And,
    Or,
    Xor,
}

impl Bitwise {
    /// Of two integers, or two truth values.
    pub fn node(self, one: Node, other: Node) -> Node {
        let of = one.of.clone();
        Node::call(of.clone(), [one, other], move |pair| match (self, &of) {
            (Self::And, Type::Integer) => map2(pair, |one: i64, other: i64| one & other),
            (Self::Or, Type::Integer) => map2(pair, |one: i64, other: i64| one | other),
            (Self::Xor, Type::Integer) => map2(pair, |one: i64, other: i64| one ^ other),
            (Self::Xor, _) => map2(pair, |one: bool, other: bool| one != other),
            (Self::And | Self::Or, _) => Ok(Vector::connected(matches!(self, Self::Or), pair)),
        })
    }
}
