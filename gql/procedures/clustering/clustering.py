"""The clustering coefficient of Watts and Strogatz, and Fagiolo's for directed graphs."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.rows import among
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import quotient
from gql.procedures.clustering._arrows import BOTH, SIDE_EDGES, arrow_counts, find_arrows
from gql.procedures.clustering._triangles import triangle_credits, triangles_by_vertex
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count


@procedure
def clustering(graph: Subgraph, degree_threshold: Count | None = None) -> ndarray:
    """The share of the possible triangles through each vertex that exist.

    For an undirected pattern, a vertex with d neighbours and t triangles scores 2t / (d(d−1)). For a directed one it
    scores t / (d(d−1) − 2r), as in NetworkX: d is its in-degree plus its out-degree, r counts the neighbours that are
    linked to it both ways, and t counts a triangle once for each choice of one edge on each side. A vertex with fewer
    than two neighbours scores 0.

    Triangles that touch a vertex whose d is above `degree_threshold` are not counted; the degrees stay as they are.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL clustering((a)-[e]-(b)) YIELD id, result RETURN id, result
    """
    rows = kept = graph.simple_undirected
    if graph.directed:
        arrows = find_arrows(graph, rows)
        mutual = arrow_counts(rows, arrows)[BOTH]
        if degree_threshold is not None:
            kept = among(rows, rows.degrees() + mutual <= degree_threshold)
            arrows = find_arrows(graph, kept)
        found = triangle_credits(kept, arrows, SIDE_EDGES.prod(axis=1, keepdims=True).repeat(3, axis=1))
    else:
        mutual = None
        if degree_threshold is not None:
            kept = among(rows, rows.degrees() <= degree_threshold)
        found = triangles_by_vertex(kept)
    shares = np.empty(graph.vertex_count)
    run_chunks(_divide_by_possible, rows.chunks, rows.offsets, mutual, found, shares)
    return shares


@procedure(columns=("result",))
def avg_clustering(graph: Subgraph, degree_threshold: Count | None = None) -> pa.Array:
    """The mean of `clustering` over all vertices.

    Vertices with fewer than two neighbours count as 0, and so do those above `degree_threshold`. The mean of no
    vertices is NULL.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL avg_clustering((a)-[e]-(b)) YIELD result RETURN result
    """
    return quotient(clustering(graph, degree_threshold).sum(), graph.vertex_count)


@kernel
def _divide_by_possible(
    start: int, end: int, offsets: ndarray, mutual: ndarray | None, found: ndarray, shares: ndarray
) -> None:
    for vertex in range(np.uint64(start), np.uint64(end)):
        degree = offsets[vertex + np.uint64(1)] - offsets[vertex]
        if mutual is None:
            possible = degree * (degree - 1) >> 1
        else:
            degree += mutual[vertex]
            possible = degree * (degree - 1) - 2 * mutual[vertex]
        shares[vertex] = found[vertex] / max(possible, 1)
