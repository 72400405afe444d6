"""Puts pairs of vertex numbers in order."""

import numpy as np
from numpy import ndarray

from gql.graph.rows import pack, unpack
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns


def sorted_pairs(firsts: ndarray, seconds: ndarray) -> tuple[ndarray, ndarray]:
    return unpack(np.sort(pack(firsts, seconds)))


def edge_columns(graph: Subgraph, ends: ndarray, other_ends: ndarray, limit: int | None) -> Columns:
    """The first `limit` of these undirected edges in vertex order, each with its earlier end as the source."""
    sources, targets = sorted_pairs(np.minimum(ends, other_ends), np.maximum(ends, other_ends))
    return {"source": graph.vertex_column(sources[:limit]), "target": graph.vertex_column(targets[:limit])}
