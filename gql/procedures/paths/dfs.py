"""Depth-first search."""

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.rows import membership
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Vertex


@procedure
def dfs(graph: Subgraph, src: Vertex) -> Columns:
    """The order, from 0, in which a depth-first search from `src` first visits each vertex.

    Neighbours are tried in vertex order. A vertex that cannot be reached gets -1.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL dfs((a)-[e]->(b), 'cy') YIELD id, result
        RETURN id, result ORDER BY result
    """
    count, rows = graph.vertex_count, graph.outgoing
    numbers, untried = np.full(count, -1), np.empty((count, 2), np.int64)
    numbers[src], untried[0] = 0, rows.offsets[src : src + 2]
    arrays = (csr_of(rows), membership(count, [src]), numbers, untried)
    depth = visited = 1
    while depth:
        control.checkpoint(visited / count)
        depth, visited = _descend(*arrays, parallel.CHUNK_WORK, depth, visited)
    return {"result": numbers}


@kernel
def _descend(
    rows: Csr, seen: ndarray, numbers: ndarray, untried: ndarray, budget: int, depth: int, visited: int
) -> tuple[int, int]:
    """Go on for about `budget` edges. `untried` is the stack: a range of edges for each vertex on the path."""
    offsets, targets = rows
    while depth and budget > 0:
        edge, end = untried[depth - 1, 0], untried[depth - 1, 1]
        while edge < end and seen[targets[np.uint64(edge)]]:
            edge += 1
        budget -= 1 + edge - untried[depth - 1, 0]
        if edge == end:
            depth -= 1
            continue
        vertex = targets[edge]
        seen[vertex], numbers[vertex] = True, visited
        untried[depth - 1, 0] = edge + 1
        untried[depth, 0], untried[depth, 1] = offsets[vertex], offsets[vertex + 1]
        depth, visited = depth + 1, visited + 1
    return depth, visited
