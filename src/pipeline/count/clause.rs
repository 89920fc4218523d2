//! A fix as the lines that take the join's place in the file.

use std::collections::BTreeMap;

use sqlparser::ast::{BinaryOperator, Expr};
use sqlparser::parser::{Parser, ParserOptions};

use super::Counter;
use crate::check::{How, Side};
use crate::diagnose::evidence::Clause;
use crate::pipeline::bind::{Bound, Catalog, Column, Join, Kind, Test};
use crate::pipeline::read::names;
use crate::tree;

pub struct JoinClause<'a> {
    pub catalog: &'a Catalog<'a>,
    pub bound: &'a Bound,
    pub join: &'a Join,
    /// What advice calls each column.
    pub names: &'a BTreeMap<Column, (Side, String)>,
}

impl Test {
    /// As written, and such that `AND` can stand beside it.
    pub fn shown(&self) -> String {
        let is_loose = matches!(self.written, Expr::BinaryOp { op: BinaryOperator::Or | BinaryOperator::Xor, .. });
        if is_loose { format!("({})", self.written) } else { self.written.to_string() }
    }
}

impl Counter<'_> {
    /// A side as a snippet can select from it. Rows that are themselves joined have no name in the file.
    pub(super) fn written(&self, bound: &Bound, node: usize, filters: &[Test]) -> String {
        let inputs = &self.catalog.script.blocks[bound.block].inputs;
        let Some(factor) =
            (if let Kind::Input(input) = bound.nodes[node].kind { inputs[input].factor.as_ref() } else { None })
        else {
            return "joined_rows".to_owned();
        };
        let whole = self.catalog.script.as_written(factor);
        let tests: Vec<_> = filters.iter().chain(&bound.nodes[node].filters).map(Test::shown).collect();
        let alias = names::written_alias(factor);
        if !tests.is_empty() || alias.is_some_and(|alias| !alias.columns.is_empty()) {
            return format!(
                "(SELECT * FROM {whole}{}{})",
                if tests.is_empty() { "" } else { " WHERE " },
                tests.join(" AND ")
            );
        }
        alias.and_then(|alias| whole.strip_suffix(&format!(" {alias}"))).unwrap_or(&whole).to_owned()
    }
}

impl JoinClause<'_> {
    fn input(&self, side: Side) -> Option<&crate::pipeline::read::Input> {
        let Kind::Input(input) = self.bound.nodes[self.join.sides[side]].kind else { return None };
        Some(&self.catalog.script.blocks[self.bound.block].inputs[input])
    }

    fn keyword(&self) -> String {
        if self.join.how == How::Inner {
            "JOIN".to_owned()
        } else {
            format!("{} JOIN", self.join.how.to_string().to_uppercase())
        }
    }

    /// `l.placed` becomes `o.placed`.
    fn in_own_names(&self, test: &str, side: Side) -> Option<String> {
        let parser =
            Parser::new(self.catalog.script.language.grammar).with_options(ParserOptions::new().with_unescape(false));
        let mut test = parser.try_with_sql(test).and_then(|mut parser| parser.parse_expr()).ok()?;
        tree::rewrite(&mut test, |inner| {
            let named = match &*inner {
                Expr::Identifier(name) => Some((side, names::text(name))),
                Expr::CompoundIdentifier(parts) if parts.len() == 2 => {
                    Some((if parts[0].value == "l" { Side::Left } else { Side::Right }, names::text(&parts[1])))
                }
                _ => None,
            };
            if let Some((&column, _)) = self.names.iter().find(|(_, own)| Some(*own) == named.as_ref()) {
                *inner = Expr::CompoundIdentifier(self.catalog.spelling(self.bound, column));
            }
        });
        Some(test.to_string())
    }

    fn on(&self, more: &[String]) -> String {
        self.join.on.iter().map(Test::shown).chain(more.iter().cloned()).collect::<Vec<_>>().join("\n  AND ")
    }
}

impl Clause for JoinClause<'_> {
    fn with_tests(&self, tests: &[String], side: Side) -> Option<String> {
        let tests = tests.iter().map(|test| self.in_own_names(test, side)).collect::<Option<Vec<_>>>()?;
        let note = if self.join.merges_columns {
            "-- With ON, the key needs its table's name wherever it stands alone.\n"
        } else {
            ""
        };
        Some(match &self.join.written {
            Some(join) => format!(
                "{note}{} {}\n  ON {}",
                self.keyword(),
                self.catalog.script.as_written(&join.relation),
                self.on(&tests)
            ),
            None => format!("AND {}", tests.join("\nAND ")),
        })
    }

    fn with_input(&self, side: Side, query: &str) -> Option<String> {
        let alias = self.input(side)?.alias.as_ref().map_or("mended".to_owned(), ToString::to_string);
        let input = format!("(\n  {}\n) AS {alias}", query.replace('\n', "\n  "));
        let Some(join) = self.join.written.as_ref().filter(|_| side == Side::Right) else { return Some(input) };
        let whole = self.catalog.script.as_written(join);
        let (keyword, constraint) =
            whole.split_once(&format!("JOIN {}", self.catalog.script.as_written(&join.relation)))?;
        Some(format!("{keyword}JOIN {input}{constraint}"))
    }

    fn drops_filtered_rows(&self, side: Side) -> bool {
        !self.join.keeps(side) && !self.join.merges_columns
    }
}
