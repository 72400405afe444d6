"""Finds a cycle to show in an error."""

import numpy as np
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph

_MOST_SHOWN = 20


def cycle_text(graph: Subgraph, parents: ndarray) -> str | None:
    """A cycle of the edges that lead from each vertex's parent to it, if there is one. A negative parent is none."""
    trail = np.empty(len(parents), np.int64)
    length = _find_cycle(parents, np.full(len(parents), -1), trail)
    if not length:
        return None
    cycle = trail[:length][::-1]
    cycle = np.roll(cycle, -int(cycle.argmin()))
    names = [graph.vertices.name(vertex) for vertex in cycle[:_MOST_SHOWN]]
    left_out = [f"… {length - _MOST_SHOWN} more"] if length > _MOST_SHOWN else []
    return " → ".join([*names, *left_out, names[0]])


@kernel
def _find_cycle(parents: ndarray, reached_from: ndarray, trail: ndarray) -> int:
    for start in range(len(parents)):
        vertex = start
        while vertex >= 0 and reached_from[vertex] < 0:
            reached_from[vertex], vertex = start, parents[vertex]
        if vertex >= 0 and reached_from[vertex] == start:
            trail[0], length = vertex, 1
            while parents[trail[length - 1]] != vertex:
                trail[length] = parents[trail[length - 1]]
                length += 1
            return length
    return 0
