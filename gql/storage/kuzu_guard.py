"""Refuses the queries that Kuzu would answer wrongly, and for which no other wording helps."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import UnsupportedError

_EDGE = re.compile(r"(CREATE \(\w+\))?-\[\w*:(t\d+)")


class KuzuGuard:
    """Sees every query of one connection."""

    def __init__(self, rows: Callable[[str], list[tuple[Any, ...]]]) -> None:
        self._rows = rows
        # For each table that the transaction has added edges to, whether it ever had committed ones.
        self._had_edges: dict[str, bool] = {}

    def check(self, query: str, values: Iterable[Any]) -> None:
        # It would read 0.3 and NaN back as twice 0.3, and pass over their neighbours in a comparison.
        if any(map(_holds_nan, values)):
            raise UnsupportedError("the engine kuzu cannot store NaN or search for it; use NULL, or the engine ladybug")
        if query in ("COMMIT", "ROLLBACK"):
            self._had_edges.clear()
        for creates, table in _EDGE.findall(query):
            if creates and table not in self._had_edges:
                self._had_edges[table] = bool(self._rows(f"CALL storage_info('{table}') RETURN 1 LIMIT 1"))
            elif not creates and self._had_edges.get(table):  # it would repeat some new edges, and leave out others
                raise UnsupportedError(
                    "the engine kuzu cannot read or change the edges of a type after the same statement or transaction"
                    " has added to them; commit the new edges first, or use the engine ladybug"
                )


def _holds_nan(value: Any) -> bool:
    if not isinstance(value, pa.Table):
        return isinstance(value, float) and math.isnan(value)
    numbers = (pc.list_flatten(each, recursive=True) if pa.types.is_nested(each.type) else each for each in value)
    return any(pa.types.is_floating(each.type) and pc.any(pc.is_nan(each)).as_py() for each in numbers)
