//! The values that a block selects and groups by, over its inputs' columns.

use sqlparser::ast::{
    ExcludeSelectItem, Expr, GroupByExpr, GroupByWithModifier, Ident, RenameSelectItem, SelectItem,
    SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
};
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::Parser;

use super::resolve::resolve;
use super::{Bound, Catalog, Column, Outcome, Reach, Trouble};
use crate::pipeline::read::{names, shape};
use crate::tree;

/// More sets of `GROUPING SETS` than this are not gone through.
const MOST_GROUPINGS: usize = 16;

/// The one column that `USING` makes of several.
pub fn merged(columns: &[Column]) -> Expr {
    if let [only] = columns {
        return only.expression();
    }
    let call = format!("coalesce({})", vec!["x"; columns.len()].join(", "));
    let mut call = Parser::new(&GenericDialect)
        .try_with_sql(&call)
        .and_then(|mut parser| parser.parse_expr())
        .expect("it is a call");
    let mut columns = columns.iter();
    tree::rewrite(&mut call, |inner| {
        if let Some(column) = matches!(inner, Expr::Identifier(_)).then(|| columns.next()).flatten() {
            *inner = column.expression();
        }
    });
    call
}

fn not_followed(what: &str) -> Trouble {
    Trouble::Unchecked(format!("{what} is not followed"))
}

/// A selected value with the key of its name.
type Output = (Option<String>, Outcome<Expr>);

impl Catalog<'_> {
    /// An expression of the SELECT list, over all of `FROM`.
    pub fn value(&self, bound: &Bound, expression: &Expr) -> Outcome<Expr> {
        let (mut sources, nothing) = (bound.sources.clone(), Reach::default());
        let reach = bound.root.map_or(&nothing, |root| &bound.nodes[root].reach);
        let (value, trouble) = resolve(expression, (self, bound.block), &mut sources, reach);
        let is_known =
            Column::all_in(&value).iter().all(|column| column.place < bound.sources[column.input].columns.len());
        trouble
            .or_else(|| (!is_known).then(|| not_followed("a column that the database does not list")))
            .map_or(Ok(value), Err)
    }

    fn starred(
        &self,
        bound: &Bound,
        mut all: Vec<Output>,
        options: &WildcardAdditionalOptions,
    ) -> Outcome<Vec<Output>> {
        let key = |name: &Ident| Some(names::key(name, self.folds()));
        let mut dropped = match &options.opt_exclude {
            Some(ExcludeSelectItem::Single(name)) => vec![name],
            Some(ExcludeSelectItem::Multiple(names)) => names.iter().collect(),
            None => Vec::new(),
        };
        if options.opt_ilike.is_some() || dropped.iter().any(|name| name.0.len() > 1) {
            return Err(not_followed("this form of *"));
        }
        let excepted = options
            .opt_except
            .iter()
            .flat_map(|except| except.additional_elements.iter().chain([&except.first_element]));
        let dropped: Vec<_> = dropped.drain(..).filter_map(names::last).chain(excepted).map(key).collect();
        all.retain(|(name, _)| !dropped.contains(name));
        let renamed = match &options.opt_rename {
            Some(RenameSelectItem::Single(only)) => std::slice::from_ref(only),
            Some(RenameSelectItem::Multiple(all)) => all,
            None => &[],
        };
        for (name, value) in &mut all {
            let mut replaced = options.opt_replace.iter().flat_map(|replace| &replace.items);
            if let Some(replacement) = replaced.find(|item| key(&item.column_name) == *name) {
                *value = self.value(bound, &replacement.expr);
            }
            if let Some(renaming) = renamed.iter().find(|renaming| key(&renaming.ident) == *name) {
                *name = key(&renaming.alias);
            }
        }
        Ok(all)
    }

    fn of_item(&self, bound: &Bound, item: &SelectItem) -> Outcome<Vec<Output>> {
        let key = |name: &Ident| names::key(name, self.folds());
        match item {
            SelectItem::ExprWithAlias { expr, alias } => Ok(vec![(Some(key(alias)), self.value(bound, expr))]),
            SelectItem::UnnamedExpr(expr) => {
                let name = match expr {
                    Expr::Identifier(name) => Some(name),
                    Expr::CompoundIdentifier(parts) => parts.last(),
                    _ => None,
                };
                Ok(vec![(name.map(key), self.value(bound, expr))])
            }
            SelectItem::Wildcard(options) => {
                let visible = bound.root.iter().flat_map(|&root| &bound.nodes[root].reach.visible);
                self.starred(
                    bound,
                    visible.map(|(name, columns)| (Some(name.clone()), Ok(merged(columns)))).collect(),
                    options,
                )
            }
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), options) => {
                let inputs = &self.script.blocks[bound.block].inputs;
                let input = inputs.iter().position(|input| input.alias.as_ref().map(key) == names::last(name).map(key));
                let own =
                    &bound.nodes[bound.leaf(input.ok_or_else(|| not_followed("the * of a struct"))?)].reach.visible;
                self.starred(
                    bound,
                    own.iter().map(|(name, columns)| (Some(name.clone()), Ok(merged(columns)))).collect(),
                    options,
                )
            }
            _ => Err(not_followed("an item with several columns")),
        }
    }

    /// In the order of the SELECT's own columns.
    pub fn outputs(&self, bound: &Bound) -> Outcome<Vec<Outcome<Expr>>> {
        let select = &self.script.blocks[bound.block].select;
        let mut all = Vec::new();
        for item in &select.projection {
            all.extend(self.of_item(bound, item)?);
        }
        if select.projection.is_empty() {
            all = self.of_item(bound, &SelectItem::Wildcard(WildcardAdditionalOptions::default()))?;
        }
        let is_plain =
            |item: &SelectItem| matches!(item, SelectItem::UnnamedExpr(_) | SelectItem::ExprWithAlias { .. });
        let merges = bound
            .nodes
            .iter()
            .any(|node| node.reach.visible.len() < node.inputs.iter().map(|&input| bound.sources[input].listed).sum());
        if !merges || select.projection.iter().all(is_plain) && !select.projection.is_empty() {
            return Ok(all.into_iter().map(|(_, value)| value).collect());
        }
        // Databases differ in where `*` has the columns that `USING` merges.
        let described = self.describe("*", &format!("({}) AS jc_inner", self.sql(select, bound.block)))?;
        let by_name = |column| {
            let place = all.iter().position(|(name, _)| *name == Some(self.key(column)));
            place.map_or_else(|| Err(not_followed("a column without a name of its own")), |place| all.remove(place).1)
        };
        Ok(described.iter().map(by_name).collect())
    }

    /// A key of `GROUP BY` or `ORDER BY`, which may be the number of a column.
    pub fn group_key(&self, bound: &Bound, key: &Expr) -> Outcome<Expr> {
        let place = if let Expr::Value(value) = key { value.to_string().parse::<usize>().ok() } else { None };
        let Some(place) = place else { return self.value(bound, key) };
        self.outputs(bound)?.into_iter().nth(place.wrapping_sub(1)).unwrap_or_else(|| Err(not_followed("its GROUP BY")))
    }

    /// The sets of keys that make its coarsest groups. `ROLLUP` and `CUBE` have one without any of their keys.
    pub fn groupings(&self, bound: &Bound) -> Outcome<Vec<Vec<Expr>>> {
        let (keys, modifiers) = match &self.script.blocks[bound.block].select.group_by {
            GroupByExpr::Expressions(keys, modifiers) => (keys, modifiers),
            GroupByExpr::All(_) => {
                let outputs = self.outputs(bound)?.into_iter().collect::<Outcome<Vec<_>>>()?;
                return Ok(vec![outputs.into_iter().filter(|value| !shape::has_aggregate(value)).collect()]);
            }
        };
        let keys = match modifiers.first() {
            Some(GroupByWithModifier::GroupingSets(sets)) => std::slice::from_ref(sets),
            Some(_) => &[],
            None => keys,
        };
        let mut groupings = vec![Vec::new()];
        for key in keys {
            let choices = match key {
                _ if shape::is_subtotal(key) => continue,
                Expr::GroupingSets(sets) => sets.clone(),
                Expr::Tuple(set) => vec![set.clone()],
                plain => vec![vec![plain.clone()]],
            };
            let mut longer = Vec::new();
            for set in choices {
                let set = set.iter().map(|key| self.group_key(bound, key)).collect::<Outcome<Vec<_>>>()?;
                longer.extend(groupings.iter().map(|earlier: &Vec<Expr>| [&earlier[..], &set].concat()));
            }
            if longer.len() > MOST_GROUPINGS {
                return Err(not_followed("so long a list of GROUPING SETS"));
            }
            groupings = longer;
        }
        Ok(groupings)
    }
}
