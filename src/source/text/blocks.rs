//! One pass over a text file, in blocks that any thread can take.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use polars::prelude::Series;

use super::record::{self, Span};
use super::seam::{Block, Scan, Seam};
use super::{OddRows, TextFile, column};
use crate::error::Result;
use crate::source::blob::Reader;
use crate::source::part::{Deliver, Piece, Pieces, Wanted};
use crate::system::workers::Turnstile;

/// Small enough to stay in a core's cache between being read and being scanned.
const BLOCK_BYTES: usize = 512 << 10;

/// What blocks pass on to each other. After a failure the seam is gone, and later blocks do nothing.
type Relay = Turnstile<(Option<Seam>, OddRows)>;

enum Bytes {
    /// To be read by the thread that takes the block.
    At(Reader, u64, usize),
    /// Read already, from this many stored bytes.
    Read(Vec<u8>, u64),
}

struct TextPiece<'a> {
    file: &'a TextFile,
    relay: Arc<Relay>,
    index: usize,
    bytes: Bytes,
    last: bool,
}

pub fn pieces(file: &TextFile) -> Result<Pieces<'_>> {
    let relay = Arc::new(Turnstile::new((Some(Seam::at(file.data_start)), OddRows::default())));
    let piece = move |index, bytes, last| {
        Box::new(TextPiece { file, relay: relay.clone(), index, bytes, last }) as Box<dyn Piece>
    };
    if let Some((reader, text_start)) = file.text.in_place()? {
        let start = text_start + file.data_start;
        let blocks = (reader.len() - start) as usize / BLOCK_BYTES + 1;
        return Ok(Box::new((0..blocks).map(move |index| {
            let offset = start + (index * BLOCK_BYTES) as u64;
            let length = (reader.len() - offset).min(BLOCK_BYTES as u64) as usize;
            Ok(piece(index, Bytes::At(reader.clone(), offset, length), index + 1 == blocks))
        })));
    }
    let meter = Arc::new(AtomicU64::new(0));
    let mut stream = Some(file.text.stream_from(file.data_start, meter.clone())?);
    Ok(Box::new((0..).map_while(move |index| {
        let mut bytes = Vec::with_capacity(BLOCK_BYTES + BLOCK_BYTES / 8);
        let read = stream.as_mut()?.take(BLOCK_BYTES as u64).read_to_end(&mut bytes);
        let last = bytes.len() < BLOCK_BYTES;
        stream.take_if(|_| last);
        Some(read.map(|_| piece(index, Bytes::Read(bytes, meter.swap(0, Relaxed)), last)).map_err(Into::into))
    })))
}

impl Piece for TextPiece<'_> {
    fn stored_bytes(&self) -> u64 {
        match self.bytes {
            Bytes::At(_, _, length) => length as u64,
            Bytes::Read(_, stored) => stored,
        }
    }

    fn read(self: Box<Self>, wanted: &Wanted, block: &mut Block, deliver: Deliver) -> Result<()> {
        let Self { file, relay, index, bytes, last } = *self;
        let turn = relay.turn(index);
        match bytes {
            Bytes::Read(bytes, _) => block.bytes = bytes,
            Bytes::At(reader, offset, length) => {
                block.bytes.resize(length, 0);
                reader.read_at(&mut block.bytes, offset)?;
            }
        }
        let scan = Scan { layout: &file.layout, wanted: &wanted.columns, last };
        let bet = block.bet(scan);
        let joined = turn.with(|(slot, odd_rows)| {
            let Some(mut seam) = slot.take() else { return Ok(false) };
            seam.join(block, bet, scan, |oddity, offset| odd_rows.note(oddity, offset))?;
            *slot = Some(seam);
            if last {
                file.odd_rows.get_or_init(|| std::mem::take(odd_rows));
            }
            Ok(true)
        });
        drop(turn);
        if !joined.map_err(|(flaw, offset)| file.error_at(flaw, offset))? {
            return Ok(());
        }
        let Block { bytes, records } = &*block;
        let more = |rows: &[u32]| {
            let (mut fields, mut spans) = (Vec::new(), Vec::with_capacity(rows.len() * wanted.more.len()));
            for &row in rows {
                record::parse(bytes, records.starts[row as usize] as usize, file.layout.syntax, true, &mut fields);
                spans.extend(wanted.more.iter().map(|&column| fields.get(column).copied().unwrap_or_default()));
            }
            columns(bytes, &spans, wanted.more.len())
        };
        deliver(records.starts.len(), columns(bytes, &records.spans, wanted.columns.len())?, &more)
    }
}

fn columns(bytes: &[u8], spans: &[Span], width: usize) -> Result<Vec<Series>> {
    (0..width).map(|place| column::build(bytes, spans.chunks_exact(width).map(|row| row[place]))).collect()
}
