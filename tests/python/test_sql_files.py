"""The joins of SQL files in each database, against the queries that it really runs."""

import json
import random

import engines
import pytest
from conftest import run


def checks(sql, engine, folder):
    (folder / "q.sql").write_text(sql)
    done = run("q.sql", *(["--db", engine.url] if engine else []), "--format", "json", cwd=folder)
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)["checks"]


def counted(sql, engine, folder):
    return [check["sql"]["rows"] for check in checks(sql, engine, folder)]


def fill(engine, chance):
    for table in range(4):
        choices = [[1, 1, 2, 3, None], ["a", "A", "b", None], [0, 1, 5, None]]
        rows = [[chance.choice(cells) for cells in choices] for _ in range(chance.choice([4, 8, 12]))]
        engine.create(f"t{table}", f"k INT, s {engine.text}, v INT", rows)


def test_each_step_of_a_chain_has_the_real_rows(engine, tmp_path):
    chance = random.Random(engine.name)
    fill(engine, chance)
    for _ in range(2 if engine.name == "spark" else 25):
        prefixes, last_undoing = ["t0"], 1
        for own in range(1, 4):
            how, other = chance.choice(["INNER", "LEFT", "RIGHT", "FULL"]), chance.randrange(own)
            more = chance.choice(["", "", f" AND t{own}.v > 0", f" AND t{other}.v <= t{own}.v"])
            column, last_undoing = chance.choice("ks"), own if how in ("RIGHT", "FULL") else last_undoing
            prefixes.append(f"{prefixes[-1]} {how} JOIN t{own} ON t{other}.{column} = t{own}.{column}{more}")
        own = chance.randrange(4)
        test = chance.choice([f"t{own}.v < 5", f"t{own}.k IS NULL", f"coalesce(t{own}.v, 1) >= t0.k"])
        test = chance.choice([test, test, f"NOT EXISTS (SELECT 1 FROM t1 x WHERE x.k = t{own}.k AND x.v > t{own}.v)"])
        queries = [prefixes[step] + f" WHERE {test}" * (step >= max(own, last_undoing)) for step in (1, 2, 3)]
        real = [engine.run(f"SELECT count(*) FROM {query}")[0][0] for query in queries]
        assert counted(f"SELECT 1 FROM {queries[-1]}", engine, tmp_path) == real, queries[-1]


def test_a_condition_on_a_side_that_mostly_has_no_partner(engine, tmp_path):
    engine.create("t0", "k INT, v INT", [(k % 10 or None, k) for k in range(40)])
    engine.create("t1", "k INT, v INT", [(1, 15), (1, 25), (2, 0), (None, 99)])
    rows = [f"t0 {how} JOIN t1 ON t0.k = t1.k AND t0.v < t1.v" for how in ("INNER", "FULL")]
    real = [engine.run(f"SELECT count(*) FROM {own}")[0][0] for own in rows]
    assert counted(";".join(f"SELECT 1 FROM {own}" for own in rows), engine, tmp_path) == real


def test_a_table_that_the_file_fills_has_the_rows_that_it_would_have(engine, tmp_path):
    engine.create("t0", f"k INT, s {engine.text}", [(1, "1"), (1, "2"), (2, "2")])
    engine.run("DROP TABLE IF EXISTS made")
    script = [
        f"CREATE TABLE made (s {engine.text}, k INT, day DATE)",
        "INSERT INTO made (k, s) SELECT a.k + 1, b.s FROM t0 a JOIN t0 b ON a.k = b.k",
        f"INSERT INTO made VALUES ('2', 1, {engine.before_dates}'2025-02-03')",
    ]
    rows = "t0 JOIN made ON made.k = t0.k AND made.s = t0.s AND (day IS NULL OR day > '2025-01-01')"
    assert counted(";".join([*script, f"SELECT 1 FROM {rows}"]), engine, tmp_path) == [5, 3]
    if engine.name != "spark":
        for statement in script:
            engine.run(statement)
        assert engine.run(f"SELECT count(*) FROM {rows}")[0][0] == 3


def test_a_total_is_followed_through_a_cte(engine, tmp_path):
    engine.create("o", "id INT, amount DECIMAL(9, 2)", [(1, 10.25), (2, 3), (3, None)])
    engine.create("p", "id INT, n INT", [(1, 1), (1, 2), (1, 3), (2, 1), (3, 1), (3, 2)])
    sql = "WITH j AS (SELECT * FROM o LEFT JOIN p USING (id)) SELECT {}, sum(amount) FROM j GROUP BY 1"
    [inflated], [clean] = (checks(sql.format(key), engine, tmp_path) for key in ("id", "n"))
    aggregate = inflated["findings"][0]["aggregate"]
    assert (aggregate["total"], aggregate["double_counted"], clean["verdict"]) == ("33.75", "20.5", "pass")
    assert inflated["right"]["duplicates"]["unique_with"] == ["n"]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("t0 ASOF LEFT JOIN t1 ON t0.k = t1.k AND t0.v >= t1.v", "as-of"),
        ("t0 POSITIONAL JOIN t1", "positional"),
        ("t0, unnest([t0.k, 2]) AS t1(k)", "lateral"),
        ("t0 CROSS JOIN (SELECT k FROM t3 WHERE t3.v > t0.v) t1", "lateral"),
    ],
)
def test_duckdbs_own_joins_are_listed_and_later_ones_counted(rows, reason, tmp_path):
    engine = engines.DuckDb(tmp_path)
    fill(engine, random.Random(3))
    for whole in (f"{rows} JOIN t2 ON t2.k = t1.k WHERE t0.v > 0", f"(SELECT t1.k FROM {rows}) JOIN t2 USING (k)"):
        first, second = checks(f"SELECT 1 FROM {whole}", engine, tmp_path)
        assert reason in first["findings"][0]["message"]
        assert second["sql"]["rows"] == engine.run(f"SELECT count(*) FROM {whole}")[0][0] > 0


@pytest.mark.parametrize(
    "rows",
    [
        "SELECT o.* FROM o JOIN p USING (id) QUALIFY row_number() OVER (PARTITION BY o.id{}) = 1",
        "SELECT DISTINCT ON (o.id{}) o.* FROM o JOIN p USING (id) ORDER BY o.id, n DESC",
    ],
)
def test_a_step_that_keeps_some_repeats_hides_no_inflated_total(rows, tmp_path):
    engine = engines.DuckDb(tmp_path)
    engine.create("o", "id INT, amount INT", [(1, 10), (2, 3)])
    engine.create("p", "id INT, n INT", [(1, 1), (1, 1), (1, 2), (2, 1)])
    [inflated], [clean] = (
        checks(f"SELECT amount.sum() FROM ({rows.format(n)})", engine, tmp_path) for n in (", n", "")
    )
    assert (inflated["findings"][0]["aggregate"]["total"], clean["verdict"]) == ("23", "pass")


def test_duckdb_reads_files_structs_and_semi_joins(tmp_path):
    (tmp_path / "a.csv").write_text("k\n1\n2\n2\n")
    sql = """WITH b AS (FROM (VALUES ({'k': 2}, [7]), ({'k': 2}, [8])) AS b(s, l))
        SELECT 1 FROM 'a.csv' JOIN b ON b.s.k = a.k AND b.l[1] > 7 AND len(list_filter(l, lambda x: x > k)) = 1
        ANTI JOIN read_csv('a.csv', header = true) c ON c.k = a.k + 1"""
    assert counted(sql, None, tmp_path) == [2, 2]


def test_postgres_names_fold_and_follow_the_search_path(postgres, tmp_path):
    postgres.run("CREATE SCHEMA IF NOT EXISTS other")
    postgres.create("other.t0", 'k INT, "K" INT', [(1, 2), (1, 3)])
    postgres.create("t0", 'k INT, "K" INT', [(1, 1)])
    join = 'SELECT * FROM T0 A JOIN t0 "B" ON a.K = "B".{} FOR UPDATE;'
    sql = join.format('"K"') + "SET search_path TO other;" + join.format("k") + join.format('"K"')
    assert counted(sql, postgres, tmp_path) == [1, 4, 0]


def test_spark_text_in_double_quotes_stays_text(spark, spark_url, tmp_path):
    engine = engines.Spark(spark, spark_url, tmp_path)
    engine.create("t0", "k INT, s STRING", [(1, "k"), (2, "2")])
    sql = 'SELECT 1 FROM t0 a LEFT SEMI JOIN t0 b ON concat(a.s, "s") = concat(b.s, "s") AND (a.s = "k" OR b.k = 0)'
    assert counted(f"{sql} LATERAL VIEW explode(array(a.k)) e AS x WHERE x = 1", engine, tmp_path) == [1, None]
