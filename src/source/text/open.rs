//! Opens a text file by its first rows.

use super::decoded::Decoded;
use super::dialect::{self, Dialect, Doubt, Overrides};
use super::faults::unclosed_quote;
use super::header::Hints;
use super::record::Quoting;
use super::scanner::Layout;
use super::{TextFile, quoting};
use crate::check::{Input, Mark};
use crate::error::{Error, Result};
use crate::sorting;
use crate::source::blob::read_up_to;
use crate::{limits, words};

const SAMPLE_BYTES: usize = 32 << 10;

impl TextFile {
    /// The file and its column names, or nothing if it has not even a header.
    pub fn open(
        text: Decoded,
        input: &Input,
        hints: &Hints,
        overrides: Overrides,
    ) -> Result<Option<(Self, Vec<String>)>> {
        let mut candidates = if text.is_rewritten {
            vec![Quoting::STANDARD]
        } else {
            quoting::candidates(input.quote.map(Mark::byte), input.escape.map(Mark::byte))
        };
        let Some(dialect) = dialect_of(&text, hints, overrides, &candidates)? else { return Ok(None) };
        if [input.quote, input.escape].contains(&Some(Mark::Byte(dialect.syntax.separator))) && !text.is_rewritten {
            return Err(Error::usage("the separator cannot also be the quote or the escape")
                .help("check --delimiter, --quote and --escape"));
        }
        sorting::by_key(&mut candidates, |&candidate| candidate != dialect.syntax.quoting);
        let layout = Layout {
            syntax: dialect.syntax,
            columns: dialect.names.len(),
            trailing: dialect.trailing,
            skip_empty_rows: input.skip_empty_rows,
            skip_bad_rows: input.skip_bad_rows,
        };
        let file = Self {
            skipped_lines: dialect.skipped_lines,
            likelier_header: dialect.likelier_header,
            upper_table: dialect.upper_table,
            data_start: dialect.data_start as u64,
            opening: dialect.opening,
            header: if overrides.no_header { Vec::new() } else { dialect.names.clone() },
            candidates,
            text,
            first_layout: layout,
            ruling: Default::default(),
            was_misread: Default::default(),
            backslashes: Default::default(),
            remarks: Default::default(),
        };
        Ok(Some((file, dialect.names)))
    }
}

fn dialect_of(text: &Decoded, hints: &Hints, overrides: Overrides, candidates: &[Quoting]) -> Result<Option<Dialect>> {
    let mut length = SAMPLE_BYTES;
    loop {
        let sample = read_up_to(&mut text.stream()?, length)?;
        let last = sample.len() < length;
        if is_binary(&sample[..sample.len().min(SAMPLE_BYTES)], overrides.separator) {
            return Err(Error::input("is not text, nor in any format that can be read")
                .help("if it is a table, name its --input-format or --encoding"));
        }
        if let Some(invalid) = str::from_utf8(&sample).err().filter(|error| last || error.error_len().is_some()) {
            if text.reconsider()? {
                continue;
            }
            return Err(text.malformed().at_line(text.lines_at(&[invalid.valid_up_to() as u64])?[0]));
        }
        match detect(&sample, last, hints, overrides, candidates) {
            Ok(dialect) => return Ok(Some(dialect)),
            Err(Doubt::Empty) => return Ok(None),
            Err(Doubt::NeedsMore) if length > limits::RECORD_BYTES => return Err(Error::record_too_long()),
            Err(Doubt::NeedsMore) => length = (length * 16).min(limits::RECORD_BYTES + SAMPLE_BYTES),
            Err(Doubt::UnclosedQuote { line }) => return Err(unclosed_quote().at_line(line)),
            Err(Doubt::Separators(one, other)) => {
                let [one, other] = [one, other].map(|separator| words::quoted(&char::from(separator).to_string()));
                return Err(Error::input(format!("the separator is ambiguous: both {one} and {other} fit"))
                    .help("name it with --delimiter"));
            }
        }
    }
}

fn is_binary(sample: &[u8], separator: Option<u8>) -> bool {
    let controls = || sample.iter().filter(|&&byte| byte < 8 && Some(byte) != separator);
    // Hive parts its fields, and the items within them, with the bytes 1 to 3.
    controls().count() * 50 > sample.len() + 100 && controls().any(|byte| !(1..=3).contains(byte))
}

/// The dialect in the first way of quoting, or in another if only that one shows a header with the wanted names.
fn detect(
    sample: &[u8],
    last: bool,
    hints: &Hints,
    overrides: Overrides,
    candidates: &[Quoting],
) -> Result<Dialect, Doubt> {
    let holds_names = |dialect: &Dialect| hints.held_by(&dialect.names) > 0;
    let first = dialect::detect(sample, last, hints, overrides, candidates[0]);
    match &first {
        Ok(dialect) if holds_names(dialect) || overrides.no_header => {
            let escaped = with_escaped_quotes(sample, dialect, candidates)
                .and_then(|quoting| dialect::detect(sample, last, hints, overrides, quoting).ok());
            return escaped.filter(|escaped| holds_names(escaped) && explains_a_field(escaped)).map_or(first, Ok);
        }
        // A quote that never closes would keep the sample growing to its limit.
        Err(Doubt::NeedsMore) if sample.len() < limits::RECORD_BYTES => return first,
        _ => {}
    }
    let others =
        candidates[1..].iter().filter_map(|&quoting| dialect::detect(sample, last, hints, overrides, quoting).ok());
    let mut credible =
        others.filter(|dialect| dialect.syntax.quoting.quote.is_some() || dialect.syntax.may_never_quote());
    let opens_with_its_quote =
        |dialect: &Dialect| dialect.syntax.quoting.quote.is_none_or(|quote| sample.contains(&quote));
    credible.find(|dialect| holds_names(dialect) && opens_with_its_quote(dialect)).map_or(first, Ok)
}

/// Whether each row's one field more than the header has is accounted for.
fn explains_a_field(dialect: &Dialect) -> bool {
    dialect.opening.row_names.are_read() || dialect.trailing
}

/// The way of quoting to try if escaped quotes may hide the shape of the first rows, which is not judged again later.
fn with_escaped_quotes(sample: &[u8], dialect: &Dialect, candidates: &[Quoting]) -> Option<Quoting> {
    let Quoting { quote: Some(quote), escape: None, .. } = dialect.syntax.quoting else { return None };
    let escaping = candidates.iter().find(|other| other.quote == Some(quote) && other.escape.is_some())?;
    let is_used = memchr::memmem::find(sample, &[escaping.escape?, quote]).is_some();
    (is_used && !explains_a_field(dialect)).then_some(*escaping)
}
