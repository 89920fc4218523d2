//! Casts a text file's columns to what they are compared with.
//!
//! The text goes to Spark as it was written, apart from the casts, so its literals keep Spark's own escapes.

use polars::prelude::DataType;
use sqlparser::ast::{self, BinaryOperator as Op, Expr, Spanned, UnaryOperator};

use super::canonical::MOMENT;
use crate::cell::time;
use crate::check::{Side, Sides};
use crate::engine::remote::dialect::SPARK;
use crate::engine::remote::fragment::Fragment;
use crate::engine::remote::relation::Relation;
use crate::engine::remote::session::Session;
use crate::engine::remote::sql::sums::NUMBER;
use crate::error::Result;
use crate::expr::syntax;
use crate::sorting;
use crate::source::Column;

const NUMERIC: &str = "DECIMAL(38, 15)";

/// Values that are compared or combined, and the type for their text: a known one, or whatever each column holds.
struct Group {
    values: Vec<Expr>,
    cast: Option<&'static str>,
}

/// The values that an expression can take, through brackets, `CASE` and `coalesce`.
fn values(expression: &Expr) -> Vec<Expr> {
    match syntax::unbracketed(expression).clone() {
        Expr::Case { conditions, else_result, .. } => {
            conditions.iter().map(|when| &when.result).chain(else_result.as_deref()).flat_map(values).collect()
        }
        Expr::Function(function)
            if ["coalesce", "ifnull", "nvl", "nullif", "greatest", "least"]
                .contains(&syntax::function_name(&function).as_str()) =>
        {
            syntax::arguments(&function).into_iter().flat_map(values).collect()
        }
        other => vec![other],
    }
}

fn comparison<'e>(operands: impl IntoIterator<Item = &'e Expr>, is_ordering: bool) -> Option<Group> {
    let values: Vec<_> = operands.into_iter().flat_map(values).collect();
    let literal_type = |value: &Expr| match value {
        Expr::UnaryOp { op: UnaryOperator::Minus, .. } => Some(NUMERIC),
        Expr::Value(literal) => match &literal.value {
            ast::Value::Number(..) => Some(NUMERIC),
            ast::Value::Boolean(_) => Some("BOOLEAN"),
            ast::Value::SingleQuotedString(text) if is_ordering && time::instant(text.as_bytes()).is_some() => {
                Some("TIMESTAMP")
            }
            _ => None,
        },
        _ => None,
    };
    let cast = values.iter().find_map(literal_type);
    let not_literals = values.iter().filter(|value| !matches!(value, Expr::Value(_))).count();
    (cast.is_some() || is_ordering && not_literals > 1).then_some(Group { values, cast })
}

fn truths<'e>(operands: impl IntoIterator<Item = &'e Expr>) -> Option<Group> {
    Some(Group { values: operands.into_iter().flat_map(values).collect(), cast: Some("BOOLEAN") })
}

fn group_at(expression: &Expr) -> Option<Group> {
    match expression {
        Expr::BinaryOp { left, op, right } => match op {
            Op::And | Op::Or => truths([&**left, right]),
            Op::Eq | Op::NotEq | Op::Spaceship => comparison([&**left, right], false),
            Op::Lt | Op::LtEq | Op::Gt | Op::GtEq => comparison([&**left, right], true),
            Op::Plus | Op::Minus | Op::Multiply | Op::Divide | Op::Modulo => {
                Some(Group { values: [values(left), values(right)].concat(), cast: None })
            }
            _ => None,
        },
        Expr::Between { expr, low, high, .. } => comparison([&**expr, low, high], true),
        Expr::In { expr, target: ast::InTarget::List(list), .. } => comparison(list.iter().chain([&**expr]), false),
        Expr::UnaryOp { op: UnaryOperator::Not, expr }
        | Expr::IsTrue(expr)
        | Expr::IsFalse(expr)
        | Expr::IsNotTrue(expr)
        | Expr::IsNotFalse(expr) => truths([&**expr]),
        Expr::Case { operand: None, conditions, .. } => truths(conditions.iter().map(|when| &when.condition)),
        _ => None,
    }
}

/// The column of a text file that a name means. Spark reports the names that mean none.
fn untyped<'a>(relations: Sides<&'a Relation>, scope: Option<Side>, expression: &Expr) -> Option<(Side, &'a Column)> {
    let (named, name) = syntax::column(syntax::unbracketed(expression))?;
    let sides = named.or(scope).map_or(Side::BOTH.to_vec(), |side| vec![side]);
    let mut found = sides.into_iter().filter_map(|side| Some((side, relations[side].find(&name).ok()?)));
    let (side, place) = found.next().filter(|_| found.next().is_none())?;
    let column = &relations[side].schema.columns[place];
    (relations[side].is_text && column.dtype == DataType::String).then_some((side, column))
}

/// `scope` is the side that bare names belong to. In a condition, there is none.
pub fn with_casts(
    session: &Session,
    relations: Sides<&Relation>,
    fragment: &Fragment,
    scope: Option<Side>,
    is_test: bool,
) -> Result<String> {
    // Without its tree, Spark's own casts would decide.
    let tree = syntax::parse_as(&fragment.text, SPARK.grammar)?;
    let mut groups = Vec::from_iter(truths([&tree]).filter(|_| is_test));
    crate::tree::each(&tree, |inner| groups.extend(group_at(inner)));
    let mut uses = Vec::new();
    for Group { values, cast } in &groups {
        uses.extend(values.iter().filter_map(|value| Some((value.span(), untyped(relations, scope, value)?, *cast))));
    }
    for (_, (side, column), cast) in uses.iter_mut().filter(|(_, _, cast)| cast.is_none()) {
        *cast = relations[*side].whole_type(session, column)?;
    }
    sorting::by_key(&mut uses, |(span, ..)| std::cmp::Reverse(span.start));
    uses.dedup_by_key(|(span, ..)| span.start);
    let mut sql = fragment.text.clone();
    for (span, cast) in uses.into_iter().filter_map(|(span, _, cast)| Some((span, cast?))) {
        sql.insert_str(fragment.offset(span.end), &format!(" AS {cast})"));
        sql.insert_str(fragment.offset(span.start), "CAST(");
    }
    Ok(Fragment::new(&sql, &SPARK)?.bracketed())
}

impl Relation {
    /// The type that most of a column's cells have. The cast then fails on any cell that has not.
    fn whole_type(&self, session: &Session, column: &Column) -> Result<Option<&'static str>> {
        if let Some(known) = self.whole_types.borrow().get(&column.name) {
            return Ok(*known);
        }
        let cell = format!("trim({})", SPARK.quoted(&column.name));
        let share = |pattern: &str| format!("count_if({cell} RLIKE {pattern}) / nullif(count({cell}), 0)");
        let tests = [
            ("INT", format!("{} = 1", share("'^[+-]?[0-9]{1,9}$'"))),
            ("DATE", format!("{} = 1", share("'^[0-9]{4}-[0-9]{2}-[0-9]{2}$'"))),
            (NUMERIC, format!("{} > 0.5", share(NUMBER))),
            ("TIMESTAMP", format!("{} > 0.5", share(MOMENT))),
        ];
        let whens: String =
            tests.iter().enumerate().map(|(place, (_, test))| format!(" WHEN {test} THEN {place}")).collect();
        session.begin("judging a column's type");
        let place = session.count(&format!("CASE{whens} ELSE {} END", tests.len()), &self.from)?;
        let found = tests.get(place as usize).map(|(name, _)| *name);
        self.whole_types.borrow_mut().insert(column.name.clone(), found);
        Ok(found)
    }
}
