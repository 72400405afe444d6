"""A light tree through given vertices, by Mehlhorn's method."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, WeightedCsr, weighted_csr_of
from gql.graph.compiled import kernel
from gql.graph.rows import find_edge, pack, unpack
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, VertexSet, Weight
from gql.procedures.paths._heap import Heap, new_heap, pop, push
from gql.procedures.paths.minimum_spanning_forest import joining_edges


class _Regions(NamedTuple):
    """The way from each vertex to its nearest terminal. A terminal, or one that none reaches, is its own parent."""

    distances: ndarray
    parents: ndarray
    terminals: ndarray


@procedure(columns=("source", "target", "weight"))
def steiner_tree(
    graph: Subgraph, terminals: VertexSet, weight: Weight | None = None, *, limit: Count | None = None
) -> Columns:
    """The edges of a tree that connects the `terminals`, and weighs at most twice as much as the lightest such tree.

    Each vertex goes to its nearest terminal, and the lightest paths between these regions are joined as in a minimum
    spanning tree. So two terminals get a shortest path, and every leaf is a terminal. Terminals that no path connects
    get a tree for each component, with a warning. `source` precedes `target` in vertex order, and `limit` keeps the
    first so many rows.

    Edges: direction is ignored. The lightest of parallel edges stands for them, and loops are unused.

    Cost: O((n + m) log n), however many terminals there are.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL steiner_tree((a)-[e]-(b), ['ann', 'bob', 'eve'], e.weight)
        YIELD source, target, weight RETURN source, target, weight
    """
    count, given = graph.vertex_count, graph.simple_undirected
    control.require_memory(24 * len(given.targets) + 80 * count, "the search", "narrow the MATCH")
    rows = Adjacency(given.offsets, given.targets, np.ones(len(given.targets))) if given.weights is None else given
    assert rows.weights is not None
    # No path of such weights can overflow.
    safe = (
        Adjacency(rows.offsets, rows.targets, rows.weights / 2.0**40) if rows.weights.max(initial=0) > 1e290 else rows
    )
    with control.stage(0, 0.5):
        regions = _regions(safe, terminals)
    firsts = np.full(count, count, np.uint32)
    np.minimum.at(firsts, regions.terminals, np.arange(count, dtype=np.uint32))
    trees = firsts[regions.terminals]
    with control.stage(0.5, 1):
        bridges = joining_edges(_through(safe, regions.distances), trees)["ends"]
    if len(apart := terminals[trees[terminals] != trees[terminals[0]]]):
        one, other = graph.vertices.name(terminals[0]), graph.vertices.name(apart[0])
        control.warn(f"terminals: no path connects {one} and {other}, so the result is a forest")
    is_used = np.zeros(count, bool)
    _trace(np.concatenate(unpack(bridges)), regions.parents, is_used)
    children, parents = np.flatnonzero(is_used), regions.parents[is_used]
    pairs = np.concatenate([bridges, pack(np.minimum(children, parents), np.maximum(children, parents))])
    sources, targets = unpack(np.sort(pairs)[:limit])
    weights = np.empty(len(sources))
    _weigh(weighted_csr_of(rows), sources, targets, weights)
    return {"source": graph.vertex_column(sources), "target": graph.vertex_column(targets), "weight": weights}


def _regions(rows: Adjacency, terminals: ndarray) -> _Regions:
    count = rows.vertex_count
    regions = _Regions(np.full(count, np.inf), np.arange(count, dtype=np.uint32), np.arange(count, dtype=np.uint32))
    regions.distances[terminals] = 0
    heap, size, work = new_heap(count), 0, 0
    while size or not work:
        control.checkpoint(work / (count + len(rows.targets)))
        size = _grow(
            weighted_csr_of(rows), terminals[:0] if work else terminals, regions, heap, size, parallel.CHUNK_WORK
        )
        work += parallel.CHUNK_WORK
    return regions


def _through(rows: Adjacency, distances: ndarray) -> Adjacency:
    """Each edge weighs as much as the path through it between the terminals nearest to its ends."""
    totals, weights = np.empty(len(rows.targets)), weighted_csr_of(rows).weights

    def add_up(start: int, end: int) -> None:
        span = slice(rows.offsets[start], rows.offsets[end])
        near = np.repeat(distances[start:end], np.diff(rows.offsets[start : end + 1]))
        totals[span] = near + distances[rows.targets[span]] + weights[span]

    parallel.run_chunks(add_up, rows.chunks)
    return Adjacency(rows.offsets, rows.targets, totals)


@kernel
def _grow(rows: WeightedCsr, starts: ndarray, regions: _Regions, heap: Heap, size: int, budget: int) -> int:
    """Dijkstra's algorithm, for about `budget` edges. Returns the size of the heap."""
    offsets, targets, weights = rows
    distances, parents, terminals = regions
    for start in starts[::-1]:  # of equal keys, the last comes out first
        size = push(heap, size, start, 0.0)
    while size and budget > 0:
        vertex, distance, size = pop(heap, size)
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + weights[edge]
            if offer < distances[neighbor]:
                distances[neighbor], parents[neighbor], terminals[neighbor] = offer, vertex, terminals[vertex]
                size = push(heap, size, neighbor, offer)
    return size


@kernel
def _trace(ends: ndarray, parents: ndarray, is_used: ndarray) -> None:
    """Mark each vertex whose edge to its parent lies on the way from one of these ends."""
    for vertex in ends:
        while parents[vertex] != vertex and not is_used[vertex]:
            is_used[vertex] = True
            vertex = parents[vertex]


@kernel
def _weigh(rows: WeightedCsr, sources: ndarray, targets: ndarray, weights: ndarray) -> None:
    for edge in range(len(sources)):
        weights[edge] = rows.weights[find_edge(rows.offsets, rows.targets, sources[edge], targets[edge])]
