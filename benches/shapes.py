#!/usr/bin/env python3
"""Measure joincheck on conditions, awkward tables, growth and tables beyond the memory limit.

    pip install duckdb polars tpchgen-cli
    shapes.py --bin target/release/joincheck [--only conditions,awkward,diagnosis,explaining,streams,growth,spill]

Each figure is the median of three runs on a warm page cache (one run for spill), and each count is checked.
"""

import argparse
import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import race

RANGE = "l.day >= r.since AND (l.day < r.until OR r.until IS NULL)"
FALLBACK = "CASE WHEN l.id = r.id THEN l.id ELSE l.alt END = r.id"
# The columns made from the number n, the key and the rows of each side.
SPILLED_KEYS = {
    "32 characters": ("md5(n::TEXT) AS k, i % 7 AS v", "k", 30_000_000),
    "mixed case": ("to_base64(md5(n::TEXT)::BLOB) AS k, i % 7 AS v", "k", 10_000_000),
    "composite": ("md5((n // 9)::TEXT) AS k, n % 9 AS j, i % 7 AS v", "k,j", 10_000_000),
    "integers": ("n * 1000003 AS k, i % 7 AS v", "k", 30_000_000),
    "4 kB keys": ("repeat(md5(n::TEXT), 128) AS k, i % 7 AS v", "k", 200_000),
}


class Bench:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary = binary
        self.folder = folder

    def table(self, name: str, query: str, options: str = "") -> str:
        """The path of a table, which is written the first time it is asked for."""
        path = self.folder / name
        if not path.exists():
            pending = path.with_name(f"pending-{name}")
            duckdb.sql(f"COPY ({query}) TO '{pending}' {options}")
            pending.rename(path)
        return str(path)

    def race_tables(self, scale: float) -> Path:
        folder = self.folder / f"x{scale:g}"
        if not (folder / "done").exists():
            race.generate(folder, scale)
        return folder

    def run(self, label: str, arguments: list[str], inner: int | None, rounds: int = 3, pipe: str = "") -> Any:
        """Prints and returns the seconds, the MiB and the check's report."""
        command = [self.binary, *arguments, "--fail-on", "never", "--format", "json"]
        if pipe:
            command = ["sh", "-c", f"cat {shlex.quote(pipe)} | {shlex.join(command)}"]
        runs = [race.measure(command) for _ in range(rounds)]
        seconds, mib = race.medians([(seconds, mib) for seconds, mib, _ in runs])
        report = runs[0][2]["checks"][0]
        if inner is not None and report["joins"]["inner"]["rows"] != inner:
            raise SystemExit(f"{label}: {report['joins']['inner']['rows']} rows, and not {inner}")
        print(f"{label:44} {seconds:6.2f} s {mib:6.0f} MiB", flush=True)
        return seconds, mib, report


def in_duckdb(label: str, query: str) -> int:
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        relation: Any = duckdb.sql(query)
        count = relation.fetchall()[0][0]
        runs.append(time.perf_counter() - start)
    print(f"{label + ', DuckDB':44} {sorted(runs)[1]:6.2f} s", flush=True)
    return int(count)


def conditions(bench: Bench) -> None:
    day = "DATE '2024-01-01' + ({})::INT"
    for kind in ("parquet", "csv"):
        facts = f"SELECT hash(i) % 260000 AS k, {day.format('hash(i, 1) % 730')} AS day FROM range(10000000) t(i)"
        history = f"""SELECT (i // 4)::UBIGINT AS k, {day.format("i % 4 * 180")} AS since,
            CASE WHEN i % 4 < 3 THEN {day.format("i % 4 * 180 + 180")} END AS until FROM range(1000000) t(i)"""
        left, right = bench.table(f"facts.{kind}", facts), bench.table(f"history.{kind}", history)
        query = f"SELECT count(*) FROM '{left}' l JOIN '{right}' r ON l.k = r.k AND {RANGE}"
        label = f"range, {kind}"
        bench.run(label, [left, right, "--on", "k", "--condition", RANGE], in_duckdb(label, query))

    ids = "SELECT nullif(hash(i) % 1500000, 7)::BIGINT AS id, (hash(i, 1) % 1500000)::BIGINT AS alt"
    left = bench.table("fallback-left.parquet", f"{ids} FROM range(1000000) t(i)")
    right = bench.table("fallback-right.parquet", "SELECT i AS id FROM range(1000000) t(i)")
    # DuckDB runs the CASE as a loop over 10^12 pairs, so it is given the two hash joins that mean the same.
    count = f"SELECT count(*) FROM '{left}' l JOIN '{right}' r ON"
    query = f"SELECT ({count} l.id = r.id) + ({count} l.alt = r.id AND l.id IS DISTINCT FROM r.id)"
    bench.run("fallback", [left, right, "--condition", FALLBACK], in_duckdb("fallback, rewritten", query))

    few = bench.table("few.parquet", "SELECT i AS x FROM range(10000) t(i)")
    for label, band in (("plain", "l.x BETWEEN r.x - 1 AND r.x + 1"), ("with abs()", "abs(l.x - r.x) <= 1")):
        bench.run(f"band of 10^8 pairs, {label}", [few, few, "--condition", band], 29998)


def awkward(bench: Bench) -> None:
    def self_join(label: str, path: str, inner: int) -> None:
        size = sum(file.stat().st_size for file in [Path(path), *Path(path).rglob("*")] if file.is_file())
        bench.run(f"{label} (2 x {size / 1e6:.0f} MB)", [path, path, "--on", "k", "--expect", "m:m"], inner)

    rows = 5_000_000
    usual = f"SELECT {{}} AS k, i % 97 AS a, 'name ' || i AS b, i / 7 AS c FROM range({rows}) t(i)"
    self_join("usual", bench.table("usual.csv", usual.format("i")), rows)
    self_join("every field quoted", bench.table("quoted.csv", usual.format("i"), "(FORCE_QUOTE *)"), rows)
    self_join("one key", bench.table("one.csv", usual.format("'same'")), rows**2)
    self_join("multiples of 2^32", bench.table("multiples.csv", usual.format("i << 32")), rows)
    self_join("mixed-case text keys", bench.table("mixed.csv", usual.format("to_base64(md5(i::TEXT)::BLOB)")), rows)
    columns = ", ".join(f"i % {column + 2} AS c{column}" for column in range(1999))
    self_join("2,000 columns", bench.table("wide.csv", f"SELECT {columns}, i AS k FROM range(30000) t(i)"), 30000)
    parts = bench.folder / "parts"
    if not parts.exists():
        parts.mkdir()
        for part in range(10_000):
            lines = (f"{key},name {key}\n" for key in range(part * 100, part * 100 + 100))
            (parts / f"{part}.csv").write_text("k,b\n" + "".join(lines))
    self_join("10,000 files", str(parts), 1_000_000)


def diagnosis(bench: Bench) -> None:
    folder = bench.race_tables(1)
    for left, right, key in (
        ("orders.csv", "lineitem.csv", "o_orderkey=l_orderkey"),
        ("orders.parquet", "lineitem.parquet", "o_orderkey=l_orderkey"),
        ("lineitem.parquet", "partsupp.parquet", "l_partkey=ps_partkey"),
        ("events.csv", "users.csv", "user_id"),
        ("clicks.parquet", "views.parquet", "page"),
    ):
        arguments = [str(folder / left), str(folder / right), "--on", key]
        *_, report = bench.run(f"{right}, passing", [*arguments, "--expect", "m:m"], None)
        bench.run(f"{right}, failing", arguments, report["joins"]["inner"]["rows"])


def against_a_bare_count(bench: Bench, label: str, files: list[str], options: list[str]) -> None:
    """A check that explains something, beside the peers' counts, which explain nothing."""
    runs = {peer: sorted(race.run_peer(peer, files[0], files[1], "", ["k=k"]) for _ in range(3)) for peer in race.PEERS}
    best, rows = min(figures[1] for figures in runs.values())
    seconds, *_ = bench.run(label, [*files, "--on", "k", *options], rows[0])
    print(f"{label + ', best peer':44} {best:6.2f} s, ratio {seconds / best:.2f}", flush=True)


def explaining(bench: Bench) -> None:
    def emails(name: str, number: str, rows: int, shouted: int) -> str:
        address = f"'User.' || {number} || '@Example-mail.org'"
        cased = f"CASE WHEN hash(i, 2) % 100 < {shouted} THEN upper({address}) ELSE {address} END"
        return bench.table(name, f"SELECT i, {cased} AS k FROM range({rows}) t(i)")

    known = emails("known.csv", "i", 2_500_000, 0)
    against_a_bare_count(bench, "near misses in 2%", [emails("few.csv", "hash(i) % 2750000", 5_000_000, 2), known], [])
    shouted = emails("shouted.csv", "hash(i) % 2750000", 5_000_000, 100)
    against_a_bare_count(bench, "near misses in all", [shouted, known], [])
    tokens = bench.table("tokens.csv", "SELECT to_base64(md5(i::TEXT)::BLOB) AS k FROM range(3000000) t(i)")
    against_a_bare_count(bench, "no near miss", [tokens, tokens], [])

    kinds = ["hash(i, {}) % 1000", "(hash(i, {}) % 10000000) / 100", "'name ' || hash(i, {}) % 50000"]
    kinds.append("DATE '2020-01-01' + (hash(i, {}) % 2000)::INT")
    columns = ", ".join(f"{kinds[column % 4].format(column)} AS c{column}" for column in range(39))
    facts = bench.table("wide-facts.parquet", "SELECT (hash(i) % 3000000)::BIGINT AS k FROM range(1000000) t(i)")
    key = "CASE WHEN hash(i, 99) % {} = 0 THEN (hash(i, 98) % 3000000)::BIGINT ELSE i END AS k"
    for name, label, rows in (
        ("100", "1% differ", f"SELECT {key.format(100)}, i"),
        ("5000", "0.02% differ", f"SELECT {key.format(5000)}, i"),
        ("copies", "1% are copies", f"SELECT {key.format(100)}, k AS i"),
    ):
        numbered = f"SELECT k, {columns} FROM ({rows} FROM (SELECT range AS i FROM range(3000000)))"
        against_a_bare_count(bench, f"40 columns, {label}", [facts, bench.table(f"wide-{name}.parquet", numbered)], [])


def streams(bench: Bench) -> None:
    query = "SELECT i % 1000 AS k, repeat('x', 95) AS v FROM range(10000000) t(i)"
    lookup = bench.table("lookup.csv", "SELECT i AS k FROM range(1000) t(i)")
    bench.run("1 GB in gzip", [bench.table("gigabyte.csv.gz", query), lookup, "--on", "k"], 10**7)
    bench.run("1 GB in a pipe", ["-", lookup, "--on", "k"], 10**7, pipe=bench.table("gigabyte.csv", query))


def growth(bench: Bench) -> None:
    for millions in (4, 40):
        query = f"SELECT 'key ' || i % 1000000 AS k FROM range({millions * 10**6}) t(i)"
        path = bench.table(f"rows-{millions}.csv", query)
        arguments = [path, path, "--on", "k", "--expect", "m:m"]
        bench.run(f"{millions} million rows on a million keys", arguments, millions**2 * 10**6)
    for name, (left, right, pairs) in race.WORKLOADS.items():
        where = ["--left-where", race.LEFT_FILTERS[name]] if name in race.LEFT_FILTERS else []
        for scale in (0.3, 3):
            files = [str(bench.race_tables(scale) / table) for table in (left, right)]
            bench.run(f"{name} at scale {scale}", [*files, "--on", ",".join(pairs), "--expect", "m:m", *where], None)


def spill(bench: Bench) -> None:
    query = "SELECT md5((i + {})::TEXT)::UUID::TEXT AS k FROM range(100000000) t(i)"
    files = [bench.table(f"uuids-{shift}.csv", query.format(shift)) for shift in (0, 10**7)]
    for label, limit in (("no limit", []), ("--memory-limit 500MB", ["--memory-limit", "500MB"])):
        subprocess.run(["cat", *files], stdout=subprocess.DEVNULL, check=True)
        bench.run(f"100 million UUIDs, {label}", [*files, "--on", "k", *limit], 9 * 10**7, rounds=1)

    def within_limit(label: str, arguments: list[str], inner: int) -> None:
        _, mib, _ = bench.run(f"{label}, 200MB", [*arguments, "--memory-limit", "200MB"], inner, rounds=1)
        if mib > 200e6 / 2**20 + 100:
            raise SystemExit(f"{label}: {mib:.0f} MiB is more than 100 MiB past the limit")

    for name, (columns, on, rows) in SPILLED_KEYS.items():
        query = f"SELECT {columns} FROM (SELECT {{}} AS n, i FROM range({rows}) t(i))"
        stem = name.replace(" ", "-")
        left = bench.table(f"{stem}-left.csv", query.format("i"))
        right = bench.table(f"{stem}-right.csv", query.format(f"i + {rows // 10}"))
        within_limit(name, [left, right, "--on", on], rows // 10 * 9)
        twice = bench.table(f"{stem}-twice.csv", query.format("i // 2"))
        within_limit(f"{name}, failing", [left, twice, "--on", on, "--sum", "v"], rows)


def main() -> None:
    groups: dict[str, Callable[[Bench], None]] = {
        group.__name__: group for group in (conditions, awkward, diagnosis, explaining, streams, growth, spill)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", required=True)
    parser.add_argument("--data", default=os.path.join(tempfile.gettempdir(), "joincheck-race"))
    parser.add_argument("--only", default=",".join(groups))
    args = parser.parse_args()
    duckdb.sql("SET enable_progress_bar = false")
    Path(args.data).mkdir(parents=True, exist_ok=True)
    for name in args.only.split(","):
        groups[name](Bench(args.bin, Path(args.data)))


if __name__ == "__main__":
    main()
