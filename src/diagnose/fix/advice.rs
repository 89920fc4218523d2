//! A fix in words.

use serde::Serialize;

use super::pairing::{Kinship, Pair};
use super::spelling::{Ordered, Spelling};
use super::{Fix, Proposal};
use crate::census::Census;
use crate::diagnose::evidence::{Join, Trial};
use crate::diagnose::snippet::{Remedy, Snippet};
use crate::forecast::Forecast;
use crate::words::{self, count, number, quoted};

/// What a fix does, as counted on all the data.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Effect {
    /// The rows of the gated join.
    pub rows: u128,
    /// Rows of the other side that have a partner now, and would have none.
    pub lost_matches: u64,
    /// Rows that the repeating side would lose.
    pub discarded_rows: u64,
}

impl Effect {
    pub fn of(join: &Join, census: &Census) -> Self {
        let (before, after, other) = (join.census.partners(), census.partners(), join.side.other());
        Self {
            rows: Forecast::of(join.question.how, after).rows,
            lost_matches: before[other].matched().saturating_sub(after[other].matched()),
            discarded_rows: before[join.side].rows().saturating_sub(after[join.side].rows()),
        }
    }
}

pub struct Writer<'a> {
    pub join: &'a Join<'a>,
}

impl Writer<'_> {
    fn fix(&self, kind: &'static str, mut advice: String, remedy: &Remedy, effect: Option<Effect>) -> Fix {
        if !self.join.question.normalize.is_empty() {
            advice.insert_str(0, "The snippet takes the key to be cleaned already, as --normalize does. ");
        }
        if !self.join.audience.inputs[self.join.side].null_values.is_empty() {
            advice.insert_str(0, "Load the table with the marks of --null-values as nulls, as the snippet expects. ");
        }
        let (dialect, snippet) = Snippet::write(self.join, remedy);
        let (on, filter, condition, flag) = (None, None, None, None);
        Fix { kind, advice, on, filter, condition, flag, effect, dialect, snippet, alternative: None }
    }

    /// `5 of the 90 matched left rows`.
    fn lost(&self, effect: Effect) -> String {
        let other = self.join.side.other();
        let matched = count(self.join.census.sides[other].partners.matched(), &format!("matched {other} row"));
        format!("{} of the {matched}", number(effect.lost_matches))
    }

    /// A sentence without its full stop.
    fn outcome(&self, effect: Effect) -> String {
        let mut text = match effect.discarded_rows {
            0 => "The".to_owned(),
            rows => format!("That discards {}, and the", count(rows, &format!("{} row", self.join.side))),
        };
        text += &format!(" {} join then gives {}", self.join.question.how, count(effect.rows, "row"));
        match effect.lost_matches {
            0 => {
                let other = self.join.side.other();
                format!("{text}; no {other} row loses its match")
            }
            lost => {
                format!("{text}; {} {}", self.lost(effect), words::agree(lost, "loses its match", "lose their match"))
            }
        }
    }

    fn pairs(&self, pairs: &[Pair]) -> String {
        if pairs.iter().all(|pair| pair.kinship == Kinship::SameName) {
            return format!(
                "Both sides have {}",
                words::names(pairs.iter().map(|pair| &pair.names[self.join.side]), 3)
            );
        }
        let pair = |pair: &Pair| format!("left {} to right {}", quoted(&pair.names.left), quoted(&pair.names.right));
        format!("The values tie {}", words::list(pairs.iter().map(pair), 3))
    }

    /// `stranded` is a column of figures, with the number of its rows that would no longer join.
    pub(super) fn tried(
        &self,
        proposal: &Proposal,
        trial: &Trial,
        effect: Effect,
        stranded: Option<(&str, u64)>,
    ) -> Fix {
        let (side, other) = (self.join.side, self.join.side.other());
        let (kind, mut reason, remedy) = match proposal {
            Proposal::Key(pairs) => {
                let place = if self.join.question.own_keys.left.is_empty() {
                    ""
                } else {
                    ", in place of --left-on and --right-on"
                };
                let names = pairs.iter().map(|pair| pair.names.clone()).collect();
                ("complete-key", format!("{}, so complete the key{place}.", self.pairs(pairs)), Remedy::JoinOn(names))
            }
            Proposal::Range(range) => {
                let [date, from, to] = [&range.date, &range.from, &range.to].map(|column| quoted(&column.name));
                let reason = format!(
                    "Each {side} row holds from {from} to {to}, so join each {other} row to the one that held on its {date}."
                );
                ("condition", reason, Remedy::JoinWithin(range))
            }
            Proposal::Filter(mark) => {
                let reason = format!("By {}, each key has one current row, so keep only those.", quoted(&mark.name));
                ("filter", reason, Remedy::Filter(mark))
            }
        };
        if let Proposal::Range(range) = proposal {
            reason.extend(
                range.rival.iter().map(|rival| format!(" {} fits as well: check which is meant.", quoted(rival))),
            );
        }
        if let Some((figure, rows)) = stranded {
            let rows = count(rows, &format!("{side} row"));
            reason += &format!(
                " The {} of {rows} then no longer joins; if all rows count, aggregate instead.",
                quoted(figure)
            );
        }
        let mut fix = self.fix(kind, format!("{reason} {}:", self.outcome(effect)), &remedy, Some(effect));
        if self.join.audience.clause.is_some() {
            return fix;
        }
        let (name, field, value) = match trial {
            Trial::On(key) => ("--on".to_owned(), &mut fix.on, key),
            Trial::Filter { side, whole, .. } => (format!("--{side}-where"), &mut fix.filter, whole),
            Trial::Condition(condition) => ("--condition".to_owned(), &mut fix.condition, condition),
            Trial::OneRowPerKey(_) => return fix,
        };
        *field = Some(value.clone());
        // After a space, a value that starts with a dash would be taken for a flag.
        let flag = format!("{name}{}{}", if value.starts_with('-') { '=' } else { ' ' }, words::shell(value));
        fix.advice += &format!(" {flag}");
        Fix { flag: Some(flag), ..fix }
    }

    /// Says why a change that looks right is not offered. One that keeps under half the matches does not look right.
    pub(super) fn lossy(&self, proposal: &Proposal, effect: Effect) -> Option<String> {
        let change = match proposal {
            Proposal::Key(pairs) => {
                format!("Adding {} to the key", words::names(pairs.iter().map(|pair| &pair.names[self.join.side]), 3))
            }
            Proposal::Range(range) => format!("A condition on {}", words::names([&range.from.name, &range.to.name], 2)),
            Proposal::Filter(mark) => format!("A filter on {}", quoted(&mark.name)),
        };
        let matched = self.join.census.sides[self.join.side.other()].partners.matched();
        (effect.lost_matches <= matched / 2)
            .then(|| format!("{change} would end the fan-out, but leave {} without a partner.", self.lost(effect)))
    }

    pub fn distinct(&self, effect: Option<Effect>, is_sampled: bool, amount: Option<&String>) -> Fix {
        let mut advice = "Drop the copies with DISTINCT, and find the step that loads them twice.".to_owned();
        advice.extend(effect.map(|effect| format!(" {}.", self.outcome(effect))));
        if is_sampled {
            advice += " Check again afterwards, since keys outside the sample may differ.";
        }
        advice.extend(
            amount.map(|name| format!(" If the same {} can really occur twice, add it up instead.", quoted(name))),
        );
        self.fix("distinct", advice, &Remedy::Distinct, effect)
    }

    pub fn keep_latest(&self, version: Ordered, effect: Option<Effect>, may_tie: bool) -> Fix {
        let mut advice = format!("The rows look like versions: keep the latest by {}.", quoted(&version.name));
        advice.extend(effect.map(|effect| format!(" {}.", self.outcome(effect))));
        if matches!(version.spelling, Spelling::Pattern { .. } | Spelling::Iso) {
            advice += " The dates do not sort as text, so the snippet parses them.";
        }
        if may_tie {
            advice += " Rows outside the sample may tie, and then any one of them is kept.";
        }
        self.fix("keep-latest", advice, &Remedy::KeepLatest(version), effect)
    }

    pub fn aggregate(&self, amounts: Vec<String>, unit: Option<&String>) -> Fix {
        let mut advice = format!(
            "Nothing marks one row of a key as the right one, so take them for real, different rows: aggregate the {} \
             side to one row for each key first, or declare the relationship with --expect.",
            self.join.side
        );
        advice.extend(unit.map(|unit| format!(" The rows differ in {}, so convert before you add.", quoted(unit))));
        self.fix("aggregate", advice, &Remedy::Aggregate(amounts), None)
    }

    /// `version` is a column that may order versions, with what speaks against it.
    pub fn choices(&self, version: Option<(&str, &str)>, lossy: Option<String>) -> Fix {
        let side = self.join.side;
        let mut advice = "The data does not settle the fix.".to_owned();
        advice.extend(lossy.map(|sentence| format!(" {sentence}")));
        if let Some((name, doubt)) = version {
            let figures = self.join.census.sides[side].figures.unwrap_or_default();
            let discarded = count(figures.duplicate_rows.saturating_sub(figures.duplicate_keys), "row");
            advice += &format!(
                " The rows may be versions by {}, but {doubt}; keeping one of each key would discard {discarded}.",
                quoted(name)
            );
        }
        advice += &format!(
            " If each row holds for a time, join on that time as well. If they all count, aggregate the {side} side \
             first, or declare the relationship with --expect. The snippet lists them."
        );
        self.fix("choose", advice, &Remedy::List, None)
    }
}
