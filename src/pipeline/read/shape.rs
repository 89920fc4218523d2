//! What a SELECT does with the rows of its `FROM`: its totals, and its ways of collapsing them.

use sqlparser::ast::{
    BinaryOperator as Op, Distinct, DuplicateTreatment, Expr, Function, FunctionArg, FunctionArgExpr,
    FunctionArguments, GroupByExpr, Ident, NamedWindowExpr, Select, SelectItem, WindowSpec, WindowType,
};

use super::syntax::Surface;
use super::{Block, names};

/// Besides those that [`Kind`] tells apart.
const OTHER_AGGREGATES: &str = "any_value approx_count_distinct approx_percentile arbitrary arg_max arg_min argmax argmin \
    array_agg bit_and bit_or bool_and bool_or boolor_agg collect_list collect_set corr covar_pop covar_samp every first \
    group_concat json_agg json_group_array json_group_object jsonb_agg last list listagg logical_and logical_or max_by \
    median min_by mode percentile percentile_cont percentile_disc product quantile_cont quantile_disc stddev stddev_pop \
    stddev_samp string_agg var_pop var_samp variance";

/// An aggregate whose value changes when a row comes twice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Sum,
    Average,
    Count,
    /// Its argument is a test.
    CountIf,
}

pub struct Total {
    pub function: Function,
    pub kind: Kind,
}

fn name_of(function: &Function) -> String {
    names::last(&function.name).map_or_else(String::new, |name| name.value.to_lowercase())
}

fn arguments(function: &Function) -> &[FunctionArg] {
    if let FunctionArguments::List(list) = &function.args { &list.args } else { &[] }
}

fn kind_of(function: &Function) -> Option<Kind> {
    Some(match name_of(function).as_str() {
        "sum" | "total" | "fsum" | "try_sum" => Kind::Sum,
        "avg" | "mean" | "favg" | "try_avg" => Kind::Average,
        "count" | "count_big" | "count_star" => Kind::Count,
        "count_if" | "countif" => Kind::CountIf,
        _ => return None,
    })
}

fn is_aggregate(function: &Function) -> bool {
    let name = name_of(function);
    // With two arguments, SQLite's `max` works within a row.
    let is_extreme = ["min", "max"].contains(&name.as_str()) && arguments(function).len() == 1;
    function.over.is_none()
        && (is_extreme || kind_of(function).is_some() || OTHER_AGGREGATES.split(' ').any(|known| known == name))
}

/// Whether it has a total over a window, and so takes from all rows there.
pub fn has_windowed_total(expression: &Expr) -> bool {
    Surface::of(expression).functions.iter().any(|function| function.over.is_some() && kind_of(function).is_some())
}

pub fn has_aggregate(expression: &Expr) -> bool {
    Surface::of(expression).functions.iter().any(is_aggregate)
}

impl Total {
    /// Nothing for `count(*)`. An error for one of another form, such as `o.*`.
    pub fn argument(&self) -> Result<Option<Expr>, String> {
        let receiver: Vec<_> =
            self.function.name.0.iter().rev().skip(1).rev().filter_map(|part| part.as_ident().cloned()).collect();
        match arguments(&self.function) {
            [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] => Ok(Some(argument.clone())),
            // DuckDB's `amount.sum()`.
            [] if !receiver.is_empty() => Ok(Some(Expr::CompoundIdentifier(receiver))),
            [] | [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] => Ok(None),
            _ => Err("its argument is not followed".to_owned()),
        }
    }
}

fn functions(select: &Select) -> Vec<Function> {
    let parts = [Surface::of(&select.projection), Surface::of(&select.having), Surface::of(&select.qualify)];
    parts.into_iter().flat_map(|part| part.functions).collect()
}

pub fn aggregates(select: &Select) -> bool {
    functions(select).iter().any(is_aggregate)
}

pub fn has_group_by(select: &Select) -> bool {
    !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty())
}

/// Whether it groups by `ROLLUP`, `CUBE` or `GROUPING SETS`.
pub fn has_subtotals(select: &Select) -> bool {
    let (GroupByExpr::Expressions(_, modifiers) | GroupByExpr::All(modifiers)) = &select.group_by;
    let keys = if let GroupByExpr::Expressions(keys, _) = &select.group_by { &keys[..] } else { &[] };
    !modifiers.is_empty() || keys.iter().any(is_subtotal) || keys.iter().any(|key| matches!(key, Expr::GroupingSets(_)))
}

/// Whether a key of `GROUP BY` is a `ROLLUP` or a `CUBE`, which some dialects parse as a call.
pub fn is_subtotal(key: &Expr) -> bool {
    matches!(key, Expr::Rollup(_) | Expr::Cube(_))
        || matches!(key, Expr::Function(call) if ["rollup", "cube"].contains(&name_of(call).as_str()))
}

pub fn is_grouped(select: &Select) -> bool {
    has_group_by(select) || aggregates(select)
}

pub fn is_distinct(select: &Select) -> bool {
    matches!(select.distinct, Some(Distinct::Distinct | Distinct::On(_)))
}

/// Those over the rows of `FROM`, each once. After grouping, a window is over other rows.
pub fn totals(block: &Block) -> Vec<Total> {
    let (is_grouped, mut totals) = (is_grouped(&block.select), Vec::<Total>::new());
    for function in functions(&block.select).into_iter().chain(Surface::of(&block.order_by).functions) {
        let is_of_distinct = matches!(&function.args, FunctionArguments::List(list) if list.duplicate_treatment == Some(DuplicateTreatment::Distinct));
        let is_new = totals.iter().all(|known| known.function != function);
        if let Some(kind) =
            kind_of(&function).filter(|_| is_new && !is_of_distinct && function.over.is_none() == is_grouped)
        {
            totals.push(Total { function, kind });
        }
    }
    totals
}

/// The window with all that it takes from those of the `WINDOW` clause.
pub fn whole_window(window: &WindowType, select: &Select) -> WindowSpec {
    let mut whole = match window {
        WindowType::WindowSpec(spec) => spec.clone(),
        WindowType::NamedWindow(name) => WindowSpec {
            window_name: Some(name.clone()),
            partition_by: Vec::new(),
            order_by: Vec::new(),
            window_frame: None,
        },
    };
    // Each may build only on those before it.
    for definition in select.named_window.iter().rev() {
        if !whole.window_name.as_ref().is_some_and(|name| name.value.eq_ignore_ascii_case(&definition.0.value)) {
            continue;
        }
        match &definition.1 {
            NamedWindowExpr::NamedWindow(name) => whole.window_name = Some(name.clone()),
            NamedWindowExpr::WindowSpec(base) => {
                whole.window_name.clone_from(&base.window_name);
                whole.partition_by.extend_from_slice(&base.partition_by);
                whole.order_by.extend_from_slice(&base.order_by);
                whole.window_frame = whole.window_frame.or(base.window_frame.clone());
            }
        }
    }
    whole
}

pub fn as_rank(expression: &Expr) -> Option<&Function> {
    match expression {
        Expr::Nested(inner) | Expr::Cast { expr: inner, .. } => as_rank(inner),
        Expr::Function(function) if ["row_number", "rank", "dense_rank"].contains(&name_of(function).as_str()) => {
            Some(function)
        }
        _ => None,
    }
}

/// What the test holds to be 1.
pub fn first_of(test: &Expr) -> Option<&Expr> {
    let is = |value: &Expr, number: &str| matches!(value, Expr::Value(value) if value.to_string() == number);
    match test {
        Expr::Nested(inner) => first_of(inner),
        Expr::BinaryOp { left, op: Op::Eq | Op::LtEq, right } if is(right, "1") => Some(left),
        Expr::BinaryOp { left, op: Op::Lt, right } if is(right, "2") => Some(left),
        Expr::BinaryOp { left, op: Op::Eq | Op::GtEq, right } if is(left, "1") => Some(right),
        _ => None,
    }
}

/// The columns that are a rank, and with `true` those that are the test of a rank for 1.
pub fn ranks(select: &Select) -> Vec<(&Ident, &Function, bool)> {
    let mut ranks = Vec::new();
    for item in &select.projection {
        if let SelectItem::ExprWithAlias { expr, alias } = item {
            let tested = match expr {
                Expr::Case { operand: None, conditions, .. } if conditions.len() == 1 => {
                    first_of(&conditions[0].condition)
                }
                other => first_of(other),
            };
            ranks.extend(as_rank(tested.unwrap_or(expr)).map(|function| (alias, function, tested.is_some())));
        }
    }
    ranks
}
