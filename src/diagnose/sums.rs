//! A column's total before and after the join, in exact decimal arithmetic.

use bigdecimal::BigDecimal;
use polars::prelude::DataType;
use serde::Serialize;

use crate::cell::number::Number;
use crate::cell::{Cells, Value};
use crate::census::local::Counted;
use crate::census::lookup::Lookup;
use crate::check::Side;
use crate::error::Result;
use crate::forecast::copies;
use crate::plan::{Needs, Plan, Rows};
use crate::sql::Term;

/// The totals are nothing when they are redacted.
#[derive(Clone, Debug, Serialize)]
pub struct Sum {
    pub column: String,
    pub side: Side,
    pub before: Option<String>,
    /// `before + double_counted - lost`.
    pub after: Option<String>,
    pub double_counted: Option<String>,
    pub lost: Option<String>,
    pub non_numeric_cells: u64,
    pub non_numeric_examples: Vec<String>,
}

const EXAMPLES: usize = 3;

/// A sum that stays in 128 bits while it can.
#[derive(Clone, Default)]
struct Total {
    /// The digits of the addends that have each number of places.
    by_scale: Vec<i128>,
    rest: BigDecimal,
}

impl Total {
    #[inline]
    fn add(&mut self, digits: i128, scale: usize, times: u64) {
        if self.by_scale.len() <= scale {
            self.by_scale.resize(scale + 1, 0);
        }
        match digits.checked_mul(times.into()).and_then(|amount| self.by_scale[scale].checked_add(amount)) {
            Some(sum) => self.by_scale[scale] = sum,
            None => self.rest += BigDecimal::new(digits.into(), scale as i64) * BigDecimal::from(times),
        }
    }

    fn value(&self) -> BigDecimal {
        (0..).zip(&self.by_scale).map(|(scale, &digits)| BigDecimal::new(digits.into(), scale)).sum::<BigDecimal>()
            + &self.rest
    }
}

/// The totals of one column: before, double counted and lost.
#[derive(Clone, Default)]
struct Totals {
    totals: [Total; 3],
    scale: usize,
    non_numeric_cells: u64,
    examples: Vec<String>,
}

impl Totals {
    fn new(scale: usize) -> Self {
        Self { scale, ..Self::default() }
    }

    /// Adds a cell whose row appears `copies` times in the output.
    #[inline]
    fn note(&mut self, value: Value, is_single_precision: bool, copies: u64) {
        match value {
            Value::Null => {}
            Value::Integer(value) => self.add(value.into(), 0, copies),
            Value::Decimal(digits, scale) => self.add(digits, scale, copies),
            // A float stands for the shortest decimal that reads back as it, which is what was typed.
            Value::Float(value) if is_single_precision => self.add_text((value as f32).to_string().as_bytes(), copies),
            Value::Float(value) => self.add_text(value.to_string().as_bytes(), copies),
            Value::Bytes(text) if text.trim_ascii().is_empty() => {}
            Value::Bytes(text) => self.add_text(text, copies),
            other => self.refuse(1, other.shown()),
        }
    }

    #[inline]
    fn add(&mut self, digits: i128, scale: usize, copies: u64) {
        self.scale = self.scale.max(scale);
        for (total, times) in self.totals.iter_mut().zip(shares(copies)).filter(|(_, times)| *times > 0) {
            total.add(digits, scale, times);
        }
    }

    fn add_text(&mut self, text: &[u8], copies: u64) {
        let Some(number) = Number::parse(text.trim_ascii()) else { return self.refuse(1, Value::Bytes(text).shown()) };
        if let Some(digits) = number.scaled(number.scale()).filter(|_| number.scale() < 64) {
            return self.add(digits, number.scale(), copies);
        }
        let mut plain = Vec::new();
        number.write_plain(&mut plain);
        let value: BigDecimal = String::from_utf8_lossy(&plain).parse().unwrap_or_default();
        self.scale = self.scale.max(number.scale());
        self.add_large(&value, copies);
    }

    fn add_large(&mut self, value: &BigDecimal, copies: u64) {
        self.totals
            .iter_mut()
            .zip(shares(copies))
            .for_each(|(total, times)| total.rest += value * BigDecimal::from(times));
    }

    fn refuse(&mut self, cells: u64, examples: impl IntoIterator<Item = String>) {
        self.non_numeric_cells += cells;
        for example in examples {
            if self.examples.len() < EXAMPLES && !self.examples.contains(&example) {
                self.examples.push(example);
            }
        }
    }

    fn extend(&mut self, later: Self) {
        for (total, later) in self.totals.iter_mut().zip(later.totals) {
            later.by_scale.iter().enumerate().for_each(|(scale, &digits)| total.add(digits, scale, 1));
            total.rest += later.rest;
        }
        self.scale = self.scale.max(later.scale);
        self.refuse(later.non_numeric_cells, later.examples);
    }

    fn finish(self, column: String, side: Side) -> Sum {
        let [before, double_counted, lost] = self.totals.each_ref().map(Total::value);
        let written = |value: &BigDecimal| Some(value.with_scale(self.scale as i64).to_plain_string());
        Sum {
            column,
            side,
            before: written(&before),
            after: written(&(&before + &double_counted - &lost)),
            double_counted: written(&double_counted),
            lost: written(&lost),
            non_numeric_cells: self.non_numeric_cells,
            non_numeric_examples: self.examples,
        }
    }
}

#[inline]
fn shares(copies: u64) -> [u64; 3] {
    [1, copies.saturating_sub(1), u64::from(copies == 0)]
}

/// The sums in the order asked, from one more pass over each side that has any.
pub fn total(plan: &Plan, counted: &Counted) -> Result<Vec<Sum>> {
    let mut sums: Vec<(usize, Sum)> = Vec::new();
    for side in Side::BOTH {
        let (places, columns): (Vec<_>, Vec<_>) = plan
            .sums
            .iter()
            .enumerate()
            .filter(|(_, (own, _))| *own == side)
            .map(|(place, (_, column))| (place, *column))
            .unzip();
        if !columns.is_empty() {
            sums.extend(places.into_iter().zip(total_side(plan, counted, side, &columns)?));
        }
    }
    sums.sort_by_key(|(place, _)| *place);
    Ok(sums.into_iter().map(|(_, sum)| sum).collect())
}

fn total_side(plan: &Plan, counted: &Counted, side: Side, columns: &[usize]) -> Result<Vec<Sum>> {
    let view = &plan.views[side];
    let mut terms = counted.matches.as_ref().map_or(&[][..], |matches| matches.terms(side)).to_vec();
    let first = terms.len();
    terms.extend(columns.iter().map(|&column| Term::column(side, column, &view.table.column(column).dtype)));
    let lookup =
        counted.matches.is_none().then(|| Lookup::new(view, &counted.counts, plan.check.nulls_equal)).transpose()?;
    let other_rows = counted.census.sides[side.other()].partners.rows();
    let start = |term: &Term| Totals::new(if let DataType::Decimal(_, scale) = term.dtype { scale } else { 0 });

    let of_batch = |rows: Rows| {
        let partners = match (&counted.matches, &lookup) {
            (Some(matches), _) => matches.partners_of(side, &matches.values(side, &rows)?)?,
            (None, Some(lookup)) => lookup.get(&rows)?.into_iter().map(|key_rows| key_rows[side.other()]).collect(),
            (None, None) => Vec::new(),
        };
        let of_column = |(term, cells): (&Term, Cells)| {
            let (mut totals, is_single_precision) = (start(term), term.dtype == DataType::Float32);
            for (row, &partners) in partners.iter().enumerate() {
                totals.note(cells.get(row), is_single_precision, copies(plan.check.how, side, partners, other_rows));
            }
            totals
        };
        Ok(terms[first..].iter().zip(Cells::of_all(&rows.terms[first..])?).map(of_column).collect::<Vec<_>>())
    };
    let mut totals: Vec<_> = terms[first..].iter().map(start).collect();
    view.scan_in_order(
        Needs { terms: &terms, more: &[] },
        lookup.as_ref().is_none_or(Lookup::is_random_access),
        of_batch,
        |later| {
            totals.iter_mut().zip(later).for_each(|(totals, later)| totals.extend(later));
            Ok(true)
        },
    )?;
    Ok(totals
        .into_iter()
        .zip(columns)
        .map(|(totals, &column)| totals.finish(view.table.column(column).name.clone(), side))
        .collect())
}

/// The sum of a column that a cluster has totalled by number of partners.
#[cfg(feature = "spark")]
pub fn from_subtotals(
    how: crate::How,
    census: &crate::census::Census,
    subtotals: &crate::census::spark::Subtotals,
) -> Sum {
    let (side, mut totals) = (subtotals.side, Totals::new(subtotals.scale));
    let other_rows = census.sides[side.other()].partners.rows();
    subtotals
        .by_partners
        .iter()
        .for_each(|(partners, amount)| totals.add_large(amount, copies(how, side, *partners, other_rows)));
    totals.refuse(subtotals.non_numeric_cells, None);
    totals.finish(subtotals.column.clone(), side)
}
