//! An expression that is ready to run on batches.

use polars::prelude::{Column, DataFrame, DataType, Expr, IntoColumn, IntoLazy, PolarsError, Series};

use super::convert::Operand;
use crate::check::Side;
use crate::error::{Error, Result};
use crate::words;

#[derive(Clone, Debug)]
pub struct Term {
    /// The columns that it reads. The expression knows each by its number among the binder's.
    operands: Vec<(usize, Operand)>,
    /// Nothing for a bare column.
    expression: Option<Expr>,
    text: String,
    pub dtype: DataType,
}

pub fn operand_name(number: usize) -> String {
    format!("c{number}")
}

fn refused(text: &str, error: &PolarsError) -> Error {
    let reason = error.to_string();
    let reason = reason.lines().next().unwrap_or_default();
    Error::usage(format!("cannot evaluate {}", words::quoted(text))).detail(reason).help("expressions are Polars SQL")
}

impl Term {
    pub fn column(side: Side, column: usize, dtype: &DataType) -> Self {
        Self::bare(Operand { side, column, dtype: dtype.clone() })
    }

    pub fn bare(operand: Operand) -> Self {
        Self { dtype: operand.dtype.clone(), operands: vec![(0, operand)], expression: None, text: String::new() }
    }

    /// `sql` is over [`operand_name`]s, and `text` is what the user wrote. It is tried on no rows to learn its type.
    pub(super) fn new(sql: &str, operands: Vec<(usize, Operand)>, text: &str) -> Result<Self> {
        let expression = polars::sql::sql_expr(sql).map_err(|error| refused(text, &error))?;
        let mut term = Self { operands, expression: Some(expression), text: text.to_owned(), dtype: DataType::Null };
        let empty = term.operands().map(|operand| Series::new_empty("".into(), &operand.dtype)).collect();
        term.dtype = term.apply(0, empty)?.dtype().clone();
        Ok(term)
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.operands.iter().map(|(_, operand)| operand)
    }

    /// The table's column, if the term is nothing more.
    pub fn bare_column(&self) -> Option<usize> {
        self.operands().next().filter(|_| self.expression.is_none()).map(|operand| operand.column)
    }

    /// Evaluates it on a batch. `column` gives the batch's cells for a column of the table.
    pub fn evaluate<'a>(&self, rows: usize, column: impl Fn(usize) -> &'a Series) -> Result<Series> {
        self.apply(rows, self.operands().map(|operand| operand.convert(column(operand.column))).collect::<Result<_>>()?)
    }

    /// Evaluates it on operands that are converted already.
    pub fn apply(&self, rows: usize, mut operands: Vec<Series>) -> Result<Series> {
        let Some(expression) = &self.expression else { return Ok(operands.swap_remove(0)) };
        let named =
            |(column, (number, _)): (Series, &(usize, _))| column.with_name(operand_name(*number).into()).into_column();
        let columns: Vec<Column> = operands.into_iter().zip(&self.operands).map(named).collect();
        let result = DataFrame::new(rows, columns)?.lazy().select([expression.clone()]).collect();
        let result = result.map_err(|error| refused(&self.text, &error))?;
        match result.columns() {
            [column] if column.len() == rows => Ok(column.as_materialized_series().clone()),
            [constant] if constant.len() == 1 => Ok(constant.as_materialized_series().new_from_index(0, rows)),
            _ => Err(Error::usage(format!("{} does not give one value for each row", words::quoted(&self.text)))),
        }
    }
}
