use super::{Finding, Rule, Severity};
use crate::check::{How, Side};
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "cancelled-outer-join",
    find,
    when: "In SQL, a warning when `WHERE` removes all the rows that an outer join kept without a partner, and there are \
        some.",
    why: "A test on a missing partner's columns is null, so the outer join acts as an inner one and rows vanish.",
    example: "`orders o LEFT JOIN history h ON … WHERE h.is_current` loses every order that has no history.",
    fix: "Move the test into `ON` to keep those rows, or write an inner join to say that they are to go.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let Some(after) = gate.census.after_where.filter(|_| matches!(gate.how, How::Left | How::Right | How::Full)) else {
        return Vec::new();
    };
    let is_kept = |side: &Side| gate.how == How::Full || *side == gate.base();
    let lost: u64 = Side::BOTH.into_iter().filter(is_kept).map(|side| after.unmatched[side]).sum();
    let finding = (lost > 0 && after.kept.left + after.kept.right == 0).then(|| {
        let rows = if lost == 1 { "the one row".to_owned() } else { format!("all {}", words::count(lost, "row")) };
        let message = format!(
            "WHERE removes {rows} that the {} join kept without a partner, so it acts as an inner join.",
            gate.how
        );
        Severity::Warning.finding(message, "Move the test into ON to keep such rows, or write an inner join.")
    });
    Vec::from_iter(finding)
}
