//! Common tables that any query of a session may name, such as those of a SQL file.

use std::collections::BTreeSet;

const STEM: &str = "jc_with";

/// One may name only those before it, and itself.
pub struct CommonTable {
    /// Its columns in brackets, or nothing.
    pub columns: String,
    pub query: String,
    pub is_recursive: bool,
}

#[derive(Default)]
pub struct CommonTables(pub Vec<CommonTable>);

fn places_in(sql: &str) -> impl Iterator<Item = usize> {
    sql.split(STEM).skip(1).filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok())
}

impl CommonTables {
    pub fn name(place: usize) -> String {
        format!("{STEM}{place}")
    }

    fn needed_by(&self, sql: &str) -> BTreeSet<usize> {
        let (mut needed, mut pending) = (BTreeSet::new(), Vec::from_iter(places_in(sql)));
        while let Some(place) = pending.pop() {
            if place < self.0.len() && needed.insert(place) {
                pending.extend(places_in(&self.0[place].query));
            }
        }
        needed
    }

    /// The query behind the tables that it needs, all in one `WITH`.
    pub fn before(&self, sql: &str) -> String {
        let needed = self.needed_by(sql);
        if needed.is_empty() {
            return sql.to_owned();
        }
        let written = |&place: &usize| {
            let CommonTable { columns, query, .. } = &self.0[place];
            format!("{}{columns} AS ({query})", Self::name(place))
        };
        let tables = needed.iter().map(written).collect::<Vec<_>>().join(", ");
        let with = if needed.iter().any(|&place| self.0[place].is_recursive) { "WITH RECURSIVE" } else { "WITH" };
        match sql.strip_prefix("WITH ") {
            Some(own) => format!("{with} {tables}, {own}"),
            None => format!("{with} {tables} {sql}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_gets_only_the_tables_that_it_reaches() {
        let table = |query: &str| CommonTable { columns: String::new(), query: query.to_owned(), is_recursive: false };
        let tables = CommonTables(vec![table("a"), table("b"), table("jc_with0")]);
        assert_eq!(tables.before("SELECT 'jc_with9'"), "SELECT 'jc_with9'");
        assert_eq!(
            tables.before("WITH own AS (c) SELECT * FROM jc_with2"),
            "WITH jc_with0 AS (a), jc_with2 AS (jc_with0), own AS (c) SELECT * FROM jc_with2"
        );
    }
}
