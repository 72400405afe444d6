"""Degrees by direction, and sums over each vertex's neighbours."""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph


def neighbour_sums(rows: Adjacency, values: ndarray, *, distinct: bool = False, progress: bool = False) -> ndarray:
    """The total of `values` over each row. With `distinct`, parallel edges count once."""
    sums = np.empty(rows.vertex_count)
    run_chunks(_add_up, rows.chunks, rows.offsets, rows.targets, values, distinct, sums, progress=progress)
    return sums


def degrees_by_type(graph: Subgraph, *, weighted: bool = False) -> dict[str, ndarray]:
    """A loop both leaves and enters its vertex. Without direction, all three types are the same.

    Weighted degrees are in units of about the heaviest edge, so that they cannot overflow.
    """
    rows = graph.reversed_edges
    weights = rows.weights if weighted else None
    if weights is not None:
        weights = np.ldexp(weights, -np.frexp(weights.max(initial=0))[1])
    sent = np.bincount(rows.targets, weights, graph.vertex_count).astype(np.float64)
    received = Adjacency(rows.offsets, rows.targets, weights).strengths()
    both = sent + received
    return {"out": sent if graph.directed else both, "in": received if graph.directed else both, "in+out": both}


@kernel
def _add_up(
    start: int, end: int, offsets: ndarray, targets: ndarray, values: ndarray, distinct: bool, sums: ndarray
) -> None:
    for vertex in range(start, end):
        total, previous = 0.0, -1
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            if not distinct or targets[edge] != previous:
                total += values[targets[edge]]
            previous = targets[edge]
        sums[vertex] = total
