"""Tables in S3, Google Cloud Storage, Azure and on the web, against the same files on disk."""

import base64
import gzip
import io
import json
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet
import pytest
import stores
from azure.storage.blob import generate_container_sas
from conftest import BINARY, rows

LOOKUP = b"k\n1\n2\n2\n"


def parquet(table, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file, **options)
    return file.getvalue()


def wide_parquet(seed):
    generator = random.Random(seed)
    columns = {f"c{number}": [generator.getrandbits(60) for _ in range(20_000)] for number in range(19)}
    table = pa.table({"k": generator.sample(range(20_000), 20_000)} | columns)
    return parquet(table, row_group_size=5000, use_dictionary=False, compression="none")


WIDE = wide_parquet(1)
FILES = {
    "t/day=1/a b+c%41.csv": b"k,v\n1,a\n2,b\n",
    "t/day=2/part-0.csv.gz": gzip.compress(b"k,v\n2,c\n3,d\n"),
    "t/day=10/deep/part-0.csv": b"k,v\n2,e\n",
    "t/day=10/empty.csv": b"",
    "t/_temporary/part-9.csv": b"k,v\n1,stale\n",
    "t/_SUCCESS": b"done",
    "t2/other.csv": b"k,v\n1,beside\n",
    "p/one.parquet": WIDE,
    "p/two.parquet": parquet(pa.table({"k": [1, 1]})),
    "a[1].csv": b"k\n1\n",
}
PATHS = [
    "t",
    "t/",
    "t/day=1*",
    "t/day=?/*.csv*",
    "t/**/part-0.csv",
    "t/*/",
    "t/_temp*/*",
    "p/",
    "p/one.parquet",
    "a[1].csv",
]


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with stores.s3_server(tmp_path_factory.mktemp("s3")) as client:
        for bucket in ("lake", "open"):
            for key, data in FILES.items():
                client.put_object(Bucket=bucket, Key=key, Body=data)
        yield client


@pytest.fixture(scope="module")
def azure(tmp_path_factory):
    with stores.azure_server(tmp_path_factory.mktemp("azure")) as (client, connection):
        for container in ("lake", "open"):
            for key, data in FILES.items():
                client.get_blob_client(container, key).upload_blob(data)
        yield client, connection


@pytest.fixture
def join(tmp_path):
    """Runs a check of a table against the lookup, with only the given variables."""
    (tmp_path / "lookup.csv").write_bytes(LOOKUP)

    def run(table, *flags, **variables):
        command = [BINARY, table, "lookup.csv", "--on", "k", "--format", "json", *flags]
        environment = stores.bare_environment(tmp_path) | variables
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)

    return run


def counts(done):
    assert done.returncode in (0, 1), done.stderr
    return rows(json.loads(done.stdout)["checks"][0])


def assert_refused(done, phrase):
    assert (done.returncode, done.stdout) == (2, "") and phrase in done.stderr, done.stderr


def s3_keys(endpoint):
    return {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": stores.S3_KEY, "AWS_SECRET_ACCESS_KEY": stores.S3_SECRET}


@pytest.mark.parametrize("path", PATHS)
def test_a_path_means_what_it_means_on_disk(path, s3, azure, join, tmp_path):
    for key, data in FILES.items():
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / key).write_bytes(data)
    flags = ["--left-where", "day <> 2"] if path in ("t", "t/*/") else []
    expected = counts(join(path, *flags))
    assert counts(join(f"s3://lake/{path}", *flags, **s3_keys(s3.meta.endpoint_url))) == expected
    assert counts(join(f"gs://open/{path}", *flags, STORAGE_EMULATOR_HOST=s3.meta.endpoint_url)) == expected
    assert counts(join(f"az://lake/{path}", *flags, AZURE_STORAGE_CONNECTION_STRING=azure[1])) == expected


def test_a_listing_goes_past_its_first_page(s3, join):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: s3.put_object(Bucket="lake", Key=f"many/{n}.csv", Body=b"k\n2\n"), range(1050)))
    assert counts(join("s3://lake/many/", **s3_keys(s3.meta.endpoint_url)))[0] == 2100


def test_what_is_missing_is_no_empty_table(s3, azure, join):
    keys = s3_keys(s3.meta.endpoint_url)
    assert_refused(join("s3://lake/nothing/", **keys), "no such file or folder")
    assert_refused(join("s3://lake/t/*.parquet", **keys), "matches it as a glob")
    assert_refused(join("s3://lake/t/day=10/empty.csv", **keys), "is empty")
    assert_refused(join("s3://absent/t", **keys), "NoSuchBucket")
    assert_refused(join("az://absent/t", AZURE_STORAGE_CONNECTION_STRING=azure[1]), "ContainerNotFound")


def test_s3_credentials_come_from_the_profile_or_are_not_needed(s3, join, tmp_path):
    endpoint = s3.meta.endpoint_url
    assert counts(join("s3://open/t", AWS_ENDPOINT_URL=endpoint))[0] == 7
    assert_refused(join("s3://lake/t", AWS_ENDPOINT_URL=endpoint), "AWS_PROFILE")
    assert_refused(join("s3://lake/t", **s3_keys(endpoint) | {"AWS_SECRET_ACCESS_KEY": "wrong"}), "403")
    (tmp_path / ".aws").mkdir()
    config = f"[default]\nendpoint_url = {endpoint}\n[profile sso]\nendpoint_url={endpoint}\nsso_session = work\n"
    (tmp_path / ".aws/config").write_text(config)
    keys = f"aws_access_key_id = {stores.S3_KEY}\naws_secret_access_key = {stores.S3_SECRET}\n"
    (tmp_path / ".aws/credentials").write_text(f"[other]\naws_access_key_id = x\n[default]\n{keys}")
    assert counts(join("s3://lake/t"))[0] == 7
    assert_refused(join("s3://lake/t", AWS_PROFILE="absent", AWS_ENDPOINT_URL=endpoint), "no AWS profile")
    exported = json.dumps({"Version": 1, "AccessKeyId": stores.S3_KEY, "SecretAccessKey": stores.S3_SECRET})
    cli = f"#!/bin/sh\n[ \"$*\" = 'configure export-credentials --profile sso' ] && echo '{exported}'\n"
    (tmp_path / "aws").write_text(cli)
    (tmp_path / "aws").chmod(0o755)
    assert counts(join("s3://lake/t", AWS_PROFILE="sso", PATH=str(tmp_path)))[0] == 7


def test_a_plain_endpoint_never_leads_to_the_metadata_address(s3, join):
    with stores.web_server(lambda request: (404, {}, b"")) as metadata:
        variables = {"AWS_METADATA_ENDPOINT": metadata.url, "AWS_EC2_METADATA_DISABLED": ""}
        assert_refused(join("s3://lake/t", AWS_ENDPOINT_URL=s3.meta.endpoint_url, **variables), "403")
    assert metadata.requests == []


def test_azure_takes_a_key_a_signature_or_nothing(azure, join):
    endpoint = {"AZURE_STORAGE_ENDPOINT": azure[0].url.rstrip("/")}
    account = endpoint | {"AZURE_STORAGE_ACCOUNT": stores.AZURE_ACCOUNT}
    later = datetime.now(UTC) + timedelta(hours=1)
    signature = generate_container_sas(stores.AZURE_ACCOUNT, "lake", stores.AZURE_KEY, permission="rl", expiry=later)
    url = f"abfss://lake@{stores.AZURE_ACCOUNT}.dfs.core.windows.net/t"
    signed = join(f"{url}?{signature}", **endpoint)
    assert counts(signed)[0] == 7 and "sig=" not in signed.stdout
    assert counts(join("az://lake/t", AZURE_STORAGE_KEY=stores.AZURE_KEY, **account))[0] == 7
    assert counts(join("az://lake/t", AZURE_STORAGE_SAS_TOKEN=signature, **account))[0] == 7
    assert counts(join("az://open/t", **account))[0] == 7
    assert_refused(join(url, **endpoint), "az login")
    assert_refused(join("az://lake/t"), "names no storage account")


def test_one_column_in_twenty_fetches_under_a_tenth(s3, join):
    flags = ["--left-where", "k > 0", "--condition", "l.k >= r.k", "--expect", "m:m"]
    with stores.web_server(lambda request: stores.in_ranges(request, WIDE)) as web:
        assert counts(join(f"{web.url}/wide", *flags))[:2] == [3, 20_000]
    with stores.web_server(lambda request: stores.passed_on(request, s3.meta.endpoint_url)) as proxy:
        assert counts(join("s3://lake/p/one.parquet", *flags, **s3_keys(proxy.url)))[:2] == [3, 20_000]
    assert 0 < web.sent < len(WIDE) / 10 and 0 < proxy.sent < len(WIDE) / 10


@pytest.mark.parametrize(
    "data", [WIDE, b"k\n" + b"".join(b"%d\n" % key for key in range(20_000))], ids=["parquet", "csv"]
)
def test_servers_without_ranges_lengths_or_versions_are_streamed(data, join):
    for answer in (
        lambda request: (200, {"Content-Length": len(data)}, data),
        lambda request: (200, {}, data),
        lambda request: stores.in_ranges(request, data, tag=None),
    ):
        with stores.web_server(answer) as web:
            assert counts(join(f"{web.url}/table", "--expect", "m:m"))[:2] == [3, 20_001]
        assert web.sent <= len(data) + 1


def faulty(answer, fault, requests):
    """Spoils the answers to the requests of these numbers."""
    seen = iter(range(10**6))

    def spoiled(request):
        status, headers, body = answer(request)
        if next(seen) not in requests or request.command == "HEAD":
            return status, headers, body
        return (503, {}, b"") if fault == "busy" else (status, headers, body[: len(body) // 2])

    return spoiled


@pytest.mark.parametrize("fault", ["busy", "short"])
def test_passing_faults_are_retried(fault, s3, join):
    with stores.web_server(faulty(lambda request: stores.in_ranges(request, WIDE), fault, {0, 2, 5})) as web:
        assert counts(join(f"{web.url}/wide", "--expect", "m:m"))[0] == 3
    with stores.web_server(faulty(lambda own: stores.passed_on(own, s3.meta.endpoint_url), fault, {1, 3, 6})) as proxy:
        assert counts(join("s3://lake/p/one.parquet", "--expect", "m:m", **s3_keys(proxy.url)))[0] == 3


def test_a_body_that_stays_short_is_no_count(join):
    data = b"k\n" + b"1\n" * 1000
    with stores.web_server(lambda request: (200, {"Content-Length": len(data)}, data[:1000])) as web:
        assert_refused(join(f"{web.url}/t.csv"), "cut short")


def test_an_object_that_changes_between_reads_is_no_count(s3, join):
    other = wide_parquet(2)
    assert len(other) == len(WIDE)
    with stores.web_server(
        lambda request: stores.in_ranges(request, *((WIDE, '"1"') if len(web.requests) < 4 else (other, '"2"')))
    ) as web:
        assert_refused(join(f"{web.url}/wide"), "changed while it was being read")

    with stores.web_server(lambda request: stores.in_ranges(request, b"k\n" + b"1\n" * len(web.requests), None)) as web:
        assert_refused(join(f"{web.url}/growing.csv"), "changed while it was being read")

    def replacing(request):
        if len(proxy.requests) == 3:
            s3.put_object(Bucket="lake", Key="changing.parquet", Body=other)
        return stores.passed_on(request, s3.meta.endpoint_url)

    s3.put_object(Bucket="lake", Key="changing.parquet", Body=WIDE)
    with stores.web_server(replacing) as proxy:
        assert_refused(join("s3://lake/changing.parquet", **s3_keys(proxy.url)), "changed while it was being read")


def test_a_signed_url_is_sent_as_it_is(s3, join):
    url = s3.generate_presigned_url("get_object", Params={"Bucket": "lake", "Key": "t/day=1/a b+c%41.csv"})
    assert counts(join(url))[0] == 3


@pytest.mark.parametrize("file", ["t.csv", "absent.csv", "ragged.csv"])
def test_no_output_shows_a_password_or_a_query(file, join, tmp_path):
    def answer(request):
        is_allowed = request.headers["Authorization"] == "Basic " + base64.b64encode(b"me:hunter2/@").decode()
        data = {"/t.csv?sig=hunter2": b"k,v\n2,a\n2,b\n", "/ragged.csv?sig=hunter2": b"k\n1\n1,2,3\n"}.get(request.path)
        return stores.in_ranges(request, data) if data and is_allowed else (404, {}, request.path.encode())

    with stores.web_server(answer) as web:
        url = web.url.replace("//", "//me:hunter2/@@") + f"/{file}?sig=hunter2"
        outputs = [flag for kind in ("md", "xml", "txt") for flag in ("--output", f"report.{kind}")]
        runs = [join(url, "--how", "right", *outputs), join(url, "--print-config"), join(url, "third"), join(url, "-x")]
        (tmp_path / "joincheck.toml").write_text(runs[1].stdout)
        variables = stores.bare_environment(tmp_path) | {"URL_PASSWORD": "hunter2/@", "URL_QUERY": "sig=hunter2"}
        runs.append(subprocess.run([BINARY], cwd=tmp_path, env=variables, capture_output=True, text=True))
    assert [runs[0].returncode, runs[-1].returncode] == ([1, 1] if file == "t.csv" else [2, 2])
    written = [path.read_text() for path in tmp_path.glob("report.*")]
    assert all("hunter2" not in text for text in written + [done.stdout + done.stderr for done in runs])


@pytest.mark.parametrize(
    "path", ["lakehouse", "lakehouse/table/", "lakehouse/table/day=1", "lakehouse/table/day=1/*.csv"]
)
def test_a_delta_table_in_a_bucket_is_refused(path, s3, join):
    s3.put_object(Bucket="lake", Key="lakehouse/table/_delta_log/0.json", Body=b"{}")
    s3.put_object(Bucket="lake", Key="lakehouse/table/day=1/a.csv", Body=LOOKUP)
    done = join(f"s3://lake/{path}", **s3_keys(s3.meta.endpoint_url))
    assert_refused(done, "delta_scan('s3://lake/lakehouse/table')")
