//! Holds the fast, parallel way of reading text against the plain one. The tests and the fuzzer both use it.

use super::quoting::CONVENTIONS;
use super::record::{self, Syntax};
use super::scanner::{self, Fault, Layout, Oddity, Records};
use super::seam::{Block, Flaw, Located, Scan, Seam};
use super::vector::Skim;
use crate::system::raw::simd::{Kernel, Portable};

/// Each row's wanted cells, and the odd rows with their offsets.
type Table = (Vec<Vec<Vec<u8>>>, Vec<(Oddity, u64)>);

fn rows(bytes: &[u8], records: &Records, syntax: Syntax, width: usize) -> Vec<Vec<Vec<u8>>> {
    let cell = |span: &record::Span| record::unquoted(span.of(bytes), syntax, &mut Vec::new()).to_vec();
    (0..records.starts.len()).map(|row| records.spans[row * width..][..width].iter().map(cell).collect()).collect()
}

fn in_blocks(text: &[u8], layout: &Layout, wanted: &[usize], block_bytes: usize) -> Result<Table, Located> {
    let (mut table, mut seam) = (Table::default(), Seam::at(0));
    for start in (0..=text.len()).step_by(block_bytes) {
        let mut block = Block::default();
        block.bytes = text[start..text.len().min(start + block_bytes)].to_vec();
        let scan = Scan { layout, wanted, watch: None, last: start + block_bytes > text.len() };
        let bet = block.bet(scan);
        let placing = seam.join(&mut block, bet, scan)?;
        for (row, &start) in block.records.starts.iter().enumerate() {
            let in_text = &text[placing.offset_of(start as usize) as usize..];
            assert_eq!(
                record::first_cells(block.row_onward(row), layout.syntax),
                record::first_cells(in_text, layout.syntax)
            );
        }
        table.1.extend(block.records.oddities.iter().map(|&(oddity, at)| (oddity, placing.offset_of(at as usize))));
        table.0.extend(rows(&block.bytes, &block.records, layout.syntax, wanted.len()));
    }
    Ok(table)
}

/// Panics unless every way of scanning agrees. The three settings choose the layout, the columns and the block size.
/// Returns the rows that were read.
pub fn assert_agreement([shape, columns, block]: [u8; 3], text: &[u8]) -> usize {
    let layout = Layout {
        syntax: Syntax {
            separator: if shape & 64 != 0 { b'|' } else { b',' },
            padded: shape & 4 != 0,
            quoting: CONVENTIONS[if shape & 128 != 0 { usize::from(columns >> 4) % CONVENTIONS.len() } else { 0 }],
        },
        columns: usize::from(shape & 3) + 1,
        trailing: shape & 8 != 0,
        skip_empty_rows: shape & 16 != 0,
        skip_bad_rows: shape & 32 != 0,
    };
    let mut wanted: Vec<_> = (0..layout.columns).filter(|column| columns >> column & 1 == 1).collect();
    // A later file of a table may have its columns in another order.
    if block & 1 == 1 {
        wanted.reverse();
    }
    let [mut plain, mut fast, mut portable] = std::array::from_fn(|_| Records::default());
    let outcome = scanner::scan_with(text, 0, true, &layout, &wanted, &mut plain, |at, _| at);
    assert_eq!((scanner::scan(text, 0, true, &layout, &wanted, &mut fast), &fast), (outcome, &plain));
    let skim =
        |from, out: &mut Records| Skim { bytes: text, from, layout: &layout, wanted: &wanted, out }.run(Portable);
    assert_eq!(
        (scanner::scan_with(text, 0, true, &layout, &wanted, &mut portable, skim), &portable),
        (outcome, &plain)
    );

    let blocks = in_blocks(text, &layout, &wanted, usize::from(block) + 1);
    if str::from_utf8(text).is_err() {
        assert!(blocks.is_err());
        return 0;
    }
    let oddities = plain.oddities.iter().map(|&(oddity, at)| (oddity, at.into())).collect();
    let expected = match outcome {
        Ok(_) => Ok((rows(text, &plain, layout.syntax, wanted.len()), oddities)),
        Err(Fault::TooManyFields { at, fields }) => Err((Flaw::TooManyFields(fields), at as u64)),
        Err(Fault::UnclosedQuote { at }) => Err((Flaw::UnclosedQuote, at as u64)),
    };
    assert_eq!(blocks, expected);
    plain.starts.len()
}
