"""Triangles through each vertex."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.clustering._triangles import triangles_by_vertex
from gql.procedures.definition import procedure


@procedure
def triangles(graph: Subgraph) -> ndarray:
    """The number of triangles through each vertex.

    A triangle is three vertices that are all neighbours of each other, so the results add up to three times the number
    of triangles.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m√m) at worst, and far less on most graphs.

    Example:
        MATCH (a:person)-[e]->(b) CALL triangles((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 5
    """
    return triangles_by_vertex(graph.simple_undirected)
