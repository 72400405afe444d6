"""SybilRank."""

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._sums import DegreeOrder, row_sums
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, VertexSet


@procedure
def sybil_rank(
    graph: Subgraph, total_trust: NonNegative, sources: VertexSet, max_iter: Count, *, normalized: bool = False
) -> ndarray:
    """The trust that reaches each vertex in a few steps from trusted ones; fake accounts get little.

    `total_trust` is split evenly over the `sources`. In each of `max_iter` rounds every vertex splits all its trust
    evenly over its edges, or keeps it if it has none. `normalized` divides by the degree at the end, so that many edges
    are no advantage. About log₂ n rounds work best: after many, trust follows degree alone.

    Edges: direction is ignored. Parallel edges each count, and a loop is one edge that returns its share.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL sybil_rank((a)-[e]-(b), 100, ['ann'], 3) YIELD id, result
        RETURN id, result ORDER BY result DESC, id
    """
    order = DegreeOrder(graph.undirected)
    rows = order.rows()
    degrees = rows.degrees()
    isolated, divisors = np.flatnonzero(degrees == 0), np.maximum(degrees, 1.0)
    trust, shares = np.zeros(graph.vertex_count), np.empty(graph.vertex_count)
    trust[order.places[sources]] = 1 / len(sources)
    for _ in control.rounds(max_iter):
        row_sums(rows, np.divide(trust, divisors, out=shares), trust)
        trust[isolated] = shares[isolated]
    if normalized:
        trust /= divisors
    return total_trust * np.minimum(trust, 1)[order.places]
