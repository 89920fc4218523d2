//! What a condition needs of some rows of one side, as numbers that compare as the values do.

use std::ops::Range;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use xxhash_rust::xxh3::xxh3_128;

use crate::cell::{Cells, Value, float_rank, time};
use crate::engine::local::plan::logic::{Ranking, SideTerms};
use crate::engine::local::plan::{Needs, Rows, View};
use crate::error::{Error, Result};
use crate::expr::{Term, Vector};
use crate::key::Encoder;
use crate::system::raw::simd::prefetch;

pub const NULL: i128 = i128::MIN;

#[derive(Default)]
pub struct Values {
    /// `width` ranks for each row, row after row.
    pub ranks: Vec<i128>,
    pub width: usize,
    /// The values that are computed with for each pair.
    pub operands: Vec<Vector>,
    /// The rows that each one stands for.
    pub weights: Vec<u64>,
}

/// Reads one side's [`Values`].
pub struct Reader<'a> {
    pub view: &'a View<'a>,
    rankings: Vec<&'a Ranking>,
    /// The ranked terms, and then the operands.
    pub terms: Vec<Term>,
    nulls_equal: bool,
}

impl<'a> Reader<'a> {
    pub fn new(view: &'a View, terms: &'a SideTerms, nulls_equal: bool) -> Self {
        let rankings = terms.ranked.iter().map(|(_, ranking)| ranking).collect();
        let terms = terms.ranked.iter().map(|(term, _)| term).chain(&terms.operands).cloned().collect();
        Self { view, rankings, terms, nulls_equal }
    }

    pub fn needs(&self) -> Needs<'_> {
        Needs { terms: &self.terms, ..Needs::default() }
    }

    /// The pass must have asked for this reader's terms.
    pub fn values(&self, rows: &Rows) -> Result<Values> {
        let width = self.rankings.len() + 1;
        let mut ranks = vec![NULL; rows.len * width];
        let mut fill_keys = |place: usize, encoder: &Encoder, columns: &[Cells], nulls_equal: bool| {
            let mut slots = ranks.iter_mut().skip(place).step_by(width);
            encoder.each(columns, rows.len, |code| {
                if let Some(slot) = slots.next().filter(|_| nulls_equal || !code.is_null()) {
                    *slot = (code.fingerprint() as i128).max(NULL + 1);
                }
            });
        };
        fill_keys(0, &self.view.encoder, &rows.key, self.nulls_equal);
        let columns = self.terms[..width - 1].iter().map(|term| rows.cells(term)).collect::<Result<Vec<_>>>()?;
        for (place, (ranking, cells)) in (1..).zip(self.rankings.iter().zip(&columns)) {
            if let Ranking::Key(rule) = ranking {
                fill_keys(place, &Encoder { rules: vec![rule.clone()] }, std::slice::from_ref(cells), false);
            }
        }
        for (place, (_, cells)) in (1..)
            .zip(self.rankings.iter().zip(&columns))
            .filter(|(_, (ranking, _))| !matches!(ranking, Ranking::Key(_)))
        {
            for (row, ranks) in ranks.chunks_exact_mut(width).enumerate() {
                ranks[place] = rank(cells.get(row));
            }
        }
        Ok(Values {
            ranks,
            width,
            operands: self.terms[width - 1..].iter().map(|term| rows.vector(term)).collect::<Result<_>>()?,
            weights: vec![1; rows.len],
        })
    }

    /// The side's values, each weighted by its rows. Room is made at once for the `expected` number.
    /// With `merges`, they are distinct.
    pub fn reduce(&self, expected: u64, budget: u64, merges: bool) -> Result<Values> {
        let (mut reduced, mut places) = (self.no_values(), HashMap::new());
        let expected = expected.min(budget / self.bytes_for_row()).min(1 << 21) as usize;
        places.reserve(if merges { expected } else { 0 });
        reduced.ranks.reserve(expected * reduced.width);
        let read = |rows: Rows| self.values(&rows).map(|values| (merges.then(|| values.fingerprints()), values));
        let (mut operands, mut operand_bytes) = (vec![Vec::new(); self.terms.len() - self.rankings.len()], 0);
        self.view.scan_in_order(self.needs(), true, read, |(fingerprints, values)| {
            let new = match fingerprints {
                Some(fingerprints) => reduced.merge(&values, &fingerprints, &mut places),
                None => Vec::from_iter(reduced.append(&values)),
            };
            for (parts, operand) in operands.iter_mut().zip(&values.operands) {
                operand_bytes += parts.push_mut(operand.take(&new).compacted()?).bytes() as u64;
            }
            let bytes = operand_bytes + reduced.len() as u64 * self.bytes_for_row();
            if bytes > budget || reduced.len() >= u32::MAX as usize / 2 {
                return Err(Error::limit("the distinct values that the condition uses do not fit in the memory limit")
                    .help("raise --memory-limit, filter the side first, or take the census with --spark"));
            }
            Ok(true)
        })?;
        for parts in operands.into_iter().filter(|parts| !parts.is_empty()) {
            reduced.operands.push(Vector::concatenate(&Vec::from_iter(&parts)));
        }
        Ok(reduced)
    }

    pub fn no_values(&self) -> Values {
        Values { width: self.rankings.len() + 1, ..Values::default() }
    }

    /// What it takes to hold a row and to look it up, operands aside.
    pub fn bytes_for_row(&self) -> u64 {
        (self.rankings.len() as u64 + 1) * 16 + 100
    }
}

#[inline(always)]
fn rank(value: Value) -> i128 {
    match value {
        Value::Boolean(truth) => truth.into(),
        Value::Integer(value) => value.into(),
        Value::Date(days) => i128::from(days) * time::DAY,
        Value::Decimal(value, _) | Value::Instant(value) | Value::Span(value) => value.max(NULL + 1),
        Value::Float(value) => float_rank(value).into(),
        Value::Null | Value::Bytes(_) => NULL,
    }
}

impl Values {
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[i128] {
        &self.ranks[row * self.width..][..self.width]
    }

    /// Equal for rows that the condition cannot tell apart.
    pub fn fingerprints(&self) -> Vec<u128> {
        let of_row = |row| {
            let with_operand =
                |sofar: u128, operand: &Vector| xxh3_128(bytemuck::cast_slice(&[sofar, operand.fingerprint(row)]));
            self.operands.iter().fold(xxh3_128(bytemuck::cast_slice(self.row(row))), with_operand)
        };
        (0..self.len()).map(of_row).collect()
    }

    /// The given rows, in the given order.
    pub fn take(&self, rows: &[u32]) -> Self {
        let mut ranks = Vec::with_capacity(rows.len() * self.width);
        for (at, &row) in rows.iter().enumerate() {
            rows.get(at + 16).into_iter().for_each(|&ahead| prefetch(&self.ranks[ahead as usize * self.width]));
            ranks.extend(self.row(row as usize).iter().copied());
        }
        let operands = self.operands.iter().map(|operand| operand.take(rows)).collect();
        let weights = match self.weights.iter().all(|&weight| weight == 1) {
            true => vec![1; rows.len()],
            false => rows.iter().map(|&row| self.weights[row as usize]).collect(),
        };
        Self { ranks, width: self.width, operands, weights }
    }

    /// Takes in all but the operands, and returns the rows of `later`.
    pub fn append(&mut self, later: &Self) -> Range<u32> {
        self.ranks.extend_from_slice(&later.ranks);
        self.weights.extend_from_slice(&later.weights);
        0..later.len() as u32
    }

    /// Takes in all but the operands, and returns the rows that were new. `places` has the row of each fingerprint.
    fn merge(&mut self, later: &Self, fingerprints: &[u128], places: &mut HashMap<u128, u32>) -> Vec<u32> {
        let mut new = Vec::new();
        for (row, &fingerprint) in fingerprints.iter().enumerate() {
            match places.entry(fingerprint) {
                Entry::Occupied(known) => self.weights[*known.get() as usize] += 1,
                Entry::Vacant(unknown) => {
                    unknown.insert(self.len() as u32);
                    self.ranks.extend_from_slice(later.row(row));
                    self.weights.push(1);
                    new.push(row as u32);
                }
            }
        }
        new
    }
}
