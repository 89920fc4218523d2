//! Which joins of a SQL file pass.

use crate::shop::{CUSTOMERS, Checks, HISTORY, PAYMENTS, Shop};

const INFLATED: &str = "fail inflated-aggregate";

#[test]
fn the_way_a_join_is_written_says_what_is_meant() {
    let shop = Shop::new();
    for (from, verdict) in [
        (CUSTOMERS, "pass"),
        (HISTORY, "fail fan-out"),
        (&format!("{HISTORY} AND h.is_current"), "pass"),
        (&format!("{HISTORY} WHERE h.is_current"), "warn cancelled-outer-join"),
        (&format!("{HISTORY} WHERE h.tier IS NOT 'none'"), "fail fan-out"),
        (&format!("{PAYMENTS} WHERE p.order_id IS NULL"), "pass"),
        ("orders o JOIN history h USING (customer_id) WHERE is_current", "pass"),
        ("orders o LEFT JOIN refunds r ON r.order_id = o.id", "warn empty-table"),
        ("orders CROSS JOIN tags", "pass"),
        ("orders LEFT JOIN tags ON 1 = 1", "pass"),
        ("orders o, payments p WHERE p.order_id = o.id", "pass"),
        ("orders o, payments p WHERE paid > 0", "fail fan-out"),
        ("orders a JOIN orders b ON a.customer_id = b.customer_id AND a.id < b.id", "pass"),
    ] {
        shop.assert_verdicts(&format!("SELECT * FROM {from}"), &[verdict]);
    }
}

#[test]
fn a_comment_declares_its_own_join() {
    let shop = Shop::new();
    let chain = |first: &str, second: &str| {
        format!(
            "SELECT *\nFROM orders o\n{first}\nLEFT\nJOIN payments p\n  ON p.order_id = o.id {second}\nLEFT JOIN tags t ON t.order_id = o.id"
        )
    };
    shop.assert_verdicts(&chain("-- joincheck: --expect 1:m (paid in parts)", ""), &["pass", "fail fan-out"]);
    shop.assert_verdicts(&chain("", "/* joincheck: --max-fanout=2 */"), &["pass", "fail fan-out"]);
    shop.assert_verdicts(&chain("", "\n-- JoinCheck: --rule fan-out=warning"), &["fail fan-out", "warn fan-out"]);
    shop.assert_verdicts(&chain("-- joincheck: --expect m:1", ""), &["fail relationship", "fail fan-out"]);
    assert_eq!(shop.checks(&chain("", "-- joincheck: skip")).rows(), [8]);
    let inner = format!(
        "SELECT * FROM tags t JOIN (\nSELECT o.id FROM {PAYMENTS} -- joincheck: --expect 1:m\n) j ON j.id = t.order_id"
    );
    assert_eq!(shop.checks(&inner).verdicts(), ["pass", "fail fan-out latent-duplicates"]);
    shop.assert_verdicts(&format!("SELECT '-- joincheck: skip' FROM {HISTORY}"), &["fail fan-out"]);

    for (comment, cause) in [
        ("--expcet 1:m", "did you mean --expect"),
        ("--on id", "no flag of the gate"),
        ("--expect", "lacks its value"),
        ("--rule fanout=off", "no rule"),
    ] {
        let run = shop.run(chain("", &format!("-- joincheck: {comment}")), "");
        assert!(run.code == 2 && run.err.contains("q.sql, line 6") && run.err.contains(cause), "{run:?}");
    }
    assert!(shop.run(format!("-- joincheck: skip\nSELECT *\nFROM {HISTORY}"), "").err.contains("beside no join"));
}

#[test]
fn repeats_are_absorbed_only_where_every_reader_collapses_them() {
    let shop = Shop::new();
    let ranked = |function: &str, order: &str| {
        format!("WITH j AS (SELECT o.id, o.amount, {function}() OVER (PARTITION BY {order}) AS n FROM {PAYMENTS})")
    };
    for (sql, is_absorbed) in [
        (format!("SELECT DISTINCT o.id FROM {PAYMENTS}"), true),
        (format!("SELECT DISTINCT o.id, p.paid FROM {PAYMENTS}"), false),
        (format!("SELECT o.id FROM {PAYMENTS} UNION SELECT 9"), true),
        (format!("SELECT o.id FROM {PAYMENTS} UNION ALL SELECT 9"), false),
        (format!("SELECT max(o.id, p.paid) FROM {PAYMENTS}"), false),
        (format!("SELECT * FROM tags WHERE order_id IN (SELECT o.id FROM {PAYMENTS})"), true),
        (format!("WITH j AS (SELECT o.id FROM {PAYMENTS}), k AS (SELECT * FROM j) SELECT max(id) FROM k"), true),
        (format!("WITH j AS (SELECT o.id FROM {PAYMENTS}) SELECT max(id) FROM j UNION ALL SELECT id FROM j"), false),
        (format!("WITH j AS (SELECT o.amount FROM {PAYMENTS} LIMIT 4) SELECT sum(amount) FROM j"), false),
        (format!("{} SELECT sum(amount) FROM j WHERE n = 1", ranked("row_number", "o.id ORDER BY p.paid")), true),
        (format!("{} SELECT id FROM j WHERE n <= 2", ranked("row_number", "o.id ORDER BY p.paid")), false),
        (format!("{} SELECT id FROM j WHERE n = 1", ranked("row_number", "o.id, p.paid")), false),
        (format!("{} SELECT id FROM j WHERE n = 1", ranked("rank", "o.id ORDER BY p.method")), false),
        (format!("CREATE VIEW j AS SELECT o.id FROM {PAYMENTS}; SELECT max(id) FROM j"), false),
    ] {
        let checks = shop.checks(&sql);
        assert_eq!(checks.0[0].at("sql/absorbed"), is_absorbed, "{sql}");
        assert_eq!(checks.verdicts(), [if is_absorbed { "pass" } else { "fail fan-out" }], "{sql}");
    }
}

#[test]
fn an_aggregate_is_inflated_by_the_rows_that_give_its_values() {
    let shop = Shop::new();
    for (select, after, verdict) in [
        ("sum(o.amount)", "", INFLATED),
        ("avg(amount)", "GROUP BY o.customer_id", INFLATED),
        ("count(o.id)", "", INFLATED),
        ("1", "GROUP BY o.id HAVING sum(o.amount) > 5", INFLATED),
        ("1", "GROUP BY o.id ORDER BY sum(o.amount)", INFLATED),
        ("DISTINCT sum(o.amount) OVER (PARTITION BY o.customer_id)", "", INFLATED),
        ("sum(CASE WHEN p.method = 'card' THEN o.amount ELSE 0 END)", "", INFLATED),
        ("sum(CASE WHEN p.method = 'cash' THEN o.amount ELSE 0 END)", "", "pass"),
        ("sum(o.amount) FILTER (WHERE p.paid > 5 AND p.method = 'card')", "", "pass"),
        ("count(DISTINCT o.id), max(o.amount), sum(p.paid), count(*), sum(1), sum(o.amount * p.paid)", "", "pass"),
        ("p.paid AS size, sum(o.amount)", "GROUP BY size", "pass"),
    ] {
        shop.assert_verdicts(&format!("SELECT {select} FROM {PAYMENTS} {after}"), &[verdict]);
    }
    shop.checks(&format!("SELECT sum(amount) FROM {PAYMENTS}")).0[0]
        .assert_says("inflated-aggregate", "4,226, of which 103");
    shop.assert_verdicts(&format!("SELECT sum(c.credit) FROM {CUSTOMERS}"), &["warn inflated-aggregate"]);
    shop.assert_verdicts(
        "SELECT sum(amount) FROM orders o, payments p WHERE order_id = id",
        &["warn inflated-aggregate"],
    );
    let unfollowed =
        shop.run(format!("SELECT sum(amount) FROM (SELECT * FROM {PAYMENTS} -- joincheck: --expect 1:m\nLIMIT 9)"), "");
    assert!(unfollowed.out.contains("The repeats reach sum(amount)"), "{unfollowed:?}");
    shop.assert_verdicts("SELECT count(*) FROM orders CROSS JOIN tags", &["pass"]);
    shop.assert_verdicts(
        &format!("SELECT count(*) FROM {HISTORY} LEFT JOIN refunds r ON r.order_id = o.id"),
        &[INFLATED, "warn empty-table"],
    );
    shop.assert_verdicts(&format!("SELECT sum(amount) FROM {PAYMENTS} -- joincheck: --expect 1:m"), &[INFLATED]);
}

#[test]
fn the_guilty_join_is_found_through_ctes_unions_and_distinct() {
    let shop = Shop::new();
    let tagged = format!("SELECT tag, sum(amount) FROM {PAYMENTS} JOIN tags t ON t.order_id = o.id GROUP BY 1");
    shop.assert_verdicts(&tagged, &[INFLATED, "pass"]);
    for cte in [
        format!("j AS (SELECT p.*, o.amount AS total FROM {PAYMENTS})"),
        format!("j (total) AS (SELECT amount FROM orders UNION ALL SELECT 2 * o.amount FROM {PAYMENTS})"),
        format!("j AS (SELECT DISTINCT o.id, method, amount AS total FROM {PAYMENTS})"),
        format!("j AS (SELECT o.id, method, amount AS total FROM {PAYMENTS} UNION SELECT 0, '', 0)"),
        format!("j AS (SELECT o.id, method, amount AS total, sum(paid) FROM {PAYMENTS} GROUP BY 1, 2, 3)"),
        "i AS (SELECT id AS order_id, amount AS total FROM orders), j AS (SELECT * FROM i JOIN payments USING (order_id))".to_owned(),
    ] {
        shop.assert_verdicts(&format!("WITH {cte} SELECT sum(total) FROM (SELECT * FROM j)"), &[INFLATED]);
    }
    for total in [
        format!("sum(amount) FROM (SELECT o.id, amount FROM {PAYMENTS} GROUP BY 1, 2)"),
        format!("sum(share) FROM (SELECT amount * 1.0 / count(*) OVER (PARTITION BY o.id) AS share FROM {PAYMENTS})"),
        format!("count(*) FROM (SELECT DISTINCT o.day, h.valid_from > '' FROM {HISTORY})"),
    ] {
        shop.assert_verdicts(&format!("SELECT {total}"), &["pass"]);
    }
}

#[test]
fn a_suggested_fix_mends_the_join_where_it_stands() {
    let shop = Shop::new();
    for (join, kind) in [
        ("LEFT JOIN history h ON h.customer_id = o.customer_id OR false AND h.customer_id = o.customer_id", None),
        ("LEFT JOIN history AS h ON h.customer_id = o.customer_id", Some("condition")),
        ("LEFT JOIN history USING (customer_id)", Some("condition")),
        ("JOIN copies ON copies.id = o.id AND name <> ''", Some("distinct")),
        ("LEFT JOIN (SELECT * FROM payments) p ON p.order_id = o.id", Some("aggregate")),
    ] {
        let failed = shop.checks(&format!("SELECT o.id FROM orders o {join}")).0.remove(0);
        let comment = failed.at("findings/0/comment").as_str().unwrap();
        shop.assert_verdicts(&format!("SELECT o.id FROM orders o {join} {comment}"), &["pass"]);
        let Some(kind) = kind else { continue };
        let fix = failed.at("right/duplicates/fix");
        assert_eq!(fix["kind"], kind);
        for snippet in
            [&fix["snippet"], &fix["alternative"]["snippet"]].into_iter().filter_map(|snippet| snippet.as_str())
        {
            let mended = format!("SELECT o.id FROM orders o {snippet}");
            shop.database.prepare(&mended).unwrap();
            shop.assert_verdicts(&mended, &["pass"]);
        }
    }
}

#[test]
fn a_baseline_outlives_edits_and_excuses_only_what_it_had() {
    let shop = Shop::new();
    let known = format!(
        "SELECT * FROM {HISTORY};\nSELECT sum(amount) FROM {PAYMENTS};\nSELECT max(tag) FROM orders JOIN tags ON id = order_id"
    );
    assert_eq!(shop.run(&known, "--output known.json").code, 1);
    let again = |sql: String| Checks::of(&shop.run(sql, "--baseline known.json --format json")).texts("verdict");
    assert_eq!(again(format!("-- moved down\n\n{known}")), ["warn", "warn", "pass"]);
    assert_eq!(again(known.replace("sum(amount)", "avg(amount)").replace("max(tag)", "tag")), ["warn", "fail", "fail"]);
    shop.database.execute("INSERT INTO history (customer_id) VALUES (2)", []).unwrap();
    assert_eq!(again(known), ["fail", "warn", "pass"]);
}
