"""Cut vertices."""

import numpy as np
import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures.components._blocks import find_blocks
from gql.procedures.definition import procedure


@procedure(columns=("id",))
def articulation_points(graph: Subgraph) -> pa.Array:
    """The vertices whose removal would split their component.

    They are the vertices that lie in more than one of the `biconnected_components`.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL articulation_points((a)-[e]->(b)) YIELD id RETURN id
    """
    blocks = find_blocks(graph.undirected)
    memberships = np.bincount(blocks.parents[blocks.is_head], minlength=graph.vertex_count)
    memberships[blocks.children] += 1
    return graph.vertex_column(np.flatnonzero(memberships > 1))
