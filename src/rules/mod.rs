//! One file for each rule: facts in, findings out.

mod ambiguous_dates;
mod cancelled_outer_join;
mod column_clash;
mod empty_rows;
mod empty_table;
mod fan_out;
mod guessed_encoding;
mod guessed_layout;
mod inflated_aggregate;
mod latent_duplicates;
mod near_miss_keys;
mod no_matches;
mod non_data_rows;
mod non_numeric_sum;
mod null_keys;
mod placeholder_keys;
mod ragged_rows;
mod relationship;
mod schema_drift;
mod sheet_cells;
mod skew;
mod too_many_rows;
mod type_mismatch;
mod unchecked_join;
mod unmatched_rows;

use serde::{Deserialize, Serialize};

use crate::check::{Check, Level, Policy, Side};
use crate::diagnose::{Diagnosis, Inflation, Repeater};
use crate::error::{Error, Result};
use crate::forecast::Gate;
use crate::words;

/// In the order that findings of equal severity appear.
const RULES: &[Rule] = &[
    fan_out::RULE,
    relationship::RULE,
    inflated_aggregate::RULE,
    too_many_rows::RULE,
    cancelled_outer_join::RULE,
    unchecked_join::RULE,
    latent_duplicates::RULE,
    no_matches::RULE,
    empty_table::RULE,
    near_miss_keys::RULE,
    placeholder_keys::RULE,
    ambiguous_dates::RULE,
    guessed_encoding::RULE,
    guessed_layout::RULE,
    sheet_cells::RULE,
    null_keys::RULE,
    type_mismatch::RULE,
    ragged_rows::RULE,
    empty_rows::RULE,
    non_data_rows::RULE,
    schema_drift::RULE,
    non_numeric_sum::RULE,
    unmatched_rows::RULE,
    skew::RULE,
    column_clash::RULE,
];

struct Rule {
    id: &'static str,
    find: fn(&Gate, &Diagnosis) -> Vec<Finding>,
    /// The rule's page, for `--explain` and `docs/rules.md`.
    when: &'static str,
    why: &'static str,
    example: &'static str,
    fix: &'static str,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing. It leaves the verdict alone.
    Info,
    /// It makes the verdict `warn`.
    Warning,
    /// It makes the verdict `fail`.
    Error,
}

/// What one rule has to say.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The rule's id, such as `fan-out`.
    pub rule: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// What happens, in plain words.
    pub message: String,
    /// What to do about it.
    pub help: String,
    /// The side that causes it, where one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) side: Option<Side>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) baseline: Option<BeforeAndAfter>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) aggregate: Option<Inflation>,
    /// In SQL, the comment that declares it as meant. The help ends with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) comment: Option<String>,
}

/// A finding's rate in the baseline, if it was there, and now.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BeforeAndAfter {
    pub before: Option<f64>,
    pub after: f64,
}

impl Severity {
    fn finding(self, message: impl Into<String>, help: impl Into<String>) -> Finding {
        let (side, baseline, aggregate, comment) = (None, None, None, None);
        Finding {
            rule: "",
            severity: self,
            message: message.into(),
            help: help.into(),
            side,
            baseline,
            aggregate,
            comment,
        }
    }

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

impl Finding {
    /// Whether its side's duplicate keys or overlapping rows explain it.
    pub(crate) fn is_about_duplicates(&self) -> bool {
        let inflates_base = self.aggregate.as_ref().is_some_and(|aggregate| aggregate.repeater == Repeater::Base);
        inflates_base || [fan_out::RULE.id, relationship::RULE.id, latent_duplicates::RULE.id].contains(&self.rule)
    }

    fn with_comment(self, lead: &str, flags: &str) -> Self {
        let comment = format!("-- joincheck: {flags}");
        let help = format!("{} {lead} {comment}", self.help);
        Self { help: help.trim_start().to_owned(), comment: Some(comment), ..self }
    }

    fn meant_by(self, flags: &str) -> Self {
        self.with_comment("If it is meant, say so on the join's line:", flags)
    }

    /// In SQL, a comment takes the place of the advice to pass flags.
    fn in_sql_meant_by(self, gate: &Gate, flags: &str) -> Self {
        if gate.policy.placed.is_some() { Self { help: String::new(), ..self }.meant_by(flags) } else { self }
    }

    fn on(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }
}

/// The findings of a rule that looks at each side alone.
fn each_side(find: impl Fn(Side) -> Option<Finding>) -> Vec<Finding> {
    Side::BOTH.into_iter().filter_map(|side| Some(find(side)?.on(side))).collect()
}

/// `line 3, line 9 and 40 more`.
fn places(odd: &crate::source::OddRows) -> String {
    let more = odd.rows - odd.places.len() as u64;
    words::list(
        odd.places.iter().cloned().chain((more > 0).then(|| format!("{} more", words::number(more)))),
        usize::MAX,
    )
}

impl Rule {
    /// Its findings, at the level that the check sets.
    fn leveled(&self, policy: &Policy, find: impl FnOnce() -> Vec<Finding>) -> Vec<Finding> {
        let severity = match policy.level_of(self.id) {
            Some(Level::Off) => return Vec::new(),
            Some(Level::Info) => Some(Severity::Info),
            Some(Level::Warning) => Some(Severity::Warning),
            Some(Level::Error) => Some(Severity::Error),
            None => None,
        };
        let named =
            |finding: Finding| Finding { rule: self.id, severity: severity.unwrap_or(finding.severity), ..finding };
        find().into_iter().map(named).collect()
    }
}

pub fn apply(gate: &Gate, diagnosis: &Diagnosis) -> Vec<Finding> {
    RULES.iter().flat_map(|rule| rule.leveled(gate.policy, || (rule.find)(gate, diagnosis))).collect()
}

/// The findings of a join that could not be counted.
pub fn unchecked(policy: &Policy, reason: &str) -> Vec<Finding> {
    unchecked_join::RULE.leveled(policy, || vec![unchecked_join::finding(reason)])
}

/// The id of every rule.
pub fn rule_ids() -> impl Iterator<Item = &'static str> {
    RULES.iter().map(|rule| rule.id)
}

/// A rule's page in Markdown: when it fires, why that hurts, an example and the fix.
pub fn explain(id: &str) -> Result<String> {
    let Some(Rule { id, when, why, example, fix, .. }) = RULES.iter().find(|rule| rule.id == id) else {
        let help = words::nearest(id, rule_ids()).map_or_else(
            || format!("the rules are {}", words::list(rule_ids().map(str::to_owned), usize::MAX)),
            |nearest| format!("did you mean {nearest}?"),
        );
        return Err(Error::usage(format!("there is no rule {}", words::quoted(id))).help(help));
    };
    let sections = [("When", when), ("Why it matters", why), ("Example", example), ("Fix", fix)];
    Ok(sections.iter().fold(format!("## {id}\n"), |page, (title, text)| {
        format!("{page}\n{}\n", words::wrap(&format!("**{title}.** {text}"), 80).join("\n"))
    }))
}

pub fn validate(check: &Check) -> Result<()> {
    check.rules.iter().try_for_each(|(id, _)| explain(id).map(drop))
}
