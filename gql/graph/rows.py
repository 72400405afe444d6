"""Selects from, ranks and searches the rows of an `Adjacency`."""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency
from gql.graph.compiled import inlined


def running_total(amounts: ndarray) -> ndarray:
    """Offsets for rows of these lengths."""
    totals = np.zeros(len(amounts) + 1, np.int64)
    np.cumsum(amounts, out=totals[1:])
    return totals


def with_entries(rows: Adjacency, kept: ndarray) -> Adjacency:
    """Only the entries of `rows.targets` that are marked, without weights or types."""
    return Adjacency(running_total(kept)[rows.offsets], rows.targets[kept])


def among(rows: Adjacency, members: ndarray) -> Adjacency:
    """Only the edges between marked vertices. The others keep their numbers, and have empty rows."""
    if members.all():
        return rows
    return with_entries(rows, np.repeat(members, rows.degrees()) & members[rows.targets])


def by_falling_degree(rows: Adjacency) -> tuple[ndarray, ndarray]:
    """The vertices by falling degree and then in vertex order, and the offsets of their rows in that order."""
    degrees = rows.degrees()
    shortfalls = degrees.max(initial=0) - degrees
    # numpy sorts integers of up to 16 bits in linear time.
    order = np.argsort(shortfalls.astype(np.min_scalar_type(shortfalls.max(initial=0))), kind="stable")
    return order.astype(np.uint32), running_total(degrees[order])


def membership(count: int, members: ndarray | list[int]) -> ndarray:
    mask = np.zeros(count, bool)
    mask[members] = True
    return mask


def pack(sources: ndarray, targets: ndarray) -> ndarray:
    """One number per pair of vertices, which sorts as the pairs do."""
    return sources.astype(np.uint64) << np.uint64(32) | targets.astype(np.uint64)


def unpack(pairs: ndarray) -> tuple[ndarray, ndarray]:
    return (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)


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
def seek(targets: ndarray, first: int, last: int, wanted: int) -> int:
    """The first place from `first` that holds at least `wanted`, or else `last`. The nearer, the quicker."""
    step = 1
    while first + step <= last and targets[first + step - 1] < wanted:
        first += step
        step *= 2
    return first_at_least(targets, first, min(last, first + step - 1), wanted)


@inlined
def find_edge(offsets: ndarray, targets: ndarray, source: int, target: int) -> int:
    """The place of the lightest edge from `source` to `target`, or -1."""
    end = offsets[source + 1]
    edge = first_at_least(targets, offsets[source], end, target)
    return edge if edge < end and targets[edge] == target else -1
