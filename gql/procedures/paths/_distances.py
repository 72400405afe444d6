"""How hops and distances stand in a result."""

import sys

import numpy as np
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns

UNREACHABLE_HOPS = 2**63 - 1
UNREACHABLE_DISTANCE = sys.float_info.max


def distance_columns(graph: Subgraph, distances: ndarray, reachable_only: bool) -> Columns:
    """For hops (int64) or distances (float64)."""
    if not reachable_only:
        return {"result": distances}
    reached = reached_vertices(distances)
    return {"id": graph.vertex_column(reached), "result": distances[reached]}


def reached_vertices(distances: ndarray) -> ndarray:
    return np.flatnonzero(distances != (UNREACHABLE_HOPS if distances.dtype == np.int64 else UNREACHABLE_DISTANCE))
