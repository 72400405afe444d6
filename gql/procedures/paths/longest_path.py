"""The heaviest paths of a graph without cycles."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import SignedWeight
from gql.procedures.paths._all_sources import require_finite
from gql.procedures.paths.topological_sort import topological_positions


@procedure
def longest_path(graph: Subgraph, weight: SignedWeight | None = None) -> ndarray:
    """The weight of the heaviest path that ends at each vertex: in a plan of tasks, the earliest that it can start.

    A path may start anywhere and may have no edges, so the result is at least 0 even if weights are negative. A graph
    with a cycle is an error, which shows one.

    Edges: direction is followed, so a loop is a cycle, and so is any edge of an undirected pattern. The heaviest of
    parallel edges stands for them.

    Cost: O(m + n log n).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) WHERE a.age < b.age CALL longest_path((a)-[e]->(b), e.weight)
        YIELD id, result RETURN id, result
    """
    count, rows = graph.vertex_count, graph.incoming
    order, totals = np.empty(count, np.uint32), np.empty(count)
    with control.stage(0, 0.6):
        order[topological_positions(graph, "longest path")] = np.arange(count)
    for start, end in pairwise(balanced_chunks(running_total(rows.degrees()[order]))):
        control.checkpoint(0.6 + 0.4 * start / count)
        _extend(order[start:end], csr_of(rows), rows.weights, totals)
    return require_finite(totals)


@kernel
def _extend(vertices: ndarray, incoming: Csr, weights: ndarray | None, totals: ndarray) -> None:
    offsets, sources = incoming
    for vertex in vertices:
        heaviest = 0.0
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            heaviest = max(heaviest, totals[sources[edge]] + (1.0 if weights is None else weights[edge]))
        totals[vertex] = heaviest
