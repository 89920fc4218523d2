//! What a report for people says under a finding.

use super::outline::{Block, Grid, cell};
use crate::check::{Dialect, Side};
use crate::diagnose::{Excerpt, Fix};
use crate::report::Counts;
use crate::rules::{Finding, Severity};
use crate::words;

/// The flag that ends the advice gets a line of its own, since wrapping could break a name inside it.
fn advice(label: &'static str, fix: &Fix) -> Vec<Block> {
    match fix.flag.as_ref().and_then(|flag| Some((fix.advice.strip_suffix(flag)?, flag))) {
        Some((sentences, flag)) => vec![Block::Note(label, sentences.trim_end().to_owned()), Block::Flag(flag.clone())],
        None => vec![Block::Note(label, fix.advice.clone())],
    }
}

fn excerpt(excerpt: &Excerpt, files: &[String]) -> Block {
    let header: Vec<_> =
        (!files.is_empty()).then(|| "(file)".to_owned()).into_iter().chain(excerpt.columns.iter().cloned()).collect();
    let row =
        |(index, row): (usize, &Vec<_>)| files.get(index).cloned().into_iter().chain(row.iter().map(cell)).collect();
    Block::Rows(Grid {
        layout: "<".repeat(header.len()),
        header,
        rows: excerpt.rows.iter().enumerate().map(row).collect(),
    })
}

/// The cause and the fix go under the first finding that each side's duplicates lead to.
pub fn notes(finding: &Finding, counts: Option<&Counts>, explained: &mut Vec<Side>) -> Vec<Block> {
    let mut blocks = Vec::new();
    if let Some((side, counts)) =
        finding.side.filter(|side| finding.is_about_duplicates() && !explained.contains(side)).zip(counts)
    {
        explained.push(side);
        if let Some(duplicates) = &counts.side(side).duplicates {
            blocks.push(Block::Note("why", duplicates.cause.clone()));
            blocks.extend(duplicates.example.iter().map(|example| excerpt(&example.excerpt, &example.files)));
            blocks.extend(advice("fix", &duplicates.fix));
            blocks.push(Block::Code(duplicates.fix.dialect, duplicates.fix.snippet.clone()));
            if let Some(other) = &duplicates.fix.alternative {
                blocks.extend(advice("or", other));
                blocks.extend(other.flag.is_none().then(|| Block::Code(other.dialect, other.snippet.clone())));
            }
        }
        if let Some(overlap) = &counts.side(side).overlap {
            blocks.extend([
                Block::Note("why", format!("Rows of the {side} side overlap. This {} row", side.other())),
                excerpt(&overlap.row, &[]),
                Block::Note(
                    "",
                    format!("meets the condition with {}:", words::count(overlap.partner_rows, &format!("{side} row"))),
                ),
                excerpt(&overlap.partners, &[]),
                Block::Note(
                    "fix",
                    format!("Mend the {side} rows so that they do not overlap, or tighten the condition."),
                ),
            ]);
        }
    }
    if finding.severity > Severity::Info || finding.rule == "skew" {
        let sentences = finding.comment.as_ref().and_then(|comment| finding.help.strip_suffix(comment));
        blocks.push(Block::Note("help", sentences.unwrap_or(&finding.help).trim_end().to_owned()));
        blocks.extend(finding.comment.clone().map(|comment| Block::Code(Dialect::Sql, comment)));
    }
    blocks
}
