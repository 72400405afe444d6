"""A lightest path, found with the help of an estimate."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import ArgumentError
from gql.graph import control
from gql.graph.adjacency import csr_of
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.mixed import is_mixed, on_one_scale
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, VertexValues, Weight
from gql.procedures.paths._best_first import Goal, lightest_way, new_scratch
from gql.procedures.paths._path_table import PATH_COLUMNS, list_whole_paths


@procedure(columns=PATH_COLUMNS)
def astar(
    graph: Subgraph,
    source: Vertex,
    target: Vertex,
    weight: Weight,
    heuristic: VertexValues,
    *,
    limit: Count | None = None,
) -> Columns:
    """One lightest path from `source` to `target`, found by A* search.

    `heuristic` is a vertex expression that estimates the distance still to go, such as the straight line to `target`.
    The path is lightest provided that no estimate is too great. A negative estimate counts as 0. There is no row if
    there is no path.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O((n + m) log n) if no estimate falls along an edge by more than its weight, and far less with good ones.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL astar((a)-[e]->(b), 'ann', 'fay', e.weight, 4 - a.x)
        YIELD path, cost RETURN path, cost
    """
    rows, goal = graph.outgoing, Goal(target, _estimates(graph, heuristic))
    scratch, stop_flag = new_scratch(graph.vertex_count), control.current().stop_flag
    path, _ = lightest_way(csr_of(rows), rows.weights, source, 0.0, goal, None, scratch, stop_flag)
    control.checkpoint()
    return list_whole_paths(graph, rows, [path][:limit] if len(path) else [])


def _not_a_number(value: pa.Scalar) -> ArgumentError:
    return ArgumentError(f"heuristic of astar must be a number, not a value such as {value.as_py()!r}")


def _estimates(graph: Subgraph, heuristic: pa.Array) -> ndarray:
    if is_mixed(heuristic):  # the least of its values is a number only if all are
        heuristic, least = on_one_scale(heuristic.dictionary).take(heuristic.indices), heuristic.dictionary[0]
        if pa.types.is_union(heuristic.type):
            raise _not_a_number(least)
    known, kinds = heuristic.drop_null(), (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not len(known):
        heuristic = pa.nulls(len(heuristic))
    elif not any(is_kind(heuristic.type) for is_kind in kinds):
        raise _not_a_number(known[0])
    estimates = heuristic.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    if not np.isfinite(estimates).all():
        vertex = int(np.isfinite(estimates).argmin())
        value = estimates[vertex] if heuristic[vertex].is_valid else "null"
        raise ArgumentError(
            f"heuristic of astar must be a finite number, but is {value} for {graph.vertices.name(vertex)}"
        )
    return np.maximum(estimates, 0)
