#!/usr/bin/env python3
"""Write a TPC-H or TPC-DS database and its queries into a folder.

pip install -r .ci/requirements-dbt.txt
tpc.py tpch 0.01 FOLDER
"""

import sys
from pathlib import Path

import duckdb
from duckdb_extensions import import_extension


def generate(name: str, scale: float, folder: Path) -> None:
    import_extension(name)
    with duckdb.connect(folder / f"{name}.duckdb") as connection:
        connection.execute(f"SET enable_progress_bar = false; LOAD {name}")
        connection.execute(f"CALL {'dbgen' if name == 'tpch' else 'dsdgen'}(sf = {scale})")
        for number, query in connection.execute(f"SELECT query_nr, query FROM {name}_queries()").fetchall():
            (folder / f"q{number:02}.sql").write_text(query)


if __name__ == "__main__":
    generate(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]))
