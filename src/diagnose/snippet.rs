//! A fix as code to paste, with the user's own names quoted for the language.

use sqlparser::keywords::ALL_KEYWORDS;

use crate::check::{Dialect, How, Side, Sides};
use crate::plan::{KeyPart, Plan};

const PYTHON_RESERVED: &str = "and as assert async await break class continue def del elif else except finally for from global if \
    import in is lambda nonlocal not or pass raise return try while with yield pl pd joined latest";
/// Reserved in DuckDB or PostgreSQL, and unknown to the parser's list.
const MORE_SQL_KEYWORDS: &str =
    "ANALYSE COLLATION FREEZE GLOB ISNULL LAMBDA PIVOT_LONGER PIVOT_WIDER POSITIONAL SUMMARIZE UNPACK VARIADIC";

pub enum Remedy {
    Distinct,
    /// More columns for the key, by their name on each side.
    JoinOn(Vec<Sides<String>>),
    KeepLatest(String),
    Aggregate,
}

pub struct Snippet<'a> {
    pub plan: &'a Plan<'a>,
    pub side: Side,
}

fn sql_name(name: &str) -> String {
    let upper = name.to_uppercase();
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
        && !ALL_KEYWORDS
            .iter()
            .copied()
            .chain(MORE_SQL_KEYWORDS.split(' '))
            .any(|keyword| keyword == upper && keyword != "ID");
    if is_plain { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// A JSON string is also a Python one.
fn python(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn joined(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// A column name as the language's functions take it.
fn column(dialect: Dialect, name: &str) -> String {
    match dialect {
        Dialect::Sql => sql_name(name),
        Dialect::Spark if name.contains(['.', '`', '*']) => python(&format!("`{}`", name.replace('`', "``"))),
        // Polars takes these as patterns, so each character is spelled by its number.
        Dialect::Polars if name == "*" || name.starts_with('^') && name.ends_with('$') => {
            python(&format!("^{}$", name.chars().map(|c| format!("\\x{{{:x}}}", u32::from(c))).collect::<String>()))
        }
        _ => python(name),
    }
}

impl Snippet<'_> {
    /// The code and its language. That is SQL if the check uses SQL that the asked language would not read the same.
    pub fn write(&self, remedy: &Remedy) -> (Dialect, String) {
        let check = self.plan.check;
        let is_computed = |side: Side| {
            check.input(side).filter.is_some()
                || self.plan.views[side].key.iter().any(|part| part.term.bare_column().is_none())
        };
        let uses_sql = is_computed(self.side) || matches!(remedy, Remedy::JoinOn(_)) && is_computed(self.side.other());
        let dialect = if uses_sql { Dialect::Sql } else { check.dialect };
        let code = match remedy {
            Remedy::Distinct => self.distinct(dialect),
            Remedy::JoinOn(extra) => self.join(dialect, extra),
            Remedy::KeepLatest(version) => self.keep_latest(dialect, &column(dialect, version)),
            Remedy::Aggregate => self.aggregate(dialect),
        };
        (dialect, code)
    }

    /// The table's name, taken from its path.
    fn table(&self, dialect: Dialect, side: Side) -> String {
        let stem = |side: Side| {
            let steps = self.plan.check.input(side).path.iter().rev().map(|step| step.to_string_lossy());
            let mut stems = steps.map(|step| step.split('.').next().unwrap_or_default().to_owned());
            stems.find(|stem| {
                stem.contains(char::is_alphabetic)
                    && !stem.contains(['*', '?', '='])
                    && !["dev", "fd", "stdin"].contains(&stem.as_str())
            })
        };
        let stem = stem(side).unwrap_or_else(|| format!("{side}_table"));
        if dialect == Dialect::Sql {
            return sql_name(&stem);
        }
        let name: String =
            stem.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' }).collect();
        let is_usable =
            !name.starts_with(|c: char| c.is_ascii_digit()) && !PYTHON_RESERVED.split(' ').any(|word| word == name);
        if is_usable { name } else { format!("df_{name}") }
    }

    fn filtered(&self, side: Side) -> String {
        let table = self.table(Dialect::Sql, side);
        self.plan.check.input(side).filter.as_ref().map_or(table.clone(), |filter| format!("{table} WHERE {filter}"))
    }

    fn part(dialect: Dialect, part: &KeyPart) -> String {
        if part.term.bare_column().is_some() { column(dialect, &part.label) } else { part.label.clone() }
    }

    fn key(&self, dialect: Dialect) -> String {
        joined(self.plan.views[self.side].key.iter().map(|part| Self::part(dialect, part)))
    }

    /// A name that the table does not use.
    fn fresh(&self, name: &str) -> String {
        self.plan.views[self.side].table.schema.unused_name(name)
    }

    fn distinct(&self, dialect: Dialect) -> String {
        let table = self.table(dialect, self.side);
        match dialect {
            Dialect::Sql => format!("SELECT DISTINCT * FROM {}", self.filtered(self.side)),
            Dialect::Spark => format!("{table} = {table}.distinct()"),
            Dialect::Polars => format!("{table} = {table}.unique(maintain_order=True)"),
            Dialect::Pandas => format!("{table} = {table}.drop_duplicates()"),
        }
    }

    fn keep_latest(&self, dialect: Dialect, version: &str) -> String {
        let (table, key, rank) = (self.table(dialect, self.side), self.key(dialect), self.fresh("rn"));
        match dialect {
            Dialect::Sql => format!(
                "SELECT * FROM (\n  SELECT *, row_number() OVER (\n    PARTITION BY {key} ORDER BY {version} DESC NULLS LAST) AS {rank}\n  FROM {}\n) AS ranked WHERE {rank} = 1",
                self.filtered(self.side)
            ),
            Dialect::Spark => format!(
                "from pyspark.sql import Window, functions as F\nlatest = Window.partitionBy({key}).orderBy(F.desc({version}))\n\
                 {table} = ({table}.withColumn(\"{rank}\", F.row_number().over(latest))\n    .where(\"{rank} = 1\").drop(\"{rank}\"))"
            ),
            Dialect::Polars => format!(
                "{table} = ({table}.sort({version}, descending=True, nulls_last=True)\n    .unique([{key}], keep=\"first\", maintain_order=True))"
            ),
            Dialect::Pandas => format!(
                "{table} = ({table}.sort_values({version}, ascending=False)\n    .drop_duplicates([{key}], keep=\"first\"))"
            ),
        }
    }

    fn aggregate(&self, dialect: Dialect) -> String {
        let (table, key, count) = (self.table(dialect, self.side), self.key(dialect), self.fresh("row_count"));
        match dialect {
            Dialect::Sql => {
                format!("SELECT {key}, count(*) AS {count}\nFROM {} GROUP BY {key}", self.filtered(self.side))
            }
            Dialect::Spark => format!(
                "from pyspark.sql import functions as F\n{table} = {table}.groupBy({key}).agg(F.count(\"*\").alias(\"{count}\"))"
            ),
            Dialect::Polars => format!("{table} = {table}.group_by({key}).len(\"{count}\")"),
            Dialect::Pandas => {
                format!("{table} = ({table}.groupby([{key}], dropna=False)\n    .size().reset_index(name=\"{count}\"))")
            }
        }
    }

    fn join(&self, dialect: Dialect, extra: &[Sides<String>]) -> String {
        let check = self.plan.check;
        // The others cannot fan out, so the fix is shown on the default.
        let how = if check.how.multiplies() { check.how } else { How::Left };
        let parts = Sides::from_fn(|side| {
            let key = self.plan.views[side].key.iter().map(|part| match part.term.bare_column() {
                None => crate::sql::syntax::qualified(&part.label, side),
                Some(_) if dialect == Dialect::Sql => format!("{}.{}", side.pick("l", "r"), sql_name(&part.label)),
                Some(_) => column(dialect, &part.label),
            });
            let prefix = if dialect == Dialect::Sql { side.pick("l.", "r.") } else { "" };
            key.chain(extra.iter().map(|names| format!("{prefix}{}", column(dialect, &names[side]))))
                .collect::<Vec<_>>()
        });
        let pairs = || parts.left.iter().zip(&parts.right);
        let Sides { left, right } = Sides::from_fn(|side| match check.input(side).filter {
            Some(_) => format!("(SELECT * FROM {})", self.filtered(side)),
            None => self.table(dialect, side),
        });
        let on = if parts.left == parts.right {
            format!("on=[{}]", parts.left.join(", "))
        } else {
            format!("left_on=[{}], right_on=[{}]", parts.left.join(", "), parts.right.join(", "))
        };
        match dialect {
            Dialect::Sql => {
                let equals = if check.nulls_equal { "IS NOT DISTINCT FROM" } else { "=" };
                let tests: Vec<_> = pairs().map(|(left, right)| format!("{left} {equals} {right}")).collect();
                format!(
                    "SELECT * FROM {left} AS l {} JOIN {right} AS r\n  ON {}",
                    how.to_string().to_uppercase(),
                    tests.join("\n  AND ")
                )
            }
            Dialect::Spark => {
                let test = |(one, other)| {
                    if check.nulls_equal {
                        format!("{left}[{one}].eqNullSafe({right}[{other}])")
                    } else {
                        format!("{left}[{one}] == {right}[{other}]")
                    }
                };
                format!(
                    "joined = {left}.join({right}, how=\"{how}\", on=[\n    {}])",
                    pairs().map(test).collect::<Vec<_>>().join(",\n    ")
                )
            }
            Dialect::Polars => format!(
                "joined = {left}.join({right}, how=\"{how}\",\n    {on}{})",
                if check.nulls_equal { ", nulls_equal=True" } else { "" }
            ),
            Dialect::Pandas => format!(
                "joined = {left}.merge({right}, how=\"{}\",\n    {on})",
                how.to_string().replace("full", "outer")
            ),
        }
    }
}
