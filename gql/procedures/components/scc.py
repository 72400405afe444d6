"""Strongly connected components."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import numbered
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import procedure


class _Stacks(NamedTuple):
    """The path of the search, with a low label and a next edge for each depth, and the vertices of open components."""

    path: ndarray
    lows: ndarray
    cursors: ndarray
    waiting: ndarray


@procedure
def scc(graph: Subgraph) -> ndarray:
    """The strongly connected component of each vertex.

    Two vertices share a component when each can reach the other. Components are numbered from 0 in order of their
    first vertex.

    Edges: direction is followed, so an undirected pattern gives the result of `wcc`. Weights, loops and parallel edges
    make no difference.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL scc((a)-[e]->(b)) YIELD id, result
        RETURN result, collect(id) AS members
    """
    # Reversing every edge leaves the components as they are.
    rows, count = graph.reversed_edges, graph.vertex_count
    if not graph.directed:
        return component_numbers(rows)
    labels = np.zeros(count, np.uint32)
    path, lows, waiting = (np.empty(count, np.uint32) for _ in range(3))
    arrays = (csr_of(rows), labels, _Stacks(path, lows, np.empty(count, np.int64), waiting))
    root = depth = open_count = closed_count = 0
    while root < count:
        root, depth, open_count, closed_count = _search(
            *arrays, parallel.CHUNK_WORK, root, depth, open_count, closed_count
        )
        control.checkpoint((open_count + closed_count) / count)
    return numbered(labels)[0].astype(np.int64)


@kernel
def _search(
    rows: Csr, labels: ndarray, stacks: _Stacks, budget: int, root: int, depth: int, open_count: int, closed_count: int
) -> tuple[int, int, int, int]:
    """Go on with Tarjan's search for about `budget` steps, and return the four numbers from which to resume.

    A label is 0 before the visit, then the vertex's place in `waiting` counted from 1, and at last its component's.
    Those count down from n and so exceed every place, which spares the search a test for closed components.
    """
    offsets, targets = rows
    path, lows, cursors, waiting = stacks
    count = len(labels)
    while budget > 0 and root < count:
        budget -= 1
        if depth:
            edge, last, low = cursors[depth - 1], offsets[path[depth - 1] + 1], lows[depth - 1]
            while edge < last and labels[targets[np.uint64(edge)]]:
                low = min(low, labels[targets[np.uint64(edge)]])
                edge += 1
            budget -= edge - cursors[depth - 1]
            if edge == last:
                depth -= 1
                if low < labels[path[depth]]:
                    lows[depth - 1] = min(lows[depth - 1], low)
                    continue
                component = count - closed_count
                while open_count >= low:
                    open_count -= 1
                    closed_count += 1
                    labels[waiting[open_count]] = component
                continue
            cursors[depth - 1], lows[depth - 1] = edge + 1, low
            vertex = targets[edge]
        elif labels[root]:
            root += 1
            continue
        else:
            vertex = np.uint32(root)
        path[depth] = waiting[open_count] = vertex
        open_count += 1
        labels[vertex] = lows[depth] = open_count
        cursors[depth] = offsets[vertex]
        depth += 1
    return root, depth, open_count, closed_count
