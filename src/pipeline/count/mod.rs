//! Counts the joins of one script in the order of evaluation, and finds what their repeats do.

mod absorbed;
mod clause;
mod expand;
mod inflation;
mod kept;
mod measure;
mod outer;
mod pose;
mod rows;
mod step;
mod trail;

use std::collections::{BTreeMap, BTreeSet};

pub use self::inflation::Inflations;
use self::kept::Kept;
pub use self::step::Step;
use super::bind::{Bound, Catalog, Join, Opaque, Outcome, Trouble};
use super::read::Reads;
use crate::check::{Check, Side, Sides};
use crate::words;

/// Above this many rows, an input is not waited for.
const MOST_ROWS: u128 = 1_000_000_000;

/// What later steps need to know of a counted join.
#[derive(Clone, Copy)]
pub struct Size {
    pub rows: u128,
    pub pairs: u128,
    pub sides: Sides<u64>,
    /// Whether it repeats some row of the side.
    pub repeats: Sides<bool>,
    /// The side each of whose rows comes out just once, with no others beside them.
    pub unchanged: Option<Side>,
}

/// A join with its place in its block's tree.
pub struct Counted {
    pub block: usize,
    pub node: usize,
    pub step: Outcome<Step>,
}

pub struct Counter<'a> {
    pub catalog: &'a Catalog<'a>,
    pub settings: &'a Check,
    /// By site.
    sizes: BTreeMap<usize, Size>,
    too_large: BTreeSet<usize>,
    /// By block and node.
    kept: BTreeMap<(usize, usize), Kept>,
}

impl Opaque {
    fn reason(self) -> &'static str {
        match self {
            Self::Lateral => "it is lateral: its right side is computed anew for each left row",
            Self::AsOf => "it is an as-of join, which takes the nearest row and not every partner",
            Self::Positional => "it is positional: it pairs rows by their order",
        }
    }
}

impl<'a> Counter<'a> {
    pub fn new(catalog: &'a Catalog<'a>, settings: &'a Check) -> Self {
        Self { catalog, settings, sizes: BTreeMap::new(), too_large: BTreeSet::new(), kept: BTreeMap::new() }
    }

    fn most_rows(&self) -> u128 {
        self.settings.max_pairs.unwrap_or(MOST_ROWS)
    }

    pub fn size(&self, join: &Join) -> Option<&Size> {
        self.sizes.get(&join.site)
    }

    /// Those below it must have had their turn.
    pub fn count(&mut self, bound: &Bound, node: usize, join: &Join, check: &Check) -> Counted {
        let mut step = self.refuse_troubled(bound, node, join).and_then(|()| {
            self.keep_inputs(bound, join);
            self.step(bound, node, join, check)
        });
        if bound.root == Some(node) {
            self.release_inputs();
        }
        if let Err(error) = self.catalog.session.settle() {
            step = Err(Trouble::Failed(error));
        }
        match &step {
            Ok(step) => drop(self.sizes.insert(join.site, step.size(join))),
            Err(Trouble::TooLarge(_)) => drop(self.too_large.insert(join.site)),
            Err(_) => {}
        }
        Counted { block: bound.block, node, step }
    }

    /// An error is told at the first join that meets it.
    fn refuse_troubled(&self, bound: &Bound, node: usize, join: &Join) -> Outcome<()> {
        for side in Side::BOTH {
            match bound.below(join.sides[side]).find_map(|below| below.own_trouble()) {
                Some(Trouble::Failed(_)) if bound.nodes[join.sides[side]].join().is_some() => {
                    return Err(Trouble::Unchecked("it follows a join that could not be checked".to_owned()));
                }
                Some(trouble) => return Err(trouble.clone()),
                None => {}
            }
        }
        if let Some(opaque) = join.opaque {
            return Err(Trouble::Unchecked(opaque.reason().to_owned()));
        }
        bound.nodes[node].own_trouble().cloned().map_or(Ok(()), Err)?;
        self.refuse_large(&self.catalog.script.blocks[bound.block].reads)
    }

    fn refuse_large_join(&self, site: usize) -> Outcome<()> {
        let input = &self.catalog.script.sites[site].input;
        if self.too_large.contains(&site) {
            return Err(Trouble::TooLarge(format!("it reads the join to {input}, which is too large to count")));
        }
        let Some(size) = self.sizes.get(&site).filter(|size| size.rows > self.most_rows()) else { return Ok(()) };
        let (rows, limit) = (words::count(size.rows, "row"), words::number(self.most_rows()));
        Err(Trouble::TooLarge(format!(
            "it reads the join to {input}, which gives {rows}; that is above --max-pairs {limit}"
        )))
    }

    /// For what the database has to evaluate in full.
    fn refuse_large(&self, reads: &Reads) -> Outcome<()> {
        let mut sites = reads.blocks.iter().flat_map(|&block| self.catalog.script.blocks[block].sites());
        sites.try_for_each(|site| self.refuse_large_join(site))
    }
}
