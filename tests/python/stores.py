"""Real object stores and a web server, on loopback."""

import base64
import contextlib
import http.server
import json
import os
import socket
import subprocess
import threading
import time
import urllib.request

import boto3
from azure.storage.blob import BlobServiceClient
from botocore.config import Config

S3_KEY, S3_SECRET = "tester", "not-a-real-secret"
AZURE_ACCOUNT, AZURE_KEY = "lakeaccount", base64.b64encode(b"not-a-real-key").decode()


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def bare_environment(home):
    """It has no login of the machine's, and no way to a metadata address."""
    return {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_GCE_CHECK": "true",
        "AZURE_TOKEN_CREDENTIALS": "dev",
    }


@contextlib.contextmanager
def running(command, folder, is_ready, **environment):
    with open(folder / "server.log", "w") as log:
        server = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env=bare_environment(folder) | environment
        )
    try:
        for _ in range(240):
            assert server.poll() is None, (folder / "server.log").read_text()
            with contextlib.suppress(Exception):
                is_ready()
                break
            time.sleep(0.5)
        else:
            raise AssertionError((folder / "server.log").read_text())
        yield
    finally:
        server.kill()
        server.wait()


@contextlib.contextmanager
def s3_server(folder):
    """Gives a client. Anyone may read the bucket `open`, and only the tester `lake`."""
    tester = {"accessKey": S3_KEY, "secretKey": S3_SECRET}
    identities = [
        {"name": "tester", "credentials": [tester], "actions": ["Admin", "Read", "Write", "List"]},
        {"name": "anonymous", "actions": ["Read:open", "List:open"]},
    ]
    (folder / "keys.json").write_text(json.dumps({"identities": identities}))
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    command = ["weed", "server", f"-dir={folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]
    command += ["-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=40", "-s3"]
    command += ["-s3.config=keys.json", "-s3.port.iceberg=0", *(f"-{name}={port}" for name, port in ports.items())]
    client = boto3.client(
        "s3",
        endpoint_url=f"http://127.0.0.1:{ports['s3.port']}",
        aws_access_key_id=S3_KEY,
        aws_secret_access_key=S3_SECRET,
        region_name="us-east-1",
        # URLs are otherwise signed in version 2, which this server refuses for a path with escapes.
        config=Config(signature_version="s3v4"),
    )

    def is_ready():
        socket.create_connection(("127.0.0.1", ports["s3.port"])).close()
        for bucket in {"lake", "open"} - {known["Name"] for known in client.list_buckets()["Buckets"]}:
            client.create_bucket(Bucket=bucket)
        client.put_object(Bucket="lake", Key="_ready", Body=b"yes")

    with running(command, folder, is_ready):
        yield client


@contextlib.contextmanager
def azure_server(folder):
    """Gives a client and the connection string. Anyone may read the container `open`."""
    (port,) = free_ports(1)
    command = ["azurite-blob", "--blobHost", "127.0.0.1", "--blobPort", str(port), "--inMemoryPersistence"]
    command += ["--disableTelemetry", "--skipApiVersionCheck", "--silent"]
    endpoint = f"http://127.0.0.1:{port}/{AZURE_ACCOUNT}"
    connection = f"AccountName={AZURE_ACCOUNT};AccountKey={AZURE_KEY};BlobEndpoint={endpoint}"
    is_ready = lambda: socket.create_connection(("127.0.0.1", port)).close()  # noqa: E731
    with running(command, folder, is_ready, AZURITE_ACCOUNTS=f"{AZURE_ACCOUNT}:{AZURE_KEY}"):
        client = BlobServiceClient.from_connection_string(connection)
        client.create_container("lake")
        client.create_container("open", public_access="container")
        yield client, connection


class Handler(http.server.BaseHTTPRequestHandler):
    """Answers with what the server's `answer` gives: a status, headers and a body, which may be shorter than stated."""

    def do_GET(self):
        status, headers, body = self.server.answer(self)
        self.server.requests.append((self.path, self.headers.get("Range")))
        self.server.sent += len(body)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def web_server(answer):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler, bind_and_activate=False)
    server.request_queue_size = 64
    server.server_bind()
    server.server_activate()
    server.answer, server.requests, server.sent = answer, [], 0
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def in_ranges(request, data, tag='"1"'):
    """The answer of a server that has ranges."""
    headers = {"ETag": tag} if tag else {}
    if not (wanted := request.headers.get("Range")):
        return 200, headers | {"Content-Length": len(data)}, data
    first, last = map(int, wanted.removeprefix("bytes=").split("-"))
    body = data[first : last + 1]
    stated = f"bytes {first}-{first + len(body) - 1}/{len(data)}"
    return 206, headers | {"Content-Length": len(body), "Content-Range": stated}, body


def passed_on(request, endpoint):
    """The answer of another server on loopback. The request keeps its Host, which its signature covers."""
    forwarded = urllib.request.Request(endpoint + request.path, headers=dict(request.headers), method=request.command)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(forwarded)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        headers = {name: value for name, value in reply.headers.items() if name != "Transfer-Encoding"}
        return reply.status, headers, reply.read()
