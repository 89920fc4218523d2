//! The evidence in a database.

use std::collections::BTreeMap;

use super::count::{self, Counted};
use super::key::Value;
use super::plan::Plan;
use super::session::{Record, Session};
use super::sql::keys::Detail;
use super::sql::rows::{self, Portion};
use crate::census::Census;
use crate::check::{Side, Sides};
use crate::diagnose::EXCERPT_ROWS;
use crate::diagnose::evidence::{Audience, Evidence, Home, Join, KeyName, Trial};
use crate::diagnose::sample::{self, Group, Sample, Texts};
use crate::error::Result;
use crate::key::Shown;

const SAMPLED_CELLS: u64 = 150_000;
const SAMPLED_KEYS: usize = 1000;
const ROWS_OF_LARGE_KEY: u64 = 50;
const TEXT_KEYS: usize = 200;
const PARTNER_CELLS: u64 = 60_000;
const MOST_PARTNERS: u64 = 1000;

/// Some rows of one key, with long cells cut short.
#[derive(Default)]
struct Picked {
    key: Shown,
    all_rows: u64,
    /// By their order in the database.
    rows: BTreeMap<u64, Shown>,
    partners: BTreeMap<u64, Shown>,
}

pub struct Tables<'a> {
    session: &'a Session,
    plan: &'a Plan<'a>,
    counted: &'a Counted,
    side: Side,
    /// The most harmful first.
    picked: Vec<Picked>,
    /// The first rows of the first, in full.
    example: BTreeMap<u64, Shown>,
}

impl<'a> Tables<'a> {
    pub fn new(session: &'a Session, plan: &'a Plan, counted: &'a Counted, side: Side) -> Result<Self> {
        let mut tables = Self { session, plan, counted, side, picked: Vec::new(), example: BTreeMap::new() };
        let mut picked = BTreeMap::<u64, Picked>::new();
        let query = rows::sample(plan, side, &tables.portion());
        session.each("sampling duplicate keys", &query, |record| {
            let (place, row) = (record.number("jc_place")?, record.number("jc_row")?);
            if record.kind() == "partner" {
                picked.entry(place).or_default().partners.insert(row, tables.short_row(&record, side.other()));
                return Ok(());
            }
            if place == 1 && row <= EXCERPT_ROWS as u64 {
                tables.example.insert(row, record.numbered("jc_c", tables.width(side)));
            }
            tables.note(picked.entry(place).or_default(), &record)
        })?;
        tables.picked = picked.into_values().filter(|key| key.rows.len() > 1).collect();
        Ok(tables)
    }

    /// It may be that the keys changed, or that the database will not find them again by their values.
    pub fn is_empty(&self) -> bool {
        self.picked.is_empty()
    }

    pub fn join(&self, audience: &'a Audience) -> Join<'a> {
        let plan = self.plan;
        let name = |value: &Value| KeyName {
            label: value.label.clone(),
            is_computed: value.is_computed,
            columns: value.columns.clone(),
        };
        Join {
            question: plan.question,
            audience,
            census: &self.counted.census,
            schemas: Sides::from_fn(|side| &plan.relations[side].schema),
            keys: Sides::from_fn(|side| plan.key.iter().map(|part| name(&part.values[side])).collect()),
            homes: Sides::from_fn(|side| Some(Home { sql: plan.dialect, table: plan.relations[side].written.clone() })),
            is_in_database: true,
            side: self.side,
        }
    }

    fn width(&self, side: Side) -> usize {
        self.plan.relations[side].described.len()
    }

    fn portion(&self) -> Portion {
        let rows = (SAMPLED_CELLS / self.width(self.side).max(1) as u64).max(2 * ROWS_OF_LARGE_KEY);
        let partners = (PARTNER_CELLS / self.width(self.side.other()).max(1) as u64).clamp(1, MOST_PARTNERS);
        let keys =
            self.counted.census.sides[self.side].figures.unwrap_or_default().duplicate_keys.clamp(1, TEXT_KEYS as u64);
        let sizes = self.counted.classes.iter().map(|class| class.rows[self.side]);
        Portion {
            keys: SAMPLED_KEYS,
            rows,
            largest_whole_key: sizes.filter(|&size| size <= rows / 2).max().unwrap_or(0),
            rows_of_large_key: ROWS_OF_LARGE_KEY,
            keys_with_partners: keys.min(partners) as usize,
            partners_per_key: (partners / keys).max(1),
        }
    }

    fn short_row(&self, record: &Record, side: Side) -> Shown {
        record.numbered("jc_c", self.width(side)).into_iter().map(|cell| cell.map(sample::shortened)).collect()
    }

    fn note(&self, picked: &mut Picked, record: &Record) -> Result<()> {
        let row = record.number("jc_row")?;
        if row == 1 {
            (picked.key, picked.all_rows) = (record.numbered("jc_shown", self.plan.key.len()), record.number("jc_n")?);
        }
        picked.rows.insert(row, self.short_row(record, self.side));
        Ok(())
    }

    /// Adds two rows that clash. Where their key is in the sample, no row may come to stand there twice.
    fn add_clash(&mut self, clash: Picked) {
        let Some(known) = self.picked.iter_mut().find(|known| known.key == clash.key) else {
            return self.picked.push(Picked { all_rows: u64::MAX, ..clash });
        };
        let mut unseen: Vec<_> = clash.rows.into_values().collect();
        for row in known.rows.values() {
            unseen.iter().position(|new| new == row).map(|place| unseen.remove(place));
        }
        let next = known.rows.last_key_value().map_or(0, |(row, _)| row + 1);
        known.rows.extend((next..).zip(unseen));
    }
}

impl Evidence for Tables<'_> {
    fn sample(&mut self) -> Result<Sample> {
        let hashes = |row: &Shown| row.iter().map(|cell| sample::hash(cell.as_deref())).collect::<Vec<_>>();
        let group = |key: &Picked| Group { cells: key.rows.values().flat_map(hashes).collect(), spans_files: false };
        let texts = |key: &Picked| Texts {
            rows: key.rows.values().cloned().collect(),
            is_whole: key.rows.len() as u64 == key.all_rows,
        };
        let rows: usize = self.picked.iter().map(|key| key.rows.len()).sum();
        Ok(Sample {
            is_thin: false,
            width: self.width(self.side),
            groups: self.picked.iter().map(group).collect(),
            is_partial: (rows as u64) < self.counted.census.sides[self.side].figures.unwrap_or_default().duplicate_rows,
            texts: self.picked.iter().take(TEXT_KEYS).map(texts).collect(),
            first_key: self.picked.first().map(|key| key.key.clone()).unwrap_or_default(),
            example: self.example.values().map(|row| (row.clone(), String::new())).collect(),
        })
    }

    fn is_unique_with(&mut self, columns: &[usize]) -> Result<bool> {
        let query = rows::clashes(self.plan, self.side, columns);
        let (mut clashes, mut total) = (BTreeMap::<u64, Picked>::new(), None);
        self.session.each("testing a longer key", &query, |record| {
            if record.kind() == "total" {
                total = Some(record.number::<u64>("jc_n")?);
                return Ok(());
            }
            self.note(clashes.entry(record.number("jc_place")?).or_default(), &record)
        })?;
        clashes.into_values().filter(|clash| clash.rows.len() > 1).for_each(|clash| self.add_clash(clash));
        Ok(total.ok_or_else(|| self.session.incomplete("it lacks its totals"))? == 0)
    }

    fn partners(&mut self) -> Result<Vec<Vec<Shown>>> {
        Ok(self.picked.iter().take(TEXT_KEYS).map(|key| key.partners.values().cloned().collect()).collect())
    }

    fn census_with(&mut self, trial: &Trial) -> Option<Census> {
        let nulls_equal = self.plan.question.nulls_equal;
        if let Trial::OneRowPerKey(side) = *trial {
            let (mut classes, mut census) = (self.counted.classes.clone(), Census::default());
            for class in classes.iter_mut().filter(|class| nulls_equal || !class.is_null) {
                class.rows[side] = class.rows[side].min(1);
            }
            census.take_spread(&count::spread_of(&classes), true, nulls_equal);
            return Some(census);
        }
        // A change that the database refuses is merely not offered.
        let question = trial.applied_to(self.plan.question, &self.counted.census)?;
        let plan = Plan::new(&question, self.session, self.plan.relations).ok()?;
        Some(count::take(self.session, &plan, Detail::Counts).ok()?.census)
    }
}
