//! `--baseline`: fan-out that an earlier report already had.
//!
//! Only the fields named here are read, so reports of any release that keeps them will open.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::Deserialize;

use super::FORMAT_VERSION;
use super::rates::{JoinCounts, Measure, SideCounts};
use crate::check::{Check, How, Side, Sides};
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::rules::{BeforeAndAfter, Finding, Severity};
use crate::system::workers::lock;

#[derive(Deserialize)]
struct Stored {
    format_version: u32,
    checks: Vec<StoredCheck>,
}

#[derive(Deserialize)]
struct StoredCheck {
    name: String,
    sql: Option<serde::de::IgnoredAny>,
    left: Option<StoredSide>,
    right: Option<StoredSide>,
    #[serde(default)]
    joins: BTreeMap<String, StoredJoin>,
    findings: Vec<StoredFinding>,
}

#[derive(Deserialize)]
struct StoredSide {
    #[serde(flatten)]
    counts: SideCounts,
    partners: Vec<StoredBand>,
}

/// The rows whose number of partners is in a range, such as `2`, `3-9` or `10+`.
#[derive(Deserialize)]
struct StoredBand {
    partners: String,
    rows: u64,
}

#[derive(Deserialize)]
struct StoredJoin {
    rows: u128,
    fanout: f64,
}

#[derive(Deserialize)]
struct StoredFinding {
    rule: String,
    severity: Option<Severity>,
    side: Option<Side>,
    aggregate: Option<StoredAggregate>,
}

#[derive(Deserialize)]
struct StoredAggregate {
    sql: String,
}

/// Each file is read once, however many joins ask for it.
#[derive(Default)]
pub struct Baselines(Mutex<BTreeMap<PathBuf, Vec<Arc<StoredCheck>>>>);

/// The earlier report of one check, if there was one.
pub struct Baseline(Option<Arc<StoredCheck>>);

impl StoredSide {
    /// Without `max_partners`, the most that the bands and the other side allow stands in for it.
    fn counts(&self, other: &Self) -> SideCounts {
        let highest = self.partners.iter().rfind(|band| band.rows > 0);
        let band_limit = highest.and_then(|band| band.partners.rsplit('-').next()?.parse().ok());
        let mut counts = self.counts;
        counts.max_partners.get_or_insert(other.counts.partner_limit().min(band_limit.unwrap_or(u64::MAX)));
        counts
    }
}

impl StoredCheck {
    fn had(&self, finding: &Finding) -> bool {
        let aggregate = finding.aggregate.as_ref().map(|aggregate| &aggregate.sql);
        let is_same = |old: &StoredFinding| {
            old.rule == finding.rule
                && old.side == finding.side
                && old.aggregate.as_ref().map(|old| &old.sql) == aggregate
        };
        // Repeats that were absorbed were never accepted as a fault.
        self.findings.iter().any(|old| is_same(old) && (self.sql.is_none() || old.severity != Some(Severity::Info)))
    }

    fn counts(&self, how: How) -> Option<JoinCounts> {
        let (left, right) = (self.left.as_ref()?, self.right.as_ref()?);
        let join = |how: How| self.joins.get(&how.to_string());
        Some(JoinCounts {
            sides: Sides { left: left.counts(right), right: right.counts(left) },
            pairs: join(How::Inner).map(|join| join.rows),
            fanout: join(how).map(|join| join.fanout),
        })
    }
}

impl Baselines {
    pub fn load(&self, path: &Path) -> Result<()> {
        if lock(&self.0).contains_key(path) {
            return Ok(());
        }
        let name = path.display().to_string();
        let refuse = |error: Error| error.in_file(&name).help("write a baseline with --output report.json");
        let file = std::fs::File::open(path).map_err(|error| refuse(error.into()))?;
        let Stored { format_version, checks } = serde_json::from_reader(BufReader::new(file))
            .map_err(|error| refuse(Error::input("is not a joincheck JSON report").detail(error)))?;
        if format_version != FORMAT_VERSION {
            return Err(refuse(Error::input(format!(
                "has format version {format_version}, and this joincheck reads {FORMAT_VERSION}"
            ))));
        }
        lock(&self.0).insert(path.to_owned(), checks.into_iter().map(Arc::new).collect());
        Ok(())
    }

    pub fn of(&self, path: &Path, check: &Check) -> Result<Baseline> {
        self.load(path)?;
        let (files, title) = (lock(&self.0), check.title());
        // A check with no name of its own may be the same join on other files.
        let is_any = check.name.is_none() && files[path].len() == 1;
        Ok(Baseline(files[path].iter().rfind(|stored| is_any || stored.name == title).cloned()))
    }
}

impl Baseline {
    /// Notes before and after on a fan-out or relationship error, and makes it a warning if no measure of it is worse.
    pub fn compare(&self, gate: &Gate, finding: &mut Finding) {
        let (Some(side), Severity::Error) = (finding.side, finding.severity) else { return };
        let (measures, now) = (Measure::all_for(finding.rule, gate), JoinCounts::of(gate));
        let Some(after) = measures.first().and_then(|own_rate| own_rate.of(&now, side)) else { return };
        let then = self.0.as_ref().filter(|stored| stored.had(finding)).and_then(|stored| stored.counts(gate.how));
        // A baseline that lacks any of the measures is of another join, and excuses nothing.
        let change = |&measure: &Measure| Some((measure, measure.of(then.as_ref()?, side)?, measure.of(&now, side)?));
        let Some(changes) = measures.iter().map(change).collect::<Option<Vec<_>>>() else {
            finding.message +=
                if self.0.is_none() { " The baseline has no such check." } else { " This is new since the baseline." };
            finding.baseline = Some(BeforeAndAfter { before: None, after });
            return;
        };
        finding.baseline = Some(BeforeAndAfter { before: Some(changes[0].1), after });
        let worse = changes.iter().find(|(_, before, after)| after > before);
        let (trend, (measure, before, after)) = worse.map_or(("No worse", changes[0]), |worse| ("Worse", *worse));
        finding.message += &format!(" {trend} than the baseline: {}.", measure.describe(side, before, after));
        if worse.is_none() {
            finding.severity = Severity::Warning;
        }
    }
}
