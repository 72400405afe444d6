"""The share of triplets that are closed, as ArcGraph and as Gelly report it."""

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among, quotient
from gql.procedures.clustering._triangles import triangle_count
from gql.procedures.definition import Columns, procedure


@procedure(columns=("result",))
def transitivity(graph: Subgraph) -> float:
    """The chance that two neighbours of a vertex are neighbours of each other.

    It is three times the number of triangles over the number of triplets, or 0 without triplets. A vertex with d
    neighbours is the middle of d(d−1)/2 triplets.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL transitivity((a)-[e]->(b)) YIELD result RETURN result
    """
    triplets, triangles = _triplets_and_triangles(graph)
    return 3 * triangles / triplets if triplets else 0.0


@procedure(columns=("triplet_count", "triangle_count", "result"))
def global_clustering_coefficient(graph: Subgraph) -> Columns:
    """The numbers of triplets and triangles, and the share of triplets that a triangle closes.

    A vertex with d neighbours is the middle of d(d−1)/2 triplets. Each triangle is counted once and closes three
    triplets. `result` is the `transitivity`, except that it is NULL without triplets.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL global_clustering_coefficient((a)-[e]->(b))
        YIELD triplet_count, triangle_count, result RETURN triplet_count, triangle_count, result
    """
    triplets, triangles = _triplets_and_triangles(graph)
    return {"triplet_count": triplets, "triangle_count": triangles, "result": quotient(3 * triangles, triplets)}


def _triplets_and_triangles(graph: Subgraph) -> tuple[int, int]:
    rows = graph.simple_undirected
    return int(pairs_among(rows.degrees()).sum()), triangle_count(rows)
