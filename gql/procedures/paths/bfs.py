"""Breadth-first search."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel, prefetch
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Vertex
from gql.procedures.paths._distances import UNREACHABLE_HOPS, distance_columns

UNSEEN = 2**32 - 1
# Looking for a parent of each unseen vertex reads roughly one in this many of their edges.
_PULL_GAIN = 12
# How far down the queue rows are fetched before their turn.
_LOOK_AHEAD = 8


class _Frontier(NamedTuple):
    """The vertices of one level, which are `queue[head:tail]`, and how many edges leave them."""

    level: int
    head: int
    tail: int
    edges: int


@procedure
def bfs(graph: Subgraph, src: Vertex, *, reachable_only: bool = False) -> Columns:
    """The fewest edges that lead from `src` to each vertex.

    A vertex that cannot be reached gets 9223372036854775807, or no row with `reachable_only`.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL bfs((a)-[e]->(b), 'ann') YIELD id, result
        RETURN id, result
    """
    hops = hops_from(graph.outgoing, graph.incoming, np.array([src]))
    widened = hops.astype(np.int64)
    widened[hops == UNSEEN] = UNREACHABLE_HOPS
    return distance_columns(graph, widened, reachable_only)


def hops_from(
    forward: Adjacency, backward: Adjacency, sources: ndarray, most_hops: int | None = None, target: int | None = None
) -> ndarray:
    """Hops from the nearest source as uint32, or `UNSEEN`. With a `target`, vertices no nearer than it may stay unseen.

    Direction-optimising: a small frontier pushes along its edges, and a large one is pulled by the unseen vertices.
    """
    count, edge_count = forward.vertex_count, len(forward.targets)
    last_level = count if most_hops is None else min(most_hops, count)
    hops, queue = np.full(count, UNSEEN, np.uint32), np.empty(count, np.uint32)
    hops[sources] = 0
    queue[: len(sources)] = sources
    level, head, tail, unread = 0, 0, len(sources), edge_count
    frontier_edges = int((forward.offsets[sources + 1] - forward.offsets[sources]).sum())
    while frontier_edges and level < last_level and (target is None or hops[target] == UNSEEN):
        control.checkpoint(1 - unread / edge_count)
        if frontier_edges * _PULL_GAIN > count + unread:
            arrays = (csr_of(backward), forward.offsets, hops == level, hops)
            unread -= frontier_edges
            frontier_edges = sum(parallel.run_chunks(_pull, backward.long_chunks, *arrays, level + 1))
            level, head = level + 1, tail
            continue
        if head == tail:
            pulled = np.flatnonzero(hops == level)
            head, tail = 0, len(pulled)
            queue[:tail] = pulled
        frontier = _Frontier(level, head, tail, frontier_edges)
        level, head, tail, frontier_edges, unread = _push(
            csr_of(forward), hops, queue, frontier, unread, last_level, parallel.CHUNK_WORK
        )
    return hops


@inlined
def _degree(offsets: ndarray, vertex: int) -> int:
    return offsets[vertex + 1] - offsets[vertex]


@kernel
def _push(
    rows: Csr, hops: ndarray, queue: ndarray, frontier: _Frontier, unread: int, last_level: int, budget: int
) -> tuple[int, int, int, int, int]:
    """Whole levels, until `budget` edges are read or pulling is cheaper."""
    offsets, targets = rows
    level, head, tail, frontier_edges = frontier
    while budget > 0 and level < last_level and 0 < frontier_edges * _PULL_GAIN <= len(hops) + unread:
        budget -= frontier_edges
        unread -= frontier_edges
        level, level_end, frontier_edges = level + 1, tail, 0
        for place in range(np.uint64(head), np.uint64(level_end)):
            vertex = queue[place]
            ahead = min(int(np.int64(place)) + _LOOK_AHEAD, tail - 1)
            prefetch(targets, offsets[queue[np.uint64(ahead)]])
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                neighbor = targets[edge]
                if hops[neighbor] == UNSEEN:
                    hops[neighbor] = level
                    queue[np.uint64(tail)] = neighbor
                    tail += 1
                    frontier_edges += _degree(offsets, neighbor)
        head = level_end
    return level, head, tail, frontier_edges, unread


@kernel
def _pull(
    start: int, end: int, backward: Csr, forward_offsets: ndarray, in_frontier: ndarray, hops: ndarray, level: int
) -> int:
    """Find the vertices of this level in a range, and return how many edges leave them.

    The frontier is an array of its own, which is smaller than `hops` and which no thread writes.
    """
    offsets, sources = backward
    unseen, count, frontier_edges = np.empty(end - start + 1, np.uint32), np.uint64(0), 0
    for each in range(np.uint64(start), np.uint64(end)):
        unseen[count] = each
        count += np.uint64(hops[each] == UNSEEN)
    for place in range(count):
        prefetch(sources, offsets[unseen[min(place + np.uint64(_LOOK_AHEAD), count - np.uint64(1))]])
        vertex = np.uint64(unseen[place])
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint64(1)])):
            if in_frontier[sources[edge]]:
                hops[vertex] = level
                frontier_edges += forward_offsets[vertex + np.uint64(1)] - forward_offsets[vertex]
                break
    return frontier_edges
