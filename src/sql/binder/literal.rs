//! Literals in the forms that polars reads exactly.

use sqlparser::ast::Expr;

use crate::cell::number::{self, Number};
use crate::cell::{Family, time};
use crate::error::{Error, Result};
use crate::sql::syntax;

/// polars takes neither exponents nor whole numbers past 64 bits.
pub fn number_literal(text: &str) -> Result<Expr> {
    let mut plain = Vec::new();
    let number = Number::parse(text.as_bytes())
        .ok_or_else(|| Error::usage(format!("{text} is not a number that can be used")))?;
    number.write_plain(&mut plain);
    let plain = String::from_utf8_lossy(&plain);
    syntax::parse(&match number.scaled(0) {
        Some(_) if plain.parse::<i64>().is_err() => format!("CAST('{plain}' AS DECIMAL(38, 0))"),
        Some(_) if !text.contains('.') => plain.into_owned(),
        _ if number.is_whole() => format!("{plain}.0"),
        _ => plain.into_owned(),
    })
}

pub fn typed_literal(text: &str, family: Family) -> Option<Result<Expr>> {
    let sql = match family {
        Family::Number => return Number::parse(text.as_bytes()).map(|_| number_literal(text)),
        Family::Boolean => number::boolean(text.as_bytes())?.to_string(),
        _ => match time::instant(text.as_bytes())? {
            instant if text.len() == 10 => format!("CAST({} AS DATE)", instant / time::DAY),
            instant if instant % 1000 == 0 => format!("CAST({} AS TIMESTAMP(6))", instant / 1000),
            instant => format!("CAST({instant} AS TIMESTAMP(9))"),
        },
    };
    Some(syntax::parse(&sql))
}
