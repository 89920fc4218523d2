//! Fields that the scanner found become a polars text column.

use polars::prelude::Series;

use super::record::{self, Quoting, Span, Syntax};
use crate::cell::text_series;
use crate::error::Result;
use crate::system::raw::text::TextBuilder;

/// An empty field, quoted or not, is null. Only the cells are copied, so `bytes` can be used again.
pub fn build(bytes: &[u8], syntax: Syntax, spans: impl ExactSizeIterator<Item = Span>) -> Result<Series> {
    let (mut cells, mut scratch) = (TextBuilder::with_capacity(spans.len()), Vec::new());
    let is_standard = syntax.quoting == Quoting::STANDARD;
    for span in spans {
        let (rest, length) = (&bytes[span.start as usize..], (span.end - span.start) as usize);
        if is_standard && rest.first() != Some(&b'"') {
            cells.push_start_of(rest, length);
            continue;
        }
        match &rest[..length] {
            [_, inside @ .., b'"'] if is_standard && !inside.contains(&b'"') => {
                cells.push_start_of(&rest[1..], inside.len());
            }
            field => cells.push(record::unquoted(field, syntax, &mut scratch)),
        }
    }
    Ok(text_series(cells.finish_with_empty_as_null()?))
}
