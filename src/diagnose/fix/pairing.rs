//! Columns of the two sides that may complete the key.

use hashbrown::HashSet;

use super::specimen::{Column, Content};
use super::{Clues, LEAST_SHARE, names};
use crate::cell::Value;
use crate::check::Sides;
use crate::diagnose::completion;
use crate::sorting;

/// Columns of different names are compared among this many of each side.
const COMPARED_COLUMNS: usize = 100;
/// Numbers under unrelated names need this many different values to agree, and few to agree across keys.
const TELLING_VALUES: usize = 20;
const MOST_BY_CHANCE: f64 = 0.2;
const MOST_KEYS: usize = 2;

/// What says that two columns hold the same thing, the strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kinship {
    SameName,
    RelatedNames,
    Values,
}

#[derive(Clone)]
pub struct Pair {
    pub names: Sides<String>,
    pub kinship: Kinship,
    /// The other side has keys whose rows differ in it, as it would if it were part of its grain.
    pub varies: bool,
    pub is_date: bool,
    place: usize,
}

/// A column's cells as hashes that are equal wherever a join might call the cells so, each with its key.
struct Hashed<'a> {
    column: &'a Column<'a>,
    cells: Vec<(usize, Option<u128>)>,
}

impl<'a> Hashed<'a> {
    fn new(clues: &Clues, column: &'a Column<'a>, groups: &[std::ops::Range<usize>]) -> Self {
        let hash = |row: usize| {
            let cell = column.cells[row]?.trim().to_lowercase();
            let value = match (column.rank(row), cell.parse::<f64>()) {
                (Some(rank), _) => Value::Instant(rank),
                (None, Ok(number)) if number.fract() == 0.0 => Value::Instant(number as i128),
                _ => Value::Bytes(cell.as_bytes()),
            };
            Some(value.fingerprint())
        };
        let mut cells = Vec::new();
        for (key, rows) in groups.iter().enumerate().filter(|(key, _)| clues.sample.texts[*key].is_whole) {
            cells.extend(rows.clone().map(|row| (key, hash(row))));
        }
        Self { column, cells }
    }

    fn varies(&self) -> bool {
        self.cells.windows(2).any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
    }

    /// The share of its cells that are among the `known` ones of the key that is `shift` places on.
    fn share_in(&self, known: &HashSet<(usize, Option<u128>)>, shift: usize) -> Option<f64> {
        let found = self.cells.iter().filter(|(key, hash)| known.contains(&(key + shift, *hash))).count();
        (!self.cells.is_empty()).then(|| found as f64 / self.cells.len() as f64)
    }
}

fn may_be_key(column: &Column) -> bool {
    let is_flag = names::kept_truth(column.name).is_some() && column.cells.iter().flatten().all(|cell| is_truth(cell));
    !(column.is_measure() || is_flag || names::is_audit(column.name) || names::is_remark(column.name))
}

fn is_truth(cell: &str) -> bool {
    crate::cell::number::boolean(cell.as_bytes()).is_some()
}

/// Why the columns may be paired. `known` are the cells of `own`.
fn kinship(own: &Column, known: &HashSet<(usize, Option<u128>)>, other: &Hashed, is_namesake: bool) -> Option<Kinship> {
    let (theirs, share) = (other.column, other.share_in(known, 0));
    if share.is_some_and(|share| share < LEAST_SHARE) {
        return None;
    }
    if is_namesake {
        return (!names::is_own_id(own.name)).then_some(Kinship::SameName);
    }
    // A day that happens to be the first or last of a range calls for a condition.
    if own.holds_dates() != theirs.holds_dates() || own.holds_dates() && names::is_end(own.name) {
        return None;
    }
    if names::are_related(own.name, theirs.name) {
        return Some(Kinship::RelatedNames);
    }
    let are_ids = [own, theirs].iter().any(|column| names::is_own_id(column.name));
    let is_telling = if own.holds_dates() {
        true
    } else if own.content == Content::Text && !are_ids {
        share.is_some() && !own.cells.iter().flatten().all(|cell| is_truth(cell))
    } else {
        let values: HashSet<_> = other.cells.iter().map(|(_, hash)| hash).collect();
        let has_keys = other.cells.first().map(|cell| cell.0) != other.cells.last().map(|cell| cell.0);
        let is_rare = other.share_in(known, 1).is_some_and(|chance| chance <= MOST_BY_CHANCE);
        values.len() >= TELLING_VALUES && has_keys && is_rare
    };
    is_telling.then_some(Kinship::Values)
}

/// The best partner of each column in which a key's rows differ.
fn pairs(clues: &Clues) -> Vec<Pair> {
    let (join, other_side) = (clues.join, clues.join.side.other());
    let usable =
        clues.other.columns.iter().filter(|column| !join.is_key(other_side, column.place) && may_be_key(column));
    let others: Vec<_> = usable.map(|column| Hashed::new(clues, column, &clues.other.groups)).collect();
    let mut pairs = Vec::new();
    for (number, own) in clues.differing().filter(|column| may_be_key(column)).enumerate() {
        let mut known: HashSet<_> = Hashed::new(clues, own, &clues.own.groups).cells.into_iter().collect();
        known.retain(|(_, hash)| hash.is_some() || join.question.nulls_equal);
        let namesake = join.schemas[other_side].candidates(own.name).first().copied();
        let named = others.binary_search_by_key(&namesake, |other| Some(other.column.place)).ok();
        let strangers = if number < COMPARED_COLUMNS { others.len().min(COMPARED_COLUMNS) } else { 0 };
        let found = named.into_iter().chain(0..strangers).filter_map(|index| {
            let other = &others[index];
            Some((kinship(own, &known, other, Some(index) == named)?, other))
        });
        let misses = |other: &Hashed| other.cells.iter().filter(|cell| !known.contains(*cell)).count();
        if let Some((kinship, other)) = found.min_by_key(|(kinship, other)| (*kinship, misses(other))) {
            let names = Sides::from_fn(|side| if side == join.side { own.name } else { other.column.name }.clone());
            pairs.push(Pair { names, kinship, varies: other.varies(), is_date: own.holds_dates(), place: own.place });
        }
    }
    sorting::by_key(&mut pairs, |pair| pair.kinship);
    pairs
}

/// Sets of pairs that tell the sample's rows apart, the likeliest first.
pub fn completions(clues: &Clues) -> Vec<Vec<Pair>> {
    let (mut pairs, mut found) = (pairs(clues), Vec::new());
    let is_namesake =
        |pairs: &[Pair], place| pairs.iter().any(|pair| pair.place == place && pair.kinship == Kinship::SameName);
    // These columns are known to do on every row.
    let mut proven = clues.unique_with.filter(|places| places.iter().all(|&place| is_namesake(&pairs, place)));
    while found.len() < MOST_KEYS {
        let places: Vec<_> = pairs.iter().map(|pair| pair.place).collect();
        let namesakes = pairs.partition_point(|pair| pair.kinship == Kinship::SameName);
        let search = |among: &[usize]| completion::search(clues.sample, among, among.len());
        let chosen = proven.take().map(<[usize]>::to_vec).or_else(|| search(&places[..namesakes]));
        let Some(mut chosen) = chosen.or_else(|| search(&places)) else { break };
        chosen.sort_unstable();
        let pair_of = |place: &usize| pairs.iter().find(|pair| pair.place == *place).cloned();
        found.push(chosen.iter().filter_map(pair_of).collect());
        pairs.retain(|pair| Some(&pair.place) != chosen.last());
    }
    found
}
