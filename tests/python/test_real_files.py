"""Real tables, and files that other programs wrote."""

from datetime import date, datetime
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
import xlwt
from conftest import check, rows, run


@pytest.mark.parametrize(
    ("right", "key", "expected", "verdict"),
    [
        ("planes.csv", "tailnum", [284_170, 336_776, 284_170, 336_776], "pass"),
        ("weather.csv", "origin,year,month,day,hour", [335_220, 336_776, 341_957, 343_513], "warn"),
        ("weather.csv", "origin,month,day", [8_035_799, 8_036_575, 8_035_799, 8_036_575], "fail"),
    ],
)
def test_flights(flights, right, key, expected, verdict):
    report = check("flights.csv.zip", right, "--on", key, cwd=flights)
    assert (rows(report)[:4], report["verdict"]) == (expected, verdict)
    if verdict == "fail":
        fix = report["right"]["duplicates"]["fix"]
        assert (fix["on"], fix["rows"], fix["lost_matches"]) == ("origin,month,day,time_hour", 336_776, 780)


COLUMNS = {
    "dictionary": pa.array(["a", "b", "a", None]).dictionary_encode(),
    "number_dictionary": pa.array([7, 8, 7, None]).dictionary_encode(),
    "fixed": pa.array([b"ab", b"\xff\x00", b"ab", None], pa.binary(2)),
    "large": pa.array(["a", "", "a", None], pa.large_string()),
    "decimal": pa.array([Decimal("1.10"), Decimal("1.11"), Decimal("1.1"), None], pa.decimal128(30, 20)),
    "seconds": pa.array([datetime(2025, 1, 1), datetime(9999, 12, 31), datetime(2025, 1, 1), None], pa.timestamp("s")),
    "zoned": pa.array([1, 2, 1, None], pa.timestamp("ns", "+05:30")),
    "day": pa.array([date(2025, 1, 1), date(1, 1, 1), date(2025, 1, 1), None], pa.date64()),
    "time": pa.array([1, 2, 1, None], pa.time32("ms")),
    "length": pa.array([1, 2, 1, None], pa.duration("s")),
    "unsigned": pa.array([2**64 - 1, 2**63, 2**64 - 1, None], pa.uint64()),
}
NESTED = {"map": pa.array([[("a", 1)]] * 4, pa.map_(pa.string(), pa.int8())), "struct": pa.array([{"x": [1]}] * 4)}


@pytest.mark.parametrize("column", COLUMNS)
def test_arrow_types_mean_the_same_in_parquet_and_feather(column, tmp_path):
    table = pa.table(COLUMNS | NESTED)
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet", row_group_size=3)
    pyarrow.feather.write_feather(table, tmp_path / "t.feather", chunksize=3)
    for left, right in (("t.parquet", "t.feather"), ("t.feather", "t.parquet")):
        report = check(left, right, "--on", column, cwd=tmp_path)
        assert (rows(report), report["right"]["duplicates"]["identical_keys"]) == ([5, 6, 6, 7, 3, 1, 16], 1)


def test_a_column_that_polars_cannot_read_stops_only_what_needs_it(tmp_path):
    wide, narrow = (pa.array([Decimal(1), Decimal(2)], pa.decimal256(digits, 5)) for digits in (60, 20))
    pyarrow.parquet.write_table(pa.table({"k": [1, 1], "wide": wide, "narrow": narrow}), tmp_path / "t.parquet")
    both = [tmp_path / "t.parquet"] * 2
    assert "Not compared" in check(*both, "--on", "k")["right"]["duplicates"]["cause"]
    assert rows(check(*both, "--on", "narrow"))[0] == 2
    assert "type that cannot be read" in run(*both, "--on", "wide").stderr
    assert check(*both, "--on", "k", "--duplicates", f"left:{tmp_path}/d.csv")["left"]["exported"]["left_out"] == [
        "wide"
    ]
    assert (tmp_path / "d.csv").read_text() == "k,narrow,_key_rows\n1,1.00000,2\n1,2.00000,2\n"


def test_one_large_row_group_is_read_in_slices(tmp_path):
    table = duckdb.sql("SELECT (hash(i) % 5000000)::BIGINT AS k, i AS v FROM range(1200000) t(i)").to_arrow_table()
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet", row_group_size=len(table))
    report = check("t.parquet", "t.parquet", "--on", "k", "--duplicates", "left:d.parquet", cwd=tmp_path)
    assert rows(report)[0] == duckdb.sql('SELECT count(*) FROM "table" a JOIN "table" b USING (k)').fetchall()[0][0]
    expected = duckdb.sql('SELECT *, count(*) OVER (PARTITION BY k) AS n FROM "table" QUALIFY n > 1 ORDER BY v')
    assert duckdb.sql(f"FROM '{tmp_path}/d.parquet'").fetchall() == expected.fetchall()


def test_merged_cells_errors_and_formulas_of_an_xls_workbook(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Read me")
    sheet = book.add_sheet("Orders")
    sheet.write(0, 0, "k")
    sheet.write_merge(1, 2, 0, 0, "a")
    sheet.row(3).set_cell_error(0, "#REF!")
    sheet.write(4, 0, xlwt.Formula("A2"))
    book.save(str(tmp_path / "t.xls"))
    (tmp_path / "t.csv").write_text("k\na\n#REF!\n", encoding="utf-8")
    report = check("t.xls", "t.csv", "--on", "k", cwd=tmp_path)
    messages = [finding["message"] for finding in report["findings"] if finding["rule"] == "sheet-cells"]
    assert (rows(report)[:2], [message[-3:] for message in messages]) == ([1, 4], ["A4.", "A3.", "A5."])


def test_an_xls_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Orders")
    for row, value in enumerate(["k", 1042, "é"]):
        sheet.write(row, 0, value)
    sheet.write(3, 0, date(2025, 3, 1), xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    book.save(str(tmp_path / "t.xls"))
    (tmp_path / "t.csv").write_text("k\n1042\né\n2025-03-01\n", encoding="utf-8")
    assert rows(check("t.xls", "t.csv", "--on", "k", cwd=tmp_path))[:4] == [3] * 4


@pytest.mark.parametrize(
    ("right", "first"),
    [
        ("planes.csv", "--on tailnum  "),
        ("airlines.csv", "--on carrier  "),
        ("airports.csv", "--on origin=faa  "),
        ("weather.csv", "--on origin,time_hour  "),
    ],
)
def test_the_key_of_each_flights_table_is_suggested_first(flights, right, first):
    done = run("flights.csv.zip", right, cwd=flights)
    assert done.returncode == 2 and done.stderr.splitlines()[3].startswith(f"help:   {first}"), done.stderr
