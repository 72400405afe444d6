"""Weakly connected components."""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency
from gql.graph.compiled import atomic_load, compare_and_swap, inlined, kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure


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
    return component_numbers(graph.reversed_edges)


def component_numbers(rows: Adjacency) -> ndarray:
    """Union-find in which the smaller root wins, so that the outcome does not depend on how threads interleave."""
    parents = np.arange(rows.vertex_count, dtype=np.uint32)
    run_chunks(_unite, rows.chunks, rows.offsets, rows.targets, parents, progress=True)
    numbers = np.empty(rows.vertex_count, np.int64)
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


@kernel
def _unite(start: int, end: int, offsets: ndarray, targets: ndarray, parents: ndarray) -> None:
    for vertex in range(start, end):
        root = _root(parents, np.uint32(vertex))
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            other = parents[targets[edge]]
            while other != root:
                root, other = _root(parents, root), _root(parents, targets[edge])
                low, high = min(root, other), max(root, other)
                if low == high or compare_and_swap(parents, high, high, low):
                    root = other = low


@kernel
def _number(parents: ndarray, numbers: ndarray) -> None:
    count = 0
    for vertex in range(len(parents)):
        # A parent precedes its child, so it has its number already.
        numbers[vertex] = count if parents[vertex] == vertex else numbers[parents[vertex]]
        count += parents[vertex] == vertex
