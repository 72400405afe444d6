"""What a statement returns."""

import html
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pyarrow as pa

from gql.errors import ArgumentError, UnsupportedError
from gql.values import convert
from gql.values.columns import Column

_ROWS_IN_NOTEBOOK = 50


class Result:
    """A table. Its rows become Python values only when asked for."""

    def __init__(
        self, columns: Sequence[str] = (), rows: list[tuple[Any, ...]] | None = None, *, _arrays: Sequence[Column] = ()
    ) -> None:
        self.columns = list(columns)
        self.warnings: list[str] = []
        self._given_rows, self._arrays = rows, _arrays

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        """Tuples of plain Python values."""
        return self._slice(0, len(self))

    def __len__(self) -> int:
        return len(self._arrays[0]) if self._arrays else len(self._given_rows or ())

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(self), 4096):
            yield from self._slice(start, 4096)

    def scalar(self) -> Any:
        """The only value of a result with one row and one column."""
        if len(self) != 1 or len(self.columns) != 1:
            raise ArgumentError(f"scalar() needs one row and one column, not {len(self)} and {len(self.columns)}")
        return self.rows[0][0]

    def to_arrow(self) -> pa.Table:
        arrays = self._arrays or [convert.from_python([row[i] for row in self.rows]) for i in range(len(self.columns))]
        return pa.table([convert.to_arrow(each) for each in arrays], names=self.columns)

    def to_pandas(self) -> Any:
        _require("pandas")
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        return _require("polars").from_arrow(self.to_arrow())

    def __str__(self) -> str:
        from gql.tables import grid

        return grid(self.columns, self.rows)

    def __repr__(self) -> str:
        return f"<Result: {len(self)} row{'' if len(self) == 1 else 's'} of {', '.join(self.columns) or 'nothing'}>"

    def _repr_html_(self) -> str:
        from gql.tables import cell_text

        def line(tag: str, cells: Sequence[Any]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self._slice(0, _ROWS_IN_NOTEBOOK))
        more = f"<p>The first {_ROWS_IN_NOTEBOOK} of {len(self):,} rows</p>" if len(self) > _ROWS_IN_NOTEBOOK else ""
        return (
            f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>{more}"
            if self.columns
            else ""
        )

    def _slice(self, start: int, count: int) -> list[tuple[Any, ...]]:
        if not self._arrays:
            return (self._given_rows or [])[start : start + count]
        return list(zip(*(convert.to_python(each.slice(start, count)) for each in self._arrays), strict=True))


def _require(library: str) -> Any:
    try:
        return __import__(library)
    except ImportError:
        raise UnsupportedError(f"this needs {library}; install it with: pip install {library}") from None
