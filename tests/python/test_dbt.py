"""A small project, with real dbt on DuckDB and on PostgreSQL."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import duckdb
import engines
import pytest
import yaml
from conftest import BINARY, PROJECT
from test_action import act

# Each join with its line in the source, its rows and its verdict. `declared` is not built.
EXPECTED = [
    ("models/marts/by_macros.sql > customers", 4, 3, "pass"),
    ("models/marts/by_macros.sql > payments", 5, 4, "pass"),
    ("models/marts/declared.sql > payments p1", 6, 3, "pass"),
    ("models/marts/declared.sql > payments p2", 6, 5, "pass"),
    ("models/marts/declared.sql > payments", 8, 9, "pass"),
    ("models/marts/later.sql > customers c", 3, 3, "pass"),
    ("models/marts/later.sql > declared d", 4, None, "error"),
    ("models/marts/revenue.sql > paid", 16, 4, "fail"),
    ("models/marts/scored.py", 1, None, "warn"),
    ("models/staging/located.sql > customers c", 5, 3, "pass"),
    ("snapshots/cities.sql > customers c", 6, 3, "pass"),
]


class Shop:
    def __init__(self, folder, tools, variables):
        self.folder = shutil.copytree(PROJECT / "tests/dbt_shop", folder / "shop")
        self.variables = os.environ | {"DO_NOT_TRACK": "1", "PATH": f"{tools}:{os.environ['PATH']}"} | variables

    def call(self, *command, within=".", **variables):
        options = {"capture_output": True, "text": True, "timeout": 300, "check": False}
        return subprocess.run(command, cwd=self.folder / within, env=self.variables | variables, **options)

    def dbt(self, *arguments, **variables):
        done = self.call("dbt", *arguments, **variables)
        assert done.returncode == 0, done.stdout

    def report(self, *arguments, **variables):
        done = self.call(BINARY, "--dbt", "--format=json", *arguments, **variables)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    def refusal(self, *arguments, **variables):
        done = self.call(BINARY, "--dbt", *arguments, **variables)
        assert done.returncode == 2
        return done.stderr

    @contextmanager
    def holding(self, name, text):
        file = self.folder / name
        before = file.read_text() if file.exists() else None
        file.write_text(text)
        yield
        file.unlink() if before is None else file.write_text(before)

    def prepare(self):
        self.dbt("build", "--select", "resource_type:seed", "stg_payments")
        self.dbt("compile")
        return self


def joins(report):
    return [(check["name"], check["sql"]["line"], check["sql"]["rows"], check["verdict"]) for check in report["checks"]]


@pytest.fixture(scope="module")
def on_duckdb(dbt_tools, tmp_path_factory):
    return Shop(tmp_path_factory.mktemp("duckdb"), dbt_tools, {}).prepare()


@pytest.fixture(scope="module")
def on_postgres(dbt_tools, postgres, tmp_path_factory):
    variables = {"DBT_TARGET": "postgres", "SHOP_PORT": str(postgres.port), "SHOP_PASSWORD": engines.PASSWORD}
    return Shop(tmp_path_factory.mktemp("postgres"), dbt_tools, variables).prepare()


@pytest.mark.parametrize("database", ["on_duckdb", "on_postgres"])
def test_every_join_is_checked_at_its_source_line(database, request):
    shop = request.getfixturevalue(database)
    report = shop.report()
    assert joins(report) == EXPECTED
    assert report == shop.report(SHOP_THREADS="1")
    unbuilt, inflated = report["checks"][6:8]
    assert unbuilt["error"]["help"] == "run: dbt build --select '+declared'"
    assert "on line 11" in inflated["findings"][0]["message"] and "223" in inflated["findings"][0]["message"]
    upstream = inflated["sql"]["upstream"]
    assert (upstream["name"], upstream["columns"]) == ("model stg_payments", ["paid_order"])
    assert report["notes"] == ["Checked 7 of 8 models."]


def test_the_suggested_test_is_one_that_dbt_fails(on_duckdb):
    [check] = on_duckdb.report("--only=revenue")["checks"]
    with on_duckdb.holding("models/guard.yml", yaml.dump(yaml.safe_load(check["sql"]["upstream"]["test"]))):
        done = on_duckdb.call("dbt", "test", SHOP_TARGET="other")
    assert "FAIL 1 unique_stg_payments_paid_order" in done.stdout, done.stdout
    assert "dbt test" in on_duckdb.refusal(SHOP_TARGET="other")


def test_duckdb_is_only_read_and_no_hook_runs(on_duckdb):
    file = on_duckdb.folder / "shop.duckdb"
    with duckdb.connect(file) as connection:
        connection.execute("DROP TABLE hook_ran")
    before = file.read_bytes()
    # A reader keeps out any writer.
    with duckdb.connect(file, read_only=True):
        assert joins(on_duckdb.report("--only", "staging", within="models/marts")) == EXPECTED[9:10]
    assert file.read_bytes() == before


def test_postgres_is_only_read_and_its_password_is_never_shown(on_postgres, postgres):
    postgres.run("CREATE SEQUENCE dbt_shop.counter")
    sql = "select 1 from {{ ref('orders') }} join {{ ref('customers') }} on nextval('dbt_shop.counter') = amount"
    with on_postgres.holding("models/writes.sql", sql):
        on_postgres.dbt("compile", "--select", "writes", SHOP_TARGET="other")
        report = on_postgres.report(SHOP_TARGET="other")
    assert "read-only" in report["checks"][0]["error"]["message"]
    assert report["notes"] == ["Checked 1 of 9 models; 8 have no compiled code."]
    refusal = on_postgres.refusal(SHOP_PASSWORD="authentication")
    assert "password **** failed" in refusal


def test_db_takes_the_adapters_place(on_duckdb):
    report = on_duckdb.report("--db=shop.duckdb", "--only=by_*", "--only=* > paid", PATH=os.environ["PATH"])
    assert joins(report) == EXPECTED[:2] + EXPECTED[7:8]
    assert "--db" in on_duckdb.refusal(PATH=os.environ["PATH"])


def test_stale_or_missing_code_is_refused(on_duckdb):
    for name in ("models/marts/later.sql", "macros/lookup.sql", "snapshots/cities.sql", "models/new.sql"):
        with on_duckdb.holding(name, "select 1"):
            refusal = on_duckdb.refusal()
        assert name in refusal and "run: dbt compile" in refusal
    with on_duckdb.holding("macros/new.sql", "{% macro ref(name) %}other{% endmacro %}"):
        assert "a new macro" in on_duckdb.refusal()
    assert "run: dbt compile" in on_duckdb.refusal(DBT_TARGET_PATH="nowhere")
    on_duckdb.dbt("parse", SHOP_TARGET="parsed")
    assert "no compiled code" in on_duckdb.refusal(SHOP_TARGET="parsed")
    assert "picks nothing" in on_duckdb.refusal("--only=revenu")
    assert "nowhere" in on_duckdb.refusal(DBT_TARGET="nowhere")


def test_a_package_is_checked_only_when_it_is_named(dbt_tools, tmp_path):
    shop = Shop(tmp_path, dbt_tools, {})
    package = shop.folder / "dbt_packages/extra"
    (package / "models").mkdir(parents=True)
    (package / "dbt_project.yml").write_text("name: extra\nmodels:\n  +meta: {joincheck: {expect: 1:1}}")
    (package / "models/twice.sql").write_text(
        "select 1\nfrom {{ ref('orders') }} join {{ ref('payments') }} using (order_id)"
    )
    inner = "{{ config(materialized='ephemeral') }}" + (package / "models/twice.sql").read_text()
    (package / "models/inner_part.sql").write_text(inner)
    (shop.folder / "models/reader.sql").write_text("select * from {{ ref('inner_part') }}")
    assert joins(shop.prepare().report()) == [("extra/models/inner_part.sql > payments", 2, 3, "fail"), *EXPECTED]
    _, check = shop.report("--only=extra")["checks"]
    assert (check["sql"]["file"], check["findings"][0]["rule"]) == (
        "dbt_packages/extra/models/twice.sql",
        "relationship",
    )


def test_what_is_declared_for_one_join_silences_no_other(dbt_tools, tmp_path):
    shop = Shop(tmp_path, dbt_tools, {})
    start, join = "select amount from {{ ref('orders') }} o\n", "left join {{ ref('%s') }} p on p.order_id = o.order_id"
    dead = "{%% if false %%}\n%s {# joincheck: skip #}\n{%% else %%}\n%s\n{%% endif %%}"
    models = {
        "a_other_table": start + dead % (join % "orders", join % "payments"),
        "b_same_text": start + dead % (join % "payments", join % "payments"),
        "c_two_calls": start + "{{ lookup('customers', 'customer_id') }} {# joincheck: skip #}\n{{ paid() }}",
        "d_computed_type": "{{ config(meta={'joincheck': 'skip'}) }}"
        + start
        + "{{ paid() }}\n{{ 'left' }}"
        + (join % "payments")[4:],
        "e_meant": "{{ config(materialized='ephemeral') }}" + start + join % "payments" + " -- joincheck: --expect 1:m",
        "f_total": "select\nsum(amount) from {{ ref('e_meant') }}",
    }
    (shop.folder / "macros/paid.sql").write_text("{% macro paid() %}{{ lookup('payments', 'order_id') }}{% endmacro %}")
    for name, text in models.items():
        (shop.folder / f"models/{name}.sql").write_text(text)
    found = [
        (name[7], line, verdict) for name, line, _, verdict in joins(shop.prepare().report("--only=models/*_*.sql"))
    ]
    assert [join for join in found if join[0] in "acdef"] == [
        ("a", 5, "fail"),
        ("c", 3, "fail"),
        ("d", 3, "fail"),
        ("e", 2, "pass"),
        ("f", 2, "fail"),
    ]
    assert [verdict for name, _, verdict in found if name == "b"] == ["fail"]
    shop.dbt("compile", "--empty")
    assert "--empty" in shop.refusal()


def test_the_config_and_the_action_take_a_project(on_duckdb, dbt_tools, monkeypatch):
    above = on_duckdb.folder.parent
    (above / "joincheck.toml").write_text('[[check]]\ndbt = "shop"\n')
    done = on_duckdb.call(BINARY, "--only=located", "--quiet", within="..")
    assert done.returncode == 0 and "of 1 join, 1 passed" in done.stdout, done
    monkeypatch.setenv("PATH", f"{dbt_tools}:{os.environ['PATH']}")
    done = act(above, dbt="shop", only="revenue")
    assert done.stdout.startswith("::error file=shop/models/marts/revenue.sql,line=16,"), done
