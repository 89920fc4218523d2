use super::{Finding, Rule, Severity};
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "latent-duplicates",
    find,
    when: "A warning when there is no `--expect` and the lookup side has duplicate keys that match nothing yet. \
        Not for semi, anti or cross joins, nor under a `--condition`.",
    why: "The join is right today only by luck. The first base row with one of those keys will be multiplied.",
    example: "Hourly weather has the same local hour twice on the night that the clocks go back, and no flight \
        left in that hour.",
    fix: "Remove the duplicates now. `--expect m:1` turns this into an error, and `--expect m:m` accepts it.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let (keys, base) = (gate.latent_keys(), gate.base());
    let finding = (keys > 0).then(|| {
        let message = format!(
            "{} on the {} side {} nothing yet. A {base} row with such a key would be repeated.",
            words::count(keys, "duplicate key"),
            base.other(),
            words::agree(keys, "matches", "match"),
        );
        let flags = format!("--expect {}", gate.census.relationship());
        let finding = Severity::Warning.finding(message, format!("If this is intended, pass {flags}."));
        finding.on(base.other()).in_sql_meant_by(gate, &flags)
    });
    Vec::from_iter(finding)
}
