"""Biconnected components."""

import numpy as np
import pyarrow as pa

from gql.graph.rows import pack, running_total
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.pairs import sorted_pairs
from gql.procedures.components._blocks import find_blocks
from gql.procedures.definition import procedure


@procedure(columns=("result",))
def biconnected_components(graph: Subgraph) -> pa.Array:
    """The largest groups of vertices that stay connected when any one of them is removed.

    Each row lists one group in vertex order, and the rows are in order of those lists. The two ends of a bridge are a
    group. An articulation point is in several groups, and a vertex without neighbours is in none.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + m), and sorting the result.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL biconnected_components((a)-[e]->(b)) YIELD result RETURN result
    """
    blocks = find_blocks(graph.undirected)
    numbers, members = sorted_pairs(
        np.concatenate([blocks.numbers, blocks.numbers[blocks.is_head]]),
        np.concatenate([blocks.children, blocks.parents[blocks.is_head]]),
    )
    offsets = running_total(np.bincount(numbers))
    # Two blocks share at most one vertex, so their first two decide.
    order = np.argsort(pack(members[offsets[:-1]], members[offsets[:-1] + 1]))
    return graph.vertex_lists(offsets, members).take(order)
