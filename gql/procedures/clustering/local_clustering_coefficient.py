"""The clustering coefficient of Gelly and LDBC Graphalytics."""

import numpy as np

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among, quotient
from gql.procedures.clustering._arrows import SIDE_EDGES, find_arrows
from gql.procedures.clustering._triangles import triangle_credits, triangles_by_vertex
from gql.procedures.definition import Columns, procedure


@procedure(columns=("id", "degree", "triangle_count", "result"))
def local_clustering_coefficient(graph: Subgraph) -> Columns:
    """The share of the possible edges among each vertex's neighbours that exist.

    `degree` is the number d of neighbours in either direction, and `triangle_count` the number of edges among them.
    `result` divides that by d(d−1) for a directed pattern, where a pair that is linked both ways counts twice, and by
    d(d−1)/2 for an undirected one. It is 0 below two neighbours. For an undirected pattern it equals `clustering`.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL local_clustering_coefficient((a)-[e]->(b))
        YIELD id, degree, triangle_count, result RETURN id, degree, triangle_count, result
    """
    rows = graph.simple_undirected
    degrees = rows.degrees()
    if graph.directed:
        opposite_edges = SIDE_EDGES[:, ::-1]
        found, possible = triangle_credits(rows, find_arrows(graph, rows), opposite_edges), 2 * pairs_among(degrees)
    else:
        found, possible = triangles_by_vertex(rows), pairs_among(degrees)
    return {"degree": degrees, "triangle_count": found, "result": found / np.maximum(possible, 1)}


@procedure(columns=("vertex_count", "result"))
def average_clustering_coefficient(graph: Subgraph) -> Columns:
    """The mean of `local_clustering_coefficient` over the vertices with two or more neighbours.

    `result` is NULL if there are none. `vertex_count` counts all vertices, whatever their degree.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) CALL average_clustering_coefficient((a)-[e]-(b))
        YIELD vertex_count, result RETURN vertex_count, result
    """
    local = local_clustering_coefficient(graph)
    mean = quotient(local["result"].sum(), (local["degree"] >= 2).sum())
    return {"vertex_count": graph.vertex_count, "result": mean}
