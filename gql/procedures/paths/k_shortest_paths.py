"""Yen's algorithm."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, Weight
from gql.procedures.paths._best_first import BestFirst
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths._path_table import PATH_COLUMNS, list_whole_paths
from gql.procedures.paths.sssp import distances_from

_BYTES_PER_PATH = 1000
_BYTES_PER_VERTEX = 40


@procedure(columns=PATH_COLUMNS)
def k_shortest_paths(
    graph: Subgraph,
    source: Vertex,
    target: Vertex,
    k: Count,
    weight: Weight | None = None,
    *,
    limit: Count | None = None,
) -> Columns:
    """The `k` lightest simple paths from `source` to `target`, lightest first.

    There are fewer rows if there are fewer paths. Equally light paths come in an order that depends only on the graph.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: one `sssp`, then usually a few short searches per path; at worst a whole search for each vertex of each path.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL k_shortest_paths((a)-[e]-(b), 'ann', 'fay', 3, e.weight)
        YIELD path, cost RETURN path, cost
    """
    wanted = k if limit is None else min(k, limit)
    with control.stage(0, 0.3):
        remaining = distances_from(graph.incoming, graph.outgoing, np.array([target]))
    paths = []
    with control.stage(0.3, 1):
        for path in itertools.islice(_lightest_first(graph.outgoing, source, target, remaining), wanted):
            paths.append(path)
            control.checkpoint(len(paths) / wanted)
    # Bounds are summed from the target and costs from the source, so rounding can swap two paths that all but tie.
    paths.sort(key=lambda path: path.spent[-1])
    return list_whole_paths(graph, graph.outgoing, [path.vertices for path in paths])


@dataclass(frozen=True)
class _Path:
    """The lightest path that starts with `vertices[: fork + 1]` and does not step to one of `shunned` next."""

    vertices: ndarray
    spent: ndarray  # the weight up to each vertex
    fork: int
    shunned: list[int]


def _lightest_first(rows: Adjacency, source: int, target: int, remaining: ndarray) -> Iterator[_Path]:
    """Each path splits the rest of its class by where they leave it. A class is searched only once its bound is due."""
    search, places = BestFirst(rows, target, remaining), np.full(rows.vertex_count, rows.vertex_count)
    # Cost or bound, whether it is a bound, a tie-breaker, a path, and for a bound the forks of that path still to try.
    agenda: list[tuple[float, bool, int, _Path, ndarray, ndarray]] = []
    serials, size, nothing = itertools.count(), 0, np.empty(0)

    def solve(root: ndarray, spent: ndarray, shunned: list[int]) -> None:
        nonlocal size
        if found := search.finish(root, spent[-1], shunned):
            path = _Path(np.append(root[:-1], found[0]), np.append(spent[:-1], found[1]), len(root) - 1, shunned)
            size += _BYTES_PER_PATH + _BYTES_PER_VERTEX * len(path.vertices)
            control.require_memory(size, "the paths", "give a smaller k or a limit")
            heapq.heappush(agenda, (path.spent[-1], False, next(serials), path, nothing, nothing))

    solve(np.array([source], np.uint32), np.zeros(1), [])
    while agenda:
        _, is_bound, _, path, forks, bounds = heapq.heappop(agenda)
        if is_bound:
            end = int(forks[0]) + 1
            shunned = [*(path.shunned if end - 1 == path.fork else []), int(path.vertices[end])]
            solve(path.vertices[:end], path.spent[:end], shunned)
            forks = forks[1:]
        else:
            yield path
            bounds = np.full(len(path.vertices), np.inf)
            arrays = (rows.offsets, rows.targets, rows.weights, remaining, places, path.vertices, path.spent, bounds)
            _bound_detours(*arrays, path.fork)
            forks = np.argsort(bounds, kind="stable")
        if len(forks) and bounds[forks[0]] < UNREACHABLE_DISTANCE:
            heapq.heappush(agenda, (bounds[forks[0]], True, next(serials), path, forks, bounds))


@kernel
def _bound_detours(
    offsets: ndarray, targets: ndarray, weights: ndarray | None, remaining: ndarray, places: ndarray,
    path: ndarray, spent: ndarray, bounds: ndarray, fork: int,
) -> None:  # fmt: skip
    """For each place from `fork` on, a lower bound on the weight of the paths that leave this one there."""
    for place in range(len(path)):
        places[path[place]] = place
    for place in range(fork, len(path) - 1):
        for edge in range(offsets[path[place]], offsets[path[place] + 1]):
            if places[targets[edge]] > place + 1:
                step = 1.0 if weights is None else weights[edge]
                bounds[place] = min(bounds[place], spent[place] + step + remaining[targets[edge]])
    for vertex in path:
        places[vertex] = len(places)
