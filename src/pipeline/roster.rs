//! The joins of one text as a report has them: their names, their places and what is declared of each.

use std::collections::HashMap;
use std::path::Path;

use super::dbt::{Model, Origin};
use super::declared::{self, Declared};
use super::files::Unit;
use super::only::{SEPARATOR, matches};
use super::read::{Comment, Script, Site};
use crate::check::{Check, Input, Level};
use crate::error::{Error, Result};
use crate::report::Place;

/// SQL has one meaning of null, and names the columns that it wants.
const OFF_IN_SQL: [&str; 2] = ["null-keys", "column-clash"];

pub struct Entry {
    pub name: String,
    /// In the file that people edit.
    site: Site,
    pub declared: Declared,
    /// Otherwise it is an ephemeral model's, and is reported there.
    pub is_own: bool,
    is_by_macro: bool,
}

pub struct Roster<'a> {
    pub unit: &'a Unit,
    /// By site.
    pub entries: Vec<Entry>,
    origin: Option<Origin<'a>>,
}

/// What holds for a join before any comment.
pub fn settings_for_sql(settings: &Check) -> Check {
    let rules = OFF_IN_SQL.iter().map(|&rule| (rule.to_owned(), Level::Off)).chain(settings.rules.clone()).collect();
    Check { rules, left: Input::default(), right: Input::default(), condition: None, spark: None, ..settings.clone() }
}

impl<'a> Roster<'a> {
    pub fn new(unit: &'a Unit, script: &Script, settings: &Check) -> Result<Self> {
        let needs_tracing = !script.sites.is_empty() || !script.comments.is_empty();
        let origin = unit
            .model
            .as_ref()
            .zip(unit.text.as_ref().ok())
            .filter(|_| needs_tracing)
            .map(|(model, sql)| Origin::new(model, sql));
        let entry = |site: &Site| {
            let is_own = origin.as_ref().is_none_or(|origin| !origin.is_pasted(site.first));
            let (site, is_by_macro) =
                origin.as_ref().filter(|_| is_own).map_or((site.clone(), false), |origin| origin.site(site));
            Entry { name: String::new(), site, declared: Some(settings_for_sql(settings)), is_own, is_by_macro }
        };
        let mut roster = Self { unit, entries: script.sites.iter().map(entry).collect(), origin };
        roster.give_names(script);
        if let Some(model) = &unit.model {
            roster.take_meta(model).map_err(|error| error.within("in its meta for joincheck"))?;
        }
        roster.take_comments(script)?;
        for entry in &mut roster.entries {
            entry.declared.iter_mut().for_each(|check| check.name = Some(entry.name.clone()));
        }
        Ok(roster)
    }

    fn give_names(&mut self, script: &Script) {
        let mut in_order: Vec<_> = script.sites.iter().zip(&mut self.entries).collect();
        in_order.sort_by_key(|(site, entry)| (!entry.is_own, site.first));
        let mut seen = HashMap::<String, usize>::new();
        for (site, entry) in in_order {
            let parts = [Some(self.unit.title.as_str()), site.owner.as_deref(), Some(&site.input)];
            let name = parts.into_iter().flatten().collect::<Vec<_>>().join(SEPARATOR);
            let turn = seen.entry(name.clone()).and_modify(|turn| *turn += 1).or_insert(1);
            entry.name = if *turn == 1 { name } else { format!("{name} #{turn}") };
        }
    }

    fn folder(&self) -> &'a Path {
        Path::new(&self.unit.file).parent().unwrap_or(Path::new(""))
    }

    fn take_meta(&mut self, model: &Model) -> Result<()> {
        let (has_macro_joins, folder) = (self.entries.iter().any(|entry| entry.is_by_macro), self.folder());
        for (input, flags) in model.declarations()? {
            // A folder's meta may be for joins that this model lacks, but it still has to be right.
            declared::apply(&mut None, &flags, folder)?;
            for entry in self.entries.iter_mut().filter(|entry| entry.is_own) {
                let mut names = entry.site.input.split(' ').chain([entry.site.input.as_str()]);
                let is_for_it = match input {
                    Some(input) => {
                        names.any(|name| matches(input, name)) || matches(&format!("*{SEPARATOR}{input}"), &entry.name)
                    }
                    None => entry.is_by_macro || !has_macro_joins,
                };
                if is_for_it {
                    declared::apply(&mut entry.declared, &flags, folder)?;
                }
            }
        }
        Ok(())
    }

    fn take_comments(&mut self, script: &Script) -> Result<()> {
        let compiled: Vec<_> = script.sites.iter().map(Some).collect();
        let sources: Vec<_> =
            self.entries.iter().map(|entry| Some(entry.site.clone()).filter(|_| entry.is_own)).collect();
        let sources: Vec<_> = sources.iter().map(Option::as_ref).collect();
        for comment in &script.comments {
            match self.origin.as_ref().and_then(|origin| origin.comment(comment)) {
                Some(own) => self.take(&own, &own.sites(&sources), own.at.0)?,
                None => self.take(comment, &comment.sites(&compiled), self.line(comment.at))?,
            }
        }
        let in_jinja = self.origin.as_ref().map(Origin::jinja_comments).unwrap_or_default();
        in_jinja.iter().try_for_each(|comment| self.take(comment, &comment.sites(&sources), comment.at.0))
    }

    fn take(&mut self, comment: &Comment, sites: &[usize], line: u64) -> Result<()> {
        let folder = self.folder();
        // Jinja may have left out the join that it is about.
        if sites.is_empty() && self.unit.model.is_some() {
            return declared::apply(&mut None, &comment.text, folder)
                .map_err(|error| error.within("in the comment").at_line(line));
        }
        if sites.is_empty() {
            return Err(Error::usage("this joincheck comment is beside no join")
                .at_line(line)
                .help("put it on a line of the join, or alone on the line above it"));
        }
        let mut applied =
            sites.iter().map(|&site| declared::apply(&mut self.entries[site].declared, &comment.text, folder));
        applied.try_for_each(|outcome| outcome.map_err(|error| error.within("in the comment").at_line(line)))
    }

    /// That of the file which people edit, for a place in the SQL.
    pub fn line(&self, at: (u64, u64)) -> u64 {
        self.origin.as_ref().map_or(at.0, |origin| origin.line(at))
    }

    pub fn place(&self, site: usize) -> Place {
        let own = &self.entries[site].site;
        let text = self.unit.model.as_ref().map(|model| &model.source).or(self.unit.text.as_ref().ok());
        let line = text.and_then(|text| text.lines().nth(own.line as usize - 1)).unwrap_or_default();
        let is_untraced = self.origin.as_ref().is_some_and(|origin| !origin.is_traced());
        let notes =
            Vec::from_iter(is_untraced.then(|| "Its compiled lines could not be traced to its source.".to_owned()));
        Place { input: own.input.clone(), notes, ..Place::new(&self.unit.file, own.line) }.marking(line, own.columns)
    }
}
