//! For a check that names no key: the likeliest ones, judged by the columns' names and by the data.

mod pairs;
mod sample;

use self::pairs::Pair;
use self::sample::{Figures, Sample};
use super::plan::Plan;
use super::sides::Opened;
use crate::check::{How, Question, Relationship, Side, Sides};
use crate::engine::names;
use crate::error::{Error, Result};
use crate::expr::Shortcuts;
use crate::sorting;
use crate::source::{Schema, Table};
use crate::words;

pub use self::sample::most_rows;

const SHOWN_KEYS: usize = 5;
/// Each costs a count of the sample.
const JUDGED_KEYS: usize = 16;
/// Keys of several parts are sought among so many pairs, up to so many parts.
const COMBINED_PAIRS: usize = 9;
const MOST_PARTS: u32 = 5;
const MOST_COMBINATIONS: usize = 6;

struct Candidate {
    parts: Vec<Pair>,
    figures: Figures,
}

impl Candidate {
    /// A key tells rows apart on one side at least, and its rows match. A year has the second without the first.
    fn score(&self) -> f64 {
        let share = |part: u64, whole: u64| part as f64 / whole.max(1) as f64;
        let best = |of: &dyn Fn(Side) -> f64| of(Side::Left).max(of(Side::Right));
        let Figures { rows, matched, keyed, distinct } = self.figures;
        let by_name = self.parts.iter().map(|pair| pair.likeness).fold(f64::MAX, f64::min);
        let matching = best(&|side| share(matched[side], rows[side])) + share(matched.left, rows.left);
        by_name
            * matching.sqrt()
            * best(&|side| share(distinct[side], keyed[side]))
            * 0.95_f64.powi(self.parts.len() as i32)
    }

    fn flag(&self, schemas: Sides<&Schema>) -> String {
        let part = |pair: &Pair| {
            let Sides { left, right } = Sides::from_fn(|side| &schemas[side].columns[pair.columns[side]].name);
            if left == right { left.clone() } else { format!("{left}={right}") }
        };
        let key = self.parts.iter().map(part).collect::<Vec<_>>().join(",");
        format!("--on{}{}", if key.starts_with('-') { "=" } else { " " }, words::shell(&key))
    }

    fn description(&self) -> String {
        let Figures { rows, matched, keyed, distinct } = self.figures;
        let relationship = Relationship::of(distinct.left < keyed.left, distinct.right < keyed.right);
        let Sides { left, right } = Sides::from_fn(|side| words::percent(matched[side], rows[side]));
        format!("{relationship}; {left} of left and {right} of right rows match")
    }
}

/// The error for a missing key, with what the data suggests. A table that cannot be read suggests nothing.
pub fn refusal(question: &Question, opened: &Opened) -> Error {
    let tables = opened.tables();
    let refusal = names::no_key(Sides::from_fn(|side| &tables[side].schema));
    let keyless = Question { how: How::Cross, sum: Vec::new(), ..question.clone() };
    let attempt = |shortcuts: &_| suggestions(&Plan::new(&keyless, tables, shortcuts)?, opened);
    let lines = loop {
        match Shortcuts::attempt(attempt) {
            Err(error) if opened.reconsider(&error).unwrap_or(false) => {}
            outcome => break outcome.unwrap_or_default(),
        }
    };
    lines.into_iter().fold(refusal, Error::help_too)
}

fn suggestions(plan: &Plan, opened: &Opened) -> Result<Vec<String>> {
    let tables: Sides<&Table> = opened.tables();
    let named = pairs::by_name(tables);
    let sample = Sample::read(plan, pairs::columns_to_read(tables, &named), opened.are_cut())?;
    let mut singles = named;
    singles.extend(pairs::by_values(&sample, &singles));
    singles.retain(|pair| sample.has(pair));
    singles.truncate(JUDGED_KEYS);
    let mut candidates = sample.judge(singles.into_iter().map(|pair| vec![pair]).collect())?;
    candidates.retain(|candidate| candidate.figures.matched.left > 0 || !sample.is_whole());
    candidates.extend(
        sample.judge(combinations(&sample, &candidates))?.into_iter().filter(|own| own.figures.matched.left > 0),
    );
    sorting::by(&mut candidates, |one, other| other.score().total_cmp(&one.score()));
    candidates.truncate(SHOWN_KEYS);

    let flags: Vec<_> = candidates.iter().map(|own| own.flag(Sides::from_fn(|side| &tables[side].schema))).collect();
    let Some(width) = flags.iter().map(|flag| flag.chars().count()).max() else {
        return Ok(vec![format!("no likely key was found in {}", sample.extent())]);
    };
    let lines = flags.iter().zip(&candidates).map(|(flag, own)| format!("  {flag:width$}  # {}", own.description()));
    Ok([format!("likely keys, best first, judged by {}:", sample.extent())].into_iter().chain(lines).collect())
}

/// The smallest sets of pairs with like names that make one side unique, though none of them does alone.
fn combinations(sample: &Sample, singles: &[Candidate]) -> Vec<Vec<Pair>> {
    let mut found = Vec::new();
    for side in [Side::Right, Side::Left] {
        let repeats =
            |own: &&Candidate| own.figures.distinct[side] < own.figures.keyed[side] && own.parts[0].is_by_name;
        let pairs: Vec<_> = singles.iter().filter(repeats).map(|own| own.parts[0]).take(COMBINED_PAIRS).collect();
        let mut sets: Vec<u32> =
            (0..1 << pairs.len()).filter(|set: &u32| (2..=MOST_PARTS).contains(&set.count_ones())).collect();
        sorting::by_key(&mut sets, |set| set.count_ones());
        let mut unique = Vec::<u32>::new();
        for set in sets {
            let parts: Vec<_> =
                (0..pairs.len()).filter(|place| set >> place & 1 == 1).map(|place| pairs[place]).collect();
            let is_new = unique.len() < MOST_COMBINATIONS / 2 && unique.iter().all(|known| known & set != *known);
            if is_new && pairs::are_apart(&parts) && sample.is_unique(side, &parts) {
                unique.push(set);
                found.extend((!found.contains(&parts)).then_some(parts));
            }
        }
    }
    found
}
