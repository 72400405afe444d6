"""Degree centrality."""

from typing import Literal

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._sums import out_strengths
from gql.procedures.definition import procedure


@procedure
def degree_centrality(graph: Subgraph, centrality_type: Literal["in", "out", "both"] = "both") -> ndarray:
    """The degree of each vertex, divided by the number of other vertices.

    `centrality_type` counts the edges that come `'in'`, go `'out'`, or `'both'`. The vertex of a graph that has only
    one scores 1, as in NetworkX.

    Edges: in an undirected pattern all three types count every edge at the vertex. Parallel edges each count, and a
    loop counts at both its ends, so a score can pass 1.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL degree_centrality((a)-[e]->(b), 'in') YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 3
    """
    if graph.vertex_count <= 1:
        return np.ones(graph.vertex_count)
    return degrees(graph, centrality_type if graph.directed else "both") / (graph.vertex_count - 1)


def degrees(graph: Subgraph, side: str) -> ndarray:
    """How many edges, as they are stored, come 'in' at each vertex, go 'out', or 'both'."""
    rows = graph.reversed_edges
    if side == "in":
        return rows.degrees()
    control.checkpoint()
    leaving = out_strengths(rows, weighted=False)
    return leaving if side == "out" else leaving + rows.degrees()
