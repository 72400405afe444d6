"""The betweenness of vertices and of edges."""

import numpy as np
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._brandes import choose_sources, edge_credit, mirror_entries, vertex_credit
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, PositiveCount, Weight


@procedure
def betweenness_centrality(
    graph: Subgraph,
    normalized: bool = True,
    endpoints: bool = False,
    *,
    weight: Weight | None = None,
    sample: PositiveCount | None = None,
    seed: Count = 0,
) -> ndarray:
    """How much of the shortest paths between other vertices runs through each vertex.

    For each pair of vertices, a vertex gets the fraction of their shortest paths that it lies on. `endpoints` lets the
    two ends count as lying on a path. `normalized` divides by the number of pairs that could count; otherwise an
    undirected pair counts once. `sample` estimates the scores from that many sources, drawn at random by `seed`.

    Edges: direction is followed. Loops are ignored, and the lightest of parallel edges stands for them. Paths tie only
    if their weights add up to exactly the same double. Where edges of weight 0 form a cycle, as any undirected one
    does, counting every tie is intractable. The lightest paths from each source are then searched depth first, in
    vertex order, and those with an edge that closes a cycle in that search do not count.

    Cost: O(m) per source, or O(m log n) with weights. Without `sample`, every vertex is a source.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL betweenness_centrality((a)-[e]-(b), false) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 3
    """
    count = graph.vertex_count
    sources = choose_sources(count, sample, seed)
    credit = vertex_credit(graph.simple_outgoing, sources, endpoints)
    # Without endpoints a vertex gains nothing from its own search.
    searches = np.full(count, len(sources))
    searches[sources] -= not endpoints
    return _scaled(credit, graph, count if endpoints else count - 1, np.maximum(searches, 1), normalized)


@procedure(columns=("source", "target", "result"))
def edge_betweenness_centrality(
    graph: Subgraph,
    normalized: bool = True,
    *,
    weight: Weight | None = None,
    sample: PositiveCount | None = None,
    seed: Count = 0,
) -> Columns:
    """How much of the shortest paths between all vertices runs along each edge.

    For each pair of vertices, an edge gets the fraction of their shortest paths that use it. `normalized` divides by
    the number of pairs; otherwise an undirected pair counts once. `sample` estimates the scores from that many sources,
    drawn at random by `seed`.

    Edges: direction is followed. Loops get no row, and parallel edges share one, for the lightest. An undirected edge
    has the earlier vertex as its `source`. Ties and weights of 0 are treated as in `betweenness_centrality`.

    Cost: O(m) per source, or O(m log n) with weights. Without `sample`, every vertex is a source.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL edge_betweenness_centrality((a)-[e]-(b), false)
        YIELD source, target, result RETURN source, target, result ORDER BY result DESC, source, target LIMIT 3
    """
    rows = graph.simple_outgoing
    sources = choose_sources(graph.vertex_count, sample, seed)
    tails, heads, credit = rows.sources(), rows.targets, edge_credit(rows, sources)
    if not graph.directed:
        once = tails < heads
        tails, heads, credit = tails[once], heads[once], (credit + credit[mirror_entries(rows)])[once]
    scores = _scaled(credit, graph, graph.vertex_count, len(sources), normalized)
    return {"source": graph.vertex_column(tails), "target": graph.vertex_column(heads), "result": scores}


def _scaled(credit: ndarray, graph: Subgraph, ends: int, searches: ndarray | int, normalized: bool) -> ndarray:
    """Scores from the credit of some searches, where a path may start and end at any of `ends` vertices."""
    if ends < 2:
        return credit
    if normalized:
        return credit / (searches * (ends - 1))
    return credit * (ends / searches) / (1 if graph.directed else 2)
