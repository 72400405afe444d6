"""PageRank."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._surfer import TOLERANCE, surf, surf_each
from gql.procedures.definition import procedure
from gql.procedures.many import for_many
from gql.procedures.parameters import Count, Fraction, NonNegative, Weight


@procedure
def pagerank(
    graph: Subgraph,
    delta: Fraction = 0.85,
    max_round: Count = 100,
    weight: Weight | None = None,
    *,
    tolerance: NonNegative = TOLERANCE,
) -> ndarray:
    """The share of its time that a random surfer spends at each vertex.

    Ranks start at 1/n. In each round a vertex passes the fraction `delta` of its rank along its out-edges, in
    proportion to their weights; the rest, and all the rank of a vertex without outgoing weight, is spread evenly. The
    ranks sum to 1. The run ends when a round changes them by at most `tolerance` in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL pagerank((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    return surf(graph, delta, max_round, tolerance)


for_many(pagerank, surf_each)
