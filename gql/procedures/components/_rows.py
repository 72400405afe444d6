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


@inlined
def seek(targets: ndarray, first: int, last: int, wanted: int) -> int:
    """The first place from `first` that holds at least `wanted`, or else `last`. The nearer, the quicker."""
    step = 1
    while first + step <= last and targets[first + step - 1] < wanted:
        first += step
        step *= 2
    last = min(last, first + step - 1)
    while first < last:
        middle = (first + last) >> 1
        if targets[middle] < wanted:
            first = middle + 1
        else:
            last = middle
    return first
