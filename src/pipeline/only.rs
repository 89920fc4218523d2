//! `--only`, for joins.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Between the parts of a check's name.
pub const SEPARATOR: &str = " > ";

pub struct Only(Vec<(String, AtomicBool)>);

/// Only `*` is special, since names hold brackets and question marks.
pub fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = text.strip_prefix(start).and_then(|text| text.strip_suffix(end));
    inner.and_then(|inner| middle.split('*').try_fold(inner, |left, piece| Some(left.split_once(piece)?.1))).is_some()
}

/// The name, and each start of it that ends at a folder, a file or a CTE.
fn starts(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices('/').chain(name.match_indices(SEPARATOR)).map(|(end, _)| &name[..end]).chain([name])
}

impl Only {
    pub fn new(patterns: &[String]) -> Self {
        Self(patterns.iter().map(|pattern| (pattern.clone(), AtomicBool::new(false))).collect())
    }

    fn any(&self, is_picked: impl Fn(&str) -> bool) -> bool {
        let picking =
            self.0.iter().filter(|(pattern, _)| is_picked(pattern.trim_start_matches("./").trim_end_matches('/')));
        picking.inspect(|(_, is_used)| is_used.store(true, Relaxed)).count() > 0
    }

    /// Whether any of the things that a join goes by is wanted.
    pub fn picks(&self, names: &[&str]) -> bool {
        self.0.is_empty() | self.any(|pattern| pattern == "*") | self.names(names)
    }

    /// The same, by a pattern that does not merely pick all.
    pub fn names(&self, names: &[&str]) -> bool {
        self.any(|pattern| {
            pattern != "*" && names.iter().flat_map(|name| starts(name)).any(|start| matches(pattern, start))
        })
    }

    /// Whether a pattern for single joins has this file, without marking it as used.
    pub fn may_pick_within(&self, title: &str) -> bool {
        let mut files = self.0.iter().filter_map(|(pattern, _)| pattern.split_once(SEPARATOR));
        files.any(|(file, _)| matches(file, title))
    }

    /// The same, by more than a `*`.
    pub fn names_within(&self, title: &str) -> bool {
        let mut files = self.0.iter().filter_map(|(pattern, _)| pattern.split_once(SEPARATOR));
        files.any(|(file, _)| file != "*" && matches(file, title))
    }

    pub fn unused(&self) -> Vec<String> {
        self.0.iter().filter(|(_, is_used)| !is_used.load(Relaxed)).map(|(pattern, _)| pattern.clone()).collect()
    }
}
