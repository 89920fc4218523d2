//! The parts of a [`Check`] that each stage needs.

use super::{Allowance, ByteSize, Check, Cleaning, How, Level, Relationship, Side, Sides};

/// What an engine is to count.
#[derive(Clone, Debug)]
pub struct Question {
    pub on: Vec<String>,
    /// Each side's own key, when `on` is empty.
    pub own_keys: Sides<Vec<String>>,
    pub filters: Sides<Option<String>>,
    pub condition: Option<String>,
    pub how: How,
    pub nulls_equal: bool,
    pub normalize: Vec<Cleaning>,
    pub sum: Vec<String>,
    pub top: usize,
    pub max_pairs: Option<u128>,
    pub memory_limit: Option<ByteSize>,
}

impl Question {
    pub fn lacks_a_key(&self) -> bool {
        self.on.is_empty() && self.own_keys.left.is_empty() && self.condition.is_none() && self.how != How::Cross
    }
}

/// What the way that SQL writes a join says of repeated rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// It has a base side, whose rows are to come once each.
    Based,
    /// Its inputs are only listed, with commas, so either may be the one that repeats.
    Listed,
    /// Every row is to meet every other.
    Meant,
}

/// Each with a sentence on it.
#[derive(Clone, Debug)]
pub enum Doubt {
    NotCollapsed(String),
    /// The repeats reach a total that could not be judged.
    NotMeasured(String),
}

/// What the SQL around a join says of it.
#[derive(Clone, Debug)]
pub struct Placed {
    pub intent: Intent,
    /// What collapses its repeats again, or else why something that looks as if it did does not.
    pub absorbed: Result<&'static str, Option<Doubt>>,
}

/// What the counts are held against.
#[derive(Clone, Debug)]
pub struct Policy {
    pub how: How,
    pub nulls_equal: bool,
    pub expect: Option<Relationship>,
    pub max_fanout: Option<f64>,
    pub max_rows: Option<u128>,
    pub max_unmatched: Option<Allowance>,
    pub redact: bool,
    /// Nothing for a join that flags describe.
    pub placed: Option<Placed>,
    rules: Vec<(String, Level)>,
}

impl Policy {
    pub fn intent(&self) -> Intent {
        self.placed.as_ref().map_or(Intent::Based, |placed| placed.intent)
    }

    pub fn is_absorbed(&self) -> bool {
        self.placed.as_ref().is_some_and(|placed| placed.absorbed.is_ok())
    }

    pub fn level_of(&self, rule: &str) -> Option<Level> {
        self.rules.iter().rfind(|(id, _)| id == rule).map(|(_, level)| *level)
    }

    pub fn is_on(&self, rule: &str) -> bool {
        self.level_of(rule) != Some(Level::Off)
    }
}

impl Check {
    pub(crate) fn question(&self) -> Question {
        let input = |side: Side| self.input(side);
        Question {
            on: self.on.clone(),
            own_keys: Sides::from_fn(|side| input(side).on.clone()),
            filters: Sides::from_fn(|side| input(side).filter.clone()),
            condition: self.condition.clone(),
            how: self.how,
            nulls_equal: self.nulls_equal,
            normalize: self.normalize.clone(),
            sum: self.sum.clone(),
            top: self.top,
            max_pairs: self.max_pairs,
            memory_limit: self.memory_limit,
        }
    }

    pub(crate) fn policy(&self) -> Policy {
        Policy {
            how: self.how,
            nulls_equal: self.nulls_equal,
            expect: self.expect,
            max_fanout: self.max_fanout,
            max_rows: self.max_rows,
            max_unmatched: self.max_unmatched,
            redact: self.redact,
            placed: self.placed.clone(),
            rules: self.rules.clone(),
        }
    }
}
