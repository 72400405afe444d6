"""What a statement returns."""

import io
import os
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Protocol, TextIO

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, UnknownNameError, counted, optional_library, suggestion
from gql.values import convert
from gql.values.columns import Column, narrowed, unshared

_ROWS_AT_ONCE, _LINES_AT_ONCE = 4096, 256
_ROWS_IN_PREVIEW = 50


class HeldGraph(Protocol):
    """The vertices and edges in the rows of a query. Whoever ran it supplies this, since drawing lies above results."""

    def head(self, count: int) -> "HeldGraph": ...
    def is_empty(self) -> bool: ...
    def to_networkx(self) -> Any: ...
    def plot(self, path: str | os.PathLike[str] | None, options: dict[str, Any]) -> Any: ...


class Result:
    """A table. Its rows become Python values only when asked for."""

    def __init__(
        self,
        columns: Sequence[str] = (),
        rows: list[tuple[Any, ...]] | None = None,
        *,
        summary: str = "",
        _arrays: Sequence[Column] = (),
        _graph: HeldGraph | None = None,
    ) -> None:
        self.columns = list(columns)
        self.warnings: list[str] = []
        # What a load chose, or what a write changed.
        self.summary = summary
        # The jobs that the statement started.
        self.task_ids: list[int] = []
        self._rows, self._arrays, self._graph = rows, _arrays, _graph

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        """Tuples of plain Python values."""
        if self._rows is None:
            self._rows = self._slice(0, len(self))
        return self._rows

    def __len__(self) -> int:
        return len(self._arrays[0]) if self._arrays else len(self._rows or ())

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self._slice(start, _ROWS_AT_ONCE)

    def scalar(self) -> Any:
        """The only value of a result with one row and one column."""
        if len(self) != 1 or len(self.columns) != 1:
            raise ArgumentError(f"scalar() needs one row and one column, not {len(self)} and {len(self.columns)}")
        return self.rows[0][0]

    def head(self, count: int = 10) -> "Result":
        """The first rows."""
        if type(count) is not int or count < 0:
            raise ArgumentError(f"head() needs a number of rows, not {count!r}")
        rows = None if self._arrays else self._slice(0, count)
        graph = self._graph and self._graph.head(count)
        return Result(self.columns, rows, _arrays=[each[:count] for each in self._arrays], _graph=graph)

    def to_arrow(self) -> pa.Table:
        """Maps become structs; a column of mixed numbers becomes floats, and one of other mixed values JSON text."""
        return pa.table([convert.to_arrow(each) for each in self._columns()], names=self.columns)

    def to_pandas(self) -> Any:
        """Lists, maps and mixed values are as in `rows`. Integers and booleans with nulls get nullable types."""
        pandas, own, table = optional_library("pandas"), self._columns(), self._plain_table()
        nullable = {pa.int64(): pandas.Int64Dtype(), pa.bool_(): pandas.BooleanDtype()}

        def series(place: int, column: pa.ChunkedArray) -> Any:
            if pa.types.is_nested(own[place].type):
                return pandas.Series(convert.to_python(own[place]), dtype=object)
            return column.to_pandas(types_mapper=nullable.get if column.null_count else None)

        frame = pandas.DataFrame(dict(enumerate(map(series, range(table.num_columns), table.columns))), copy=False)
        return frame.set_axis(self.columns, axis="columns")

    def to_polars(self) -> Any:
        return optional_library("polars").from_arrow(self._plain_table())

    def to_numpy(self, column: str | None = None) -> np.ndarray:
        """The only column, or the one named, as an array of its own. Lists of equal length give it a row each."""
        from gql.results.matrices import as_ndarray

        if column is None and len(self.columns) != 1:
            raise ArgumentError(f"to_numpy() needs the name of a column: {', '.join(self.columns) or 'there is none'}")
        if column is not None and column not in self.columns:
            hint = suggestion(str(column), self.columns) or f"; it has {', '.join(self.columns) or 'none'}"
            raise UnknownNameError(f"the result has no column {column}{hint}")
        place = 0 if column is None else self.columns.index(column)
        return as_ndarray(self.columns[place], self._columns()[place])

    @property
    def holds_graph(self) -> bool:
        """Whether there is a vertex, an edge or a path in its rows."""
        return self._graph is not None and not self._graph.is_empty()

    def to_networkx(self) -> Any:
        """Its distinct vertices and edges, and the ends of those, as a `MultiDiGraph` on the names of the vertices."""
        return self._held_graph().to_networkx()

    def plot(self, path: str | os.PathLike[str] | None = None, **options: Any) -> Any:
        """Draw its vertices, edges and paths; into the file `path` too, if given (.html, .png or .svg)."""
        return self._held_graph().plot(path, options)

    def write(self, stream: TextIO, format: str = "table", *, width: int | None = None) -> None:
        """Write every row as `table`, `grid`, `csv`, `json` or `markdown`.

        Give the `width` of a terminal to fit a table into it, and to escape control characters in every format.
        """
        from gql.results import tables

        lines = tables.lines(self.columns, self, format, width)
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            stream.write("\n".join(batch) + "\n")

    def __str__(self) -> str:
        self.write(text := io.StringIO())
        return text.getvalue().removesuffix("\n")

    def __repr__(self) -> str:
        return f"<Result: {counted(len(self), 'row')} of {', '.join(self.columns) or 'nothing'}>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text("\n".join(filter(None, [str(self.head(_ROWS_IN_PREVIEW)), *self._remarks()])) or "OK")

    def _repr_html_(self) -> str:
        from gql.results import tables

        return tables.as_html(self.columns, self._slice(0, _ROWS_IN_PREVIEW), self._remarks())

    def _held_graph(self) -> HeldGraph:
        if self._graph is None:
            raise ArgumentError("only the result of a query can hold a graph; for a job, use Job.plot() or job_results")
        return self._graph

    def _remarks(self) -> list[str]:
        cut = [f"The first {_ROWS_IN_PREVIEW} of {len(self):,} rows"] if len(self) > _ROWS_IN_PREVIEW else []
        return [*cut, *filter(None, [self.summary]), *(f"Warning: {each}" for each in self.warnings)]

    def _slice(self, start: int, count: int) -> list[tuple[Any, ...]]:
        if not self._arrays:
            return (self._rows or [])[start : start + count]
        return list(zip(*(convert.to_python(each.slice(start, count)) for each in self._arrays), strict=True))

    def _columns(self) -> list[Column]:
        """In the types of the language. A mixed column whose values turn out to be of one kind has that kind."""
        if not self._arrays:
            return [convert.from_python([row[i] for row in self.rows]) for i in range(len(self.columns))]
        return list(map(_settled, self._arrays))

    def _plain_table(self) -> pa.Table:
        """Without dictionaries or narrow integers, so that a frame's types do not depend on where it came from."""
        table = self.to_arrow()
        return table.cast(pa.schema(field.with_type(_plain_type(field.type)) for field in table.schema))


def arrays_of(result: Result) -> Sequence[Column]:
    """Its columns as they were computed or stored."""
    return result._arrays or result._columns()


def _settled(column: Column) -> Column:
    if pa.types.is_dictionary(column.type) and pa.types.is_nested(column.type.value_type):
        column = unshared(column)
    return narrowed(column) if pa.types.is_struct(column.type) and column.type.num_fields > 1 else column


def _plain_type(own: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(own):
        return _plain_type(own.value_type)
    if pa.types.is_large_list(own) or pa.types.is_list(own):
        return pa.large_list(_plain_type(own.value_type))
    return pa.int64() if pa.types.is_integer(own) and own != pa.uint64() else own
