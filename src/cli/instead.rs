//! The command that checks a Delta or an Iceberg table through DuckDB, in place of the one that was refused.

use joincheck::{Check, Error};

use super::layer::{Layer, Setting};

pub fn command(check: &Check, flags: &Layer, error: &Error) -> Option<String> {
    let queries = error.queries_instead();
    queries.iter().flatten().next()?;
    let (mut words, mut databases) = (vec!["joincheck".to_owned()], Layer::default());
    for ((side, input), query) in [("left", &check.left), ("right", &check.right)].into_iter().zip(queries) {
        words.push(query.map_or_else(|| input.to_string(), str::to_owned));
        databases.0.extend(query.map(|_| ("db".to_owned(), Setting::Value(format!("{side}:duckdb:")))));
    }
    for (flag, setting) in flags.clone().under(&databases).0 {
        match setting {
            Setting::Value(value) if value.starts_with('-') || super::args::SIDE_SWITCHES.contains(&flag.as_str()) => {
                words.push(format!("--{flag}={value}"));
            }
            Setting::Value(value) => words.extend([format!("--{flag}"), value]),
            Setting::On => words.push(format!("--{flag}")),
            Setting::Off => {}
        }
    }
    Some(words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "))
}

fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-.,=:/".contains(c));
    if is_plain { word.to_owned() } else { shlex::try_quote(word).map_or_else(|_| word.to_owned(), Into::into) }
}
