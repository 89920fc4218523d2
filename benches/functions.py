#!/usr/bin/env python3
"""Race joincheck on each common kind of filter and computed key, so that none is a cliff.

    pip install duckdb polars
    functions.py --bin target/release/joincheck [--only like,lower]

The peers run the query of race.py, here within one warm process. One that cannot run an expression is left out.
There are few keys, so the time is that of reading and of the expression. Above 1, joincheck is ahead.
"""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

import duckdb
import polars as pl
import race
from shapes import Bench

EVENTS = """SELECT (hash(i) % 50000)::BIGINT AS k,
    ' Ab-' || hash(i, 1) % 50000 || '@Example.org ' AS email,
    ['DE', 'FR', 'US', 'GB', 'JP', 'BR', 'IN', 'CA'][1 + (hash(i, 2) % 8)::INT] AS country,
    (hash(i, 3) % 100000) / 100 AS amount,
    DATE '2020-01-01' + (hash(i, 4) % 2000)::INT AS day,
    TIMESTAMP '2020-01-01' + to_seconds((hash(i, 5) % 170000000)::BIGINT) AS moment,
    CASE WHEN hash(i, 6) % 3 > 0 THEN (hash(i, 7) % 50000)::BIGINT END AS parent,
    CASE WHEN hash(i, 8) % 3 > 0 THEN 'note ' || hash(i, 9) % 5000 END AS note
    FROM range({rows}) t(i)"""
ROWS = {"csv": 5_000_000, "parquet": 15_000_000}
FILTERS = {
    "number": "amount > 250.5",
    "text": "country <> 'US'",
    "date": "CAST(day AS DATE) BETWEEN DATE '2021-01-01' AND DATE '2023-06-30'",
    "and-or": "(country = 'DE' OR amount < 100) AND parent IS NOT NULL",
    "in-text": "country IN ('DE', 'FR', 'JP')",
    "in-numbers": "parent IN (1, 2, 3, 5, 8, 13, 21, 34, 55, 89)",
    "like": "email LIKE '%77@%'",
    "like-prefix": "note LIKE 'note 1%'",
    "ilike": "email ILIKE '%ab-1%'",
}
KEYS = {
    "case": "CASE WHEN amount > 500 THEN k ELSE parent END",
    "case-text": "CASE WHEN country IN ('DE', 'FR') THEN email ELSE note END",
    "coalesce": "coalesce(parent, k)",
    "coalesce-text": "coalesce(note, country)",
    "cast-text": "CAST(k AS VARCHAR)",
    "cast-integer": "CAST(floor(amount) AS BIGINT)",
    "cast-date": "CAST(CAST(moment AS TIMESTAMP) AS DATE)",
    "lower": "lower(email)",
    "upper": "upper(country)",
    "trim": "trim(email)",
    "substring": "substr(email, 2, 6)",
    "split": "split_part(email, '@', 1)",
    "replace": "replace(email, '-', '')",
    "concat": "country || ':' || note",
    "year": "extract(year FROM CAST(day AS DATE))",
    "hour": "extract(hour FROM CAST(moment AS TIMESTAMP))",
    "month-start": "CAST(date_trunc('month', CAST(day AS DATE)) AS DATE)",
}


def speed(binary: str, files: list[str], where: str, key: str, rounds: int) -> str:
    times: dict[str, list[float]] = {}
    for _ in range(rounds):
        seconds, _, counts = race.run_joincheck(binary, files, where, [f"{key}=k"])
        times.setdefault("joincheck", []).append(seconds)
        for peer in race.PEERS:
            try:
                seconds, rows = race.run_peer(peer, files[0], files[1], where, [f"{key}=k"])
            except pl.exceptions.PolarsError:
                continue
            if rows != counts:
                raise SystemExit(f"{where or key}: {peer} gives {rows}, and joincheck {counts}")
            times.setdefault(peer, []).append(seconds)
    own = statistics.median(times.pop("joincheck"))
    best = min(statistics.median(seconds) for seconds in times.values())
    return f"{own:.2f} s against {best:.2f} s, {best / own:.2f}x"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", required=True)
    parser.add_argument("--data", default=os.path.join(tempfile.gettempdir(), "joincheck-race"))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default=",".join(FILTERS | KEYS))
    args = parser.parse_args()
    duckdb.sql("SET enable_progress_bar = false")
    Path(args.data).mkdir(parents=True, exist_ok=True)
    bench = Bench(args.bin, Path(args.data))
    events = {kind: bench.table(f"functions.{kind}", EVENTS.format(rows=rows)) for kind, rows in ROWS.items()}
    for name in args.only.split(","):
        key, line = KEYS.get(name, "k"), f"{name:14}"
        lookup = bench.table(f"lookup-{name}.parquet", f"SELECT DISTINCT {key} AS k FROM '{events['parquet']}'")
        for kind, path in events.items():
            line += f" | {kind} {speed(args.bin, [path, lookup], FILTERS.get(name, ''), key, args.rounds)}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
