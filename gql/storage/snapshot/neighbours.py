"""The edges of one table at each vertex, as compressed sparse rows in order of the neighbour."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from gql.storage.snapshot.changes import LOW_HALF, Change, added_ends, among, rows_of_kind
from gql.storage.snapshot.part import Key, KeysAt
from gql.values.columns import NO_ROWS, Column, numpy_of, owners_of, runs

# BOTH is for a table whose two ends are of one type. It lists each edge at both, and a loop once.
FORWARD, BACKWARD, BOTH = range(3)


@dataclass(frozen=True, eq=False)
class Neighbours:
    direction: int
    # It ends with an empty row, which also answers for every later vertex.
    offsets: np.ndarray
    vertices: np.ndarray
    edges: np.ndarray
    # The overlay: new entries as near × 2^32 + far in order, their edges, and the deleted edges in order.
    new_pairs: np.ndarray = field(default_factory=lambda: NO_ROWS)
    new_edges: np.ndarray = field(default_factory=lambda: NO_ROWS)
    gone: np.ndarray = field(default_factory=lambda: NO_ROWS)

    @classmethod
    def of(cls, direction: int, ends: np.ndarray, edges: np.ndarray) -> "Neighbours":
        pairs, edges = _entries(direction, ends, edges)
        offsets = _offsets(np.bincount(pairs >> 32))
        return cls(direction, offsets, pairs.astype(np.uint32), edges.astype(np.uint32))

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> "Neighbours":
        return cls(key[1], *map(numpy_of, arrays))

    @property
    def size(self) -> int:
        return len(self.vertices)

    @property
    def overlay_size(self) -> int:
        return len(self.new_pairs) + len(self.gone)

    @cached_property
    def single_up_to(self) -> int:
        """If every vertex that has a row has just one edge, how many those are. Otherwise 0."""
        count = len(self.offsets) - 2
        return count if count == len(self.vertices) and np.array_equal(self.offsets[:-1], np.arange(count + 1)) else 0

    @cached_property
    def highest(self) -> int:
        """Of the neighbours."""
        return int(self.vertices.max(initial=0))

    def spans(self, near: np.ndarray | range) -> tuple[np.ndarray, np.ndarray]:
        """Where each vertex's entries start in the arrays, and how many they are."""
        offsets = self.offsets
        if isinstance(near, range):
            if near.stop < len(offsets):
                starts = offsets[near.start : near.stop]
                return starts, offsets[near.start + 1 : near.stop + 1] - starts
            near = np.arange(near.start, near.stop)
        starts = offsets.take(near, mode="clip")
        return starts, offsets[1:].take(near, mode="clip") - starts

    def only_for(self, near: np.ndarray) -> "Neighbours":
        """Without an overlay, and with a row for each of these vertices in turn."""
        starts, counts = self.spans(near)
        entries = runs(starts, counts)
        new_starts = self.new_pairs.searchsorted(near << 32)
        new_counts = self.new_pairs.searchsorted(near + 1 << 32) - new_starts
        new = runs(new_starts, new_counts)
        pairs = owners_of(counts) << 32 | self.vertices[entries]
        pairs = np.concatenate([pairs, owners_of(new_counts) << 32 | self.new_pairs[new] & LOW_HALF])
        edges = np.concatenate([self.edges[entries], self.new_edges[new]])
        kept = ~among(edges, self.gone)
        return Neighbours.of(FORWARD, pairs[kept], edges[kept])

    def after(self, changes: Sequence[Change]) -> "Neighbours":
        added, deleted = rows_of_kind(changes, "added"), rows_of_kind(changes, "deleted")
        if not len(added) and not len(deleted):
            return self
        pairs, edges = _entries(self.direction, added_ends(changes), added)
        places = self.new_pairs.searchsorted(pairs, "right")
        return replace(
            self,
            new_pairs=np.insert(self.new_pairs, places, pairs),
            new_edges=np.insert(self.new_edges, places, edges),
            gone=np.sort(np.concatenate([self.gone, deleted]), kind="stable") if len(deleted) else self.gone,
        )

    def merged(self, keys_at: KeysAt) -> "Neighbours":
        offsets, places = with_entries(self.offsets[:-1], self.new_pairs, self.vertices)
        vertices = np.insert(self.vertices, places, self.new_pairs.astype(np.uint32))
        edges = np.insert(self.edges, places, self.new_edges.astype(np.uint32))
        degrees = np.diff(offsets)
        if len(self.gone):
            places = np.flatnonzero(np.isin(edges, self.gone))
            degrees -= np.bincount(offsets.searchsorted(places, "right") - 1, minlength=len(degrees))
            vertices, edges = np.delete(vertices, places), np.delete(edges, places)
        return Neighbours(self.direction, _offsets(degrees), vertices, edges)

    def arrays(self) -> list[Column]:
        return [pa.array(each) for each in (self.offsets, self.vertices, self.edges)]


def with_entries(offsets: np.ndarray, pairs: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For adding sorted pairs to sorted rows: the new offsets, and the places at which to insert them."""
    near = pairs >> 32
    added = np.bincount(near, minlength=len(offsets) - 1)
    offsets = np.pad(offsets, (0, len(added) + 1 - len(offsets)), "edge")
    places = first_at_least(neighbours, offsets[near], offsets[near + 1], (pairs & LOW_HALF) + 1)
    offsets[1:] += np.cumsum(added)
    return offsets, places


def first_at_least(values: np.ndarray, starts: np.ndarray, ends: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A binary search in each of many sorted ranges. It gives the range's end if all are less."""
    for bit in reversed(range(int((ends - starts).max(initial=0)).bit_length())):
        further = np.minimum(starts + (1 << bit), ends)
        starts = np.where(values.take(further - 1, mode="clip") < wanted, further, starts)
    return starts


def _offsets(degrees: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(degrees) + 2, np.int64)
    np.cumsum(degrees, out=offsets[1:-1])
    offsets[-1] = offsets[-2]
    return offsets


def _entries(direction: int, ends: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted pairs of near and far rows, and their edges."""
    pairs = ends if direction == FORWARD else (ends & LOW_HALF) << 32 | ends >> 32
    if direction == BOTH:
        others = np.flatnonzero(pairs != ends)
        pairs, edges = np.concatenate([ends, pairs[others]]), np.concatenate([edges, edges[others]])
    if not (pairs[1:] >= pairs[:-1]).all():
        for shift in (32, 0):  # by each half in turn: two sorts of plain numbers are far quicker than one argsort
            order = pairs << shift & ~LOW_HALF | np.arange(len(pairs))
            order.sort()
            order &= LOW_HALF
            pairs, edges = pairs.take(order), edges.take(order)
    return pairs, edges
