"""Serves one read-only DuckDB connection. Each request, and each part of a reply, is a line of JSON.

It runs after a prelude and on Python 3.8, so newer annotations are in quotes.
"""

import json
import os
import queue
import signal
import sys
import threading
from typing import Any

import duckdb

ROWS_AT_ONCE = 2048


def send(message: object) -> None:
    sys.stdout.write(json.dumps(message) + "\n")
    sys.stdout.flush()


def listen(requests: "queue.Queue[Any]") -> None:
    for line in sys.stdin.buffer:
        requests.put(json.loads(line))
    # joincheck is gone, so no query may go on.
    os._exit(0)


def connect(path: "str | None", spill: str) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(path or ":memory:", read_only=path is not None, config={"temp_directory": spill})
    connection.execute("SET enable_progress_bar = false; SET python_enable_replacements = false")
    return connection


def refuse_other_statements(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    if [statement.type for statement in connection.extract_statements(sql)] != [duckdb.StatementType.SELECT]:
        raise duckdb.Error("only one SELECT can be run")


def keep(connection: duckdb.DuckDBPyConnection, name: str, sql: "str | None") -> None:
    """A temporary table is in this process's memory or spill folder, and not in the database's file."""
    connection.execute(f"DROP TABLE IF EXISTS temp.{name}")
    if sql is not None:
        refuse_other_statements(connection, sql)
        connection.execute(f"CREATE TEMPORARY TABLE {name} AS {sql}")


def answer(connection: duckdb.DuckDBPyConnection, sql: str, wants_rows: bool) -> None:
    refuse_other_statements(connection, sql)
    if not wants_rows:
        described = connection.sql(sql)
        send({"rows": [[name, str(described.types[place])] for place, name in enumerate(described.columns)]})
        return
    connection.execute(sql)
    while rows := connection.fetchmany(ROWS_AT_ONCE):
        send({"rows": rows})


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=listen, args=[requests], daemon=True).start()
    send("done")
    while True:
        request = requests.get()
        try:
            if "spill" in request:
                connection = connect(request["path"], request["spill"])
            elif "keep" in request:
                keep(connection, request["keep"], request["sql"])
            else:
                answer(connection, request["sql"], request["wants_rows"])
            send("done")
        except duckdb.Error as error:
            send({"error": str(error)})


serve()
