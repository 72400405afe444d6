"""Sources whose columns have types: Parquet and Arrow files, and the tables of Arrow, pandas and Polars."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, DataTypeError, Error
from gql.exchange.formats import exact, streams
from gql.exchange.formats.formatting import as_text, of_one_kind
from gql.exchange.formats.source import Batch, Source
from gql.graph import control
from gql.values import columns, convert, kinds
from gql.values.columns import Column

_ROWS_PER_BATCH, _BYTES_PER_BATCH = 1 << 18, 16 << 20
# Parquet does not say how large its texts and lists are, so they are read in small steps, after a smaller first look.
_ROWS_PER_STEP, _FIRST_ROWS = 4096, 16
# No text starts so, and so a row with an object that nothing can hold is refused like one with such bytes.
_UNREADABLE = b"\xff"


def parquet_source(path: Path, wanted: Collection[str] | None = None) -> Source:
    """Columns that are not `wanted` are not read, and hold nulls."""
    from pyarrow import parquet

    def opened(file: Any, **options: Any) -> Any:
        # Spark's times reach beyond the years that nanoseconds can count.
        return parquet.ParquetFile(file, **{"coerce_int96_timestamp_unit": "us"} | options)

    def batches() -> Iterator[pa.RecordBatch]:
        with streams.reading(path), open(path, "rb") as file:
            own = opened(file, buffer_size=1 << 20, pre_buffer=False)
            yield from _even_batches(own.iter_batches(_rows_per_step(own, read), columns=read))

    with streams.reading(path), open(path, "rb") as file:
        schema, count = (first := opened(file)).schema_arrow, first.metadata.num_rows
        is_plain = wanted is not None and len(set(schema.names)) == len(schema) and "." not in "".join(schema.names)
        read = (
            [each for each in schema.names if _is_wanted(each, wanted or ())] or schema.names[:1] if is_plain else None
        )
        for name in (each.path for each in first.schema if each.physical_type == "INT96" and each.path == each.name):
            if name in (read or schema.names):
                _check_nanoseconds(first, opened(file, coerce_int96_timestamp_unit="ns"), name, str(path))
    return _source(str(path), schema, count, batches)


def arrow_source(path: Path) -> Source:
    """The file format, which is also Feather's, or the stream format."""

    def opened(file: Any) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        if file.peek(6)[:6] != b"ARROW1":
            return (stream := pa.ipc.open_stream(file)).schema, stream
        return (own := pa.ipc.open_file(file)).schema, map(own.get_batch, range(own.num_record_batches))

    def checked() -> Iterator[pa.RecordBatch]:
        with streams.reading(path), open(path, "rb") as file:
            for batch in opened(file)[1]:
                control.checkpoint()
                batch.validate(full=True)  # damaged offsets would crash the process
                yield batch

    count = sum(map(len, checked()))
    with streams.reading(path), open(path, "rb") as file:
        return _source(str(path), opened(file)[0], count, lambda: _even_batches(checked()))


def table_source(name: str, frame: Any) -> Source:
    library = type(frame).__module__.partition(".")[0]
    try:
        if library == "pandas" and hasattr(frame, "columns"):
            table = _from_pandas(frame)
        else:
            table = pa.table(_collected(name, frame) if library == "polars" else frame)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        raise ArgumentError(f"{name} cannot be read as a table") from error
    return _source(name, table.schema, len(table), lambda: _even_batches(table.to_batches()))


def _is_wanted(name: str, wanted: Collection[str]) -> bool:
    return name in wanted or name.partition(":")[0].strip() in wanted


def _check_nanoseconds(coarse: Any, fine: Any, name: str, file_name: str) -> None:
    """The count of nanoseconds wraps around in far years, and so does the product that it is compared with."""
    for pair in zip(*(each.iter_batches(columns=[name]) for each in (coarse, fine)), strict=True):
        microseconds, nanoseconds = (columns.numpy_of(each[0].view(kinds.INTEGER)) for each in pair)
        if (microseconds * 1000 != nanoseconds).any():
            exact.warn_of_nanoseconds(f"{file_name}, column {name}")
            return


def _rows_per_step(file: Any, read: list[str] | None) -> int:
    if all(pa.types.is_primitive(each.type) for each in file.schema_arrow if read is None or each.name in read):
        return _ROWS_PER_BATCH
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    widths = [each.total_byte_size / each.num_rows for each in groups if each.num_rows]
    seen = max(map(_width, islice(file.iter_batches(_FIRST_ROWS, columns=read), 1)), default=0)
    # With so many bytes for each value, the texts are spelt out, and no dictionary can spring long ones on the reader.
    is_spelt = min(widths, default=0) >= max(seen / 4, 8 * file.metadata.num_columns)
    most = _ROWS_PER_BATCH if is_spelt else _ROWS_PER_STEP
    return max(1, int(_BYTES_PER_BATCH / max([*widths, seen, _BYTES_PER_BATCH / most])))


def _even_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Small ones are joined, and large ones cut."""
    held: list[pa.RecordBatch] = []
    filled = 0.0
    for batch in filter(len, batches):
        share = max(1 / _ROWS_PER_BATCH, _width(batch) / _BYTES_PER_BATCH)
        while len(batch):
            held.append(taken := batch.slice(0, max(1, round((1 - filled) / share))))
            batch, filled = batch.slice(len(taken)), filled + len(taken) * share
            if filled + share / 2 >= 1:
                yield from _joined(held)
                held, filled = [], 0.0
    yield from _joined(held)


def _joined(batches: list[pa.RecordBatch]) -> list[pa.RecordBatch]:
    with suppress(pa.ArrowException):  # their dictionaries may not fit in one
        if len(batches) > 1:
            return list(pa.Table.from_batches(batches).combine_chunks().to_batches())
    return batches


def _width(batch: pa.RecordBatch) -> float:
    """The bytes of a row, once dictionaries have been spelt out."""
    values = (each.dictionary if pa.types.is_dictionary(each.type) else each for each in batch.columns)
    return float(sum(_size(each) / max(len(each), 1) for each in values))


def _size(values: Column) -> int:
    try:
        return int(values.nbytes)
    except pa.ArrowException:  # it cannot be told for a slice of views
        return int(values.get_total_buffer_size())


def _collected(name: str, frame: Any) -> pa.Table:
    """A lazy frame runs the caller's query only now."""
    from polars.exceptions import PolarsError

    try:
        return frame.lazy().collect().to_arrow()
    except PolarsError as error:
        reason = str(error).partition("\n")[0]
        raise ArgumentError(f"Polars could not compute {name}: {reason}") from error


def _from_pandas(frame: Any) -> pa.Table:
    """An index counts as a column if it has a name, or is not made of numbers."""
    named = [(str(name), series) for name, series in frame.items()]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or index.dtype.kind not in "iu") and len(index):
            named.insert(0, (_index_name(name, level, dict(named)), index))
    return pa.table([_from_series(series) for _, series in named], names=[name for name, _ in named])


def _index_name(name: Any, level: int, taken: Collection[str]) -> str:
    return str(name) if name is not None else f"level_{level}" if "index" in taken else "index"


def _from_series(series: Any) -> Any:
    """Arrow would cut a time among dates, or take a number among times for one. So it gets no mixture."""
    if str(series.dtype) != "object" or _is_of_one_type(series.dropna()):
        with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            return pa.array(series, from_pandas=True)
    values = [None if is_null else _plain(each) for each, is_null in zip(series, series.isna(), strict=True)]
    is_lost = [each is _UNREADABLE for each in values]
    column = convert.from_python([None if lost else each for each, lost in zip(values, is_lost, strict=True)])
    if any(is_lost):
        return pc.if_else(is_lost, pa.scalar(_UNREADABLE, pa.large_binary()), as_text(column).cast(pa.large_binary()))
    with suppress(DataTypeError):
        return of_one_kind(column)
    return as_text(column)


def _is_of_one_type(values: Any) -> bool:
    types = set(map(type, values))
    if types <= {list, tuple, dict}:
        inside = (each.values() if isinstance(each, dict) else each for each in values)
        inner = {type(item) for items in inside for item in items}
        return len(types) < 2 and (dt.date not in inner or dt.datetime not in inner)
    return len(types) < 2


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        is_whole = value.is_finite() and value == value.to_integral_value()
        is_float = not value.is_finite() or Decimal(repr(float(value))) == value
        return _plain(int(value)) if is_whole else float(value) if is_float else format(value, "f")
    if isinstance(value, int | np.integer) and not -(2**63) <= value < 2**63:
        return str(value)
    if getattr(value, "nanosecond", 0):
        exact.warn_of_nanoseconds("a column of mixed values")
    with suppress(Error, UnicodeError):
        return convert.plain(value.decode() if isinstance(value, bytes) else value)
    return _UNREADABLE


def _stored_index(schema: pa.Schema) -> list[tuple[str, str | range]]:
    """What pandas wrote of its index and `_from_pandas` would keep: names, each with a column's name or a range."""
    found: list[tuple[str, str | range]] = []
    with suppress(ValueError, TypeError, LookupError, AttributeError):
        stored = schema.pandas_metadata or {"index_columns": [], "columns": []}
        names = {each["field_name"]: each["name"] for each in stored["columns"]}
        plain = [each for each in schema.names if each not in stored["index_columns"]]
        for level, each in enumerate(stored["index_columns"]):
            is_range = isinstance(each, dict)
            name = each["name"] if is_range else names[each]
            is_counter = is_range or pa.types.is_integer(schema.field(each).type)
            own = range(each["start"], each["stop"], each["step"]) if is_range else each
            is_kept = name not in plain and (name is not None or not is_counter)
            found.append((_index_name(name, level, plain) if is_kept else "", own))
    return found


def _source(name: str, schema: pa.Schema, count: int, read: Callable[[], Iterable[pa.RecordBatch]]) -> Source:
    """A batch may lack columns."""
    index = [(title, own) for title, own in _stored_index(schema) if not isinstance(own, range) or len(own) == count]
    stored = {own for _, own in index}
    layout: list[tuple[str, int | range]] = [
        *((title, own if isinstance(own, range) else schema.names.index(own)) for title, own in index if title),
        *((title, place) for place, title in enumerate(schema.names) if title not in stored),
    ]

    types = [kinds.INTEGER if isinstance(own, range) else schema.field(own).type for _, own in layout]

    def column(batch: pa.RecordBatch, origin: int | range, done: int) -> Column:
        if isinstance(origin, range):
            return pa.array(origin.start + origin.step * np.arange(done, done + len(batch)))
        place = origin if batch.num_columns == len(schema) else batch.schema.get_field_index(schema.names[origin])
        if place < 0:
            return pa.nulls(len(batch))
        return batch[place] if exact.is_foreign(batch[place].type) else convert.from_arrow(batch[place])

    def batches() -> Iterator[Batch]:
        done = 0
        for batch in read() if count else [pa.RecordBatch.from_pylist([], schema)]:
            arrays, rows = [column(batch, origin, done) for _, origin in layout], range(done + 1, done + len(batch) + 1)
            done += len(batch)
            yield Batch(len(batch), arrays, rows.__getitem__, done / max(count, 1))

    return Source(name, [title for title, _ in layout], batches, types=types)
