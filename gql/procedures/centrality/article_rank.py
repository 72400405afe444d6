"""ArticleRank."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._surfer import surf
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Fraction


@procedure
def article_rank(graph: Subgraph, delta: Fraction = 0.85, max_round: Count = 100) -> ndarray:
    """PageRank in which an edge from a vertex with few edges counts for less.

    As in `pagerank`, ranks start at 1/n, every vertex gets (1 − `delta`)/n in each round, and a vertex without
    out-edges spreads its rank evenly. But an edge carries `delta` times its source's rank divided by the source's
    out-degree plus the mean out-degree, so the ranks sum to less than 1. The run ends when a round changes them by at
    most 1e-10 in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL article_rank((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    return surf(graph, delta, max_round, extra_degree=len(graph.incoming.targets) / max(graph.vertex_count, 1))
