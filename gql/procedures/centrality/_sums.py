"""Sums over the edges at each vertex: the step that every iterated score repeats."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel
from gql.graph.parallel import run_chunks

# Longer rows than this are left in vertex order.
_LONGEST = 0xFFFF


# Fills its second array with the weighted total of the first over each row, and returns it.
Pull = Callable[[ndarray, ndarray], ndarray]


class Spread(NamedTuple):
    """Where the scores are: all here, or a part of them on each fragment."""

    own: int
    everywhere: int
    total: Callable[[float], float] = float
    largest: Callable[[float], float] = float

    @classmethod
    def whole(cls, count: int) -> "Spread":
        return cls(count, count)


class DegreeOrder:
    """The vertices renumbered by falling degree.

    Rows of equal length then follow each other, which the processor predicts, and the most read values share the
    cache. That halves the time of a round, and costs about three.
    """

    def __init__(self, rows: Adjacency, starts: ndarray | None = None) -> None:
        """With `starts`, the rows are those of many graphs, and each vertex stays within its own."""
        self._rows = rows
        self.places, self.offsets = np.empty(rows.vertex_count, np.uint32), np.zeros(len(rows.offsets), np.int64)
        cursors = np.zeros(min(len(rows.targets), _LONGEST) + 1, np.int64)
        if starts is None:
            _sort_by_degree(rows.offsets, cursors, self.places, self.offsets)
        else:
            _sort_each_by_degree(starts, rows.offsets, cursors, self.places, self.offsets)

    @cached_property
    def vertices(self) -> ndarray:
        """The vertex at each place."""
        vertices = np.empty(len(self.places), np.int64)
        vertices[self.places] = np.arange(len(self.places))
        return vertices

    def restored(self, values: ndarray, result: ndarray) -> ndarray:
        """Fill `result` with the values in vertex order, and return it."""

        def restore(start: int, end: int) -> None:
            values.take(self.places[start:end], out=result[start:end], mode="clip")  # the default mode copies

        run_chunks(restore, self._rows.chunks)
        return result

    def rows(self, columns: "DegreeOrder | None" = None) -> Adjacency:
        """The rows in this order. Their entries keep their sequence, and are numbered by `columns` or by this order."""
        old, column_places = self._rows, (columns or self).places
        targets, weights = np.empty_like(old.targets), None if old.weights is None else np.empty_like(old.weights)
        new = Csr(self.offsets.view(), targets)
        run_chunks(_renumber, old.chunks, csr_of(old), old.weights, self.places, column_places, new, weights)
        return Adjacency(*new, weights)


def out_strengths(incoming: Adjacency, *, weighted: bool = True) -> ndarray:
    """The total weight that leaves each vertex, found without transposing the rows."""
    strengths = np.zeros(incoming.vertex_count)
    _add_strengths(incoming.targets, incoming.weights if weighted else None, strengths)
    return strengths


def row_sums(rows: Adjacency, values: ndarray, sums: ndarray) -> ndarray:
    """Fill `sums` with the weighted total of `values` over each row, and return it."""
    run_chunks(_row_sums, rows.chunks, rows.offsets, rows.targets, rows.weights, values, sums)
    return sums


def total_change(old: ndarray, new: ndarray) -> float:
    """The L1 distance. It spoils `old`, which spares a round two temporary arrays."""
    old -= new
    return float(np.abs(old, out=old).sum())


def scale(values: ndarray, norm: str, spread: Spread) -> None:
    """Scale finite values in place, to a 'max', 'sum' or 'l2' length of 1. Zeros stay as they are."""
    largest = spread.largest(values.max(initial=0.0))
    if largest > 0:
        values /= largest  # first, so that the others cannot overflow
        if norm != "max":
            values /= (
                spread.total(values.sum()) if norm == "sum" else np.sqrt(spread.total(np.einsum("i,i", values, values)))
            )


@inlined
def _term(targets: ndarray, weights: ndarray | None, values: ndarray, edge: np.uint64) -> float:
    return values[targets[edge]] if weights is None else values[targets[edge]] * weights[edge]


@inlined
def row_sum(offsets: ndarray, targets: ndarray, weights: ndarray | None, values: ndarray, vertex: int) -> float:
    # Unsigned indexes spare numba the test for negative ones, and two totals let the additions overlap.
    edge, end = np.uint64(offsets[vertex]), np.uint64(offsets[np.uint64(vertex) + np.uint64(1)])
    even = odd = 0.0
    while edge + np.uint64(1) < end:
        even += _term(targets, weights, values, edge)
        odd += _term(targets, weights, values, edge + np.uint64(1))
        edge += np.uint64(2)
    if edge < end:
        even += _term(targets, weights, values, edge)
    return even + odd


@kernel
def _row_sums(
    start: int, end: int, offsets: ndarray, targets: ndarray, weights: ndarray | None, values: ndarray, sums: ndarray
) -> None:
    for vertex in range(np.uint64(start), np.uint64(end)):
        sums[vertex] = row_sum(offsets, targets, weights, values, vertex)


@kernel
def _add_strengths(sources: ndarray, weights: ndarray | None, strengths: ndarray) -> None:
    for edge in range(len(sources)):
        strengths[sources[edge]] += 1.0 if weights is None else weights[edge]


@kernel
def _sort_by_degree(offsets: ndarray, cursors: ndarray, places: ndarray, new_offsets: ndarray) -> None:
    """A stable counting sort."""
    for vertex in range(len(places)):
        cursors[np.uint64(min(offsets[vertex + 1] - offsets[vertex], _LONGEST))] += 1
    remaining = len(places)
    for degree in range(len(cursors)):
        remaining -= cursors[degree]
        cursors[degree] = remaining
    for vertex in range(len(places)):
        degree = offsets[vertex + 1] - offsets[vertex]
        key = np.uint64(min(degree, _LONGEST))
        place = cursors[key]
        places[vertex], cursors[key], new_offsets[np.uint64(place + 1)] = place, place + 1, degree
    total = 0
    for place in range(len(new_offsets)):
        total += new_offsets[place]
        new_offsets[place] = total


@kernel
def _sort_each_by_degree(
    starts: ndarray, offsets: ndarray, cursors: ndarray, places: ndarray, new_offsets: ndarray
) -> None:
    for graph in range(len(starts) - 1):
        first, last, longest = starts[graph], starts[graph + 1], 0
        for vertex in range(first, last):
            longest = max(longest, offsets[vertex + 1] - offsets[vertex])
        own = cursors[: longest + 1]
        for degree in range(len(own)):
            own[degree] = 0
        _sort_by_degree(offsets[first : last + 1], own, places[first:last], new_offsets[first : last + 1])
        for vertex in range(first, last):
            places[vertex] += first


@kernel
def _renumber(
    start: int,
    end: int,
    rows: Csr,
    weights: ndarray | None,
    row_places: ndarray,
    column_places: ndarray,
    new_rows: Csr,
    new_weights: ndarray,
) -> None:
    offsets, targets = rows
    new_offsets, new_targets = new_rows
    for vertex in range(start, end):
        place = np.uint64(new_offsets[row_places[vertex]])
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            new_targets[place] = column_places[targets[edge]]
            if weights is not None:
                new_weights[place] = weights[edge]
            place += np.uint64(1)
