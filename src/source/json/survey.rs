//! The first pass: every record is checked, its fields are noted, and the file is cut into runs.
//!
//! To do that on all cores, the text is cut where a record seems to start. The first block does start at one, and if a
//! block is nothing but whole records, so does the next. If any is not, one thread walks the file, and names the fault.

use std::io::Read;
use std::ops::Range;

use memchr::memmem;

use super::cursor::Cursor;
use super::envelope::{self, Envelope};
use super::fields::Fields;
use super::record::Parser;
use super::{invalid, skim};
use crate::error::{Error, Result};
use crate::limits;
use crate::source::blob::Stream;
use crate::source::text::decoded::Decoded;
use crate::system::workers::{self, Turnstile};

const RUN_BYTES: usize = 512 << 10;

#[derive(Default)]
pub struct Survey {
    pub fields: Fields,
    /// Stretches of the text that hold whole records, with only commas and white space between them.
    pub runs: Vec<Range<u64>>,
}

pub fn take(text: &Decoded, envelope: &Envelope) -> Result<Survey> {
    let at_once = envelope.path().is_none().then(|| in_blocks(text, RUN_BYTES).ok()).flatten();
    at_once.map_or_else(|| record_by_record(text, envelope), Ok)
}

fn record_by_record(text: &Decoded, envelope: &Envelope) -> Result<Survey> {
    let (mut survey, mut parser, mut brackets) = (Survey::default(), Parser::default(), None);
    envelope::each_record(&mut Cursor::new(text.stream()?), envelope, &mut |record, cursor| {
        survey.fields.note(&parser.parse(str::from_utf8(record).map_err(|_| text.malformed())?, 0)?)?;
        let follows = brackets.replace(cursor.brackets) == Some(cursor.brackets);
        match survey.runs.last_mut() {
            Some(run) if follows && cursor.offset - run.start <= RUN_BYTES as u64 => run.end = cursor.offset,
            _ => survey.runs.push(cursor.offset - record.len() as u64..cursor.offset),
        }
        Ok(())
    })?;
    Ok(survey)
}

fn in_blocks(text: &Decoded, block_bytes: usize) -> Result<Survey> {
    let mut cutter = Cutter::new(text.stream()?, block_bytes)?;
    let (in_array, whole) = (cutter.in_array, Turnstile::new(Survey::default()));
    let blocks = std::iter::from_fn(|| cutter.next().transpose());
    workers::run(
        workers::threads_for(text.stored_bytes()),
        blocks,
        || (),
        |(), number, (run, block)| {
            let turn = whole.turn(number);
            let fields = fields_of(simdutf8::basic::from_utf8(&block).map_err(invalid)?, in_array)?;
            turn.with(|survey| {
                survey.runs.push(run);
                survey.fields.extend(&fields)
            })
        },
    )?;
    Ok(whole.into_inner())
}

/// Of a block of at least one record. In an array, a comma follows each.
fn fields_of(block: &str, in_array: bool) -> Result<Fields> {
    let past_spaces = |at: usize| block.len() - block.as_bytes()[at..].trim_ascii_start().len();
    let (mut fields, mut parser, mut at) = (Fields::default(), Parser::default(), past_spaces(0));
    loop {
        let record = parser.parse(block, at)?;
        fields.note(&record)?;
        at = past_spaces(record.end);
        if in_array {
            at = past_spaces(block[at..].starts_with(',').then_some(at + 1).ok_or_else(irregular)?);
        }
        if at == block.len() {
            return Ok(fields);
        }
    }
}

/// It is never shown, since the walk that follows says more.
fn irregular() -> Error {
    invalid("it cannot be cut into blocks")
}

/// Cuts a text into blocks that seem to be whole records.
struct Cutter {
    /// Nothing once it has ended.
    stream: Option<Stream>,
    block_bytes: usize,
    /// What has been read and not handed out, and its offset.
    rest: Vec<u8>,
    offset: u64,
    in_array: bool,
    /// What stands around the start of a record, with the place of its brace.
    seam: Option<(Vec<u8>, usize)>,
}

impl Cutter {
    fn new(stream: Stream, block_bytes: usize) -> Result<Self> {
        let mut cutter =
            Self { stream: Some(stream), block_bytes, rest: Vec::new(), offset: 0, in_array: false, seam: None };
        cutter.read_more()?;
        match cutter.rest.trim_ascii_start() {
            [b'[', after @ ..] => {
                let opening = cutter.rest.len() - after.len();
                (cutter.in_array, cutter.offset) = (true, opening as u64);
                cutter.rest.drain(..opening);
            }
            _ => cutter.seam = Some((b"\n{".into(), 1)),
        }
        Ok(cutter)
    }

    /// Doubles what it has, at least, which keeps the time linear on a long record.
    fn read_more(&mut self) -> Result<()> {
        let Some(stream) = &mut self.stream else { return Ok(()) };
        let wanted = self.block_bytes.max(self.rest.len());
        if self.rest.len() + wanted > limits::RECORD_BYTES {
            return Err(irregular());
        }
        self.rest.reserve_exact(wanted);
        if stream.take(wanted as u64).read_to_end(&mut self.rest)? < wanted {
            self.stream = None;
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Option<(Range<u64>, Vec<u8>)>> {
        let length = loop {
            if self.stream.is_none() {
                break self.rest.len();
            }
            match self.last_start() {
                Some(start) => break start,
                None => self.read_more()?,
            }
        };
        let later = self.rest.split_off(length);
        let mut block = std::mem::replace(&mut self.rest, later);
        let mut run = self.offset..self.offset + length as u64;
        self.offset = run.end;
        if self.stream.is_some() {
            self.read_more()?;
        } else if std::mem::take(&mut self.in_array) {
            // The closing bracket stands for the last record's comma.
            let inside = block.trim_ascii_end().strip_suffix(b"]").ok_or_else(irregular)?.len();
            block.splice(inside.., *b",");
            run.end = run.start + inside as u64;
        }
        Ok((!block.is_empty()).then_some((run, block)))
    }

    fn last_start(&mut self) -> Option<usize> {
        self.seam = self.seam.take().or_else(|| first_seam(&self.rest));
        let (seam, brace) = self.seam.as_ref()?;
        Some(memmem::rfind(&self.rest, seam)? + brace).filter(|&start| !self.rest[..start].trim_ascii().is_empty())
    }
}

/// From the end of an array's first record to the first name of its second. Objects within a record seldom match that.
fn first_seam(items: &[u8]) -> Option<(Vec<u8>, usize)> {
    let first_end = skim::record(items, items.len() - items.trim_ascii_start().len(), &mut Vec::new())?;
    let seam = &items[first_end - 1..];
    Some((seam[..=memchr::memchr(b':', seam)?].into(), memchr::memchr(b'{', seam)?))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::source::spool::Spool;

    fn text(json: &str) -> Decoded {
        Decoded::utf8(Spool::default().keep(|out| Ok(out.write_all(json.as_bytes())?)).unwrap().into())
    }

    /// The fields, and the runs without what may stand between records.
    fn found(json: &str, survey: Survey) -> (Vec<(String, bool)>, String) {
        let records: String = survey.runs.iter().map(|run| &json[run.start as usize..run.end as usize]).collect();
        let fields = survey.fields.iter().map(|field| (field.name.clone(), field.is_nested)).collect();
        (fields, records.replace([',', ' ', '\n', '\r'], ""))
    }

    #[test]
    fn blocks_give_what_one_walk_gives_or_nothing() {
        let records = [
            r#"{"k":1,"v":"a"}"#,
            r#"{"k":2,"w":NaN}"#,
            r#"{"v":"},{\"k\":","k":null}"#,
            "{}",
            "{\"k\":[\n{\"k\":1},{\"k\":2}]}",
            r#"{"k":1,"k":2}"#,
            "7",
            r#"{"k":"#,
            "",
        ];
        let (mut random, mut in_parallel) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..1500 {
            let kinds = random.usize(2..=records.len());
            let items: Vec<_> = (0..random.usize(..12)).map(|_| records[random.usize(..kinds)]).collect();
            let (open, between, close) = [
                ("", "\n", "\n"),
                ("\n", "\r\n", ""),
                ("[", ",", "]"),
                (" [\n", ",\n", "\n]\n"),
                ("[", ",", ""),
                ("", ",\n", ""),
            ][random.usize(..6)];
            let json = format!("{open}{}{close}", items.join(between));
            let Ok(survey) = in_blocks(&text(&json), random.usize(4..80)) else { continue };
            let walked =
                record_by_record(&text(&json), &Envelope::None).unwrap_or_else(|error| panic!("{json}: {error}"));
            in_parallel += usize::from(survey.runs.len() > 1);
            assert_eq!(found(&json, survey), found(&json, walked), "{json}");
        }
        assert!(in_parallel > 200, "{in_parallel}");
    }
}
