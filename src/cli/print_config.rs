//! `--print-config`: a command line as a `[[check]]`.

use std::path::Path;

use clap::ArgAction;
use joincheck::{Input, Pipeline};
use toml::Value;

use super::job::Job;
use super::layer::{Layer, Setting, command_of};
use super::settings::{Settings, split_side};

pub fn render(job: &Job, flags: &Layer) -> String {
    let given =
        |name: &'_ str| flags.0.iter().filter(|(flag, _)| flag == name).map(|(_, setting)| setting).collect::<Vec<_>>();
    let stem =
        |input: &Input| Path::new(&input.to_string()).file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let name = match (given("name").last(), job) {
        (Some(Setting::Value(name)), _) => name.clone(),
        (_, Job::Tables(check)) => format!("{} + {}", stem(&check.left), stem(&check.right)),
        (_, Job::Sql(_)) => job.default_name(),
    };
    let path = |path: &Path| Value::from(path.display().to_string());
    let inputs = match job {
        Job::Tables(check) => {
            format!("left = {}\nright = {}", Value::from(check.left.to_string()), Value::from(check.right.to_string()))
        }
        Job::Sql(Pipeline { dbt: Some(folder), .. }) if folder.as_os_str().is_empty() => "dbt = \".\"".to_owned(),
        Job::Sql(Pipeline { dbt: Some(folder), .. }) => format!("dbt = {}", path(folder)),
        Job::Sql(pipeline) => format!("sql = {}", Value::Array(pipeline.files.iter().map(|file| path(file)).collect())),
    };
    let mut text = format!("[[check]]\nname = {}\n{inputs}\n", Value::from(name));
    for flag in command_of::<Settings>().get_arguments() {
        let name = flag.get_long().unwrap_or_default();
        let mut values: Vec<_> = given(name).into_iter().map(|setting| value(name, setting)).collect();
        let value = if matches!(flag.get_action(), ArgAction::Append) && !values.is_empty() {
            Some(Value::Array(values))
        } else {
            values.pop()
        };
        text.extend(value.filter(|_| !["name", "rule"].contains(&name)).map(|value| format!("{name} = {value}\n")));
    }
    let level = |setting: &Setting| {
        if let Setting::Value(rule) = setting {
            rule.split_once('=').map(|(id, level)| (id.to_owned(), Value::from(level)))
        } else {
            None
        }
    };
    let rules: toml::Table = given("rule").into_iter().filter_map(level).collect();
    if rules.is_empty() { text } else { format!("{text}\n[check.rules]\n{rules}") }
}

fn value(flag: &str, setting: &Setting) -> Value {
    let Setting::Value(text) = setting else { return Value::Boolean(*setting == Setting::On) };
    // A token does not belong in a file that is checked in.
    let text = if flag == "spark" {
        let parts = text.split(';').filter(|part| !part.to_lowercase().contains("token="));
        joincheck::Database::new(parts.collect::<Vec<_>>().join(";")).to_string()
    } else if flag == "db" {
        let (side, url) = split_side(text);
        format!("{side}{}", joincheck::Database::new(url))
    } else {
        text.clone()
    };
    let number = text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Float)).ok();
    number
        .filter(|number| number.to_string() == text && (flag.starts_with("max-") || flag == "top"))
        .unwrap_or(Value::String(text))
}
