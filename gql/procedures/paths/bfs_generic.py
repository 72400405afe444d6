"""The tree of a breadth-first search."""

from typing import Literal

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex
from gql.procedures.paths.bfs import UNSEEN


@procedure
def bfs_generic(
    graph: Subgraph,
    src: Vertex,
    limit: Count = 10,
    format: Literal["predecessors", "successors", "edges"] = "predecessors",
    *,
    depth: Count | None = None,
) -> Columns:
    """The first `limit` edges by which a breadth-first search from `src` finds new vertices, in visiting order.

    Neighbours are tried in vertex order, and the search goes at most `depth` hops. With the format `'predecessors'`,
    `id` is the vertex found and `result` its parent; with `'successors'` or `'edges'` it is the other way round.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(n + m); the search ends at `limit`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL bfs_generic((a)-[e]->(b), 'ann', 4, 'successors') YIELD id, result
        RETURN id AS parent, result AS child
    """
    count, rows = graph.vertex_count, csr_of(graph.outgoing)
    room, most_hops = min(limit + 1, count), count if depth is None else depth
    hops, queue, parents = np.full(count, UNSEEN, np.uint32), np.empty(room, np.uint32), np.empty(room, np.uint32)
    hops[src], queue[0] = 0, src
    head, tail = 0, 1
    while head < tail < room and int(hops[queue[head]]) < most_hops:
        control.checkpoint(tail / room)
        head, tail = _grow(rows, hops, queue, parents, most_hops, parallel.CHUNK_WORK, head, tail)
    first, second = (queue, parents) if format == "predecessors" else (parents, queue)
    return {"id": graph.vertex_column(first[1:tail]), "result": graph.vertex_column(second[1:tail])}


@kernel
def _grow(
    rows: Csr, hops: ndarray, queue: ndarray, parents: ndarray, most_hops: int, budget: int, head: int, tail: int
) -> tuple[int, int]:
    offsets, targets = rows
    while budget > 0 and head < tail < len(queue) and hops[queue[head]] < most_hops:
        parent = queue[head]
        head += 1
        budget -= 1 + offsets[parent + 1] - offsets[parent]
        for edge in range(np.uint64(offsets[parent]), np.uint64(offsets[parent + 1])):
            child = targets[edge]
            if hops[child] == UNSEEN and tail < len(queue):
                hops[child], queue[tail], parents[tail] = hops[parent] + 1, child, parent
                tail += 1
    return head, tail
