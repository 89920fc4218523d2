//! `--redact`: cell values go before any rule or renderer can see them.
//!
//! The structs are taken apart field by field, so that a new field cannot be added without a decision here.

use crate::census::{Census, Instances, Meeting, SideCensus};
use crate::check::Side;
use crate::diagnose::{Diagnosis, Sum};
use crate::key::Shown;

const REDACTED: &str = "<redacted>";

fn hide(key: &mut Shown) {
    key.fill(Some(REDACTED.to_owned()));
}

fn hide_example(instances: &mut Instances) {
    instances.example.iter_mut().for_each(hide);
}

pub fn census(census: &mut Census) {
    let Census {
        sides,
        top_keys,
        latent_keys,
        heaviest_keys,
        placeholder_keys,
        null_marks,
        type_differences,
        by_condition: _,
        under_other_nulls: _,
        after_where: _,
        clashing_columns: _,
        counted_in: _,
        not_checked: _,
    } = census;
    top_keys
        .iter_mut()
        .chain(heaviest_keys)
        .chain(placeholder_keys)
        .chain(null_marks)
        .chain(latent_keys)
        .for_each(|rows| hide(&mut rows.key));
    for difference in type_differences {
        if let Meeting::Parsed(_, failed) = &mut difference.meeting {
            failed.example = None;
        }
    }
    for side in Side::BOTH {
        let SideCensus {
            unmatched_keys,
            exponent_ids,
            unmatched_beyond_ascii,
            ambiguous_date,
            source: _,
            key: _,
            is_text: _,
            rows_read: _,
            partners: _,
            figures: _,
            notes: _,
        } = &mut sides[side];
        unmatched_keys.clear();
        hide_example(exponent_ids);
        hide_example(unmatched_beyond_ascii);
        ambiguous_date.iter_mut().for_each(|date| REDACTED.clone_into(date));
    }
}

pub fn diagnosis(diagnosis: &mut Diagnosis) {
    let Diagnosis { duplicates, overlaps, near_misses, sums, inflations } = diagnosis;
    inflations.iter_mut().for_each(|inflation| (inflation.total, inflation.double_counted) = (None, None));
    *overlaps = Default::default();
    duplicates.left.iter_mut().chain(&mut duplicates.right).for_each(|duplicates| duplicates.example = None);
    near_misses.iter_mut().for_each(|miss| miss.example.clear());
    for Sum { before, after, double_counted, lost, non_numeric_examples, column: _, side: _, non_numeric_cells: _ } in
        sums
    {
        [*before, *after, *double_counted, *lost] = [const { None }; 4];
        non_numeric_examples.clear();
    }
}
