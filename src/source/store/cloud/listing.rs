//! A key, a prefix or a glob in a bucket becomes a list of files, by the rules of local folders.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use glob::{MatchOptions, Pattern};
use object_store::ObjectMeta;

use super::bucket::{Bucket, Cause, Trouble};
use crate::error::Error;
use crate::sorting;
use crate::source::locate::{self, Located};
use crate::source::table_format;

fn unusable(error: Error) -> Trouble {
    Trouble { error, cause: Cause::Table }
}

/// `root` is the bucket's URL.
pub fn files(bucket: &Bucket, root: &str, key: &str, redact: bool) -> Result<Vec<Located>, Trouble> {
    let named = if key.is_empty() || key.ends_with('/') { None } else { bucket.head(key)? };
    let only = |object| vec![Located::remote(format!("{root}/{key}"), bucket.object(object))];
    // Some stores give a folder an empty object of its name.
    if let Some(object) = named.clone().filter(|object| object.size > 0) {
        return Ok(only(object));
    }
    let (mut wild, mut listed) = (Wild::none(key), bucket.list(key, usize::MAX)?);
    if listed.is_empty() && locate::is_glob(key) {
        wild = Wild::of(key).map_err(unusable)?;
        listed = bucket.list(wild.folder, usize::MAX)?;
    }
    let tree = Tree {
        bucket,
        folder: wild.folder,
        listed: listed.into_iter().map(|own| (own.location.to_string(), own)).collect(),
    };
    let mut chosen: Vec<_> = tree.listed.iter().filter(|(key, own)| own.size > 0 && wild.takes(key)).collect();
    sorting::by_key(&mut chosen, |&(key, _)| Path::new(key));
    tree.refuse_table_formats(root, chosen.iter().map(|(key, _)| key.as_str()))?;
    match named {
        Some(empty) if tree.listed.is_empty() => return Ok(only(empty)),
        _ if !chosen.is_empty() => {}
        _ if wild.pattern.is_some() => return Err(unusable(locate::no_match())),
        _ if tree.listed.is_empty() => return Err(unusable(locate::no_such_path())),
        _ => return Err(unusable(locate::no_files())),
    }
    let located = |(key, object): (&String, &ObjectMeta)| {
        let (name, folders) = locate::hive_folders(Path::new(key), redact);
        Located { folders, ..Located::remote(format!("{root}/{name}"), bucket.object(object.clone())) }
    };
    Ok(chosen.into_iter().map(located).collect())
}

/// The part of a path that is literal, and the glob below it.
struct Wild<'a> {
    folder: &'a str,
    pattern: Option<Pattern>,
    /// The glob ends in a slash.
    takes_only_folders: bool,
}

impl<'a> Wild<'a> {
    fn none(key: &'a str) -> Self {
        Self { folder: key.trim_end_matches('/'), pattern: None, takes_only_folders: false }
    }

    fn of(key: &'a str) -> Result<Self, Error> {
        let literal = key.split('/').take_while(|step| !locate::is_glob(step)).map(|step| step.len() + 1).sum();
        let (folder, glob) = key.split_at(literal);
        let pattern = Pattern::new(glob.trim_end_matches('/')).map_err(locate::invalid_glob)?;
        Ok(Self { pattern: Some(pattern), takes_only_folders: glob.ends_with('/'), ..Self::none(folder) })
    }

    /// A glob takes the files that it matches, and all below the folders that it does.
    fn takes(&self, key: &str) -> bool {
        let Some(below) = key
            .strip_prefix(self.folder)
            .and_then(|rest| rest.strip_prefix(if self.folder.is_empty() { "" } else { "/" }))
        else {
            return false;
        };
        let has_no_marker = |steps: &str| !steps.split('/').any(locate::is_marker);
        let Some(pattern) = &self.pattern else { return has_no_marker(below) };
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        let ends =
            below.match_indices('/').map(|(end, _)| end).chain((!self.takes_only_folders).then_some(below.len()));
        ends.map(|end| below.split_at(end)).any(|(matched, rest)| {
            let is_wanted =
                |step: &str| !locate::is_marker(step) || locate::asks_for(Path::new(pattern.as_str()), step.as_ref());
            pattern.matches_with(matched, options) && matched.split('/').all(is_wanted) && has_no_marker(rest)
        })
    }
}

/// All that lies below one folder of a bucket.
struct Tree<'a> {
    bucket: &'a Bucket,
    folder: &'a str,
    listed: BTreeMap<String, ObjectMeta>,
}

impl Tree<'_> {
    /// Looks at the listed folder, at those above it, and at those that hold any of the keys.
    fn refuse_table_formats<'k>(&'k self, root: &str, keys: impl Iterator<Item = &'k str>) -> Result<(), Trouble> {
        let above = |key: &'k str| key.match_indices('/').map(|(end, _)| &key[..end]);
        let folders = keys.chain([self.folder]).flat_map(above).chain(["", self.folder]);
        for folder in folders.collect::<BTreeSet<_>>() {
            let names_in = |child: &str, most: usize| self.names_in(folder, child, most);
            table_format::refuse(format!("{root}/{folder}").trim_end_matches('/'), &names_in).map_err(unusable)?;
        }
        Ok(())
    }

    /// As [`table_format::NamesIn`].
    fn names_in(&self, folder: &str, child: &str, most: usize) -> Result<Option<Vec<String>>, Error> {
        let prefix = if folder.is_empty() { format!("{child}/") } else { format!("{folder}/{child}/") };
        let keys: Vec<_> = if folder.len() >= self.folder.len() {
            let later = self.listed.range(prefix.clone()..).map(|(key, _)| key);
            later.take_while(|key| key.starts_with(&prefix)).take(most).cloned().collect()
        } else {
            match self.bucket.list(&prefix, most) {
                Ok(objects) => objects.into_iter().map(|object| object.location.to_string()).collect(),
                // Access may be given to one prefix alone.
                Err(trouble) if trouble.cause == Cause::Refused => Vec::new(),
                Err(trouble) => return Err(trouble.error),
            }
        };
        let names = keys.iter().filter_map(|key| Some(key.strip_prefix(&prefix)?.to_owned()));
        Ok((!keys.is_empty()).then(|| names.collect()))
    }
}
