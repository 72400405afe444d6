"""Sums over the edges at each vertex."""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel


def out_strengths(incoming: Adjacency, *, weighted: bool = True) -> ndarray:
    """The total weight that leaves each vertex, found without transposing the rows."""
    strengths = np.zeros(incoming.vertex_count)
    _add_strengths(incoming.targets, incoming.weights if weighted else None, strengths)
    return strengths


@kernel
def _add_strengths(sources: ndarray, weights: ndarray | None, strengths: ndarray) -> None:
    for edge in range(len(sources)):
        strengths[sources[edge]] += 1.0 if weights is None else weights[edge]
