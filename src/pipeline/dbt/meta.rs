//! `meta: {joincheck: …}`, in the words of a comment.

use serde_json::Value;

use super::Model;
use crate::error::{Error, Result};
use crate::sorting;
use crate::words::shell;

const SETTINGS: [&str; 9] =
    ["expect", "validate", "max-fanout", "max-rows", "max-unmatched", "fail-on", "baseline", "rules", "skip"];

fn setting(name: &str, value: &Value) -> Result<String> {
    let text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        // As YAML reads `1:1` and `off` without quotes.
        Value::Number(number) if ["expect", "validate"].contains(&name) && number.as_u64() == Some(61) => {
            "1:1".to_owned()
        }
        Value::Bool(false) => "off".to_owned(),
        other => other.to_string(),
    };
    Ok(match (name, value) {
        ("skip", Value::Bool(is_skipped)) => if *is_skipped { "skip" } else { "" }.to_owned(),
        ("rules", Value::Object(levels)) => {
            levels.iter().map(|(id, level)| format!("--rule {} ", shell(&format!("{id}={}", text(level))))).collect()
        }
        ("skip" | "rules", _) => return Err(Error::usage("skip takes true or false, and rules a map of levels")),
        _ => format!("{} {}", shell(&format!("--{name}")), shell(&text(value))),
    })
}

fn flags(value: &Value) -> Result<String> {
    let all: Result<Vec<_>> = match value {
        Value::String(text) => return Ok(text.clone()),
        Value::Array(values) => values.iter().map(flags).collect(),
        Value::Object(settings) => {
            settings.iter().map(|(name, value)| setting(&name.replace('_', "-"), value)).collect()
        }
        _ => Err(Error::usage("give flags as text, such as \"--expect 1:m\"")),
    };
    Ok(all?.join(" "))
}

impl Model {
    /// Flags, each with the input whose joins they are for. Without one, they are for those that macros write.
    pub fn declarations(&self) -> Result<Vec<(Option<&str>, String)>> {
        let mut all = Vec::new();
        match &self.meta {
            Some(Value::Object(entries)) => {
                for (key, value) in entries {
                    let name = key.replace('_', "-");
                    all.push(if SETTINGS.contains(&name.as_str()) {
                        (None, setting(&name, value)?)
                    } else {
                        (Some(key.as_str()), flags(value)?)
                    });
                }
            }
            Some(value) => all.push((None, flags(value)?)),
            None => {}
        }
        all.retain(|(_, flags)| !flags.trim().is_empty());
        sorting::by_key(&mut all, |(input, _)| input.is_some());
        Ok(all)
    }
}
