"""Yen's algorithm."""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, Weight
from gql.procedures.paths._best_first import Barriers, Goal, Scratch, lightest_way, new_scratch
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


class _Path(NamedTuple):
    """The lightest path that starts with `vertices[: fork + 1]` and does not step to one of `shunned` next."""

    vertices: ndarray
    spent: ndarray  # the weight up to each vertex
    fork: int
    shunned: ndarray


def _lightest_first(rows: Adjacency, source: int, target: int, remaining: ndarray) -> Iterator[_Path]:
    """Each path splits the rest of its class by where they leave it. Its detours are sought only once a bound is due.

    A kernel picks the lightest detour, so this loop takes a few turns for each path, however long that is.
    """
    count, stop_flag = rows.vertex_count, control.current().stop_flag
    edges, goal, places = (csr_of(rows), rows.weights), Goal(target, remaining), np.full(count, count)
    barriers, scratch = Barriers(places, np.zeros(count, bool)), new_scratch(count)
    # Cost or bound, whether it is a bound, a tie-breaker, a path, and for a bound those of each fork of that path.
    agenda: list[tuple[float, bool, int, _Path, ndarray]] = []
    serials, size, nobody = itertools.count(), 0, np.empty(0, np.uint32)

    def add(path: _Path) -> None:
        nonlocal size
        size += _BYTES_PER_PATH + _BYTES_PER_VERTEX * len(path.vertices)
        control.require_memory(size, "the paths", "give a smaller k or a limit")
        heapq.heappush(agenda, (path.spent[-1], False, next(serials), path, np.empty(0)))

    way, spent = lightest_way(*edges, source, 0.0, goal, barriers, scratch, stop_flag)
    control.checkpoint()
    if len(way):
        add(_Path(way, spent, 0, nobody))
    while agenda:
        _, is_bound, _, path, bounds = heapq.heappop(agenda)
        if not is_bound:
            yield path
        places[path.vertices] = np.arange(len(path.vertices))
        if is_bound:
            forks = bounds.argsort(kind="stable")
            fork, way, spent = _lightest_detour(*edges, goal, path, forks, bounds, barriers, scratch, stop_flag)
            control.checkpoint()
            if len(way):
                bounds[fork] = np.inf
                shunned = np.append(path.shunned if fork == path.fork else nobody, path.vertices[fork + 1])
                vertices = np.concatenate((path.vertices[:fork], way))
                add(_Path(vertices, np.concatenate((path.spent[:fork], spent)), fork, shunned))
        else:
            bounds = np.full(len(path.vertices), np.inf)
            _bound_detours(*edges, remaining, places, path, bounds)
        places[path.vertices] = count
        if (least := bounds.min()) < UNREACHABLE_DISTANCE:
            heapq.heappush(agenda, (least, True, next(serials), path, bounds))


@kernel
def _bound_detours(
    rows: Csr, weights: ndarray | None, remaining: ndarray, places: ndarray, path: _Path, bounds: ndarray
) -> None:
    """For each place from the path's fork on, a lower bound on the weight of the paths that leave this one there."""
    offsets, targets = rows
    vertices, spent, fork, _ = path
    for place in range(fork, len(vertices) - 1):
        for edge in range(offsets[vertices[place]], offsets[vertices[place] + 1]):
            if places[targets[edge]] > place + 1:
                step = 1.0 if weights is None else weights[edge]
                bounds[place] = min(bounds[place], spent[place] + step + remaining[targets[edge]])


@kernel
def _lightest_detour(
    rows: Csr,
    weights: ndarray | None,
    goal: Goal,
    path: _Path,
    forks: ndarray,
    bounds: ndarray,
    barriers: Barriers,
    scratch: Scratch,
    stop_flag: ndarray,
) -> tuple[np.int64, ndarray, ndarray]:
    """The best place to leave the path, and the `lightest_way` from there.

    `forks` come by rising bound. Each one that is searched gets its true weight as its bound.
    """
    vertices, spent, first_fork, shunned = path
    is_shunned = barriers.shunned
    best, least = (np.int64(0), vertices[:0], spent[:0]), UNREACHABLE_DISTANCE
    for fork in forks:
        if bounds[fork] >= least or stop_requested(stop_flag):
            break
        for vertex in shunned:
            is_shunned[vertex] = fork == first_fork
        is_shunned[vertices[fork + 1]] = True
        start = np.int64(vertices[fork])
        way, totals = lightest_way(rows, weights, start, spent[fork], goal, barriers, scratch, stop_flag)
        is_shunned[vertices[fork + 1]] = False
        bounds[fork] = totals[-1] if len(way) else np.inf
        if bounds[fork] < least:
            best, least = (fork, way, totals), bounds[fork]
    for vertex in shunned:
        is_shunned[vertex] = False
    return best
