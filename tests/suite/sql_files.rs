//! How SQL files are found, read and reported.

use crate::shop::{CUSTOMERS, Checks, HISTORY, PAYMENTS, Shop};

#[test]
fn joins_are_found_at_any_depth_and_named_without_lines() {
    let shop = Shop::new();
    let checks = shop.checks(
        "WITH orders AS (SELECT o.* FROM main.orders o, customers c WHERE c.id = o.customer_id AND c.id = 1),
         paid AS (WITH tags AS (SELECT order_id FROM payments GROUP BY 1) SELECT id FROM orders
            JOIN tags ON order_id = id)
         SELECT (SELECT count(*) FROM customers JOIN (SELECT 1 AS id) USING (id)), id + 1 AS next
         FROM paid LEFT OUTER
           JOIN (customers JOIN orders USING (id)) USING (id) WHERE next > 2",
    );
    let names = ["orders > customers c", "paid > tags", "subquery", "orders", "customers"]
        .map(|name| format!("q.sql > {name}"));
    assert_eq!((checks.texts("name"), checks.rows()), (names.into(), vec![2, 2, 1, 2, 1]));
    assert_eq!(checks.texts("sql/line"), ["1", "3", "4", "6", "6"]);
}

#[test]
fn a_script_is_followed_and_never_run() {
    let shop = Shop::new();
    let before = std::fs::read(shop.sandbox.path("db")).unwrap();
    let checks = shop.checks(
        "DELETE FROM history; DROP TABLE IF EXISTS h;
         CREATE TEMP VIEW h (who) AS SELECT customer_id FROM history;
         CREATE TABLE IF NOT EXISTS customers AS SELECT 1 AS id;
         INSERT INTO refunds SELECT o.id FROM orders o JOIN h ON who = customer_id JOIN customers c ON c.id = who;
         UPDATE orders SET amount = p.paid FROM payments p WHERE p.order_id = orders.id;
         MERGE INTO orders o USING tags t ON t.order_id = o.id WHEN MATCHED THEN UPDATE SET amount = 0;
         DELETE FROM orders USING tags WHERE order_id = id;
         CREATE TRIGGER t AFTER INSERT ON tags BEGIN SELECT 1; SELECT 1 FROM a JOIN b ON new.x; END;
         CREATE TABLE fresh (id TEXT COLLATE NOCASE); SELECT * FROM tags JOIN fresh ON id = order_id",
    );
    let (fails, unchecked) = ("fail fan-out", "warn unchecked-join");
    assert_eq!(checks.verdicts(), [fails, "pass", fails, fails, "pass", unchecked, unchecked]);
    assert_eq!(checks.texts("sql/rows")[..5], ["5", "5", "5", "3", "3"]);
    assert_eq!(checks.0[0].at("sql/notes/0"), "Line 1 changes history first, but it is read in its present state.");
    let hidden =
        "CREATE TEMP TABLE tags AS SELECT 9 AS order_id; SELECT 1 FROM orders, main.tags; SELECT 1 FROM orders, tags";
    assert_eq!(shop.checks(hidden).rows(), [12, 4]);
    assert_eq!(std::fs::read(shop.sandbox.path("db")).unwrap(), before);
}

#[test]
fn a_join_that_cannot_be_counted_says_why_and_the_others_go_on() {
    let shop = Shop::new();
    for (sql, reason) in [
        (
            "SELECT (SELECT 1 FROM payments p JOIN tags t USING (order_id) WHERE paid = amount) FROM orders",
            "correlated",
        ),
        (
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT id + 1 FROM n JOIN orders ON id = i) SELECT * FROM n",
            "recursive",
        ),
        ("SELECT * FROM orders JOIN tags ON order_id = id WHERE day > :since", ":since"),
        (
            "WITH a AS (SELECT * FROM tags), tags AS (SELECT 1 AS order_id) SELECT * FROM a JOIN orders ON id = order_id",
            "defined after it",
        ),
        (
            "CREATE TABLE t AS SELECT 1 AS id; INSERT INTO t VALUES (1); SELECT * FROM orders JOIN t USING (id)",
            "changes t",
        ),
        ("ALTER TABLE copies RENAME TO customers; SELECT * FROM orders JOIN customers USING (id)", "changes customers"),
        (
            "CREATE VIEW v AS SELECT * FROM customers; CREATE VIEW customers AS SELECT * FROM copies; SELECT * FROM orders JOIN v USING (id)",
            "defined anew",
        ),
        ("SET VARIABLE c = 1; SELECT * FROM orders JOIN customers USING (id) WHERE id = getvariable('c')", "not run"),
        ("WITH gone AS (DELETE FROM tags RETURNING *) SELECT * FROM orders JOIN gone ON order_id = id", "changes data"),
    ] {
        shop.checks(sql).0[0].assert_says("unchecked-join", reason);
    }
    let lateral =
        shop.checks("SELECT * FROM orders o, json_each('[' || o.id || ', 1]') j JOIN customers c ON c.id = j.value");
    assert_eq!(
        (lateral.verdicts(), lateral.texts("sql/rows")),
        (vec!["warn unchecked-join".into(), "pass".into()], vec!["null".into(), "7".into()])
    );

    for wrong in [
        "JOIN histroy USING (customer_id)",
        "JOIN (SELECT customer_id FROM histroy) USING (customer_id)",
        "JOIN tags t ON t.histroy = 1",
        "JOIN tags ON ON histroy",
    ] {
        let run = shop.run(format!("SELECT * FROM orders\n{wrong};\nSELECT * FROM {CUSTOMERS}"), "--format json");
        assert!(run.code == 2 && run.err.contains("q.sql, line 2"), "{run:?}");
        assert_eq!(Checks::of(&run).verdicts(), ["error", "pass"]);
    }
}

#[test]
fn files_are_read_as_editors_save_them() {
    let shop = Shop::new();
    let sql = format!("-- déjà vu, à côté\nSELECT *\nFROM {HISTORY} -- joincheck: --max-rows 4\nWHERE 'é' = char(233)");
    let wide = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    for bytes in [
        format!("\u{feff}{}", sql.replace('\n', "\r\n")).into_bytes(),
        sql.replace('\n', "\r").into_bytes(),
        wide(u16::to_le_bytes, &format!("\u{feff}{sql}")),
        wide(u16::to_be_bytes, &sql),
        encoding_rs::WINDOWS_1252.encode(&sql).0.into_owned(),
    ] {
        let checks = Checks::of(&shop.run(bytes, "--format json"));
        assert_eq!(
            (checks.rows(), checks.texts("sql/line"), checks.verdicts()),
            (vec![6], vec!["3".into()], vec!["fail fan-out too-many-rows".into()])
        );
    }
}

#[test]
fn what_is_not_sql_or_past_a_limit_is_refused() {
    let shop = Shop::new();
    for (text, cause) in [
        ("SELECT * FROM {{ ref('orders') }} JOIN b".to_owned(), "--dbt"),
        (format!("SELECT * FROM {HISTORY} WHERE day = '{{{{ ds }}}}'"), "--dbt"),
        (format!("SELECT * FROM {HISTORY}").replace(" JOIN ", "\u{a0}JOIN\u{a0}"), "U+00A0"),
        ("customer,amount\n1,2\n".to_owned(), "is not SQL"),
        ("SELECT 'open FROM a JOIN b".to_owned(), "is not SQL"),
        (format!("SELECT {}1{}", "(".repeat(65), ")".repeat(65)), "64 brackets"),
        (format!("SELECT 1{}", " + 1".repeat(90_000)), "1000 operators"),
        (format!("SELECT 1{}", " UNION SELECT 1".repeat(2000)), "1000 operators"),
        (format!("SELECT 1 FROM a{}", ", a".repeat(201)), "200 joins"),
        (" ".repeat(9 << 20), "8 MiB"),
    ] {
        let run = shop.run(&text, "");
        assert!(run.code == 2 && run.err.contains(cause), "{cause}: {run:?}");
    }
    let longest = format!(
        "-- {{{{ no jinja }}}}\nSELECT * FROM {CUSTOMERS} WHERE '{{{{1,2}}}}' <> ''{}",
        " OR o.id = 0".repeat(900)
    );
    assert_eq!(shop.checks(&longest).rows(), [4]);
    assert!(shop.run("SELECT 1", "").out.contains("no join was found"));
}

#[test]
fn arguments_config_and_only_pick_the_joins() {
    let shop = Shop::new();
    let sandbox = &shop.sandbox;
    sandbox.write("m/a.sql", format!("WITH j AS (SELECT 1 FROM {CUSTOMERS}) SELECT * FROM j, {HISTORY}"));
    sandbox.write("m/deep/b.sql", format!("SELECT * FROM {CUSTOMERS}")).write("other.sql", "prose");
    sandbox.write("joincheck.toml", "[defaults]\ndb = 'db'\n[[check]]\nsql = ['m/**/*.sql']\n[[check]]\nname = 'two'\nleft = 'orders'\nright = 'tags'\nhow = 'cross'");
    let names = |command: &str| Checks::of(&sandbox.shell(&format!("{command} --format json"))).texts("name");
    assert_eq!(names("joincheck ./m/a.sql 'm/**/*.sql' --db db").len(), 4);
    assert_eq!(names("cd m && joincheck --only m/deep --only two"), ["m/deep/b.sql > customers c", "two"]);
    assert_eq!(names("joincheck --only '*a.sql > j'"), ["m/a.sql > j > customers c"]);
    assert_eq!(names("joincheck --config joincheck.toml m/deep/b.sql other.sql"), ["m/deep/b.sql > customers c"]);
    assert_eq!(names("joincheck m/deep/b.sql other.sql --db db"), ["m/deep/b.sql > customers c", "other.sql"]);
    sandbox.refuses("--only c.sql", &["picks nothing"]);
    sandbox.refuses("m/a.sql --db db --sum amount", &["--sum is for a join of two tables"]);
    sandbox.refuses("m/a.sql --db db --output m/a.sql", &["input"]);
    sandbox.write("l.sql", "k\n1\n").write("r.sql", "k\n1\n");
    assert_eq!(sandbox.check("l.sql r.sql --on k").inner(), 1);
    assert!(sandbox.run("m/a.sql --db db --print-config").out.contains("sql = [\"m/a.sql\"]"));
}

#[test]
fn every_format_points_at_the_joins_line() {
    let shop = Shop::new();
    let sql = format!(
        "SELECT * FROM {HISTORY} WHERE is_current;\n\nSELECT sum(amount) FROM {PAYMENTS} -- <b>\x1b[2J\n;SELECT * FROM tags JOIN orders ON id = ?"
    );
    let run = shop.run(&sql, "--format github --output r.md --output r.xml --output r.txt");
    let starts: Vec<_> =
        run.out.lines().filter_map(|line| line.split(",title").next().filter(|_| line.starts_with("::"))).collect();
    assert_eq!(starts, ["::error file=q.sql,line=3", "::warning file=q.sql,line=1", "::warning file=q.sql,line=4"]);
    let [markdown, junit, text] = ["r.md", "r.xml", "r.txt"].map(|name| shop.sandbox.read(name));
    let cases = roxmltree::Document::parse(&junit).unwrap();
    let cases = cases.descendants().filter(|node| node.has_tag_name("testcase"));
    let outcomes: Vec<_> = cases
        .map(|case| (case.attribute("line").unwrap(), case.first_element_child().unwrap().tag_name().name()))
        .collect();
    assert_eq!(outcomes, [("1", "system-out"), ("3", "failure"), ("4", "skipped")]);
    assert!(
        markdown.contains("| q.sql:3 | left | payments p | 4 | 6 | 1:m | fail |")
            && !(markdown + &text).contains('\x1b')
    );
    assert!(
        text.replace("\n ", "")
            .contains("of 3 joins, 1 passed (1 with warnings), 1 failed, 0 were not exercised and 1 was not checked")
    );

    let redacted = shop.run(&sql, "--redact --output r.json").out + &shop.sandbox.read("r.json");
    assert!(
        ["4,226", "4226", "cash"]
            .iter()
            .all(|cell| (text.contains(cell) || *cell == "4226") && !redacted.contains(cell))
    );
    assert_eq!(shop.run(format!("SELECT * FROM {CUSTOMERS};\n").repeat(50), "").out.lines().count(), 55);
}
