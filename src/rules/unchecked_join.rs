use super::{Finding, Rule, Severity};

pub const RULE: Rule = Rule {
    id: "unchecked-join",
    // It is the one finding of a join that has no census.
    find: |_, _| Vec::new(),
    when: "In SQL, a warning with the reason when a join cannot be counted: a lateral, `UNNEST`, as-of, positional, \
        correlated or recursive one, or one whose input is itself too large.",
    why: "A join that nobody has counted must not pass for a clean one.",
    example: "`orders o CROSS JOIN LATERAL (SELECT … WHERE p.order_id = o.id)`.",
    fix: "Check it by hand, and then leave it out with the comment `-- joincheck: skip`.",
};

pub fn finding(reason: &str) -> Finding {
    let finding = Severity::Warning.finding(format!("This join was not counted: {reason}."), "");
    finding.with_comment("Once you have checked it by hand, leave it out with this on its line:", "skip")
}
