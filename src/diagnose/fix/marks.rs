//! Columns that mark one row of each key as the one that counts.

use super::specimen::{Column, Content, FAR_DAY};
use super::spelling::Spelling;
use super::{Clues, LEAST_SHARE, names};
use crate::cell::{Family, number, time};
use crate::sorting;

const CURRENT_STATES: [&str; 4] = ["current", "active", "latest", "live"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    /// A flag in any spelling. A null is not true.
    Truth {
        is_kept: bool,
        needs_cast: bool,
        is_number: bool,
    },
    IsNull,
    /// Null, or a day from [`FAR_DAY`] on.
    IsOpen,
    Equals(String),
}

#[derive(Clone, Debug)]
pub struct Mark {
    pub name: String,
    pub test: Test,
}

fn truth(cell: &str) -> Option<bool> {
    number::boolean(cell.trim().as_bytes())
}

fn is_far(cell: &str) -> bool {
    time::instant(cell.as_bytes()).is_some() && cell >= FAR_DAY
}

impl Test {
    fn keeps(&self, cell: Option<&str>) -> bool {
        match self {
            Self::Truth { is_kept, .. } => (cell.and_then(truth) == Some(true)) == *is_kept,
            Self::IsNull => cell.is_none(),
            Self::IsOpen => cell.is_none_or(is_far),
            Self::Equals(state) => cell == Some(state),
        }
    }
}

/// A flag that merely happens to be true once for each key marks nothing, so the name has to say what it means.
fn test_of(clues: &Clues, column: &Column) -> Option<Test> {
    let mut cells = column.cells.iter().copied().flatten();
    let kept = names::kept_truth(column.name);
    if column.holds_dates() && (names::is_end(column.name) || kept == Some(false)) {
        let is_iso = matches!(column.content, Content::Dates(Some(Spelling::Plain | Spelling::Iso)));
        return Some(if is_iso && cells.any(is_far) { Test::IsOpen } else { Test::IsNull });
    }
    if let Some(is_kept) = kept.filter(|_| cells.clone().all(|cell| truth(cell).is_some())) {
        return Some(Test::Truth {
            is_kept,
            needs_cast: column.family != Family::Boolean,
            is_number: column.family == Family::Number,
        });
    }
    // This test would quote a cell.
    let state = cells.find(|cell| CURRENT_STATES.iter().any(|state| cell.eq_ignore_ascii_case(state)));
    state
        .filter(|_| names::is_status(column.name) && !clues.join.audience.policy.redact)
        .map(|state| Test::Equals(state.into()))
}

fn marks_one_row(clues: &Clues, column: &Column, test: &Test) -> bool {
    let (mut marked_keys, mut whole_keys) = (0_u32, 0_u32);
    for (key, rows) in clues.own.groups.iter().enumerate() {
        let marked = rows.clone().filter(|&row| test.keeps(column.cells[row])).count();
        if marked > 1 {
            return false;
        }
        // A key that matches nothing has no match to lose.
        if clues.sample.texts[key].is_whole && !clues.other.groups[key].is_empty() {
            whole_keys += 1;
            marked_keys += marked as u32;
        }
    }
    f64::from(marked_keys) >= f64::from(whole_keys) * LEAST_SHARE
}

/// In a log of changes a deletion is a row of its own, and leaving it out would bring the older row back.
fn revives_rows(clues: &Clues, column: &Column, test: &Test) -> bool {
    let version = clues.differing().find(|column| names::version(column.name).is_some() && column.ordered().is_some());
    let Some(version) = version.filter(|_| names::kept_truth(column.name) == Some(false)) else { return false };
    clues.own.groups.iter().any(|rows| {
        let latest = rows.clone().map(|row| version.rank(row)).max();
        rows.clone().any(|row| test.keeps(column.cells[row]) && Some(version.rank(row)) != latest)
    })
}

/// Flags come before end dates.
pub(super) fn all(clues: &Clues) -> Vec<Mark> {
    let has_amounts = clues.differing().any(Column::is_additive);
    let mut marks = Vec::new();
    for column in clues.differing() {
        let Some(test) = test_of(clues, column) else { continue };
        // An instalment or a contract that has ended still counts.
        let drops_amounts = has_amounts && !matches!(test, Test::Truth { .. });
        if !drops_amounts && marks_one_row(clues, column, &test) && !revives_rows(clues, column, &test) {
            marks.push(Mark { name: column.name.clone(), test });
        }
    }
    sorting::by_key(&mut marks, |mark| !matches!(mark.test, Test::Truth { .. }));
    marks
}
