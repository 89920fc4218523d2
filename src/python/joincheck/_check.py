"""Runs the program on two sides, with keywords as its flags."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path

from . import _frames
from ._report import CheckError, Report

# These would take away the report.
REFUSED = {"format", "quiet", "print_config", "explain", "completions", "config", "dbt", "help", "version"}


def check(
    left: object,
    right: object,
    on: str | Sequence[str] | None = None,
    *,
    how: str | None = None,
    expect: str | None = None,
    nulls_equal: bool | None = None,
    dialect: str | None = None,
    **flags: object,
) -> Report:
    """Checks one join without running it.

    A side is a pandas or Polars frame, anything with the Arrow stream interface, or a path. A keyword is the flag of
    its name: `max_fanout=1.05`, `right_where="is_current"`, `sum=["amount"]`, `rule={"skew": "off"}`.

    With two pandas frames, nulls match unless `nulls_equal` is False, as they do in `merge`.

    A join that fails is a report like any other. CheckError means that the check could not be made.
    """
    __tracebackhide__ = True
    libraries = [_frames.library_of(left), _frames.library_of(right)]
    flags.update(
        on=on,
        how=how,
        expect=expect,
        nulls_equal=libraries == ["pandas", "pandas"] if nulls_equal is None else nulls_equal,
        dialect=dialect or libraries[1] or libraries[0],
    )
    words = [word for keyword, value in flags.items() for word in _flag(keyword, value)]
    caller = sys._getframe(1)
    variables = {**caller.f_globals, **caller.f_locals}
    with tempfile.TemporaryDirectory(prefix="joincheck-") as folder:
        paths = []
        for side, table in (("left", left), ("right", right)):
            if isinstance(table, (str, os.PathLike)):
                paths.append(os.fsdecode(table))
                continue
            # A stream can be read only once.
            path = Path(folder, "left" if table is left else side)
            if not path.exists():
                _frames.write(table, path)
            paths.append(str(path))
            words += [f"--frame={side}:{_name(table, variables, side)}", f"--db={side}:"]
        return _run([*words, f"--output={Path(folder, 'report.json')}", "--", *paths], Path(folder, "report.json"))


def _flag(keyword: str, value: object) -> list[str]:
    if keyword in REFUSED:
        raise TypeError(f"check() takes no {keyword}")
    flag = "--" + keyword.replace("_", "-")
    if value is None or value is False:
        return []
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        return [f"{flag}={name}={setting}" for name, setting in value.items()]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [f"{flag}={item}" for item in value]
    return [f"{flag}={value}"]


def _name(frame: object, variables: Mapping[str, object], side: str) -> str:
    """What the caller calls the frame, so that a fix can be pasted."""
    names = (name for name, value in variables.items() if value is frame and name.isidentifier() and name[0] != "_")
    name = next(names, side)
    return f"{name}.reset_index()" if _frames.named_levels(frame) else name


def _run(words: list[str], written: Path) -> Report:
    __tracebackhide__ = True
    command = [_program(), *words]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode not in (0, 1) or not written.exists():
        raise CheckError(done.stderr.strip() or f"joincheck ended with status {done.returncode}")
    sys.stderr.write(done.stderr)
    return Report(done.stdout.rstrip("\n"), json.loads(written.read_text(encoding="utf-8"))["checks"][0])


def _program() -> str:
    """The one that was installed with this module, wherever the PATH leads."""
    try:
        files = metadata.files("joincheck") or []
    except metadata.PackageNotFoundError:
        files = []
    own = (Path(str(file.locate())) for file in files if file.name in ("joincheck", "joincheck.exe"))
    program = next((str(path) for path in own if path.is_file()), None) or shutil.which("joincheck")
    if program is None:
        raise CheckError("the joincheck program was not found: install the wheel again")
    return program
