//! The evidence in files on this machine.

mod nearby;
mod read;
mod unique;

use std::cmp::Reverse;

use self::read::Pick;
use super::count::{self, Counted};
use crate::census::Census;
use crate::census::spread::Spread;
use crate::check::{ByteSize, Side, Sides};
use crate::diagnose::evidence::{Audience, Evidence, Home, Join, KeyName, Trial};
use crate::diagnose::sample::Sample;
use crate::engine::local::counter::Address;
use crate::engine::local::plan::{KeyPart, Plan};
use crate::engine::local::shortlist::{Entry, Shortlist, by_code};
use crate::error::Result;
use crate::expr::Shortcuts;
use crate::key::{OwnedCode, Shown};

/// All duplicate rows are compared if they have no more cells than half the join has rows, within these bounds.
/// That keeps the second pass in proportion to the first.
const EXACT_CELLS: std::ops::RangeInclusive<u64> = 2_000_000..=8_000_000;
const COSTLY_BYTES: u64 = 32 << 20;
const SAMPLED_KEYS: usize = 1000;
const SAMPLED_ROWS_PER_KEY: u64 = 50;
/// How much of each side is held as text.
const TEXT_KEYS: usize = 200;
const TEXT_CELLS: u64 = 60_000;

pub struct Files<'a> {
    plan: &'a Plan<'a>,
    counted: &'a Counted<'a>,
    side: Side,
    picks: Vec<Pick>,
    /// The rows that a sample may hold, if not all duplicate rows are compared.
    most_rows: Option<u64>,
    /// The two fields above as they will be if a sample of nearby rows misleads.
    wider: Option<(Vec<Pick>, Option<u64>)>,
    /// The passes that have checked for uniqueness. Each hashes anew, which clears up a collision.
    passes: u64,
}

impl<'a> Files<'a> {
    pub fn new(plan: &'a Plan<'a>, counted: &'a Counted<'a>, side: Side) -> Result<Self> {
        let mut files = Self { plan, counted, side, picks: Vec::new(), most_rows: None, wider: None, passes: 0 };
        let (figures, width) = (counted.census.sides[side].figures.unwrap_or_default(), files.width(side));
        let affordable = (files.all_rows() / 2)
            .clamp(*EXACT_CELLS.start(), *EXACT_CELLS.end())
            .min((plan.memory_limit / 64).max(200_000));
        // A key's bookkeeping weighs about as much as eight cells.
        let is_too_much = figures.duplicate_rows.saturating_mul(width) + figures.duplicate_keys * 8 > affordable
            || figures.duplicate_keys.saturating_mul(2 * counted.counts.longest_key())
                > count::spare_budget(plan).max(8 << 20);
        files.most_rows = is_too_much.then_some(affordable / 2 / width);
        let is_costly = files.is_costly_to_read();
        let mut keys = files.duplicate_keys(if is_costly { SAMPLED_KEYS * 16 } else { SAMPLED_KEYS })?;
        let nearby =
            is_costly.then(|| nearby::choose(&plan.views[side], &keys, |rows| rows[side].min(SAMPLED_ROWS_PER_KEY)));
        keys.truncate(if is_too_much { SAMPLED_KEYS } else { usize::MAX });
        files.picks = files.pick(keys);
        if let Some(keys) = nearby.transpose()?.flatten() {
            // Evenly from those that match, which come first, if they are enough.
            let among = keys.iter().filter(|(_, rows)| rows[side.other()] > 0).count().max(SAMPLED_KEYS);
            let keys = keys.into_iter().take(among).step_by(among.div_ceil(SAMPLED_KEYS)).collect();
            files.wider = Some((std::mem::take(&mut files.picks), files.most_rows.replace(affordable / 2 / width)));
            files.picks = files.pick(keys);
        }
        Ok(files)
    }

    pub fn join(&self, audience: &'a Audience, homes: Sides<Option<Home>>) -> Join<'a> {
        let plan = self.plan;
        let name = |part: &KeyPart| KeyName {
            label: part.label.clone(),
            is_computed: part.term.bare_column().is_none(),
            columns: part.term.columns().collect(),
        };
        Join {
            question: plan.question,
            audience,
            census: &self.counted.census,
            schemas: Sides::from_fn(|side| &plan.views[side].table.schema),
            keys: Sides::from_fn(|side| plan.views[side].key.iter().map(name).collect()),
            homes,
            is_in_database: false,
            side: self.side,
        }
    }

    fn width(&self, side: Side) -> u64 {
        self.plan.views[side].table.schema.columns.len().max(1) as u64
    }

    fn all_rows(&self) -> u64 {
        Side::BOTH.iter().map(|&side| self.counted.census.sides[side].partners.rows()).sum()
    }

    /// Whether unpacking all of the side's columns would take much longer than the count did.
    fn is_costly_to_read(&self) -> bool {
        let table = self.plan.views[self.side].table;
        let has_room = self.counted.counts.longest_key() < 256;
        table.is_columnar() && has_room && table.stored_bytes() > COSTLY_BYTES.max(self.all_rows() * 8)
    }

    /// The most harmful key, then those that match, then the rest.
    fn duplicate_keys(&self, sampled: usize) -> Result<Vec<(OwnedCode, Sides<u64>)>> {
        let (side, nulls_equal) = (self.side, self.plan.question.nulls_equal);
        let most_harmful = |one: Entry, other: Entry| {
            let harm = |(_, rows): Entry| Reverse((u128::from(rows.left) * u128::from(rows.right), rows[side]));
            harm(one).cmp(&harm(other)).then_with(|| by_code(one, other))
        };
        let matched_first = |one: Entry, other: Entry| {
            let is_unmatched = |(_, rows): Entry| rows[side.other()] == 0;
            is_unmatched(one).cmp(&is_unmatched(other)).then_with(|| by_code(one, other))
        };
        let most_keys = if self.most_rows.is_some() { sampled } else { usize::MAX };
        let lists = self.counted.counts.each_key(
            || (Shortlist::new(1), Shortlist::new(most_keys)),
            #[inline(always)]
            |(worst, first), code, rows| {
                if rows[side] > 1 && (nulls_equal || !code.is_null()) {
                    worst.offer((code, rows), most_harmful);
                    first.offer((code, rows), matched_first);
                }
            },
        )?;
        let worst = Shortlist::best(lists.iter().map(|(worst, _)| worst), most_harmful);
        let mut first = Shortlist::best(lists.iter().map(|(_, first)| first), matched_first);
        first.retain(|entry| !worst.contains(entry));
        Ok(worst.into_iter().chain(first).collect())
    }

    /// Settles how many rows of each key to read. Those held as text are whole where they fit, since only
    /// then does a value that is missing from them mean anything.
    fn pick(&self, keys: Vec<(OwnedCode, Sides<u64>)>) -> Vec<Pick> {
        let text_rows = (TEXT_CELLS / self.width(self.side)).max(4);
        let mut text_room = text_rows;
        let mut room = self.most_rows.map_or(u64::MAX, |rows| rows.max(SAMPLED_ROWS_PER_KEY));
        let mut picks = Vec::new();
        for (code, rows) in keys {
            let own = rows[self.side];
            let wanted = if own <= text_rows / 2 { own } else { SAMPLED_ROWS_PER_KEY.min(text_rows / 2) };
            let as_text = if picks.len() < TEXT_KEYS && wanted <= text_room { wanted } else { 0 };
            let hashed = if self.most_rows.is_some() { own.min(SAMPLED_ROWS_PER_KEY).max(as_text) } else { own };
            if hashed <= room {
                (room, text_room) = (room - hashed, text_room - as_text);
                picks.push(Pick { code, rows, hashed, as_text });
            }
        }
        picks
    }

    /// Adds keys with as many of their rows as there is room for, since any two of them may be the ones that clash.
    fn add_keys(&mut self, codes: Vec<OwnedCode>) -> Result<()> {
        let mut room = self.most_rows.unwrap_or(u64::MAX);
        for code in codes {
            let address = Address::of(code.borrowed());
            let rows =
                self.counted.counts.with_partition(address.partition(), |partition| Ok(partition.get(address)))?;
            let hashed = rows[self.side].min(room);
            room -= hashed;
            match self.picks.iter_mut().find(|pick| pick.code == code) {
                Some(pick) => pick.hashed = hashed.max(pick.hashed),
                None => self.picks.extend((hashed > 1).then_some(Pick { code, rows, hashed, as_text: 0 })),
            }
        }
        Ok(())
    }

    /// Needs no pass over the files, since the counts hold every key.
    fn census_with_one_row_per_key(&self, side: Side) -> Result<Census> {
        let nulls_equal = self.plan.question.nulls_equal;
        let spreads = self.counted.counts.each_key(Spread::default, |spread, code, mut rows| {
            if nulls_equal || !code.is_null() {
                rows[side] = rows[side].min(1);
            }
            spread.add(rows, code.is_null(), 1);
        })?;
        let (mut all, mut census) = (Spread::default(), Census::default());
        spreads.iter().for_each(|spread| all.merge(spread));
        census.take_spread(&all, true, nulls_equal);
        Ok(census)
    }
}

impl Evidence for Files<'_> {
    fn sample(&mut self) -> Result<Sample> {
        let sample = read::sample(&self.plan.views[self.side], self.side, &self.picks)?;
        Ok(Sample { is_partial: self.most_rows.is_some(), is_thin: self.wider.is_some(), ..sample })
    }

    fn is_unique_with(&mut self, columns: &[usize]) -> Result<bool> {
        self.passes += 1;
        let misses = unique::counterexamples(self.plan, self.side, columns, self.passes, self.wider.is_none())?;
        let Some(misses) = misses else { return Ok(true) };
        match self.wider.take() {
            Some(wider) => (self.picks, self.most_rows) = wider,
            None => self.add_keys(misses)?,
        }
        Ok(false)
    }

    fn partners(&mut self) -> Result<Vec<Vec<Shown>>> {
        let other = self.side.other();
        let picks: Vec<_> = self.picks.iter().filter(|pick| pick.as_text > 0).collect();
        read::partners(&self.plan.views[other], other, &picks, (TEXT_CELLS / self.width(other)).max(1))
    }

    fn census_with(&mut self, trial: &Trial) -> Option<Census> {
        if let Trial::OneRowPerKey(side) = trial {
            return self.census_with_one_row_per_key(*side).ok();
        }
        let mut question = trial.applied_to(self.plan.question, &self.counted.census)?;
        if let Trial::Filter { side, added, .. } = trial
            && self.plan.views[*side].table.is_fetched
        {
            question.filters[*side] = Some(added.clone());
        }
        // The first count is still in memory.
        question.memory_limit = Some(ByteSize(self.plan.memory_limit / 3));
        // A change that the data does not bear is merely not offered.
        let tables = Sides::from_fn(|side| self.plan.views[side].table);
        Shortcuts::attempt(|shortcuts| Ok(count::take(&Plan::new(&question, tables, shortcuts)?)?.census)).ok()
    }
}
