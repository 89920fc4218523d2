//! Snippets in SQL.

use super::sql::ended;
use super::{Remedy, Snippet};
use crate::check::{Side, Sides};
use crate::diagnose::evidence::Clause;
use crate::expr::syntax;

impl Snippet<'_> {
    pub(super) fn query(&self, remedy: &Remedy) -> String {
        let sql = self.sql();
        let (rows, key) = (self.filtered(self.side), self.key_parts(sql).join(", "));
        match remedy {
            Remedy::Distinct => format!("SELECT DISTINCT * FROM {rows}"),
            Remedy::JoinOn(extra) => self.join_query(&self.join_tests(sql, extra, None)),
            Remedy::JoinWithin(range) => self.join_query(&self.join_tests(sql, &[], Some(range))),
            Remedy::Filter(mark) => {
                let given = self.join.question.filters[self.side].as_ref();
                let given = given.map(|filter| format!("({}) AND ", ended(filter))).unwrap_or_default();
                format!("SELECT * FROM {} WHERE {given}{}", self.named(self.side), sql.mark(mark))
            }
            Remedy::KeepLatest(version) => {
                let (version, rank) = (sql.latest_first(version), self.fresh("rn"));
                format!(
                    "SELECT * FROM (\n  SELECT *, row_number() OVER (\n    PARTITION BY {key} ORDER BY {version}) AS {rank}\n  FROM {rows}\n) AS ranked WHERE {}",
                    self.is_first(sql, &rank)
                )
            }
            Remedy::Aggregate(amounts) => {
                let mut columns = format!("{key}, count(*) AS {}", self.fresh("row_count"));
                columns.extend(amounts.iter().map(|name| format!(", sum({0}) AS {0}", sql.name(name))));
                format!("SELECT {columns}\nFROM {rows} GROUP BY {key}")
            }
            Remedy::List => {
                let count = self.fresh("key_rows");
                format!(
                    "SELECT * FROM (\n  SELECT *, count(*) OVER (PARTITION BY {key}) AS {count}\n  FROM {rows}\n) AS counted WHERE {count} > 1 ORDER BY {key}"
                )
            }
        }
    }

    /// What takes the join's place in its file.
    pub(super) fn in_place(&self, clause: &dyn Clause, remedy: &Remedy) -> String {
        let (sql, side, keys) = (self.sql(), self.side, self.join.keys.left.len());
        let changed = match remedy {
            Remedy::JoinOn(extra) => clause.with_tests(&self.join_tests(sql, extra, None)[keys..], side),
            Remedy::JoinWithin(range) => clause.with_tests(&sql.range(range, side), side),
            Remedy::Filter(mark) if clause.drops_filtered_rows(side) => clause.with_tests(&[sql.mark(mark)], side),
            Remedy::List => None,
            _ => clause.with_input(side, &self.query(remedy)),
        };
        changed.unwrap_or_else(|| self.query(remedy))
    }

    /// A query must have an alias, and a filter may use the side's own.
    fn named(&self, side: Side) -> String {
        let (table, alias) = (self.table(side), side.pick("l", "r"));
        let uses_alias = |filter: &String| syntax::names_in(filter).iter().any(|word| word.eq_ignore_ascii_case(alias));
        if table.starts_with('(') || self.join.question.filters[side].as_ref().is_some_and(uses_alias) {
            return format!("{table} AS {alias}");
        }
        table
    }

    fn filtered(&self, side: Side) -> String {
        let table = self.named(side);
        self.join.question.filters[side]
            .as_ref()
            .map_or(table.clone(), |filter| format!("{table} WHERE {}", ended(filter)))
    }

    fn join_query(&self, tests: &[String]) -> String {
        let Sides { left, right } = Sides::from_fn(|side| match self.join.question.filters[side] {
            Some(_) => format!("(SELECT * FROM {})", self.filtered(side)),
            None => self.table(side),
        });
        let how = self.how().to_string().to_uppercase();
        format!("SELECT * FROM {left} AS l {how} JOIN {right} AS r\n  ON {}", tests.join("\n  AND "))
    }
}
