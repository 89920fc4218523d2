//! Names as they compare, and as a report shows them.

use sqlparser::ast::{Ident, ObjectName, TableAlias, TableFactor};

use crate::engine::remote::dialect::Folds;

/// The name without its quotes. The parser leaves doubled ones as they were written.
pub fn text(name: &Ident) -> String {
    match name.quote_style.map(|open| if open == '[' { ']' } else { open }) {
        Some(mark) => name.value.replace(&format!("{mark}{mark}"), &mark.to_string()),
        None => name.value.clone(),
    }
}

pub fn key(name: &Ident, folds: Folds) -> String {
    folds.key(&text(name), name.quote_style.is_some())
}

pub fn keys(name: &ObjectName, folds: Folds) -> Vec<String> {
    name.0.iter().map(|part| part.as_ident().map_or_else(|| part.to_string(), |name| key(name, folds))).collect()
}

pub fn last(name: &ObjectName) -> Option<&Ident> {
    name.0.last()?.as_ident()
}

pub fn plain_alias(name: Ident) -> TableAlias {
    TableAlias { explicit: true, name, columns: Vec::new(), at: None }
}

pub fn written_alias(factor: &TableFactor) -> Option<&TableAlias> {
    match factor {
        TableFactor::Table { alias, .. }
        | TableFactor::Derived { alias, .. }
        | TableFactor::TableFunction { alias, .. }
        | TableFactor::Function { alias, .. }
        | TableFactor::UNNEST { alias, .. }
        | TableFactor::JsonTable { alias, .. }
        | TableFactor::OpenJsonTable { alias, .. }
        | TableFactor::NestedJoin { alias, .. }
        | TableFactor::Pivot { alias, .. }
        | TableFactor::Unpivot { alias, .. }
        | TableFactor::MatchRecognize { alias, .. }
        | TableFactor::XmlTable { alias, .. }
        | TableFactor::SemanticView { alias, .. } => alias.as_ref(),
        TableFactor::UnpivotExpr { .. } => None,
    }
}

fn own_name(factor: &TableFactor) -> Option<&Ident> {
    match factor {
        TableFactor::Table { name, .. } | TableFactor::Function { name, .. } => last(name),
        _ => None,
    }
}

/// What the input's columns are qualified by. DuckDB calls `'data/orders.csv'` by its stem.
pub fn alias(factor: &TableFactor) -> Option<Ident> {
    if let Some(alias) = written_alias(factor) {
        return Some(alias.name.clone());
    }
    let name = own_name(factor)?;
    let stem = || name.value.rsplit('/').next()?.split('.').next().map(|stem| Ident::with_quote('"', stem));
    if name.quote_style == Some('\'') { stem() } else { Some(name.clone()) }
}

/// `orders o`, without any schema, which differs from one environment to the next.
pub fn label(factor: &TableFactor) -> String {
    let alias = written_alias(factor).map(|alias| text(&alias.name));
    // dbt puts this before the name of an ephemeral model.
    let name = own_name(factor)
        .map(|name| text(name).trim_start_matches("__dbt__cte__").to_owned())
        .or_else(|| matches!(factor, TableFactor::UNNEST { .. }).then(|| "unnest".to_owned()));
    match (name, alias) {
        (Some(name), Some(alias)) if name != alias => format!("{name} {alias}"),
        (Some(name), _) | (None, Some(name)) => name,
        (None, None) => "subquery".to_owned(),
    }
}
