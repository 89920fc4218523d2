//! What a check without a key suggests.

use crate::sandbox::{Sandbox, fixture, project};

/// Each suggested flag with its description, and the line that introduces them.
fn suggested(sandbox: &Sandbox, arguments: &str) -> (Vec<(String, String)>, String) {
    let run = sandbox.run(arguments);
    assert!(run.code == 2 && run.out.is_empty() && run.err.contains("no key was given"), "{run:?}");
    let lines = run.err.lines().filter_map(|line| line.strip_prefix("help:   ")?.rsplit_once("  # "));
    let basis = run.err.lines().find(|line| line.contains("likely key")).unwrap_or_default().to_owned();
    (lines.map(|(flag, description)| (flag.trim().to_owned(), description.to_owned())).collect(), basis)
}

fn table(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, number| text + &row(number) + "\n")
}

#[test]
fn an_id_meets_the_column_that_names_its_table() {
    let sandbox = Sandbox::new();
    let orders = table("id,CustomerID,store_id,year", 400, |n| format!("{n},{},{},2025", n % 125, n % 7));
    sandbox.write("orders.csv", orders).write("customers.csv", table("id,year", 100, |n| format!("{n},2025")));
    let (keys, basis) = suggested(&sandbox, "orders.csv customers.csv");
    assert_eq!(keys[0], ("--on CustomerID=id".into(), "m:1; 81.2% of left and 100% of right rows match".into()));
    assert!(keys.len() <= 5 && basis.contains("all rows"), "{keys:?} {basis}");
    assert_eq!(sandbox.check(&format!("orders.csv customers.csv {}", keys[0].0)).rows()[4], 325);
}

#[test]
fn columns_that_are_unique_only_together_come_first() {
    let sandbox = Sandbox::with(fixture("sales.csv"), fixture("prices.csv"));
    let (keys, _) = suggested(&sandbox, "l.csv r.csv");
    assert_eq!(keys[0], ("--on store,sku".into(), "m:1; 100% of left and 75% of right rows match".into()));
}

#[test]
fn codes_are_paired_by_their_values_and_numbers_are_not() {
    let flights = table("seats,it's to", 90, |n| format!("{},A{}", n % 20, n % 30));
    let sandbox = Sandbox::with(flights, table("height,-faa", 40, |n| format!("{n},A{n}")));
    for arguments in ["l.csv r.csv", "r.csv l.csv"] {
        let (keys, _) = suggested(&sandbox, arguments);
        assert_eq!(keys.len(), 1, "{keys:?}");
        assert_eq!(sandbox.check(&format!("{arguments} {}", keys[0].0)).inner(), 90);
    }
    let (keys, basis) = suggested(&Sandbox::with("a\nx\n", "b\ny\n"), "l.csv r.csv");
    assert!(keys.is_empty() && basis.contains("no likely key"));
}

#[test]
fn filters_and_nulls_count_as_they_would_in_the_check() {
    let sandbox = Sandbox::shop();
    assert!(suggested(&sandbox, "l.csv r.csv").0[0].1.starts_with("m:m"));
    assert!(suggested(&sandbox, "l.csv r.csv --right-where is_current").0[0].1.starts_with("m:1"));
    let sandbox = Sandbox::keys("x|", "x||");
    assert_eq!(suggested(&sandbox, "l.csv r.csv").0[0].1, "1:1; 50% of left and 33.3% of right rows match");
    assert_eq!(
        suggested(&sandbox, "l.csv r.csv --nulls-equal").0[0].1,
        "1:m; 100% of left and 100% of right rows match"
    );
}

#[test]
fn a_sample_says_that_it_is_one() {
    let sandbox = Sandbox::with(table("k", 500_001, |n| (n % 9).to_string()), "k\n1\n2\n");
    let (keys, basis) = suggested(&sandbox, "l.csv r.csv");
    assert!(keys[0].0 == "--on k" && basis.contains("the first 500,000 left rows and all right rows"), "{basis}");
}

#[test]
fn tables_of_a_database_are_looked_at_too() {
    let database = project().join("fixtures/shop.sqlite");
    let (keys, _) = suggested(&Sandbox::new(), &format!("orders customers --db '{}'", database.display()));
    assert_eq!(keys[0], ("--on customer_id".into(), "m:1; 100% of left and 80% of right rows match".into()));
}
