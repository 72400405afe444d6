"""Refuses the queries that Kuzu would answer wrongly, and for which no other wording helps."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import UnsupportedError
from gql.graph import control

_EDGE = re.compile(r"(CREATE \(\w+\))?-\[\w*:(t\d+)")
_WRITE = re.compile(r"\b(CREATE|SET|COPY) ")


class KuzuGuard:
    """Sees every query of one connection."""

    def __init__(self, rows: Callable[[str], list[tuple[Any, ...]]]) -> None:
        self._rows = rows
        # For each table that the transaction has added edges to, whether it ever had committed ones.
        self._had_edges: dict[str, bool] = {}
        self.in_transaction = False

    def check(self, query: str, values: Iterable[Any]) -> None:
        floats = [each for value in values for each in _floats(value)]
        # It would read 0.3 and NaN back as twice 0.3, and pass over their neighbours in a comparison.
        if any(np.isnan(each).any() for each in floats):
            raise UnsupportedError("the engine kuzu cannot store NaN; use NULL, or the engine ladybug")
        # It compresses a run of zeros to the first of them.
        if any(np.signbit(each[each == 0]).any() for each in floats) and _WRITE.search(query):
            control.warn("the engine kuzu may confuse -0.0 and 0.0 in a property that holds both")
        if query in ("BEGIN TRANSACTION", "COMMIT", "ROLLBACK"):
            self.in_transaction = query == "BEGIN TRANSACTION"
            self._had_edges.clear()
        for creates, table in _EDGE.findall(query):
            if creates and table not in self._had_edges:
                self._had_edges[table] = bool(self._rows(f"CALL storage_info('{table}') RETURN 1 LIMIT 1"))
            elif not creates and self._had_edges.get(table):  # it would repeat some new edges, and leave out others
                raise UnsupportedError(
                    "the engine kuzu cannot change or delete the edges of a type after the same statement or"
                    " transaction has added to them; commit the new edges first, or use the engine ladybug"
                )


def _floats(value: Any) -> list[np.ndarray]:
    if not isinstance(value, pa.Table):
        return [np.array([value])] if isinstance(value, float) else []
    numbers = (pc.list_flatten(each, recursive=True) if pa.types.is_nested(each.type) else each for each in value)
    return [each.drop_null().to_numpy() for each in numbers if pa.types.is_floating(each.type)]
