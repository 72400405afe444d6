"""The Adamic-Adar index of all pairs."""

import math

import numpy as np

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, NonNegative
from gql.procedures.similarity._all_pairs import scored_pairs

# The mean is a long sum, and its rounding must not drop a score that equals it.
_ROUNDING = 1e-12


@procedure(columns=("source", "target", "result"))
def adamic_adar(
    graph: Subgraph, minimum_score: NonNegative = 0, minimum_ratio: NonNegative = 0, *, limit: Count | None = None
) -> Columns:
    """How many neighbours two vertices share, the rare ones counting most, for every pair that shares any.

    `result` is the sum of 1 / ln(degree) over the shared neighbours. Each pair comes once, with `source` before
    `target` in vertex order, if its score is at least `minimum_score` and at least `minimum_ratio` times the mean. As
    in Gelly, that is the mean over all paths of two edges, not over pairs. `limit` ends the search after that many
    rows.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + the sum of the squared degrees). A vertex with d neighbours makes d(d−1)/2 pairs.

    Example:
        MATCH (a:person)-[e]->(b) CALL adamic_adar((a)-[e]->(b)) YIELD source, target, result
        RETURN source, target, result ORDER BY result DESC, source, target LIMIT 5
    """
    degrees = graph.simple_undirected.degrees()
    worth, paths = 1 / np.log(np.maximum(degrees, 2)), pairs_among(degrees)
    mean = float((worth * paths).sum() / max(paths.sum(), 1))
    return scored_pairs(graph, worth, max(minimum_score, minimum_ratio * mean * (1 - _ROUNDING)), math.inf, limit)
