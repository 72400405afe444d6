"""The mean distance."""

import numpy as np
import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Weight
from gql.procedures.paths._all_sources import require_finite, summarize_all


@procedure(columns=("result",))
def average_shortest_path_length(graph: Subgraph, weight: Weight | None = None) -> pa.Array:
    """The sum of the distances between all ordered pairs of vertices, over n(n − 1).

    A pair without a path adds nothing to the sum, but still counts as a pair. With fewer than two vertices the result
    is NULL.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(nm), with up to 64 searches sharing each step; O(nm log n) with weights.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL average_shortest_path_length((a)-[e]-(b)) YIELD result
        RETURN result
    """
    pairs = graph.vertex_count * (graph.vertex_count - 1)
    if pairs == 0:
        return pa.nulls(1, pa.float64())
    # Reversing every edge changes no distance in the sum, and this form is the one at hand.
    totals = summarize_all(graph.incoming)["total"]
    with np.errstate(over="ignore"):
        return pa.array(require_finite(totals.sum(keepdims=True)) / pairs)
