"""Weakly connected components."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import atomic_load, compare_and_swap, inlined, kernel, prefetch
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph, folded_edges
from gql.procedures.definition import procedure

# With fewer entries for each vertex than this, sampling some first spares too little.
_DENSE, _SAMPLED_VERTICES = 6, 256
_LOOK_AHEAD = 16


class _Giant(NamedTuple):
    """The tree that has most of the edges, as far as a sample of them shows."""

    root: int
    is_outside: ndarray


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

    As in Afforest, a few edges of each vertex are enough to gather most of a giant component, whose inner edges then
    need no work. If the rows are `symmetric`, its rows are not even read.
    """
    count, edges, bounds = rows.vertex_count, csr_of(rows), rows.long_chunks
    parents = np.arange(count, dtype=np.uint32)
    if len(rows.targets) <= _DENSE * count:
        run_chunks(_unite, rows.chunks, edges, False, parents, progress=True)
    else:
        with control.stage(0, 0.4):
            run_chunks(_unite, bounds, edges, True, parents, progress=True)
        _flatten(parents)
        roots, counts = np.unique(
            parents[rows.targets[:: len(rows.targets) // _SAMPLED_VERTICES + 1]], return_counts=True
        )
        giant = _Giant(int(roots[counts.argmax()]), parents != roots[counts.argmax()])
        with control.stage(0.4, 1):
            run_chunks(_unite_outside, bounds, edges, symmetric, giant, parents, progress=True)
    numbers = np.empty(count, np.int64)
    _number(parents, numbers)
    return numbers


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
def _unite(start: int, end: int, rows: Csr, sample: bool, parents: ndarray) -> None:
    """A `sample` is the first entry of each row, and up to three more of a long one, which bind the hubs together."""
    offsets, targets = rows
    for vertex in range(start, end):
        prefetch(targets, offsets[np.uint64(min(vertex + _LOOK_AHEAD, end))])
        first, degree = offsets[vertex], offsets[vertex + 1] - offsets[vertex]
        _unite_row(vertex, first, first + (min(degree, 1 + (degree >> 3), 4) if sample else degree), targets, parents)


@kernel
def _unite_outside(start: int, end: int, rows: Csr, symmetric: bool, giant: _Giant, parents: ndarray) -> None:
    """Along the edges that have an end outside the giant."""
    offsets, targets = rows
    root, is_outside = giant
    done = offsets[start]
    for vertex in range(start, end + 1):
        if vertex < end and not (is_outside[vertex] & (offsets[vertex] < offsets[vertex + 1])):
            continue
        # The rows since the last such vertex are all the giant's, so they are read as one.
        for edge in range(np.uint64(done), np.uint64(done if symmetric else offsets[vertex])):
            if is_outside[targets[edge]]:
                _unite_row(root, np.int64(edge), np.int64(edge) + 1, targets, parents)
        if vertex < end:
            done = offsets[vertex + 1]
            _unite_row(vertex, offsets[vertex], done, targets, parents)


@kernel
def _flatten(parents: ndarray) -> None:
    for vertex in range(len(parents)):
        parents[vertex] = parents[parents[vertex]]


@kernel
def _number(parents: ndarray, numbers: ndarray) -> None:
    count = 0
    for vertex in range(len(parents)):
        # A parent precedes its child, so it has its number already.
        numbers[vertex] = count if parents[vertex] == vertex else numbers[parents[vertex]]
        count += parents[vertex] == vertex
