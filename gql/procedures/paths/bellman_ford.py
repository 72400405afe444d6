"""Distances with negative weights."""

import numpy as np

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import SignedWeight, Vertex
from gql.procedures.paths._cycle_text import cycle_text
from gql.procedures.paths._distances import distance_columns
from gql.procedures.paths._relaxation import Relaxation
from gql.procedures.paths.sssp import sssp


@procedure
def bellman_ford(graph: Subgraph, src: Vertex, weight: SignedWeight, *, reachable_only: bool = False) -> Columns:
    """The weight of the lightest path from `src` to each vertex, where weights may be negative.

    If `src` reaches a cycle of negative weight there is no lightest path, and the error shows such a cycle. A vertex
    that cannot be reached gets 1.7976931348623157e308, or no row with `reachable_only`.

    Edges: direction is followed, and the lightest of parallel edges stands for them. A negative loop is a negative
    cycle, and so is a negative edge of an undirected pattern.

    Cost: O(n + m) per round, and at most n rounds; that of `sssp` if no weight is negative.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL bellman_ford((a)-[e]->(b), 'ann', e.weight - 1.25)
        YIELD id, result RETURN id, result
    """
    rows, count = graph.outgoing, graph.vertex_count
    if rows.weights is None or rows.weights.min(initial=0) >= 0:
        return sssp(graph, src, reachable_only=reachable_only)
    relaxation = Relaxation(rows, np.array([src]))
    next_check = 0
    while len(relaxation.improved):
        relaxation.advance(count)
        control.checkpoint(relaxation.rounds / count)
        # A negative cycle shows among the parents long before round n, and looking seldom costs little.
        if relaxation.work >= next_check or not len(relaxation.improved):
            next_check = 2 * relaxation.work + count
            if cycle := cycle_text(graph, relaxation.parents):
                raise EvaluationError(f"bellman_ford found a negative cycle, so no path is lightest: {cycle}")
    lowest = int(relaxation.distances.argmin())
    if np.isinf(relaxation.distances[lowest]):
        raise EvaluationError(f"the distance to {graph.vertices.name(lowest)} is too negative for a double")
    return distance_columns(graph, relaxation.distances, reachable_only)
