"""The TPC queries, against counts of their own FROM and WHERE. Another parser finds those."""

import json
import subprocess

import duckdb
import pytest
import sqlglot
from conftest import PROJECT, run
from sqlglot import exp


def selects(node):
    """Those with joins, each after all that it holds."""
    first = [node.args.get(name) for name in ("with_", "from_")] + node.args.get("joins", []) + [node.args.get("where")]
    first = [child for child in first if child]
    for child in first + [child for child in node.iter_expressions() if all(child is not known for known in first)]:
        yield from selects(child)
    if isinstance(node, exp.Select) and node.args.get("joins"):
        yield node


def real_rows(connection, select):
    """Nothing if it is correlated."""
    count = exp.select("count(*)")
    for name in ("from_", "joins", "where"):
        count.set(name, select.copy().args.get(name))
    sql, node = count.sql("duckdb"), select
    while node:
        if node.args.get("with_"):
            sql = f"{node.args['with_'].sql('duckdb')} SELECT * FROM ({sql})"
        node = node.parent
    try:
        return connection.execute(sql).fetchone()[0]
    except duckdb.BinderException:
        return None


@pytest.mark.parametrize(("name", "scale", "queries"), [("tpch", 0.02, 22), ("tpcds", 0.02, 99)])
def test_each_last_join_has_the_real_rows(name, scale, queries, dbt_tools, tmp_path):
    subprocess.run([dbt_tools / "python", PROJECT / "benches/tpc.py", name, str(scale), tmp_path], check=True)
    done = run("*.sql", "--db", f"{name}.duckdb", "--format", "json", cwd=tmp_path)
    assert done.returncode in (0, 1), done.stderr
    checks, files = json.loads(done.stdout)["checks"], sorted(tmp_path.glob("*.sql"))
    assert len(files) == queries
    with duckdb.connect(tmp_path / f"{name}.duckdb", read_only=True) as connection:
        for file in files:
            rows = [check["sql"]["rows"] for check in checks if check["sql"]["file"] == file.name]
            for select in selects(sqlglot.parse_one(file.read_text(), "duckdb")):
                joins = len(select.args["joins"])
                assert rows[joins - 1] == real_rows(connection, select), f"{file.name}: {select.sql()}"
                rows = rows[joins:]
            assert not rows, file.name
    assert sum(check["sql"]["rows"] is not None for check in checks) > 0.9 * len(checks)
