//! Text columns whose cells are checked together, and not one by one.

use polars::error::PolarsResult;
use polars_arrow::array::{BinaryViewArrayGeneric, Utf8ViewArray, View, ViewType};
use polars_arrow::bitmap::Bitmap;
use polars_arrow::datatypes::ArrowDataType;
use polars_buffer::Buffer;

pub const INLINE: usize = View::MAX_INLINE_SIZE as usize;

/// For each length, the bits of so many bytes.
const MASKS: [u128; INLINE + 1] = {
    let mut masks = [0; INLINE + 1];
    let mut length = 1;
    while length <= INLINE {
        masks[length] = (1 << (8 * length)) - 1;
        length += 1;
    }
    masks
};

/// Builds a text array of up to 4 GiB. Every view is inline with zero padding, or has its prefix and lies in its buffer:
/// `long_cells`, and after it the `pages`.
pub struct TextBuilder {
    views: Vec<View>,
    long_cells: Vec<u8>,
    pages: Vec<Buffer<u8>>,
    /// The bytes of all inline cells, laid over each other.
    inline_bits: u64,
}

impl TextBuilder {
    pub fn with_capacity(cells: usize) -> Self {
        Self { views: Vec::with_capacity(cells), long_cells: Vec::new(), pages: Vec::new(), inline_bits: 0 }
    }

    pub fn len(&self) -> usize {
        self.views.len()
    }

    /// The bytes of the cells that are too long for their views.
    pub fn long_bytes(&self) -> usize {
        self.long_cells.len()
    }

    #[inline(always)]
    pub fn push(&mut self, cell: &[u8]) {
        // Loads that overlap are much faster than a copy of unknown length.
        let (length, byte) = (cell.len(), |at: usize| u128::from(cell[at]) << (8 * at));
        let last_four = |last: &[u8; 4]| u128::from(u32::from_le_bytes(*last)) << (8 * (length - 4));
        let text = match (cell.first_chunk(), cell.first_chunk(), cell.last_chunk()) {
            _ if length > INLINE => return self.push_long(cell),
            (Some(eight), _, Some(last)) => u128::from(u64::from_le_bytes(*eight)) | last_four(last),
            (_, Some(four), Some(last)) => u128::from(u32::from_le_bytes(*four)) | last_four(last),
            _ if length == 0 => 0,
            _ => byte(0) | byte(length / 2) | byte(length - 1),
        };
        self.push_inline(text, length);
    }

    /// Adds the first `length` bytes. It is faster than [`push`](Self::push) where more bytes follow them.
    #[inline(always)]
    pub fn push_start_of(&mut self, bytes: &[u8], length: usize) {
        match (bytes.first_chunk(), MASKS.get(length)) {
            (Some(window), Some(mask)) => self.push_inline(u128::from_le_bytes(*window) & mask, length),
            _ => self.push(&bytes[..length]),
        }
    }

    /// Adds the cells from `start` on, each of which follows its length in four bytes. False unless they fill the page.
    ///
    /// Long cells are not copied: if there are any, it takes the page.
    pub fn push_page(&mut self, page: &mut Vec<u8>, start: usize, cells: usize) -> bool {
        let (Ok(buffer), Ok(_), Some(mut rest)) =
            (u32::try_from(self.pages.len() + 1), u32::try_from(page.len()), page.get(start..))
        else {
            return false;
        };
        let (end, mut has_long_cells) = (self.len() + cells, false);
        while let Some((length, bytes)) = rest.split_first_chunk()
            && let Some((cell, after)) = bytes.split_at_checked(u32::from_le_bytes(*length) as usize)
        {
            if cell.len() > INLINE {
                self.views.push(View::new_from_bytes(cell, buffer, (page.len() - start - bytes.len()) as u32));
                has_long_cells = true;
            } else {
                self.push_start_of(bytes, cell.len());
            }
            rest = after;
        }
        let is_whole = rest.is_empty() && self.len() == end;
        if has_long_cells {
            self.pages.push(Buffer::from_vec(std::mem::take(page)).sliced(start..));
        }
        is_whole
    }

    #[inline(always)]
    fn push_inline(&mut self, text: u128, length: usize) {
        self.inline_bits |= text as u64 | (text >> 64) as u64;
        self.views.push(bytemuck::cast((text << 32 | length as u128).to_le_bytes()));
    }

    #[inline(always)]
    fn push_long(&mut self, cell: &[u8]) {
        let end = u32::try_from(self.long_cells.len() + cell.len()).expect("a batch has less than 4 GiB of text");
        self.views.push(View::new_from_bytes(cell, 0, end - cell.len() as u32));
        self.long_cells.extend_from_slice(cell);
    }

    /// The array in which an empty cell is null.
    pub fn finish_with_empty_as_null(self) -> PolarsResult<Utf8ViewArray> {
        let has_nulls = self.views.iter().fold(false, |found, view| found | (view.length == 0));
        let validity = has_nulls.then(|| Bitmap::from_trusted_len_iter(self.views.iter().map(|view| view.length > 0)));
        Ok(self.finish()?.with_validity(validity))
    }

    /// ASCII is checked in bulk; all else goes cell by cell through polars.
    pub fn finish(self) -> PolarsResult<Utf8ViewArray> {
        let buffers = Vec::from_iter([self.long_cells.into()].into_iter().chain(self.pages));
        let is_ascii = self.inline_bits.to_le_bytes().is_ascii() && buffers.iter().all(|buffer| buffer.is_ascii());
        let (views, buffers) = (Buffer::from_vec(self.views), Buffer::from_vec(buffers));
        if !is_ascii {
            return Utf8ViewArray::try_new(ArrowDataType::Utf8View, views, buffers, None);
        }
        // SAFETY: the views are sound, as the type's comment says, and any range of ASCII is UTF-8.
        Ok(unsafe { Utf8ViewArray::new_unchecked_unknown_md(ArrowDataType::Utf8View, views, buffers, None, None) })
    }
}

/// Chosen cells of some arrays, each by its array's place and its row. They share the arrays' bytes, and none is null.
pub fn picked<T: ViewType + ?Sized>(
    arrays: &[&BinaryViewArrayGeneric<T>],
    picks: impl Iterator<Item = (usize, usize)>,
) -> BinaryViewArrayGeneric<T> {
    let (mut sources, mut buffers) = (Vec::new(), Vec::new());
    for array in arrays {
        let first_buffer = buffers.len() as u32;
        buffers.extend_from_slice(array.data_buffers());
        sources.push((array.views().as_slice(), first_buffer));
    }
    assert!(u32::try_from(buffers.len()).is_ok());
    let pick = |(array, row): (usize, usize)| {
        let (views, first_buffer) = sources[array];
        let view = views[row];
        View { buffer_idx: view.buffer_idx + if view.is_inline() { 0 } else { first_buffer }, ..view }
    };
    let views = Buffer::from_vec(picks.map(pick).collect());
    // SAFETY: each view is one of an array of this type, and points at the buffer that it pointed at there.
    unsafe { BinaryViewArrayGeneric::new_unchecked_unknown_md(T::DATA_TYPE, views, buffers.into(), None, None) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_of_every_length_are_what_polars_would_build() {
        for alphabet in ["abcdefghijklmnopqrstuvwxyz", "abcdefghijkémnopqrstuvwxyz"] {
            let cells: Vec<_> = (0..=20).filter_map(|length| alphabet.get(..length)).collect();
            let mut builder = TextBuilder::with_capacity(0);
            cells.iter().for_each(|cell| builder.push(cell.as_bytes()));
            cells.iter().for_each(|cell| builder.push_start_of(alphabet.as_bytes(), cell.len()));
            let (built, other) = (builder.finish().unwrap(), Utf8ViewArray::from_slice_values(["another long cell"]));
            let both = picked(&[&other, &built], (0..built.len()).map(|row| (1, row)).chain([(0, 0)]));
            let (views, buffers) = (both.views().clone(), both.data_buffers().clone());
            let checked = Utf8ViewArray::try_new(ArrowDataType::Utf8View, views, buffers, None).unwrap();
            assert_eq!(Vec::from_iter(checked.values_iter()), [&cells[..], &cells, &["another long cell"]].concat());
        }
    }

    #[test]
    fn a_page_gives_its_cells_only_if_they_fill_it() {
        let cells: Vec<_> = (0..300).step_by(3).map(|length| "é".repeat(length % 2) + &"x".repeat(length)).collect();
        for cells in [&cells[..1], &cells[..4], &cells[..]] {
            let stored = |cell: &String| [&(cell.len() as u32).to_le_bytes(), cell.as_bytes()].concat();
            let page = Vec::from_iter([0xff; 3].into_iter().chain(cells.iter().flat_map(stored)));
            let mut builder = TextBuilder::with_capacity(0);
            assert!((0..2).all(|_| builder.push_page(&mut page.clone(), 3, cells.len())));
            assert_eq!(Vec::from_iter(builder.finish().unwrap().values_iter()), [cells, cells].concat());
            let takes = |page: &[u8], cells| TextBuilder::with_capacity(0).push_page(&mut page.to_vec(), 3, cells);
            assert!(!takes(&page, cells.len() + 1) && !takes(&page[..page.len() - 1], cells.len()));
        }
    }

    #[test]
    fn bytes_that_are_not_text_are_refused_wherever_they_stand() {
        for length in 1..20 {
            for flawed in 0..length {
                let (mut cell, mut builder) = (vec![b'a'; length], TextBuilder::with_capacity(1));
                cell[flawed] = 0xff;
                builder.push(&cell);
                assert!(builder.finish().is_err());
            }
        }
    }
}
