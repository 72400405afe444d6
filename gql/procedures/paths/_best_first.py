"""A* search, for many searches on one graph."""

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths._heap import Heap, clear, new_heap, pop, push


class BestFirst:
    """`estimates` must not exceed the true distances to `target`. A search costs only as much as it touches."""

    def __init__(self, rows: Adjacency, target: int, estimates: ndarray) -> None:
        count = rows.vertex_count
        self._rows, self._target, self._estimates = rows, target, estimates
        self._distances = np.full(count, UNREACHABLE_DISTANCE)
        self._parents, self._touched, self._trail = (np.empty(count, np.uint32) for _ in range(3))
        self._shunned = np.zeros(count, bool)
        self._heap = new_heap(count)

    def finish(self, root: ndarray, spent: float, shunned: list[int]) -> tuple[ndarray, ndarray] | None:
        """The lightest way on from the end of `root`, which weighs `spent`, that neither meets `root` again nor steps
        to one of `shunned` next. Returns its vertices, from the end of `root`, and the weight spent on reaching each.
        """
        rows, distances, start = self._rows, self._distances, int(root[-1])
        distances[root], distances[start], self._shunned[shunned] = -1, spent, True
        arrays = (distances, self._parents, self._touched, self._trail, self._shunned, self._estimates, self._heap)
        size, touched, length = -1, 0, 0
        while size:
            control.checkpoint()
            size, touched, length = _explore(
                rows.offsets,
                rows.targets,
                rows.weights,
                *arrays,
                start,
                self._target,
                parallel.CHUNK_WORK,
                size,
                touched,
            )
        path = self._trail[:length][::-1].copy()
        result = (path, distances[path]) if length else None
        distances[root] = distances[self._touched[:touched]] = UNREACHABLE_DISTANCE
        self._shunned[shunned] = False
        return result


@kernel
def _explore(
    offsets: ndarray, targets: ndarray, weights: ndarray | None, distances: ndarray, parents: ndarray,
    touched: ndarray, trail: ndarray, shunned: ndarray, estimates: ndarray, heap: Heap,
    start: int, target: int, budget: int, size: int, touched_count: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Begin if `size` is negative, else go on. On reaching the target, write the path to `trail`, backwards."""
    if size < 0:
        size = push(heap, np.int64(0), np.uint32(start), 0.0)
    while size and budget > 0:
        vertex, _, size = pop(heap, size)
        if vertex == target:
            clear(heap, size)
            trail[0], length = vertex, 1
            while trail[length - 1] != start:
                trail[length] = parents[trail[length - 1]]
                length += 1
            return 0, touched_count, length
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        distance = distances[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + (1.0 if weights is None else weights[edge])
            if offer >= distances[neighbor] or (vertex == start and shunned[neighbor]):
                continue
            if estimates[neighbor] < UNREACHABLE_DISTANCE:
                if distances[neighbor] == UNREACHABLE_DISTANCE:
                    touched[touched_count] = neighbor
                    touched_count += 1
                distances[neighbor], parents[neighbor] = offer, vertex
                size = push(heap, size, neighbor, offer + estimates[neighbor])
    return size, touched_count, 0
