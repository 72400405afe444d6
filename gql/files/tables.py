"""Sources whose columns have types: Parquet files, and the tables of Arrow, pandas and Polars."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, DataTypeError, Error
from gql.files import streams
from gql.files.source import Batch, Source
from gql.files.spelling import of_one_kind
from gql.values import convert, kinds
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 18


def parquet_source(path: Path) -> Source:
    from pyarrow import parquet

    def batches() -> Iterator[pa.RecordBatch]:
        with streams.reading(path), open(path, "rb") as file:
            yield from parquet.ParquetFile(file).iter_batches(_ROWS_PER_BATCH)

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
    return _source(name, table.schema, len(table), lambda: _even_batches(table))


def _even_batches(table: pa.Table) -> Iterator[pa.RecordBatch]:
    for start in range(0, len(table), _ROWS_PER_BATCH):
        yield from table.slice(start, _ROWS_PER_BATCH).combine_chunks().to_batches()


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
