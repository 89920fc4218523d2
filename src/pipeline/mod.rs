//! SQL files and dbt models become joins to check. No statement of them is ever run.
//!
//! `read` finds the joins, `bind` resolves their names against the database, and `count` has the database count them.

mod bind;
mod count;
mod dbt;
mod declared;
mod files;
mod judge;
mod only;
mod read;
mod roster;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use self::files::Unit;
use self::judge::Judge;
use self::only::Only;
use crate::check::{Check, Database, Side};
use crate::engine::remote::{Adapter, Session};
use crate::error::{Error, Result};
use crate::report::baseline::Baselines;
use crate::report::{CheckReport, Verdict};
use crate::rules;
use crate::system::progress::Progress;
use crate::system::workers;

/// Every join of some SQL files, or of a dbt project.
///
/// ```
/// use joincheck::{Database, Pipeline, Verdict};
///
/// let mut pipeline = Pipeline::sql(["fixtures/revenue.sql"]);
/// pipeline.settings.left.database = Some(Database::new("fixtures/shop.sqlite"));
/// let verdicts: Vec<_> = pipeline.run()?.checks.iter().map(|check| check.verdict).collect();
///
/// assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail]);
/// # Ok::<(), joincheck::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pipeline {
    /// SQL files, or globs of them.
    pub files: Vec<PathBuf>,
    /// The folder of a compiled dbt project, which takes the place of `files`.
    pub dbt: Option<PathBuf>,
    /// Patterns with `*` that pick joins, as `--only` takes them. None picks all.
    pub only: Vec<String>,
    /// What holds for every join: the gate, `top`, `redact`, `max_pairs`, `folder`, and the left side's database.
    pub settings: Check,
}

/// What a [`Pipeline`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PipelineReport {
    /// One for each join in the order of evaluation, and one for each file that could not be read.
    pub checks: Vec<CheckReport>,
    /// What there is to say of the run as a whole, for [`Report::notes`](crate::Report::notes).
    pub notes: Vec<String>,
    /// Those of [`Pipeline::only`] that picked nothing.
    pub unused_patterns: Vec<String>,
}

impl Pipeline {
    /// With no database, files that the SQL names are read through DuckDB.
    pub fn sql(files: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            files: files.into_iter().map(Into::into).collect(),
            dbt: None,
            only: Vec::new(),
            settings: Check::new("", ""),
        }
    }

    /// With no database, it connects as dbt does. With no folder, it takes the project that dbt would.
    pub fn dbt(folder: Option<PathBuf>) -> Result<Self> {
        Ok(Self { dbt: Some(folder.map_or_else(dbt::nearest, Ok)?), ..Self::sql(Vec::<PathBuf>::new()) })
    }

    /// Checks each join. An error means that none could be checked; one that concerns a single join is in its report.
    pub fn run(&self) -> Result<PipelineReport> {
        self.run_with_progress(&Arc::default())
    }

    /// As [`run`](Self::run), while another thread watches `progress`.
    pub fn run_with_progress(&self, progress: &Arc<Progress>) -> Result<PipelineReport> {
        let report = workers::on_own_stack(|| self.report(progress));
        report.map_err(|error| if self.settings.redact { error.redacted() } else { error })
    }

    /// The local files that it reads, as far as they can be found without reading any.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let sql = files::find(&self.files, &self.settings.folder).unwrap_or_default().into_iter().map(|(_, path)| path);
        let project = self.project().map(|folder| dbt::input_files(&folder)).unwrap_or_default();
        sql.chain(project)
            .chain(self.database().and_then(|database| database.file()))
            .chain(self.settings.baseline.clone())
            .collect()
    }

    fn project(&self) -> Option<PathBuf> {
        Some(self.settings.folder.join(self.dbt.as_ref()?))
    }

    fn database(&self) -> Option<Database> {
        self.settings.database(Side::Left)
    }

    fn report(&self, progress: &Arc<Progress>) -> Result<PipelineReport> {
        self.settings.validate().and_then(|()| rules::validate(&self.settings))?;
        if self.database() != self.settings.database(Side::Right).or(self.database()) {
            return Err(
                Error::usage("the joins of a SQL file are all in one database").help("give --db without a side")
            );
        }
        let (only, baselines) = (Only::new(&self.only), Baselines::default());
        self.settings.baseline.iter().try_for_each(|path| baselines.load(path))?;
        let (units, notes) = match self.project() {
            Some(folder) => dbt::load(&folder, &only).map(|models| (models.units, models.notes))?,
            None => {
                (files::find(&self.files, &self.settings.folder)?.into_iter().map(Unit::load).collect(), Vec::new())
            }
        };
        if let [Unit { text: Err(error), .. }] = &units[..] {
            return Err(error.clone());
        }
        let checks = if units.is_empty() { Vec::new() } else { self.check(&units, &only, &baselines, progress)? };
        Ok(PipelineReport { checks, notes, unused_patterns: only.unused() })
    }

    /// Each thread has a connection of its own, and takes the next text when it is free.
    fn check(
        &self,
        units: &[Unit],
        only: &Only,
        baselines: &Baselines,
        progress: &Arc<Progress>,
    ) -> Result<Vec<CheckReport>> {
        let project = self.project();
        let adapter = project
            .as_ref()
            .filter(|_| self.database().is_none())
            .map(|folder| Adapter::start(folder, progress))
            .transpose()?;
        let (threads, next) =
            (adapter.as_ref().map_or(1, |adapter| adapter.threads.min(units.len())), AtomicUsize::new(0));
        let done = workers::map(threads, 0..threads, |thread| {
            let session = match &adapter {
                Some(adapter) => Session::of_dbt(adapter, thread, progress)?,
                None => {
                    let database = self.database().unwrap_or(Database::new("duckdb:"));
                    Session::open(&database, project.as_ref().unwrap_or(&self.settings.folder), progress)?
                }
            };
            let (judge, mut done) =
                (Judge { session: &session, settings: &self.settings, only, baselines, progress }, Vec::new());
            if thread == 0 {
                progress.expect_joins(units.iter().map(|unit| judge.joins_in(unit)).sum());
            }
            while let Some((place, unit)) = units.iter().enumerate().nth(next.fetch_add(1, Relaxed)) {
                done.push((place, judge.unit(unit)));
                if progress.is_cancelled() {
                    session.refuse_if_lost()?;
                }
            }
            Ok(done)
        })?;
        let in_order: BTreeMap<_, _> = done.into_iter().flatten().collect();
        Ok(without_echoes(in_order.into_values().flatten().collect()))
    }
}

/// An ephemeral model's join is told again at a total that it inflates only if its own model passes.
fn without_echoes(mut checks: Vec<CheckReport>) -> Vec<CheckReport> {
    let failed = checks.iter().filter(|check| check.verdict == Verdict::Fail).filter_map(|check| check.sql.as_ref());
    let failed: BTreeSet<_> =
        failed.filter(|place| place.pasted_from.is_none()).map(|place| place.file.clone()).collect();
    checks.retain(|check| match check.sql.as_ref().and_then(|place| place.pasted_from.as_ref()) {
        Some(file) => check.verdict == Verdict::Fail && !failed.contains(file),
        None => true,
    });
    checks
}
