//! What a comment declares of a join: flags of the gate, or that it is to be left out.

use std::path::Path;

use crate::check::{Check, Count};
use crate::error::{Error, Result};
use crate::{rules, words};

const FLAGS: [&str; 8] =
    ["--expect", "--validate", "--max-fanout", "--max-rows", "--max-unmatched", "--fail-on", "--rule", "--baseline"];

/// A join's own settings. Nothing if it is skipped.
pub type Declared = Option<Check>;

fn set(check: &mut Check, flag: &str, value: &str, folder: &Path) -> Result<()> {
    match flag {
        "--expect" | "--validate" => check.expect = Some(value.parse()?),
        "--max-fanout" => check.max_fanout = Some(value.parse().unwrap_or(f64::NAN)),
        "--max-rows" => check.max_rows = Some(value.parse::<Count>()?.into()),
        "--max-unmatched" => check.max_unmatched = Some(value.parse()?),
        "--fail-on" => check.fail_on = value.parse()?,
        "--baseline" => check.baseline = Some(folder.join(value)),
        "--rule" => {
            let (id, level) =
                value.split_once('=').ok_or_else(|| Error::usage("write ID=LEVEL, as in fan-out=warning"))?;
            check.rules.push((id.to_owned(), level.parse()?));
        }
        _ => return Err(unknown(flag)),
    }
    check.validate().and_then(|()| rules::validate(check))
}

fn unknown(word: &str) -> Error {
    let help = match words::nearest(word, FLAGS.into_iter().chain(["skip"])) {
        Some(nearest) => format!("did you mean {nearest}?"),
        None => format!("write skip, or any of {}", FLAGS.join(", ")),
    };
    Error::usage(format!("{} is no flag of the gate", words::quoted(word))).help(help)
}

/// Lays a comment's text over the settings. A reason may follow the flags, after `--` or `#` or in brackets.
pub fn apply(declared: &mut Declared, text: &str, folder: &Path) -> Result<()> {
    let text = [" -- ", " # ", " ("].into_iter().fold(text, |text, mark| text.split(mark).next().unwrap_or(text));
    let words = shlex::split(text).filter(|words| !words.is_empty());
    let mut words = words.ok_or_else(|| unknown(text))?.into_iter();
    // A skipped join's flags still have to be right.
    let (mut check, mut is_skipped) = (declared.clone().unwrap_or_else(|| Check::new("", "")), declared.is_none());
    while let Some(word) = words.next() {
        let (flag, joined) =
            word.split_once('=').map_or((word.as_str(), None), |(flag, value)| (flag, Some(value.to_owned())));
        if word == "skip" {
            is_skipped = true;
        } else if !FLAGS.contains(&flag) {
            return Err(unknown(flag));
        } else {
            let value = joined.or_else(|| words.next()).ok_or_else(|| Error::usage("it lacks its value"));
            value
                .and_then(|value| set(&mut check, flag, &value, folder))
                .map_err(|error| error.within(&format!("for {flag}")))?;
        }
    }
    *declared = (!is_skipped).then_some(check);
    Ok(())
}
