"""Greedy colouring."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import by_falling_degree
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure


@procedure
def graph_coloring(graph: Subgraph) -> ndarray:
    """A colour for each vertex, such that no two neighbours share one.

    Vertices are taken by falling degree, and in vertex order on a tie. Each gets the lowest colour, from 0, that none
    of its neighbours has yet. This uses few colours, but not always the fewest possible.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n log n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL graph_coloring((a)-[e]->(b)) YIELD id, result RETURN id, result
    """
    rows, count = graph.simple_undirected, graph.vertex_count
    order, work = by_falling_degree(rows)
    colours, barred_for = np.zeros(count, np.uint32), np.full(count + 1, -1)
    for start, end in pairwise(balanced_chunks(work)):
        control.checkpoint(work[start] / max(work[-1], 1))
        _colour(order[start:end], rows.offsets, rows.targets, colours, barred_for)
    return colours.astype(np.int64) - 1


@kernel
def _colour(vertices: ndarray, offsets: ndarray, targets: ndarray, colours: ndarray, barred_for: ndarray) -> None:
    """Colours count from 1 here, which leaves 0 for a vertex that has none yet."""
    for vertex in vertices:
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            barred_for[colours[targets[edge]]] = vertex
        colour = 1
        while barred_for[colour] == vertex:
            colour += 1
        colours[vertex] = colour
