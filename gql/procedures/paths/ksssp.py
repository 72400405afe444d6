"""Distances over paths of a bounded number of edges, under ArcGraph's name and Gelly's two."""

import numpy as np

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, VertexSet, Weight
from gql.procedures.paths._distances import distance_columns
from gql.procedures.paths._relaxation import Relaxation
from gql.procedures.paths.bfs import hops_from
from gql.procedures.paths.sssp import distances_from, hops_as_distances


@procedure
def ksssp(
    graph: Subgraph, sources: VertexSet, k: Count, weight: Weight | None = None, *, reachable_only: bool = False
) -> Columns:
    """The distance to each vertex from the nearest of `sources`, over paths of at most `k` edges.

    A vertex more than `k` hops from every source gets 1.7976931348623157e308, or no row with `reachable_only`.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(k (n + m)) at worst, and O(n + m) without a weight.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL ksssp((a)-[e]->(b), ['ann'], 2, e.weight, reachable_only => true)
        YIELD id, result RETURN id, result
    """
    if k >= graph.vertex_count - 1:
        distances = distances_from(graph.outgoing, graph.incoming, sources)
    elif not graph.weighted:
        distances = hops_as_distances(hops_from(graph.outgoing, graph.incoming, sources, k))
    else:
        relaxation = Relaxation(graph.outgoing, sources)
        while len(relaxation.improved) and relaxation.rounds < k:
            relaxation.advance(k - relaxation.rounds)
            control.checkpoint(relaxation.rounds / k)
        distances = relaxation.distances
    return distance_columns(graph, distances, reachable_only)


@procedure
def single_source_shortest_paths(
    graph: Subgraph,
    src: Vertex,
    max_iterations: Count | None = None,
    weight: Weight | None = None,
    *,
    reachable_only: bool = False,
) -> Columns:
    """The distance from `src` to each vertex, over paths of at most `max_iterations` edges.

    This is Gelly's name for `ksssp` from one vertex; without `max_iterations` it is `sssp`. A vertex out of reach gets
    1.7976931348623157e308, or no row with `reachable_only`.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(n + m) per iteration at worst.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL single_source_shortest_paths((a)-[e]->(b), 'ann', 3, e.weight)
        YIELD id, result RETURN id, result
    """
    most_hops = graph.vertex_count if max_iterations is None else max_iterations
    return ksssp(graph, np.array([src]), most_hops, reachable_only=reachable_only)


@procedure
def gsa_single_source_shortest_paths(
    graph: Subgraph,
    src: Vertex,
    max_iterations: Count | None = None,
    weight: Weight | None = None,
    *,
    reachable_only: bool = False,
) -> Columns:
    """The same as `single_source_shortest_paths`, under the name of Gelly's gather-sum-apply variant.

    The two share one kernel, so neither is faster.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(n + m) per iteration at worst.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL gsa_single_source_shortest_paths((a)-[e]->(b), 'ann', 3, e.weight)
        YIELD id, result RETURN id, result
    """
    return single_source_shortest_paths(graph, src, max_iterations, reachable_only=reachable_only)
