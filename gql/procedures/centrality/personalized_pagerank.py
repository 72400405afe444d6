"""Personalised PageRank."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._surfer import surf
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Fraction, VertexSet, Weight


@procedure
def personalized_pagerank(
    graph: Subgraph, sources: VertexSet, delta: Fraction = 0.85, max_round: Count = 100, weight: Weight | None = None
) -> ndarray:
    """PageRank as seen from some vertices: the surfer always starts again at one of them.

    The `sources` start with equal shares of a rank of 1. In each round a vertex passes the fraction `delta` of its
    rank along its out-edges, in proportion to their weights; the rest, and all the rank of a vertex without outgoing
    weight, goes back to the sources. The ranks sum to 1, and are exactly 0 where the sources cannot reach. The run ends
    when a round changes them by at most 1e-10 in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL personalized_pagerank((a)-[e]->(b), ['dee']) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 4
    """
    return surf(graph, delta, max_round, seeds=sources, only_seeds=True)
