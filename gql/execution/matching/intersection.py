"""Searches the sorted neighbours of many vertices: with NumPy, or with kernels in a statement that does much of it."""

import sys
from collections.abc import Iterator

import numpy as np

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.storage.snapshot.neighbours import Neighbours, first_at_least

# A small query never loads the compiler. Once a large one has, all but the smallest searches use its kernels.
SMALL_SEARCH, SEARCHES_BEFORE_COMPILING = 1 << 13, 1 << 19
_KERNELS = "gql.execution.matching.kernels"


def is_worth_compiling(searches: int, evaluator: Evaluator) -> bool:
    if searches < SMALL_SEARCH:
        return False
    evaluator.notes[_KERNELS] = so_far = evaluator.notes.get(_KERNELS, 0) + searches
    return bool(so_far > SEARCHES_BEFORE_COMPILING) or _KERNELS in sys.modules


def entries_between(
    neighbours: Neighbours, near: np.ndarray, far: np.ndarray, evaluator: Evaluator
) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of vertices: where the entries of its edges start, and how many they are."""
    if is_worth_compiling(len(near), evaluator):
        from gql.execution.matching import kernels

        starts, counts = np.empty(len(near), np.int64), np.empty(len(near), np.int64)
        kernels.between(*map(_frozen, (neighbours.offsets, neighbours.vertices, near, far)), starts, counts)
        return starts, counts
    starts, counts = neighbours.spans(near)
    if not neighbours.size:
        return starts, counts
    ends = starts + counts
    starts, counts = first_at_least(neighbours.vertices, starts, ends, far), np.zeros(len(near), np.int64)
    found = ((starts < ends) & (neighbours.vertices.take(starts, mode="clip") == far)).nonzero()[0]
    counts[found] = first_at_least(neighbours.vertices, starts[found], ends[found], far[found] + 1) - starts[found]
    return starts, counts


def common_entries(
    first: Neighbours, near: np.ndarray, second: Neighbours, other: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """In batches, for each two edges from a pair of vertices to one neighbour: the pair's place, and both entries."""
    from gql.execution.matching import kernels

    sides = [
        kernels.Side(_frozen(own.offsets), _frozen(own.vertices), _frozen(rows))
        for own, rows in ((first, near), (second, other))
    ]
    # The kernel notes the neighbours of its second vertex, which pays if that stays the same.
    is_swapped = np.count_nonzero(np.diff(near)) < np.count_nonzero(np.diff(other))
    if is_swapped:
        sides.reverse()
    marks = np.empty(min(first.highest, second.highest) + 2, np.int64)
    start, room = 0, stream.BATCH_ROWS + 1
    while start < len(near):
        found = np.empty((3, room), np.int64)
        end, count = kernels.intersect(start, *sides, marks, found)
        start, room = end, room if end > start else 4 * room
        yield found[0, :count], found[1 + is_swapped, :count], found[2 - is_swapped, :count]


def _frozen(array: np.ndarray) -> np.ndarray:
    """numba would compile a kernel once for writable arrays and again for the others."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
