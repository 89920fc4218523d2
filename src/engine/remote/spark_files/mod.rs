//! Files that Spark reads. They keep the meanings that files have here, and not those of Spark's own casts and guesses.

mod canonical;
mod casts;
mod csv;
mod locate;

use polars::prelude::DataType;

pub use self::canonical::UNCONVERTED;
pub use self::casts::with_casts;
use self::locate::Located;
use super::dialect::SPARK;
use super::key::KeyPart;
use super::relation::{Origin, Relation};
use super::session::Session;
use crate::check::{Input, Side, Sides};
use crate::error::{Error, Result};

/// The view through which a path is looked at before it is opened.
const PROBE: &str = "joincheck_probe";

/// They hold for this session only. A server that refuses one is no reason to stop.
const SETTINGS: [&str; 3] = [
    // A cast that loses something must fail, not give null.
    "spark.sql.ansi.enabled = true",
    "spark.sql.session.timeZone = UTC",
    // Otherwise it knows only Unicode and Latin-1.
    "spark.sql.legacy.javaCharsets = true",
];
/// The folders `k=007` and `k=7` are two keys.
const KEEP_FOLDER_NAMES: &str = "spark.sql.sources.partitionColumnTypeInference.enabled = false";

type Options = Vec<(&'static str, String)>;

pub fn is_path(input: &Input) -> bool {
    let source = input.source();
    source.contains('/') && !source.contains('`') || locate::format_of(&source).is_some() || input.format.is_some()
}

/// Makes a view that lasts as long as the session. `view` is its name, with its columns if they are not to be inferred.
fn view_files(session: &Session, view: &str, format: &str, path: &str, options: &[(&str, String)]) -> Result<()> {
    let options: String = options.iter().map(|(name, value)| format!(", '{name}' {}", SPARK.literal(value))).collect();
    let path = SPARK.literal(path);
    session
        .rows(&format!("CREATE OR REPLACE TEMPORARY VIEW {view} USING {format} OPTIONS ('path' {path}{options})"))
        .map(drop)
}

/// Spark reads one value from each line, or from each file of one array, and drops any that follow in silence.
fn refuse_values_in_a_row(session: &Session, files: &Located, is_array: bool) -> Result<()> {
    let options = [files.options.clone(), vec![("wholetext", is_array.to_string())]].concat();
    view_files(session, PROBE, "text", &files.path, &options)?;
    let values = r"json_array_length(concat('[', replace(value, '\uFEFF', ''), ']'))";
    let several = format!(r"{PROBE} WHERE value RLIKE '[\\]}}]\\s*,?\\s*[\\[{{]' AND NOT {values} <=> 1");
    if session.count("count(*)", &several)? == 0 {
        return Ok(());
    }
    Err(Error::input("has JSON values side by side, of which Spark would read only the first")
        .help("put each record on a line of its own, or check the file on this machine"))
}

fn json_options(session: &Session, files: &Located) -> Result<Options> {
    view_files(session, PROBE, "text", &files.path, &files.options)?;
    let first = session.cell(&format!("SELECT value FROM {PROBE} WHERE value RLIKE '[^\\\\s\\\\uFEFF]' LIMIT 1"))?;
    let is_array = first.is_some_and(|line| line.trim_start_matches('\u{feff}').trim_start().starts_with('['));
    refuse_values_in_a_row(session, files, is_array)?;
    Ok(vec![("primitivesAsString", "true".into()), ("mode", "FAILFAST".into()), ("multiLine", is_array.to_string())])
}

pub fn open(session: &Session, input: &Input, side: Side) -> Result<Relation> {
    let set = |setting: &str| session.rows(&format!("SET {setting}")).is_ok();
    let refused = SETTINGS.into_iter().filter(|setting| !set(setting)).count() + usize::from(!set(KEEP_FOLDER_NAMES));
    session.refuse_if_lost()?;
    let (view, mut files) = (format!("joincheck_{side}_side"), locate::locate(session, input)?);
    files.options.extend(["ignoreCorruptFiles", "ignoreMissingFiles"].map(|name| (name, "false".to_owned())));
    if let Some(label) = &input.encoding {
        let known = encoding_rs::Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_single_byte());
        files.options.push(("encoding", known.map_or(label.clone(), |encoding| encoding.name().to_owned())));
    }
    let mut relation = if files.format == "csv" {
        csv::open(session, input, &files, &view)?
    } else {
        let own = match files.format {
            "json" => json_options(session, &files)?,
            "parquet" => vec![("mergeSchema", "true".to_owned())],
            _ => Vec::new(),
        };
        view_files(session, &view, files.format, &files.path, &[own, files.options.clone()].concat())?;
        Relation::new(input.source(), view.clone(), session.columns("*", &view)?)
    };
    (relation.origin, relation.written) = (Origin::Files, None);
    relation.is_text = ["csv", "json"].contains(&files.format);
    relation.not_checked = (refused > 0).then_some("what the server's own settings make of text and of folders' names");
    Ok(relation)
}

/// Brings both values of a part of the key to one exact form.
pub fn make_exact(part: &mut KeyPart, relations: Sides<&Relation>) -> Result<()> {
    let types = Sides::from_fn(|side| part.types()[side].clone());
    let types = Sides::from_fn(|side| &types[side]);
    for side in Side::BOTH {
        let value = &mut part.values[side].sql;
        if relations[side].is_text && *types[side] == DataType::String {
            *value = well_decoded(value);
        }
        *value = canonical::canonical(value, side, types)?;
    }
    part.is_marked = canonical::is_marked(types);
    Ok(())
}

/// Spark reads every malformed byte as U+FFFD, which would make different keys one.
fn well_decoded(value: &str) -> String {
    let error = "a key is not valid in the encoding it was read in: name the real one with --encoding";
    format!("IF(contains({value}, '\\uFFFD'), raise_error('{error}'), {value})")
}
