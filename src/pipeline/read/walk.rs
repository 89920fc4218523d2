//! Goes through a query, and notes each SELECT with its inputs and with what takes its rows.

use sqlparser::ast::{
    Expr, LimitClause, ObjectName, OrderBy, OrderByKind, Query, Select, SetExpr, SetOperator, SetQuantifier, Spanned,
    TableAlias, TableFactor, TableWithJoins, Visit, With,
};

use super::print::{sees_itself, sees_later_ones};
use super::scope::Meaning;
use super::sites::Locator;
use super::syntax::Surface;
use super::{Block, Branches, Definition, Input, Item, Limit, Part, Reads, Scope, Script, Site, Step, Use, names};

#[derive(Clone)]
pub struct Context {
    pub scope: Scope,
    pub outer: Option<usize>,
    pub owner: Option<String>,
    pub consumer: Use,
    pub limit: Limit,
}

#[derive(Default)]
pub struct Found {
    branches: Branches,
    pub reads: Reads,
}

impl Found {
    pub fn obstacle(reason: &str) -> Self {
        Self { reads: Reads { obstacles: [reason.to_owned()].into(), ..Reads::default() }, ..Self::default() }
    }
}

pub struct Walker<'a> {
    pub script: &'a mut Script,
    pub locator: Locator<'a>,
}

fn limit_of(query: &Query) -> Limit {
    let rows = match &query.limit_clause {
        Some(LimitClause::LimitOffset { limit, .. }) => limit.as_ref(),
        Some(LimitClause::OffsetCommaLimit { limit, .. }) => Some(limit),
        None if query.fetch.is_none() => return Limit::None,
        None => query
            .fetch
            .as_ref()
            .filter(|fetch| !fetch.with_ties && !fetch.percent)
            .and_then(|fetch| fetch.quantity.as_ref()),
    };
    if rows.is_some_and(|rows| matches!(rows, Expr::Value(rows) if rows.to_string() == "1")) {
        Limit::OneRow
    } else {
        Limit::Some
    }
}

impl Walker<'_> {
    pub fn query(&mut self, query: &Query, context: &Context) -> Found {
        let mut inner = Context { limit: limit_of(query).max(context.limit), ..context.clone() };
        let mut reads = Reads::default();
        if let Some(with) = &query.with {
            inner.scope = self.common_tables(with, context, &mut reads);
        }
        let mut found = self.body(&query.body, &inner);
        if let (SetExpr::Select(_), Some(OrderBy { kind: OrderByKind::Expressions(keys), .. })) =
            (&*query.body, &query.order_by)
        {
            self.script.blocks[found.branches.blocks[0]].order_by.clone_from(keys);
        }
        found.reads.add(&reads);
        found.reads.add(&self.subqueries(&query.order_by, &inner));
        found.reads.add(&self.subqueries(&query.limit_clause, &inner));
        if !query.pipe_operators.is_empty() {
            found.branches = Branches::default();
        }
        found
    }

    /// A CTE that nothing reads is not evaluated, but one that changes data must never be sent.
    fn common_tables(&mut self, with: &With, context: &Context, reads: &mut Reads) -> Scope {
        let (language, mut scope) = (self.script.language, context.scope.clone());
        for cte in with.cte_tables.iter().skip(1).filter(|_| sees_later_ones(with, language)) {
            let obstacle = Some(format!("it reads the CTE {}, which is defined after it", cte.alias.name));
            scope =
                scope.with_cte(names::key(&cte.alias.name, language.folds), Meaning { obstacle, ..Meaning::default() });
        }
        for cte in &with.cte_tables {
            let (key, name) = (names::key(&cte.alias.name, language.folds), names::text(&cte.alias.name));
            let recursion = format!("it reads the recursive CTE {name} while that is being computed");
            let definition = Some(self.script.definitions.len());
            let mut own = Context { scope: scope.clone(), owner: Some(name), ..context.clone() };
            if sees_itself(with, cte, language) {
                own.scope = scope.with_cte(
                    key.clone(),
                    Meaning { definition, obstacle: Some(recursion.clone()), ..Meaning::default() },
                );
            }
            let place = self.define(&cte.alias, &cte.query, &own);
            let defined = &mut self.script.definitions[place];
            if defined.reads.obstacles.remove(&recursion) {
                (defined.is_recursive, defined.branches) = (true, Branches::default());
            }
            reads.obstacles.extend(defined.reads.obstacles.get(CHANGES_DATA).cloned());
            scope = scope.with_cte(key, Meaning { definition, ..Meaning::default() });
        }
        scope
    }

    pub fn define(&mut self, alias: &TableAlias, query: &Query, context: &Context) -> usize {
        let place = self.script.definitions.len();
        self.script.definitions.push(Definition {
            alias: alias.clone(),
            query: query.clone(),
            scope: context.scope.clone(),
            is_recursive: false,
            unless_exists: None,
            readers: Vec::new(),
            is_live: false,
            branches: Branches::default(),
            reads: Reads::default(),
        });
        let found =
            self.query(query, &Context { consumer: Use::Definition(place), limit: Limit::None, ..context.clone() });
        (self.script.definitions[place].branches, self.script.definitions[place].reads) = (found.branches, found.reads);
        place
    }

    fn body(&mut self, body: &SetExpr, context: &Context) -> Found {
        match body {
            SetExpr::Select(select) => self.block(select, context, false),
            SetExpr::Query(query) => self.query(query, context),
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                let keeps_copies = matches!(set_quantifier, SetQuantifier::All | SetQuantifier::AllByName);
                let consumer = if keeps_copies { context.consumer } else { Use::Union };
                let mut found = self.body(left, &Context { consumer, ..context.clone() });
                let only_removes = !keeps_copies && *op != SetOperator::Union;
                let consumer = if only_removes { Use::Membership } else { consumer };
                let more = self.body(right, &Context { consumer, ..context.clone() });
                found.reads.add(&more.reads);
                let is_by_place =
                    matches!(set_quantifier, SetQuantifier::All | SetQuantifier::Distinct | SetQuantifier::None);
                let is_followed = |own: &Branches| !(own.blocks.is_empty() || keeps_copies && own.is_distinct);
                let are_followed = *op == SetOperator::Union
                    && is_by_place
                    && is_followed(&found.branches)
                    && is_followed(&more.branches);
                let blocks =
                    if are_followed { [found.branches.blocks, more.branches.blocks].concat() } else { Vec::new() };
                found.branches = Branches { blocks, is_distinct: !keeps_copies };
                found
            }
            SetExpr::Values(values) => Found { reads: self.subqueries(values, context), ..Found::default() },
            SetExpr::Insert(change) | SetExpr::Update(change) | SetExpr::Delete(change) | SetExpr::Merge(change) => {
                self.change(change, &Context { consumer: Use::Output, ..context.clone() });
                Found::obstacle(CHANGES_DATA)
            }
            SetExpr::Table(_) => Found::obstacle("it reads a query of the form TABLE name"),
        }
    }

    /// The queries and tables that any other part of a statement names.
    pub fn subqueries(&mut self, part: &impl Visit, context: &Context) -> Reads {
        let (surface, mut reads) = (Surface::of(part), Reads::default());
        for (query, is_membership) in &surface.queries {
            let consumer = if *is_membership { Use::Membership } else { Use::Output };
            reads.add(&self.query(query, &Context { consumer, limit: Limit::None, ..context.clone() }).reads);
        }
        let called = surface
            .functions
            .iter()
            .map(|function| &function.name)
            .chain(&surface.table_functions)
            .filter_map(names::last);
        for name in called.map(|name| name.value.to_lowercase()).filter(|name| context.scope.unrun.contains(name)) {
            reads.obstacles.insert(format!("{name}() goes by an earlier statement, which is not run"));
        }
        for table in &surface.tables {
            reads.add(&self.table(table, Use::Output, context).reads);
        }
        reads
            .obstacles
            .extend(surface.parameters.iter().map(|name| format!("it needs a value for the parameter {name}")));
        reads
    }

    fn table(&mut self, name: &ObjectName, reader: Use, context: &Context) -> Found {
        let (meaning, mut found) = (context.scope.meaning(name, self.script.language.folds), Found::default());
        if let Some(definition) = meaning.definition.map(|place| &mut self.script.definitions[place]) {
            definition.readers.push(reader);
            found.reads = definition.reads.clone();
            found.branches =
                if definition.unless_exists.is_none() { definition.branches.clone() } else { Branches::default() };
        }
        found.reads.tables.extend(names::keys(name, self.script.language.folds).pop());
        found.reads.notes.extend(meaning.note);
        found.reads.obstacles.extend(meaning.obstacle);
        found
    }

    pub fn block(&mut self, select: &Select, context: &Context, has_target: bool) -> Found {
        let block = self.script.blocks.len();
        self.script.blocks.push(Block {
            select: select.clone(),
            scope: context.scope.clone(),
            items: Vec::new(),
            inputs: Vec::new(),
            lateral_views: Vec::new(),
            consumer: context.consumer,
            outer: context.outer,
            has_target,
            limit: context.limit.max(if select.top.is_some() { Limit::Some } else { Limit::None }),
            order_by: Vec::new(),
            reads: Reads::default(),
        });
        let inner = Context { outer: Some(block), ..context.clone() };
        for (place, table) in select.from.iter().enumerate() {
            let mut item = self.item(table, block, &inner);
            item.site = (place > 0)
                .then(|| self.add_site(self.locator.listed(table.relation.span()), &item.first, block, context));
            self.script.blocks[block].items.push(item);
        }
        for view in &select.lateral_views {
            let (alias, reads) = (names::last(&view.lateral_view_name).cloned(), self.subqueries(view, &inner));
            let label = alias.as_ref().map_or("lateral view".to_owned(), names::text);
            let input =
                self.add_input(block, Input { factor: None, alias, label, branches: Branches::default(), reads });
            let site =
                self.add_site(self.locator.listed(view.lateral_view.span()), &Part::Input(input), block, context);
            self.script.blocks[block].lateral_views.push((site, input));
        }
        let mut reads = self.subqueries(&select.selection, &inner);
        if select.prewhere.is_some() || !select.connect_by.is_empty() {
            reads.obstacles.insert("its SELECT has CONNECT BY or PREWHERE".to_owned());
        }
        self.script.blocks[block].reads.add(&reads);

        let rest = Select { from: Vec::new(), lateral_views: Vec::new(), selection: None, ..select.clone() };
        let mut reads = self.subqueries(&rest, &inner);
        let own = &self.script.blocks[block];
        own.inputs.iter().map(|input| &input.reads).chain([&own.reads]).for_each(|more| reads.add(more));
        reads.blocks.insert(block);
        self.script.order.push(block);
        Found { branches: Branches { blocks: vec![block], is_distinct: false }, reads }
    }

    fn item(&mut self, table: &TableWithJoins, block: usize, context: &Context) -> Item {
        let mut item = Item { site: None, first: self.part(&table.relation, block, context), steps: Vec::new() };
        for join in &table.joins {
            let right = self.part(&join.relation, block, context);
            let site = self.locator.keyword_before(join.relation.span());
            let site = self.add_site(site, &right, block, context);
            let reads = self.subqueries(&join.join_operator, context);
            self.script.blocks[block].reads.add(&reads);
            item.steps.push(Step { site, join: join.clone(), right });
        }
        item
    }

    fn part(&mut self, factor: &TableFactor, block: usize, context: &Context) -> Part {
        let reader = Use::Input { block, input: self.script.blocks[block].inputs.len() };
        let own = Context { consumer: reader, limit: Limit::None, ..context.clone() };
        let found = match factor {
            TableFactor::NestedJoin { table_with_joins, alias: None } => {
                return Part::Bracketed(Box::new(self.item(table_with_joins, block, context)));
            }
            TableFactor::NestedJoin { table_with_joins, .. } => {
                self.block(&super::statements::select_all(vec![(**table_with_joins).clone()], None), &own, false)
            }
            TableFactor::Table { name, args: None, sample: None, .. } => self.table(name, reader, context),
            TableFactor::Derived { subquery, sample: None, .. } => self.query(subquery, &own),
            _ => Found { reads: self.subqueries(factor, context), ..Found::default() },
        };
        let (alias, label) = (names::alias(factor), names::label(factor));
        let input = Input { factor: Some(factor.clone()), alias, label, branches: found.branches, reads: found.reads };
        Part::Input(self.add_input(block, input))
    }

    fn add_input(&mut self, block: usize, input: Input) -> usize {
        let inputs = &mut self.script.blocks[block].inputs;
        inputs.push(input);
        inputs.len() - 1
    }

    fn add_site(&mut self, site: Site, mut input: &Part, block: usize, context: &Context) -> usize {
        let input = loop {
            match input {
                Part::Input(input) => break self.script.blocks[block].inputs[*input].label.clone(),
                Part::Bracketed(item) => input = &item.first,
            }
        };
        self.script.sites.push(Site { input, owner: context.owner.clone(), ..site });
        self.script.sites.len() - 1
    }
}

const CHANGES_DATA: &str = "it reads the rows of a statement that changes data, which is never run";
