//! `--only`, for joins.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Between the parts of a check's name.
pub const SEPARATOR: &str = " > ";

pub struct Only(Vec<(String, AtomicBool)>);

/// Only `*` is special, since names hold brackets and question marks.
fn matches(pattern: &str, text: &str) -> bool {
    let pieces: Vec<_> = pattern.split('*').map(regex::escape).collect();
    regex::Regex::new(&format!("^{}$", pieces.join(".*"))).is_ok_and(|pattern| pattern.is_match(text))
}

/// The name, and each start of it that ends at a folder, a file or a CTE.
fn starts(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices('/').chain(name.match_indices(SEPARATOR)).map(|(end, _)| &name[..end]).chain([name])
}

impl Only {
    pub fn new(patterns: &[String]) -> Self {
        Self(patterns.iter().map(|pattern| (pattern.clone(), AtomicBool::new(false))).collect())
    }

    /// Whether any of the things that a join goes by is wanted.
    pub fn picks(&self, names: &[&str]) -> bool {
        let mut is_picked = self.0.is_empty();
        for (pattern, is_used) in &self.0 {
            let plain = pattern.trim_start_matches("./").trim_end_matches('/');
            if names.iter().flat_map(|name| starts(name)).any(|start| matches(plain, start)) {
                is_used.store(true, Relaxed);
                is_picked = true;
            }
        }
        is_picked
    }

    /// Whether a pattern may be meant for a join of a text whose joins are not known.
    pub fn may_pick_within(&self, title: &str) -> bool {
        let is_for_it = |(pattern, _): &&(String, AtomicBool)| {
            pattern.split_once(SEPARATOR).is_some_and(|(file, _)| matches(file, title)) || pattern.starts_with('*')
        };
        self.0.iter().filter(is_for_it).inspect(|(_, is_used)| is_used.store(true, Relaxed)).count() > 0
    }

    pub fn unused(&self) -> Vec<String> {
        self.0.iter().filter(|(_, is_used)| !is_used.load(Relaxed)).map(|(pattern, _)| pattern.clone()).collect()
    }
}
