"""Whether one vertex reaches another."""

import numpy as np

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import AnyVertex
from gql.procedures.paths.bfs import UNSEEN, hops_from


@procedure(columns=("result",))
def sssp_has_path(graph: Subgraph, src: AnyVertex, dst: AnyVertex) -> bool:
    """Whether a path leads from `src` to `dst`.

    A vertex reaches itself. If either is outside the subgraph, the answer is false.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(n + m); the search ends soon after it meets `dst`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL sssp_has_path((a)-[e]->(b), 'fay', 'ann') YIELD result
        RETURN result
    """
    if src < 0 or dst < 0:
        return False
    return bool(hops_from(graph.outgoing, graph.incoming, np.array([src]), target=dst)[dst] != UNSEEN)
