"""Serves connections of a dbt project's own adapter. Each request, and each part of a reply, is a line of JSON.

It loads the profile and the project's settings, and no model or hook. It runs after a prelude, so newer annotations are in quotes.
"""

import contextlib
import json
import os
import queue
import re
import signal
import sys
import threading
from pathlib import Path
from typing import Any

ROWS_AT_ONCE = 2048
SECONDS_TO_CANCEL = 5

# dbt prints to standard output, so the replies get a copy of it that nothing else has.
replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
os.dup2(2, 1)
sending = threading.Lock()
secrets = [value for name, value in os.environ.items() if name.startswith("DBT_ENV_SECRET")]


def send(channel: int, message: object) -> None:
    with sending:
        replies.write(json.dumps([channel, message]) + "\n")
        replies.flush()


def told(error: BaseException) -> object:
    text = str(error)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "****")
    return {"error": re.sub(r"^(Runtime|Database) Error\s*", "", text)}


def only_read_duckdb(credentials: Any) -> None:
    """The adapter has no such setting, and would lock the file, or create it."""
    import duckdb

    connect: Any = duckdb.connect

    def read_only(path: str = ":memory:", **options: Any) -> Any:
        is_file = not re.match(r":memory:|\w{2,}:", str(path))
        return connect(path, **{**options, "read_only": is_file})

    duckdb.connect = read_only  # type: ignore[assignment]
    for attached in credentials.attach or []:
        attached.read_only = ":memory:" not in attached.path


def load(project: str) -> "tuple[Any, int]":
    from dbt.adapters.factory import get_adapter, register_adapter
    from dbt.cli.flags import Flags
    from dbt.cli.types import Command
    from dbt.config.runtime import RuntimeConfig
    from dbt.flags import set_flags
    from dbt.mp_context import get_mp_context
    from dbt_common.context import set_invocation_context

    # A profile's relative paths start where dbt is run.
    for name in {"DBT_PROFILES_DIR", "DBT_ENGINE_PROFILES_DIR"} & set(os.environ):
        os.environ[name] = os.path.abspath(os.environ[name])
    has_profile_here = Path("profiles.yml").exists() and not Path(project, "profiles.yml").exists()
    if not has_profile_here and not {"DBT_PROJECT_DIR", "DBT_ENGINE_PROJECT_DIR"} & set(os.environ):
        os.chdir(project)
    sys.argv[:] = ["dbt"]
    set_invocation_context(os.environ)
    flags = Flags.from_dict(Command.COMPILE, {"project_dir": project, "send_anonymous_usage_stats": False})
    set_flags(flags)
    try:
        config = RuntimeConfig.from_args(flags)
    except Exception as error:
        # What follows these may quote the profile, with its password.
        raise RuntimeError(re.split(r" invalid:|Syntax error|\n\s*---", str(error))[0]) from None
    for name, value in vars(config.credentials).items():
        if isinstance(value, str) and re.search("pass|token|secret|key", name):
            secrets.append(value)
    if config.credentials.type == "duckdb":
        only_read_duckdb(config.credentials)
    register_adapter(config, get_mp_context())
    return get_adapter(config), config.threads


class Channel:
    """One connection, on a thread of its own as in dbt."""

    def __init__(self, adapter: Any, number: int) -> None:
        self.adapter, self.number = adapter, number
        self.requests: queue.Queue[Any] = queue.Queue()
        self.handle: Any = None
        self.type_names: dict[int, str] = {}
        threading.Thread(target=self.serve, daemon=True).start()

    def cursor(self, sql: str) -> Any:
        return self.adapter.connections.add_query(sql, auto_begin=False)[1]

    def columns(self, sql: str) -> "list[list[str]]":
        if self.adapter.type() == "duckdb":
            return [list(row[:2]) for row in self.cursor(f"DESCRIBE {sql}").fetchall()]
        if self.adapter.type() == "postgres":
            # The adapter has one name for text and CHAR, which compare differently.
            self.type_names = self.type_names or dict(self.cursor("SELECT oid::int8, typname FROM pg_type").fetchall())
            return [[name, self.type_names.get(code, "")] for name, code, *_ in self.cursor(sql).description]
        return [[column.name, column.dtype] for column in self.adapter.get_column_schema_from_query(sql)]

    def answer(self, sql: str, wants_rows: bool) -> None:
        if not wants_rows:
            send(self.number, {"rows": self.columns(sql)})
        elif not hasattr(self.adapter.connections, "add_query"):
            send(self.number, {"rows": [list(row) for row in self.adapter.execute(sql, fetch=True)[1].rows]})
        elif (cursor := self.cursor(sql)).description:
            rows = [list(row) for row in cursor.fetchall()]
            for first in range(0, len(rows), ROWS_AT_ONCE):
                send(self.number, {"rows": rows[first : first + ROWS_AT_ONCE]})

    def serve(self) -> None:
        from dbt_common.context import set_invocation_context

        set_invocation_context(os.environ)
        while True:
            request = self.requests.get()
            try:
                if self.handle is None:
                    self.handle = self.adapter.acquire_connection(f"joincheck_{self.number}").handle
                self.answer(request["sql"], request["wants_rows"])
                send(self.number, "done")
            except Exception as error:
                send(self.number, told(error))


def stop(adapter: Any, channels: "list[Channel]") -> None:
    """joincheck is gone, so no query may go on."""
    threading.Timer(SECONDS_TO_CANCEL, os._exit, [0]).start()
    with contextlib.suppress(Exception):
        if adapter.type() == "postgres":
            for channel in channels:
                channel.handle.cancel()
        elif adapter.type() != "duckdb":
            adapter.cancel_open_connections()
    os._exit(0)


def serve() -> None:
    import dbt.adapters.factory  # noqa: F401  Without dbt, the next Python is tried.

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        adapter, threads = load(sys.argv[1])
    except Exception as error:
        send(0, told(error))
        return
    send(0, {"rows": [[adapter.type(), str(threads)]]})
    channels: dict[int, Channel] = {}
    for line in sys.stdin.buffer:
        number, request = json.loads(line)
        if number not in channels:
            channels[number] = Channel(adapter, number)
        channels[number].requests.put(request)
    stop(adapter, list(channels.values()))


serve()
