//! Finds the groups in an expression: which values meet, and what for.

use polars::prelude::DataType;
use sqlparser::ast::{self, BinaryOperator as Op, Expr, UnaryOperator};

use super::literal::number_literal;
use super::{Binder, Group, Leaf, Usage};
use crate::cell::Family;
use crate::error::Result;
use crate::sql::syntax;

const NUMERIC_FUNCTIONS: &str = "abs acos asin atan atan2 cbrt ceil ceiling cos degrees div exp floor ln log log10 log1p log2 \
    mod pow power radians round sign sin sqrt tan trunc truncate";

impl Binder<'_> {
    /// Adds the values that an expression can take to the group, and binds all else in it.
    pub(super) fn gather<'e>(&mut self, expression: &'e mut Expr, group: &mut Group<'e>) -> Result<()> {
        if let Some((side, name)) = syntax::column(expression) {
            let (side, column) = self.resolve(side, &name)?;
            group.push((expression, Leaf::Column(side, column)));
            return Ok(());
        }
        let passes_through = |function: &ast::Function| {
            ["coalesce", "ifnull", "nullif", "if"].contains(&syntax::function_name(function).as_str())
        };
        match &*expression {
            Expr::Value(literal) if let ast::Value::SingleQuotedString(text) = &literal.value => {
                let leaf = Leaf::Text(text.clone());
                group.push((expression, leaf));
                return Ok(());
            }
            Expr::Nested(_) | Expr::Case { .. } => {}
            Expr::Function(function) if passes_through(function) => {}
            _ => {
                self.compute(expression)?;
                group.push((expression, Leaf::Computed));
                return Ok(());
            }
        }
        let results: Vec<&mut Expr> = match expression {
            Expr::Case { operand, conditions, else_result, .. } => {
                let (tests, results): (Vec<_>, Vec<_>) =
                    conditions.iter_mut().map(|when| (&mut when.condition, &mut when.result)).unzip();
                match operand {
                    Some(operand) => self.settle(tests.into_iter().chain([&mut **operand]), Usage::Equality)?,
                    None => self.settle(tests, Usage::As(Family::Boolean))?,
                }
                results.into_iter().chain(else_result.as_deref_mut()).collect()
            }
            Expr::Function(function) => {
                let tests = usize::from(syntax::function_name(function) == "if");
                let mut arguments = syntax::arguments(function).into_iter();
                self.settle(arguments.by_ref().take(tests), Usage::As(Family::Boolean))?;
                arguments.collect()
            }
            Expr::Nested(inner) => vec![inner],
            _ => Vec::new(),
        };
        results.into_iter().try_for_each(|result| self.gather(result, group))
    }

    /// Binds an expression whose own type does not depend on its surroundings.
    fn compute(&mut self, expression: &mut Expr) -> Result<()> {
        let (truth, number) = (Usage::As(Family::Boolean), Usage::As(Family::Number));
        match expression {
            Expr::Interval(_) => Ok(()),
            Expr::Value(literal) => {
                if let ast::Value::Number(text, _) = &literal.value {
                    *expression = number_literal(text)?;
                }
                Ok(())
            }
            Expr::BinaryOp { op: Op::Plus | Op::Minus | Op::Divide, .. } => self.arithmetic(expression),
            Expr::BinaryOp { left, op, right } => {
                let usage = match op {
                    Op::And | Op::Or | Op::Xor => truth,
                    Op::Eq | Op::NotEq | Op::Spaceship => Usage::Equality,
                    Op::Lt | Op::LtEq | Op::Gt | Op::GtEq => Usage::Ordering,
                    Op::Multiply | Op::Modulo | Op::DuckIntegerDivide => number,
                    _ => Usage::AsWritten,
                };
                self.settle([&mut **left, &mut **right], usage)
            }
            Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
                self.settle([&mut **left, &mut **right], Usage::Equality)
            }
            Expr::Between { expr, low, high, .. } => {
                self.settle([&mut **expr, &mut **low, &mut **high], Usage::Ordering)
            }
            Expr::InList { expr, list, negated } => {
                self.settle(list.iter_mut().chain([&mut **expr]), Usage::Equality)?;
                let wanted = self.term(expr)?.dtype;
                let fits = |item: &Expr| match item {
                    Expr::Value(literal) if let ast::Value::Number(digits, _) = &literal.value => {
                        wanted == DataType::Int64 && !digits.contains('.')
                    }
                    Expr::Value(literal) => {
                        wanted == DataType::String && matches!(literal.value, ast::Value::SingleQuotedString(_))
                    }
                    _ => false,
                };
                if list.iter().all(fits) {
                    return Ok(());
                }
                // polars' IN takes only literals of the column's type, and ignores nulls in the list.
                let equalities: Vec<_> = list.iter().map(|item| syntax::binary(expr, Op::Eq, item)).collect();
                let any = Box::new(Expr::Nested(Box::new(any_of(&equalities))));
                *expression = if *negated { Expr::UnaryOp { op: UnaryOperator::Not, expr: any } } else { *any };
                Ok(())
            }
            Expr::UnaryOp { op: UnaryOperator::Not, expr }
            | Expr::IsTrue(expr)
            | Expr::IsNotTrue(expr)
            | Expr::IsFalse(expr)
            | Expr::IsNotFalse(expr) => self.settle([&mut **expr], truth),
            Expr::UnaryOp { expr, .. } | Expr::Ceil { expr, .. } | Expr::Floor { expr, .. } => {
                self.settle([&mut **expr], number)
            }
            Expr::Extract { expr, .. } => self.settle([&mut **expr], Usage::Calendar),
            Expr::Function(function) => {
                let name = syntax::function_name(function);
                let arguments = syntax::arguments(function);
                if name == "greatest" || name == "least" {
                    return self.settle(arguments, Usage::Ordering);
                }
                arguments.into_iter().enumerate().try_for_each(|(place, argument)| {
                    let usage = match (name.as_str(), place) {
                        ("date_part", 1) | ("strftime", 0) => Usage::Calendar,
                        _ if NUMERIC_FUNCTIONS.split(' ').any(|known| known == name) => number,
                        _ => Usage::AsWritten,
                    };
                    self.settle([argument], usage)
                })
            }
            _ => syntax::each_operand(expression, |operand| self.settle([operand], Usage::AsWritten)),
        }
    }

    /// As in DuckDB and Spark: whole numbers count days beside a date, and `/` keeps the fraction.
    fn arithmetic(&mut self, expression: &mut Expr) -> Result<()> {
        let Expr::BinaryOp { left, op, right } = expression else { return Ok(()) };
        self.settle([&mut **left], Usage::Arithmetic)?;
        self.settle([&mut **right], Usage::Arithmetic)?;
        let left_type = self.term(left)?.dtype;
        let rewritten = if left_type.is_null() {
            Some("NULL".to_owned())
        } else if matches!(**right, Expr::Interval(_)) {
            (left_type == DataType::Date).then(|| format!("CAST({left} AS TIMESTAMP) {op} {right}"))
        } else {
            match (left_type, &*op, self.term(right)?.dtype) {
                (_, _, DataType::Null) => Some("NULL".to_owned()),
                (whole, Op::Divide, _) if whole.is_integer() => Some(format!("CAST({left} AS DOUBLE) / {right}")),
                (DataType::Date, Op::Minus, DataType::Date) => {
                    Some(format!("(CAST({left} AS INT) - CAST({right} AS INT))"))
                }
                (DataType::Date, _, days) | (days, Op::Plus, DataType::Date) if days.is_integer() => {
                    Some(format!("CAST(CAST({left} AS INT) {op} CAST({right} AS INT) AS DATE)"))
                }
                (one, _, other) if one.is_temporal() != other.is_temporal() && *op != Op::Divide => {
                    return Err(self.mismatch(&one, &other));
                }
                _ => None,
            }
        };
        if let Some(sql) = rewritten {
            *expression = syntax::parse(&sql)?;
        }
        Ok(())
    }
}

/// A balanced tree, so that a long list does not make a deep one.
fn any_of(tests: &[Expr]) -> Expr {
    match tests {
        [] => Expr::value(ast::Value::Boolean(false)),
        [only] => only.clone(),
        _ => {
            let (first, second) = tests.split_at(tests.len() / 2);
            syntax::binary(&any_of(first), Op::Or, &any_of(second))
        }
    }
}
