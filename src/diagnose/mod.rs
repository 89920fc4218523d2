//! A second look at the data, taken only when there is something to explain or the user asks for it.

mod completion;
pub mod duplicates;
pub mod evidence;
mod fix;
pub mod sample;
mod snippet;
pub mod totals;

use serde::Serialize;

pub use duplicates::Duplicates;
pub use fix::Fix;
pub use totals::Sum;

use crate::check::{Cleaning, Side, Sides};
use crate::forecast::Gate;
use crate::key::Shown;
use crate::source::Schema;

#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    pub duplicates: Sides<Option<Duplicates>>,
    /// Under a condition: rows of this side that are all partners of one row.
    pub overlaps: Sides<Option<Overlap>>,
    pub near_misses: Vec<NearMiss>,
    pub sums: Vec<Sum>,
    pub inflations: Vec<Inflation>,
}

/// An aggregate of a SQL file that takes rows twice because of this join.
#[derive(Clone, Debug, Serialize)]
pub struct Inflation {
    pub sql: String,
    pub line: u64,
    #[serde(skip)]
    pub column: u64,
    /// Whose rows those are.
    pub input: String,
    /// Over all groups. Nothing when it is redacted.
    pub total: Option<String>,
    pub double_counted: Option<String>,
    /// Otherwise the two figures count values, as for an average.
    pub is_amount: bool,
    /// The one that the rows are on.
    #[serde(skip)]
    pub side: Side,
    #[serde(skip)]
    pub repeater: Repeater,
}

/// As what a join repeats some rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeater {
    Base,
    /// Or as a side of a comma join.
    Lookup,
}

/// What a cleaning of the keys would change.
#[derive(Clone, Debug, Serialize)]
pub struct NearMiss {
    pub normalize: Vec<Cleaning>,
    /// Spellings that would become one key.
    pub example: Vec<Shown>,
    /// The gated join's rows with the cleaning. Nothing under a condition, where keys alone do not decide it.
    pub rows: Option<u128>,
    pub more_left_rows_matched: i64,
    pub more_right_rows_matched: i64,
    pub more_left_duplicate_keys: i64,
    pub more_right_duplicate_keys: i64,
    /// How many fewer keys there are in all.
    #[serde(skip)]
    pub merged_keys: i64,
}

/// Under a condition: one row that has several partners, and those partners.
#[derive(Clone, Debug, Serialize)]
pub struct Overlap {
    /// The first row of the other side that has more than one partner.
    pub row: Excerpt,
    pub partner_rows: u64,
    /// The first few of its partners.
    pub partners: Excerpt,
}

#[derive(Clone, Debug, Serialize)]
pub struct Exported {
    pub file: String,
    pub rows: u64,
    /// The columns that cannot be decoded.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
}

/// A few real rows, with the columns that matter first.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Excerpt {
    pub columns: Vec<String>,
    pub rows: Vec<Shown>,
}

pub const EXCERPT_ROWS: usize = 4;
pub const EXCERPT_COLUMNS: usize = 8;

impl Excerpt {
    /// `rows` have every column of the table.
    pub fn new(schema: &Schema, rows: &[Shown], first: impl IntoIterator<Item = usize>) -> Self {
        let mut places: Vec<usize> = Vec::new();
        for place in first.into_iter().chain(0..schema.columns.len()) {
            places.extend((places.len() < EXCERPT_COLUMNS && !places.contains(&place)).then_some(place));
        }
        Self {
            columns: places.iter().map(|&place| schema.columns[place].name.clone()).collect(),
            rows: rows.iter().map(|row| places.iter().map(|&place| row[place].clone()).collect()).collect(),
        }
    }
}

/// The sides whose repeats are behind a finding.
pub fn sides_to_explain(gate: &Gate, diagnosis: &Diagnosis) -> Vec<Side> {
    let is_on = |rule| gate.policy.is_on(rule);
    let inflates = diagnosis.inflations.iter().any(|inflation| inflation.repeater == Repeater::Base);
    let fans_out = gate.fans_out() && !gate.policy.is_absorbed() && is_on("fan-out");
    let harms_base =
        fans_out || inflates && is_on("inflated-aggregate") || gate.latent_keys() > 0 && is_on("latent-duplicates");
    let is_behind_finding =
        |&side: &Side| side != gate.base() && harms_base || gate.breaks_relationship(side) && is_on("relationship");
    Side::BOTH.into_iter().filter(is_behind_finding).collect()
}
