//! Whether a key's rows are versions of one thing, or things of their own.

use super::Clues;
use super::names::{self, Version};
use super::specimen::Column;
use super::spelling::Ordered;
use crate::sorting;
use crate::words;

pub enum Versions {
    /// Nothing speaks for them.
    No,
    /// A column is named as a version, and this is what speaks against it.
    Doubtful {
        name: String,
        doubt: String,
    },
    By(Ordered),
}

pub fn judge(clues: &Clues) -> Versions {
    let is_orderable = |column: &&Column| column.holds_dates() || holds_epochs(column) || is_counter(column);
    let mut named: Vec<_> = (clues.differing().filter(is_orderable))
        .filter_map(|column| Some((names::version(column.name)?, column)))
        .filter(|(_, column)| tells_rows_apart(clues, column))
        .collect();
    sorting::by_key(&mut named, |(kind, _)| *kind);
    let Some(&(kind, column)) = named.first() else { return Versions::No };
    let doubtful = |doubt| Versions::Doubtful { name: column.name.clone(), doubt };
    match (doubt(clues, kind), column.ordered()) {
        (Some(doubt), _) => doubtful(doubt),
        (None, None) => doubtful("its cells do not show in which order they go".to_owned()),
        (None, Some(ordered)) => Versions::By(ordered),
    }
}

/// Smaller numbers under a name such as `load` are figures, and not times.
fn holds_epochs(column: &Column) -> bool {
    column.cells.iter().flatten().all(|cell| cell.parse::<i64>().is_ok_and(|ticks| ticks >= 500_000_000))
}

fn is_counter(column: &Column) -> bool {
    names::version(column.name) == Some(Version::Counter)
}

/// Exact copies aside.
fn tells_rows_apart(clues: &Clues, column: &Column) -> bool {
    clues.sample.clash(&[column.place], true).is_none()
}

fn doubt(clues: &Clues, kind: Version) -> Option<String> {
    let is_bookkeeping = |name: &str| names::version(name).is_some() || names::is_audit(name) || names::is_end(name);
    for column in clues.differing().filter(|column| !is_bookkeeping(column.name)) {
        let name = words::quoted(column.name);
        let is_identity = match kind {
            // A log of changes gives each version an id and a time of its own.
            Version::Counter => names::is_line(column.name) && !column.is_measure(),
            _ => {
                names::is_line(column.name)
                    || names::is_id(column.name)
                    || column.holds_dates()
                    || names::is_event(column.name)
            }
        };
        if is_identity && tells_rows_apart(clues, column) {
            return Some(format!("each has its own {name}"));
        }
        let is_series = kind == Version::Effective || kind == Version::Written && clues.other_dates().next().is_some();
        if is_series && column.is_measure() {
            return Some(format!("each {name} may hold for its own time"));
        }
    }
    // A figure whose name says nothing may be money.
    let is_unexplained = |column: &&Column| column.is_measure() && !names::is_level(column.name);
    if let Some(amount) = clues.amounts().chain(clues.differing().filter(is_unexplained)).next()
        && kind != Version::Counter
    {
        return Some(format!("their {} may have to be added up", words::quoted(amount.name)));
    }
    let date = clues.other_dates().next().filter(|_| kind == Version::Effective)?;
    Some(format!("each {} row may need the one of its {}", clues.join.side.other(), words::quoted(date.name)))
}
