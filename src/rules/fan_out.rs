use super::{Finding, Rule, Severity};
use crate::check::{Doubt, How, Intent};
use crate::diagnose::Diagnosis;
use crate::forecast::Forecast;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "fan-out",
    find,
    when: "An error when a base row has more than one partner and neither `--expect` nor `--max-fanout` is \
        given, or when the fan-out is above `--max-fanout`. Never for semi, anti or cross joins. In SQL, a comma join \
        must repeat rows of both sides, and repeats that the query collapses again are only information.",
    why: "Each extra partner repeats the base row, so every count and sum after the join is too high, and \
        nothing fails to tell you.",
    example: "Orders are joined to a customer table that keeps a row for each change of address. Every order of a \
        customer who moved appears twice.",
    fix: "Make the lookup side unique on the key: the report gives the cause and a snippet. If the fan-out is \
        intended, declare it with `--expect 1:m` or `--expect m:m`, or bound it with `--max-fanout`.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    if !gate.fans_out() {
        return Vec::new();
    }
    let (base, partners) = (gate.base(), gate.partners(gate.base()));
    // A full join's extra right rows are no part of its fan-out, and after WHERE only the matched rows are known to stay.
    let how = if gate.how == How::Full { How::Left } else { gate.how };
    let is_of_matched = gate.how == How::Inner || gate.census.after_where.is_some();
    let rows = if is_of_matched { partners.pairs() } else { Forecast::of(how, gate.census.partners()).rows };
    let fanout = gate.forecast().fanout;
    let kept = if is_of_matched && partners.unmatched() > 0 {
        words::count(partners.matched(), "matched row")
    } else {
        words::count(partners.rows(), "row")
    };
    let mut message = format!(
        "{} of {} {} repeated: {kept} {} {}.",
        words::number(partners.multiplied()),
        words::count(partners.rows(), &format!("{base} row")),
        words::agree(partners.multiplied(), "is", "are"),
        if kept.starts_with("1 ") { "becomes" } else { "become" },
        words::number(rows),
    );
    let enough = (fanout * 100.0).ceil() / 100.0;
    let help = match gate.policy.max_fanout {
        Some(limit) => {
            message += &format!(" The fan-out of {} is above --max-fanout {limit}.", words::apart_from(fanout, limit));
            format!("If this is intended, raise the limit to --max-fanout {enough}.")
        }
        None => {
            format!("If this is intended, pass --expect {} or --max-fanout {enough}.", gate.census.relationship())
        }
    };
    if gate.policy.intent() == Intent::Listed {
        let others = words::count(gate.partners(base.other()).multiplied(), &format!("{} row", base.other()));
        message += &format!(" It repeats {others} as well.");
    }
    let severity = match gate.policy.placed.as_ref().map(|placed| &placed.absorbed) {
        Some(Ok(means)) => {
            message += &format!(" The query collapses them again, by {means}.");
            Severity::Info
        }
        Some(Err(Some(Doubt::NotCollapsed(doubt) | Doubt::NotMeasured(doubt)))) => {
            message += &format!(" {doubt}");
            Severity::Error
        }
        _ => Severity::Error,
    };
    let flags = gate
        .policy
        .max_fanout
        .map_or(format!("--expect {}", gate.census.relationship()), |_| format!("--max-fanout {enough}"));
    vec![severity.finding(message, help).on(base.other()).in_sql_meant_by(gate, &flags)]
}
