//! Replies that lose rows on the way.

use std::path::Path;
use std::sync::Arc;

use super::connection::{self, Connection, Described, Failure, Sink};
use super::{Detail, Pair, Relation, Session};
use crate::check::{Check, Database, Sides};
use crate::error::Result;

/// A real SQLite, whose replies lack the first row of one kind.
struct Leaky {
    real: Box<dyn Connection>,
    kind: &'static str,
}

impl Connection for Leaky {
    fn columns(&mut self, sql: &str) -> Result<Vec<Described>, Failure> {
        self.real.columns(sql)
    }

    fn rows(&mut self, sql: &str, sink: Sink) -> Result<(), Failure> {
        self.real.rows(sql, &mut |mut rows| {
            rows.iter().position(|row| row[0].as_deref() == Some(self.kind)).map(|place| rows.remove(place));
            sink(rows)
        })
    }
}

fn pairs_without(kind: &'static str) -> Result<u128> {
    let shop = Database::new(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/shop.sqlite"));
    let (dialect, real) = connection::open(shop.address()?, Path::new(""), &Arc::default())?;
    let session = Session::over(dialect, Box::new(Leaky { real, kind }), &Arc::default());
    let mut check = Check::new("orders", "customer_history").on("customer_id");
    check.condition = Some("l.order_date >= r.valid_from".to_owned());
    let relations = Sides::try_from_fn(|side| Relation::open(&session, check.input(side), side))?;
    let counted =
        Pair::new(&session, &check.question(), Sides::from_fn(|side| &relations[side]))?.count(Detail::Examples)?;
    Ok(counted.census.partners().left.pairs())
}

#[test]
fn a_reply_that_does_not_add_up_is_never_a_count() {
    assert_eq!(pairs_without("no such kind").unwrap(), 8);
    for kind in ["class", "total", "left", "right", "all left", "all right"] {
        assert!(pairs_without(kind).unwrap_err().to_string().contains("is incomplete"), "{kind}");
    }
}
