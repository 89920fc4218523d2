//! An expression that is ready to run on batches.

use polars::prelude::{DataType, Series};

use super::node::{Frame, Node, Operand, Operation, rows_where};
use super::shortcuts::Shortcut;
use super::value::{Input, Type, Vector};
use crate::cell::Cells;
use crate::check::Side;
use crate::error::{Error, Result};
use crate::words;

/// An expression over the rows of one side.
#[derive(Clone, Debug)]
pub struct Term {
    pub(super) node: Node,
    /// As the user wrote it.
    pub(super) text: String,
    pub dtype: DataType,
}

/// The columns of a batch by their place in the table, and the rows of it that count.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub column: &'a dyn Fn(usize) -> &'a Series,
    /// Nothing if all do.
    pub rows: Option<&'a [u32]>,
    pub len: usize,
}

fn failed(text: &str, error: Error) -> Error {
    error.within(&format!("in {}", words::quoted(text)))
}

impl Term {
    pub(super) fn new(node: Node, text: &str) -> Self {
        Self { dtype: node.of.dtype(), node, text: text.to_owned() }
    }

    pub fn column(side: Side, column: usize, dtype: &DataType) -> Self {
        let operand = Operand { side, column, fields: Vec::new() };
        let node = Node::new(Type::of(dtype), Operation::Column(operand), Vec::new());
        Self { node, text: String::new(), dtype: dtype.clone() }
    }

    /// The places of the columns that it reads, with repeats.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.node.columns().into_iter().map(|operand| operand.column)
    }

    /// The table's column, if the term is nothing more.
    pub fn bare_column(&self) -> Option<usize> {
        match &self.node.operation {
            Operation::Column(Operand { column, fields, .. }) if fields.is_empty() => Some(*column),
            _ => None,
        }
    }

    pub fn vector(&self, batch: Batch) -> Result<Vector> {
        let load = |leaf: &Operation| {
            let Operation::Column(Operand { column, fields, .. }) = leaf else {
                unreachable!("a term is given no values")
            };
            let whole = (batch.column)(*column).clone();
            Vector::of(&fields.iter().try_fold(whole, |within, field| within.struct_()?.field_by_name(field))?)
        };
        let frame = Frame { load: &load, rows: batch.rows, len: batch.len, is_guarded: false };
        Ok(self.node.evaluate(frame).map_err(|error| failed(&self.text, error))?.spread(batch.len))
    }

    pub fn cells(&self, batch: Batch) -> Result<Cells> {
        let Some(place) = self.bare_column() else { return Ok(self.vector(batch)?.into_cells(&self.node.of)) };
        let cells = Cells::new((batch.column)(place))?;
        Ok(batch.rows.map(|rows| cells.take(rows)).unwrap_or(cells))
    }

    /// The rows for which a test is true.
    pub fn passing(&self, batch: Batch) -> Result<Vec<u32>> {
        Ok(rows_where(&self.vector(batch)?.holds(true, batch.len), true, |row| row as u32))
    }
}

/// A test of pairs of rows. What it needs of one side alone is computed once for each row, as an operand.
#[derive(Clone, Debug)]
pub struct PairTest {
    node: Node,
    text: String,
    pub operands: Vec<(Side, Term)>,
}

impl PairTest {
    pub(super) fn new(mut node: Node, text: &str, unguarded: &Shortcut) -> Self {
        let mut operands = Vec::new();
        lift(&mut node, false, unguarded, &mut operands);
        let operands = operands.into_iter().map(|(side, node)| (side, Term::new(node, text))).collect();
        Self { node, text: text.to_owned(), operands }
    }

    /// Its truth for each of so many pairs, given each operand's values for them.
    pub fn evaluate(&self, pairs: usize, operands: &[Vector]) -> Result<Vec<Option<bool>>> {
        let load = |leaf: &Operation| {
            let Operation::Given(place) = leaf else { unreachable!("every column is within an operand") };
            Ok(operands[*place].clone())
        };
        let frame = Frame { load: &load, rows: None, len: pairs, is_guarded: false };
        let truths = self.node.evaluate(frame).map_err(|error| failed(&self.text, error))?;
        let truths = bool::column(&truths);
        Ok((0..pairs).map(|pair| bool::at(truths, pair)).collect())
    }
}

/// Moves each largest part that reads one side alone to `lifted`.
fn lift(node: &mut Node, is_guarded: bool, unguarded: &Shortcut, lifted: &mut Vec<(Side, Node)>) {
    if let Some(side) = node.side()
        && (!is_guarded || node.operands.is_empty() || unguarded.take())
    {
        let given = Node::new(node.of.clone(), Operation::Given(lifted.len()), Vec::new());
        return lifted.push((side, std::mem::replace(node, given)));
    }
    let guards = !matches!(node.operation, Operation::Call(_));
    for (place, operand) in node.operands.iter_mut().enumerate() {
        lift(operand, is_guarded || guards && place > 0, unguarded, lifted);
    }
}
