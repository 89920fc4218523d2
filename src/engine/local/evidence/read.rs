//! Reads the rows of chosen keys, and stops as soon as it has them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::HashMap;

use crate::cell::{Cells, Value};
use crate::check::{Side, Sides};
use crate::diagnose::EXCERPT_ROWS;
use crate::diagnose::sample::{Group, LONGEST_TEXT, Sample, Texts};
use crate::engine::local::plan::{Needs, Rows, View};
use crate::error::Result;
use crate::key::{OwnedCode, Shown};

const MOST_PARTNERS: u64 = 2000;
/// After this many rows, the search for partners ends as soon as it has a few.
const PATIENCE_ROWS: usize = 500_000;
const FEW_PARTNERS: u64 = 50;

/// A key, with how many of its rows to read.
pub struct Pick {
    pub code: OwnedCode,
    pub rows: Sides<u64>,
    pub hashed: u64,
    /// No more than `hashed`.
    pub as_text: u64,
}

/// Finds the rows of some keys in a batch, up to a number for each.
pub struct Finder {
    places: HashMap<u128, usize>,
    most: Vec<u64>,
    /// Earlier batches have given all that is wanted of the key.
    are_done: Vec<AtomicBool>,
}

/// A row that was found: the place of its key, and how many rows of that key came before it in the batch.
pub struct Found {
    pub place: usize,
    earlier: u64,
}

impl Finder {
    pub fn new<'a>(wanted: impl Iterator<Item = (&'a OwnedCode, u64)>) -> Self {
        let (places, most): (_, Vec<_>) =
            wanted.enumerate().map(|(place, (code, most))| ((code.borrowed().fingerprint(), place), most)).unzip();
        Self { are_done: most.iter().map(|_| AtomicBool::new(false)).collect(), places, most }
    }

    /// What was found, with the columns of [`Needs::more`].
    fn find(&self, view: &View, rows: &Rows) -> Result<(Vec<Found>, Vec<Cells>)> {
        let (found, picked) = self.locate(view, rows);
        Ok((found, Cells::of_all(&rows.more(&picked)?)?))
    }

    /// What was found, and in which rows.
    pub fn locate(&self, view: &View, rows: &Rows) -> (Vec<Found>, Vec<u32>) {
        let (mut picked, mut found, mut row) = (Vec::new(), Vec::new(), 0);
        let mut taken: HashMap<usize, u64> = HashMap::new();
        view.encoder.each(&rows.key, rows.len, |code| {
            if let Some(&place) = self.places.get(&code.fingerprint()) {
                let earlier = taken.entry(place).or_default();
                if *earlier < self.most[place] && !self.are_done[place].load(Relaxed) {
                    picked.push(row);
                    found.push(Found { place, earlier: *earlier });
                    *earlier += 1;
                }
            }
            row += 1;
        });
        (found, picked)
    }
}

/// A row in which a long cell is replaced by its hash, so that it still equals only its like.
fn short_text(columns: &[Cells], row: usize) -> Shown {
    let text = |cells: &Cells| match cells.get(row) {
        long @ Value::Bytes(bytes) if bytes.len() > LONGEST_TEXT => Some(format!("#{:x}", long.fingerprint())),
        value => value.shown(),
    };
    columns.iter().map(text).collect()
}

/// What one batch holds of the sample.
#[derive(Default)]
struct Picked {
    places: Vec<usize>,
    cells: Vec<u64>,
    texts: Vec<(usize, Shown)>,
    example: Vec<Shown>,
    part: usize,
}

pub fn sample(view: &View, side: Side, picks: &[Pick]) -> Result<Sample> {
    let finder = Finder::new(picks.iter().map(|pick| (&pick.code, pick.hashed)));
    let all_columns = view.table.all_columns();
    let width = all_columns.len();
    let of_batch = |rows: Rows| {
        let (found, columns) = finder.find(view, &rows)?;
        let mut picked = Picked { part: rows.part(), ..Picked::default() };
        for (row, Found { place, earlier }) in found.into_iter().enumerate() {
            picked.places.push(place);
            picked.cells.extend(columns.iter().map(|cells| cells.get(row).fingerprint() as u64));
            if earlier < picks[place].as_text {
                picked.texts.push((place, short_text(&columns, row)));
            }
            if place == 0 && earlier < EXCERPT_ROWS as u64 {
                picked.example.push(columns.iter().map(|cells| cells.get(row).shown()).collect());
            }
        }
        Ok(picked)
    };
    let mut sample = Sample { width, groups: vec![Group::default(); picks.len()], ..Sample::default() };
    let mut texts: HashMap<usize, Vec<Shown>> = HashMap::new();
    let mut first_parts = vec![0; picks.len()];
    let mut missing: u64 = picks.iter().map(|pick| pick.hashed).sum();
    view.scan_in_order(Needs { more: &all_columns, ..Needs::default() }, true, of_batch, |picked| {
        for (&place, cells) in picked.places.iter().zip(picked.cells.chunks_exact(width)) {
            let (group, wanted) = (&mut sample.groups[place], picks[place].hashed as usize * width);
            if group.cells.is_empty() {
                first_parts[place] = picked.part;
                group.cells.reserve_exact(wanted);
            }
            if group.cells.len() < wanted {
                group.spans_files |= first_parts[place] != picked.part;
                group.cells.extend_from_slice(cells);
                missing -= 1;
                finder.are_done[place].store(group.cells.len() == wanted, Relaxed);
            }
        }
        for (place, row) in picked.texts {
            let rows = texts.entry(place).or_default();
            rows.extend(((rows.len() as u64) < picks[place].as_text).then_some(row));
        }
        let (room, file) = (EXCERPT_ROWS - sample.example.len(), view.table.part_name(picked.part));
        sample.example.extend(picked.example.into_iter().take(room).map(|row| (row, file.to_owned())));
        Ok(missing > 0)
    })?;
    for (place, pick) in picks.iter().enumerate().filter(|(_, pick)| pick.as_text > 0) {
        let rows = texts.remove(&place).unwrap_or_default();
        sample.texts.push(Texts { rows, is_whole: pick.as_text == pick.rows[side] });
    }
    sample.first_key = picks.first().map(|pick| view.encoder.show(pick.code.borrowed())).unwrap_or_default();
    Ok(sample)
}

/// The first rows that `side` has of each key, about `most_rows` in all.
pub fn partners(view: &View, side: Side, picks: &[&Pick], most_rows: u64) -> Result<Vec<Vec<Shown>>> {
    let mut room = most_rows.min(MOST_PARTNERS);
    let share = (room / picks.len().max(1) as u64).max(1);
    let finder = Finder::new(picks.iter().map(|&pick| {
        let most = pick.rows[side].min(share).min(room);
        room -= most;
        (&pick.code, most)
    }));
    let mut partners = vec![Vec::new(); picks.len()];
    let wanted: u64 = finder.most.iter().sum();
    if wanted == 0 {
        return Ok(partners);
    }
    let of_batch = |rows: Rows| {
        let (found, columns) = finder.find(view, &rows)?;
        let texts = found.iter().enumerate().map(|(row, found)| (found.place, short_text(&columns, row)));
        Ok((rows.len, texts.collect::<Vec<_>>()))
    };
    let (mut seen, mut taken) = (0, 0);
    view.scan_in_order(
        Needs { more: &view.table.all_columns(), ..Needs::default() },
        true,
        of_batch,
        |(rows, texts)| {
            for (place, row) in texts {
                if (partners[place].len() as u64) < finder.most[place] {
                    partners[place].push(row);
                    taken += 1;
                }
            }
            seen += rows;
            Ok(taken < wanted && (seen < PATIENCE_ROWS || taken < FEW_PARTNERS))
        },
    )?;
    Ok(partners)
}
