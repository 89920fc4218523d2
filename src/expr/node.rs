//! A typed expression, and its evaluation on a batch.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::profile::Profile;
use super::value::{Pick, Type, Vector};
use crate::check::{Side, Sides};
use crate::error::Result;

/// Computes a value for each row from its operands' values.
pub type Kernel = Arc<dyn Fn(&[Vector]) -> Result<Vector> + Send + Sync>;

/// A column of a table, or a field within a column of structs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operand {
    pub side: Side,
    pub column: usize,
    pub fields: Vec<String>,
}

#[derive(Clone)]
pub enum Operation {
    Constant(Vector),
    Column(Operand),
    /// A value that was computed beforehand, by its place among such values.
    Given(usize),
    Call(Kernel),
    And,
    Or,
    /// Its operands are each test with its result, and then the result if none holds.
    Case,
    Coalesce,
}

/// Where text comes from, which tells how readily it is taken for numbers or dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// A typed file, or a function.
    Text,
    /// A file that gives its columns no types.
    Untyped,
    /// The user cast it to text.
    Cast,
}

#[derive(Clone)]
pub struct Node {
    pub of: Type,
    pub operation: Operation,
    pub operands: Vec<Node>,
    pub origin: Origin,
    /// What its text holds, once that has been asked.
    pub profile: Arc<OnceLock<Profile>>,
    /// The nodes in it. An operand that SQL uses twice counts twice.
    pub size: usize,
}

impl fmt::Debug for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Node").field("of", &self.of).field("operands", &self.operands).finish_non_exhaustive()
    }
}

/// The rows that a node is evaluated on.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// Gives a column, or a given value, for all rows of the batch.
    pub load: &'a dyn Fn(&Operation) -> Result<Vector>,
    /// Some rows of the batch, or nothing for all.
    pub rows: Option<&'a [u32]>,
    pub len: usize,
    /// A part of `AND` or `OR` has failed on a row that an earlier part may have settled.
    pub is_guarded: bool,
}

impl Node {
    pub fn new(of: Type, operation: Operation, operands: Vec<Self>) -> Self {
        let size = 1 + operands.iter().map(|operand| operand.size).sum::<usize>();
        Self { of, operation, operands, origin: Origin::Text, profile: Arc::default(), size }
    }

    pub fn constant(of: Type, value: Vector) -> Self {
        Self::new(of, Operation::Constant(value), Vec::new())
    }

    pub fn null(of: Type) -> Result<Self> {
        Vector::null(&of).map(|null| Self::constant(of, null))
    }

    /// A function of constants is worked out at once. One that fails is left to fail on a row that reaches it.
    pub fn call(
        of: Type,
        operands: impl Into<Vec<Self>>,
        kernel: impl Fn(&[Vector]) -> Result<Vector> + Send + Sync + 'static,
    ) -> Self {
        Self::folded(of, operands.into(), Arc::new(kernel))
    }

    fn folded(of: Type, operands: Vec<Self>, kernel: Kernel) -> Self {
        let constants: Option<Vec<_>> = operands.iter().map(|operand| operand.value().cloned()).collect();
        match constants.map(|constants| kernel(&constants)) {
            Some(Ok(value)) => Self::constant(of, value),
            _ => Self::new(of, Operation::Call(kernel), operands),
        }
    }

    /// Its value, if it is a constant.
    pub fn value(&self) -> Option<&Vector> {
        if let Operation::Constant(value) = &self.operation { Some(value) } else { None }
    }

    /// Its text, if it is a constant that is text and not null.
    pub fn literal(&self) -> Option<&str> {
        self.value().filter(|_| self.of == Type::Text)?.get(0)
    }

    /// The columns that it reads, with repeats.
    pub fn columns(&self) -> Vec<&Operand> {
        match &self.operation {
            Operation::Column(operand) => vec![operand],
            _ => self.operands.iter().flat_map(Self::columns).collect(),
        }
    }

    /// The side that it reads, if it reads one alone.
    pub fn side(&self) -> Option<Side> {
        let mut reads = Sides::<bool>::default();
        self.columns().iter().for_each(|operand| reads[operand.side] = true);
        Side::BOTH.into_iter().find(|&side| reads[side] && !reads[side.other()])
    }

    pub fn evaluate(&self, frame: Frame) -> Result<Vector> {
        if frame.len == 0 {
            return Ok(Vector::null(&self.of)?.take(&[]));
        }
        match &self.operation {
            Operation::Constant(value) => Ok(value.clone()),
            leaf @ (Operation::Column(_) | Operation::Given(_)) => {
                let all = (frame.load)(leaf)?;
                Ok(frame.rows.map(|rows| all.take(rows)).unwrap_or(all))
            }
            Operation::Call(kernel) => {
                kernel(&self.operands.iter().map(|operand| operand.evaluate(frame)).collect::<Result<Vec<_>>>()?)
            }
            Operation::And => self.connect(false, frame),
            Operation::Or => self.connect(true, frame),
            Operation::Case => self.case(frame),
            Operation::Coalesce => self.coalesce(frame),
        }
    }

    /// Evaluates it on some rows of the frame, so that no other row can make it fail.
    fn evaluate_on(&self, rows: &[u32], frame: Frame) -> Result<Vector> {
        if rows.len() == frame.len {
            return self.evaluate(frame);
        }
        let in_batch: Option<Vec<_>> = frame.rows.map(|outer| rows.iter().map(|&row| outer[row as usize]).collect());
        self.evaluate(Frame { rows: Some(in_batch.as_deref().unwrap_or(rows)), len: rows.len(), ..frame })
    }

    /// `AND` or `OR`, where one `decisive` operand settles the row.
    fn connect(&self, decisive: bool, frame: Frame) -> Result<Vector> {
        let mut truths = self.operands[0].evaluate(frame)?;
        for operand in &self.operands[1..] {
            // Testing every row is quicker than picking out those that are still open, and is seldom unsafe.
            let next = match (!frame.is_guarded).then(|| operand.evaluate(frame)) {
                Some(Ok(next)) => next,
                _ => {
                    let mut choice = Choice::new(&Type::Boolean, frame.len)?;
                    choice.take_open(&truths.holds(decisive, frame.len));
                    choice.settle_all(operand, Frame { is_guarded: true, ..frame })?;
                    choice.finish()
                }
            };
            truths = Vector::connected(decisive, &[truths, next]);
        }
        Ok(truths)
    }

    fn case(&self, frame: Frame) -> Result<Vector> {
        let mut choice = Choice::new(&self.of, frame.len)?;
        let (whens, otherwise) = self.operands.as_chunks();
        for [test, result] in whens {
            let truths = test.evaluate_on(&choice.open, frame)?;
            let chosen = choice.take_open(&truths.holds(true, choice.open.len()));
            choice.settle_by(result, &chosen, frame)?;
        }
        otherwise.iter().try_for_each(|result| choice.settle_all(result, frame))?;
        Ok(choice.finish())
    }

    fn coalesce(&self, frame: Frame) -> Result<Vector> {
        let mut choice = Choice::new(&self.of, frame.len)?;
        let Some((last, earlier)) = self.operands.split_last() else { return Ok(choice.finish()) };
        for operand in earlier {
            let tried = std::mem::take(&mut choice.open);
            let values = operand.evaluate_on(&tried, frame)?;
            if tried.len() == frame.len && !values.has_nulls() {
                return Ok(values);
            }
            choice.open = rows_where(&values.nulls(tried.len()), true, |place| tried[place]);
            choice.settle(&tried, values);
        }
        choice.settle_all(last, frame)?;
        Ok(choice.finish())
    }
}

/// The rows whose mark is the wanted one. `row_at` gives the row of each mark.
#[inline]
pub fn rows_where(marks: &[bool], wanted: bool, row_at: impl Fn(usize) -> u32) -> Vec<u32> {
    let (mut rows, mut kept) = (vec![0; marks.len()], 0);
    // No branch, since it would be a coin toss.
    for (place, &mark) in marks.iter().enumerate() {
        rows[kept] = row_at(place);
        kept += usize::from(mark == wanted);
    }
    rows.truncate(kept);
    rows
}

/// A vector that is put together from parts, each computed for some of its rows. The other rows are null.
struct Choice {
    parts: Vec<Vector>,
    picks: Vec<Pick>,
    /// The rows that are still to be given a value.
    open: Vec<u32>,
}

impl Choice {
    fn new(of: &Type, rows: usize) -> Result<Self> {
        Ok(Self { parts: vec![Vector::null(of)?], picks: vec![(0, 0); rows], open: (0..rows as u32).collect() })
    }

    /// Takes away the open rows that are marked.
    fn take_open(&mut self, marks: &[bool]) -> Vec<u32> {
        let [taken, left] = [true, false].map(|wanted| rows_where(marks, wanted, |place| self.open[place]));
        self.open = left;
        taken
    }

    fn settle(&mut self, rows: &[u32], values: Vector) {
        for (place, &row) in (0..).zip(rows) {
            self.picks[row as usize] = (self.parts.len() as u32, place);
        }
        self.parts.push(values);
    }

    fn settle_by(&mut self, node: &Node, rows: &[u32], frame: Frame) -> Result<()> {
        // A column has its values already, so its rows are picked only once.
        if node.operands.is_empty() && !matches!(node.operation, Operation::Call(_)) && !rows.is_empty() {
            rows.iter().for_each(|&row| self.picks[row as usize] = (self.parts.len() as u32, row));
            self.parts.push(node.evaluate(frame)?);
        } else {
            self.settle(rows, node.evaluate_on(rows, frame)?);
        }
        Ok(())
    }

    fn settle_all(&mut self, node: &Node, frame: Frame) -> Result<()> {
        let rows = std::mem::take(&mut self.open);
        self.settle_by(node, &rows, frame)
    }

    fn finish(self) -> Vector {
        Vector::gather(&Vec::from_iter(&self.parts), &self.picks)
    }
}
