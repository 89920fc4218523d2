//! The measures by which a known finding can get worse. None of them rises when a table merely grows.

use serde::Deserialize;

use crate::check::{How, Side, Sides};
use crate::forecast::Gate;
use crate::words;

/// What both a stored report and a census know of a side.
#[derive(Clone, Copy, Deserialize)]
pub struct SideCounts {
    rows: u64,
    unmatched_rows: u64,
    multiplied_rows: u64,
    distinct_keys: Option<u64>,
    duplicate_keys: Option<u64>,
    duplicate_rows: Option<u64>,
    max_rows_per_key: Option<u64>,
    /// Reports of the first release lack it.
    pub max_partners: Option<u64>,
}

/// A join, in the baseline or now.
pub struct JoinCounts {
    pub sides: Sides<SideCounts>,
    /// The rows of the inner join.
    pub pairs: Option<u128>,
    /// That of the gated join type.
    pub fanout: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Fanout,
    /// The side's rows that are not the first of their key.
    SurplusRows,
    /// The other side's rows that have several partners.
    RepeatedRows,
    /// These two leave out unmatched rows, which would dilute them, and do not depend on the join type.
    MatchedFanout,
    RepeatedMatches,
    /// These two show one key getting worse, which growth elsewhere would hide in any rate.
    MostPartners,
    MostRowsOfKey,
}

impl SideCounts {
    fn surplus_rows(&self) -> Option<u64> {
        self.duplicate_rows?.checked_sub(self.duplicate_keys?)
    }

    /// The rows whose key can match. Null keys that cannot would dilute a share.
    fn keyed_rows(&self) -> u64 {
        match (self.distinct_keys, self.surplus_rows()) {
            (Some(keys), Some(surplus)) => keys.saturating_add(surplus),
            _ => self.rows,
        }
    }

    /// The most partners that a row of the other side can have here.
    pub fn partner_limit(&self) -> u64 {
        self.max_rows_per_key.unwrap_or(self.rows)
    }
}

impl JoinCounts {
    pub fn of(gate: &Gate) -> Self {
        let side = |side: Side| {
            let (partners, figures) = (gate.partners(side), gate.census.sides[side].figures);
            SideCounts {
                rows: partners.rows(),
                unmatched_rows: partners.unmatched(),
                multiplied_rows: partners.multiplied(),
                distinct_keys: figures.map(|figures| figures.distinct_keys),
                duplicate_keys: figures.map(|figures| figures.duplicate_keys),
                duplicate_rows: figures.map(|figures| figures.duplicate_rows),
                max_rows_per_key: figures.map(|figures| figures.max_rows_per_key),
                max_partners: Some(partners.most()),
            }
        };
        let pairs = Some(gate.partners(Side::Left).pairs());
        Self { sides: Sides::from_fn(side), pairs, fanout: Some(gate.forecast().fanout) }
    }
}

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Measure {
    /// All that must be no worse for a finding of this rule, its own rate first. Nothing if a baseline cannot excuse it.
    pub fn all_for(rule: &str, gate: &Gate) -> Vec<Self> {
        let mut measures = match rule {
            "fan-out" | "inflated-aggregate" => Vec::new(),
            "relationship" if gate.census.by_condition => vec![Self::RepeatedRows],
            "relationship" => vec![Self::SurplusRows, Self::MostRowsOfKey],
            _ => return Vec::new(),
        };
        // A cross join's fan-out is only the size of its right side.
        if gate.how != How::Cross {
            measures.insert(measures.len().min(1), Self::Fanout);
        }
        measures.extend([Self::MatchedFanout, Self::RepeatedMatches, Self::MostPartners]);
        // More matches dilute the rates of the matched rows.
        if !measures.contains(&Self::RepeatedRows) {
            measures.push(Self::RepeatedRows);
        }
        measures
    }

    /// `side` is the one whose rows are not unique.
    pub fn of(self, join: &JoinCounts, side: Side) -> Option<f64> {
        let (own, other) = (join.sides[side], join.sides[side.other()]);
        let matched = other.rows.checked_sub(other.unmatched_rows)?;
        Some(match self {
            Self::Fanout => join.fanout?,
            Self::SurplusRows => share(own.surplus_rows()?, own.keyed_rows()),
            Self::RepeatedRows => share(other.multiplied_rows, other.keyed_rows()),
            // One partner is no fan-out, so it is no worse than none.
            Self::MatchedFanout => (join.pairs? as f64 / matched.max(1) as f64).max(1.0),
            Self::RepeatedMatches => share(other.multiplied_rows, matched),
            Self::MostPartners => other.max_partners?.max(1) as f64,
            Self::MostRowsOfKey => own.max_rows_per_key? as f64,
        })
    }

    /// As in "fan-out 1.29 before, 1.50 now".
    pub fn describe(self, side: Side, before: f64, after: f64) -> String {
        let other = side.other();
        let name = match self {
            Self::Fanout => "fan-out".to_owned(),
            Self::SurplusRows => "surplus rows".to_owned(),
            Self::RepeatedRows => "repeated rows".to_owned(),
            Self::MatchedFanout => format!("fan-out of matched {other} rows"),
            Self::RepeatedMatches => format!("matched {other} rows that are repeated"),
            Self::MostPartners => format!("partners of one {other} row up to"),
            Self::MostRowsOfKey => format!("{side} rows of one key up to"),
        };
        format!("{name} {} before, {} now", self.show(before, after), self.show(after, before))
    }

    /// With enough decimal places to tell it from `other`.
    fn show(self, value: f64, other: f64) -> String {
        match self {
            Self::Fanout | Self::MatchedFanout => words::apart_from(value, if value == other { 1.0 } else { other }),
            Self::SurplusRows | Self::RepeatedRows | Self::RepeatedMatches => {
                format!("{}%", words::apart_from(value * 100.0, if value == other { 0.0 } else { other * 100.0 }))
            }
            Self::MostPartners | Self::MostRowsOfKey => words::number(value as u64),
        }
    }
}
