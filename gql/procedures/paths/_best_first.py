"""A* search, for many searches on one graph."""

import numpy as np
from numpy import ndarray

from gql.graph.compiled import kernel, stop_requested
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths._heap import Heap, clear, new_heap, pop, push

# Distances, parents, the vertices touched, and the heap. A search leaves them ready for the next.
Scratch = tuple[ndarray, ndarray, ndarray, Heap]


def new_scratch(vertex_count: int) -> Scratch:
    parents, touched = np.empty((2, vertex_count), np.uint32)
    return np.full(vertex_count, UNREACHABLE_DISTANCE), parents, touched, new_heap(vertex_count)


@kernel
def lightest_way(
    offsets: ndarray, targets: ndarray, weights: ndarray | None, estimates: ndarray, start: int, spent: float,
    target: int, places: ndarray | None, shunned: ndarray | None, scratch: Scratch, stop_flag: ndarray,
) -> tuple[ndarray, ndarray]:  # fmt: skip
    """The vertices from `start` to `target`, and the weight on reaching each, from `spent` on. Empty without a way.

    `estimates` must not exceed the true distances to `target`. The way keeps off the vertices whose `places` are below
    that of `start`, and its first step is to none that is `shunned`. A search costs only as much as it touches.
    """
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
            if offer >= distances[neighbor]:
                continue
            if places is not None and places[neighbor] < places[start]:
                continue
            if shunned is not None and vertex == start and shunned[neighbor]:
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
