use super::{Finding, Rule, Severity};
use crate::census::KeyRows;
use crate::check::How;
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::sorting;
use crate::words;

pub const RULE: Rule = Rule {
    id: "placeholder-keys",
    find,
    when: "A warning when a null mark such as `\\N`, `NULL` or `NA` matches across the sides, or when another \
        placeholder such as `unknown`, `-1` or `9999-12-31` does and multiplies base rows.",
    why: "A placeholder means \"no value\", but a join treats it as one and pairs every such row with every \
        other.",
    example: "300 orders and 200 customers have the id `unknown`, which adds 60,000 rows that mean nothing.",
    fix: "Turn the placeholder into a null before the join. `--null-values` does so for text, and a filter \
        does for typed columns.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let multiplies = |key: &&KeyRows| gate.how.multiplies() && key.rows(gate.base().other()) > 1;
    let null_marks = gate.census.null_marks.iter().filter(|_| gate.how != How::Cross);
    let mut keys: Vec<_> = gate.census.placeholder_keys.iter().filter(multiplies).chain(null_marks).collect();
    sorting::by_key(&mut keys, |key| std::cmp::Reverse(key.output_rows));
    let Some(worst) = keys.first() else { return Vec::new() };
    let mut message = format!(
        "The key {} looks like a placeholder for no value, and its {} × {} rows {}.",
        words::key(&worst.key),
        words::number(worst.left_rows),
        words::number(worst.right_rows),
        if gate.census.by_condition {
            "meet on it".to_owned()
        } else {
            format!("join to {}", words::number(worst.output_rows))
        },
    );
    if keys.len() > 1 {
        message += &format!(" Likewise {}.", words::list(keys[1..].iter().map(|other| words::key(&other.key)), 3));
    }
    let flag = match &worst.key[..] {
        [Some(text)] if !gate.policy.redact => format!("--null-values {}", words::shell(text)),
        _ => "--null-values".to_owned(),
    };
    let help = match gate.policy.placed {
        Some(_) => "Make it null before the join, with nullif, or filter it out.".to_owned(),
        None => format!("Make it null in the pipeline, and check that with {flag} or a filter."),
    };
    vec![Severity::Warning.finding(message, help)]
}
