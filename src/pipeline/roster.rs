//! The joins of one text as a report has them: their names, their places and what is declared of each.

use std::collections::HashMap;
use std::path::Path;

use super::dbt::{Model, Origin, Writer};
use super::declared::{self, Declared};
use super::files::Unit;
use super::only::{SEPARATOR, matches};
use super::read::{Comment, Script, Site};
use crate::check::{Check, Input, Level};
use crate::error::{Error, Result};
use crate::report::Place;
use crate::rules;
use crate::sorting;

/// SQL has one meaning of null, and names the columns that it wants.
const OFF_IN_SQL: [&str; 2] = ["null-keys", "column-clash"];

pub struct Entry {
    pub name: String,
    /// In the file that people edit.
    site: Site,
    pub declared: Declared,
    /// The file of the ephemeral model that it belongs to, where it is reported.
    pub pasted_from: Option<String>,
    writer: Writer,
}

impl Entry {
    pub fn is_own(&self) -> bool {
        self.pasted_from.is_none()
    }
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
            let pasted_from = origin.as_ref().and_then(|origin| origin.pasted_from(site.first)).map(str::to_owned);
            let traced = origin.as_ref().filter(|_| pasted_from.is_none()).map(|origin| origin.site(site));
            let (site, writer) = traced.unwrap_or((site.clone(), Writer::Model));
            Entry { name: String::new(), site, declared: Some(settings_for_sql(settings)), pasted_from, writer }
        };
        let mut roster = Self { unit, entries: script.sites.iter().map(entry).collect(), origin };
        roster.give_names(script);
        if let Some(model) = &unit.model {
            roster.take_meta(model).map_err(|error| error.within("in its meta for joincheck"))?;
        }
        roster.take_comments(script)?;
        for entry in &mut roster.entries {
            let Some(check) = &mut entry.declared else { continue };
            check.name = Some(entry.name.clone());
            let told_there = rules::rule_ids().filter(|&id| entry.pasted_from.is_some() && id != "inflated-aggregate");
            check.rules.extend(told_there.map(|id| (id.to_owned(), Level::Off)));
        }
        Ok(roster)
    }

    fn give_names(&mut self, script: &Script) {
        let mut in_order: Vec<_> = script.sites.iter().zip(&mut self.entries).collect();
        sorting::by_key(&mut in_order, |(site, entry)| (!entry.is_own(), site.first));
        let mut seen = HashMap::<String, usize>::new();
        for (site, entry) in in_order {
            let parts = [
                Some(self.unit.title.as_str()),
                site.owner.as_deref().map(|owner| owner.trim_start_matches("__dbt__cte__")),
                Some(&site.input),
            ];
            let name = parts.into_iter().flatten().collect::<Vec<_>>().join(SEPARATOR);
            let turn = seen.entry(name.clone()).and_modify(|turn| *turn += 1).or_insert(1);
            entry.name = if *turn == 1 { name } else { format!("{name} #{turn}") };
        }
    }

    fn folder(&self) -> &'a Path {
        Path::new(&self.unit.file).parent().unwrap_or(Path::new(""))
    }

    fn take_meta(&mut self, model: &Model) -> Result<()> {
        let (has_macro_joins, folder) = (self.entries.iter().any(|entry| entry.writer != Writer::Model), self.folder());
        for (input, flags) in model.declarations()? {
            // A folder's meta may be for joins that this model lacks, but it still has to be right.
            declared::apply(&mut None, &flags, folder)?;
            for entry in self.entries.iter_mut().filter(|entry| entry.is_own()) {
                let mut names = entry.site.input.split(' ').chain([entry.site.input.as_str()]);
                let is_for_it = match input {
                    Some(input) => {
                        names.any(|name| matches(input, name)) || matches(&format!("*{SEPARATOR}{input}"), &entry.name)
                    }
                    None => entry.writer != Writer::Model || !has_macro_joins,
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
            self.entries.iter().map(|entry| Some(entry.site.clone()).filter(|_| entry.is_own())).collect();
        let sources: Vec<_> = sources.iter().map(Option::as_ref).collect();
        for comment in &script.comments {
            match self.origin.as_ref().and_then(|origin| origin.comment(comment)) {
                Some(own) => self.take(&own, &own.sites(&sources), own.at.0)?,
                None => self.take(comment, &comment.sites(&compiled), self.line(comment.at))?,
            }
        }
        // Such a comment leaves no mark in the SQL, so it is for a call only where the call is sure.
        let is_sure = |(site, entry): (_, &Entry)| Option::filter(site, |_| entry.writer != Writer::OneOfSeveral);
        let sources: Vec<_> = sources.into_iter().zip(&self.entries).map(is_sure).collect();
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

    /// Whether a place in the SQL is an ephemeral model's.
    pub fn is_pasted(&self, at: (u64, u64)) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.pasted_from(at).is_some())
    }

    /// That of the file which people edit, for a place in the SQL.
    pub fn line(&self, at: (u64, u64)) -> u64 {
        self.origin.as_ref().map_or(at.0, |origin| origin.line(at))
    }

    pub fn place(&self, site: usize) -> Place {
        self.place_at(&self.entries[site].site)
    }

    /// For a join of an ephemeral model, at the line of a total that it inflates here.
    pub fn place_of_total(&self, site: usize, line: u64) -> Place {
        let entry = &self.entries[site];
        let place = self.place_at(&Site { line, columns: (1, u64::MAX), ..entry.site.clone() });
        let notes = entry
            .pasted_from
            .iter()
            .map(|file| format!("Line {line}: the join to {} is in {file}.", place.input))
            .collect();
        Place { notes, pasted_from: entry.pasted_from.clone(), ..place }
    }

    fn place_at(&self, own: &Site) -> Place {
        let text = self.unit.model.as_ref().map(|model| &model.source).or(self.unit.text.as_ref().ok());
        let line = text.and_then(|text| text.lines().nth(own.line as usize - 1)).unwrap_or_default();
        let is_untraced = self.origin.as_ref().is_some_and(|origin| !origin.is_traced());
        let notes =
            Vec::from_iter(is_untraced.then(|| "Its compiled lines could not be traced to its source.".to_owned()));
        Place { input: own.input.clone(), notes, ..Place::new(&self.unit.file, own.line) }.marking(line, own.columns)
    }
}
