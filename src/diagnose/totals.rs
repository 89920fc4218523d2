//! Exact decimal totals of one column.

use bigdecimal::BigDecimal;
use serde::Serialize;

use crate::cell::Value;
use crate::cell::number::Number;
use crate::check::Side;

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
pub struct Totals {
    totals: [Total; 3],
    scale: usize,
    non_numeric_cells: u64,
    examples: Vec<String>,
}

impl Totals {
    pub fn new(scale: usize) -> Self {
        Self { scale, ..Self::default() }
    }

    /// Adds a cell whose row appears `copies` times in the output.
    #[inline]
    pub fn note(&mut self, value: Value, is_single_precision: bool, copies: u64) {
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

    pub fn add_large(&mut self, value: &BigDecimal, copies: u64) {
        self.totals
            .iter_mut()
            .zip(shares(copies))
            .for_each(|(total, times)| total.rest += value * BigDecimal::from(times));
    }

    pub fn refuse(&mut self, cells: u64, examples: impl IntoIterator<Item = String>) {
        self.non_numeric_cells += cells;
        for example in examples {
            if self.examples.len() < EXAMPLES && !self.examples.contains(&example) {
                self.examples.push(example);
            }
        }
    }

    pub fn extend(&mut self, later: Self) {
        for (total, later) in self.totals.iter_mut().zip(later.totals) {
            later.by_scale.iter().enumerate().for_each(|(scale, &digits)| total.add(digits, scale, 1));
            total.rest += later.rest;
        }
        self.scale = self.scale.max(later.scale);
        self.refuse(later.non_numeric_cells, later.examples);
    }

    pub fn finish(self, column: String, side: Side) -> Sum {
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
