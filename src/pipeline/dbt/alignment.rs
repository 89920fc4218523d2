//! Finds which piece of a template gave each character of what it rendered to.
//!
//! Of all ways through the template that give the text, it takes one that leaves the fewest characters to outputs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::template::Piece;

/// Past this many steps of the search, a model's lines are not traced.
const MOST_STATES: usize = 8_000_000;

/// The cost of a `ref` that gives another name than its parent has, as it may under `--defer`.
const UNEXPECTED_NAME: u64 = 50;

/// A piece, and the characters that have been given before it.
type State = (u32, u32);

pub struct Alignment {
    pub cost: u64,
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
        Some(Piece::Comment { .. }) => vec![((piece + 1, given), 0)],
        Some(Piece::Output { kind, relations, .. }) => {
            let mut steps = vec![((piece + 1, given), if relations.is_some() { UNEXPECTED_NAME } else { 0 })];
            for relation in relations.iter().flatten() {
                let own: Vec<_> = relation.chars().filter(|c| !c.is_whitespace()).collect();
                let fits = own.len() <= rest.len() && own.iter().zip(rest).all(|(own, other)| *own == other.0);
                steps.extend(fits.then_some(((piece + 1, given + own.len() as u32), 0)));
            }
            // Where the text allows either, a further word goes to the output that is likelier to have it.
            let cost = if is_spaced(given as usize) { *kind as u64 } else { 1 };
            steps.extend((!rest.is_empty()).then_some(((piece, given + 1), cost)));
            steps
        }
        Some(Piece::Text { characters, spaces }) => {
            let end = given as usize + characters.len();
            let is_alike = end <= text.len() && characters.iter().zip(rest).all(|(own, other)| own.1 == other.0);
            let fits = is_alike && (!spaces.0 || is_spaced(given as usize)) && (!spaces.1 || is_spaced(end));
            Vec::from_iter(fits.then_some(((piece + 1, end as u32), 0)))
        }
    }
}

/// With `without`, only a way that leaves out this piece, and costs no more than this.
pub fn align(pieces: &[Piece], text: &[Character], without: Option<(usize, u64)>) -> Option<Alignment> {
    let (start, goal) = ((0, 0), (pieces.len() as u32, text.len() as u32));
    let (mut reached_from, mut pending) =
        (HashMap::<State, State>::new(), BinaryHeap::from([Reverse((0, start, start))]));
    let mut cost = 0;
    while !reached_from.contains_key(&goal) {
        let (state, previous);
        Reverse((cost, state, previous)) = pending.pop().filter(|_| reached_from.len() < MOST_STATES)?;
        let is_allowed = without.is_none_or(|(piece, most)| piece != state.0 as usize && cost <= most);
        if is_allowed && reached_from.try_insert(state, previous).is_ok() {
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
    Some(Alignment {
        cost,
        givers,
        way: states.into_iter().map(|(piece, given)| (piece as usize, given as usize)).collect(),
    })
}
