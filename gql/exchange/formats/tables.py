"""Sources whose columns have types: Parquet files, and the tables of Arrow, pandas and Polars."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, DataTypeError, Error
from gql.exchange.formats import streams
from gql.exchange.formats.formatting import of_one_kind
from gql.exchange.formats.source import Batch, Source
from gql.values import convert, kinds
from gql.values.columns import Column

_ROWS_PER_BATCH, _BYTES_PER_BATCH = 1 << 18, 16 << 20
# Parquet does not say how large its texts and lists are, so they are read in small steps, after a smaller first look.
_ROWS_PER_STEP, _FIRST_ROWS = 4096, 16


def parquet_source(path: Path) -> Source:
    from pyarrow import parquet

    def batches() -> Iterator[pa.RecordBatch]:
        with streams.reading(path), open(path, "rb") as file:
            opened = parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            yield from _even_batches(opened.iter_batches(_rows_per_step(opened)))

    with streams.reading(path), open(path, "rb") as file:
        opened = parquet.ParquetFile(file)
        return _source(str(path), opened.schema_arrow, opened.metadata.num_rows, batches)


def is_table(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") or type(value).__name__ in ("DataFrame", "LazyFrame")


def table_source(name: str, frame: Any) -> Source:
    library = type(frame).__module__.partition(".")[0]
    try:
        if library == "pandas" and hasattr(frame, "columns"):
            table = _from_pandas(name, frame)
        else:
            table = pa.table(_collected(name, frame) if library == "polars" else frame)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        raise ArgumentError(f"{name} cannot be read as a table") from error
    return _source(name, table.schema, len(table), lambda: _even_batches(table.to_batches()))


def _rows_per_step(file: Any) -> int:
    if all(pa.types.is_primitive(each) for each in file.schema_arrow.types):
        return _ROWS_PER_BATCH
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    widths = [each.total_byte_size / each.num_rows for each in groups if each.num_rows]
    widths += map(_width, islice(file.iter_batches(_FIRST_ROWS), 1))
    return max(1, int(_BYTES_PER_BATCH / max([*widths, _BYTES_PER_BATCH / _ROWS_PER_STEP])))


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


def _from_pandas(frame_name: str, frame: Any) -> pa.Table:
    """An index counts as a column if it has a name, or is not made of numbers."""
    named = [(str(name), series) for name, series in frame.items()]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or index.dtype.kind not in "iu") and len(index):
            unnamed = f"level_{level}" if "index" in dict(named) else "index"
            named.insert(0, (unnamed if name is None else str(name), index))

    def column(name: str, series: Any) -> Any:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(series, from_pandas=True)
        with _in_column(frame_name, name):
            values = [None if each is None or each != each else each for each in map(convert.plain, series)]
            return of_one_kind(convert.from_python(values))

    return pa.table([column(*each) for each in named], names=[name for name, _ in named])


@contextmanager
def _in_column(name: str, column: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise DataTypeError(f"{name}, column {column}: {error.message}") from None


def _source(name: str, schema: pa.Schema, count: int, read: Callable[[], Iterable[pa.RecordBatch]]) -> Source:
    def converted(values: Column, column: str) -> Column:
        with _in_column(name, column):
            return convert.from_arrow(_in_known_type(values))

    def batches() -> Iterator[Batch]:
        done = 0
        for batch in read() if count else [pa.RecordBatch.from_pylist([], schema)]:
            rows = range(done + 1, done + len(batch) + 1)
            done += len(batch)
            arrays = [converted(*each) for each in zip(batch.columns, schema.names, strict=True)]
            yield Batch(len(batch), arrays, rows.__getitem__, done / max(count, 1))

    return Source(name, list(schema.names), batches)


def _in_known_type(values: Column) -> Column:
    """Databases export their integer keys as decimals, which a float would round. A time of day is kept as text."""
    if pa.types.is_time(values.type):
        return pc.replace_substring_regex(values.cast(kinds.STRING), r"\.0+$", "")
    if not pa.types.is_decimal(values.type):
        return values
    try:
        return values.cast(kinds.STRING).cast(kinds.FLOAT if values.type.scale else kinds.INTEGER)
    except pa.ArrowInvalid:
        raise DataTypeError("an integer must fit in 64 bits") from None
