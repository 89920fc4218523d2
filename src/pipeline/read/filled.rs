//! A table that a file creates empty and then fills: it stands in as the union of what is inserted.

use std::rc::Rc;

use sqlparser::ast::helpers::attached_token::AttachedToken;
use sqlparser::ast::{
    ColumnDef, ColumnOption, Ident, Insert, ObjectName, Query, SetExpr, Statement, TableAlias, TableAliasColumnDef,
    TableObject,
};
use sqlparser::dialect::{Dialect as Grammar, SQLiteDialect};
use sqlparser::parser::{Parser, ParserOptions};

use super::effects::Created;
use super::scope::Meaning;
use super::tokens::Tokens;
use super::walk::{Context, Walker};
use super::{Scope, Use, names};

/// Each makes the stand-in one level deeper.
const MOST_INSERTS: usize = 40;

#[derive(Clone)]
pub struct Layout {
    columns: Rc<[ColumnDef]>,
    inserts: usize,
}

/// Whether the column is null where an `INSERT` leaves it out.
fn may_be_left_out(column: &ColumnDef) -> bool {
    let is_serial = column.data_type.to_string().to_lowercase().contains("serial");
    !is_serial
        && column
            .options
            .iter()
            .all(|own| matches!(own.option, ColumnOption::Null | ColumnOption::Unique(_) | ColumnOption::ForeignKey(_)))
}

fn without_places(body: &mut SetExpr) {
    match body {
        SetExpr::Select(select) => select.select_token = AttachedToken::empty(),
        SetExpr::SetOperation { left, right, .. } => [left, right].into_iter().for_each(|part| without_places(part)),
        _ => {}
    }
}

impl Walker<'_> {
    /// A value as the column would store it.
    fn stored(&self, value: &str, column: &ColumnDef) -> String {
        let (grammar, declared): (&dyn Grammar, _) =
            (self.script.language.grammar, column.data_type.to_string().to_lowercase());
        let has = |words: &[&str]| words.iter().any(|word| declared.contains(word));
        match () {
            () if declared.is_empty() || grammar.is::<SQLiteDialect>() && has(&["blob"]) => value.to_owned(),
            // SQLite keeps what is no number as it is, where a cast would make 2025 of a date.
            () if grammar.is::<SQLiteDialect>()
                && value != "NULL"
                && (has(&["int"]) || !has(&["char", "clob", "text"])) =>
            {
                format!("CASE WHEN CAST({value} AS NUMERIC) = {value} THEN CAST({value} AS NUMERIC) ELSE {value} END")
            }
            () if has(&["serial"]) => format!("CAST({value} AS BIGINT)"),
            () => format!("CAST({value} AS {})", column.data_type),
        }
    }

    /// The meaning of a name for which this query of ours stands in.
    fn redefined(&mut self, name: &ObjectName, sql: &str, within: &Context, meaning: Meaning) -> Option<Meaning> {
        let parser = Parser::new(self.script.language.grammar).with_options(ParserOptions::new().with_unescape(false));
        let mut query: Query = *parser.try_with_sql(sql).and_then(|mut parser| parser.parse_query()).ok()?;
        without_places(&mut query.body);
        let place = self.define(&names::plain_alias(names::last(name)?.clone()), &query, within);
        self.script.definitions[place].readers.extend((!meaning.is_temporary).then_some(Use::Output));
        Some(Meaning { definition: Some(place), ..meaning })
    }

    /// The scope after a `CREATE TABLE` that has only columns, if nothing in it changes what they hold.
    pub fn create_empty(
        &mut self,
        tokens: &Tokens,
        created: &Created,
        statement: &Statement,
        context: &Context,
    ) -> Option<Scope> {
        let changes_values = (0..tokens.code.len()).any(|place| {
            tokens.is(place, "COLLATE CONFLICT GENERATED AS LOCATION EXTERNAL INHERITS OPTIONS PARTITIONED")
        });
        let Statement::CreateTable(table) = statement else { return None };
        if changes_values || created.is_conditional || table.columns.is_empty() {
            return None;
        }
        let items: Vec<_> =
            table.columns.iter().map(|column| format!("{} AS {}", self.stored("NULL", column), column.name)).collect();
        let layout = Some(Layout { columns: table.columns.clone().into(), inserts: 0 });
        let meaning = Meaning { layout, is_temporary: created.is_temporary, ..Meaning::default() };
        let meaning =
            self.redefined(&created.name, &format!("SELECT {} WHERE 1 = 0", items.join(", ")), context, meaning)?;
        Some(context.scope.with_table(&created.name, self.script.language.folds, meaning))
    }

    /// The scope after a plain `INSERT` into such a table. With nothing, no part of the statement has been walked.
    pub fn fill(&mut self, insert: &Insert, context: &Context) -> Option<Scope> {
        let (TableObject::TableName(name), Some(source)) = (&insert.table, &insert.source) else { return None };
        let (folds, before) = (self.script.language.folds, context.scope.meaning(name, self.script.language.folds));
        let layout =
            before.layout.clone().filter(|layout| layout.inserts < MOST_INSERTS && before.obstacle.is_none())?;
        let replaces =
            insert.or.is_some() || insert.on.is_some() || insert.ignore || insert.overwrite || insert.replace_into;
        let all = || layout.columns.iter().map(|column| names::key(&column.name, folds)).collect();
        let given: Vec<_> = if insert.columns.is_empty() {
            all()
        } else {
            insert.columns.iter().flat_map(|name| names::keys(name, folds)).collect()
        };
        let value = |column: &ColumnDef| match given.iter().position(|key| *key == names::key(&column.name, folds)) {
            Some(place) => Some(self.stored(&format!("jc_c{place}"), column)),
            None => may_be_left_out(column).then(|| self.stored("NULL", column)),
        };
        let values = layout.columns.iter().map(value).collect::<Option<Vec<_>>>();
        let values = values.filter(|_| !replaces && !insert.by_name && !source.to_string().contains("DEFAULT"))?;

        let own_name = names::last(name)?.clone();
        let columns = (0..given.len())
            .map(|place| TableAliasColumnDef { name: Ident::new(format!("jc_c{place}")), data_type: None });
        let owned = Context { owner: Some(names::text(&own_name)), ..context.clone() };
        let new =
            self.define(&TableAlias { columns: columns.collect(), ..names::plain_alias(own_name) }, source, &owned);
        let scope = context.scope.with_cte(folds.key("jc_old", false), before.clone());
        let scope = scope.with_cte(folds.key("jc_new", false), Meaning { definition: Some(new), ..Meaning::default() });
        let sql = format!("SELECT * FROM jc_old UNION ALL SELECT {} FROM jc_new", values.join(", "));
        let meaning = Meaning { layout: Some(Layout { inserts: layout.inserts + 1, ..layout }), ..before };
        let unknown = Meaning { obstacle: Some(format!("no query can stand in for {name}")), ..Meaning::default() };
        let meaning = self.redefined(name, &sql, &Context { scope, ..context.clone() }, meaning).unwrap_or(unknown);
        Some(context.scope.with_table(name, folds, meaning))
    }
}
