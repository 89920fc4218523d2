//! Finds a text's encoding, and turns it into UTF-8 without ever replacing a byte.

use std::io::{self, BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The detector sees this much of the lines that are not ASCII.
const EVIDENCE_BYTES: usize = 1 << 18;

/// The encoding that the first bytes give away, and the length of its byte-order mark.
pub fn marked(head: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(head).or_else(|| {
        // Without a mark, UTF-16 shows in the zero half of each ASCII character.
        let units = head.as_chunks::<2>().0;
        let zeros = |half: usize| units.iter().filter(|unit| unit[half] == 0).count();
        let mostly = |half: usize| zeros(half) * 4 > units.len() && zeros(1 - half) * 8 < zeros(half);
        if mostly(1) { Some((UTF_16LE, 0)) } else { mostly(0).then_some((UTF_16BE, 0)) }
    })
}

pub fn is_utf32(head: &[u8]) -> bool {
    head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff])
}

/// The first bytes as text, only good enough to tell formats apart.
pub fn preview(head: &[u8]) -> String {
    let (encoding, mark) = marked(head).unwrap_or((UTF_8, 0));
    encoding.decode_without_bom_handling(&head[mark..]).0.into_owned()
}

/// The encoding of a label, in the web's spellings or Python's.
pub fn named(label: &str) -> Option<&'static Encoding> {
    let label = label.to_ascii_lowercase().replace('_', "-");
    let label = match label.as_str() {
        "utf-8-sig" => "utf-8",
        "utf16" => "utf-16",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "mac-roman" | "macroman" => "macintosh",
        other => other,
    };
    let spellings = [label.to_owned(), label.replace('-', ""), label.replacen("-le", "le", 1).replacen("-be", "be", 1)];
    spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}

#[derive(Debug, PartialEq, Eq)]
pub enum Guess {
    Utf8,
    Legacy(&'static Encoding),
    /// Some lines are UTF-8 beyond ASCII, and others are not UTF-8.
    Mixed,
}

/// Judges a whole text by its lines that are not ASCII.
pub fn guess(mut text: impl BufRead) -> io::Result<Guess> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut valid, mut invalid, mut fed) = (0_u64, 0_u64, 0);
    let mut piece = Vec::new();
    while fed < EVIDENCE_BYTES {
        piece.clear();
        if text.by_ref().take(crate::limits::RECORD_BYTES as u64).read_until(b'\n', &mut piece)? == 0 {
            break;
        }
        for line in piece.split_inclusive(|&byte| byte == b'\r').filter(|line| !line.is_ascii()) {
            if str::from_utf8(line).is_ok() {
                valid += 1;
            } else {
                invalid += 1;
                fed += line.len();
                detector.feed(line, false);
            }
        }
    }
    detector.feed(b"\n", true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    // Western text is never valid UTF-8 by chance. A short line of another script can be.
    let by_chance = encoding != WINDOWS_1252 && valid * 4 < invalid;
    Ok(match (valid, invalid) {
        (_, 0) => Guess::Utf8,
        (1.., _) if !by_chance => Guess::Mixed,
        _ => Guess::Legacy(encoding),
    })
}

/// Reads as UTF-8. A sequence that is malformed in the source comes out as the byte `0xFF`,
/// which no UTF-8 holds, so that the scanner refuses it with its line.
pub struct Transcoder<R> {
    source: R,
    decoder: Option<Decoder>,
    decoded: Vec<u8>,
    taken: usize,
}

impl<R: BufRead> Transcoder<R> {
    pub fn new(source: R, encoding: &'static Encoding) -> Self {
        Self { source, decoder: Some(encoding.new_decoder_without_bom_handling()), decoded: Vec::new(), taken: 0 }
    }
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.decoded.len() {
            let Some(decoder) = &mut self.decoder else { return Ok(0) };
            let bytes = self.source.fill_buf()?;
            self.decoded.resize(1 << 16, 0);
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut self.decoded, bytes.is_empty());
            self.decoded.truncate(written);
            self.taken = 0;
            if let DecoderResult::Malformed(..) = result {
                self.decoded.push(0xff);
            }
            if bytes.is_empty() {
                self.decoder = None;
            }
            self.source.consume(read);
        }
        let length = (&self.decoded[self.taken..]).read(buffer)?;
        self.taken += length;
        Ok(length)
    }
}
