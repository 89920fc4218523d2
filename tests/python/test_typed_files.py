"""Parquet and Arrow files with the types and habits of their usual writers."""

import base64
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
from conftest import check, rows, run


def write_stream(table, path, **options):
    with pa.ipc.new_stream(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=2)


WRITERS = {
    "parquet": lambda table, path: pyarrow.parquet.write_table(table, path, row_group_size=2),
    "feather": lambda table, path: pyarrow.feather.write_feather(table, path, chunksize=2),
    "stream": write_stream,
    "zstd stream": lambda table, path: write_stream(table, path, compression="zstd"),
}
UUIDS = [UUID(int=0xABC << 116 | 1), UUID(int=0), UUID(bytes=b"sixteen letters!")]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def write_keys(*keys):
    pd.DataFrame({"k": keys}).to_csv("l.csv", index=False)


def inner(*arguments):
    return rows(check(*arguments))[0]


def says(report, rule):
    return " ".join(finding["message"] for finding in report["findings"] if finding["rule"] == rule)


def test_uuids_match_their_text_their_bytes_and_each_other(write):
    stored = [uuid.bytes for uuid in [*UUIDS, UUIDS[0]]]
    write(pa.table({"k": pa.array([*stored, None], pa.uuid())}), "r")
    write(pa.table({"k": pa.array(stored[:3], pa.binary(16))}), "bytes")
    duckdb.sql(f"COPY (SELECT unnest({[str(uuid) for uuid in UUIDS]})::uuid AS k) TO 'duck' (FORMAT parquet)")
    write_keys(str(UUIDS[0]).upper(), str(UUIDS[1]), UUIDS[2].hex, "sixteen letters!")
    for left in ("l.csv", "bytes", "duck"):
        assert inner(left, "r", "--on", "k") == inner("r", left, "--on", "k") == 4
        assert inner(left, "r", "--condition", "l.k = r.k OR r.k IS NULL AND l.k IS NULL") == 4
        assert str(UUIDS[0]) in run(left, "r", "--on", "k").stdout
    assert "1 left row does not convert" in says(check("l.csv", "r", "--on", "k"), "type-mismatch")
    assert says(check("duck", "r", "--on", "k"), "type-mismatch") == ""


MOMENT = datetime(2025, 3, 1, 9, 30)


@pytest.mark.parametrize(
    ("value", "dtype", "text", "options"),
    [
        (time(9, 30), pa.time32("s"), "09:30:00", {}),
        (time(9, 30), pa.time64("ns"), "09:30:00", {"version": "1.0"}),
        (MOMENT, pa.timestamp("s"), "2025-03-01 09:30", {}),
        (MOMENT, pa.timestamp("ns"), "2025-03-01 09:30", {"version": "1.0"}),
        (MOMENT, pa.timestamp("s", "Asia/Tokyo"), "2025-03-01 09:30Z", {"coerce_timestamps": "us"}),
        (MOMENT, pa.timestamp("ms"), "2025-03-01 09:30", {"use_deprecated_int96_timestamps": True}),
        (date(2025, 3, 1), pa.date64(), "2025-03-01", {}),
        (timedelta(hours=36), pa.duration("s"), "36:00:00", {}),
        (timedelta(minutes=-5), pa.duration("ns"), "-00:05:00", {}),
        (Decimal("1.5"), pa.decimal32(5, 2), "1.5", {}),
        (1.5, pa.float16(), "1.5", {}),
        ("a", pa.json_(), "a", {}),
        (1, pa.bool8(), "true", {}),
    ],
)
def test_values_keep_their_meaning_however_they_are_stored(value, dtype, text, options):
    pyarrow.parquet.write_table(pa.table({"k": pa.array([value] * 2, dtype)}), "r", **options)
    write_keys(text)
    assert inner("l.csv", "r", "--on", "k") == 2


def test_nested_times_keep_their_unit(write):
    dtype = pa.struct({"at": pa.time32("s"), "took": pa.map_(pa.string(), pa.duration("s"))})
    write(pa.table({"k": [1, 1], "x": pa.array([{"at": n, "took": [("a", n)]} for n in (1, 2)], dtype)}), "r")
    shown = check("r", "r", "--on", "k")["right"]["duplicates"]["example"]["rows"][0][1]
    assert shown == '{"at":00:00:01,"took":[{"key":"a","value":00:00:01}]}'


def test_lists_of_categories_are_compared_by_their_text(write):
    dtype = pa.list_(pa.dictionary(pa.int8(), pa.string()))
    write(pa.table({"k": [1] * 4, "x": pa.array([["a", "b"], None, [], ["b"]], dtype)}), "r")
    check("r", "r", "--on", "k", "--duplicates", "left:d.csv")
    assert list(pd.read_csv("d.csv")["x"].fillna("")) == ['["a","b"]', "", "[]", '["b"]']


def test_parquet_types_win_over_a_stale_arrow_schema():
    table = pa.table({"k": pa.array([1_000, 1_001], pa.timestamp("ms"))})
    stale = pa.schema({"gone": pa.int8(), "k": pa.timestamp("s")})
    with pyarrow.parquet.ParquetWriter("r", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(stale.serialize())})
    assert inner("r", "r", "--on", "k") == 2


@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-FRI", "D", "h", "min", "s", "ms", "us", "ns"]
)
def test_periods_match_the_text_that_pandas_writes(frequency, write):
    periods = pd.PeriodIndex(["1969-02-11 01:02:03.004", "2025-11-05 09:30", "2025-11-05 09:30", None], freq=frequency)
    write(pa.Table.from_pandas(pd.DataFrame({"k": periods})), "r")
    write_keys(*map(str, periods[:2]))
    assert inner("l.csv", "r", "--on", "k") == 3
    assert run("l.csv", "r", "--on", "k").stderr == ""


@pytest.mark.parametrize("closed", ["left", "right"])
@pytest.mark.parametrize("breaks", [[0, 5, 10], [0.0, 0.5, 1.0], pd.date_range("2025-03-01", periods=3)])
def test_intervals_match_the_text_that_pandas_writes(breaks, closed, write):
    intervals = pd.IntervalIndex.from_breaks(breaks, closed)
    write(pa.Table.from_pandas(pd.DataFrame({"k": intervals[[0, 1, 1]]})), "r")
    write_keys(*map(str, intervals))
    assert inner("l.csv", "r", "--on", "k") == 3


def test_a_named_range_index_is_a_column(write):
    table = pa.Table.from_pandas(pd.DataFrame({"v": [1, 1, 2, 3, 3]}, pd.RangeIndex(20, 6, -3, name="k")))
    write(table, "r")
    write_keys(20, 8, 8, 5, 0)
    assert inner("l.csv", "r", "--on", "k") == 3
    check("r", "r", "--on", "v", "--duplicates", "left:d.csv")
    assert list(pd.read_csv("d.csv")["k"]) == [20, 17, 11, 8]
    write(table.slice(2), "cut")
    assert "no column" in run("l.csv", "cut", "--on", "k").stderr


def test_an_unnamed_index_counts_only_when_it_is_used(write):
    write(pa.Table.from_pandas(pd.DataFrame({"k": [1, 1, 2]}, [7, 1, 3])), "r")
    write_keys(1, 7, 3)
    assert check("l.csv", "r", "--on", "k")["right"]["duplicates"]["identical_keys"] == 1
    assert inner("l.csv", "r", "--on", "k=__index_level_0__") == 3
    assert "__index_level_0__" in run("l.csv", "r", "--on", "k=id").stderr


def assert_only_x_is_lost():
    write_keys("a", "b")
    report = check("l.csv", "r", "--on", "k")
    assert (rows(report)[0], report["right"]["duplicates"]["unique_with"]) == (3, ["v"])
    assert "Not compared" in report["right"]["duplicates"]["cause"]
    refusal = run("r", "r", "--on", "x").stderr
    assert "type that cannot be read" in refusal and "damaged" not in refusal


VIEWS = pa.array([["a text that is too long to be inline"], [], None], pa.list_view(pa.string_view()))
KINDS = pa.array([0, 1, 0], pa.int8())
UNDECODABLE = {
    "run-end": pa.RunEndEncodedArray.from_arrays([3], ["x"]),
    "list view": VIEWS,
    "nested": pa.StructArray.from_arrays([VIEWS, pa.array(["a"] * 3).dictionary_encode()], ["a", "b"]),
    "sparse union": pa.UnionArray.from_sparse(KINDS, [pa.array([1, 2, 3]), pa.array(["a"] * 3)]),
    "dense union": pa.UnionArray.from_dense(
        KINDS, pa.array([0, 0, 1], pa.int32()), [pa.array([1, 2]), pa.array(["a"])]
    ),
    "interval": pa.array([(1, 2, 3)] * 3, pa.month_day_nano_interval()),
}


@pytest.mark.parametrize("writer", ["feather", "stream"])
@pytest.mark.parametrize("column", UNDECODABLE)
def test_an_undecodable_arrow_column_harms_no_other(column, writer):
    keys = pa.array(["a", "a", "b"], pa.string_view())
    WRITERS[writer](pa.table({"x": UNDECODABLE[column], "k": keys, "v": [1, 2, 3]}), "r")
    assert_only_x_is_lost()


@pytest.mark.parametrize("value", ["1::variant", "{'a': 1, 'b': ['POINT(1 2)'::geometry]}", "'POINT(1 2)'::geometry"])
def test_an_unknown_parquet_type_harms_no_other_column(value):
    table = "(VALUES ('a', 1), ('a', 2), ('b', 3)) t(k, v)"
    duckdb.sql(f"COPY (SELECT k, {value} AS x, v FROM {table}) TO 'r' (FORMAT parquet, GEOPARQUET_VERSION 'V2')")
    assert_only_x_is_lost()


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"])
def test_an_undecodable_parquet_encoding_harms_no_other_column(encoding):
    table = pa.table({"x": [Decimal("1.5")] * 3, "k": ["a", "a", "b"], "v": [1, 2, 3]})
    pyarrow.parquet.write_table(table, "r", use_dictionary=False, column_encoding={"x": encoding})
    assert_only_x_is_lost()


def test_columns_may_share_a_name_and_be_list_views(write):
    write(pa.table([VIEWS, pa.array([1, 2, 3]), pa.array(["a", "a", "b"])], ["x", "x", "k"]), "r")
    assert inner("r", "r", "--on", "k") == 5


@pytest.mark.parametrize("keys", [["a", None, "b", "b"], [1, None, 300, 300], [None, None], [*range(300), None]])
def test_a_missing_category_of_pandas_is_null(write, keys):
    frame = pd.DataFrame({"k": pd.Categorical(keys)})
    write(pa.Table.from_pandas(frame), "r")
    assert inner("r", "r", "--on", "k", "--nulls-equal") == len(frame.merge(frame))


def test_string_views_of_any_length(write):
    write(pa.table({"k": pa.array(["a", "a", None, "a text that is too long to be inline"], pa.string_view())}), "r")
    write(pa.table({"k": pa.array(["a"], pa.string_view())}), "l")
    assert (inner("l", "r", "--on", "k"), inner("r", "r", "--on", "k")) == (2, 5)


def test_a_batch_that_wrongly_claims_no_rows_is_damaged(tmp_path):
    table = pa.table({"k": ["a"] * 77})
    with pa.ipc.new_stream("r", table.schema) as writer:
        writer.write_table(table)
    (tmp_path / "r").write_bytes((tmp_path / "r").read_bytes().replace((77).to_bytes(8, "little"), bytes(8), 1))
    assert run("r", "r", "--on", "k").returncode == 2


@pytest.mark.parametrize("deltas", [True, False])
def test_a_stream_may_extend_or_replace_its_dictionary(deltas):
    chunks = [pa.array(keys).dictionary_encode() for keys in (["a"], ["a", "b"], ["c", "b"])]
    write_stream(pa.table({"k": pa.chunked_array(chunks)}), "r", emit_dictionary_deltas=deltas)
    assert inner("r", "r", "--on", "k") == 9


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("dictionary", [True, False])
def test_page_checksums_are_verified(version, dictionary, tmp_path):
    table = pa.table({"k": [0x1111111111] * 3000 + [0x2222222222]})
    options = {"compression": "none", "write_statistics": False, "data_page_size": 1000, "use_dictionary": dictionary}
    pyarrow.parquet.write_table(table, "r", write_page_checksum=True, data_page_version=version, **options)
    assert inner("r", "r", "--on", "k") == 9_000_001
    (tmp_path / "r").write_bytes((tmp_path / "r").read_bytes().replace(b"\x22" * 5, b"\x11" * 5, 1))
    done = run("r", "r", "--on", "k")
    assert done.returncode == 2 and "checksum" in done.stderr


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_plain_text_pages_read_alike_with_and_without_nulls(version, tmp_path):
    keys = [f"{'é' * (row % 3)}{'k' * (row % 20)}{row % 7}" for row in range(3000)]
    for cells in (keys, [*keys[:2000], None, *keys[2001:]]):
        table = pa.table({"k": cells})
        options = {"use_dictionary": False, "data_page_size": 500, "write_batch_size": 50, "row_group_size": 1500}
        pyarrow.parquet.write_table(table, tmp_path / "plain.parquet", data_page_version=version, **options)
        pyarrow.parquet.write_table(table, tmp_path / "coded.parquet")
        report = check("plain.parquet", "coded.parquet", "--on", "k", cwd=tmp_path)
        assert rows(report)[0] == table.join(table, "k", join_type="inner").num_rows


def test_the_sample_of_a_wide_file_is_small_but_sees_its_last_rows(tmp_path):
    keys = [row - (row % 40 == 1) for row in range(40_000)]
    versions = [row % 2 if row > 36_000 else 0 for row in range(40_000)]
    table = pa.table({"k": keys, "version": versions, "text": [str(key).ljust(900, "x") for key in keys]})
    options = {"use_dictionary": False, "compression": "none", "row_group_size": 1000}
    pyarrow.parquet.write_table(table, tmp_path / "wide.parquet", **options)
    pyarrow.parquet.write_table(pa.table({"k": range(40_000)}), tmp_path / "keys.parquet")
    report = check("keys.parquet", "wide.parquet", "--on", "k", cwd=tmp_path)
    found = report["right"]["duplicates"]
    assert (rows(report)[0], found["sampled"], found["differing_columns"]) == (40_000, True, ["version"])
    assert found["identical_keys"] > found["conflicting_keys"] > 0
