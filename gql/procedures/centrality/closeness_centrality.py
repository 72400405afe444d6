"""Closeness centrality."""

import numpy as np
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Weight
from gql.procedures.paths._all_sources import require_finite, summarize_all


@procedure
def closeness_centrality(graph: Subgraph, wf_improved: bool = True, *, weight: Weight | None = None) -> ndarray:
    """One over the mean distance to each vertex from those that can reach it.

    If r other vertices can reach it, the score is r over the sum of their distances, or 0 if that sum is 0.
    `wf_improved` multiplies this by r/(n − 1), after Wasserman and Faust, so that a vertex does not score high just for
    being in a small component. For distances out of a vertex, reverse the pattern.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(nm), with up to 64 searches sharing each step; O(nm log n) with weights.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL closeness_centrality((a)-[e]-(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 3
    """
    summaries = summarize_all(graph.incoming)
    reached, totals = summaries["reached"], summaries["total"]
    with np.errstate(over="ignore"):
        scores = require_finite(np.divide(reached, totals, out=np.zeros(len(totals)), where=totals > 0))
    return scores * (reached / max(graph.vertex_count - 1, 1)) if wf_improved else scores
