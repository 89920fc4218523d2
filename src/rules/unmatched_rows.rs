use super::{Finding, Rule, Severity};
use crate::check::How;
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "unmatched-rows",
    find,
    when: "Information when base rows have no partner, saying whether this join drops them. An error when there \
        are more than `--max-unmatched`.",
    why: "An inner join drops such rows without a word, and a left join fills them with nulls.",
    example: "Today's orders name customers that last night's customer table does not have yet.",
    fix: "Look at the example keys. Bound the loss with `--max-unmatched 0` or a share such as \
        `--max-unmatched 1%`.",
};

/// Of longer keys, one example is enough.
const EXAMPLE_BYTES: usize = 45;

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let (base, partners) = (gate.base(), gate.partners(gate.base()));
    let (unmatched, rows) = (gate.census.unmatched(base), partners.rows());
    if unmatched == 0 {
        return Vec::new();
    }
    let mut keys: Vec<_> = gate.census.sides[base].unmatched_keys.iter().map(|key| words::key(key)).collect();
    if keys.concat().len() > EXAMPLE_BYTES {
        keys.truncate(1);
    }
    let them = words::agree(unmatched, "it", "them");
    let message = format!(
        "{} of {} ({}) {} no partner{}. This {} join {}.",
        words::number(unmatched),
        words::count(rows, &format!("{base} row")),
        words::percent(unmatched, rows),
        words::agree(unmatched, "has", "have"),
        if keys.is_empty() { String::new() } else { format!(", such as {}", words::list(keys, 3)) },
        gate.how,
        match gate.how {
            How::Inner | How::Semi => format!("drops {them}"),
            How::Anti | How::Cross => format!("keeps {them}"),
            _ => format!("keeps {them}, with nulls"),
        },
    );
    let finding = match gate.policy.max_unmatched.filter(|limit| limit.is_exceeded(unmatched, rows)) {
        Some(limit) => {
            let help = format!("If this is intended, raise the limit to --max-unmatched {unmatched}.");
            Severity::Error
                .finding(format!("{message} That is above --max-unmatched {limit}."), help)
                .in_sql_meant_by(gate, &format!("--max-unmatched {unmatched}"))
        }
        None => Severity::Info.finding(message, "To fail on such rows, pass --max-unmatched with a number or a share."),
    };
    vec![finding.on(base)]
}
