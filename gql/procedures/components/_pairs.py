"""Puts pairs of vertex numbers in order."""

import numpy as np
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns


def packed(firsts: ndarray, seconds: ndarray) -> ndarray:
    """One number for each pair, which sorts as the pair does."""
    return firsts.astype(np.uint64) << 32 | seconds.astype(np.uint64)


def sorted_pairs(firsts: ndarray, seconds: ndarray) -> tuple[ndarray, ndarray]:
    keys = np.sort(packed(firsts, seconds))
    return (keys >> 32).astype(np.uint32), keys.astype(np.uint32)


def edge_columns(graph: Subgraph, ends: ndarray, other_ends: ndarray, limit: int | None) -> Columns:
    """The first `limit` of these undirected edges in vertex order, each with its earlier end as the source."""
    sources, targets = sorted_pairs(np.minimum(ends, other_ends), np.maximum(ends, other_ends))
    return {"source": graph.vertex_column(sources[:limit]), "target": graph.vertex_column(targets[:limit])}
