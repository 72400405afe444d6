"""A* search, for many searches on one graph."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths._heap import Heap, clear, new_heap, pop, push


class Goal(NamedTuple):
    target: int
    estimates: ndarray  # none may exceed the true distance from its vertex to the target


class Barriers(NamedTuple):
    """A way keeps off the vertices whose `places` are below that of its start, and first steps to none `shunned`."""

    places: ndarray
    shunned: ndarray


class Scratch(NamedTuple):
    """A search leaves these ready for the next."""

    distances: ndarray
    parents: ndarray
    touched: ndarray
    heap: Heap


def new_scratch(vertex_count: int) -> Scratch:
    parents, touched = np.empty((2, vertex_count), np.uint32)
    return Scratch(np.full(vertex_count, UNREACHABLE_DISTANCE), parents, touched, new_heap(vertex_count))


@inlined
def _is_barred(barriers: Barriers | None, start: int, vertex: int, neighbor: int) -> bool:
    if barriers is None:
        return False
    places, shunned = barriers
    return places[neighbor] < places[start] or (vertex == start and shunned[neighbor])


@kernel
def lightest_way(
    rows: Csr,
    weights: ndarray | None,
    start: int,
    spent: float,
    goal: Goal,
    barriers: Barriers | None,
    scratch: Scratch,
    stop_flag: ndarray,
) -> tuple[ndarray, ndarray]:
    """The vertices from `start` to the goal, and the weight on reaching each, from `spent` on. Empty without a way.

    A search costs only as much as it touches.
    """
    offsets, targets = rows
    target, estimates = goal
    distances, parents, touched, heap = scratch
    distances[start], touched[0] = spent, start
    size, touched_count, length = push(heap, np.int64(0), np.uint32(start), 0.0), 1, 0
    while size and not stop_requested(stop_flag):
        vertex, _, size = pop(heap, size)
        if vertex == target:
            length = 1
            while vertex != start:
                vertex, length = parents[vertex], length + 1
            break
        distance = distances[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + (1.0 if weights is None else weights[edge])
            if offer >= distances[neighbor] or _is_barred(barriers, start, vertex, neighbor):
                continue
            if estimates[neighbor] < UNREACHABLE_DISTANCE:
                if distances[neighbor] == UNREACHABLE_DISTANCE:
                    touched[touched_count] = neighbor
                    touched_count += 1
                distances[neighbor], parents[neighbor] = offer, vertex
                size = push(heap, size, neighbor, offer + estimates[neighbor])
    way, totals, vertex = np.empty(length, np.uint32), np.empty(length), np.uint32(target)
    for place in range(length - 1, -1, -1):
        way[place], totals[place], vertex = vertex, distances[vertex], parents[vertex]
    clear(heap, size)
    for place in range(touched_count):
        distances[touched[place]] = UNREACHABLE_DISTANCE
    return way, totals
