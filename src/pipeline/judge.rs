//! One text from end to end: a report for each of its joins.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use super::bind::{Catalog, Trouble};
use super::count::{Counted, Counter, Inflations, Step};
use super::declared::{self, Declared};
use super::files::Unit;
use super::only::{Only, SEPARATOR};
use super::read::{self, Fault, Language, Script, Stray};
use crate::check::{Check, How, Input, Intent, Level, Placed, Side, Sides};
use crate::diagnose::{self, Diagnosis};
use crate::engine::remote::Session;
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::report::baseline::Baselines;
use crate::report::{self, CheckReport, Place, redact};
use crate::system::progress::Progress;

/// SQL has one meaning of null, and names the columns that it wants.
const OFF_IN_SQL: [&str; 2] = ["null-keys", "column-clash"];

pub struct Judge<'a> {
    pub session: &'a Session,
    pub settings: &'a Check,
    pub only: &'a Only,
    pub baselines: &'a Baselines,
    pub progress: &'a Progress,
}

/// One text's joins, each by its site.
struct Joins<'a> {
    unit: &'a Unit,
    script: &'a Script,
    names: Vec<String>,
    declared: Vec<Declared>,
}

fn names_of(title: &str, script: &Script) -> Vec<String> {
    let (mut names, mut seen) = (vec![String::new(); script.sites.len()], HashMap::<String, usize>::new());
    let mut in_order: Vec<_> = script.sites.iter().enumerate().collect();
    in_order.sort_by_key(|(_, site)| (site.line, site.columns));
    for (place, site) in in_order {
        let name = [Some(title), site.owner.as_deref(), Some(&site.input)]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(SEPARATOR);
        let turn = seen.entry(name.clone()).and_modify(|turn| *turn += 1).or_insert(1);
        names[place] = if *turn == 1 { name } else { format!("{name} #{turn}") };
    }
    names
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        if fault.is_limit { Self::limit(fault.cause) } else { Self::input(fault.cause) }.at_line(fault.line)
    }
}

impl Judge<'_> {
    fn script(&self, unit: &Unit) -> Result<Script> {
        let language = Language { grammar: self.session.dialect.grammar, folds: self.session.dialect.folds };
        Ok(read::read(unit.text.as_ref().map_err(Clone::clone)?, language)?)
    }

    /// For the progress bar.
    pub fn joins_in(&self, unit: &Unit) -> u64 {
        self.script(unit).map_or(0, |script| script.sites.len() as u64)
    }

    pub fn unit(&self, unit: &Unit) -> Vec<CheckReport> {
        let is_picked = self.only.picks(&[&unit.title]);
        let checked = self.script(unit).and_then(|script| {
            let (names, mut declared) = (names_of(&unit.title, &script), self.declared(unit, &script)?);
            for (name, settings) in names.iter().zip(&mut declared) {
                *settings = settings.take().map(|settings| Check { name: Some(name.clone()), ..settings });
            }
            Ok(self.joins(&Joins { unit, script: &script, names, declared }))
        });
        checked.unwrap_or_else(|error| {
            let place = Place::new(&unit.file, error.line().unwrap_or(1));
            let check = Check { name: Some(unit.title.clone()), ..self.settings.clone() };
            let is_wanted = is_picked || self.only.may_pick_within(&unit.title);
            Vec::from_iter(is_wanted.then(|| self.failed(&check, error.in_file(&unit.file)).at(place)))
        })
    }

    fn failed(&self, check: &Check, error: Error) -> CheckReport {
        CheckReport::from_error(check, &if check.redact { error.redacted() } else { error })
    }

    fn declared(&self, unit: &Unit, script: &Script) -> Result<Vec<Declared>> {
        let rules =
            OFF_IN_SQL.iter().map(|&rule| (rule.to_owned(), Level::Off)).chain(self.settings.rules.clone()).collect();
        let (left, right) = (Input::default(), Input::default());
        let mut all = vec![
            Some(Check { rules, left, right, condition: None, spark: None, ..self.settings.clone() });
            script.sites.len()
        ];
        let folder = Path::new(&unit.file).parent().unwrap_or(Path::new(""));
        for comment in &script.comments {
            let sites = script.sites_of(comment);
            if sites.is_empty() {
                return Err(Error::usage("this joincheck comment is beside no join")
                    .at_line(comment.line)
                    .help("put it on a line of the join, or alone on the line above it"));
            }
            for site in sites {
                declared::apply(&mut all[site], &comment.text, folder).map_err(|error| error.at_line(comment.line))?;
            }
        }
        Ok(all)
    }

    /// The blocks of the wanted joins, and all that those read.
    fn needed(script: &Script, wanted: &BTreeSet<usize>) -> BTreeSet<usize> {
        let mut needed = BTreeSet::new();
        for (place, block) in script.blocks.iter().enumerate() {
            if block.sites().iter().any(|site| wanted.contains(site)) {
                needed.extend(
                    block.inputs.iter().map(|input| &input.reads).chain([&block.reads]).flat_map(|reads| &reads.blocks),
                );
                needed.insert(place);
            }
        }
        needed
    }

    fn joins(&self, joins: &Joins) -> Vec<CheckReport> {
        let script = joins.script;
        let is_wanted = |&site: &usize| self.only.picks(&[&joins.names[site]]) && joins.declared[site].is_some();
        let wanted: BTreeSet<_> = (0..script.sites.len()).filter(is_wanted).collect();
        let (needed, catalog) = (Self::needed(script, &wanted), Catalog::new(self.session, script));
        let (mut counter, mut counted) = (Counter::new(&catalog, self.settings), Vec::new());
        for &block in
            script.order.iter().filter(|&block| needed.contains(block) && script.blocks[*block].inputs.len() > 1)
        {
            let bound = catalog.bound(block);
            for (node, own) in bound.nodes.iter().enumerate() {
                if let Some(join) = own.join().filter(|join| joins.declared[join.site].is_some()) {
                    self.progress.begin_join(&joins.names[join.site]);
                    counted.push((join.site, counter.count(&bound, node, join)));
                }
            }
        }
        self.progress.pass_joins((script.sites.len() - counted.len()) as u64);
        let mut inflations = counter.inflations(script.order.iter().copied());
        let mut reports = BTreeMap::new();
        for (turn, (site, counted)) in counted.into_iter().enumerate().filter(|(_, (site, _))| wanted.contains(site)) {
            reports.insert(
                (script.sites[site].statement, turn),
                self.join(joins, site, &counter, counted, &mut inflations),
            );
        }
        for &site in &wanted {
            if let (Some(stray), Some(check)) = (&script.sites[site].stray, &joins.declared[site]) {
                let report = self.uncounted(check, self.trouble_of(stray), joins.place(site));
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

    fn join(
        &self,
        joins: &Joins,
        site: usize,
        counter: &Counter,
        counted: Counted,
        inflations: &mut Inflations,
    ) -> CheckReport {
        let (bound, block) = (counter.catalog.bound(counted.block), &joins.script.blocks[counted.block]);
        let (node, mut place) = (&bound.nodes[counted.node], joins.place(site));
        let (Some(join), Some(mut check)) = (node.join(), joins.declared[site].clone()) else {
            unreachable!("it was counted")
        };
        let reads = node.inputs.iter().map(|&input| &block.inputs[input].reads).chain([&block.reads]);
        place.notes =
            reads.flat_map(|reads| reads.notes.iter().cloned()).collect::<BTreeSet<_>>().into_iter().collect();
        let is_cross =
            |step: &Step| step.tests.condition.is_empty() && join.intent == Intent::Meant && join.how == How::Inner;
        check.how = if counted.step.as_ref().is_ok_and(is_cross) { How::Cross } else { join.how };
        let mut step = match counted.step {
            Ok(step) => step,
            Err(trouble) => return self.uncounted(&check, trouble, place),
        };

        let absorbed = counter.absorption(counted.block, counted.node, inflations);
        (place.rows, place.absorbed) = (Some(step.rows), absorbed.is_ok());
        check.placed = Some(Placed { intent: join.intent, absorbed });
        let shown = |tests: &[&[super::bind::Test]]| {
            let tests: Vec<_> = tests.iter().copied().flatten().map(|test| test.shown()).collect();
            (!tests.is_empty()).then(|| tests.join(" AND "))
        };
        check.condition =
            shown(&[&step.tests.condition, &step.tests.after]).filter(|_| step.counted.census.by_condition);
        let filters =
            Sides::from_fn(|side: Side| shown(&[&bound.nodes[join.sides[side]].filters, &step.tests.filters[side]]));
        Sides { left: check.left.filter, right: check.right.filter } = filters;

        let mut diagnosis =
            Diagnosis { inflations: inflations.found.remove(&site).unwrap_or_default(), ..Diagnosis::default() };
        let sides = diagnose::sides_to_explain(
            &Gate { policy: &check.policy(), census: &step.counted.census, how: check.how },
            &diagnosis,
        );
        counter.explain((counted.block, counted.node), &mut step, &check, &sides, &mut diagnosis);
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

impl Joins<'_> {
    fn place(&self, site: usize) -> Place {
        let own = &self.script.sites[site];
        let source = self.unit.text.as_ref().ok().and_then(|text| text.lines().nth(own.line as usize - 1));
        Place { input: own.input.clone(), ..Place::new(&self.unit.file, own.line) }
            .marking(source.unwrap_or_default(), own.columns)
    }
}
