use super::{Finding, Rule, Severity};
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "too-many-rows",
    find,
    when: "An error when the output has more rows than `--max-rows`.",
    why: "A join that is far larger than planned fills a disk or runs for hours before anyone looks.",
    example: "A cross join of two tables of a million rows each gives a trillion rows.",
    fix: "Filter or aggregate a side first, complete the key, or raise `--max-rows`.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let rows = gate.forecast().rows;
    let finding = gate.policy.max_rows.filter(|&limit| rows > limit).map(|limit| {
        let message = format!(
            "The {} join gives {}, which is above --max-rows {}.",
            gate.how,
            words::count(rows, "row"),
            words::number(limit)
        );
        Severity::Error
            .finding(message, format!("If this is intended, raise the limit to --max-rows {rows}."))
            .in_sql_meant_by(gate, &format!("--max-rows {rows}"))
    });
    Vec::from_iter(finding)
}
