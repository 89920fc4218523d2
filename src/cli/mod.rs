//! From the command line and `joincheck.toml` to checks, and from their reports to the outputs.

mod args;
mod conceal;
mod config;
mod instead;
mod job;
mod layer;
mod plan;
mod print_config;
mod replaced;
mod settings;
mod watch;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::{ColorChoice, CommandFactory, FromArgMatches};
use joincheck::{CheckReport, Format, Output, Report, Style, Verdict};

use self::args::{Arguments, Outputs};
use self::job::Job;
use self::layer::{Layer, command_of};
use self::plan::Plan;
use self::settings::Settings;
pub use self::watch::INTERRUPTED;
use self::watch::Watcher;

pub enum Status {
    Passed,
    Failed,
    /// Some check could not be made.
    Incomplete,
    Interrupted,
}

pub fn run() -> Result<Status> {
    let matches = match Arguments::command().try_get_matches_from(args::words()) {
        Ok(matches) => matches,
        Err(error) if conceal::in_text(&error.to_string()) == error.to_string() => error.exit(),
        Err(error) => bail!("{}", config::reason(&error)),
    };
    let arguments = Arguments::from_arg_matches(&matches)?;
    if arguments.short_help {
        return print(args::SHORT_HELP);
    }
    if let Some(rule) = &arguments.explain {
        return print(&joincheck::explain(rule)?);
    }
    if let Some(shell) = arguments.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Arguments::command(), "joincheck", &mut script);
        return print(&String::from_utf8(script)?);
    }
    if !arguments.print_config {
        conceal::in_process_list();
    }
    for warning in replaced::on_command_line() {
        print_aside(&format!("warning: {warning}"));
    }
    if arguments.print_config {
        let flags = Layer::given(&command_of::<Settings>(), &matches);
        return print(&print_config::render(&plan::given(&arguments, &flags)?, &flags));
    }
    let plan = plan::plan(arguments, &matches)?;
    plan.warnings.iter().for_each(|warning| print_aside(&format!("warning: {warning}")));
    run_jobs(&plan).map_err(|error| {
        let (Some(refusal), [Job::Tables(check)]) = (error.downcast_ref::<joincheck::Error>(), &plan.jobs[..]) else {
            return error;
        };
        let flags = Layer::given(&command_of::<Settings>(), &matches);
        let outputs = Layer::given(&command_of::<Outputs>(), &matches);
        let Some(command) = instead::command(check, &flags.under(&outputs), refusal) else { return error };
        let advice = refusal.advice().unwrap_or_default();
        let notes = advice.find("\nhelp: ").map_or("", |start| &advice[start..]);
        anyhow!("{refusal}\nhelp: check the whole table through DuckDB:\nhelp:   {command}{notes}")
    })
}

/// A table on a terminal shows them itself.
fn print_problems(reports: &[CheckReport], outputs: &Outputs) {
    if outputs.format.unwrap_or(Format::Table) == Format::Table && !outputs.quiet && io::stdout().is_terminal() {
        return;
    }
    for (message, help) in reports.iter().filter_map(CheckReport::problem) {
        print_aside(&format!("error: {message}{}", help.map(|help| format!("\nhelp: {help}")).unwrap_or_default()));
    }
}

fn run_jobs(plan: &Plan) -> Result<Status> {
    let (files, outputs) = (prepare_files(plan)?, &plan.outputs);
    let watcher = Watcher::new(!outputs.quiet && io::stderr().is_terminal(), outputs.verbose);
    let (mut reports, mut notes, mut unused) = (Vec::new(), plan.notes.clone(), plan.patterns.clone());
    for job in &plan.jobs {
        match watcher.run(job) {
            _ if watcher.is_interrupted() => return Ok(Status::Interrupted),
            Ok(found) => {
                print_problems(&found.checks, outputs);
                unused.retain(|pattern| matches!(job, Job::Tables(_)) || found.unused_patterns.contains(pattern));
                reports.extend(found.checks);
                notes.extend(found.notes);
            }
            Err(error) if plan.config.is_none() => return Err(error.into()),
            Err(error) => {
                reports.push(CheckReport::from_error(job.settings(), &error));
                print_error(&anyhow::Error::from(error).context(format!("check {:?}", job.name())));
                unused.retain(|_| matches!(job, Job::Tables(_)));
            }
        }
    }
    if let Some(pattern) = unused.first() {
        bail!(
            "--only {pattern:?} picks nothing\nhelp: give a file, a folder, a model, or a name such as 'orders.sql > paid > *'"
        );
    }
    let mut report = Report::new(reports);
    report.notes = notes;
    for (format, file) in files {
        file.replace(report.render(format, Style::default()).as_bytes())?;
    }
    print(&report.render(outputs.format.unwrap_or(Format::Table), terminal_style(outputs)))?;
    Ok(if report.checks.iter().any(|check| check.verdict == Verdict::Error) {
        Status::Incomplete
    } else if report.checks.iter().any(|check| check.gate_failed) {
        Status::Failed
    } else {
        Status::Passed
    })
}

/// Makes sure, before any slow work, that each file to write can be written, is no input and is written once.
fn prepare_files(Plan { jobs, outputs, config, .. }: &Plan) -> Result<Vec<(Format, Output)>> {
    let exports: Vec<_> = jobs.iter().flat_map(Job::exports).collect();
    if exports.is_empty() && outputs.output.is_empty() {
        return Ok(Vec::new());
    }
    let tables = config.as_ref().map_or(jobs, |(_, all)| all).iter().flat_map(Job::input_files);
    let inputs: Vec<_> = tables.chain(config.iter().map(|(path, _)| path.clone())).collect();
    let mut files: Vec<Output> = Vec::new();
    for path in outputs.output.iter().chain(exports) {
        let file = Output::prepare(path, &inputs)?;
        if files.iter().any(|earlier| earlier.target() == file.target()) {
            bail!("{}: would be written twice\nhelp: give each output its own name", path.display());
        }
        files.push(file);
    }
    let format_of = |path: &PathBuf| {
        let format = path.extension().and_then(|extension| extension.to_str()?.parse().ok());
        format.with_context(|| {
            format!(
                "{}: the format of --output goes by its extension\nhelp: use .json, .md, .xml or .txt",
                path.display()
            )
        })
    };
    outputs.output.iter().zip(files).map(|(path, file)| Ok((format_of(path)?, file))).collect()
}

fn terminal_style(outputs: &Outputs) -> Style {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let mut style = Style::default();
    style.quiet = outputs.quiet;
    style.width = comfy_table::Table::new()
        .width()
        .filter(|&width| width > 0)
        .map_or(style.width, |width| usize::from(width).min(120));
    style.color = match outputs.color.unwrap_or_default() {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto => {
            io::stdout().is_terminal()
                && !is_set("NO_COLOR")
                && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
        }
    };
    style
}

/// A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Result<Status> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(Status::Passed),
    }
}

pub fn print_error(error: &anyhow::Error) {
    let mut text = format!("error: {error:#}");
    text.extend(
        error
            .downcast_ref::<joincheck::Error>()
            .and_then(joincheck::Error::advice)
            .map(|advice| format!("\nhelp: {advice}")),
    );
    print_aside(&text);
}

/// Writes an error or a warning, with its help, to standard error.
fn print_aside(text: &str) {
    let shown = |line: &str| {
        line.chars()
            .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
            .collect::<String>()
    };
    let lines: Vec<_> = conceal::in_text(text).split("\nhelp: ").map(shown).collect();
    // With standard error closed, the exit status is all there is to give.
    let _ = writeln!(io::stderr(), "{}", lines.join("\nhelp: ").replace("##[", "##\\["));
}
