use super::{Finding, Rule, Severity};
use crate::check::{How, Side};
use crate::diagnose::Diagnosis;
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "no-matches",
    find,
    when: "A warning when both sides have rows and no row has a partner. Not for anti or cross joins.",
    why: "It nearly always means the wrong column, or the same ids written in two ways. A left join then adds \
        only nulls and still looks fine.",
    example: "One side has `C-1042` where the other has `1042`.",
    fix: "Compare the example keys. Pick the right columns, clean the keys with `--normalize`, or compute one \
        with an expression in `--on`.",
};

fn find(gate: &Gate, _: &Diagnosis) -> Vec<Finding> {
    let have_rows = Side::BOTH.iter().all(|&side| gate.partners(side).rows() > 0);
    if matches!(gate.how, How::Anti | How::Cross)
        || !have_rows
        || gate.census.unmatched(Side::Left) < gate.partners(Side::Left).rows()
    {
        return Vec::new();
    }
    let mut message = "No row has a partner.".to_owned();
    if let [Some(left), Some(right)] = Side::BOTH.map(|side| gate.census.sides[side].unmatched_keys.first()) {
        message += &format!(" Left keys look like {}, and right keys like {}.", words::key(left), words::key(right));
    }
    let mut help =
        "Check that these are the right columns, and that both sides write their values the same way.".to_owned();
    for side in Side::BOTH {
        if let Some(advice) = &gate.census.sides[side].notes.elsewhere {
            help += &format!(" On the {side}, {advice}.");
        }
    }
    vec![Severity::Warning.finding(message, help)]
}
