//! What to tell the user about rows that do not fit, or that fit in two ways.

use super::TextFile;
use super::record::Quoting;
use super::row_names::RowNames;
use super::seam::Flaw;
use crate::error::Error;
use crate::words;

/// A reading that was chosen where another fits too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Guess {
    Quoting {
        taken: Quoting,
        other: Quoting,
    },
    /// Backslashes were read as they are written, though all that matter are doubled.
    Backslashes,
    /// Whether the first field of each row was taken for its name, and the lines up to the first row.
    RowNames {
        taken: bool,
        lines_above: u64,
    },
    /// The lines above the header were skipped, though a table seems to start at this one.
    UpperTable {
        line: u64,
        skipped_lines: u64,
    },
    /// The records were taken from this field of a JSON object, which may hold something else than the table.
    Field {
        field: String,
    },
    /// A JSON object was taken for one record, though this field of it holds records.
    OneRecord {
        field: String,
    },
}

impl Quoting {
    /// The flags that choose it, each value with `prefix` before it.
    pub fn flags(self, prefix: &str) -> String {
        let value = |mark: Option<u8>| {
            words::shell(&format!("{prefix}{}", mark.map_or("none".to_owned(), |byte| char::from(byte).to_string())))
        };
        format!("--quote {} --escape {}", value(self.quote), value(self.escape))
    }
}

pub fn unclosed_quote() -> Error {
    Error::input("unclosed quote: a field opens with a quote and does not end with one")
        .help("close it, and double any quote inside a quoted field (\"\"); or name the writer's --quote and --escape")
}

impl TextFile {
    /// Complete only after a whole pass.
    pub fn guesses(&self) -> Vec<Guess> {
        let quoting = self.rival().map(|other| Guess::Quoting { taken: self.quoting(), other });
        let backslashes =
            (self.may_have_an_escape() && self.backslashes.are_all_doubled()).then_some(Guess::Backslashes);
        // In another way of quoting than the first rows were judged in, they have other lengths.
        let is_as_opened = self.quoting() == self.first_layout.syntax.quoting;
        let row_names = (is_as_opened && matches!(self.opening.row_names, RowNames::Likely | RowNames::Possible))
            .then(|| Guess::RowNames { taken: self.has_row_names(), lines_above: self.skipped_lines + 1 });
        let upper_table = self.upper_table.map(|line| Guess::UpperTable { line, skipped_lines: self.skipped_lines });
        [quoting, backslashes, row_names, upper_table].into_iter().flatten().collect()
    }

    fn rival(&self) -> Option<Quoting> {
        self.ruling.get()?.rival
    }

    /// Another reading that would make the rows fit.
    fn other_reading(&self) -> Option<String> {
        if let Some(rival) = self.rival() {
            return Some(format!(
                "every row fits if the file's writer quotes in another way: pass {}",
                rival.flags("")
            ));
        }
        if let Some(line) = self.likelier_header {
            return Some(format!("if the header is on line {line}, pass --skip-rows {}", line - 1));
        }
        (self.opening.row_names == RowNames::Possible || self.has_trailing_separator() && self.opening.lacks_a_name)
            .then(|| {
                format!(
                    "the first rows are all one field longer than the header, as when R writes row names without a \
                 heading: pass --skip-rows {} --no-header, and name the columns by number",
                    self.skipped_lines + 1
                )
            })
    }

    pub(super) fn error_at(&self, flaw: Flaw, offset: u64) -> Error {
        let error = match flaw {
            Flaw::TooManyFields(fields) => {
                let (fields, columns) = (words::count(fields as u64, "field"), self.first_layout.columns);
                let help = if self.opening.is_mostly_too_long {
                    "most rows are too long: check --delimiter, and that the writer quotes the values that hold it"
                } else {
                    "put quotes around values that hold the separator; --skip-bad-rows leaves such rows out, \
                     and so does not count any fan-out that they cause"
                };
                Error::input(format!("the row has {fields} but the header has {columns}")).help(help)
            }
            Flaw::UnclosedQuote => unclosed_quote(),
            Flaw::TooLong => Error::record_too_long(),
            Flaw::NotUtf8 => self.text.malformed(),
        };
        let error = match self.other_reading() {
            Some(help) if flaw != Flaw::NotUtf8 => error.help(help),
            _ => error,
        };
        self.text.lines_at(&[offset]).map_or_else(|unreadable| unreadable, |lines| error.at_line(lines[0]))
    }
}
