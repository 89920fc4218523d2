//! Comparisons of values of one type.

use std::cmp::Ordering;

use hashbrown::HashSet;
use polars_arrow::array::View;
use sqlparser::ast::BinaryOperator;

use crate::cell::float_rank;
use crate::error::Result;
use crate::expr::dates::Interval;
use crate::expr::node::{Node, Operation};
use crate::expr::value::{Input, List, Type, Vector, collect, map1, map2, rows_of};
use crate::system::raw::text::INLINE;

/// The orderings for which a comparison is true: less, equal and greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison([bool; 3]);

impl Comparison {
    pub const EQUAL: Self = Self([false, true, false]);
    pub const LESS: Self = Self([true, false, false]);
    pub const GREATER: Self = Self([false, false, true]);
    pub const AT_LEAST: Self = Self([false, true, true]);
    pub const AT_MOST: Self = Self([true, true, false]);

    pub fn of(operator: &BinaryOperator) -> Option<Self> {
        Some(match operator {
            BinaryOperator::Eq => Self::EQUAL,
            BinaryOperator::NotEq => Self([true, false, true]),
            BinaryOperator::Lt => Self::LESS,
            BinaryOperator::LtEq => Self::AT_MOST,
            BinaryOperator::Gt => Self::GREATER,
            BinaryOperator::GtEq => Self::AT_LEAST,
            _ => return None,
        })
    }

    /// Whether it asks which is less, and not only whether they are equal.
    pub fn orders(self) -> bool {
        self.0[0] != self.0[2]
    }

    #[inline(always)]
    fn holds(self, ordering: Ordering) -> bool {
        self.0[0] & ordering.is_lt() | self.0[1] & ordering.is_eq() | self.0[2] & ordering.is_gt()
    }

    /// Compares two vectors of the type, row by row.
    pub fn apply(self, of: &Type, pair: &[Vector]) -> Result<Vector> {
        match of {
            Type::Null | Type::Boolean | Type::Other => {
                map2(pair, |one: bool, other: bool| self.holds(one.cmp(&other)))
            }
            Type::Integer | Type::Date | Type::Time => map2(pair, |one: i64, other: i64| self.holds(one.cmp(&other))),
            Type::Decimal(_) | Type::Timestamp | Type::Zoned => {
                map2(pair, |one: i128, other: i128| self.holds(one.cmp(&other)))
            }
            Type::Real | Type::Float => {
                map2(pair, |one: f64, other: f64| self.holds(float_rank(one).cmp(&float_rank(other))))
            }
            Type::Text | Type::Binary if !self.orders() && pair.iter().any(is_one_short_text) => {
                map2(pair, |one: View, other: View| (one.as_u128() == other.as_u128()) == self.0[1])
            }
            Type::Text | Type::Binary => map2(pair, |one: &str, other: &str| self.holds(text_order(one, other))),
            Type::Interval => {
                map2(pair, |one: Interval, other: Interval| self.holds(one.length().cmp(&other.length())))
            }
            Type::List(item) => {
                let ranks = ranks(item, &[pair[0].items(), pair[1].items()])?;
                let of_list = |side: usize, list: List| &ranks[side][list.places().start as usize..][..list.len()];
                map2(pair, |one: List, other: List| self.holds(of_list(0, one).cmp(of_list(1, other))))
            }
        }
    }

    /// Of nodes of one type.
    pub fn node(self, one: Node, other: Node) -> Node {
        let of = one.of.clone();
        Node::call(Type::Boolean, [one, other], move |pair| self.apply(&of, pair))
    }
}

fn is_one_short_text(texts: &Vector) -> bool {
    texts.len() == 1 && texts.has_only_short_texts()
}

/// By code points. Most texts differ in their first byte, which is far cheaper to see than to call `memcmp`.
#[inline(always)]
fn text_order(one: &str, other: &str) -> Ordering {
    match (one.as_bytes(), other.as_bytes()) {
        ([first, rest @ ..], [other_first, other_rest @ ..])
            if first != other_first || rest.len() + other_rest.len() == 0 =>
        {
            first.cmp(other_first)
        }
        _ => one.cmp(other),
    }
}

/// A value in a form that orders and hashes as it compares. Null comes last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rank {
    Number(i128),
    Text(String),
    List(Vec<Rank>),
    Null,
}

/// The ranks of each vector's values, for what is not worth a loop of its own for each type.
pub fn ranks(of: &Type, vectors: &[&Vector]) -> Result<Vec<Vec<Rank>>> {
    let of_vector = |vector: &&Vector| -> Result<Vec<Rank>> {
        let rows = 0..vector.len();
        let found: Vec<Option<Rank>> = match of {
            Type::Text | Type::Binary => {
                rows.map(|row| vector.get(row).map(|text: &str| Rank::Text(text.into()))).collect()
            }
            Type::List(item) => {
                let items = ranks(item, &[vector.items()])?.concat();
                let of_list =
                    |list: List| Rank::List(list.places().map(|place| items[place as usize].clone()).collect());
                rows.map(|row| vector.get(row).map(of_list)).collect()
            }
            _ => {
                let numbers = as_numbers(of, std::slice::from_ref(vector))?;
                rows.map(|row| numbers.get(row).map(Rank::Number)).collect()
            }
        };
        Ok(found.into_iter().map(|rank| rank.unwrap_or(Rank::Null)).collect())
    };
    vectors.iter().map(of_vector).collect()
}

/// Values other than text and lists, as numbers that compare as they do.
fn as_numbers(of: &Type, values: &[Vector]) -> Result<Vector> {
    match of {
        Type::Integer | Type::Date | Type::Time => map1(values, |value: i64| i128::from(value)),
        Type::Real | Type::Float => map1(values, |value: f64| i128::from(float_rank(value))),
        Type::Interval => map1(values, Interval::length),
        Type::Null | Type::Boolean | Type::Other => map1(values, |truth: bool| i128::from(truth)),
        _ => Ok(values[0].clone()),
    }
}

/// `IS NOT DISTINCT FROM`, of nodes of one type.
pub fn same(one: Node, other: Node) -> Node {
    let of = one.of.clone();
    Node::call(Type::Boolean, [one, other], move |pair| {
        let equal = Comparison::EQUAL.apply(&of, pair)?;
        let equal = bool::column(&equal);
        collect(
            rows_of(pair)
                .map(|row| bool::at(equal, row).unwrap_or_else(|| pair[0].is_null(row) && pair[1].is_null(row))),
        )
    })
}

/// `BETWEEN`, of nodes of one type. It computes the value once.
pub fn between(value_and_bounds: Vec<Node>) -> Node {
    let of = value_and_bounds[0].of.clone();
    Node::call(Type::Boolean, value_and_bounds, move |all| {
        let above = Comparison::AT_LEAST.apply(&of, &all[..2])?;
        let below = Comparison::AT_MOST.apply(&of, &[all[0].clone(), all[2].clone()])?;
        Ok(Vector::connected(false, &[above, below]))
    })
}

/// `IN`, of nodes of one type. Constants are looked up, however many they are.
pub fn among(value: Node, items: Vec<Node>) -> Result<Node> {
    let constants: Option<Vec<_>> = items.iter().map(Node::value).collect();
    let Some(constants) = constants.filter(|_| !matches!(value.of, Type::List(_))) else {
        let tests = items.into_iter().map(|item| Comparison::EQUAL.node(value.clone(), item));
        return Ok(Node::new(Type::Boolean, Operation::Or, tests.collect()));
    };
    let (mut numbers, mut texts, mut has_null) = (HashSet::new(), HashSet::new(), false);
    for rank in ranks(&value.of, &constants)?.concat() {
        match rank {
            Rank::Number(number) => _ = numbers.insert(number),
            Rank::Text(text) => _ = texts.insert(text),
            Rank::List(_) | Rank::Null => has_null = true,
        }
    }
    let found = lookup(value, numbers, texts);
    // Beside a null, a value that is not found may still be among them.
    Ok(if has_null { Node::new(Type::Boolean, Operation::Or, vec![found, Node::null(Type::Boolean)?]) } else { found })
}

/// Up to so many constants, comparing with each is faster than hashing.
const FEW: usize = 16;
/// Integers this close together are looked up in an array.
const MARKED_RANGE: i128 = 1 << 16;

fn lookup(value: Node, numbers: HashSet<i128>, texts: HashSet<String>) -> Node {
    let of = value.of.clone();
    let are_few = numbers.len() + texts.len() <= FEW;
    match of {
        Type::Text | Type::Binary if are_few && texts.iter().all(|text| text.len() <= INLINE) => {
            let views: Vec<_> = texts.iter().map(|text| View::new_inline(text.as_bytes()).as_u128()).collect();
            Node::call(Type::Boolean, [value], move |all| map1(all, |view: View| is_among(view.as_u128(), &views)))
        }
        Type::Text | Type::Binary => {
            Node::call(Type::Boolean, [value], move |all| map1(all, |text: &str| texts.contains(text)))
        }
        Type::Integer | Type::Date | Type::Time => {
            let (least, most) =
                numbers.iter().fold((i128::MAX, i128::MIN), |(least, most), &n| (least.min(n), most.max(n)));
            if !(0..MARKED_RANGE).contains(&most.saturating_sub(least)) {
                return Node::call(Type::Boolean, [value], move |all| {
                    map1(all, |number: i64| numbers.contains(&i128::from(number)))
                });
            }
            // The last mark stands for all that is out of range.
            let marks = Vec::from_iter((least..=most + 1).map(|number| numbers.contains(&number)));
            Node::call(Type::Boolean, [value], move |all| {
                let (marks, least) = (&marks[..], least as i64);
                map1(all, |number: i64| marks[(number.wrapping_sub(least) as u64).min(marks.len() as u64 - 1) as usize])
            })
        }
        _ => Node::call(Type::Boolean, [value], move |all| {
            map1(&[as_numbers(&of, all)?], |number: i128| numbers.contains(&number))
        }),
    }
}

/// With no branch, which would be a coin toss.
#[inline(always)]
fn is_among(value: u128, few: &[u128]) -> bool {
    few.iter().fold(false, |found, &constant| found | (constant == value))
}

pub fn not(test: Node) -> Node {
    Node::call(Type::Boolean, [test], |truths| map1(truths, |truth: bool| !truth))
}

pub fn not_if(is_negated: bool, test: Node) -> Node {
    if is_negated { not(test) } else { test }
}

pub fn is_null(value: Node) -> Node {
    Node::call(Type::Boolean, [value], |values| collect(values[0].nulls(values[0].len()).into_iter()))
}

/// `IS TRUE` or `IS FALSE`, which are never null.
pub fn is(test: Node, wanted: bool) -> Node {
    Node::call(Type::Boolean, [test], move |truths| collect(truths[0].holds(wanted, truths[0].len()).into_iter()))
}
