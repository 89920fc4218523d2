//! Pairs of a left and a right column that could be a key, or a part of one.

use std::cmp::Reverse;

use hashbrown::HashMap;
use polars::prelude::DataType;

use super::sample::Sample;
use crate::cell::Family;
use crate::check::{Side, Sides};
use crate::sorting;
use crate::source::Table;

/// So many columns of a side are read: those with like names, and then its first ones.
const MOST_COLUMNS: usize = 40;
const KEY_WORDS: [&str; 9] = ["id", "key", "code", "no", "num", "number", "uuid", "sk", "pk"];

#[derive(Clone, Copy, PartialEq)]
pub struct Pair {
    pub columns: Sides<usize>,
    /// What the names say for it: about 1 if they are the same.
    pub likeness: f64,
    pub is_by_name: bool,
}

/// The columns that can be named as a key.
fn usable(table: &Table) -> impl Iterator<Item = usize> {
    table.all_columns().into_iter().filter(|&place| {
        let column = table.column(place);
        let is_plain = !matches!(Family::of(&column.dtype), Family::Nested | Family::Null) && !column.holds_json;
        is_plain && !column.name.is_empty() && table.schema.find(&column.name).ok() == Some(place)
    })
}

/// In lower case and with nothing but its letters and digits, so that `CustomerID` is `customer_id`.
fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Without a table's initials before it, as in `l_orderkey`.
fn without_initials(name: &str) -> Option<String> {
    name.split_once('_')
        .filter(|(initials, rest)| initials.len() <= 2 && rest.len() > 2)
        .map(|(_, rest)| squeezed(rest))
}

/// What the names say for a left and a right column, each by the text that they have in common.
pub fn by_name(tables: Sides<&Table>) -> Vec<Pair> {
    let names = Sides::from_fn(|side| {
        Vec::from_iter(usable(tables[side]).map(|place| (place, &tables[side].column(place).name)))
    });
    let mut likeness = HashMap::<(usize, usize), f64>::new();
    let mut note = |left: usize, right: usize, new: f64| {
        let known = likeness.entry((left, right)).or_default();
        *known = known.max(new);
    };
    for side in Side::BOTH {
        let others: HashMap<_, _> =
            names[side.other()].iter().rev().map(|(place, name)| (squeezed(name), *place)).collect();
        let initialled: HashMap<_, _> = names[side.other()]
            .iter()
            .rev()
            .filter_map(|(place, name)| Some((without_initials(name)?, *place)))
            .collect();
        let other_table = squeezed(&tables[side.other()].source);
        for &(place, name) in &names[side] {
            let mut pair_with = |other: Option<&usize>, likeness: f64| {
                other.into_iter().for_each(|&other| note(side.pick(place, other), side.pick(other, place), likeness));
            };
            let whole = squeezed(name);
            let key_word = KEY_WORDS.iter().find(|word| whole.ends_with(**word));
            let bonus = if key_word.is_some() { 1.2 } else { 1.0 };
            // Each table numbers its own rows, so two bare ids are seldom one key.
            pair_with(others.get(&whole), if KEY_WORDS.contains(&whole.as_str()) { 0.5 } else { bonus });
            pair_with(without_initials(name).and_then(|rest| initialled.get(&rest)), bonus);
            for (start, _) in whole.char_indices().skip(1).filter(|_| key_word.is_some()) {
                let (subject, ending) = whole.split_at(start);
                let names_the_table = other_table.contains(subject.trim_end_matches(['y', 's'])) && subject.len() > 2;
                let likeness = match KEY_WORDS.contains(&ending) {
                    true if names_the_table => 1.2,
                    true => 0.55,
                    false => 0.9,
                };
                pair_with(others.get(ending).filter(|_| ending.len() > 4 || KEY_WORDS.contains(&ending)), likeness);
            }
        }
    }
    let pair = |((left, right), likeness)| Pair { columns: Sides { left, right }, likeness, is_by_name: true };
    let mut pairs: Vec<_> = likeness.into_iter().map(pair).collect();
    sorting::by_key(&mut pairs, |pair| (Reverse(pair.likeness.to_bits()), pair.columns.left, pair.columns.right));
    pairs
}

pub fn columns_to_read(tables: Sides<&Table>, named: &[Pair]) -> Sides<Vec<usize>> {
    Sides::from_fn(|side| {
        let is_text = |&place: &usize| tables[side].column(place).dtype == DataType::String;
        let mut columns = Vec::new();
        for place in named.iter().map(|pair| pair.columns[side]).chain(usable(tables[side]).filter(is_text)) {
            if columns.len() < MOST_COLUMNS && !columns.contains(&place) {
                columns.push(place);
            }
        }
        columns
    })
}

/// Columns of codes, whatever their names, where one holds what the other lists once each. Numbers overlap by chance.
pub fn by_values(sample: &Sample, known: &[Pair]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for columns in [Side::Right, Side::Left].into_iter().flat_map(|side| sample.listed_by(side)) {
        if known.iter().chain(&pairs).all(|pair| pair.columns != columns) {
            pairs.push(Pair { columns, likeness: 0.7, is_by_name: false });
        }
    }
    pairs
}

/// No column is in two of the pairs.
pub fn are_apart(pairs: &[Pair]) -> bool {
    let shares = |one: &Pair, other: &Pair| Side::BOTH.into_iter().any(|side| one.columns[side] == other.columns[side]);
    (0..pairs.len()).all(|place| !pairs[..place].iter().any(|earlier| shares(earlier, &pairs[place])))
}
