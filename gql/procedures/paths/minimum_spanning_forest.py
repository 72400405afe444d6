"""Minimum spanning forest, by Borůvka's rounds."""

import itertools

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel
from gql.graph.rows import unpack
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, SignedWeight

# An edge, with its ends packed in vertex order.
_EDGE = np.dtype([("weight", np.float64), ("ends", np.uint64)])


@procedure(columns=("source", "target", "weight"))
def minimum_spanning_forest(
    graph: Subgraph, weight: SignedWeight | None = None, *, limit: Count | None = None
) -> Columns:
    """The lightest set of edges that connects everything that the subgraph connects.

    Among equally light edges, the first in vertex order is preferred. Weights may be negative, so `-e.weight` gives
    the heaviest forest. `source` precedes `target` in vertex order, and `limit` keeps the first so many rows.

    Edges: direction is ignored. The lightest of parallel edges stands for them, and loops are unused.

    Cost: O((n + m) log n).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL minimum_spanning_forest((a)-[e]-(b), e.weight)
        YIELD source, target, weight RETURN source, target, weight
    """
    forest = joining_edges(graph.reversed_edges, np.arange(graph.vertex_count, dtype=np.uint32))
    forest = forest[np.argsort(forest["ends"])[:limit]]
    sources, targets = map(graph.vertex_column, unpack(forest["ends"]))
    return {"source": sources, "target": targets, "weight": forest["weight"].copy()}


def joining_edges(rows: Adjacency, trees: ndarray) -> ndarray:
    """The `weight` and packed `ends` of the lightest edges that join the trees as far as they can be joined.

    `trees` has the first vertex of each vertex's tree, before and after.
    """
    count = rows.vertex_count
    is_inner = np.zeros(count, bool)
    lightest, forest = np.zeros(count, _EDGE), np.empty(count, _EDGE)
    lightest["weight"] = np.inf
    before, size = -1, 0
    while size > before:
        for start, end in itertools.pairwise(rows.chunks):
            control.checkpoint(size / count)
            _find_lightest(start, end, csr_of(rows), rows.weights, trees, is_inner, lightest)
        before, size = size, _join(trees, lightest, forest, size)
    return forest[:size]


@inlined
def _offer(lightest: ndarray, tree: int, weight: float, ends: np.uint64) -> None:
    best = lightest[tree]
    if weight < best.weight or (weight == best.weight and ends < best.ends):
        best.weight, best.ends = weight, ends


@kernel
def _find_lightest(
    start: int, end: int, rows: Csr, weights: ndarray | None, trees: ndarray, is_inner: ndarray, lightest: ndarray
) -> None:
    """Offer each edge to the two trees that it would join. A row found to have no such edge is not read again."""
    offsets, sources = rows
    for vertex in range(start, end):
        if is_inner[vertex]:
            continue
        tree, inner = trees[vertex], True
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor = sources[edge]
            if trees[neighbor] != tree:
                inner = False
                weight = 1.0 if weights is None else weights[edge]
                ends = np.uint64(min(vertex, neighbor)) << np.uint64(32) | np.uint64(max(vertex, neighbor))
                _offer(lightest, tree, weight, ends)
                _offer(lightest, trees[neighbor], weight, ends)
        is_inner[vertex] = inner


@inlined
def _root(trees: ndarray, vertex: np.uint32) -> np.uint32:
    while trees[vertex] != vertex:
        trees[vertex] = trees[trees[vertex]]
        vertex = trees[vertex]
    return vertex


@kernel
def _join(trees: ndarray, lightest: ndarray, forest: ndarray, size: int) -> int:
    """Add each tree's lightest edge to the forest, and point every vertex at the first of its new tree."""
    for tree in range(len(trees)):
        best = lightest[tree]
        if best.weight < np.inf:
            one, other = _root(trees, np.uint32(best.ends >> np.uint64(32))), _root(trees, np.uint32(best.ends))
            if one != other:
                trees[max(one, other)] = min(one, other)
                forest[size].weight, forest[size].ends = best.weight, best.ends
                size += 1
            best.weight = np.inf
    for vertex in range(len(trees)):
        trees[vertex] = trees[trees[vertex]]
    return size
