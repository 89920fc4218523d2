//! One thing to run: a join of two tables, or every join of some SQL.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use joincheck::{Check, Error, Pipeline, PipelineReport, Progress};

use super::layer::Layer;
use super::settings::Settings;

/// The flags that mean something for SQL, which says all else itself.
const SQL_FLAGS: [&str; 13] = [
    "expect",
    "max-fanout",
    "max-rows",
    "max-unmatched",
    "fail-on",
    "rule",
    "baseline",
    "top",
    "redact",
    "db",
    "spark",
    "max-pairs",
    "name",
];
/// With any of these, two arguments are tables whatever they are called.
const JOIN_FLAGS: [&str; 5] = ["on", "left-on", "right-on", "how", "condition"];

#[derive(Clone)]
pub enum Job {
    Tables(Check),
    Sql(Pipeline),
}

pub fn are_sql_files(arguments: &[PathBuf], flags: &Layer) -> bool {
    let is_sql = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql"));
    let are_tables = arguments.len() == 2 && flags.0.iter().any(|(flag, _)| JOIN_FLAGS.contains(&flag.as_str()));
    !arguments.is_empty() && arguments.iter().all(is_sql) && !are_tables
}

/// Why the first flag that SQL has no use for is wrong there.
pub fn misplaced_flag(flags: &Layer) -> Option<String> {
    let (flag, _) = flags.0.iter().find(|(flag, _)| !SQL_FLAGS.contains(&flag.as_str()))?;
    Some(format!("--{flag} is for a join of two tables, and SQL describes its joins itself"))
}

impl Job {
    pub fn sql(mut pipeline: Pipeline, settings: Settings) -> Self {
        pipeline.settings = settings.into_check(PathBuf::new(), PathBuf::new());
        Self::Sql(pipeline)
    }

    pub fn settings(&self) -> &Check {
        match self {
            Self::Tables(check) => check,
            Self::Sql(pipeline) => &pipeline.settings,
        }
    }

    pub fn settings_mut(&mut self) -> &mut Check {
        match self {
            Self::Tables(check) => check,
            Self::Sql(pipeline) => &mut pipeline.settings,
        }
    }

    pub fn name(&self) -> &str {
        self.settings().name.as_deref().unwrap_or_default()
    }

    pub fn default_name(&self) -> String {
        match self {
            Self::Tables(check) => format!("{} + {}", check.left, check.right),
            Self::Sql(Pipeline { dbt: Some(_), .. }) => "dbt".to_owned(),
            Self::Sql(pipeline) => {
                pipeline.files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(" ")
            }
        }
    }

    pub fn has_database(&self) -> bool {
        let check = self.settings();
        matches!(self, Self::Sql(_))
            || check.spark.is_some()
            || check.left.database.is_some()
            || check.right.database.is_some()
    }

    pub fn input_files(&self) -> Vec<PathBuf> {
        match self {
            Self::Tables(check) => check.input_files(),
            Self::Sql(pipeline) => pipeline.input_files(),
        }
    }

    pub fn exports(&self) -> Vec<&PathBuf> {
        let Self::Tables(check) = self else { return Vec::new() };
        check.left.duplicates.iter().chain(&check.right.duplicates).collect()
    }

    /// Keeps only those of its SQL files that are among these. Whether any is left.
    pub fn narrow_to(&mut self, files: &[PathBuf]) -> bool {
        let Self::Sql(pipeline) = self else { return false };
        if pipeline.dbt.is_some() {
            return false;
        }
        let is_given = |own: &PathBuf| files.iter().any(|file| same_file::is_same_file(own, file).unwrap_or(false));
        let from_folder =
            |own: PathBuf| own.strip_prefix(&pipeline.settings.folder).map_or(own.clone(), Path::to_owned);
        pipeline.files = pipeline.input_files().into_iter().filter(is_given).map(from_folder).collect();
        !pipeline.files.is_empty()
    }

    pub fn run(&self, progress: &Arc<Progress>) -> Result<PipelineReport, Error> {
        match self {
            Self::Sql(pipeline) => pipeline.run_with_progress(progress),
            Self::Tables(check) => {
                let mut report = PipelineReport::default();
                report.checks.push(check.run_with_progress(progress)?);
                Ok(report)
            }
        }
    }
}
