"""Keeps the process of the latest native program, with its fragments, for as long as their subgraph is cached."""

import os
import weakref
from contextlib import suppress
from typing import NamedTuple

from gql.custom.native.process import NativeProcess
from gql.execution.calls.partition import Partitioned
from gql.graph.subgraph import Subgraph


class Kept(NamedTuple):
    cut: Partitioned
    process: NativeProcess


# At most one, since each takes the memory of a whole interpreter.
_latest: list[tuple[weakref.ref[Subgraph], object, Kept]] = []


def surroundings(fragment_count: int) -> object:
    """What a process has from its start."""
    with suppress(OSError):
        return fragment_count, os.getcwd(), dict(os.environ)
    return object()


def keep(whole: Subgraph, started_in: object, kept: Kept) -> None:
    _latest[:] = [(weakref.ref(whole, lambda _: _latest.clear()), started_in, kept)]


def take(whole: Subgraph, wanted: object) -> Kept | None:
    """A process runs one program at a time, so it is the caller's until it is kept again."""
    with suppress(IndexError):
        subgraph, started_in, kept = _latest.pop()
        if subgraph() is whole and started_in == wanted and kept.process.is_alive:
            return kept
    return None
