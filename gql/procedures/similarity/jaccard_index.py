"""The Jaccard index of all pairs."""

import math

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Fraction, NonNegative
from gql.procedures.similarity._all_pairs import scored_pairs


@procedure(columns=("source", "target", "shared", "distinct_neighbors", "result"))
def jaccard_index(
    graph: Subgraph,
    minimum_score: Fraction = 0,
    maximum_score: NonNegative | None = None,
    *,
    limit: Count | None = None,
) -> Columns:
    """The share of their neighbours that two vertices have in common, for every pair that has any.

    `result` is `shared` over `distinct_neighbors`, the number of vertices next to either; that includes the two
    themselves if they are neighbours. Each pair comes once, with `source` before `target` in vertex order, if its score
    is at least `minimum_score` and below `maximum_score`. `limit` ends the search after that many rows.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + the sum of the squared degrees). A vertex with d neighbours makes d(d−1)/2 pairs.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL jaccard_index((a)-[e]->(b), 0.3)
        YIELD source, target, shared, result RETURN source, target, shared, result
    """
    return scored_pairs(graph, None, minimum_score, math.inf if maximum_score is None else maximum_score, limit)
