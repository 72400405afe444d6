"""The depth-first search that finds blocks (biconnected components), and with them cut vertices and bridges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel


@dataclass(frozen=True)
class Blocks:
    """The edges of a depth-first forest, in visiting order. A block's first edge is called its head."""

    parents: ndarray
    children: ndarray
    is_head: ndarray
    is_bridge: ndarray
    numbers: ndarray  # each edge's block, counted in order of the heads


class _Forest(NamedTuple):
    """The depth-first forest as it grows."""

    cursors: ndarray  # the edge that each vertex tries next
    times: ndarray  # of the visits, from 1
    lows: ndarray  # the earliest time that an edge outside the forest reaches from each subtree
    parents: ndarray
    order: ndarray


def find_blocks(rows: Adjacency) -> Blocks:
    count = rows.vertex_count
    times = np.zeros(count, np.uint32)
    lows, parents, order = (np.empty(count, np.uint32) for _ in range(3))
    forest = _Forest(rows.offsets[:-1].copy(), times, lows, parents, order)
    root, vertex, clock = 0, -1, 0
    while root < count:
        root, vertex, clock = _search(csr_of(rows), forest, parallel.CHUNK_WORK, root, vertex, clock)
        control.checkpoint(clock / count)
    children = order[parents[order] != order]
    parents, lows = parents[children], lows[children]
    is_head = lows >= times[parents]
    numbers = np.empty(count, np.uint32)
    _number(parents, children, is_head, numbers)
    return Blocks(parents, children, is_head, lows > times[parents], numbers[children])


@kernel
def _search(rows: Csr, forest: _Forest, budget: int, root: int, vertex: int, clock: int) -> tuple[int, int, int]:
    """Go on for about `budget` steps, and return the three numbers to resume from; `vertex` is -1 between trees."""
    offsets, targets = rows
    cursors, times, lows, parents, order = forest
    while budget > 0 and root < len(times):
        budget -= 1
        if vertex >= 0:
            edge, last, parent, low = cursors[vertex], offsets[vertex + 1], parents[vertex], lows[vertex]
            while edge < last and times[targets[edge]]:
                # Parallel edges stand together, and only the first to the parent is the forest's own.
                if targets[edge] != parent or (edge > offsets[vertex] and targets[edge - 1] == parent):
                    low = min(low, times[targets[edge]])
                edge += 1
            budget -= edge - cursors[vertex]
            cursors[vertex], lows[vertex] = edge + 1, low
            if edge == last:
                lows[parent] = min(lows[parent], low)
                vertex = -1 if vertex == root else parent
                continue
            parents[targets[edge]] = vertex
            vertex = targets[edge]
        elif times[root]:
            root += 1
            continue
        else:
            parents[root] = vertex = root
        order[clock] = vertex
        clock += 1
        times[vertex] = lows[vertex] = clock
    return root, vertex, clock


@kernel
def _number(parents: ndarray, children: ndarray, is_head: ndarray, numbers: ndarray) -> None:
    count = 0
    for edge in range(len(children)):
        numbers[children[edge]] = count if is_head[edge] else numbers[parents[edge]]
        count += is_head[edge]
