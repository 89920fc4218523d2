//! Validity ranges of the repeating side that fit a date of the other side.

use super::specimen::Column;
use super::spelling::{Ordered, Spelling};
use super::{Clues, LEAST_SHARE, names};
use crate::cell::Family;
use crate::sorting;

/// How many columns are considered for each of the three parts.
const MOST_COLUMNS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end is the next range's start.
    Excluded,
    Included,
    /// The end is a day, and all times of that day are within the range.
    WholeDay,
}

#[derive(Clone, Debug)]
pub struct Range {
    pub date: Ordered,
    pub from: Ordered,
    pub to: Ordered,
    pub end: End,
    pub has_open_start: bool,
    /// Another date that fits the ranges as well.
    pub rival: Option<String>,
}

/// For each key, its ranges in order. Open ends are the extremes.
type Spans = Vec<Vec<(i128, i128)>>;

/// Nothing if some ranges overlap or run backwards.
fn spans(clues: &Clues, from: &Column, to: &Column) -> Option<Spans> {
    let mut all = Vec::new();
    for rows in &clues.own.groups {
        let span = |row| (from.rank(row).unwrap_or(i128::MIN), to.rank(row).unwrap_or(i128::MAX));
        let mut spans: Vec<_> = rows.clone().map(span).collect();
        spans.sort_unstable();
        if spans.iter().any(|(from, to)| from > to) || spans.windows(2).any(|pair| pair[0].1 > pair[1].0) {
            return None;
        }
        all.push(spans);
    }
    Some(all)
}

/// The share of the other side's rows whose date is in a range of their key, if any can be judged.
fn share_within(clues: &Clues, spans: &Spans, date: &Column, end: End) -> Option<f64> {
    let holds = |(from, to): &(i128, i128), date: i128| match end {
        End::Excluded => (*from..*to).contains(&date),
        End::Included => (*from..=*to).contains(&date),
        End::WholeDay => (*from..to.saturating_add(crate::cell::time::DAY)).contains(&date),
    };
    let (mut within, mut all) = (0_u32, 0_u32);
    for (key, rows) in clues.other.groups.iter().enumerate().filter(|(key, _)| clues.sample.texts[*key].is_whole) {
        for row in rows.clone() {
            all += 1;
            within += u32::from(date.rank(row).is_some_and(|date| spans[key].iter().any(|span| holds(span, date))));
        }
    }
    (all > 0).then(|| f64::from(within) / f64::from(all))
}

fn range(spans: &Spans, date: &Column, from: &Column, to: &Column) -> Option<Range> {
    if [from, to].iter().any(|bound| bound.numbers_days() != date.numbers_days()) {
        return None;
    }
    let touches = spans.iter().any(|spans| spans.windows(2).any(|pair| pair[0].1 == pair[1].0));
    let end = match (touches, date.has_times() && !to.has_times()) {
        (true, _) => End::Excluded,
        (false, true) => End::WholeDay,
        (false, false) => End::Included,
    };
    // As text, a day sorts before its own midnight.
    let has_clock = |column: &&Column| column.cells.iter().flatten().any(|cell| cell.contains(':'));
    let needs_parsing = [date, from, to].iter().any(has_clock);
    let ordered = |column: &Column| {
        let mut ordered = column.ordered()?;
        if needs_parsing && column.family == Family::Text && ordered.spelling == Spelling::Plain {
            ordered.spelling = Spelling::Iso;
        }
        Some(ordered)
    };
    let has_open_start = from.cells.contains(&None);
    Some(Range { date: ordered(date)?, from: ordered(from)?, to: ordered(to)?, end, has_open_start, rival: None })
}

/// The range and the date that fit best. Of dates that fit equally, it is the first that is no date of origin.
pub(super) fn best(clues: &Clues) -> Option<Range> {
    let bounds = |is_named: fn(&str) -> bool| {
        clues.differing().filter(move |column| is_named(column.name) && column.holds_dates()).take(MOST_COLUMNS)
    };
    let mut dates: Vec<_> = clues.other_dates().take(MOST_COLUMNS).collect();
    sorting::by_key(&mut dates, |date| names::is_origin(date.name));
    let mut best: Option<(f64, Range)> = None;
    for from in bounds(names::is_start) {
        for to in bounds(names::is_end) {
            let Some(spans) = spans(clues, from, to) else { continue };
            for date in &dates {
                let Some(range) = range(&spans, date, from, to) else { continue };
                let share = share_within(clues, &spans, date, range.end).unwrap_or(LEAST_SHARE);
                match &mut best {
                    Some((most, first)) if share == *most && first.date.name != range.date.name => {
                        first.rival.get_or_insert(range.date.name);
                    }
                    Some((most, _)) if share <= *most => {}
                    _ if share >= LEAST_SHARE => best = Some((share, range)),
                    _ => {}
                }
            }
        }
    }
    best.map(|(_, range)| range)
}
