"""Finds cores by peeling off the vertices with the fewest neighbours."""

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel


def core_numbers(rows: Adjacency, lowest: int = 0, highest: int | None = None) -> ndarray:
    """The core numbers of a simple undirected graph, exact from `lowest` to `highest`.

    For any other vertex the number only lies on the right side of that range, which takes less peeling.
    """
    count = rows.vertex_count
    cores = rows.degrees()
    degrees = cores.astype(np.uint32)
    arrays = (csr_of(rows), degrees, cores)
    left, stack = np.arange(count, dtype=np.uint32), np.empty(count + 1, np.uint32)
    peeled_level, level, peeled = -1, min(max(lowest - 1, 0), count), 0
    while peeled < count and (highest is None or level <= highest):
        left_count, size = _pick(left, degrees, peeled_level, level, stack)
        left = left[:left_count]
        while size:
            size, peeled = _peel(*arrays, level, stack, size, peeled, parallel.CHUNK_WORK)
            control.checkpoint(peeled / count)
        peeled_level, level = level, level + 1
    return cores


def in_core(rows: Adjacency, k: int) -> ndarray:
    return core_numbers(rows, k, k - 1) >= k


@kernel
def _pick(left: ndarray, degrees: ndarray, peeled_level: int, level: int, stack: ndarray) -> tuple[int, int]:
    """Stack the vertices that have come down to this level, and keep in `left` only those above it."""
    kept = size = 0
    for place in range(len(left)):
        vertex = left[place]
        stack[size] = left[kept] = vertex
        size += (degrees[vertex] > peeled_level) & (degrees[vertex] <= level)
        kept += degrees[vertex] > level
    return kept, size


@kernel
def _peel(
    rows: Csr, degrees: ndarray, cores: ndarray, level: int, stack: ndarray, size: int, peeled: int, budget: int
) -> tuple[int, int]:
    """Remove stacked vertices for about `budget` steps. A degree passes the level once, so none is stacked twice."""
    offsets, targets = rows
    while size and budget > 0:
        size -= 1
        peeled += 1
        vertex = stack[size]
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        cores[vertex] = level
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            other = targets[edge]
            degrees[other] -= 1
            if degrees[other] == level:
                stack[np.uint64(size)] = other
                size += 1
    return size, peeled
