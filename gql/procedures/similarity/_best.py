"""Keeps the best so many vertices by score, the earlier of equals first.

Each list is the `size` entries from `top` on. Until it is sorted it is a heap, with the worst first.
"""

from typing import NamedTuple

from numpy import ndarray

from gql.graph.compiled import inlined

NO_SCORE = -1e300


class Best(NamedTuple):
    vertices: ndarray
    scores: ndarray
    slack: float  # scores that differ by at most this share are equal


@inlined
def _is_worse(value: float, vertex: int, other_value: float, other: int, slack: float) -> bool:
    margin = slack * abs(value)
    return value + margin < other_value or (value - margin <= other_value and vertex > other)


@inlined
def _replace_worst(best: Best, top: int, size: int, vertex: int, value: float) -> None:
    vertices, scores, slack = best
    hole, end = top, top + size
    while 2 * hole - top + 1 < end:
        child = 2 * hole - top + 1
        if child + 1 < end and _is_worse(scores[child + 1], vertices[child + 1], scores[child], vertices[child], slack):
            child += 1
        if not _is_worse(scores[child], vertices[child], value, vertex, slack):
            break
        vertices[hole], scores[hole] = vertices[child], scores[child]
        hole = child
    vertices[hole], scores[hole] = vertex, value


@inlined
def clear_best(best: Best, top: int, size: int) -> None:
    for place in range(top, top + size):
        best.vertices[place], best.scores[place] = 0, NO_SCORE


@inlined
def offer(best: Best, top: int, size: int, vertex: int, value: float) -> None:
    if _is_worse(best.scores[top], best.vertices[top], value, vertex, best.slack):
        _replace_worst(best, top, size, vertex, value)


@inlined
def sort_best(best: Best, top: int, size: int) -> None:
    vertices, scores, _ = best
    for last in range(top + size - 1, top, -1):
        vertex, value = vertices[last], scores[last]
        vertices[last], scores[last] = vertices[top], scores[top]
        _replace_worst(best, top, last - top, vertex, value)
