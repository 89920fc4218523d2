//! Settles what a group's text is read as, and rewrites its members to that.

use polars::prelude::DataType;
use sqlparser::ast::{self, Expr};

use super::literal::typed_literal;
use super::{Binder, Group, Leaf, Usage};
use crate::cell::{Family, time};
use crate::error::{Error, Result};
use crate::sql::convert::Operand;
use crate::sql::syntax;
use crate::sql::term::operand_name;
use crate::words;

impl Binder<'_> {
    /// The family that the group's text is read as. `Text` leaves it as written.
    pub(super) fn family(&mut self, group: &Group, usage: Usage) -> Result<Family> {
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
        if usage == Usage::Calendar {
            return Ok(if typed.is_empty() { Family::Moment } else { Family::Text });
        }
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

    pub(super) fn read_as(&mut self, expression: &mut Expr, leaf: Leaf, family: Family) -> Result<()> {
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
