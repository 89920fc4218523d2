//! An input's columns, which it may have only beside the inputs before it.

use sqlparser::ast::TableFactor;

use super::resolve::resolve;
use super::tree::Builder;
use super::{Column, Kind, Node, Outcome, Reach, Source, Trouble};
use crate::engine::remote::Described;

impl Builder<'_> {
    /// Also whether it takes columns from the node before it.
    pub fn columns(
        &mut self,
        input: usize,
        before: Option<usize>,
        glue: &dyn Fn(&str, &str) -> String,
    ) -> (Outcome<Vec<Described>>, bool) {
        let (block, alone) = (self.bound.block, self.catalog.columns(self.bound.block, input));
        let has_failed = matches!(alone, Err(Trouble::Failed(_)));
        let factor = match &self.own.inputs[input].factor {
            _ if alone.is_err() && !has_failed => return (alone, false),
            // DuckDB would take a column that a table function cannot find for text.
            Some(call @ TableFactor::Table { args: Some(_), .. }) => call,
            Some(TableFactor::Table { .. }) | None => return (alone, false),
            Some(other) if has_failed => other,
            Some(_) => return (alone, false),
        };
        let reach = before.map(|node| self.bound.nodes[node].reach.clone()).unwrap_or_default();
        let (resolved, trouble) = resolve(factor, (self.catalog, block), &mut self.bound.sources, &reach);
        let beside = before.filter(|_| has_failed || resolved != *factor).map(|before| {
            self.columns_after(input, before, &glue(&self.bound.nodes[before].from, &self.catalog.sql(factor, block)))
        });
        let may_need_siblings = has_failed || matches!(trouble, Some(Trouble::Sibling));
        match (beside, trouble) {
            (Some(Ok(columns)), _) => (Ok(columns), true),
            (_, Some(Trouble::Correlated)) => (Err(Trouble::Correlated), false),
            _ if may_need_siblings && !self.in_written_order && input > reach.inputs.len() => {
                (Err(Trouble::Sibling), false)
            }
            (Some(failure), _) => (failure, false),
            (None, _) => (alone, false),
        }
    }

    /// The columns of an input that cannot stand without the node before it. `from` has both.
    pub fn columns_after(&self, input: usize, before: usize, from: &str) -> Outcome<Vec<Described>> {
        self.own.reads.refuse_obstacles()?;
        self.own.inputs[..=input].iter().try_for_each(|input| input.reads.refuse_obstacles())?;
        if let Some(trouble) = self.bound.below(before).find_map(|node| node.trouble.clone()) {
            return Err(trouble);
        }
        let earlier = self.catalog.describe("*", &self.bound.nodes[before].from)?.len();
        Ok(self.catalog.describe("*", from)?.into_iter().skip(earlier).collect())
    }

    pub fn leaf(&mut self, input: usize, columns: Outcome<Vec<Described>>) -> usize {
        let (block, trouble) = (self.bound.block, columns.as_ref().err().cloned());
        let columns = columns.unwrap_or_default();
        let visible = columns
            .iter()
            .enumerate()
            .map(|(place, column)| (self.catalog.key(column), vec![Column { block, input, place }]));
        let reach = Reach { inputs: [input].into(), visible: visible.collect() };
        self.bound.sources[input] = Source { listed: columns.len(), columns, is_unknown: trouble.is_some() };
        let from =
            self.own.inputs[input].factor.as_ref().map(|factor| self.catalog.sql(factor, block)).unwrap_or_default();
        let node = Node {
            kind: Kind::Input(input),
            parent: None,
            inputs: [input].into(),
            reach,
            filters: Vec::new(),
            trouble,
            from,
        };
        self.bound.nodes.push(node);
        self.bound.nodes.len() - 1
    }
}
