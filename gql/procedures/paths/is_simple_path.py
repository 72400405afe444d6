"""Whether a sequence of vertices is a path."""

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.rows import find_edge
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import VertexSequence


@procedure(columns=("result",))
def is_simple_path(graph: Subgraph, nodes: VertexSequence) -> bool:
    """Whether an edge leads from each of `nodes` to the next, and none of them is repeated.

    One vertex alone is a simple path. An empty list is not, nor one with a vertex outside the subgraph.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(log n) for each vertex of the list.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL is_simple_path((a)-[e]->(b), ['ann', 'cy', 'dee']) YIELD result
        RETURN result
    """
    if not len(nodes) or nodes.min() < 0 or len(np.unique(nodes)) < len(nodes):
        return False
    control.checkpoint()
    return _is_walk(graph.incoming.offsets, graph.incoming.targets, nodes)


@kernel
def _is_walk(offsets: ndarray, sources: ndarray, nodes: ndarray) -> bool:
    place = 1
    while place < len(nodes) and find_edge(offsets, sources, nodes[place], nodes[place - 1]) >= 0:
        place += 1
    return place == len(nodes)
