//! Ties an expression's names to columns, and reads each text column as what it is compared with.
//!
//! The values that meet in one comparison form a group, through `CASE`, `coalesce` and the like.
//! The group's family then settles how each of its text columns and text literals is read.

use hashbrown::HashMap;
use polars::prelude::DataType;
use sqlparser::ast::{self, BinaryOperator as Op, Expr, UnaryOperator};

use super::convert::Operand;
use super::profile::Profile;
use super::syntax;
use super::term::{Term, operand_name};
use crate::cell::number::{self, Number};
use crate::cell::{Family, time};
use crate::check::{Side, Sides};
use crate::error::{Error, Result};
use crate::source::Table;
use crate::words;

const NUMERIC_FUNCTIONS: &str = "abs acos asin atan atan2 cbrt ceil ceiling cos degrees div exp floor ln log log10 log1p log2 \
    mod pow power radians round sign sin sqrt tan trunc truncate";

/// What a group of values is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    /// Text stays as it is written, as in a key.
    AsWritten,
    Equality,
    Ordering,
    Arithmetic,
    As(Family),
}

/// One value of a group, still to be read as the group's family.
enum Leaf {
    Column(Side, usize),
    Text(String),
    /// Anything else, bound already.
    Computed,
}

type Group<'e> = Vec<(&'e mut Expr, Leaf)>;

pub struct Binder<'a> {
    tables: Sides<&'a Table>,
    /// The names in all of the check's expressions, so that one pass can profile them all.
    mentioned: Vec<String>,
    profiles: Sides<HashMap<usize, Profile>>,
    operands: Vec<Operand>,
    /// The side that bare names belong to. In a condition, there is none.
    scope: Option<Side>,
    text: String,
}

impl<'a> Binder<'a> {
    pub fn new(tables: Sides<&'a Table>, mentioned: Vec<String>) -> Self {
        Self { tables, mentioned, profiles: Sides::default(), operands: Vec::new(), scope: None, text: String::new() }
    }

    /// Binds expressions that are compared with each other, or a single one.
    pub fn bind<const N: usize>(
        &mut self,
        expressions: [&Expr; N],
        scope: Option<Side>,
        usage: Usage,
    ) -> Result<[Term; N]> {
        self.scope = scope;
        self.text = expressions.map(ToString::to_string).join(" and ");
        let mut expressions = expressions.map(Expr::clone);
        self.settle(expressions.iter_mut(), usage)?;
        let terms: Vec<_> = expressions.iter().map(|bound| self.term(bound)).collect::<Result<_>>()?;
        if usage == Usage::As(Family::Boolean)
            && terms.iter().any(|term| !matches!(term.dtype, DataType::Boolean | DataType::Null))
        {
            return Err(Error::usage(format!("{} is not true or false", words::quoted(&self.text)))
                .help("compare it with something"));
        }
        Ok(std::array::from_fn(|index| terms[index].clone()))
    }

    /// Which sides a part of a condition reads.
    pub fn sides_of(&mut self, expression: &Expr) -> Result<Sides<bool>> {
        self.scope = None;
        let mut sides = Sides::default();
        for (side, name) in syntax::columns(expression) {
            sides[self.resolve(side, &name)?.0] = true;
        }
        Ok(sides)
    }

    fn resolve(&self, qualifier: Option<Side>, name: &str) -> Result<(Side, usize)> {
        let quoted = words::quoted(name);
        let side = match (qualifier, self.scope) {
            (Some(named), Some(scope)) if named != scope => {
                return Err(Error::usage(format!(
                    "{quoted} is on the {named} side, but this expression sees only the {scope}"
                ))
                .help("compare the two sides in --condition"));
            }
            (Some(side), _) | (None, Some(side)) => side,
            (None, None) => match Side::BOTH.map(|side| self.tables[side].schema.has(name)) {
                [true, true] => {
                    return Err(Error::usage(format!("column {quoted} is ambiguous: both sides have it"))
                        .help("write l. or r. before it"));
                }
                [false, true] => Side::Right,
                _ => Side::Left,
            },
        };
        Ok((side, self.tables[side].find(name)?))
    }

    fn term(&self, bound: &Expr) -> Result<Term> {
        let number = |name: &str| name.strip_prefix('c')?.parse::<usize>().ok();
        let mut numbers: Vec<_> = syntax::columns(bound).iter().filter_map(|(_, name)| number(name)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let mut operands: Vec<_> = numbers.into_iter().map(|number| (number, self.operands[number].clone())).collect();
        match syntax::unbracketed(bound) {
            Expr::Identifier(_) => Ok(Term::bare(operands.swap_remove(0).1)),
            _ => Term::new(&format!("({bound})"), operands, &self.text),
        }
    }

    fn profile(&mut self, side: Side, column: usize) -> Result<&Profile> {
        if !self.profiles[side].contains_key(&column) {
            let table = self.tables[side];
            let mut columns: Vec<_> =
                self.mentioned.iter().flat_map(|name| table.schema.candidates(name)).chain([column]).collect();
            columns.retain(|place| {
                table.column(*place).dtype == DataType::String && !self.profiles[side].contains_key(place)
            });
            columns.sort_unstable();
            columns.dedup();
            let profiles = Profile::of(table, &columns)?;
            self.profiles[side].extend(columns.into_iter().zip(profiles));
        }
        Ok(&self.profiles[side][&column])
    }

    /// Binds the members of one group in place.
    fn settle<'e>(&mut self, members: impl IntoIterator<Item = &'e mut Expr>, usage: Usage) -> Result<()> {
        let mut group = Group::new();
        members.into_iter().try_for_each(|member| self.gather(member, &mut group))?;
        let family = self.family(&group, usage)?;
        group.into_iter().try_for_each(|(expression, leaf)| self.read_as(expression, leaf, family))
    }

    /// Adds the values that an expression can take to the group, and binds all else in it.
    fn gather<'e>(&mut self, expression: &'e mut Expr, group: &mut Group<'e>) -> Result<()> {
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
        let (truth, number, moment) =
            (Usage::As(Family::Boolean), Usage::As(Family::Number), Usage::As(Family::Moment));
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
            Expr::Extract { expr, .. } => self.settle([&mut **expr], moment),
            Expr::Function(function) => {
                let name = syntax::function_name(function);
                let arguments = syntax::arguments(function);
                if name == "greatest" || name == "least" {
                    return self.settle(arguments, Usage::Ordering);
                }
                arguments.into_iter().enumerate().try_for_each(|(place, argument)| {
                    let usage = match (name.as_str(), place) {
                        ("date_part", 1) | ("strftime", 0) => Usage::Arithmetic,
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

    fn mismatch(&self, one: &DataType, other: &DataType) -> Error {
        Error::usage(format!("{} mixes {one} with {other}", words::quoted(&self.text)))
            .help("write dates as '2025-01-31' and lengths of time as INTERVAL '7 days', or use CAST")
    }

    /// The family that the group's text is read as. `Text` leaves it as written.
    fn family(&mut self, group: &Group, usage: Usage) -> Result<Family> {
        let (mut typed, mut columns, mut literals, mut computed_text) = (Vec::new(), Vec::new(), Vec::new(), false);
        match usage {
            Usage::As(family) => return Ok(family),
            Usage::AsWritten => return Ok(Family::Text),
            _ => {}
        }
        for (expression, leaf) in group {
            match leaf {
                Leaf::Text(text) => literals.push(text),
                Leaf::Column(side, column) => match &self.tables[*side].column(*column).dtype {
                    DataType::String => columns.push((*side, *column)),
                    dtype => typed.push(dtype.clone()),
                },
                Leaf::Computed => match self.term(expression)?.dtype {
                    DataType::String => computed_text = true,
                    dtype => typed.push(dtype),
                },
            }
        }
        typed.retain(|dtype| !matches!(Family::of(dtype), Family::Null | Family::Text));
        if let Some(first) = typed.first() {
            let is_odd = |dtype: &&DataType| {
                Family::of(dtype) != Family::of(first) && (dtype.is_temporal() || first.is_temporal())
            };
            return typed.iter().find(is_odd).map_or(Ok(Family::of(first)), |other| Err(self.mismatch(first, other)));
        }
        let has_date_literal = literals.iter().any(|text| time::instant(text.as_bytes()).is_some());
        if computed_text || usage == Usage::Equality && !has_date_literal {
            return Ok(Family::Text);
        }
        if usage == Usage::Equality {
            for (side, column) in columns {
                if self.profile(side, column)?.read_as(Family::Moment).is_err() {
                    return Ok(Family::Text);
                }
            }
            let all_dates = literals.iter().all(|text| time::instant(text.as_bytes()).is_some());
            return Ok(if all_dates { Family::Moment } else { Family::Text });
        }
        if has_date_literal {
            return Ok(Family::Moment);
        }
        if usage == Usage::Arithmetic || columns.len() > 1 {
            let mut all_blank = !columns.is_empty() && literals.is_empty();
            for (side, column) in columns {
                let profile = self.profile(side, column)?;
                if let Some(family) = profile.mostly() {
                    return Ok(family);
                }
                all_blank &= profile.is_blank();
            }
            // A column with no value could be added to a date as well as to a number.
            if all_blank && usage == Usage::Arithmetic {
                return Ok(Family::Null);
            }
        }
        Ok(if usage == Usage::Arithmetic { Family::Number } else { Family::Text })
    }

    fn read_as(&mut self, expression: &mut Expr, leaf: Leaf, family: Family) -> Result<()> {
        let noun = match family {
            Family::Number => "a number",
            Family::Moment => "an ISO date",
            Family::Boolean => "true or false",
            _ => "",
        };
        match leaf {
            Leaf::Column(..) if family == Family::Null => *expression = Expr::value(ast::Value::Null),
            Leaf::Column(side, column) => {
                let table = self.tables[side];
                let dtype = match (&table.column(column).dtype, family) {
                    (DataType::String, _) if !noun.is_empty() => self.profile(side, column)?.read_as(family).map_err(|cell| {
                        Error::input(format!("column {} is compared as {noun}, but a cell is not", words::quoted(&table.column(column).name)))
                            .detail(words::quoted(cell))
                            .in_file(&table.source)
                            .help("if it stands for null, add it to --null-values; to compare as text, write CAST(… AS TEXT)")
                    })?,
                    (DataType::Datetime(unit, _), Family::Moment) => DataType::Datetime(*unit, None),
                    // Arithmetic in a narrow type would wrap around.
                    (DataType::UInt64, _) => DataType::Int128,
                    (whole, _) if whole.is_integer() && !matches!(whole, DataType::Int128 | DataType::UInt128) => DataType::Int64,
                    (other, _) => other.clone(),
                };
                let is_flag = family == Family::Boolean && dtype.is_integer();
                let operand = Operand { side, column, dtype: if is_flag { DataType::Boolean } else { dtype } };
                let number = self.operands.iter().position(|known| *known == operand).unwrap_or(self.operands.len());
                self.operands.extend((number == self.operands.len()).then_some(operand));
                *expression = Expr::Identifier(operand_name(number).as_str().into());
            }
            Leaf::Text(text) if !noun.is_empty() => {
                let unfit = || {
                    Error::usage(format!("in {}, {} is not {noun}", words::quoted(&self.text), words::quoted(&text)))
                };
                *expression = typed_literal(&text, family).ok_or_else(unfit)??;
            }
            Leaf::Computed
                if matches!(family, Family::Number | Family::Moment)
                    && matches!(self.term(expression)?.dtype, DataType::String | DataType::Null) =>
            {
                let dtype = if family == Family::Number { "DOUBLE" } else { "TIMESTAMP" };
                *expression = syntax::parse(&format!("CAST({expression} AS {dtype})"))?;
            }
            _ => {}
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

/// polars takes neither exponents nor whole numbers past 64 bits.
fn number_literal(text: &str) -> Result<Expr> {
    let mut plain = Vec::new();
    let number = Number::parse(text.as_bytes())
        .ok_or_else(|| Error::usage(format!("{text} is not a number that can be used")))?;
    number.write_plain(&mut plain);
    let plain = String::from_utf8_lossy(&plain);
    syntax::parse(&match number.scaled(0) {
        Some(_) if plain.parse::<i64>().is_err() => format!("CAST('{plain}' AS DECIMAL(38, 0))"),
        Some(_) if !text.contains('.') => plain.into_owned(),
        _ if number.is_whole() => format!("{plain}.0"),
        _ => plain.into_owned(),
    })
}

fn typed_literal(text: &str, family: Family) -> Option<Result<Expr>> {
    let sql = match family {
        Family::Number => return Number::parse(text.as_bytes()).map(|_| number_literal(text)),
        Family::Boolean => number::boolean(text.as_bytes())?.to_string(),
        _ => match time::instant(text.as_bytes())? {
            instant if text.len() == 10 => format!("CAST({} AS DATE)", instant / time::DAY),
            instant if instant % 1000 == 0 => format!("CAST({} AS TIMESTAMP(6))", instant / 1000),
            instant => format!("CAST({instant} AS TIMESTAMP(9))"),
        },
    };
    Some(syntax::parse(&sql))
}
