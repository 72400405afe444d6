"""Keeps the process of the latest native program, with its fragments, in the cache of subgraphs."""

import os
import weakref
from contextlib import suppress
from typing import NamedTuple

from gql.custom.native.process import NativeProcess
from gql.execution.calls.partition import Partitioned

# Of all fragments together, with the copies of vertices and the routes to them.
_BYTES_PER_EDGE, _BYTES_PER_WEIGHT, _BYTES_PER_VERTEX = 8, 16, 150


class Kept(NamedTuple):
    cut: Partitioned
    process: NativeProcess
    surroundings: object


def surroundings() -> object:
    """What a process has from its start."""
    with suppress(OSError):
        return os.getcwd(), dict(os.environ)
    return object()


class Shelf:
    """An entry of the cache. Only one holds a process at a time, since each is a whole interpreter."""

    def __init__(self, cut: Partitioned) -> None:
        per_edge = _BYTES_PER_EDGE + _BYTES_PER_WEIGHT * cut.layout.weighted
        self._size = cut.edge_count * per_edge + cut.vertex_count * _BYTES_PER_VERTEX
        self.held: list[Kept] = []

    @property
    def nbytes(self) -> int:
        return self._size * len(self.held)

    def put(self, kept: Kept) -> None:
        for other in filter(None, [each() for each in _filled]):
            other.held.clear()
        self.held[:], _filled[:] = [kept], [weakref.ref(self)]

    def take(self) -> Kept | None:
        """A process runs one program at a time, so it is the caller's until it is put back."""
        with suppress(IndexError):
            kept = self.held.pop()
            if kept.surroundings == surroundings() and kept.process.is_alive:
                return kept
        return None


_filled: list[weakref.ref[Shelf]] = []
