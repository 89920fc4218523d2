//! Looks for a piece of text in many cells with one search, since starting a search costs more than a cell's bytes.

use std::borrow::Cow;

use memchr::memmem::Finder;
use polars_arrow::array::{Utf8ViewArray, View};

/// Whether each cell has the piece, which is in lower case if case is ignored. Short cells are left to `alone`.
///
/// Nothing unless the long cells lie close together and in order, as a reader leaves them.
pub fn containing(
    texts: &Utf8ViewArray,
    piece: &Finder,
    ignores_case: bool,
    alone: impl Fn(&str) -> bool,
) -> Option<Vec<bool>> {
    let (first, bytes) = stretch(texts)?;
    let bytes = match ignores_case {
        true if !bytes.is_ascii() => return None,
        true => Cow::Owned(bytes.to_ascii_lowercase()),
        false => Cow::Borrowed(bytes),
    };
    let found_from = |start: usize| piece.find(&bytes[start..]).map_or(bytes.len() + 1, |at| start + at);
    let mut found = found_from(0);
    let has_piece = |(row, view): (usize, &View)| {
        if view.is_inline() {
            return alone(texts.value(row));
        }
        let start = view.offset as usize - first;
        if found < start {
            found = found_from(start);
        }
        found + piece.needle().len() <= start + view.length as usize
    };
    Some(texts.views().iter().enumerate().map(has_piece).collect())
}

/// The bytes that hold all long cells, and where in their buffer they start.
fn stretch(texts: &Utf8ViewArray) -> Option<(usize, &[u8])> {
    let long = || texts.views().iter().filter(|view| !view.is_inline());
    let first = long().next()?;
    let (mut end, mut own_bytes) = (first.offset as usize, 0);
    for view in long() {
        if view.buffer_idx != first.buffer_idx || (view.offset as usize) < end {
            return None;
        }
        end = view.offset as usize + view.length as usize;
        own_bytes += view.length as usize;
    }
    let bytes = texts.data_buffers().get(first.buffer_idx as usize)?.get(first.offset as usize..end)?;
    (bytes.len() <= own_bytes * 2).then_some((first.offset as usize, bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_is_found_within_a_cell_and_never_across_two() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut word = |most: usize| {
            String::from_iter((0..random.usize(..most)).filter_map(|_| random.choice(['a', 'b', 'A', 'B'])))
        };
        for round in 0..400 {
            let cells: Vec<_> = (0..40).map(|_| word(30)).collect();
            let (piece, ignores_case) = (word(7).to_lowercase(), round % 2 == 0);
            let alone =
                |cell: &str| if ignores_case { cell.to_lowercase().contains(&piece) } else { cell.contains(&piece) };
            let found =
                containing(&Utf8ViewArray::from_slice_values(&cells), &Finder::new(&piece), ignores_case, alone);
            assert_eq!(found, Some(cells.iter().map(|cell| alone(cell)).collect()), "{piece} in {cells:?}");
        }
    }

    #[test]
    fn cells_out_of_order_and_cases_beyond_ascii_are_left_alone() {
        let texts = Utf8ViewArray::from_slice_values(["the first long cell", "THE SECOND LONG CÉLL"]);
        let reversed = crate::system::raw::text::picked(&[&texts], [(0, 1), (0, 0)].into_iter());
        assert_eq!(containing(&reversed, &Finder::new("first"), false, |_| false), None);
        assert_eq!(containing(&texts, &Finder::new("céll"), true, |_| false), None);
    }
}
