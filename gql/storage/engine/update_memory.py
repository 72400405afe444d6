"""Reckons the memory that the engine holds for updates until the next checkpoint.

It keeps rows in blocks. Each transaction that sets a property in a block leaves a new version of that property, with
room for the whole block, and every later read and write of the block walks through all those versions. The log shows
nothing of this, and the engine's own figure leaves out half of it.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

_ROWS_PER_BLOCK = 2048
_VERSION_BYTES = 48 << 10
# No change of a row takes less of the log.
_LEAST_LOG_BYTES = 40
# Up to here, it is not worth asking how many blocks a table has.
_FEW_ROWS = 8

_ASSIGNED = re.compile(r"(?:\bSET|,) (\w+)\.(\w+) ?=")


class Target(NamedTuple):
    """The properties that a query sets."""

    # Finds every row of their table. Empty if the query does not name it.
    pattern: str
    columns: tuple[str, ...]


@lru_cache(maxsize=256)
def target_of(query: str) -> Target:
    assigned = _ASSIGNED.findall(query, query.index(" SET "))
    columns = tuple(column for _, column in assigned)
    bound = re.search(rf"([(\[]){assigned[0][0]}:(\w+)", query) if assigned else None
    if bound is None:
        return Target("", columns)
    return Target(f"(:{bound[2]})" if bound[1] == "(" else f"()-[:{bound[2]}]->()", columns)


class Backlog:
    """An upper bound, in bytes."""

    def __init__(self) -> None:
        self.size = 0
        self._row_counts: dict[str, int] = {}

    def add_replayed(self, log_size: int) -> None:
        """A log that another process left may be all updates."""
        self.size += log_size // _LEAST_LOG_BYTES * _VERSION_BYTES

    def add(self, updated: Mapping[Target, int], log_size: int, count_rows: Callable[[str], int | None]) -> None:
        """One transaction, with the number of rows that it set for each target."""
        by_column: Counter[tuple[str, str]] = Counter()
        for (pattern, columns), rows in updated.items():
            for column in columns:
                by_column[pattern, column] += rows
        for (pattern, _), blocks in by_column.items():
            if blocks > _FEW_ROWS and pattern and (counted := self._rows(pattern, count_rows)) is not None:
                blocks = min(blocks, 1 + (counted + log_size // _LEAST_LOG_BYTES) // _ROWS_PER_BLOCK)
            copies = 1 if pattern.startswith("(:") else 2  # an edge is stored once for each direction
            self.size += blocks * copies * _VERSION_BYTES

    def _rows(self, pattern: str, count_rows: Callable[[str], int | None]) -> int | None:
        """Counted once. Rows that are added later are in the log."""
        if pattern not in self._row_counts and (counted := count_rows(pattern)) is not None:
            self._row_counts[pattern] = counted
        return self._row_counts.get(pattern)
