//! The arguments, and `joincheck.toml` if it has a part, become the jobs to run.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::ArgMatches;
use joincheck::Pipeline;

use super::args::{Arguments, Outputs};
use super::config;
use super::job::{self, Job};
use super::layer::{Layer, command_of};
use super::settings::Settings;

pub struct Plan {
    pub jobs: Vec<Job>,
    pub outputs: Outputs,
    /// The file that the jobs come from, with all of its jobs. Those that are not run still have inputs to protect.
    pub config: Option<(PathBuf, Vec<Job>)>,
    /// Those of `--only` that have to pick a join in SQL.
    pub patterns: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// The job that the command line describes by itself.
pub fn given(arguments: &Arguments, flags: &Layer) -> Result<Job> {
    let mut settings = arguments.settings.clone();
    // Here a database for one side also takes the environment's from the other, which may be a file.
    if !flags.0.iter().any(|(flag, _)| flag == "db" || flag == "spark") {
        settings.db = Layer::of_environment().parse::<Settings>()?.db;
    }
    if arguments.dbt.is_some() || job::are_sql_files(&arguments.inputs, flags) {
        if let Some(cause) = job::misplaced_flag(flags) {
            bail!(
                "{cause}\nhelp: leave it out; a comment such as -- joincheck: --expect 1:m declares what one join means"
            );
        }
        let pipeline = arguments.dbt.clone().map_or_else(|| Ok(Pipeline::sql(&arguments.inputs)), Pipeline::dbt)?;
        return Ok(Job::sql(pipeline, settings));
    }
    match &arguments.inputs[..] {
        [_, _] if arguments.config.is_some() => bail!("--config cannot be used with two tables"),
        [_, _] if !arguments.only.is_empty() => bail!("--only cannot be used with two tables"),
        [left, right] => {
            let mut check = settings.into_check(left.clone(), right.clone());
            let frame =
                |side: &str| arguments.frame.iter().find_map(|frame| frame.strip_prefix(side)).map(str::to_owned);
            (check.left.frame, check.right.frame) = (frame("left:"), frame("right:"));
            Ok(Job::Tables(check))
        }
        [only] if only.is_dir() => bail!(
            "one folder is neither two tables nor SQL\nhelp: for the SQL files in it, give '{}'",
            only.join("**").join("*.sql").display()
        ),
        [] => bail!("no tables were given\nhelp: give two tables, SQL files or --dbt"),
        [_] => bail!("the right table is missing\nhelp: give two tables, or files that end in .sql"),
        all => bail!(
            "{} arguments are too many for a join of two tables\nhelp: put a glob in quotes; files of SQL must all end in .sql",
            all.len()
        ),
    }
}

pub fn plan(arguments: Arguments, matches: &ArgMatches) -> Result<Plan> {
    let flags = Layer::given(&command_of::<Settings>(), matches);
    let own =
        (!arguments.inputs.is_empty() || arguments.dbt.is_some()).then(|| given(&arguments, &flags)).transpose()?;
    if let Some(mut job) = own.filter(|_| arguments.config.is_none()) {
        if let Job::Sql(pipeline) = &mut job {
            pipeline.only.clone_from(&arguments.only);
        }
        let (jobs, patterns) = (vec![job], arguments.only);
        return Ok(Plan {
            jobs,
            outputs: arguments.outputs,
            config: None,
            patterns,
            warnings: Vec::new(),
            notes: Vec::new(),
        });
    }

    let path = arguments.config.map_or_else(config::find, Ok)?;
    let config = config::load(&path, &flags)?;
    let outputs = config.outputs.under(&Layer::given(&command_of::<Outputs>(), matches)).parse()?;
    let (mut jobs, names) = (config.jobs.clone(), Vec::from_iter(config.jobs.iter().map(Job::name)));
    let patterns: Vec<_> = arguments.only.iter().filter(|wanted| !names.contains(&wanted.as_str())).cloned().collect();
    if let Some(unknown) = patterns.first().filter(|_| jobs.iter().all(|job| matches!(job, Job::Tables(_)))) {
        let suggestion = config::suggestion(unknown, names.iter().copied());
        bail!("{}: has no check named {unknown:?}{suggestion}\nhelp: its checks are {names:?}", path.display());
    }
    jobs.retain_mut(|job| {
        let is_named = arguments.only.is_empty() || arguments.only.iter().any(|wanted| wanted == job.name());
        if let Job::Sql(pipeline) = job {
            // A pattern that a wholly picked check has too must still count as used.
            pipeline.only = patterns.iter().cloned().chain(is_named.then(|| "*".to_owned())).collect();
            return is_named || !patterns.is_empty();
        }
        is_named
    });
    let mut notes = Vec::new();
    if !arguments.inputs.is_empty() {
        jobs.retain_mut(|job| job.narrow_to(&arguments.inputs));
        let covered: Vec<_> = jobs.iter().flat_map(Job::input_files).collect();
        for file in &arguments.inputs {
            anyhow::ensure!(file.is_file(), "{}: there is no such file", file.display());
            if !covered.iter().any(|own| same_file::is_same_file(own, file).unwrap_or(false)) {
                notes.push(format!("{} is in no check of {}, and was left out.", file.display(), path.display()));
            }
        }
    }
    let is_run = |name: &String| jobs.iter().any(|job| job.name() == name);
    let warnings = config.warnings.into_iter().filter(|(name, _)| is_run(name)).map(|(_, warning)| warning).collect();
    Ok(Plan { jobs, outputs, config: Some((path, config.jobs)), patterns, warnings, notes })
}
