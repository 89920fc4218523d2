//! Reads `joincheck.toml`. Its keys are the flags' names, and clap checks its values.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, anyhow, bail};
use clap::{Arg, ArgAction, Args, Command, ValueHint};
use joincheck::Pipeline;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::args::Outputs;
use super::job::{self, Job};
use super::layer::{Layer, Setting, command_of};
use super::replaced;
use super::settings::{Settings, split_side};

const FILE_NAME: &str = "joincheck.toml";
const LARGEST_FILE: u64 = 16 << 20;

pub struct Config {
    pub jobs: Vec<Job>,
    /// The output flags of `[defaults]`.
    pub outputs: Layer,
    /// Each with the name of the check that it is about.
    pub warnings: Vec<(String, String)>,
}

/// The nearest `joincheck.toml`, as a path from the working folder.
pub fn find() -> Result<PathBuf> {
    let levels = std::env::current_dir()?.ancestors().count();
    let paths = (0..levels).map(|level| std::iter::repeat_n("..", level).chain([FILE_NAME]).collect::<PathBuf>());
    paths.into_iter().find(|path| path.is_file()).with_context(|| {
        format!("no tables were given, and there is no {FILE_NAME} here or above\nhelp: run joincheck LEFT RIGHT --on KEY, or see joincheck --help")
    })
}

/// The checks of a file, each with `flags` laid over it.
pub fn load(path: &Path, flags: &Layer) -> Result<Config> {
    let read = || -> Result<String> {
        let mut text = String::new();
        std::io::Read::read_to_string(
            &mut std::io::Read::take(std::fs::File::open(path)?, LARGEST_FILE + 1),
            &mut text,
        )?;
        anyhow::ensure!(text.len() as u64 <= LARGEST_FILE, "it is larger than the limit of {} MiB", LARGEST_FILE >> 20);
        Ok(text)
    };
    let text = read().with_context(|| format!("{}: cannot be read", path.display()))?;
    File { path, text: &text, settings: command_of::<Settings>(), outputs: command_of::<Outputs>() }.config(flags)
}

struct File<'a> {
    path: &'a Path,
    text: &'a str,
    settings: Command,
    outputs: Command,
}

/// The contents of `[defaults]` or of one `[[check]]`.
#[derive(Clone, Default)]
struct Section {
    left: Option<PathBuf>,
    right: Option<PathBuf>,
    sql: Vec<PathBuf>,
    dbt: Option<PathBuf>,
    settings: Layer,
    outputs: Layer,
}

impl Section {
    /// Of the defaults, SQL takes only those that it has a use for.
    fn into_job(self, defaults: &Self, settings: Settings) -> Result<Job, String> {
        if self.sql.is_empty() && self.dbt.is_none() {
            let sides = self.left.or(defaults.left.clone()).zip(self.right.or(defaults.right.clone()));
            let (left, right) = sides.ok_or("a check needs both left and right, or sql, or dbt")?;
            return Ok(Job::Tables(settings.into_check(left, right)));
        }
        if self.left.is_some() || self.right.is_some() || self.dbt.is_some() && !self.sql.is_empty() {
            return Err("a check has either left and right, or sql, or dbt".to_owned());
        }
        let mut pipeline = Pipeline::sql(self.sql);
        pipeline.dbt = self.dbt;
        job::misplaced_flag(&self.settings).map_or_else(|| Ok(Job::sql(pipeline, settings)), Err)
    }
}

fn flag_named<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| {
        flag.get_long() == Some(name) || flag.get_all_aliases().is_some_and(|aliases| aliases.contains(&name))
    })
}

/// `; did you mean "x"?`, or nothing.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let scored = known.into_iter().map(|known| (strsim::jaro_winkler(name, known), known));
    scored
        .max_by(|one, other| one.0.total_cmp(&other.0))
        .filter(|(likeness, _)| *likeness > 0.7)
        .map_or(String::new(), |(_, nearest)| format!("; did you mean {nearest:?}?"))
}

impl File<'_> {
    fn line(&self, offset: usize) -> u64 {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u64 + 1
    }

    fn error(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        anyhow!("{}, line {}: {cause}", self.path.display(), self.line(offset))
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// A database's file is found from this file's folder, as a table's is.
    fn database(&self, value: &str) -> String {
        let (side, url) = split_side(value);
        let scheme =
            ["sqlite://", "duckdb://", "sqlite:", "duckdb:"].into_iter().find(|scheme| url.starts_with(scheme));
        let (scheme, path) = url.split_at(scheme.map_or(0, str::len));
        if path.contains("://") || path.starts_with("${") || ["", ":memory:"].contains(&path) {
            return value.to_owned();
        }
        format!("{side}{scheme}{}", self.folder().join(path).display())
    }

    fn config(&self, flags: &Layer) -> Result<Config> {
        let document = DeTable::parse(self.text)
            .map_err(|error| self.error(error.span().map_or(0, |span| span.start), error.message()))?;
        let (mut defaults, mut declared) = (Section::default(), &[][..]);
        for (key, value) in document.get_ref() {
            match (key.get_ref().as_ref(), value.get_ref()) {
                ("defaults", _) => defaults = self.section(value, true)?,
                ("check", DeValue::Array(checks)) => declared = checks,
                ("check", _) => return Err(self.error(key.span().start, "write [[check]], with two brackets")),
                (name, _) => {
                    let cause = format!(
                        "unknown key {name:?}: settings go under [defaults] or [[check]]{}",
                        suggestion(name, ["defaults", "check"])
                    );
                    return Err(self.error(key.span().start, cause));
                }
            }
        }
        if declared.is_empty() {
            bail!("{}: has no [[check]]\nhelp: add --print-config to a command line to get one", self.path.display());
        }
        let (mut jobs, mut warnings) = (Vec::<Job>::new(), Vec::new());
        for table in declared {
            let (section, at) = (self.section(table, false)?, table.span().start);
            let written = Layer::of_environment().under(&defaults.settings).under(&section.settings);
            let settings = written.clone().under(flags).parse().map_err(|error| self.error(at, reason(&error)))?;
            let mut job = section.into_job(&defaults, settings).map_err(|cause| self.error(at, cause))?;
            let name = job.settings().name.clone().unwrap_or_else(|| job.default_name());
            // Baselines and --only go by name, so each check needs its own.
            if jobs.iter().any(|earlier| earlier.name() == name) {
                return Err(self.error(at, format!("another check is also named {name:?}; give each its own name")));
            }
            warnings.extend(replaced::in_config(&name, &written, flags).into_iter().map(|text| (name.clone(), text)));
            let check = job.settings_mut();
            (check.name, check.folder) = (Some(name), self.folder().to_owned());
            check.declared_at = Some((self.path.display().to_string(), self.line(at)));
            jobs.push(job);
        }
        Ok(Config { jobs, outputs: defaults.outputs, warnings })
    }

    /// One path, or a list of them.
    fn paths(&self, name: &str, value: &DeValue, at: usize) -> Result<Vec<PathBuf>> {
        let values = value.as_array().map_or(vec![value], |values| values.iter().map(Spanned::get_ref).collect());
        let paths: Option<Vec<_>> = values.into_iter().map(|value| value.as_str().map(PathBuf::from)).collect();
        paths
            .filter(|paths| !paths.is_empty())
            .ok_or_else(|| self.error(at, format!("{name} takes a list of paths in quotes")))
    }

    fn section(&self, table: &Spanned<DeValue>, is_defaults: bool) -> Result<Section> {
        let entries =
            table.get_ref().as_table().ok_or_else(|| self.error(table.span().start, "expected a table of settings"))?;
        let mut section = Section::default();
        for (key, value) in entries {
            let (name, at) = (key.get_ref().as_ref(), key.span().start);
            let path = || {
                value
                    .get_ref()
                    .as_str()
                    .map(PathBuf::from)
                    .ok_or_else(|| self.error(at, format!("{name} takes a path in quotes")))
            };
            match (name, flag_named(&self.settings, name), flag_named(&self.outputs, name)) {
                ("left", ..) => section.left = Some(path()?),
                ("right", ..) => section.right = Some(path()?),
                ("sql" | "dbt", ..) if is_defaults => return Err(self.error(at, format!("{name} goes in a [[check]]"))),
                ("sql", ..) => section.sql = self.paths(name, value.get_ref(), at)?,
                ("dbt", ..) => section.dbt = Some(path()?),
                ("rules", ..) => section.settings.0.extend(self.rules(value)?),
                (_, Some(flag), _) => section.settings.0.extend(self.setting::<Settings>(flag, value.get_ref(), at)?.0),
                (_, _, Some(flag)) if is_defaults => {
                    section.outputs.0.extend(self.setting::<Outputs>(flag, value.get_ref(), at)?.0)
                }
                (_, _, Some(_)) => {
                    return Err(self.error(at, format!("{name} is about the whole run, so it goes under [defaults]")));
                }
                _ => {
                    let flags =
                        self.settings.get_arguments().chain(self.outputs.get_arguments()).filter_map(Arg::get_long);
                    return Err(self.error(
                        at,
                        format!(
                            "unknown key {name:?}{}",
                            suggestion(name, flags.chain(["left", "right", "sql", "dbt", "rules"]))
                        ),
                    ));
                }
            }
        }
        Ok(section)
    }

    fn rules(&self, table: &Spanned<DeValue>) -> Result<Vec<(String, Setting)>> {
        let levels = table
            .get_ref()
            .as_table()
            .ok_or_else(|| self.error(table.span().start, "rules is a table, such as { fan-out = \"warning\" }"))?;
        let rule = |(id, level): (&Spanned<_>, &Spanned<DeValue>)| {
            let rule = (
                "rule".to_owned(),
                Setting::Value(format!("{}={}", id.get_ref(), level.get_ref().as_str().unwrap_or_default())),
            );
            Layer(vec![rule.clone()])
                .parse::<Settings>()
                .map(|_| rule)
                .map_err(|error| self.error(id.span().start, reason(&error)))
        };
        levels.iter().map(rule).collect()
    }

    /// One key's value as uses of its flag, checked as the command line's would be.
    fn setting<Group: Args>(&self, flag: &Arg, value: &DeValue, at: usize) -> Result<Layer> {
        let name = flag.get_long().unwrap_or_default();
        let wrong = |wanted: &str| self.error(at, format!("{name} takes {wanted}"));
        let values: Vec<&DeValue> = match value {
            DeValue::Array(_) if !matches!(flag.get_action(), ArgAction::Append) => {
                return Err(wrong("one value, not a list"));
            }
            DeValue::Array(items) => items.iter().map(Spanned::get_ref).collect(),
            single => vec![single],
        };
        let is_switch = flag.get_num_args().is_some_and(|range| range.min_values() == 0);
        let mut settings = values
            .into_iter()
            .map(|value| {
                Ok(match value {
                    DeValue::Boolean(true) if is_switch => Setting::On,
                    DeValue::Boolean(false) if is_switch => Setting::Off,
                    _ if !flag.get_action().takes_values() => return Err(wrong("true or false")),
                    DeValue::String(path) if flag.get_value_hint() == ValueHint::FilePath => {
                        let (side, path) = if name == "duplicates" { split_side(path) } else { ("", path.as_ref()) };
                        Setting::Value(format!("{side}{}", self.folder().join(path).display()))
                    }
                    DeValue::String(url) if name == "db" => Setting::Value(self.database(url)),
                    DeValue::String(text) => Setting::Value(text.to_string()),
                    DeValue::Integer(number) if number.radix() == 10 => Setting::Value(number.as_str().to_owned()),
                    DeValue::Float(number) => Setting::Value(number.as_str().to_owned()),
                    _ => return Err(wrong("text or a number")),
                })
            })
            .collect::<Result<Vec<_>>>()?;
        settings.extend(settings.is_empty().then_some(Setting::Off));
        let layer = Layer(settings.into_iter().map(|setting| (name.to_owned(), setting)).collect());
        layer.parse::<Group>().map_err(|error| self.error(at, reason(&error)))?;
        Ok(layer)
    }
}

/// The first line of clap's message, without its label.
pub fn reason(error: &clap::Error) -> String {
    error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned()
}
