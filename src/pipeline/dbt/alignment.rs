//! Finds which piece of a template gave each character of what it rendered to.
//!
//! Of all ways through the template that give the text, it takes one that leaves the fewest characters to outputs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::template::Piece;

/// Past this many steps of the search, a model's lines are not traced.
const MOST_STATES: usize = 8_000_000;

/// A piece, and the characters that have been given before it.
type State = (u32, u32);

pub struct Alignment {
    /// For each character, its piece and the place that it has within that.
    pub givers: Vec<(usize, usize)>,
    /// The pieces on the way, each with the characters that come before it.
    pub way: Vec<(usize, usize)>,
}

/// A character that is not a space, and whether one comes before it.
pub type Character = (char, bool);

/// The states that follow, each with what the step costs.
fn successors(pieces: &[Piece], text: &[Character], (piece, given): State) -> Vec<(State, u64)> {
    let rest = &text[given as usize..];
    let is_spaced = |place: usize| place == 0 || text.get(place).is_none_or(|&(_, is_spaced)| is_spaced);
    match pieces.get(piece as usize) {
        None => Vec::new(),
        Some(Piece::Jump(targets)) => targets.iter().map(|&target| ((target as u32, given), 0)).collect(),
        Some(Piece::Comment(_)) => vec![((piece + 1, given), 0)],
        Some(Piece::Output { kind, .. }) => {
            // Where the text allows either, a further word goes to the output that is likelier to have it.
            let cost = if is_spaced(given as usize) { *kind as u64 } else { 1 };
            [((piece + 1, given), 0)]
                .into_iter()
                .chain((!rest.is_empty()).then_some(((piece, given + 1), cost)))
                .collect()
        }
        Some(Piece::Text { characters, spaces }) => {
            let end = given as usize + characters.len();
            let is_alike = end <= text.len() && characters.iter().zip(rest).all(|(own, other)| own.1 == other.0);
            let fits = is_alike && (!spaces.0 || is_spaced(given as usize)) && (!spaces.1 || is_spaced(end));
            Vec::from_iter(fits.then_some(((piece + 1, end as u32), 0)))
        }
    }
}

pub fn align(pieces: &[Piece], text: &[Character]) -> Option<Alignment> {
    let (start, goal) = ((0, 0), (pieces.len() as u32, text.len() as u32));
    let (mut reached_from, mut pending) =
        (HashMap::<State, State>::new(), BinaryHeap::from([Reverse((0, start, start))]));
    while !reached_from.contains_key(&goal) {
        let Reverse((cost, state, previous)) = pending.pop().filter(|_| reached_from.len() < MOST_STATES)?;
        if reached_from.try_insert(state, previous).is_ok() {
            pending.extend(
                successors(pieces, text, state).into_iter().map(|(next, more)| Reverse((cost + more, next, state))),
            );
        }
    }
    let mut states: Vec<_> =
        std::iter::successors(Some(goal), |state| (*state != start).then(|| reached_from[state])).collect();
    states.reverse();
    let mut givers = Vec::new();
    for pair in states.windows(2) {
        givers.extend((0..pair[1].1 - pair[0].1).map(|within| (pair[0].0 as usize, within as usize)));
    }
    states.dedup_by_key(|(piece, _)| *piece);
    Some(Alignment { givers, way: states.into_iter().map(|(piece, given)| (piece as usize, given as usize)).collect() })
}
