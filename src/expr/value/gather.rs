//! Vectors that are made of the rows of others.

use polars_buffer::Buffer;

use super::{Data, Input, List, Vector, map1};
use crate::error::Result;
use crate::system::raw::text;

/// A vector's place among several, and a row of it.
pub type Pick = (u32, u32);

impl Vector {
    pub fn take(&self, rows: &[u32]) -> Self {
        Self::gather_each(&[self], rows.iter().map(|&row| (0, row)))
    }

    /// With a value of its own for each of so many rows.
    pub fn spread(self, rows: usize) -> Self {
        if self.len() == rows { self } else { self.take(&vec![0; rows]) }
    }

    /// All the rows of vectors of one type, of which there is at least one.
    pub fn concatenate(parts: &[&Self]) -> Self {
        let picks = (0..).zip(parts).flat_map(|(part, vector)| (0..vector.len() as u32).map(move |row| (part, row)));
        Self::gather(parts, &Vec::from_iter(picks))
    }

    /// Chosen rows of vectors of one type, of which there is at least one.
    pub fn gather(parts: &[&Self], picks: &[Pick]) -> Self {
        Self::gather_each(parts, picks.iter().copied())
    }

    /// A copy that holds on to no text but its own. Gathered rows share that of their whole batch.
    pub fn compacted(self) -> Result<Self> {
        match &self.data {
            Data::Texts(_) => map1(std::slice::from_ref(&self), |text: &str| text),
            Data::Lists(_, items) => Ok(self.with_items(items.clone().compacted()?)),
            _ => Ok(self),
        }
    }

    #[inline(always)]
    fn gather_each(parts: &[&Self], picks: impl Iterator<Item = Pick> + Clone) -> Self {
        let data = match parts[0].data {
            Data::Booleans(_) => Data::Booleans(stored(parts, picks.clone())),
            Data::Integers(_) => Data::Integers(stored(parts, picks.clone())),
            Data::Wide(_) => Data::Wide(stored(parts, picks.clone())),
            Data::Floats(_) => Data::Floats(stored(parts, picks.clone())),
            Data::Intervals(_) => Data::Intervals(stored(parts, picks.clone())),
            Data::Texts(_) => {
                let arrays: Vec<_> = parts.iter().map(|part| super::map::texts_of(part)).collect();
                let masks: Vec<_> = parts.iter().map(|part| part.row_mask()).collect();
                let place = |(part, row): Pick| (part as usize, row as usize & masks[part as usize]);
                Data::Texts(text::picked(&arrays, picks.clone().map(place)))
            }
            Data::Lists(..) => return Self::gather_lists(parts, picks.collect()),
        };
        Self { data, nulls: gather_nulls(parts, picks) }
    }

    fn gather_lists(parts: &[&Self], picks: Vec<Pick>) -> Self {
        let (mut item_picks, mut lengths) = (Vec::new(), Vec::new());
        for (part, row) in picks {
            let list: Option<List> = parts[part as usize].get(row as usize);
            lengths.push(list.map(|list| list.len()));
            item_picks.extend(list.into_iter().flat_map(List::places).map(|item| (part, item)));
        }
        let items: Vec<_> = parts.iter().map(|part| part.items()).collect();
        Self::lists(Self::gather(&items, &item_picks), lengths.into_iter())
    }
}

fn stored<'a, T: Input<'a>>(parts: &[&'a Vector], picks: impl Iterator<Item = Pick>) -> Buffer<T> {
    let columns: Vec<_> = parts.iter().map(|part| T::column(part)).collect();
    Buffer::from_vec(picks.map(|(part, row)| T::stored(columns[part as usize], row as usize)).collect())
}

fn gather_nulls(parts: &[&Vector], picks: impl Iterator<Item = Pick>) -> Option<Buffer<bool>> {
    if !parts.iter().any(|part| part.has_nulls()) {
        return None;
    }
    let sources: Vec<(&[bool], usize)> = parts
        .iter()
        .map(|part| part.nulls.as_deref().map_or((&[false][..], 0), |own| (own, part.row_mask())))
        .collect();
    let is_null = |(part, row): Pick| sources[part as usize].0[row as usize & sources[part as usize].1];
    let nulls: Vec<_> = picks.map(is_null).collect();
    nulls.contains(&true).then(|| nulls.into())
}
