//! A fix as code to paste, with the user's own names quoted for the language.

mod frames;
mod query;
mod spark;
pub mod sql;

use std::path::Path;

use self::sql::Sql;
use super::evidence::{Home, Join, KeyName};
use super::fix::marks::Mark;
use super::fix::ranges::Range;
use super::fix::spelling::Ordered;
use crate::check::url;
use crate::check::{Dialect, How, Side, Sides};

const PYTHON_RESERVED: &str = "and as assert async await break class continue def del elif else except finally for from global if \
    import in is lambda nonlocal not or pass raise return try while with yield pl pd joined latest repeated spark str";

pub enum Remedy<'a> {
    Distinct,
    /// More columns for the key, by their name on each side.
    JoinOn(Vec<Sides<String>>),
    JoinWithin(&'a Range),
    Filter(&'a Mark),
    KeepLatest(Ordered),
    /// With the columns to add up.
    Aggregate(Vec<String>),
    /// Changes nothing, and gives the rows of the duplicate keys.
    List,
}

pub struct Snippet<'a> {
    join: &'a Join<'a>,
    side: Side,
    dialect: Dialect,
}

/// A JSON string is also a Python one.
fn python(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn joined(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn python_name(stem: &str) -> String {
    let name: String =
        stem.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' }).collect();
    let is_usable =
        !name.starts_with(|c: char| c.is_ascii_digit()) && !PYTHON_RESERVED.split(' ').any(|word| word == name);
    if is_usable { name } else { format!("df_{name}") }
}

impl<'a> Snippet<'a> {
    /// The code and its language. That is SQL if it takes SQL expressions, which pandas and Polars would not read the same.
    pub fn write(join: &'a Join<'a>, remedy: &Remedy) -> (Dialect, String) {
        let (dialect, side) = (join.audience.dialect, join.side);
        let uses_sql =
            |side: Side| join.question.filters[side].is_some() || join.keys[side].iter().any(|part| part.is_computed);
        let needs_sql = uses_sql(side) || matches!(remedy, Remedy::JoinOn(_)) && uses_sql(side.other());
        let asked = Self { join, side, dialect };
        if let Some(clause) = join.audience.clause {
            return (Dialect::Sql, Self { dialect: Dialect::Sql, ..asked }.in_place(clause, remedy));
        }
        let code = match dialect {
            Dialect::Spark => Some(asked.spark(remedy)),
            Dialect::Polars if !needs_sql => asked.polars(remedy),
            Dialect::Pandas if !needs_sql => asked.pandas(remedy).map(|code| asked.index_as_columns() + &code),
            _ => None,
        };
        match code {
            Some(code) => (dialect, code),
            None => (Dialect::Sql, Self { dialect: Dialect::Sql, ..asked }.query(remedy)),
        }
    }

    /// The code takes a frame's index for columns, as the check did. The Python module says so in the frame's name.
    fn index_as_columns(&self) -> String {
        let line = |side: Side| {
            let name =
                self.join.audience.inputs[side].frame.as_ref().filter(|name| name.ends_with(".reset_index()"))?;
            Some(format!("{} = {name}\n", self.table(side)))
        };
        let mut lines: Vec<_> = Side::BOTH.into_iter().filter_map(line).collect();
        lines.dedup();
        lines.concat()
    }

    fn sql(&self) -> Sql {
        self.join.sql_or(Sql::Standard)
    }

    fn stem(&self, side: Side) -> String {
        if let Some(Home { table: Some(table), .. }) = &self.join.homes[side] {
            let name = table.rsplit('.').next().filter(|_| !table.starts_with('('));
            return name.map_or(format!("{side}_table"), |name| name.trim_matches(['"', '`', '[', ']']).to_owned());
        }
        let source = self.join.audience.inputs[side].source();
        let path =
            url::parts(&source).and_then(|parts| parts.query).map_or(&source[..], |query| &source[..query.start - 1]);
        let steps = Path::new(path).iter().rev().map(|step| step.to_string_lossy());
        let mut stems = steps.map(|step| step.split('.').next().unwrap_or_default().to_owned());
        let stem = stems.find(|stem| {
            stem.contains(char::is_alphabetic)
                && !stem.contains(['*', '?', '='])
                && !["dev", "fd", "stdin"].contains(&stem.as_str())
        });
        stem.unwrap_or_else(|| format!("{side}_table"))
    }

    fn is_self_join(&self) -> bool {
        let (left, right) = (self.join.audience.inputs.left, self.join.audience.inputs.right);
        left.path == right.path && left.sheet == right.sheet && left.database == right.database
    }

    /// The table's name, taken from its path. Two tables that would share one get their side before it.
    fn table(&self, side: Side) -> String {
        if let Some(Home { table: Some(table), .. }) =
            self.join.homes[side].as_ref().filter(|_| self.dialect == Dialect::Sql)
        {
            return table.clone();
        }
        if self.join.audience.inputs[side].frame.is_some() && self.dialect != Dialect::Sql {
            return self.stem(side);
        }
        let named = |stem: &str| if self.dialect == Dialect::Sql { self.sql().name(stem) } else { python_name(stem) };
        let stems = Sides::from_fn(|side| self.stem(side));
        let is_shared = named(&stems.left.to_lowercase()) == named(&stems.right.to_lowercase()) && !self.is_self_join();
        if is_shared { named(&format!("{side}_{}", stems[side])) } else { named(&stems[side]) }
    }

    /// The variable for the mended side. In a self-join, the other side still needs the table as it is.
    fn target(&self) -> String {
        let table = self.table(self.side);
        if self.is_self_join() { format!("{}_{table}", self.side) } else { table }
    }

    /// A name that the table does not use.
    fn fresh(&self, name: &str) -> String {
        self.join.schemas[self.side].unused_name(name)
    }

    /// The joins that cannot fan out show their fix on the default.
    fn how(&self) -> How {
        if self.join.question.how.multiplies() { self.join.question.how } else { How::Left }
    }

    fn key_parts(&self, sql: Sql) -> Vec<String> {
        let part = |part: &KeyName| if part.is_computed { sql.expression(&part.label) } else { sql.name(&part.label) };
        self.join.keys[self.side].iter().map(part).collect()
    }

    /// The test for the rows to keep once they are ranked. Null keys are not versions of one another.
    fn is_first(&self, sql: Sql, rank: &str) -> String {
        let mut test = format!("{rank} = 1");
        if self.join.loose_rows() > 0 {
            for (part, name) in self.key_parts(sql).iter().zip(&self.join.keys[self.side]) {
                test += &if name.is_computed { format!(" OR ({part}) IS NULL") } else { format!(" OR {part} IS NULL") };
            }
        }
        test
    }

    /// The tests of the mended join, over `l` and `r`.
    fn join_tests(&self, sql: Sql, extra: &[Sides<String>], range: Option<&Range>) -> Vec<String> {
        let column = |side, name: &str| format!("{}{}", sql::prefix(side), sql.name(name));
        let parts = Sides::from_fn(|side| {
            let key = self.join.keys[side].iter().map(|part| {
                if !part.is_computed {
                    return column(side, &part.label);
                }
                let computed = sql.expression(&crate::expr::syntax::qualified(&part.label, side));
                // An operator inside it may bind less tightly than `=`.
                if computed.contains(' ') { format!("({computed})") } else { computed }
            });
            key.chain(extra.iter().map(|names| column(side, &names[side]))).collect::<Vec<_>>()
        });
        let equal = |left: &str, right: &str| {
            if self.join.question.nulls_equal { sql.same(left, right) } else { format!("{left} = {right}") }
        };
        let tests = parts.left.iter().zip(&parts.right).map(|(left, right)| equal(left, right));
        tests.chain(range.into_iter().flat_map(|range| sql.range(range, self.side))).collect()
    }
}
