//! The outcome of a run as one serde value, from which every output format is drawn.

mod assemble;
pub mod baseline;
mod place;
mod rates;
pub mod redact;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

pub use assemble::{assemble, unchecked, unchecked_model};
pub use place::{Place, Upstream};

use crate::census::KeyRows;
use crate::check::{Check, FailOn, How, Relationship, Side};
use crate::diagnose::{Duplicates, Exported, NearMiss, Overlap, Sum};
use crate::error::Error;
use crate::key::Shown;
use crate::rules::{Finding, Severity};
use crate::source::Reading;

pub const FORMAT_VERSION: u32 = 1;

/// The outcome of a check, or of several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// No warning and no error.
    Pass,
    /// A warning, and no error.
    Warn,
    /// An error.
    Fail,
    /// The check could not be made.
    Error,
}

/// The reports of one or more checks. Serialized, it is the JSON report.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    format_version: u32,
    /// The worst of the checks' verdicts. A check that could not be made counts as [`Verdict::Fail`].
    pub verdict: Verdict,
    /// The checks, in order.
    pub checks: Vec<CheckReport>,
    /// What there is to say of the run as a whole.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// All that one check found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// The check's name.
    pub name: String,
    /// The gated join type.
    pub how: How,
    /// The verdict on the gated join type.
    pub verdict: Verdict,
    /// Whether the verdict is one that [`Check::fail_on`] counts as a failure.
    pub gate_failed: bool,
    pub(crate) summary: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sql: Option<Place>,
    #[serde(flatten)]
    pub(crate) counts: Option<Counts>,
    /// What the rules have to say, the most severe first.
    pub findings: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<Problem>,
    #[serde(skip)]
    pub(crate) declared_at: Option<(String, u64)>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Problem {
    pub message: String,
    pub help: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Counts {
    pub relationship: Relationship,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    pub left: SideReport,
    pub right: SideReport,
    pub joins: BTreeMap<How, JoinReport>,
    pub top_keys: Vec<KeyRows>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub latent_keys: Vec<KeyRows>,
    pub sums: Vec<Sum>,
    pub near_misses: Vec<NearMiss>,
    pub not_checked: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub database: Option<&'static str>,
}

/// The figures by key are nothing for a join that has no key.
#[derive(Clone, Debug, Serialize)]
pub struct SideReport {
    pub source: String,
    pub key: Vec<String>,
    pub rows: u64,
    pub null_key_rows: Option<u64>,
    pub distinct_keys: Option<u64>,
    pub duplicate_keys: Option<u64>,
    pub duplicate_rows: Option<u64>,
    pub max_rows_per_key: Option<u64>,
    pub unmatched_rows: u64,
    pub multiplied_rows: u64,
    pub max_partners: u64,
    pub rows_read: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter: Option<String>,
    pub partners: [PartnerBand; 5],
    pub unmatched_keys: Vec<Shown>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<Reading>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duplicates: Option<Duplicates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overlap: Option<Overlap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<Exported>,
}

#[derive(Clone, Debug, Serialize)]
pub struct PartnerBand {
    pub partners: &'static str,
    pub rows: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct JoinReport {
    pub rows: u128,
    pub fanout: f64,
    pub verdict: Verdict,
}

/// GitHub places an annotation by the file's path from the root of the checkout.
fn in_repository((file, line): &(String, u64)) -> (String, u64) {
    let from_root = || {
        let root = Path::new(&std::env::var_os("GITHUB_WORKSPACE")?).canonicalize().ok()?;
        Some(Path::new(file).canonicalize().ok()?.strip_prefix(root).ok()?.display().to_string())
    };
    (from_root().unwrap_or_else(|| file.clone()), *line)
}

impl Verdict {
    fn fails(self, fail_on: FailOn) -> bool {
        match fail_on {
            FailOn::Error => self == Self::Fail,
            FailOn::Warning => self != Self::Pass,
            FailOn::Never => false,
        }
    }

    fn of(findings: &[Finding]) -> Self {
        match findings.iter().map(|finding| finding.severity).max() {
            Some(Severity::Error) => Self::Fail,
            Some(Severity::Warning) => Self::Warn,
            Some(Severity::Info) | None => Self::Pass,
        }
    }

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Warn => "warn",
            Self::Fail => "fail",
            Self::Error => "error",
        }
    }
}

impl Report {
    /// Gathers checks into one report.
    pub fn new(checks: Vec<CheckReport>) -> Self {
        let verdict = checks.iter().map(|check| check.verdict.min(Verdict::Fail)).max().unwrap_or(Verdict::Pass);
        Self { format_version: FORMAT_VERSION, verdict, checks, notes: Vec::new() }
    }
}

impl CheckReport {
    /// The entry for a check that could not be made.
    pub fn from_error(check: &Check, error: &Error) -> Self {
        Self {
            name: check.title(),
            how: check.how,
            verdict: Verdict::Error,
            gate_failed: true,
            summary: "the check could not be made.".to_owned(),
            sql: None,
            counts: None,
            findings: Vec::new(),
            error: Some(Problem { message: error.to_string(), help: error.advice() }),
            declared_at: check.declared_at.as_ref().map(in_repository),
        }
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { declared_at: Some(in_repository(&(place.file.clone(), place.line))), sql: Some(place), ..self }
    }

    /// Why the check could not be made, and what to do about it.
    pub fn problem(&self) -> Option<(&str, Option<&str>)> {
        self.error.as_ref().map(|problem| (problem.message.as_str(), problem.help.as_deref()))
    }

    /// The exact rows of a join type. A check without a key or a condition knows only the cross join's.
    pub fn rows(&self, how: How) -> Option<u128> {
        Some(self.counts.as_ref()?.joins.get(&how)?.rows)
    }

    /// The output rows of a join type for each base row that it keeps.
    pub fn fanout(&self, how: How) -> Option<f64> {
        Some(self.counts.as_ref()?.joins.get(&how)?.fanout)
    }
}

impl Counts {
    pub fn side(&self, side: Side) -> &SideReport {
        side.pick(&self.left, &self.right)
    }
}
