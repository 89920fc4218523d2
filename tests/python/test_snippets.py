"""Each suggested fix runs in its engine and ends the fan-out."""

import csv

import duckdb
import pandas as pd
import polars as pl
import pytest
from conftest import check

KEY = 'the "key".`it\'s`'
CAUSES = {
    "distinct": ([KEY, "v"], [[1, "a"], [1, "a"], [2, "b"]]),
    "complete-key": ([KEY, "order"], [[1, 1], [1, 2], [2, 1]]),
    "keep-latest": (
        [KEY, "rn", "As Of"],
        [[1, "old", "2025-01-01"], [1, "new", "2025-02-01"], [2, "new", "2025-01-01"]],
    ),
    "aggregate": ([KEY, "row_count"], [[1, 5], [1, 6], [2, 7]]),
}
LEFT = ([KEY, "order"], [[1, 1], [2, 1]])


def in_duckdb(snippet, folder, _):
    with duckdb.connect() as database:
        for name in ("from", "Look up"):
            database.sql(f"""CREATE TABLE "{name}" AS FROM read_csv('{folder / name}.csv', header = true)""")
        return database.sql(snippet).fetchall()


def in_python(load, fetch):
    def run(snippet, folder, request):
        scope = {"df_from": load(folder / "from.csv", request), "look_up": load(folder / "Look up.csv", request)}
        exec(snippet, scope)
        return fetch(scope.get("joined", scope["look_up"]))

    return run


ENGINES = {
    "sql": in_duckdb,
    "pandas": in_python(lambda path, _: pd.read_csv(path), lambda frame: frame.values.tolist()),
    "polars": in_python(lambda path, _: pl.from_pandas(pd.read_csv(path)), lambda frame: frame.rows()),
    "spark": in_python(
        lambda path, request: request.getfixturevalue("spark").read.csv(str(path), header=True, escape='"'),
        lambda frame: frame.collect(),
    ),
}


def save(folder, kind):
    for name, (header, rows) in (("from.csv", LEFT), ("Look up.csv", CAUSES[kind])):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


def assert_mended(rows, kind):
    assert len(rows) == 2 and len({row[0] for row in rows}) == 2
    assert kind != "keep-latest" or all("new" in tuple(row) for row in rows)


@pytest.mark.parametrize("dialect", ENGINES)
@pytest.mark.parametrize("kind", CAUSES)
def test_the_fix_ends_the_fan_out(kind, dialect, tmp_path, request):
    save(tmp_path, kind)
    report = check("from.csv", "Look up.csv", "--on", KEY, "--dialect", dialect, cwd=tmp_path)
    fix = report["right"]["duplicates"]["fix"]
    assert (fix["kind"], fix["dialect"], report["joins"]["left"]["rows"]) == (kind, dialect, 3)
    assert_mended(ENGINES[dialect](fix["snippet"], tmp_path, request), kind)
    if kind == "complete-key":
        assert check("from.csv", "Look up.csv", "--on", fix["on"], cwd=tmp_path)["verdict"] == "pass"


@pytest.mark.parametrize("kind", CAUSES)
def test_the_fix_keeps_a_computed_key_and_a_filter(kind, tmp_path):
    save(tmp_path, kind)
    key = '"' + KEY.replace('"', '""') + '"'
    report = check("from.csv", "Look up.csv", "--on", f"abs({key})", "--right-where", f"{key} > 0", cwd=tmp_path)
    assert_mended(in_duckdb(report["right"]["duplicates"]["fix"]["snippet"], tmp_path, None), kind)
