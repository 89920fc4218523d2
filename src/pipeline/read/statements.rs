//! What each kind of statement holds to check, and what it does to the names after it. None is ever run.

use sqlparser::ast::{
    Expr, FromTable, Ident, MergeClauseKind, ObjectName, Query, Select, SetExpr, Statement, TableAlias,
    TableAliasColumnDef, TableFactor, TableWithJoins, UpdateTableFromKind,
};
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::Parser;

use super::effects::{self, Created};
use super::sites::Locator;
use super::tokens::Tokens;
use super::walk::{Context, Walker};
use super::{Fault, Limit, Scope, Script, Site, Stray, Use, names, parse};
use crate::limits::JOINS_IN_SELECT;
use crate::sorting;

/// `SELECT * FROM … WHERE …`.
pub fn select_all(from: Vec<TableWithJoins>, selection: Option<Expr>) -> Select {
    let template = Parser::new(&GenericDialect).try_with_sql("SELECT *").and_then(|mut parser| parser.parse_select());
    Select { from, selection, ..template.expect("the template is SQL") }
}

fn alone(relation: &TableFactor) -> TableWithJoins {
    TableWithJoins { relation: relation.clone(), joins: Vec::new() }
}

/// Takes in one statement, and gives the scope of the next.
pub fn add(script: &mut Script, tokens: &Tokens, scope: Scope) -> Result<Scope, Fault> {
    let (language, first_block) = (script.language, script.blocks.len());
    let mut walker = Walker { script, locator: Locator::new(tokens) };
    if tokens.is_routine() {
        let sites = [walker.locator.in_quoted_bodies(), walker.locator.likely_listed()].concat();
        walker.add_strays(sites, &Stray::Uncountable("it is in the body of a routine".to_owned()));
        return Ok(effects::after(tokens, scope, None, None, language));
    }
    let context = Context { scope, outer: None, owner: None, consumer: Use::Output, limit: Limit::None };
    let scope = match walker.by_steps(tokens, &context) {
        Some(scope) => scope,
        None => walker.statement(tokens, context)?,
    };
    walker.add_strays(Vec::new(), &Stray::Uncountable("it stands in a form of SQL that is not followed".to_owned()));
    if script.blocks[first_block..].iter().any(|block| block.inputs.len() > JOINS_IN_SELECT + 1) {
        let cause = format!("a SELECT has more than the limit of {JOINS_IN_SELECT} joins");
        return Err(Fault { line: tokens.line(), cause, is_limit: true });
    }
    Ok(scope)
}

fn unparsed(script: &Script, tokens: &Tokens, first: usize, cause: String) -> Stray {
    // DuckDB makes several statements of these, so it cannot be asked whether they are SQL.
    if (first..tokens.code.len()).any(|place| tokens.is(place, "PIVOT UNPIVOT SUMMARIZE")) {
        return Stray::Uncountable(
            "its statement has a form of PIVOT or SUMMARIZE that joincheck cannot parse".to_owned(),
        );
    }
    let start = (first..tokens.code.len())
        .find(|&place| place == first && !tokens.is(0, "INSERT") || tokens.is(place, "SELECT WITH"));
    let query = start.filter(|&start| tokens.is(start, "SELECT WITH FROM") || start > 0).map(|start| {
        let own = tokens.all.iter().filter(|token| token.span.start >= tokens.code[start].span.start);
        script.as_written(&own.map(ToString::to_string).collect::<String>())
    });
    Stray::Unparsed { cause, query }
}

/// `SELECT … INTO name` creates a table.
fn without_into(mut query: Query) -> (Query, Option<Created>) {
    let mut body = &mut *query.body;
    while let SetExpr::SetOperation { left, .. } = body {
        body = left;
    }
    let into = if let SetExpr::Select(select) = body { select.into.take() } else { None };
    let created = into.and_then(|into| {
        let parts: Vec<Ident> = match into.targets.first()? {
            Expr::Identifier(name) => vec![name.clone()],
            Expr::CompoundIdentifier(names) => names.clone(),
            _ => return None,
        };
        Some(Created { is_temporary: into.temporary, ..Created::named(ObjectName::from(parts)) })
    });
    (query, created)
}

impl Walker<'_> {
    /// The next scope, if the statement creates an empty table or fills one.
    fn by_steps(&mut self, tokens: &Tokens, context: &Context) -> Option<Scope> {
        let (language, created) = (self.script.language, Created::by(tokens).filter(|created| created.query.is_none()));
        let is_filled = |name: &ObjectName| context.scope.meaning(name, language.folds).layout.is_some();
        if created.is_none() && !(tokens.is(0, "INSERT") && effects::changed(tokens).iter().any(is_filled)) {
            return None;
        }
        match (parse::parse(tokens, 0, language).ok()?.ok()?, created) {
            (Statement::Insert(insert), _) => self.fill(&insert, context),
            (statement, created) => self.create_empty(tokens, &created?, &statement, context),
        }
    }

    fn statement(&mut self, tokens: &Tokens, context: Context) -> Result<Scope, Fault> {
        let (language, mut created, mut definition) = (self.script.language, Created::by(tokens), None);
        // Only a creation's query is parsed, since each database has options of its own before it.
        let query = created.as_ref().and_then(|created| created.query);
        let may_read =
            query.is_some() || (0..tokens.code.len()).any(|place| tokens.is(place, "SELECT FROM JOIN USING WITH"));
        match may_read.then(|| parse::parse(tokens, query.unwrap_or(0), language)).transpose()? {
            None => effects::refuse_prose(tokens)?,
            Some(Ok(Statement::Query(query))) => {
                let (query, into) = without_into(*query);
                created = created.or(into);
                match &created {
                    Some(created) => definition = Some(self.stand_in(created, &query, &context)),
                    None => drop(self.query(&query, &context)),
                }
            }
            Some(Ok(statement)) => self.change(&statement, &context),
            Some(Err(cause)) => {
                effects::refuse_prose(tokens)?;
                let stray = unparsed(self.script, tokens, query.unwrap_or(0), cause);
                self.add_strays(self.locator.likely_listed(), &stray);
            }
        }
        Ok(effects::after(tokens, context.scope, created.as_ref(), definition, language))
    }

    /// With all joins by keyword that are left.
    fn add_strays(&mut self, mut sites: Vec<Site>, stray: &Stray) {
        sites.extend(self.locator.unclaimed());
        sorting::by_key(&mut sites, |site| (site.line, site.columns));
        self.script.sites.extend(sites.into_iter().map(|site| Site { stray: Some(stray.clone()), ..site }));
    }

    fn stand_in(&mut self, created: &Created, query: &Query, context: &Context) -> usize {
        let name = names::last(&created.name).cloned().unwrap_or_else(|| Ident::new("created"));
        let columns = created.columns.iter().map(|name| TableAliasColumnDef { name: name.clone(), data_type: None });
        let context = Context { owner: Some(names::text(&name)), ..context.clone() };
        let place =
            self.define(&TableAlias { columns: columns.collect(), ..names::plain_alias(name) }, query, &context);
        let key = names::keys(&created.name, self.script.language.folds).pop().unwrap_or_default();
        for view in
            self.script.definitions[..place].iter_mut().filter(|view| view.is_live && view.reads.tables.contains(&key))
        {
            view.reads
                .obstacles
                .insert(format!("it reads the view {}, under which {} is defined anew", view.alias.name, created.name));
        }
        let definition = &mut self.script.definitions[place];
        definition.is_live = created.is_view;
        definition.unless_exists = created.is_conditional.then(|| context.scope.qualified(&created.name));
        definition.readers.extend((!created.is_temporary).then_some(Use::Output));
        place
    }

    /// Any statement but a query.
    pub fn change(&mut self, statement: &Statement, context: &Context) {
        let as_test = Context { consumer: Use::Membership, ..context.clone() };
        match statement {
            Statement::Update(update) => {
                let from = match &update.from {
                    Some(UpdateTableFromKind::BeforeSet(from) | UpdateTableFromKind::AfterSet(from)) => from.clone(),
                    None => Vec::new(),
                };
                let select = select_all(self.with_target(&update.table, from), update.selection.clone());
                let outer = Some(self.script.blocks.len());
                self.block(&select, context, true);
                self.subqueries(&update.assignments, &Context { outer, ..context.clone() });
            }
            Statement::Merge(merge) => {
                let select = select_all(vec![alone(&merge.table), alone(&merge.source)], Some((*merge.on).clone()));
                // If no matched row is touched, several matches do no more than one.
                let touches_matches = merge.clauses.iter().any(|clause| clause.clause_kind == MergeClauseKind::Matched);
                let outer = Some(self.script.blocks.len());
                self.block(&select, if touches_matches { context } else { &as_test }, true);
                self.subqueries(&merge.clauses, &Context { outer, ..context.clone() });
            }
            Statement::Delete(delete) => {
                let (FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from)) = &delete.from;
                let from = from.iter().chain(delete.using.iter().flatten()).cloned().collect();
                self.block(&select_all(from, delete.selection.clone()), &as_test, true);
            }
            Statement::Insert(insert) => {
                let owner =
                    insert.table.to_string().rsplit('.').next().map(|name| name.trim_matches(['"', '`']).to_owned());
                self.subqueries(insert, &Context { owner, ..context.clone() });
            }
            other => drop(self.subqueries(other, context)),
        }
    }

    /// In SQL Server, the target may be only the alias of an input in `FROM`.
    fn with_target(&self, target: &TableWithJoins, mut from: Vec<TableWithJoins>) -> Vec<TableWithJoins> {
        let key = |table: &TableWithJoins| {
            names::alias(&table.relation).map(|name| names::key(&name, self.script.language.folds))
        };
        if from.first().is_none_or(|first| key(first) != key(target)) {
            from.insert(0, target.clone());
        }
        from
    }
}
