"""Clusters of vectors."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import counted
from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.chance import generator
from gql.procedures._shared.labels import numbered
from gql.procedures._shared.vectors import common_shift, matrix_of, row_chunks, shifted, squared_distance
from gql.procedures.definition import procedure
from gql.procedures.parameters import PositiveCount, VertexLists

# The vectors as given and as scaled.
_BYTES_PER_NUMBER = 16
# Rounding must not let a bound rule out a centre that ties.
_SAFE = 1 - 1e-9


class _Assignment(NamedTuple):
    clusters: ndarray
    clearances: ndarray  # no centre but its own is nearer to a vertex than this


@procedure
def k_means(
    graph: Subgraph, vectors: VertexLists, k: PositiveCount, *, seed: int = 0, max_iterations: PositiveCount = 300
) -> ndarray:
    """The cluster of each vertex, when `vectors` are divided among `k` centres by Lloyd's method.

    The centres start by greedy k-means++: each is the best of 2 + ln k vertices, drawn by `seed` in proportion to their
    squared distance from the centres so far. Then each vertex joins the nearest centre, and each centre moves to the
    mean of its vertices, until none changes or for `max_iterations` rounds. Clusters are numbered from 0 in order of
    their first vertex. There are fewer than `k` if so few vectors differ, or if a centre loses all its vertices. The
    vectors are lists of finite numbers, all of one length.

    Edges: they make no difference, so the pattern may be a lone vertex.

    Cost: O(n × k × length) per round, and less once the centres settle. 16 bytes a number.

    Example:
        MATCH (a:person) CALL k_means((a), [a.x, a.y], 3) YIELD id, result
        RETURN result, collect(id) AS members
    """
    given, count = matrix_of(graph, vectors, _BYTES_PER_NUMBER), graph.vertex_count
    if count == 0:
        return np.empty(0, np.int64)
    k = min(k, count)
    size = _BYTES_PER_NUMBER * (count + 2 * k) * given.shape[1] + 8 * count * (5 + _trials(k))
    control.require_memory(size, "the vectors and their centres", "narrow the MATCH, or lower k")
    points, shift = np.empty(given.shape), common_shift(given)
    run_chunks(lambda start, end: shifted(given[start:end], shift, out=points[start:end]), row_chunks(points))
    with control.stage(0, 0.3):
        centres = _first_centres(points, k, generator(seed))
    assignment, drift = _Assignment(np.zeros(count, np.uint32), np.zeros(count)), 0.0
    for done in range(1, max_iterations + 1):
        with control.stage(1 - 0.7 * 0.9 ** (done - 1), 1 - 0.7 * 0.9**done):
            moved = sum(run_chunks(_assign, row_chunks(points, k), points, centres, drift, assignment, progress=True))
        if converged := (moved == 0 and done > 1):
            break
        centres, before = _means(points, assignment.clusters, centres), centres
        drift = math.sqrt(np.square(centres - before).sum(axis=1).max())
    numbers, found = numbered(assignment.clusters)
    control.note_rounds(done, converged)
    control.note(counted(found, "cluster", grouped=False))
    return numbers.astype(np.int64)


def _trials(k: int) -> int:
    return 2 + int(math.log(k))


def _first_centres(points: ndarray, k: int, chance: np.random.Generator) -> ndarray:
    chosen: list[int] = []
    nearest, tried = np.full(len(points), np.inf), np.empty((_trials(k), len(points)))
    candidates = chance.integers(len(points), size=1)
    for _ in control.rounds(k):
        run_chunks(_try, row_chunks(points, len(candidates)), points, candidates, nearest, tried)
        best = int(tried[: len(candidates)].sum(axis=1).argmin())
        chosen.append(candidates[best])
        nearest[:] = tried[best]
        totals = np.cumsum(nearest)
        if totals[-1] == 0:
            break
        candidates = np.searchsorted(totals, (1 - chance.random(len(tried))) * totals[-1])
    return points[chosen]


def _means(points: ndarray, clusters: ndarray, centres: ndarray) -> ndarray:
    """A centre without vertices stays where it is."""
    sums, sizes = np.zeros_like(centres), np.bincount(clusters, minlength=len(centres))[:, None]
    for start, end in pairwise(row_chunks(points)):
        control.checkpoint()
        _add_up(start, end, points, clusters, sums)
    return np.divide(sums, sizes, out=centres.copy(), where=sizes > 0)


@kernel
def _try(start: int, end: int, points: ndarray, candidates: ndarray, nearest: ndarray, tried: ndarray) -> None:
    """What `nearest` would become with each candidate as a centre."""
    for vertex in range(start, end):
        for trial in range(len(candidates)):
            tried[trial, vertex] = min(nearest[vertex], squared_distance(points, vertex, points, candidates[trial]))


@kernel
def _assign(start: int, end: int, points: ndarray, centres: ndarray, drift: float, assignment: _Assignment) -> int:
    """Returns how many vertices changed cluster. No centre has moved by more than `drift`."""
    clusters, clearances = assignment
    moved = 0
    for vertex in range(start, end):
        home = np.int64(clusters[vertex])
        clearances[vertex] -= drift
        if math.sqrt(squared_distance(points, vertex, centres, home)) < clearances[vertex]:
            continue
        best, least, second = 0, np.inf, np.inf
        for centre in range(len(centres)):
            square = squared_distance(points, vertex, centres, centre)
            second = min(second, max(square, least))
            if square < least:
                best, least = centre, square
        clusters[vertex], clearances[vertex] = best, math.sqrt(second) * _SAFE
        moved += best != home
    return moved


@kernel
def _add_up(start: int, end: int, points: ndarray, clusters: ndarray, sums: ndarray) -> None:
    for vertex in range(np.uint64(start), np.uint64(end)):
        cluster = clusters[vertex]
        for axis in range(np.uint64(points.shape[1])):
            sums[cluster, axis] += points[vertex, axis]
