//! `--baseline`: fan-out that an earlier report already had.
//!
//! Only the fields named here are read, so reports of any release that keeps them will open.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;

use super::FORMAT_VERSION;
use crate::check::{Check, Side};
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::rules::{BeforeAndAfter, Finding, Severity};
use crate::words;

#[derive(Deserialize)]
struct Stored {
    format_version: u32,
    checks: Vec<StoredCheck>,
}

#[derive(Deserialize)]
struct StoredCheck {
    name: String,
    left: Option<StoredSide>,
    right: Option<StoredSide>,
    #[serde(default)]
    joins: BTreeMap<String, StoredJoin>,
    findings: Vec<StoredFinding>,
}

#[derive(Deserialize)]
struct StoredSide {
    rows: u64,
    duplicate_keys: Option<u64>,
    duplicate_rows: Option<u64>,
    multiplied_rows: u64,
}

#[derive(Deserialize)]
struct StoredJoin {
    fanout: f64,
}

#[derive(Deserialize)]
struct StoredFinding {
    rule: String,
    side: Option<Side>,
}

/// The earlier report of one check, if there was one.
pub struct Baseline(Option<StoredCheck>);

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Baseline {
    pub fn load(path: &Path, check: &Check) -> Result<Self> {
        let name = path.display().to_string();
        let refuse = |error: Error| error.in_file(&name).help("write a baseline with --output report.json");
        let file = std::fs::File::open(path).map_err(|error| refuse(error.into()))?;
        let Stored { format_version, mut checks } = serde_json::from_reader(BufReader::new(file))
            .map_err(|error| refuse(Error::input("is not a joincheck JSON report").detail(error)))?;
        if format_version != FORMAT_VERSION {
            return Err(refuse(Error::input(format!(
                "has format version {format_version}, and this joincheck reads {FORMAT_VERSION}"
            ))));
        }
        // A check with no name of its own may be the same join on other files.
        if check.name.is_some() || checks.len() > 1 {
            checks.retain(|stored| stored.name == check.title());
        }
        Ok(Self(checks.pop()))
    }

    /// Notes before and after on a fan-out or relationship error, and makes it a warning if it is no worse.
    pub fn compare(&self, gate: &Gate, finding: &mut Finding) {
        let (Some(side), Severity::Error) = (finding.side, finding.severity) else { return };
        let had_it = |stored: &&StoredCheck| {
            stored.findings.iter().any(|old| old.rule == finding.rule && old.side == finding.side)
        };
        let stored = self.0.as_ref().filter(had_it);
        let (what, before, after) = match finding.rule {
            "fan-out" => (
                "fan-out",
                stored.and_then(|stored| Some(stored.joins.get(&gate.how.to_string())?.fanout)),
                gate.forecast().fanout,
            ),
            "relationship" => repetition(gate, stored, side),
            _ => return,
        };
        let show = |rate: f64, other: f64| match finding.rule {
            "fan-out" => words::apart_from(rate, if rate == other { 1.0 } else { other }),
            _ => format!("{}%", words::apart_from(rate * 100.0, if rate == other { 0.0 } else { other * 100.0 })),
        };
        finding.message += &match before {
            None if self.0.is_none() => " The baseline has no such check.".to_owned(),
            None => " This is new since the baseline.".to_owned(),
            Some(before) => {
                let trend = if after > before { "Worse than" } else { "No worse than" };
                format!(" {trend} the baseline: {what} {} before, {} now.", show(before, after), show(after, before))
            }
        };
        finding.baseline = Some(BeforeAndAfter { before, after });
        if before.is_some_and(|before| after <= before) {
            finding.severity = Severity::Warning;
        }
    }
}

/// How far a side is from unique, before and now: its share of surplus rows or, under a condition,
/// the other side's share of multiplied rows.
fn repetition(gate: &Gate, stored: Option<&StoredCheck>, side: Side) -> (&'static str, Option<f64>, f64) {
    let stored_side = |side: Side| stored.and_then(|stored| side.pick(&stored.left, &stored.right).as_ref());
    match gate.census.sides[side].figures.filter(|_| !gate.census.by_condition) {
        Some(figures) => {
            let before = stored_side(side)
                .and_then(|old| Some(share(old.duplicate_rows?.checked_sub(old.duplicate_keys?)?, old.rows)));
            ("surplus rows", before, share(figures.duplicate_rows - figures.duplicate_keys, gate.partners(side).rows()))
        }
        None => {
            let partners = gate.partners(side.other());
            let before = stored_side(side.other()).map(|old| share(old.multiplied_rows, old.rows));
            ("repeated rows", before, share(partners.multiplied(), partners.rows()))
        }
    }
}
