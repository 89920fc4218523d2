//! A text column whose cells are checked together, and not one by one.

use polars::error::PolarsResult;
use polars_arrow::array::{Utf8ViewArray, View};
use polars_arrow::bitmap::Bitmap;
use polars_arrow::datatypes::ArrowDataType;
use polars_buffer::Buffer;

/// A text array of views into one buffer. ASCII is checked in bulk; all else goes cell by cell through polars.
pub fn text_array(views: Vec<View>, long_cells: Vec<u8>, validity: Option<Bitmap>) -> PolarsResult<Utf8ViewArray> {
    let is_sound = |view: &View| {
        if view.is_inline() {
            let text = view.as_u128() >> 32;
            (text & u128::from_le_bytes([0x80; 16]) | text >> (8 * view.length)) == 0
        } else {
            let cell = long_cells.get(view.offset as usize..view.offset as usize + view.length as usize);
            view.buffer_idx == 0 && cell.is_some_and(|cell| cell.starts_with(&view.prefix.to_le_bytes()))
        }
    };
    let is_checked = long_cells.is_ascii()
        && views.iter().all(is_sound)
        && validity.as_ref().is_none_or(|validity| validity.len() == views.len());
    let (views, buffers) = (Buffer::from_vec(views), Buffer::from_vec(vec![Buffer::from_vec(long_cells)]));
    if !is_checked {
        return Utf8ViewArray::try_new(ArrowDataType::Utf8View, views, buffers, validity);
    }
    // SAFETY: this is what `try_new` checks. Every view is inline with zero padding, or lies in the buffer
    // and has its prefix; all bytes are ASCII, so any range is UTF-8; and the validity has the right length.
    Ok(unsafe { Utf8ViewArray::new_unchecked_unknown_md(ArrowDataType::Utf8View, views, buffers, validity, None) })
}
