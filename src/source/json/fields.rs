//! The fields of some records, in the order first seen.

use hashbrown::HashMap;

use super::record::Record;
use crate::error::{Error, Result};
use crate::{limits, words};

pub struct Field {
    pub name: String,
    /// Some record has a list or an object there.
    pub is_nested: bool,
    /// The number of the last record that had it.
    last_seen: u64,
}

#[derive(Default)]
pub struct Fields {
    all: Vec<Field>,
    places: HashMap<Vec<u8>, usize>,
    records: u64,
    /// The field of each member of the last record.
    order: Vec<usize>,
}

impl Fields {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Field> {
        self.all.iter()
    }

    #[inline(always)]
    pub fn note(&mut self, record: &Record) -> Result<()> {
        if !record.is_like_last {
            self.note_names(record)?;
        }
        for (member, &place) in record.members.iter().zip(&self.order) {
            self.all[place].is_nested |= record.is_nested(member);
        }
        Ok(())
    }

    fn note_names(&mut self, record: &Record) -> Result<()> {
        self.records += 1;
        self.order.clear();
        for member in record.members {
            let place = self.add(&record.name(member)?)?;
            if std::mem::replace(&mut self.all[place].last_seen, self.records) == self.records {
                let twice = words::quoted(&self.all[place].name);
                return Err(Error::input("a record is ambiguous: it names a field twice").detail(twice));
            }
            self.order.push(place);
        }
        Ok(())
    }

    pub fn place_of(&self, name: &[u8]) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The field's place, which is a new one unless it is known.
    fn add(&mut self, name: &[u8]) -> Result<usize> {
        if let Some(place) = self.place_of(name) {
            return Ok(place);
        }
        if self.all.len() == limits::COLUMNS {
            return Err(Error::too_many_columns());
        }
        self.places.insert(name.into(), self.all.len());
        self.all.push(Field { name: String::from_utf8_lossy(name).into(), is_nested: false, last_seen: 0 });
        Ok(self.all.len() - 1)
    }

    /// Takes in the fields of later records.
    pub fn extend(&mut self, later: &Self) -> Result<()> {
        for field in &later.all {
            let place = self.add(field.name.as_bytes())?;
            self.all[place].is_nested |= field.is_nested;
        }
        Ok(())
    }
}
