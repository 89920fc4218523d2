//! One text from end to end: a report for each of its joins.

use std::collections::{BTreeMap, BTreeSet};

use super::bind::{Bound, Catalog, Join, Test, Trouble};
use super::count::{Counted, Counter, Inflations, Step};
use super::declared;
use super::files::Unit;
use super::only::Only;
use super::read::{self, Fault, Language, Script, Stray};
use super::roster::{Roster, settings_for_sql};
use crate::check::{Check, Doubt, How, Intent, Placed, Sides};
use crate::diagnose::{self, Diagnosis, Inflation};
use crate::engine::remote::Session;
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::report::baseline::Baselines;
use crate::report::{self, CheckReport, Place, redact};
use crate::system::progress::Progress;

pub struct Judge<'a> {
    pub session: &'a Session,
    pub settings: &'a Check,
    pub only: &'a Only,
    pub baselines: &'a Baselines,
    pub progress: &'a Progress,
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        if fault.is_limit { Self::limit(fault.cause) } else { Self::input(fault.cause) }.at_line(fault.line)
    }
}

/// Gives the check the join's tests as they are written, for its report.
fn describe_tests(check: &mut Check, bound: &Bound, join: &Join, step: &Step) {
    let shown = |some: &[Test], more: &[Test]| {
        let tests: Vec<_> = some.iter().chain(more).map(Test::shown).collect();
        (!tests.is_empty()).then(|| tests.join(" AND "))
    };
    check.condition = shown(&step.tests.condition, &step.tests.after).filter(|_| step.counted.census.by_condition);
    let filters = Sides::from_fn(|side| shown(&bound.nodes[join.sides[side]].filters, &step.tests.filters[side]));
    Sides { left: check.left.filter, right: check.right.filter } = filters;
}

impl Judge<'_> {
    fn script(&self, unit: &Unit) -> Result<Script> {
        let language = Language { grammar: self.session.dialect.grammar, folds: self.session.dialect.folds };
        Ok(read::read(unit.text.as_ref().map_err(Clone::clone)?, language)?)
    }

    /// For the progress bar.
    pub fn joins_in(&self, unit: &Unit) -> u64 {
        self.script(unit).ok().filter(|_| unit.unchecked().is_none()).map_or(0, |script| script.sites.len() as u64)
    }

    pub fn unit(&self, unit: &Unit) -> Vec<CheckReport> {
        let is_picked = self.only.picks(&[&unit.title]) || unit.model.as_ref().is_some_and(|model| model.is_picked);
        let check = Check { name: Some(unit.title.clone()), ..settings_for_sql(self.settings) };
        let checked = match unit.unchecked() {
            Some(reason) => self.without_sql(unit, reason, Some(check.clone()).filter(|_| is_picked)),
            None => self
                .script(unit)
                .and_then(|script| Ok(self.joins(&script, &Roster::new(unit, &script, self.settings)?, is_picked))),
        };
        checked.unwrap_or_else(|error| {
            let place = Place::new(&unit.file, error.line().unwrap_or(1));
            let is_wanted = is_picked || self.only.may_pick_within(&unit.title);
            Vec::from_iter(is_wanted.then(|| self.failed(&check, error.in_file(&unit.file)).at(place)))
        })
    }

    fn without_sql(&self, unit: &Unit, reason: &str, mut declared: Option<Check>) -> Result<Vec<CheckReport>> {
        let Some(model) = &unit.model else { return Ok(Vec::new()) };
        for (_, flags) in model.declarations()? {
            declared::apply(&mut declared, &flags, &self.settings.folder)?;
        }
        let place = Place { input: "(model)".to_owned(), ..Place::new(&unit.file, 1) };
        let place = place.marking(model.source.lines().next().unwrap_or_default(), (1, u64::MAX));
        Ok(Vec::from_iter(declared.map(|check| report::unchecked_model(&check, reason).at(place))))
    }

    fn failed(&self, check: &Check, error: Error) -> CheckReport {
        CheckReport::from_error(check, &if check.redact { error.redacted() } else { error })
    }

    /// The blocks of the wanted joins and totals, and all that those read.
    fn needed(script: &Script, wanted: &BTreeSet<usize>, wants_all: bool) -> BTreeSet<usize> {
        let mut needed = BTreeSet::new();
        for (place, block) in script.blocks.iter().enumerate() {
            if wants_all && !read::shape::totals(block).is_empty()
                || block.sites().iter().any(|site| wanted.contains(site))
            {
                needed.extend(
                    block.inputs.iter().map(|input| &input.reads).chain([&block.reads]).flat_map(|reads| &reads.blocks),
                );
                needed.insert(place);
            }
        }
        needed
    }

    fn joins(&self, script: &Script, roster: &Roster, is_picked: bool) -> Vec<CheckReport> {
        let entries = &roster.entries;
        let is_wanted = |&site: &usize| {
            entries[site].is_own()
                && (self.only.picks(&[&entries[site].name]) || is_picked)
                && entries[site].declared.is_some()
        };
        let wanted: BTreeSet<_> = (0..script.sites.len()).filter(is_wanted).collect();
        let (needed, catalog) = (Self::needed(script, &wanted, is_picked), Catalog::new(self.session, script));
        let (mut counter, mut counted) = (Counter::new(&catalog, self.settings), Vec::new());
        for &block in
            script.order.iter().filter(|&block| needed.contains(block) && script.blocks[*block].inputs.len() > 1)
        {
            let bound = catalog.bound(block);
            for (node, own) in bound.nodes.iter().enumerate() {
                if let Some((join, check)) =
                    own.join().and_then(|join| Some((join, entries[join.site].declared.as_ref()?)))
                {
                    self.progress.begin_join(&entries[join.site].name);
                    counted.push((join.site, counter.count(&bound, node, join, check)));
                }
            }
        }
        self.progress.pass_joins((script.sites.len() - counted.len()) as u64);
        let mut inflations = counter.inflations(script.order.iter().copied());
        let mut reports = BTreeMap::new();
        for (turn, (site, counted)) in counted.into_iter().enumerate() {
            let mut found = inflations.found.remove(&site).unwrap_or_default();
            if entries[site].is_own() && !wanted.contains(&site) {
                continue;
            }
            found.retain(|total| !roster.is_pasted((total.line, total.column)));
            found.iter_mut().for_each(|total| total.line = roster.line((total.line, total.column)));
            let place = match found.first() {
                _ if entries[site].is_own() => roster.place(site),
                Some(total) if is_picked => roster.place_of_total(site, total.line),
                _ => continue,
            };
            let Some(check) = entries[site].declared.clone() else { continue };
            let report = self.join(roster.unit, (check, place), &counter, counted, (&inflations, found));
            reports.insert((script.sites[site].statement, turn), report);
        }
        for &site in &wanted {
            if let (Some(stray), Some(check)) = (&script.sites[site].stray, &entries[site].declared) {
                let report = self.uncounted(check, self.trouble_of(stray), roster.place(site));
                reports.insert((script.sites[site].statement, script.sites.len() + site), report);
            }
        }
        reports.into_values().collect()
    }

    /// SQL that the database takes and our parser does not is no fault of the file's.
    fn trouble_of(&self, stray: &Stray) -> Trouble {
        match stray {
            Stray::Uncountable(reason) => Trouble::Unchecked(reason.clone()),
            Stray::Unparsed { cause, query: Some(query) } if self.session.takes(query) => {
                Trouble::Unchecked(format!("its statement is SQL that joincheck cannot parse: {cause}"))
            }
            Stray::Unparsed { cause, .. } => Trouble::Failed(
                Error::input(format!("the statement does not parse: {cause}"))
                    .help("if it is right as it stands, leave the join out with the comment: -- joincheck: skip"),
            ),
        }
    }

    fn uncounted(&self, check: &Check, trouble: Trouble, place: Place) -> CheckReport {
        let reason = match trouble {
            Trouble::Failed(error) => {
                return self.failed(check, error.in_file(&place.file).at_line(place.line)).at(place);
            }
            Trouble::Unchecked(reason) | Trouble::TooLarge(reason) => reason,
            Trouble::Correlated => "it is correlated: it takes a column from the query around it".to_owned(),
            Trouble::Sibling => "it names an input that is not joined before it".to_owned(),
        };
        report::unchecked(check, &reason).at(place)
    }

    /// `found` are those of the inflations that the join is to blame for.
    fn join(
        &self,
        unit: &Unit,
        (mut check, mut place): (Check, Place),
        counter: &Counter,
        counted: Counted,
        (inflations, found): (&Inflations, Vec<Inflation>),
    ) -> CheckReport {
        let (bound, block) = (counter.catalog.bound(counted.block), &counter.catalog.script.blocks[counted.block]);
        let node = &bound.nodes[counted.node];
        let Some(join) = node.join() else { unreachable!("only joins are counted") };
        let reads = node.inputs.iter().map(|&input| &block.inputs[input].reads).chain([&block.reads]);
        place.notes.extend(reads.flat_map(|reads| reads.notes.iter().cloned()).collect::<BTreeSet<_>>());
        let is_cross =
            |step: &Step| step.tests.condition.is_empty() && join.intent == Intent::Meant && join.how == How::Inner;
        check.how = if counted.step.as_ref().is_ok_and(is_cross) { How::Cross } else { join.how };
        let mut step = match counted.step {
            Ok(step) => step,
            Err(Trouble::Failed(error)) => {
                let trouble = match &unit.model {
                    Some(model) => model.explained(error, counter.catalog),
                    None => Trouble::Failed(error),
                };
                return self.uncounted(&check, trouble, place);
            }
            Err(trouble) => return self.uncounted(&check, trouble, place),
        };

        let absorbed = counter.absorption(counted.block, counted.node, inflations);
        (place.rows, place.absorbed) = (Some(step.rows), absorbed.is_ok());
        if let Err(Some(Doubt::NotMeasured(sentence))) = &absorbed
            && step.counted.census.partners()[join.how.base()].multiplied() > 0
        {
            place.notes.push(format!("Line {}: {sentence}", place.line));
        }
        check.placed = Some(Placed { intent: join.intent, absorbed });
        describe_tests(&mut check, &bound, join, &step);

        let mut diagnosis = Diagnosis { inflations: found, ..Diagnosis::default() };
        let sides = diagnose::sides_to_explain(
            &Gate { policy: &check.policy(), census: &step.counted.census, how: check.how },
            &diagnosis,
        );
        counter.explain((counted.block, counted.node), &mut step, &check, &sides, &mut diagnosis);
        if let Some((model, &side)) = unit.model.as_ref().zip(sides.last()) {
            place.upstream = model.upstream(counter.catalog, &bound, &step.key(&bound, join, side));
        }
        if check.redact {
            redact::census(&mut step.counted.census);
            redact::diagnosis(&mut diagnosis);
        }
        let baseline = check.baseline.as_deref().map(|path| self.baselines.of(path, &check)).transpose();
        match self.session.settle().and(baseline) {
            Ok(baseline) => {
                report::assemble(&check, &step.counted.census, diagnosis, baseline.as_ref(), Sides::default()).at(place)
            }
            Err(error) => self.uncounted(&check, Trouble::Failed(error), Place { rows: None, ..place }),
        }
    }
}
