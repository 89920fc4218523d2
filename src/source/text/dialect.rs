//! Works out a file's separator, header and habits from its first records.

use super::header::{self, Hints, used_width};
use super::reading::{Opening, Reading, SAMPLED_ROWS};
use super::record::{self, CONTROL_A, Parsed, Quoting, Syntax};
use crate::sorting;

const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', CONTROL_A];

/// What the user has settled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides {
    pub separator: Option<u8>,
    pub skip_rows: Option<usize>,
    pub no_header: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub syntax: Syntax,
    pub names: Vec<String>,
    pub trailing: bool,
    /// Lines above the header.
    pub skipped_lines: u64,
    pub data_start: usize,
    /// A lower line that holds the wanted names, when the header does not or seems to be a preamble.
    pub likelier_header: Option<u64>,
    /// The first line of a table that lies among the skipped lines.
    pub upper_table: Option<u64>,
    pub opening: Opening,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The sample ends before the header can be told.
    NeedsMore,
    Empty,
    UnclosedQuote {
        line: u64,
    },
    Separators(u8, u8),
}

/// Where the line that starts at `from` ends, with its line break.
fn line_end(text: &[u8], from: usize) -> Option<usize> {
    let end = from + memchr::memchr2(b'\n', b'\r', &text[from..])?;
    Some(end + 1 + usize::from(text[end..].starts_with(b"\r\n")))
}

fn line_at(text: &[u8], offset: usize) -> u64 {
    std::iter::successors(Some(0), |&from| line_end(text, from)).take_while(|&start| start <= offset).count() as u64
}

/// The separator that Excel's `sep=;` line declares.
fn declared_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (mark, rest) = line.split_at_checked(4)?;
    let (&separator, rest) = rest.split_first()?;
    let is_whole_line = rest.iter().all(|byte| b"\"\r\n".contains(byte) || *byte == separator);
    (mark.eq_ignore_ascii_case(b"sep=")
        && is_whole_line
        && (separator.is_ascii_punctuation() && separator != b'"' || b" \t".contains(&separator)))
    .then_some(separator)
}

fn likely_separators(text: &[u8], first_line: usize) -> Vec<u8> {
    // Spaces are in all text, so they count only between the quoted names that R writes.
    let has_spaced_names = text.starts_with(b"\"") && memchr::memmem::find(&text[..first_line], b"\" \"").is_some();
    let present = SEPARATORS.into_iter().filter(|&separator| separator == b',' || text.contains(&separator));
    present.chain(has_spaced_names.then_some(b' ')).collect()
}

/// `text` is the start of the file as UTF-8, or with `last` all of it.
pub fn detect(
    text: &[u8],
    last: bool,
    hints: &Hints,
    overrides: Overrides,
    quoting: Quoting,
) -> Result<Dialect, Doubt> {
    let ran_out = if last { Doubt::Empty } else { Doubt::NeedsMore };
    let first_line = line_end(text, 0).unwrap_or(0);
    let declared = declared_separator(&text[..first_line]);
    let mut from = 0;
    for _ in 0..overrides.skip_rows.unwrap_or(0).max(usize::from(declared.is_some())) {
        from = line_end(text, from).ok_or(ran_out)?;
    }
    let no_hints = Hints::default();
    let hints = if overrides.no_header { &no_hints } else { hints };
    let candidates = match overrides.separator.or(declared) {
        Some(separator) => vec![separator],
        None => likely_separators(text, first_line),
    };
    // Padding is allowed here so that a quote after it opens a field. Whether it is the habit is judged later.
    let syntax = |separator| Syntax { separator, padded: separator != b' ', quoting };
    let mut readings: Vec<_> = candidates
        .iter()
        .map(|&separator| Reading::new(text, from, last, syntax(separator), hints, overrides))
        .collect();
    sorting::by_key(&mut readings, |reading| std::cmp::Reverse((reading.score(hints), reading.names().len())));
    let best = &readings[0];
    let cut_short = !last && matches!(best.stop, None | Some(Parsed::Incomplete));
    match best.stop {
        _ if cut_short && best.data().count() < 2 && best.rows.len() < SAMPLED_ROWS => return Err(Doubt::NeedsMore),
        Some(Parsed::Unclosed(at)) if best.rows.is_empty() => {
            return Err(Doubt::UnclosedQuote { line: line_at(text, at) });
        }
        _ if best.rows.is_empty() => return Err(Doubt::Empty),
        _ => {}
    }
    if let Some(rival) =
        readings.get(1).filter(|rival| rival.names().len() > 1 && rival.score(hints) == best.score(hints))
        && (overrides.no_header || rival.names().len() == best.names().len())
    {
        return Err(Doubt::Separators(best.syntax.separator, rival.syntax.separator));
    }
    Ok(describe(text, best, hints, overrides))
}

fn describe(text: &[u8], reading: &Reading, hints: &Hints, overrides: Overrides) -> Dialect {
    let (start, separator, no_header) = (reading.bounds[reading.header], reading.syntax.separator, overrides.no_header);
    // An editor may have cut the space after a line's last separator.
    let is_padded = |index: usize| {
        let spans = reading.spans(text, index, true);
        spans.windows(2).all(|pair| pair[1].start == pair[0].end + 2 || pair[1].start == pair[1].end)
    };
    let has_a_space = text[start..reading.bounds[reading.header + 1]].windows(2).any(|pair| pair == [separator, b' ']);
    let padded = separator != b' ' && has_a_space && (reading.header..reading.rows.len()).all(is_padded);
    let syntax = Syntax { padded, ..reading.syntax };

    let mut names = record::cells(text, &reading.spans(text, reading.header, padded), syntax);
    if reading.row_names.are_read() {
        names.insert(0, String::new());
    }
    let nothing_past = |width: usize| reading.data().all(|row| used_width(row) <= width);
    let ends_bare = !no_header && names.len() > 1 && names.last().is_some_and(|name| name.trim().is_empty());
    let trailing = if ends_bare && nothing_past(names.len() - 1) {
        names.pop();
        true
    } else {
        reading.data().count() > 0
            && reading.data().all(|row| row.len() == names.len() + 1)
            && nothing_past(names.len())
    };
    if no_header {
        names = (1..=names.len()).map(|number| number.to_string()).collect();
    }
    let later_header = reading.later_header(hints).filter(|_| overrides.skip_rows.is_none());
    let searched = if hints.held_by(&names) == 0 { reading.rows.len() } else { 0 };
    let lower = (reading.header + 1..searched).find(|&index| hints.held_by(&reading.rows[index]) > 0);
    let upper_table = header::upper_table(&reading.rows, reading.header, hints);
    Dialect {
        syntax,
        upper_table: upper_table.map(|index| line_at(text, reading.bounds[index])),
        likelier_header: lower.or(later_header).map(|index| line_at(text, reading.bounds[index])),
        names,
        trailing,
        skipped_lines: line_at(text, start) - 1,
        data_start: if no_header { start } else { reading.bounds[reading.header + 1] },
        opening: reading.opening(no_header, later_header),
    }
}
