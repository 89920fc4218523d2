//! Text that is stored value by value with no null, as keys with many values are. This takes a third of polars' time.

use polars_arrow::array::Utf8ViewArray;
use polars_parquet::parquet::encoding::Encoding;
use polars_parquet::parquet::encoding::hybrid_rle::{HybridRleChunk, HybridRleDecoder};
use polars_parquet::parquet::page::{DataPage, split_buffer};
use polars_parquet::read::BasicDecompressor;

use crate::limits;
use crate::system::raw::text::TextBuilder;

/// All rows of a flat column's chunk. Anything else, damage included, gives nothing and is left to polars.
pub fn decode(mut pages: BasicDecompressor, rows: usize) -> Option<Utf8ViewArray> {
    let (mut cells, mut bytes) = (TextBuilder::with_capacity(rows), 0);
    while let Some(stored) = pages.next() {
        let stored = stored.ok().filter(|stored| stored.page().header().encoding() == Encoding::Plain.into())?;
        let mut page = stored.decompress(&mut pages).ok()?;
        bytes += page.buffer().len();
        if bytes > limits::BATCH_TEXT_BYTES || cells.len() + page.num_values() > rows {
            return None;
        }
        let (start, values) = (start_of_values(&page)?, page.num_values());
        cells.push_page(page.buffer_mut(), start, values).then_some(())?;
        pages.reuse_page_buffer(page);
    }
    (cells.len() == rows).then(|| cells.finish().ok())?
}

/// Nothing if the page has a null.
fn start_of_values(page: &DataPage) -> Option<usize> {
    let parts = split_buffer(page).ok()?;
    let has_no_null = page.descriptor.max_def_level == 0 || are_all_present(page, parts.def);
    has_no_null.then(|| page.buffer().len() - parts.values.len())
}

fn are_all_present(page: &DataPage, levels: &[u8]) -> bool {
    let mut present = 0;
    for run in HybridRleDecoder::new(levels, 1, page.num_values()).into_chunk_iter() {
        let Ok(HybridRleChunk::Rle(1, length)) = run else { return false };
        present += length;
    }
    page.definition_level_encoding() == Encoding::Rle && present == page.num_values()
}
