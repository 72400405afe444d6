"""PageRank with a required weight."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._surfer import surf
from gql.procedures.definition import procedure
from gql.procedures.parameters import REQUIRED, Count, Fraction, Weight


@procedure
def weight_pagerank(
    graph: Subgraph, delta: Fraction = 0.85, max_round: Count = 100, weight: Weight = REQUIRED
) -> ndarray:
    """`pagerank` with a weight that must be given.

    A vertex passes the fraction `delta` of its rank along its out-edges in proportion to `weight`. The ranks sum to 1.
    The run ends when a round changes them by at most 1e-10 in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex. A vertex whose
    out-edges all weigh 0 spreads its rank evenly.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL weight_pagerank((a)-[e]->(b), 0.85, 200, e.weight) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    return surf(graph, delta, max_round)
