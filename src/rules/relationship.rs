use super::{Finding, Rule, Severity, each_side};
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "relationship",
    find,
    when: "An error when a side that `--expect` calls unique has a duplicate key, matched or not, as \
        `validate=` does in pandas. Under a `--condition`, a side is unique when no row of the other side \
        has two partners in it.",
    why: "The declared relationship is what the rest of the pipeline relies on. A duplicate that matches \
        nothing today multiplies rows on the day it does.",
    example: "`--expect m:1` on a product table in which one SKU was entered twice.",
    fix: "Remove the duplicates as the report suggests, or declare the relationship that the data really has.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    each_side(|side| {
        let expected = gate.policy.expect.filter(|_| gate.breaks_relationship(side))?;
        let evidence = match gate.census.sides[side].figures.filter(|_| !gate.census.by_condition) {
            Some(figures) => format!(
                "it has {} on {}",
                words::count(figures.duplicate_keys, "duplicate key"),
                words::count(figures.duplicate_rows, "row")
            ),
            None => {
                let rows = gate.partners(side.other()).multiplied();
                format!(
                    "{} {} several partners in it",
                    words::count(rows, &format!("{} row", side.other())),
                    words::agree(rows, "has", "have")
                )
            }
        };
        let message = format!("--expect {expected} says that the {side} side is unique, but {evidence}.");
        let flags = format!("--expect {}", gate.census.relationship());
        Some(
            Severity::Error
                .finding(message, format!("If this is intended, pass {flags}."))
                .in_sql_meant_by(gate, &flags),
        )
    })
}
