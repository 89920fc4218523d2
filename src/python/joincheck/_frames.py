"""A frame becomes an Arrow file. A library is used only if the frame is its own, and so was imported already."""

from __future__ import annotations

import sys
from datetime import date, datetime, time, timedelta
from numbers import Number
from pathlib import Path
from typing import Any

# The program takes a column whose name starts so for one of a type that cannot be read.
UNREADABLE = "joincheck.unreadable:"
# A datetime is a date too, so it comes first.
KINDS = (str, bytes, datetime, date, time, timedelta, Number)


def library_of(side: object) -> str | None:
    """pandas or polars, if the side is one of their frames or series."""
    for name, kinds in (("pandas", ["DataFrame", "Series"]), ("polars", ["DataFrame", "LazyFrame", "Series"])):
        library = sys.modules.get(name)
        if library and isinstance(side, tuple(getattr(library, kind) for kind in kinds)):
            return name
    return None


def named_levels(side: Any) -> list[int]:
    """The levels of a pandas index that have a name which no column has."""
    if library_of(side) != "pandas":
        return []
    columns = side.columns if side.ndim == 2 else [side.name]
    return [level for level, name in enumerate(side.index.names) if name is not None and name not in columns]


def write(side: Any, path: Path) -> None:
    library = library_of(side)
    if library and type(side).__name__ == "Series":
        side = side.to_frame()
    if library == "polars":
        _write_polars(side.lazy(), path)
    elif library == "pandas":
        _write_stream(_pandas_table(side), path)
    elif hasattr(side, "__arrow_c_stream__"):
        _write_stream(side, path)
    else:
        raise TypeError(f"a side is a pandas or Polars frame, an Arrow stream or a path, and not {type(side).__name__}")


def _write_polars(frame: Any, path: Path) -> None:
    polars = sys.modules["polars"]
    schema = frame.collect_schema()
    objects = [name for name, dtype in schema.items() if dtype == polars.Object]
    if objects:
        stand_ins = [polars.lit(None).alias(UNREADABLE + name) for name in objects]
        frame = frame.with_columns(stand_ins).drop(objects)
    frame.sink_ipc(path, compression="uncompressed")


def _arrow() -> Any:
    try:
        import pyarrow
    except ImportError as error:
        raise ImportError("joincheck needs pyarrow to read this frame: pip install pyarrow") from error
    return pyarrow


def _write_stream(stream: Any, path: Path) -> None:
    arrow = _arrow()
    reader = arrow.RecordBatchReader.from_stream(stream)
    with arrow.OSFile(str(path), "wb") as file, arrow.ipc.new_stream(file, reader.schema) as writer:
        for batch in reader:
            # A batch is held whole, and counted on one thread.
            writer.write_table(arrow.Table.from_batches([batch]), max_chunksize=1 << 17)


def _pandas_table(frame: Any) -> Any:
    arrow = _arrow()
    levels = [(frame.index.names[level], frame.index.get_level_values(level)) for level in named_levels(frame)]
    columns = [(name, frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    names, arrays = [], []
    for name, values in levels + columns:
        array = _converted(values)
        names.append(UNREADABLE + str(name) if array is None else str(name))
        arrays.append(arrow.nulls(len(frame)) if array is None else array)
    return arrow.Table.from_arrays(arrays, names=names)


def _converted(values: Any) -> Any:
    """None unless Arrow can hold the values as they are."""
    arrow = _arrow()
    distinct = getattr(values.dtype, "categories", values)
    if distinct.dtype == object and _would_be_blended(distinct.dropna()):
        return None
    try:
        sparse = isinstance(values.dtype, sys.modules["pandas"].SparseDtype)
        return arrow.array(values.to_numpy() if sparse else values, from_pandas=True)
    except (arrow.ArrowException, TypeError, ValueError, OverflowError):
        return None


def _would_be_blended(objects: Any) -> bool:
    """Arrow makes these equal without a word, though pandas holds them unequal."""
    kinds = {next((kind for kind in KINDS if issubclass(own, kind)), None) for own in set(map(type, objects))}
    if kinds == {datetime}:
        has_nanoseconds = any(getattr(moment, "nanosecond", 0) for moment in objects)
        return has_nanoseconds or len({moment.tzinfo is None for moment in objects}) > 1
    if kinds == {timedelta}:
        return any(getattr(span, "nanoseconds", 0) for span in objects)
    if kinds == {time}:
        return any(moment.tzinfo for moment in objects)
    return len(kinds) > 1
