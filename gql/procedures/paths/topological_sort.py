"""Topological order."""

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.paths._cycle_text import cycle_text
from gql.procedures.paths._heap import Heap, new_heap, pop, push


@procedure
def topological_sort(graph: Subgraph) -> ndarray:
    """Each vertex's position, from 0, in an order in which every edge runs forwards.

    Of the vertices whose predecessors are all placed, the first in vertex order comes next. A graph with a cycle has
    no such order, and the error shows a cycle.

    Edges: direction is followed, so a loop is a cycle, and so is any edge of an undirected pattern. Weights and
    parallel edges make no difference.

    Cost: O(m + n log n).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) WHERE a.age < b.age CALL topological_sort((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result
    """
    return topological_positions(graph, "topological order")


def topological_positions(graph: Subgraph, sought: str) -> ndarray:
    """`sought` is what a cycle rules out, for the error."""
    count, rows, incoming = graph.vertex_count, graph.outgoing, graph.incoming
    positions = np.full(count, -1)
    arrays = (csr_of(rows), incoming.degrees(), positions, new_heap(count))
    swept = placed = size = 0
    while swept < count or size:
        control.checkpoint(placed / count)
        swept, placed, size = _place(*arrays, parallel.CHUNK_WORK, swept, placed, size)
    if placed < count:
        parents = np.full(count, -1)
        parallel.run_chunks(_find_blockers, incoming.chunks, incoming.offsets, incoming.targets, positions, parents)
        hint = "" if graph.directed else "; an undirected pattern makes each edge run both ways"
        raise EvaluationError(f"there is no {sought}, because of the cycle {cycle_text(graph, parents)}{hint}")
    return positions


@kernel
def _place(
    rows: Csr, awaited: ndarray, positions: ndarray, heap: Heap, budget: int, swept: int, placed: int, size: int
) -> tuple[int, int, int]:
    """Sweep through the vertices. Only one that becomes ready behind the sweep needs the heap."""
    offsets, targets = rows
    while budget > 0 and (size or swept < len(positions)):
        budget -= 1
        if size:
            vertex, _, size = pop(heap, size)
        else:
            vertex, swept = swept, swept + 1
            if awaited[vertex]:
                continue
        positions[vertex] = placed
        placed += 1
        budget -= offsets[vertex + 1] - offsets[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor = targets[edge]
            awaited[neighbor] -= 1
            if awaited[neighbor] == 0 and neighbor < swept:
                size = push(heap, size, neighbor, float(neighbor))
    return swept, placed, size


@kernel
def _find_blockers(
    start: int, end: int, offsets: ndarray, sources: ndarray, positions: ndarray, parents: ndarray
) -> None:
    """Each vertex that could not be placed has a predecessor that could not be either."""
    for vertex in range(start, end):
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            if positions[sources[edge]] < 0:
                parents[vertex] = sources[edge]
                break
