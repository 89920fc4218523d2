//! A condition taken apart into values that one side can compute, and the tests between them.
//!
//! Each value is computed once for a row. Only the tests are left to do for each pair of rows.

use hashbrown::HashMap;
use sqlparser::ast::{self, BinaryOperator as Op, Expr, InTarget, UnaryOperator};

use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::error::Result;
use crate::expr::{Binder, PairTest, Term, syntax};
use crate::key::{Domain, Rule};
use crate::source::Table;

/// How a value becomes a number that compares as the value does.
#[derive(Clone, Debug)]
pub enum Ranking {
    /// For equality, by the rules of keys.
    Key(Rule),
    /// For order, of two values of one type.
    Order,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    /// Equal, or both null.
    Same,
    Less,
    Greater,
}

/// A test in three-valued logic. Numbers are places among a side's values.
#[derive(Clone, Debug)]
pub enum Logic {
    All(Vec<Logic>),
    Any(Vec<Logic>),
    Not(Box<Logic>),
    /// When, then, else.
    Case(Box<[Logic; 3]>),
    Holds(Side, usize),
    Compare(Comparison, Sides<usize>),
    /// Anything else, which is computed for each pair. Its operands are at these places of their sides' `operands`.
    Other(Box<PairTest>, Vec<usize>),
}

#[derive(Default)]
pub struct SideTerms {
    /// Place 0 is the key of `--on`, so `ranked[i]` has place `i + 1`.
    pub ranked: Vec<(Term, Ranking)>,
    /// Values that [`Logic::Other`] needs as they are.
    pub operands: Vec<Term>,
}

pub struct Condition {
    /// Partners pass all of these.
    pub tests: Vec<Logic>,
    pub terms: Sides<SideTerms>,
}

/// The left and right operands of a comparison, if each reads one side alone, and whether they were swapped.
pub fn across<'e>(binder: &mut Binder, one: &'e Expr, other: &'e Expr) -> Result<Option<(Sides<&'e Expr>, bool)>> {
    let reads = [binder.sides_of(one)?, binder.sides_of(other)?].map(|sides| (sides.left, sides.right));
    Ok(match reads {
        [(true, false), (false, true)] => Some((Sides { left: one, right: other }, false)),
        [(false, true), (true, false)] => Some((Sides { left: other, right: one }, true)),
        _ => None,
    })
}

impl Condition {
    pub fn new(binder: &mut Binder, tables: Sides<&Table>, conjuncts: &[&Expr]) -> Result<Self> {
        let mut builder = Builder { binder, tables, terms: Sides::default(), ordered: Sides::default() };
        let mut tests = builder.each(conjuncts)?;
        // The key goes last, since looking it up has all but settled it.
        tests.push(Logic::Compare(Comparison::Equal, Sides::default()));
        Ok(Self { tests, terms: builder.terms })
    }

    pub fn computes_for_pairs(&self) -> bool {
        Side::BOTH.into_iter().any(|side| !self.terms[side].operands.is_empty())
    }
}

struct Builder<'a, 'b> {
    binder: &'a mut Binder<'b>,
    tables: Sides<&'a Table>,
    terms: Sides<SideTerms>,
    /// The places of the values that are put in order, by their text and their type.
    ordered: Sides<HashMap<(String, String), usize>>,
}

fn not(logic: Logic) -> Logic {
    Logic::Not(Box::new(logic))
}

impl Builder<'_, '_> {
    fn each(&mut self, tests: &[&Expr]) -> Result<Vec<Logic>> {
        tests.iter().map(|test| self.test(test)).collect()
    }

    fn place(&mut self, side: Side, term: Term, ranking: Ranking) -> usize {
        self.terms[side].ranked.push((term, ranking));
        self.terms[side].ranked.len()
    }

    /// A value that is held against both ends of a range is computed and kept once.
    fn shared_place(&mut self, side: Side, written: &Expr, term: Term, ranking: Ranking) -> usize {
        if !matches!(ranking, Ranking::Order) {
            return self.place(side, term, ranking);
        }
        let identity = (written.to_string(), term.dtype.to_string());
        let place = self.ordered[side].get(&identity).copied().unwrap_or_else(|| self.place(side, term, ranking));
        *self.ordered[side].entry(identity).or_insert(place)
    }

    fn test(&mut self, test: &Expr) -> Result<Logic> {
        let sides = self.binder.sides_of(test)?;
        if !(sides.left && sides.right) {
            let side = if sides.right { Side::Right } else { Side::Left };
            let term = self.binder.filter(test, side)?;
            return Ok(Logic::Holds(side, self.place(side, term, Ranking::Order)));
        }
        let negated_if = |negated: bool, logic| Some(if negated { not(logic) } else { logic });
        let logic = match syntax::unbracketed(test) {
            Expr::BinaryOp { op: Op::And, .. } => Some(Logic::All(self.each(&syntax::chain(test, &Op::And))?)),
            Expr::BinaryOp { op: Op::Or, .. } => Some(Logic::Any(self.each(&syntax::chain(test, &Op::Or))?)),
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => Some(not(self.test(expr)?)),
            Expr::BinaryOp { left, op, right } => self.comparison(left, op, right)?,
            Expr::IsNotDistinctFrom(left, right) => self.comparison(left, &Op::Spaceship, right)?,
            Expr::IsDistinctFrom(left, right) => self.comparison(left, &Op::Spaceship, right)?.map(not),
            Expr::Between { expr, negated, low, high } => {
                let bounds = [syntax::binary(expr, Op::GtEq, low), syntax::binary(expr, Op::LtEq, high)];
                negated_if(*negated, Logic::All(self.each(&bounds.each_ref())?))
            }
            Expr::In { expr, target: InTarget::List(list), negated, .. } => {
                let tests = list.iter().map(|item| self.test(&syntax::binary(expr, Op::Eq, item)));
                negated_if(*negated, Logic::Any(tests.collect::<Result<_>>()?))
            }
            case @ Expr::Case { .. } => self.case(case, Expr::clone)?,
            _ => None,
        };
        if let Some(logic) = logic {
            return Ok(logic);
        }
        let test = self.binder.pair_test(test)?;
        let place = |(side, operand): &(Side, Term)| {
            self.terms[*side].operands.push(operand.clone());
            self.terms[*side].operands.len() - 1
        };
        let places = test.operands.iter().map(place).collect();
        Ok(Logic::Other(Box::new(test), places))
    }

    /// A `CASE` whose results become tests through `test_of`.
    fn case(&mut self, case: &Expr, test_of: impl Fn(&Expr) -> Expr) -> Result<Option<Logic>> {
        let Expr::Case { operand, conditions, else_result, .. } = case else { return Ok(None) };
        if !self.binder.shortcuts.unguarded_branches.take() {
            return Ok(None);
        }
        let mut logic = self.test(&test_of(else_result.as_deref().unwrap_or(&Expr::value(ast::Value::Null))))?;
        for when in conditions.iter().rev() {
            let test = operand
                .as_ref()
                .map_or_else(|| when.condition.clone(), |operand| syntax::binary(operand, Op::Eq, &when.condition));
            logic = Logic::Case(Box::new([self.test(&test)?, self.test(&test_of(&when.result))?, logic]));
        }
        Ok(Some(logic))
    }

    fn comparison(&mut self, one: &Expr, op: &Op, other: &Expr) -> Result<Option<Logic>> {
        let (comparison, negated) = match op {
            Op::Eq | Op::NotEq => (Comparison::Equal, *op == Op::NotEq),
            Op::Spaceship => (Comparison::Same, false),
            Op::Lt | Op::GtEq => (Comparison::Less, *op == Op::GtEq),
            Op::Gt | Op::LtEq => (Comparison::Greater, *op == Op::LtEq),
            _ => return Ok(None),
        };
        let Some((operands, swapped)) = across(self.binder, one, other)? else {
            // `CASE WHEN c THEN a ELSE b END = x` is `CASE WHEN c THEN a = x ELSE b = x END`, whose equalities can be looked up.
            if let Some(logic) =
                self.case(syntax::unbracketed(one), |result| syntax::binary(result, op.clone(), other))?
            {
                return Ok(Some(logic));
            }
            return self.case(syntax::unbracketed(other), |result| syntax::binary(one, op.clone(), result));
        };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Same);
        let Sides { left, right } =
            if is_equality { self.binder.equated(operands)? } else { self.binder.ordered(operands)? };
        let types = Sides { left: &left.dtype, right: &right.dtype };
        let ranking = |side| match (Family::of(types.left), Family::of(types.right)) {
            (Family::Nested, _) | (_, Family::Nested) => None,
            _ if is_equality => Some(super::domain(self.tables, Sides { left: &left, right: &right }))
                .filter(|&domain| domain != Domain::Apart)
                .map(|domain| Ranking::Key(Rule { domain, side, cleaner: Default::default() })),
            (Family::Number | Family::Moment | Family::Span | Family::Boolean, _) => Some(Ranking::Order),
            _ => None,
        };
        let (Some(left_ranking), Some(right_ranking)) = (ranking(Side::Left), ranking(Side::Right)) else {
            return Ok(None);
        };
        let places = Sides {
            left: self.shared_place(Side::Left, operands.left, left, left_ranking),
            right: self.shared_place(Side::Right, operands.right, right, right_ranking),
        };
        let comparison = match comparison {
            Comparison::Less if swapped => Comparison::Greater,
            Comparison::Greater if swapped => Comparison::Less,
            same => same,
        };
        let logic = Logic::Compare(comparison, places);
        Ok(Some(if negated { not(logic) } else { logic }))
    }
}
