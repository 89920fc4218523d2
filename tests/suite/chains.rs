//! Seeded chains of joins in SQL files, against the queries that SQLite really runs.

use fastrand::Rng;
use rusqlite::Connection;
use serde_json::Value;

use crate::shop::Shop;

const TABLES: usize = 4;

/// Few values, so that joins multiply enough to be given weights.
fn tables(chance: &mut Rng) -> String {
    let mut script = String::new();
    for table in 0..TABLES {
        let collation = chance.choice(["", "", "COLLATE NOCASE"]).unwrap();
        script += &format!("CREATE TABLE t{table} (k INTEGER, s TEXT {collation}, v INTEGER);");
        for _ in 0..chance.choice([0, 3, 6, 9, 12, 12]).unwrap() {
            let (k, s) = (
                chance.choice(["1", "1", "2", "3", "NULL"]).unwrap(),
                chance.choice(["'a'", "'A'", "'b'", "NULL"]).unwrap(),
            );
            script += &format!(
                "INSERT INTO t{table} VALUES ({k}, {s}, {});",
                chance.choice(["0", "1", "5", "20", "NULL"]).unwrap()
            );
        }
    }
    script
}

/// A test between an input and one that is not after it.
fn test(chance: &mut Rng, own: usize, is_key: bool) -> String {
    let keys =
        ["A.k = B.k", "B.k = A.k", "A.s = B.s", "B.s = A.s", "A.k IS B.k", "A.k + 1 = B.k", "(A.k = B.k OR A.v = B.v)"];
    let others = [
        "A.v < B.v",
        "B.v > 0",
        "B.k IS NULL",
        "coalesce(B.v, 0) < 5",
        "(A.s = 'a' OR B.s = 'a')",
        "B.s = 'A' COLLATE BINARY",
        "EXISTS (SELECT 1 FROM t0 AS l WHERE k = B.k AND l.v >= A.v)",
    ];
    let form = chance.choice(if is_key { keys } else { others }).unwrap();
    form.replace("A.", &format!("t{}.", chance.usize(0..own.max(1)))).replace("B.", &format!("t{own}."))
}

fn number(database: &Connection, sql: &str) -> i64 {
    database.query_row(sql, [], |row| row.get(0)).unwrap()
}

#[test]
fn each_step_has_the_rows_that_the_database_gives() {
    for seed in 0..40 {
        let mut chance = Rng::with_seed(seed);
        let (shop, mut file, mut expected) = (Shop::of(&tables(&mut chance)), String::new(), Vec::new());
        for _ in 0..3 {
            let (mut prefixes, mut last_undoing) = (vec!["t0".to_owned()], 1);
            for own in 1..TABLES {
                let how = chance.choice(["INNER", "LEFT", "LEFT", "RIGHT", "FULL", "CROSS"]).unwrap();
                let mut on = format!(" ON {}", test(&mut chance, own, true));
                if chance.bool() {
                    let (is_key, about) = (chance.bool(), chance.choice([own, own, own - 1]).unwrap());
                    on += &format!(" AND {}", test(&mut chance, about, is_key));
                }
                last_undoing = if ["RIGHT", "FULL"].contains(&how) { own } else { last_undoing };
                prefixes.push(format!(
                    "{}\n{how} JOIN t{own}{}",
                    prefixes[own - 1],
                    if how == "CROSS" { "" } else { &on }
                ));
            }
            let owners: Vec<_> = (0..chance.usize(0..3)).map(|_| chance.usize(0..TABLES)).collect();
            let tests: Vec<_> =
                owners.iter().map(|&own| (own.max(last_undoing), test(&mut chance, own, false))).collect();
            let query = |step: usize| {
                let applied = tests.iter().filter(|(first, _)| *first <= step).map(|(_, test)| format!(" AND {test}"));
                format!("FROM {} WHERE true{}", prefixes[step], applied.collect::<String>())
            };
            expected
                .extend((1..TABLES).map(|step| number(&shop.database, &format!("SELECT count(*) {}", query(step)))));
            file += &format!("SELECT 1 {};\n", query(TABLES - 1));
        }
        assert_eq!(shop.checks(&file).rows(), expected, "seed {seed}: {file}");
    }
}

#[test]
fn commas_and_brackets_end_with_the_rows_of_the_whole() {
    let forms = [
        "t0, t1, t2, t3 WHERE {3} AND {2} AND {1}",
        "t0 LEFT JOIN (t1 JOIN t2 ON t1.k = t2.k) ON {1}, t3 WHERE {3}",
        "t0, t1 RIGHT JOIN t2 ON t1.k = t2.k, t3 WHERE {3}",
        "t0, t1 LEFT JOIN t2 ON t0.k = t2.k JOIN t3 WHERE {1}",
        "t0 FULL JOIN t1 USING (k) FULL JOIN t2 USING (k) LEFT JOIN t3 USING (k) WHERE k < 3",
        "t0 NATURAL LEFT JOIN t1 NATURAL RIGHT JOIN t2 JOIN t3 USING (s, v)",
        "t0, t1, t2, t3 WHERE ({1} AND t0.v = 1 AND t2.k = t1.k OR {1} AND t2.k = t1.k AND t3.v > 1)",
    ];
    for seed in 0..35 {
        let mut chance = Rng::with_seed(seed);
        let (shop, mut from) = (Shop::of(&tables(&mut chance)), forms[seed as usize % forms.len()].to_owned());
        for own in 1..TABLES {
            from = from.replace(&format!("{{{own}}}"), &test(&mut chance, own, true));
        }
        let rows = shop.checks(&format!("SELECT 1 FROM {from}")).rows();
        assert_eq!(
            (rows.len(), rows[2]),
            (3, number(&shop.database, &format!("SELECT count(*) FROM {from}"))),
            "seed {seed}: {from}"
        );
    }
}

#[test]
fn a_sum_is_inflated_just_when_a_row_comes_twice_in_a_group() {
    let mut inflated = 0;
    for seed in 0..40 {
        let mut chance = Rng::with_seed(seed);
        let shop = Shop::of(&tables(&mut chance));
        let from =
            format!("t0 LEFT JOIN t1 ON {} JOIN t2 ON {}", test(&mut chance, 1, true), test(&mut chance, 2, true));
        let group = chance.choice(["t1.v", "t2.s", "t1.k || '-' || t2.v", "t0.k"]).unwrap();
        let file = match seed % 2 {
            0 => format!("SELECT sum(t0.v) FROM {from} GROUP BY {group}"),
            _ => {
                format!("WITH j AS (SELECT t0.v * 1 AS x, {group} AS g FROM {from}) SELECT g, sum(x) FROM j GROUP BY 1")
            }
        };
        let copies = format!("SELECT t0.v, count(*) AS n FROM {from} GROUP BY t0.rowid, {group}");
        let [total, twice] = ["n", "n - 1"]
            .map(|times| number(&shop.database, &format!("SELECT coalesce(sum(v * ({times})), 0) FROM ({copies})")));

        let checks = shop.checks(&file);
        let findings = checks.0.iter().flat_map(|check| check.0["findings"].as_array().unwrap());
        let found: Vec<&Value> = findings.filter_map(|finding| finding.get("aggregate")).collect();
        assert_eq!(found.is_empty(), twice == 0, "seed {seed}: {file}");
        for aggregate in found {
            assert_eq!(
                [&aggregate["total"], &aggregate["double_counted"]],
                [&total.to_string(), &twice.to_string()],
                "seed {seed}: {file}"
            );
            inflated += 1;
        }
    }
    assert!(inflated > 10);
}

#[test]
fn a_hot_key_is_never_multiplied_out() {
    let shop = Shop::of(
        "CREATE TABLE hot AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000) SELECT 1 AS k, i FROM n",
    );
    let twice = "hot a JOIN hot b ON a.k = b.k";
    let chain = shop.checks(&format!("SELECT sum(a.i) FROM {twice} LEFT JOIN hot c ON c.k = b.k"));
    assert_eq!(chain.rows(), [50_000_i64.pow(2), 50_000_i64.pow(3)]);
    chain.0[0].assert_says("inflated-aggregate", "3,125,062,500,000,000,000");
    for later in [
        format!("WITH j AS (SELECT a.i FROM {twice}) SELECT 1 FROM j JOIN hot USING (i)"),
        format!("SELECT 1 FROM {twice} JOIN hot c ON c.i = a.i + b.i"),
    ] {
        shop.checks(&later).0[1].assert_says("unchecked-join", "2,500,000,000 rows");
    }
}
