//! Whether the rows that a join repeats are collapsed again before anything sees them.

use std::collections::BTreeSet;

use sqlparser::ast::{Distinct, Expr, Function, GroupByExpr, Ident, ObjectName, Select, SelectItem};

use super::{Counter, Inflations};
use crate::check::{Doubt, How, Side};
use crate::engine::remote::dialect::fill;
use crate::pipeline::bind::{Outcome, Test, Trouble, conjuncts};
use crate::pipeline::read::{Limit, Use, names, shape};

/// A column that ranks rows, on its way to a reader.
#[derive(Clone)]
struct Rank {
    key: String,
    block: usize,
    function: Function,
    /// It is already the test for the first row.
    is_flag: bool,
}

struct Search<'a> {
    counter: &'a Counter<'a>,
    inflations: &'a Inflations,
    /// Only then is the database asked whether a collapse does anything.
    has_repeats: bool,
    seen: BTreeSet<(usize, bool, usize)>,
    doubt: Option<Doubt>,
}

impl Counter<'_> {
    /// As [`Placed::absorbed`](crate::check::Placed::absorbed) has it.
    pub fn absorption(
        &self,
        block: usize,
        node: usize,
        inflations: &Inflations,
    ) -> Result<&'static str, Option<Doubt>> {
        let bound = self.catalog.bound(block);
        let size = bound.nodes[node].join().and_then(|join| self.size(join));
        let has_repeats = size.is_some_and(|size| size.repeats.left || size.repeats.right)
            && size.is_some_and(|size| size.unchanged.is_none());
        let mut search = Search { counter: self, inflations, has_repeats, seen: BTreeSet::new(), doubt: None };
        search.node(block, node, true, Vec::new()).ok_or(search.doubt)
    }
}

impl Search<'_> {
    fn select(&self, block: usize) -> &Select {
        &self.counter.catalog.script.blocks[block].select
    }

    /// `is_followed` says that `inflated-aggregate` can still tell the repeated rows apart.
    fn node(&mut self, block: usize, node: usize, is_followed: bool, ranks: Vec<Rank>) -> Option<&'static str> {
        let bound = self.counter.catalog.bound(block);
        if bound
            .above(node)
            .iter()
            .any(|(_, join, side)| matches!(join.how, How::Semi | How::Anti) && *side == Side::Right)
        {
            return Some("a test for a partner");
        }
        self.block(block, is_followed && bound.holder(node) == node, ranks)
    }

    fn block(&mut self, block: usize, is_followed: bool, mut ranks: Vec<Rank>) -> Option<&'static str> {
        // All ways must collapse them, so one that has been gone already adds nothing.
        if !self.seen.insert((block, is_followed, ranks.len())) {
            return Some("a later step");
        }
        let own = &self.counter.catalog.script.blocks[block];
        if self.has_repeats && !self.is_judged(block, is_followed) {
            return None;
        }
        if shape::aggregates(&own.select) {
            return Some("grouping");
        }
        if (shape::is_distinct(&own.select) || shape::has_group_by(&own.select)) && self.drops_copies(block) {
            return Some(if shape::is_distinct(&own.select) { "DISTINCT" } else { "grouping" });
        }
        for (name, function, is_flag) in shape::ranks(&own.select) {
            ranks.push(Rank {
                key: names::key(name, self.counter.catalog.folds()),
                block,
                function: function.clone(),
                is_flag,
            });
        }
        let qualify: Vec<_> = own.select.qualify.iter().flat_map(conjuncts).collect();
        if own.limit == Limit::OneRow || self.keeps_first(block, &qualify, &ranks) {
            return Some("keeping one row");
        }
        self.consumer(block, own.consumer, is_followed, &ranks)
    }

    fn is_judged(&mut self, block: usize, is_followed: bool) -> bool {
        let unfollowed = || {
            shape::totals(&self.counter.catalog.script.blocks[block])
                .first()
                .map(|total| total.function.to_string())
                .filter(|_| !is_followed)
        };
        let Some(total) = self.inflations.unjudged.get(&block).map(|(total, _)| total.clone()).or_else(unfollowed)
        else {
            return true;
        };
        let reason = match self.inflations.unjudged.get(&block) {
            Some((_, Trouble::Unchecked(reason) | Trouble::TooLarge(reason))) => format!(": {reason}"),
            _ => String::new(),
        };
        self.doubt = Some(Doubt::NotMeasured(format!(
            "The repeats reach {total}, and what they do to it could not be measured{reason}."
        )));
        false
    }

    fn consumer(&mut self, block: usize, consumer: Use, is_followed: bool, ranks: &[Rank]) -> Option<&'static str> {
        match consumer {
            Use::Output => None,
            Use::Membership => Some("a test for a partner"),
            Use::Union => self.drops_copies(block).then_some("UNION"),
            Use::Definition(place) => {
                let readers = &self.counter.catalog.script.definitions[place].readers;
                let all: Option<Vec<_>> =
                    readers.iter().map(|&reader| self.consumer(block, reader, is_followed, ranks)).collect();
                all?.first().copied()
            }
            Use::Input { block: reader, input } => {
                let bound = self.counter.catalog.bound(reader);
                let leaf = bound.leaf(input);
                let is_own = |test: &&Test| test.is_within(&bound.nodes[leaf].inputs);
                let on = bound
                    .above(leaf)
                    .into_iter()
                    .filter(|(_, join, side)| !join.keeps(*side))
                    .flat_map(|(_, join, _)| &join.on);
                let tests = bound.nodes.iter().flat_map(|node| &node.filters).chain(on).filter(is_own);
                if self.keeps_first(reader, &tests.map(|test| &test.written).collect::<Vec<_>>(), ranks) {
                    return Some("keeping one row");
                }
                self.node(reader, leaf, is_followed && self.counter.is_followed(&bound, input), ranks.to_vec())
            }
        }
    }

    fn keeps_first(&mut self, block: usize, tests: &[&Expr], ranks: &[Rank]) -> bool {
        for &test in tests {
            let tested = shape::first_of(test);
            let key = match tested.unwrap_or(test) {
                Expr::Identifier(name) => Some(name),
                Expr::CompoundIdentifier(parts) => parts.last(),
                _ => None,
            };
            let key = key.map(|name| names::key(name, self.counter.catalog.folds()));
            let named =
                ranks.iter().rfind(|rank| Some(&rank.key) == key.as_ref() && (rank.is_flag || tested.is_some()));
            let found = tested
                .and_then(shape::as_rank)
                .map(|function| (block, function))
                .or(named.map(|rank| (rank.block, &rank.function)));
            if found.is_some_and(|(block, function)| self.picks_one(block, function)) {
                return true;
            }
        }
        false
    }

    /// Counts over a changed copy of a block. What cannot be asked is taken to be as it looks.
    fn counts(&self, block: usize, select: &Select, values: &[String]) -> Outcome<Vec<u64>> {
        let (catalog, own) = (self.counter.catalog, &self.counter.catalog.script.blocks[block]);
        own.sites().into_iter().try_for_each(|site| self.counter.refuse_large_join(site))?;
        for reads in own.inputs.iter().map(|input| &input.reads).chain([&own.reads]) {
            reads.refuse_obstacles().and_then(|()| self.counter.refuse_large(reads))?;
        }
        let from = format!("({}) AS jc_inner", catalog.sql(select, block));
        values
            .iter()
            .map(|value| Ok(catalog.session.count(&fill(catalog.session.dialect.count, value), &from)?))
            .collect()
    }

    fn drops_copies(&mut self, block: usize) -> bool {
        if !self.has_repeats {
            return true;
        }
        let own = Select { top: None, ..self.select(block).clone() };
        let is_collapsing = shape::is_distinct(&own) || shape::has_group_by(&own);
        let with =
            if is_collapsing { own.clone() } else { Select { distinct: Some(Distinct::Distinct), ..own.clone() } };
        let without = Select { distinct: None, group_by: GroupByExpr::Expressions(Vec::new(), Vec::new()), ..own };
        let [with, without] = [with, without].map(|select| self.counts(block, &select, &["*".to_owned()]).ok());
        if with.is_some() && with == without {
            self.doubt = Some(Doubt::NotCollapsed(
                "The repeats differ in what is selected, so no row is collapsed again.".to_owned(),
            ));
            return false;
        }
        true
    }

    fn picks_one(&mut self, block: usize, rank: &Function) -> bool {
        if !self.has_repeats {
            return true;
        }
        let mut select = Select { distinct: None, qualify: None, top: None, ..self.select(block).clone() };
        let numbered = Function { name: ObjectName::from(vec![Ident::new("row_number")]), ..rank.clone() };
        for (function, name) in [(rank.clone(), "jc_rank"), (numbered, "jc_row")] {
            select
                .projection
                .push(SelectItem::ExprWithAlias { expr: Expr::Function(function), alias: Ident::new(name) });
        }
        let first = |name: &str| format!("CASE WHEN {name} = 1 THEN 1 END");
        let sentence =
            match self.counts(block, &select, &["*".to_owned(), first("jc_rank"), first("jc_row")]).as_deref() {
                Ok(&[_, kept, partitions]) if kept > partitions => {
                    format!("Rows tie in {}(), so it keeps more than one.", rank.name)
                }
                Ok(&[all, kept, _]) if kept == all => {
                    format!("Each row is the first of its partition, so {}() drops none.", rank.name)
                }
                _ => return true,
            };
        self.doubt = Some(Doubt::NotCollapsed(sentence));
        false
    }
}
