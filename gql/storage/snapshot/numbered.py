"""A whole edge table with its vertices numbered in vertex order: the arrays of its `Subgraph`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from gql.graph.parallel import even_chunks, run_chunks
from gql.storage.snapshot.changes import LOW_HALF, Change, added_ends
from gql.storage.snapshot.index import insertion_places, sorted_order
from gql.storage.snapshot.neighbours import with_entries
from gql.storage.snapshot.part import Key, KeysAt
from gql.values.columns import NO_ROWS, Column, numpy_of

# Which ends the vertices of each type are, in the order of the types.
ONE_TYPE, SOURCES_FIRST, TARGETS_FIRST = range(3)
_ENDS_OF_TYPES = (((0, 1),), ((0,), (1,)), ((1,), (0,)))


@dataclass(frozen=True, eq=False)
class NumberedEdges:
    layout: int
    # Row v lists the sources of the edges into vertex v, in order.
    offsets: np.ndarray
    sources: np.ndarray
    # For each type, the rows that have an edge, in order of their keys.
    members: tuple[np.ndarray, ...]
    new_ends: np.ndarray = field(default_factory=lambda: NO_ROWS)

    @classmethod
    def of(cls, layout: int, ends: np.ndarray, keys_at: KeysAt) -> "NumberedEdges":
        members = []
        for own in _ENDS_OF_TYPES[layout]:
            rows = _rows_at(ends, own)
            members.append(rows[sorted_order(keys_at(own[0], rows))])
        pairs = _pairs(layout, members, ends)
        offsets = pairs.searchsorted(np.arange(sum(map(len, members)) + 1) << 32)
        return cls(layout, offsets, pairs.astype(np.uint32), tuple(members))

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> "NumberedEdges":
        offsets, sources, *members = map(numpy_of, arrays)
        return cls(key[1], offsets, sources, tuple(members))

    @property
    def size(self) -> int:
        return len(self.sources)

    @property
    def overlay_size(self) -> int:
        return len(self.new_ends)

    def after(self, changes: Sequence[Change]) -> "NumberedEdges | None":
        if any(each.kind == "deleted" for each in changes):
            return None
        added = added_ends(changes)
        return replace(self, new_ends=np.concatenate([self.new_ends, added])) if len(added) else self

    def merged(self, keys_at: KeysAt) -> "NumberedEdges":
        grown = self.including([_rows_at(self.new_ends, own) for own in _ENDS_OF_TYPES[self.layout]], keys_at)
        pairs = _pairs(self.layout, grown.members, self.new_ends)
        offsets, places = with_entries(grown.offsets, pairs, grown.sources)
        sources = np.insert(grown.sources, places, pairs.astype(np.uint32))
        return NumberedEdges(self.layout, offsets, sources, grown.members)

    def including(self, rows: Sequence[np.ndarray], keys_at: KeysAt) -> "NumberedEdges":
        """With these distinct rows of each type among the vertices."""
        members, gaps, first = [], [], 0
        for own, known, wanted in zip(_ENDS_OF_TYPES[self.layout], self.members, rows, strict=True):
            new, places = wanted[~np.isin(wanted, known)], NO_ROWS
            if len(new):
                new = new[sorted_order(keys_at(own[0], new))]
                places = insertion_places(keys_at(own[0], known), keys_at(own[0], new))
            members.append(np.insert(known, places, new) if len(new) else known)
            gaps.append(first + places)
            first += len(known)
        places = np.concatenate(gaps)
        if not len(places):
            return self
        numbers = (np.arange(first) + np.cumsum(np.bincount(places, minlength=first))[:first]).astype(np.uint32)
        sources = np.empty(len(self.sources), np.uint32)

        def renumber(start: int, end: int) -> None:
            numbers.take(self.sources[start:end], out=sources[start:end], mode="clip")

        run_chunks(renumber, even_chunks(len(sources)))
        offsets = np.insert(self.offsets, places, self.offsets[places])
        return replace(self, offsets=offsets, sources=sources, members=tuple(members))

    def arrays(self) -> list[Column]:
        return [pa.array(each) for each in (self.offsets, self.sources, *self.members)]


def _end(ends: np.ndarray, which: int) -> np.ndarray:
    return ends & LOW_HALF if which else ends >> 32


def _rows_at(ends: np.ndarray, which: Sequence[int]) -> np.ndarray:
    bounds = even_chunks(len(ends))
    highest = run_chunks(lambda start, end: max(_end(ends[start:end], each).max() for each in which), bounds)
    used = np.zeros(max(highest, default=-1) + 1, bool)

    def mark(start: int, end: int) -> None:
        for each in which:
            used[_end(ends[start:end], each)] = True

    run_chunks(mark, bounds)
    return np.flatnonzero(used)


def _pairs(layout: int, members: Sequence[np.ndarray], ends: np.ndarray) -> np.ndarray:
    """Each edge as its target's number × 2^32 + its source's, in order."""
    numbers, first = dict[int, np.ndarray](), 0
    for own, rows in zip(_ENDS_OF_TYPES[layout], members, strict=True):
        of_rows = np.zeros(rows.max(initial=-1) + 1, np.int64)
        of_rows[rows] = np.arange(first, first + len(rows))
        numbers |= dict.fromkeys(own, of_rows)
        first += len(rows)
    pairs = np.empty(len(ends), np.int64)

    def renumber(start: int, end: int) -> None:
        pairs[start:end] = numbers[1].take(_end(ends[start:end], 1)) << 32 | numbers[0].take(_end(ends[start:end], 0))

    run_chunks(renumber, even_chunks(len(ends)))
    pairs.sort()
    return pairs
