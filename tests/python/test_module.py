"""The Python module, against merges that really run."""

import os
import pickle
import random
import subprocess
import sys
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import duckdb
import joincheck
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import BINARY, PROJECT, run

HOWS = ("inner", "left", "right", "outer")
KEYS = {
    "int": lambda n: n,
    "float": lambda n: n / 2,
    "text": lambda n: ["", "a", "007", "7", "é", "a longer text than a view holds"][n],
    "moment": lambda n: datetime(2025, 1, 1 + n, 12),
    "day": lambda n: date(2025, 1, 1 + n),
    "decimal": lambda n: Decimal(n) / 4,
}


@pytest.fixture(autouse=True)
def program(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(BINARY).parent}{os.pathsep}{os.environ['PATH']}")


def columns(generator, kind):
    rows = generator.randint(1, 25)
    keys = [KEYS[kind](0)] + [
        None if generator.random() < 0.2 else KEYS[kind](generator.randrange(6)) for _ in range(rows)
    ]
    return {"k": keys, "j": [generator.choice([1, 2, None]) for _ in keys], "v": list(range(len(keys)))}


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize("on", ["k", ["k", "j"]])
def test_counts_are_those_of_each_librarys_own_join(kind, on):
    generator = random.Random(f"{kind}{on}")
    sides = [columns(generator, kind) for _ in range(2)]
    left, right = map(pd.DataFrame, sides)
    report = joincheck.check(left, right, on=on)
    assert [report.rows(how) for how in HOWS] == [len(left.merge(right, on=on, how=how)) for how in HOWS]
    left, right = (pl.DataFrame(side, schema_overrides={"j": pl.Int64}) for side in sides)
    expected = [len(left.join(right, on=on, how=how.replace("outer", "full"))) for how in HOWS]
    for pair in ((left.lazy(), right), (left.to_arrow().to_reader(3), duckdb.from_arrow(right.to_arrow()))):
        report = joincheck.check(*pair, on=on)
        assert [report.rows(how) for how in HOWS] == expected


def test_categories_and_nullable_types_are_their_values():
    left = pd.DataFrame({"k": pd.Categorical(["a", "b", None, "b"]), "n": pd.array([1, None, 2, 2], "Int64")})
    right = pd.DataFrame({"k": pd.Categorical(["b", None], ["z", "b"]), "n": pd.arrays.SparseArray([2.0, None])})
    assert [joincheck.check(left, right, on=key).rows("inner") for key in "kn"] == [3, 3]
    assert joincheck.check(left, right, on="k", nulls_equal=False).rows("inner") == 2
    chunks = [pl.DataFrame({"k": [text] * 3}, {"k": pl.Categorical}) for text in "abb"]
    assert joincheck.check(pl.concat(chunks, rechunk=False).lazy(), left, on="k").rows("inner") == 15
    assert joincheck.check(left.iloc[:0], right["k"], on="k").rows("right") == 2


def test_a_named_index_is_a_key_and_the_fix_runs_on_it():
    orders = pd.DataFrame({"customer": [1, 2, 3]})
    Customers = pd.DataFrame({"tier": ["a", "a", "a", "a"]}, index=pd.Index([1, 2, 2, 3], name="customer"))
    report = joincheck.check(orders, Customers, on="customer")
    assert report.rows() == len(orders.merge(Customers, on="customer", how="left")) == 4
    scope = {"orders": orders, "Customers": Customers}
    exec(report.data["right"]["duplicates"]["fix"]["snippet"], scope)
    assert len(orders.merge(scope["Customers"], on="customer")) == 3
    with pytest.raises(joincheck.CheckError, match='no column "customer"'):
        joincheck.check(orders, Customers.rename_axis(None), on="customer")


def test_fixes_come_in_the_frames_own_dialect():
    prices = pl.DataFrame({"k": [1, 1]})
    assert "prices = prices.unique(" in str(joincheck.check(prices.head(1), prices, on="k"))
    assert "SELECT DISTINCT" in str(joincheck.check(prices.head(1), prices, on="k", dialect="sql"))


@pytest.mark.parametrize(
    "odd",
    [
        [object(), object()],
        [1, "1"],
        ["a", b"a"],
        [date(2025, 1, 1), datetime(2025, 1, 1, 9)],
        [timedelta(microseconds=1), 1],
        [time(9, tzinfo=UTC), time(9)],
        [pd.Timestamp(1), pd.Timestamp(2)],
        [pd.Timedelta(1), pd.Timedelta(2)],
        [UUID(int=1), UUID(int=1).bytes],
        [2**70, 1],
        [1j, 2j],
    ],
)
def test_a_column_that_arrow_cannot_hold_harms_nothing_unless_used(odd):
    for frame in (
        pd.DataFrame({"k": [1, 1], "ODD": pd.Series(odd, dtype=object), "odd": 5}),
        pl.DataFrame({"k": [1, 1], "ODD": pl.Series(odd, dtype=pl.Object)}),
    ):
        report = joincheck.check(frame, frame, on="k")
        assert report.rows() == 4 and "Not compared" in report.data["right"]["duplicates"]["cause"]
        for flags in ({"on": "ODD"}, {"on": "k", "left_where": "ODD IS NULL"}):
            with pytest.raises(joincheck.CheckError, match="cannot be read"):
                joincheck.check(frame, frame, **flags)


@pytest.mark.parametrize(
    "pair",
    [
        ("1", 1),
        ("a", b"a"),
        (True, 1),
        ("1.5", Decimal("1.5")),
        ("2025-01-01", date(2025, 1, 1)),
        (datetime(2025, 1, 1), date(2025, 1, 1)),
        (datetime(2025, 1, 1), datetime(2025, 1, 1, tzinfo=UTC)),
        (UUID(int=1), str(UUID(int=1))),
    ],
)
def test_keys_of_two_kinds_are_refused_since_merge_has_its_own_ways_with_them(pair):
    left, right = (pd.DataFrame({"k": [key]}, dtype=object) for key in pair)
    with pytest.raises(joincheck.CheckError, match="which frames do not compare"):
        joincheck.check(left, right, on="k")
    assert joincheck.check(left, right, left_on="k::text", right_on="k::text").rows() == 1


def test_intervals_meet_only_their_own_type():
    left = pd.DataFrame({"k": pd.cut([1, 2, 5], [0, 3, 6])})
    assert joincheck.check(left, left, on="k").rows() == len(left.merge(left)) == 5
    for right in (left.astype(str), pd.DataFrame({"k": pd.cut([1], [0.0, 3.0])})):
        with pytest.raises(joincheck.CheckError, match="intervals of int64 on the left"):
            joincheck.check(left, right, on="k")


@pytest.mark.parametrize("keys", [[], [float("nan")] * 2])
def test_a_key_without_values_may_be_of_any_type(keys):
    left, right = pd.DataFrame({"k": pd.Categorical(["a", "1", None])}), pd.DataFrame({"k": keys})
    report = joincheck.check(left, right, on="k")
    assert [report.rows(how) for how in HOWS] == [len(left.merge(right, how=how)) for how in HOWS]


@pytest.mark.parametrize("dtype", ["float64", "uint64"])
def test_integers_are_counted_only_where_merge_does_not_round_them(dtype):
    right = pd.DataFrame({"k": [1, 2**53, 2**53 + 1]})
    small, large = (pd.DataFrame({"k": keys}, dtype=dtype) for keys in ([1, 2**53 - 1], [1, 2**53]))
    assert joincheck.check(small, right, on="k").rows("outer") == len(small.merge(right, on="k", how="outer"))
    with pytest.raises(joincheck.CheckError, match="rounds both"):
        joincheck.check(large, right, on="k")


def test_the_report_is_the_terminals_and_a_failure_holds_it(monkeypatch):
    monkeypatch.chdir(PROJECT)
    files = ["fixtures/orders.csv", Path("fixtures/customer_history.csv")]
    report = joincheck.check(*files, on="customer_id", sum=["amount"], rule={"column-clash": "off"}, max_fanout=1.1)
    flags = ["--on", "customer_id", "--sum", "amount", "--rule", "column-clash=off", "--max-fanout", "1.1"]
    assert repr(report) + "\n" == run(*files, *flags).stdout
    with pytest.raises(AssertionError, match="7 rows become 9") as raised:
        report.raise_for_failure()
    assert pickle.loads(pickle.dumps(raised.value)).report == report and not report
    passing = joincheck.check(pd.read_csv(files[0]), files[1], on="customer_id", right_where="is_current")
    assert passing and passing.raise_for_failure() is None and passing.rows() == 7


def test_mistakes_are_errors_and_never_a_pass(monkeypatch):
    frame = pd.DataFrame({"k": [1]})
    monkeypatch.setenv("JOINCHECK_DB", str(PROJECT / "fixtures/shop.sqlite"))
    assert joincheck.check(frame, frame, on="k").verdict == "pass"
    with pytest.raises(joincheck.CheckError, match="--expekt"):
        joincheck.check(frame, frame, on="k", expekt="1:1")
    with pytest.raises(joincheck.CheckError, match="--on k"):
        joincheck.check(frame, frame)
    with pytest.raises(TypeError, match="not list"):
        joincheck.check([1], frame, on="k")

    def broken():
        yield pa.record_batch({"k": [1]})
        raise OSError("the source is gone")

    with pytest.raises(OSError, match="the source is gone"):
        joincheck.check(pa.RecordBatchReader.from_batches(pa.schema({"k": pa.int64()}), broken()), frame, on="k")


def test_it_imports_no_frame_library_of_its_own():
    script = """import sys, joincheck
assert not {"pandas", "polars", "pyarrow", "numpy"} & set(sys.modules)
import polars
frame = polars.DataFrame({"k": [1, 1]})
assert joincheck.check(frame, frame, on="k").rows() == 4
assert not {"pandas", "pyarrow"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], cwd=PROJECT / "src/python", check=True)
