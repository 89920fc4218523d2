//! Finds the aggregates that count a row twice, and the joins that are to blame.

use std::collections::{BTreeMap, BTreeSet};

use sqlparser::ast::Spanned;

use super::Counter;
use super::measure::{Gauge, Measured};
use super::trail::{Passage, Trail, value_columns};
use crate::diagnose::{Inflation, Repeater};
use crate::pipeline::bind::{Bound, Outcome, Trouble};
use crate::pipeline::read::shape::{self, Kind, Total};

#[derive(Default)]
pub struct Inflations {
    /// By the site of the join that is to blame.
    pub found: BTreeMap<usize, Vec<Inflation>>,
    /// The blocks with an aggregate that could not be judged, each with why.
    pub unjudged: BTreeMap<usize, (String, Trouble)>,
}

/// The inputs that have no row twice in a group, whatever the value. Many aggregates of one SELECT share the answer.
type Cleared = BTreeMap<(String, Trail), bool>;

impl Counter<'_> {
    pub fn inflations(&self, blocks: impl Iterator<Item = usize>) -> Inflations {
        let mut all = Inflations::default();
        for block in blocks.filter(|&block| self.reads_repeats(block)) {
            let mut cleared = Cleared::new();
            for total in shape::totals(&self.catalog.script.blocks[block]) {
                let judged = self.judge(&self.catalog.bound(block), &total, &mut cleared);
                match self.catalog.session.settle().map_err(Trouble::Failed).and(judged) {
                    Ok(found) => found
                        .into_iter()
                        .for_each(|(site, inflation)| all.found.entry(site).or_default().push(inflation)),
                    Err(trouble) => drop(all.unjudged.entry(block).or_insert((total.function.to_string(), trouble))),
                }
            }
        }
        all
    }

    fn reads_repeats(&self, block: usize) -> bool {
        let blocks = &self.catalog.script.blocks;
        let below = blocks[block].inputs.iter().flat_map(|input| &input.reads.blocks).chain([&block]);
        let mut sites = below.flat_map(|&block| blocks[block].sites());
        sites.any(|site| self.sizes.get(&site).is_some_and(|size| size.repeats.left || size.repeats.right))
    }

    fn gauges(&self, bound: &Bound, total: &Total) -> Outcome<Vec<Gauge>> {
        let argument = total
            .argument()
            .map_err(Trouble::Unchecked)?
            .map(|argument| self.catalog.value(bound, &argument))
            .transpose()?;
        let filter = total.function.filter.as_ref().map(|test| self.catalog.value(bound, test)).transpose()?;
        let (value, test) = if total.kind == Kind::CountIf { (None, argument) } else { (argument, None) };
        let groupings = match &total.function.over {
            Some(window) => {
                let keys = shape::whole_window(window, &self.catalog.script.blocks[bound.block].select).partition_by;
                vec![keys.iter().map(|key| self.catalog.value(bound, key)).collect::<Outcome<_>>()?]
            }
            None => self.catalog.groupings(bound)?,
        };
        let gauge = Gauge {
            groups: Vec::new(),
            value,
            tests: test.into_iter().chain(filter).collect(),
            is_sum: total.kind == Kind::Sum,
        };
        Ok(groupings.into_iter().map(|groups| Gauge { groups, ..gauge.clone() }).collect())
    }

    /// At most one finding for each join.
    fn judge(&self, bound: &Bound, total: &Total, cleared: &mut Cleared) -> Outcome<BTreeMap<usize, Inflation>> {
        let mut found = BTreeMap::new();
        for gauge in self.gauges(bound, total)? {
            let columns = gauge.value.as_ref().map(value_columns).unwrap_or_default();
            for way in self.origins(bound, &columns)? {
                let Some(sources) = self.all_repeated(bound, &gauge, &way, cleared)? else { continue };
                let mut blamed = Vec::new();
                for (trail, measured) in &sources {
                    // The rows of a cross join are there to be counted.
                    let guilty = self
                        .guilty(bound, &gauge, trail)
                        .into_iter()
                        .filter(|passage| !(passage.is_meant && columns.is_empty()));
                    blamed.extend(guilty.map(|passage| (passage, *trail, measured)));
                }
                let has_base = blamed.iter().any(|(passage, ..)| passage.is_base);
                blamed.retain(|(passage, ..)| passage.is_base || !has_base);
                for (passage, trail, measured) in blamed.into_iter().take(if has_base { usize::MAX } else { 1 }) {
                    found
                        .entry(passage.site)
                        .or_insert_with(|| self.inflation(bound, total, &passage, trail, measured));
                }
            }
        }
        Ok(found)
    }

    fn repeats(&self, passage: &Passage) -> bool {
        self.sizes.get(&passage.site).is_some_and(|size| size.repeats[passage.side])
    }

    /// The inputs that give values, if each has a row that is counted twice.
    fn all_repeated<'t>(
        &self,
        bound: &Bound,
        gauge: &Gauge,
        way: &'t BTreeSet<Trail>,
        cleared: &mut Cleared,
    ) -> Outcome<Option<Vec<(&'t Trail, Measured)>>> {
        let is_absent =
            |passage: &Passage| !passage.is_base && self.sizes.get(&passage.site).is_some_and(|size| size.pairs == 0);
        let mut present = Vec::new();
        for trail in way {
            let passages = self.passages(bound, trail);
            if passages.iter().any(|passage| self.repeats(passage)) {
                present.push(trail);
            } else if !passages.iter().any(is_absent) {
                return Ok(None);
            }
        }
        let (any_value, mut sources) = (Gauge { groups: gauge.groups.clone(), ..Gauge::default() }, Vec::new());
        let groups = gauge.groups.iter().map(|key| format!("{key};")).collect::<String>();
        for trail in present {
            let key = (groups.clone(), trail.clone());
            if cleared.get(&key) == Some(&true) {
                return Ok(None);
            }
            let measured = self.measure(bound, gauge, trail)?;
            if measured.repeated_values > 0 {
                sources.push((trail, measured));
            } else if measured.own_values > 0 {
                if !cleared.contains_key(&key) && shape::totals(&self.catalog.script.blocks[bound.block]).len() > 2 {
                    cleared.insert(key, self.measure(bound, &any_value, trail)?.repeated_values == 0);
                }
                return Ok(None);
            }
        }
        Ok(Some(sources))
    }

    /// The joins that put the trail's rows twice in one group. One that cannot be cleared counts as guilty.
    fn guilty(&self, bound: &Bound, gauge: &Gauge, trail: &Trail) -> Vec<Passage> {
        let mut passages = self.passages(bound, trail);
        passages.retain(|passage| self.repeats(passage) || !self.sizes.contains_key(&passage.site));
        let is_alone = passages.len() == 1;
        passages.retain(|passage| {
            self.repeats(passage) && (is_alone || self.is_guilty(bound, gauge, passage).unwrap_or(true))
        });
        passages
    }

    fn inflation(
        &self,
        bound: &Bound,
        total: &Total,
        passage: &Passage,
        trail: &Trail,
        measured: &Measured,
    ) -> Inflation {
        let own = self.catalog.bound(trail.hops.last().map_or(bound.block, |hop| hop.branch));
        let (total_amount, double_counted) = match &measured.amounts {
            Some((total, repeated)) => (total.normalized().to_plain_string(), repeated.normalized().to_plain_string()),
            None => (measured.values.to_string(), measured.repeated_values.to_string()),
        };
        Inflation {
            sql: total.function.to_string(),
            line: total.function.name.span().start.line,
            column: total.function.name.span().start.column,
            input: self.label(&own, trail.node),
            is_amount: measured.amounts.is_some() || matches!(total.kind, Kind::Count | Kind::CountIf),
            total: Some(total_amount),
            double_counted: Some(double_counted),
            side: passage.side,
            repeater: if passage.is_base { Repeater::Base } else { Repeater::Lookup },
        }
    }
}
