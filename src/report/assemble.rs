//! The census, the diagnosis and the rules become a check's report.

use std::cmp::Reverse;

use super::baseline::Baseline;
use super::{CheckReport, Counts, JoinReport, PartnerBand, SideReport, Verdict, in_repository};
use crate::census::{Census, KeyFigures};
use crate::check::{Check, How, Side, Sides};
use crate::diagnose::{Diagnosis, Exported};
use crate::forecast::{Forecast, Gate};
use crate::rules::{self, Finding, Severity};
use crate::sorting;
use crate::words;

pub fn assemble(
    check: &Check,
    census: &Census,
    diagnosis: Diagnosis,
    baseline: Option<&Baseline>,
    exported: Sides<Option<Exported>>,
) -> CheckReport {
    let policy = &check.policy();
    let judge = |how: How| {
        let gate = Gate { policy, census, how };
        let mut findings = rules::apply(&gate, &diagnosis);
        if let Some(baseline) = baseline {
            findings.iter_mut().for_each(|finding| baseline.compare(&gate, finding));
        }
        sorting::by_key(&mut findings, |finding| Reverse(finding.severity));
        (gate.forecast(), findings)
    };
    let is_bare_cross = census.sides.left.key.is_empty() && check.condition.is_none();
    // What WHERE would leave of another outer join is not known.
    let is_known = |how: How| !is_bare_cross && (census.after_where.is_none() || how == How::Inner);
    let joins = How::ALL.iter().filter(|&&how| how == How::Cross || how == check.how || is_known(how)).map(|&how| {
        let (Forecast { rows, fanout }, findings) = judge(how);
        (how, JoinReport { rows, fanout, verdict: Verdict::of(&findings) })
    });
    let joins = joins.collect();
    let (forecast, findings) = judge(check.how);
    let verdict = Verdict::of(&findings);
    let gate_failed = verdict.fails(check.fail_on);
    let side = |side: Side| side_report(check, census, &diagnosis, side, exported[side].clone());
    let counts = Counts {
        relationship: census.relationship(),
        condition: check.condition.clone(),
        left: side(Side::Left),
        right: side(Side::Right),
        joins,
        top_keys: census.top_keys.clone(),
        latent_keys: census.latent_keys.clone(),
        sums: diagnosis.sums,
        near_misses: diagnosis.near_misses,
        database: census.counted_in,
        not_checked: census.not_checked.clone(),
    };
    CheckReport {
        name: check.title(),
        how: check.how,
        verdict,
        gate_failed,
        summary: summary(check, census, forecast, &findings, gate_failed),
        sql: None,
        counts: Some(counts),
        findings,
        error: None,
        declared_at: check.declared_at.as_ref().map(in_repository),
    }
}

/// The entry for a join of a SQL file that cannot be counted.
pub fn unchecked(check: &Check, reason: &str) -> CheckReport {
    let findings = rules::unchecked(&check.policy(), reason);
    let verdict = Verdict::of(&findings);
    CheckReport {
        name: check.title(),
        how: check.how,
        verdict,
        gate_failed: verdict.fails(check.fail_on),
        summary: format!("the join was not counted: {reason}."),
        sql: None,
        counts: None,
        findings,
        error: None,
        declared_at: None,
    }
}

pub fn unchecked_model(check: &Check, reason: &str) -> CheckReport {
    let mut report =
        CheckReport { summary: format!("the model was not checked: {reason}."), ..unchecked(check, reason) };
    for finding in &mut report.findings {
        (finding.message, finding.comment) = (format!("This model was not checked: {reason}."), None);
        "To leave it out, give it the config meta: {joincheck: skip}.".clone_into(&mut finding.help);
    }
    report
}

fn side_report(
    check: &Check,
    census: &Census,
    diagnosis: &Diagnosis,
    side: Side,
    exported: Option<Exported>,
) -> SideReport {
    let own = &census.sides[side];
    let figure = |pick: fn(KeyFigures) -> u64| own.figures.map(pick);
    let bands = [("0", 0, 0), ("1", 1, 1), ("2", 2, 2), ("3-9", 3, 9), ("10+", 10, u64::MAX)];
    SideReport {
        source: own.source.clone(),
        key: own.key.clone(),
        rows: own.partners.rows(),
        null_key_rows: figure(|figures| figures.null_key_rows),
        distinct_keys: figure(|figures| figures.distinct_keys),
        duplicate_keys: figure(|figures| figures.duplicate_keys),
        duplicate_rows: figure(|figures| figures.duplicate_rows),
        max_rows_per_key: figure(|figures| figures.max_rows_per_key),
        unmatched_rows: own.partners.unmatched(),
        multiplied_rows: own.partners.multiplied(),
        max_partners: own.partners.most(),
        rows_read: own.rows_read.unwrap_or(own.partners.rows()),
        filter: check.input(side).filter.clone(),
        partners: bands.map(|(partners, least, most)| PartnerBand { partners, rows: own.partners.with(least..=most) }),
        unmatched_keys: own.unmatched_keys.clone(),
        input: own.notes.reading.clone(),
        duplicates: diagnosis.duplicates[side].clone(),
        overlap: diagnosis.overlaps[side].clone(),
        exported,
    }
}

fn summary(check: &Check, census: &Census, forecast: Forecast, findings: &[Finding], gate_failed: bool) -> String {
    let base = check.how.base();
    let base_rows = words::count(census.sides[base].partners.rows(), &format!("{base} row"));
    let mut summary = format!("the {} join gives {} from {base_rows}", check.how, words::count(forecast.rows, "row"));
    let tally = [Severity::Error, Severity::Warning].into_iter().filter_map(|severity| {
        let count = findings.iter().filter(|finding| finding.severity == severity).count() as u64;
        (count > 0).then(|| words::count(count, severity.word()))
    });
    let tally: Vec<_> = tally.collect();
    if !tally.is_empty() {
        summary += &format!(", with {}", words::list(tally, 2));
    }
    match (Verdict::of(findings), gate_failed) {
        (Verdict::Warn, true) => summary + "; --fail-on warning fails it.",
        (Verdict::Fail, false) => summary + "; --fail-on never lets it through.",
        _ => summary + ".",
    }
}
