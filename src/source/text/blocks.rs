//! One pass over a text file, in blocks that any thread can take.

use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use polars::prelude::Series;

use super::record::{self, Span, Syntax};
use super::remarks::Remarks;
use super::scanner::Layout;
use super::seam::{Block, Flaw, Scan, Seam};
use super::watch::Watch;
use super::{TextFile, column};
use crate::error::Result;
use crate::source::blob::Stretch;
use crate::source::piece::{Buffers, Deliver, Piece, Pieces, Wanted};
use crate::system::workers::Turnstile;

/// Small enough to stay in a core's cache between being read and being scanned.
pub const BLOCK_BYTES: usize = 512 << 10;

/// What blocks pass on to each other. After a failure the seam is gone, and later blocks do nothing.
struct Relay {
    layout: Layout,
    /// Only the first whole pass has to look at the rows themselves.
    is_first: bool,
    /// It lasts only as long as the pass, since a table may have thousands of files.
    watch: OnceLock<Watch>,
    baton: Turnstile<(Option<Seam>, Remarks)>,
}

struct TextPiece<'a> {
    file: &'a TextFile,
    relay: Arc<Relay>,
    index: usize,
    bytes: Stretch,
    last: bool,
}

pub fn pieces(file: &TextFile) -> Result<Pieces<'_>> {
    let baton = Turnstile::new((Some(Seam::at(file.data_start)), Remarks::default()));
    let is_first = file.remarks.get().is_none();
    let relay = Arc::new(Relay { layout: file.layout(), is_first, watch: OnceLock::new(), baton });
    let piece = move |index, bytes, last| {
        Box::new(TextPiece { file, relay: relay.clone(), index, bytes, last }) as Box<dyn Piece>
    };
    if let Some((reader, text_start)) = file.text.in_place()? {
        let start = text_start + file.data_start;
        let blocks = (reader.len() - start) as usize / BLOCK_BYTES + 1;
        return Ok(Box::new((0..blocks).map(move |index| {
            let offset = start + (index * BLOCK_BYTES) as u64;
            let length = (reader.len() - offset).min(BLOCK_BYTES as u64) as usize;
            Ok(piece(index, Stretch::At(reader.clone(), offset, length), index + 1 == blocks))
        })));
    }
    let meter = Arc::new(AtomicU64::new(0));
    let mut stream = Some(file.text.stream_from(file.data_start, meter.clone())?);
    Ok(Box::new((0..).map_while(move |index| {
        let mut bytes = Vec::with_capacity(BLOCK_BYTES + BLOCK_BYTES / 8);
        let read = stream.as_mut()?.take(BLOCK_BYTES as u64).read_to_end(&mut bytes);
        let last = bytes.len() < BLOCK_BYTES;
        stream.take_if(|_| last);
        Some(read.map(|_| piece(index, Stretch::Read(bytes, meter.swap(0, Relaxed)), last)).map_err(Into::into))
    })))
}

impl Piece for TextPiece<'_> {
    fn stored_bytes(&self) -> u64 {
        self.bytes.stored_bytes()
    }

    fn read(self: Box<Self>, wanted: &Wanted, buffers: &mut Buffers, deliver: Deliver) -> Result<()> {
        buffers.with(|block| self.read_into(block, wanted, deliver))
    }
}

impl TextPiece<'_> {
    fn read_into(self, block: &mut Block, wanted: &Wanted, deliver: Deliver) -> Result<()> {
        let Self { file, relay, index, bytes, last } = self;
        let turn = relay.baton.turn(index);
        bytes.read_into(&mut block.bytes)?;
        let syntax = relay.layout.syntax;
        let watch = relay.is_first.then(|| relay.watch.get_or_init(|| Watch::new(&file.header, syntax)));
        let scan = Scan { layout: &relay.layout, wanted: &wanted.columns, watch, last };
        let bet = block.bet(scan);
        let joined = turn.with(|(slot, remarks)| -> Result<bool> {
            let Some(mut seam) = slot.take() else { return Ok(false) };
            let joined = seam.join(block, bet, scan);
            let is_doubtful = match joined {
                Ok(_) => file.is_in_doubt(block, syntax),
                Err((flaw, _)) => flaw != Flaw::NotUtf8,
            };
            if is_doubtful {
                file.confirm(syntax.quoting)?;
            }
            let placing = joined.map_err(|(flaw, offset)| file.error_at(flaw, offset))?;
            *slot = Some(seam);
            if let Some(watch) = watch {
                remarks.take_in(block, placing, syntax, watch);
            }
            if last {
                file.remarks.get_or_init(|| std::mem::take(remarks).finish(&file.opening, syntax));
            }
            Ok(true)
        });
        drop(turn);
        if !joined? {
            return Ok(());
        }
        if relay.is_first && file.may_have_an_escape() {
            file.backslashes.take_in(block, syntax);
        }
        let Block { bytes, records, .. } = &*block;
        let more = |rows: &[u32]| {
            let (mut fields, mut spans) = (Vec::new(), Vec::with_capacity(rows.len() * wanted.more.len()));
            for &row in rows {
                let start = records.starts[row as usize] as usize;
                record::parse(block.holding(start), start, syntax, true, &mut fields);
                spans.extend(wanted.more.iter().map(|&column| fields.get(column).copied().unwrap_or_default()));
            }
            columns(bytes, syntax, &spans, wanted.more.len())
        };
        deliver(records.starts.len(), columns(bytes, syntax, &records.spans, wanted.columns.len())?, &more)
    }
}

fn columns(bytes: &[u8], syntax: Syntax, spans: &[Span], width: usize) -> Result<Vec<Series>> {
    (0..width).map(|place| column::build(bytes, syntax, spans.chunks_exact(width).map(|row| row[place]))).collect()
}
