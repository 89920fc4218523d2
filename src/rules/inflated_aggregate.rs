use super::{Finding, Rule, Severity};
use crate::diagnose::{Diagnosis, Inflation, Repeater};
use crate::forecast::Gate;
use crate::words;

pub const RULE: Rule = Rule {
    id: "inflated-aggregate",
    find,
    when: "In SQL, when a `sum`, `avg` or `count` without `DISTINCT` takes a row twice within one group, and that is so \
        for every input that it takes values from. An error on the join that repeats those rows as its base side. A \
        warning if they are repeated only as a lookup or by a comma join, since a price summed over its items is meant.",
    why: "Grouping hides the repeated rows, so the result has the right shape and the wrong totals.",
    example: "`sum(o.amount)` over orders joined to their payments counts an order that was paid in two parts twice.",
    fix: "Aggregate the other side to one row for each key before the join, or take the total before it.",
};

/// A total of floats has more places than anyone wants to read.
fn figure(exact: &str) -> String {
    let rounded = exact.parse::<bigdecimal::BigDecimal>().map(|value| value.round(6).normalized().to_plain_string());
    words::grouped(rounded.as_deref().ok().filter(|text| *text != "0").unwrap_or(exact))
}

fn describe(inflation: &Inflation) -> Finding {
    let Inflation { sql, line, input, .. } = inflation;
    let effect = match (&inflation.total, &inflation.double_counted) {
        (Some(total), Some(twice)) if inflation.is_amount => {
            format!("It comes to {}, of which {} is counted twice.", figure(total), figure(twice))
        }
        (Some(total), Some(twice)) => {
            format!(
                "Of its {} values, {} {}.",
                figure(total),
                figure(twice),
                if twice == "1" { "is a repeat" } else { "are repeats" }
            )
        }
        _ => String::new(),
    };
    let message = format!("{} on line {line} takes rows of {input} more than once. {effect}", words::clipped(sql, 80));
    let (severity, help) = match inflation.repeater {
        Repeater::Base => (Severity::Error, "Give the join one partner for each row, or take the total before it."),
        Repeater::Lookup => {
            (Severity::Warning, "That is right for a price that is summed over its items, and wrong for a balance.")
        }
    };
    let finding =
        severity.finding(message.trim_end(), help).on(inflation.side.other()).meant_by("--rule inflated-aggregate=off");
    Finding { aggregate: Some(inflation.clone()), ..finding }
}

fn find(_: &Gate, diagnosis: &Diagnosis) -> Vec<Finding> {
    diagnosis.inflations.iter().map(describe).collect()
}
