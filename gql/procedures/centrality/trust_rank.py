"""TrustRank."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._surfer import surf
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Fraction, VertexSet


@procedure
def trust_rank(graph: Subgraph, seeds: VertexSet, delta: Fraction = 0.85, max_round: Count = 100) -> ndarray:
    """PageRank for a surfer who restarts at trusted vertices.

    Ranks start at 1/n. In each round a vertex passes the fraction `delta` of its rank along its out-edges, or to all
    vertices evenly if it has none; the rest is split over the `seeds`. The ranks sum to 1. The run ends when a round
    changes them by at most 1e-10 in total, or after `max_round` rounds. In `personalized_pagerank`, by contrast, a
    vertex that the seeds cannot reach gets nothing.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL trust_rank((a)-[e]->(b), ['ann', 'bob']) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    return surf(graph, delta, max_round, seeds=seeds)
