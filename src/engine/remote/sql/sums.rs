//! Exact totals. A float counts as the shortest decimal that reads back as it.

use polars::prelude::DataType;

use super::{Select, flag};
use crate::check::Side;
use crate::engine::remote::connection::Described;
use crate::engine::remote::dialect::{Dialect, Sums};
use crate::engine::remote::plan::Plan;
use crate::error::{Error, Result};
use crate::words;

pub const NUMBER: &str = "'^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$'";

/// A cell as a number. It is `amount` with its point moved left by `places`.
struct Summand {
    amount: String,
    places: Option<String>,
    /// A test that it is neither a number nor blank.
    is_stray: Option<String>,
}

fn summand(dialect: &Dialect, cell: &str, described: &Described) -> Option<Summand> {
    let dtype = &described.column.dtype;
    let exact = |amount| Summand { amount, places: None, is_stray: None };
    let text = format!("trim({})", dialect.text(cell));
    Some(match (dialect.sums, dtype) {
        (Sums::Registered, _) => {
            Summand { is_stray: Some(format!("jc_is_no_number({cell})")), ..exact(cell.to_owned()) }
        }
        // A sum of integers may wrap.
        (Sums::Digits(_), _) if dtype.is_integer() => exact(format!("CAST({cell} AS DECIMAL(38, 0))")),
        (Sums::Digits(_) | Sums::NotAtAll, DataType::Decimal(..)) => exact(cell.to_owned()),
        _ if dtype.is_integer() => exact(cell.to_owned()),
        (Sums::Numeric, _) if described.type_name == "money" => exact(format!("CAST({cell} AS numeric)")),
        (Sums::Numeric, _) => Summand {
            is_stray: Some(format!("{text} <> '' AND {text} !~ {NUMBER}")),
            ..exact(format!("CASE WHEN {text} ~ {NUMBER} THEN CAST({text} AS numeric) END"))
        },
        (Sums::Digits(matches), _) => digits(&text, &format!("{matches}({text}, {NUMBER})"), dtype.is_float()),
        (Sums::NotAtAll, _) => return None,
    })
}

fn digits(text: &str, is_number: &str, is_float: bool) -> Summand {
    let number = format!("lower(CASE WHEN {is_number} THEN {text} END)");
    let mut mantissa = format!("split_part({number}, 'e', 1)");
    if is_float {
        mantissa = format!("regexp_replace({mantissa}, '[.]0$', '')");
    }
    let exponent = format!("coalesce(try_cast(split_part({number}, 'e', 2) AS INT), 0)");
    Summand {
        amount: format!("CAST(replace({mantissa}, '.', '') AS DECIMAL(38, 0))"),
        places: Some(format!("length(split_part({mantissa}, '.', 2)) - {exponent}")),
        is_stray: Some(format!("{text} <> '' AND NOT {is_number}")),
    }
}

/// One side's sums, each by its place among all of them.
pub struct Totals {
    summands: Vec<(usize, Summand)>,
    function: &'static str,
}

impl Totals {
    pub(super) fn new(plan: &Plan, side: Side) -> Result<Self> {
        let mut summands = Vec::new();
        for (place, &(_, column)) in plan.sums.iter().enumerate().filter(|(_, (own, _))| *own == side) {
            let described = plan.described(side, column);
            let inexact = || {
                Error::usage(format!(
                    "{} cannot be summed exactly in {}",
                    words::quoted(&described.column.name),
                    plan.dialect.name
                ))
                .help("cast it to a decimal, with a query as the side")
            };
            summands.push((place, summand(plan.dialect, &plan.quoted(side, column), described).ok_or_else(inexact)?));
        }
        Ok(Self::of(plan.dialect, summands))
    }

    /// The total of one value, in the first place. Nothing if it cannot be summed exactly.
    pub fn of_value(dialect: &Dialect, cell: &str, described: &Described) -> Option<Self> {
        Some(Self::of(dialect, vec![(0, summand(dialect, cell, described)?)]))
    }

    fn of(dialect: &Dialect, summands: Vec<(usize, Summand)>) -> Self {
        Self { summands, function: if dialect.sums == Sums::Registered { "jc_sum" } else { "sum" } }
    }

    /// Amounts can be added only where these agree.
    pub fn groups(&self) -> Vec<String> {
        let with_places = self.summands.iter().filter(|(_, summand)| summand.places.is_some());
        with_places.map(|(place, _)| format!("jc_places{place}")).collect()
    }

    pub fn add_cells(&self, rows: &mut Select) {
        for (place, Summand { amount, places, is_stray }) in &self.summands {
            rows.add(amount, format!("jc_sum{place}"));
            if let Some(places) = places {
                rows.add(places, format!("jc_places{place}"));
            }
            if let Some(test) = is_stray {
                rows.add(flag(test), format!("jc_strays{place}"));
            }
        }
    }

    pub fn add_up(&self, groups: &mut Select) {
        for (place, summand) in &self.summands {
            groups.add(format!("{}(jc_sum{place})", self.function), format!("jc_sum{place}"));
            if summand.is_stray.is_some() {
                groups.add(format!("sum(jc_strays{place})"), format!("jc_strays{place}"));
            }
        }
    }
}
