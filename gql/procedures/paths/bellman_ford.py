"""Distances with negative weights."""

from dataclasses import replace

import numpy as np

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.rows import with_entries
from gql.graph.subgraph import Subgraph
from gql.procedures.components.scc import scc
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import SignedWeight, Vertex
from gql.procedures.paths._cycle_text import cycle_text
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE, distance_columns
from gql.procedures.paths._relaxation import Relaxation
from gql.procedures.paths.sssp import sssp

# Each edge blurs a correction by a few units in its last place. This allows for cycles of some hundred edges.
_CORRECTION_MARGIN = 1024


@procedure
def bellman_ford(graph: Subgraph, src: Vertex, weight: SignedWeight, *, reachable_only: bool = False) -> Columns:
    """The weight of the lightest path from `src` to each vertex, where weights may be negative.

    If `src` reaches a cycle of negative weight there is no lightest path, and the error shows such a cycle. A vertex
    that cannot be reached gets 1.7976931348623157e308, or no row with `reachable_only`.

    Cycles are weighed without rounding. A weight that a double cannot hold exactly, such as 0.1, may be off by one part
    in 2^53, so a cycle of 0.3, -0.1 and -0.2 is not negative. One of 1 and -1.000000000000001 is.

    Edges: direction is followed, and the lightest of parallel edges stands for them. A negative loop is a negative
    cycle, and so is a negative edge of an undirected pattern.

    Cost: O(n + m) per round, and at most n rounds; that of `sssp` if no weight is negative.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL bellman_ford((a)-[e]->(b), 'ann', e.weight - 1.25)
        YIELD id, result RETURN id, result
    """
    rows = graph.outgoing
    if rows.weights is None or rows.weights.min(initial=0) >= 0:
        return sssp(graph, src, reachable_only=reachable_only)
    relaxation = _settled(graph, rows, np.array([src]))
    lowest = int(relaxation.distances.argmin())
    if np.isinf(relaxation.distances[lowest]):
        raise EvaluationError(f"the distance to {graph.vertices.name(lowest)} is too negative for a double")
    if _may_hide_cycles(relaxation, rows.weights):
        # Inside the strong components, starting at 0 everywhere, no long way to a cycle can dwarf its weight.
        components = scc(graph)
        is_inner = np.repeat(components, rows.degrees()) == components[rows.targets]
        inner = replace(with_entries(rows, is_inner), weights=rows.weights[is_inner])
        _settled(graph, inner, np.flatnonzero(relaxation.distances < UNREACHABLE_DISTANCE))
    return distance_columns(graph, relaxation.distances, reachable_only)


def _may_hide_cycles(relaxation: Relaxation, weights: np.ndarray) -> bool:
    """Whether some distance is so large that even its correction is too coarse for the smallest weight."""
    assert relaxation.corrections is not None
    return bool(np.abs(relaxation.corrections).max() * _CORRECTION_MARGIN > np.abs(weights[weights != 0]).min())


def _settled(graph: Subgraph, rows: Adjacency, sources: np.ndarray) -> Relaxation:
    """Relaxes until the distances are final, or raises an error that shows a negative cycle."""
    relaxation, count, next_check = Relaxation(rows, sources, signed=True), graph.vertex_count, 0
    while len(relaxation.improved):
        relaxation.advance(count)
        control.checkpoint(relaxation.rounds / count)
        # A negative cycle shows among the parents long before round n, and looking seldom costs little.
        if relaxation.work >= next_check or not len(relaxation.improved):
            next_check = 2 * relaxation.work + count
            if cycle := cycle_text(graph, relaxation.parents):
                raise EvaluationError(f"bellman_ford found a negative cycle, so no path is lightest: {cycle}")
    return relaxation
