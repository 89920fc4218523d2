#!/usr/bin/env python3
"""Time checks of SQL in DuckDB: the TPC-H queries against running them, a chain of lookups, and a dbt project.

    pip install -r .ci/requirements-dbt.txt
    sql.py --bin target/release/joincheck [--scale 1]

Checks are timed as whole processes. The TPC-H queries are timed in this process, without the start of Python.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import tpc

LOOKUPS = 16
MODELS, JOINS_IN_MODEL = 50, 4


def median_seconds(rounds: int, *works: Callable[[], object]) -> list[float]:
    """They take turns, so that a slow spell of the machine falls on all."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for own, work in zip(times, works, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def check(binary: str, folder: Path, joins: int, *arguments: str) -> None:
    done = subprocess.run([binary, *arguments, "--format=json"], cwd=folder, capture_output=True, check=True)
    counted = [check for check in json.loads(done.stdout)["checks"] if check["sql"]["rows"] is not None]
    if len(counted) != joins:
        raise SystemExit(f"{len(counted)} joins were counted, not {joins}")


def time_tpch(binary: str, folder: Path, scale: float, rounds: int) -> None:
    tpc.generate("tpch", scale, folder)
    queries = [file.read_text() for file in sorted(folder.glob("q*.sql"))]

    def run() -> None:
        with duckdb.connect(folder / "tpch.duckdb", read_only=True) as connection:
            for query in queries:
                connection.execute(query).fetchall()

    running, checking = median_seconds(rounds, run, lambda: check(binary, folder, 48, "q*.sql", "--db=tpch.duckdb"))
    print(f"TPC-H: checking {checking:.2f} s, running {running:.2f} s, {checking / running:.2f} times")


def create_star(file: Path, rows: int) -> None:
    keys = ", ".join(f"hash(i, {n}) % 1100 AS k{n}" for n in range(LOOKUPS))
    with duckdb.connect(file) as connection:
        connection.execute(f"CREATE TABLE facts AS SELECT i, {keys} FROM range({rows}) AS t(i)")
        for n in range(LOOKUPS):
            connection.execute(f"CREATE TABLE d{n} AS SELECT i::UBIGINT AS id, i * 2 AS v FROM range(1000) AS t(i)")


def chain(lookups: range, how: str) -> str:
    return "SELECT * FROM facts" + "".join(f"\n{how} JOIN d{n} ON d{n}.id = facts.k{n}" for n in lookups)


def time_chain(binary: str, folder: Path, rows: int, how: str, rounds: int) -> None:
    def work(lookups: int) -> Callable[[], None]:
        (folder / f"chain{lookups}.sql").write_text(chain(range(lookups), how))
        return lambda: check(binary, folder, lookups, f"chain{lookups}.sql", "--db=star.duckdb")

    one, all_lookups = median_seconds(rounds, work(1), work(LOOKUPS))
    print(
        f"{how} chain on {rows:,} rows: 16 lookups {all_lookups:.2f} s, one {one:.2f} s, {all_lookups / one:.1f} times"
    )


def time_dbt(binary: str, folder: Path, rounds: int) -> None:
    (folder / "models").mkdir(parents=True)
    create_star(folder / "small.duckdb", 1000)
    (folder / "dbt_project.yml").write_text("name: many\nprofile: many\n")
    (folder / "profiles.yml").write_text(
        "many: {target: t, outputs: {t: {type: duckdb, path: small.duckdb, threads: 4}}}"
    )
    for model in range(MODELS):
        first = model % (LOOKUPS - JOINS_IN_MODEL)
        (folder / f"models/m{model}.sql").write_text(chain(range(first, first + JOINS_IN_MODEL), "LEFT"))
    subprocess.run(["dbt", "compile", "-q"], cwd=folder, env=os.environ | {"DO_NOT_TRACK": "1"}, check=True)
    joins = MODELS * JOINS_IN_MODEL
    [seconds] = median_seconds(rounds, lambda: check(binary, folder, joins, "--dbt"))
    print(f"dbt: {joins} joins in {seconds:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", required=True, type=os.path.abspath)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), int(arguments.scale * 6_000_000)
        time_tpch(arguments.bin, folder, arguments.scale, arguments.rounds)
        create_star(folder / "star.duckdb", rows)
        for how in ("LEFT", "INNER"):
            time_chain(arguments.bin, folder, rows, how, arguments.rounds)
        time_dbt(arguments.bin, folder / "project", arguments.rounds)


if __name__ == "__main__":
    main()
