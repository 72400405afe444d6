"""Looks up and selects edges in an `Adjacency`."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray

from gql.errors import suggestion
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import inlined
from gql.graph.parallel import balanced_chunks
from gql.graph.subgraph import Subgraph


@inlined
def first_at_least(values: ndarray, low: int, high: int, wanted: float) -> int:
    """Binary search in `values[low:high]`. Returns `high` if all are smaller."""
    while low < high:
        middle = (low + high) >> 1
        if values[np.uint64(middle)] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def find_edge(offsets: ndarray, targets: ndarray, source: int, target: int) -> int:
    """The place of the lightest edge from `source` to `target`, or -1."""
    end = offsets[source + 1]
    edge = first_at_least(targets, offsets[source], end, target)
    return edge if edge < end and targets[edge] == target else -1


def offsets_of(lengths: ndarray) -> ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def edges_from(rows: Adjacency, vertices: ndarray) -> Iterator[tuple[ndarray, ndarray]]:
    """The source and the place of each edge that leaves these vertices, a chunk at a time, reporting progress."""
    firsts = rows.offsets[vertices]
    degrees = rows.offsets[vertices + 1] - firsts
    offsets = offsets_of(degrees)
    for start, end in pairwise(balanced_chunks(offsets)):
        control.checkpoint(start / len(vertices))
        shifts = np.repeat(firsts[start:end] - offsets[start:end], degrees[start:end])
        yield np.repeat(vertices[start:end], degrees[start:end]), np.arange(offsets[start], offsets[end]) + shifts


def membership(count: int, members: ndarray | list[int]) -> ndarray:
    mask = np.zeros(count, bool)
    mask[members] = True
    return mask


def pack(sources: ndarray, targets: ndarray) -> ndarray:
    """One number per pair of vertices, which sorts as the pairs do."""
    return sources.astype(np.uint64) << np.uint64(32) | targets.astype(np.uint64)


def unpack(pairs: ndarray) -> tuple[ndarray, ndarray]:
    return (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)


def facing(graph: Subgraph, direction: int) -> tuple[Adjacency, Adjacency]:
    """The rows to walk, and their reverse, for ArcGraph's direction codes: 0 out, 1 in, 2 both."""
    if direction == 2:
        return graph.undirected, graph.undirected
    return (graph.incoming, graph.outgoing) if direction else (graph.outgoing, graph.incoming)


def type_codes(parameter: str, wanted: list[str], known: Sequence[str]) -> list[int]:
    """The places of type names among the subgraph's. One that it lacks is left out, with a warning."""
    for name in dict.fromkeys(wanted):
        if name not in known:
            control.warn(f"{parameter}: the matched subgraph has nothing of type {name!r}{suggestion(name, known)}")
    return [known.index(name) for name in wanted if name in known]
