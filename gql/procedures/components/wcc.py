"""Weakly connected components."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import atomic_load, compare_and_swap, inlined, kernel, prefetch
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph, folded_edges
from gql.procedures.definition import procedure

# With fewer entries for each vertex than this, looking for a giant component first spares too little.
_DENSE = 6
# The giant grows in so many passes, through the first so many entries of each row.
_PASSES, _SAMPLED = 2, 16
_ROWS_TRIED, _LOOK_AHEAD, _BLOCK = 512, 16, 16


class _Giant(NamedTuple):
    """Vertices that are known to be connected, and the first of them."""

    root: int
    is_outside: ndarray
    is_adjacent: ndarray  # whether one outside was found in the row of one inside


@procedure
def wcc(graph: Subgraph) -> ndarray:
    """The weakly connected component of each vertex.

    Two vertices share a component when a path joins them. Components are numbered from 0 in order of their first
    vertex.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + m), nearly.

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) CALL wcc((a)-[e]->(b)) YIELD id, result
        RETURN result, collect(id) AS members
    """
    folded = folded_edges(graph)
    return component_numbers(folded.host, symmetric=True) if folded else component_numbers(graph.reversed_edges)


def component_numbers(rows: Adjacency, *, symmetric: bool = False) -> ndarray:
    """Union-find in which the smaller root wins, so that the outcome does not depend on how threads interleave.

    A few edges of each vertex are enough to gather most of a giant component around a long row, and its inner
    edges then need no work. If the rows are `symmetric`, its rows are not even read.
    """
    count = rows.vertex_count
    if len(rows.targets) <= _DENSE * count:
        parents = np.arange(count, dtype=np.uint32)
        run_chunks(_unite, rows.chunks, rows.offsets, rows.targets, parents, progress=True)
    else:
        giant = _gathered(rows)
        _begin(giant, parents := np.empty(count, np.uint32))
        run_chunks(_unite_outside, rows.long_chunks, csr_of(rows), symmetric, giant, parents, progress=True)
        _join(giant.root, np.flatnonzero(giant.is_adjacent).astype(np.uint32), parents)
    numbers = np.empty(count, np.int64)
    _number(parents, numbers)
    return numbers


def _gathered(rows: Adjacency) -> _Giant:
    some = np.searchsorted(rows.offsets, np.arange(_ROWS_TRIED) * len(rows.targets) // _ROWS_TRIED, side="right") - 1
    hub, is_outside = some[(rows.offsets[some + 1] - rows.offsets[some]).argmax()], np.ones(rows.vertex_count, bool)
    is_outside[hub] = is_outside[rows.targets[rows.offsets[hub] : rows.offsets[hub + 1]]] = False
    for _ in range(_PASSES):
        run_chunks(_gather, rows.long_chunks, csr_of(rows), is_outside)
    return _Giant(int(is_outside.argmin()), is_outside, np.zeros(rows.vertex_count, bool))


@inlined
def _root(parents: ndarray, vertex: int) -> int:
    parent = atomic_load(parents, vertex)
    while parent != vertex:
        grandparent = atomic_load(parents, parent)
        if grandparent != parent:
            parents[vertex] = grandparent
        vertex, parent = parent, grandparent
    return vertex


@inlined
def _unite_row(vertex: int, first: int, end: int, targets: ndarray, parents: ndarray) -> None:
    root = _root(parents, np.uint32(vertex))
    for edge in range(np.uint64(first), np.uint64(end)):
        other = parents[targets[edge]]
        while other != root:
            root, other = _root(parents, root), _root(parents, targets[edge])
            low, high = min(root, other), max(root, other)
            if low == high or compare_and_swap(parents, high, high, low):
                root = other = low


@kernel
def _unite(start: int, end: int, offsets: ndarray, targets: ndarray, parents: ndarray) -> None:
    for vertex in range(start, end):
        _unite_row(vertex, offsets[vertex], offsets[vertex + 1], targets, parents)


@kernel
def _gather(start: int, end: int, rows: Csr, is_outside: ndarray) -> None:
    """Take in the vertices with an edge to the giant. Which are seen to have one depends on timing, harmlessly."""
    offsets, targets = rows
    waiting, count, one = np.empty(end - start + 1, np.uint32), np.uint64(0), np.uint64(1)
    for each in range(np.uint64(start), np.uint64(end)):
        waiting[count] = each
        count += np.uint64(is_outside[each] & (offsets[each] < offsets[each + one]))
    for place in range(count):
        prefetch(targets, offsets[waiting[min(place + np.uint64(_LOOK_AHEAD), count - one)]])
        vertex = np.uint64(waiting[place])
        for edge in range(
            np.uint64(offsets[vertex]), np.uint64(min(offsets[vertex] + _SAMPLED, offsets[vertex + one]))
        ):
            if not is_outside[targets[edge]]:
                is_outside[vertex] = False
                break


@kernel
def _begin(giant: _Giant, parents: ndarray) -> None:
    root, is_outside, _ = giant
    for vertex in range(np.uint64(len(parents))):
        parents[vertex] = np.uint32(vertex) if is_outside[vertex] else np.uint32(root)


@inlined
def _mark_adjacent(first: np.uint64, end: np.uint64, targets: ndarray, giant: _Giant) -> None:
    """Few entries lead outside, so a block of them is tested at once."""
    _, is_outside, is_adjacent = giant
    while first < end:
        last, is_worth_reading = first + np.uint64(_BLOCK), True
        if last <= end:
            is_worth_reading = False
            for place in range(_BLOCK):
                is_worth_reading |= is_outside[targets[first + np.uint64(place)]]
        if is_worth_reading:
            for edge in range(first, min(last, end)):
                if is_outside[targets[edge]]:
                    is_adjacent[targets[edge]] = True
        first = last


@kernel
def _unite_outside(start: int, end: int, rows: Csr, symmetric: bool, giant: _Giant, parents: ndarray) -> None:
    """Along the rows of the vertices outside the giant. Those of the others only show who `is_adjacent`."""
    offsets, targets = rows
    is_outside = giant.is_outside
    done = offsets[start]
    for vertex in range(start, end + 1):
        if vertex < end and not (is_outside[vertex] & (offsets[vertex] < offsets[vertex + 1])):
            continue
        # The rows since the last such vertex are all the giant's, so they are read as one.
        _mark_adjacent(np.uint64(done), np.uint64(done if symmetric else offsets[vertex]), targets, giant)
        if vertex < end:
            done = offsets[vertex + 1]
            _unite_row(vertex, offsets[vertex], done, targets, parents)


@kernel
def _join(root: int, vertices: ndarray, parents: ndarray) -> None:
    _unite_row(root, np.int64(0), len(vertices), vertices, parents)


@kernel
def _number(parents: ndarray, numbers: ndarray) -> None:
    count = 0
    for vertex in range(len(parents)):
        # A parent precedes its child, so it has its number already.
        numbers[vertex] = count if parents[vertex] == vertex else numbers[parents[vertex]]
        count += parents[vertex] == vertex
