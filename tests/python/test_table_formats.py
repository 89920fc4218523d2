"""Real Delta and Iceberg tables with deleted rows: they are refused, and the command that the refusal gives is run."""

import json
import os
import subprocess
from pathlib import Path

import deltalake
import pyarrow as pa
import pytest
from conftest import BINARY, rows
from pyiceberg.catalog.sql import SqlCatalog

ROWS = pa.table({"k": [1, 2, 2, 3], "gone": [False, False, True, True]})


@pytest.fixture(scope="module")
def shell(dbt_tools, tmp_path_factory):
    """Runs a command where DuckDB has its extensions already, and so downloads none."""
    path = os.pathsep.join([str(dbt_tools), str(Path(BINARY).parent), os.environ["PATH"]])
    environment = {"PATH": path, "HOME": str(tmp_path_factory.mktemp("home")), "VIRTUAL_ENV": str(dbt_tools.parent)}
    script = "import duckdb_extensions as e; [e.import_extension(name) for name in ('avro', 'delta', 'iceberg')]"
    subprocess.run([dbt_tools / "python", "-c", script], env=environment, check=True)
    return lambda command, cwd: subprocess.run(
        command, shell=True, cwd=cwd, env=environment, capture_output=True, text=True, timeout=120
    )


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lake")
    deltalake.write_deltalake(folder / "it's delta", ROWS)
    deltalake.DeltaTable(folder / "it's delta").delete("gone")
    catalog = SqlCatalog("lake", uri=f"sqlite:///{folder}/catalog.db", warehouse=f"file://{folder}")
    catalog.create_namespace("shop")
    table = catalog.create_table("shop.iceberg", ROWS.schema, location=f"file://{folder}/iceberg")
    table.append(ROWS)
    table.delete("gone = true")
    (folder / "left.csv").write_text("k\n1\n2\n2\n3\n")
    return folder


@pytest.mark.parametrize(
    ("tables", "inner"),
    [('left.csv "it\'s delta"', 3), ("iceberg/ left.csv", 3), ("left.csv iceberg/data", 3), ("iceberg it*", 2)],
)
def test_the_refusal_gives_the_command_that_checks_it(tables, inner, lake, shell):
    refused = shell(f"joincheck {tables} --on k --expect m:m --left-where 'k > 0' --format json", lake)
    assert refused.returncode == 2 and "stale files" in refused.stderr, refused.stderr
    (command,) = [line.removeprefix("help:") for line in refused.stderr.splitlines() if " joincheck " in line]
    done = shell(command, lake)
    assert done.returncode == 0, done.stderr
    assert rows(json.loads(done.stdout)["checks"][0])[0] == inner
