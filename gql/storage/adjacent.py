"""Finds the edges at given vertices: one by one in the engine while they are few, then in a copy of the table."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gql.storage import cypher
from gql.storage.catalog import Table
from gql.storage.cypher import Filter, Filters
from gql.storage.edge_scan import edge_chunks
from gql.storage.fetched import Fetched
from gql.storage.reader import Reader
from gql.values import columns

BATCH_ROWS = 1 << 18
_ALWAYS_ONE_BY_ONE = 16
# Asking for one vertex's edges takes about as long as copying this many.
_EDGES_PER_QUESTION = 4000
_LOW_HALF = (1 << 32) - 1


@dataclass(eq=False)
class _Edges:
    ends: np.ndarray  # source row × 2^32 + target row
    fetched: Fetched
    _sorted: dict[bool, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return self.ends.nbytes * (1 + 2 * len(self._sorted)) + self.fetched.nbytes

    def seen_from(self, backward: bool) -> np.ndarray:
        return (self.ends & _LOW_HALF) << 32 | self.ends >> 32 if backward else self.ends

    def sorted(self, backward: bool) -> tuple[np.ndarray, np.ndarray]:
        """`seen_from` in order, and the row of each edge."""
        if backward not in self._sorted:
            ends = self.seen_from(backward)
            order = np.argsort(ends)
            self._sorted[backward] = ends[order], self.fetched.rows[order]
        return self._sorted[backward]


class Adjacent:
    """The edges of one table that pass some filters, followed forward or backward, during one clause."""

    def __init__(self, reader: Reader, table: Table, filters: Filters, *, backward: bool) -> None:
        self.table, self.backward = table, backward
        self.near, self.far = table.ends[::-1] if backward else table.ends
        self._reader, self._filters = reader, filters
        self._properties = reader.wanted_of(table)
        self._key = ("edges", table.id, filters, self._properties)
        self._questions = 0
        self._copy: _Edges | None = None

    def at(
        self, near: np.ndarray, far: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """In batches: (place in `near`, edge row, row at the far end). With `far`, only the edges that end there."""
        first_use = self._copy is None
        edges = self._edges_around(near)
        if first_use and far is None and len(near) * _EDGES_PER_QUESTION > len(edges.ends) > BATCH_ROWS:
            asked = Fetched(near, {})
            if (asked.places(near) == np.arange(len(near))).all():  # no vertex twice, so there is no need to sort
                for start in range(0, len(edges.ends), BATCH_ROWS):
                    ends = edges.ends[start : start + BATCH_ROWS]
                    own, other = (ends & _LOW_HALF, ends >> 32) if self.backward else (ends >> 32, ends & _LOW_HALF)
                    places = asked.places(own)
                    kept = np.flatnonzero(places >= 0)
                    yield places[kept], edges.fetched.rows[start + kept], other[kept]
                return
        ends, rows = edges.sorted(self.backward)
        lowest = near << 32 if far is None else near << 32 | far
        starts = np.searchsorted(ends, lowest)
        counts = np.searchsorted(ends, lowest + (1 << 32 if far is None else 1)) - starts
        for places, found in batched_runs(starts, counts):
            yield places, rows[found], ends[found] & _LOW_HALF

    def _edges_around(self, near: np.ndarray) -> _Edges:
        reader = self._reader
        if self._copy is None and len(near) < BATCH_ROWS and not reader.is_cached(self._key):
            distinct = np.unique(near)
            self._questions += len(distinct)
            if self._questions <= _ALWAYS_ONE_BY_ONE or self._questions * _EDGES_PER_QUESTION < reader.count(
                self.table
            ):
                return self._ask(distinct)
        if self._copy is None:
            self._copy = reader.cached(self._key, self._copy_table)
            reader.remember(self.table, self._copy.fetched)
        return self._copy

    def _ask(self, near: np.ndarray) -> _Edges:
        key, end = self.near.type.key, "target" if self.backward else "source"
        keys = self._reader.values(self.near, key, near).to_pylist()
        patterns = [cypher.hop(self.table, self._filters, **{end: (Filter(key, "=", each),)}) for each in keys]
        sources, targets, rows = self._reader.match(patterns)
        return _Edges(sources << 32 | targets, Fetched(rows, {}))

    def _copy_table(self) -> _Edges:
        chunks = list(edge_chunks(self._reader, self.table, self._filters, self._properties, with_rows=True))
        nothing = np.empty(0, np.int64)
        values = {each.id: columns.concat([part.values[each.id] for _, part in chunks]) for each in self._properties}
        rows = np.concatenate([nothing, *(part.rows for _, part in chunks)])
        return _Edges(np.concatenate([nothing, *(ends for ends, _ in chunks)]), Fetched(rows, values))


def batched_runs(starts: np.ndarray, counts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(which run, position) for every position of every run, about `BATCH_ROWS` at a time."""
    totals = np.cumsum(counts)
    first = 0
    while first < len(counts):
        last = max(first + 1, int(np.searchsorted(totals, totals[first] - counts[first] + BATCH_ROWS, side="right")))
        own = counts[first:last]
        if own.any():
            yield first + columns.owners_of(own), columns.runs(starts[first:last], own)
        first = last
