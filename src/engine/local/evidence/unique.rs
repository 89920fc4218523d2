//! Whether some columns make a key unique on every row.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use crate::check::Side;
use crate::engine::local::count::spare_budget;
use crate::engine::local::plan::{Needs, Plan, Rows};
use crate::engine::local::repeats::Repeats;
use crate::error::Result;
use crate::expr::Term;
use crate::key::{OwnedCode, mix};

/// Looks at every row of the side. Nothing if the columns surely make its keys unique, and otherwise some keys that they
/// may not, if those are `wanted`. Another `seed` clears up a collision.
pub fn counterexamples(
    plan: &Plan,
    side: Side,
    columns: &[usize],
    seed: u64,
    wanted: bool,
) -> Result<Option<Vec<OwnedCode>>> {
    let view = &plan.views[side];
    let terms: Vec<_> =
        columns.iter().map(|&column| Term::column(side, column, &view.table.column(column).dtype)).collect();
    let needs = Needs { terms: &terms, ..Needs::default() };
    let hashes = |rows: &Rows| -> Result<Vec<Option<u64>>> {
        let mut hashes = Vec::with_capacity(rows.len);
        view.encoder.each(
            &rows.key,
            rows.len,
            #[inline(always)]
            |code| {
                hashes.push((plan.question.nulls_equal || !code.is_null()).then(|| mix(seed, code.fingerprint())));
            },
        );
        for term in &terms {
            let cells = rows.cells(term)?;
            hashes
                .iter_mut()
                .enumerate()
                .for_each(|(row, hash)| *hash = hash.map(|hash| mix(hash, cells.get(row).fingerprint())));
        }
        Ok(hashes)
    };
    let repeats = Repeats::new(spare_budget(plan));
    let collectors = view.scan(
        needs,
        || repeats.collector(),
        |collector, rows| {
            hashes(&rows)?.into_iter().flatten().for_each(|hash| collector.add(hash));
            Ok(())
        },
    )?;
    let repeated: HashSet<_> = repeats.find(&collectors, 1)?.into_iter().flatten().collect();
    drop(collectors);
    if repeated.is_empty() || !wanted {
        return Ok((!repeated.is_empty()).then(Vec::new));
    }
    let found = view.scan(needs, BTreeSet::new, |keys, rows| {
        let mut hashes = hashes(&rows)?.into_iter();
        view.encoder.each(&rows.key, rows.len, |code| {
            keys.extend(hashes.next().flatten().filter(|hash| repeated.contains(hash)).map(|_| code.owned()))
        });
        Ok(())
    })?;
    Ok(Some(Vec::from_iter(found.into_iter().flatten().collect::<BTreeSet<_>>())))
}
