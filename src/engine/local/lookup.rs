//! For a second pass: how many rows each side has of each row's key.

use std::sync::Mutex;

use super::counter::{Address, Counts, PARTITIONS, Partition};
use crate::check::Sides;
use crate::engine::local::plan::{Needs, Rows, View};
use crate::error::{Error, Result};
use crate::sorting;
use crate::system::bins::{Chunk, Store};
use crate::system::workers;

const CHUNK_ROWS: usize = 2048;

/// A key's rows on each side. A null key that matches nothing has none.
pub type RowsOfKey = Sides<u64>;

pub struct Lookup<'a> {
    view: &'a View<'a>,
    nulls_equal: bool,
    source: Source<'a>,
}

enum Source<'a> {
    Memory(&'a [Partition]),
    /// The counts are on disk. So a pass of its own has asked each partition about its rows, and
    /// the answers wait in the order of the rows.
    Answers(Store, Mutex<Vec<Answers>>),
}

struct Answers {
    chunks: std::vec::IntoIter<Chunk>,
    current: std::vec::IntoIter<[u64; 2]>,
}

impl<'a> Lookup<'a> {
    pub fn new(view: &'a View, counts: &'a Counts, nulls_equal: bool) -> Result<Self> {
        let mut lookup = Self { view, nulls_equal, source: Source::Memory(counts.in_memory().unwrap_or_default()) };
        if counts.in_memory().is_none() {
            lookup.source = lookup.ask(counts)?;
        }
        Ok(lookup)
    }

    /// If false, [`get`](Self::get) must see every batch of one pass, in order.
    pub fn is_random_access(&self) -> bool {
        matches!(self.source, Source::Memory(_))
    }

    fn addresses(&self, rows: &Rows) -> Vec<Option<Address>> {
        let mut addresses = Vec::with_capacity(rows.len);
        self.view.encoder.each(&rows.key, rows.len, |code| {
            addresses.push((self.nulls_equal || !code.is_null()).then(|| Address::of(code)))
        });
        addresses
    }

    fn ask(&self, counts: &Counts) -> Result<Source<'a>> {
        let questions = Store::default();
        let mut asked = vec![(Vec::<Address>::new(), Vec::new()); PARTITIONS];
        self.view.scan_in_order(
            Needs::default(),
            true,
            |rows| Ok(self.addresses(&rows)),
            |addresses| {
                for address in addresses.into_iter().flatten() {
                    let (waiting, chunks) = &mut asked[address.partition()];
                    waiting.push(address);
                    if waiting.len() == CHUNK_ROWS {
                        chunks.push(questions.write(bytemuck::cast_slice(waiting))?);
                        waiting.clear();
                    }
                }
                Ok(true)
            },
        )?;
        let store = Store::default();
        let answered = counts.each_partition(Vec::new, |answered, index, partition| {
            let answer = |addresses: &[Address]| {
                let answers: Vec<_> = addresses
                    .iter()
                    .map(|&address| partition.get(address))
                    .map(|rows| [rows.left, rows.right])
                    .collect();
                store.write(bytemuck::cast_slice(&answers))
            };
            let (waiting, written) = &asked[index];
            let (mut chunks, mut addresses) = (Vec::new(), Vec::new());
            for &chunk in written {
                questions.read(chunk, &mut addresses)?;
                chunks.push(answer(&addresses)?);
            }
            chunks.push(answer(waiting)?);
            answered.push((index, Answers { chunks: chunks.into_iter(), current: Default::default() }));
            Ok(())
        })?;
        let mut answered: Vec<_> = answered.into_iter().flatten().collect();
        sorting::by_key(&mut answered, |(index, _)| *index);
        Ok(Source::Answers(store, Mutex::new(answered.into_iter().map(|(_, answers)| answers).collect())))
    }

    pub fn get(&self, rows: &Rows) -> Result<Vec<RowsOfKey>> {
        let addresses = self.addresses(rows);
        match &self.source {
            Source::Memory(partitions) => Ok((addresses.iter().enumerate())
                .map(|(row, address)| {
                    if let Some(Some(ahead)) = addresses.get(row + 16) {
                        partitions[ahead.partition()].prefetch(*ahead);
                    }
                    address.map_or_else(RowsOfKey::default, |address| partitions[address.partition()].get(address))
                })
                .collect()),
            Source::Answers(store, answers) => {
                let mut answers = workers::lock(answers);
                let mut next = |address: Address| {
                    let Answers { chunks, current } = &mut answers[address.partition()];
                    if let Some(chunk) = (current.len() == 0).then(|| chunks.next()).flatten() {
                        let mut read = Vec::new();
                        store.read(chunk, &mut read)?;
                        *current = read.into_iter();
                    }
                    let [left, right] = current.next().ok_or_else(Error::changed)?;
                    Ok(Sides { left, right })
                };
                addresses.into_iter().map(|address| address.map_or(Ok(RowsOfKey::default()), &mut next)).collect()
            }
        }
    }
}
