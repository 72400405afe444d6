"""Random walks, plain or biased as in node2vec."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.rows import find_edge, first_at_least, running_total
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Positive, VertexSet, Weight
from gql.procedures.paths._path_table import (
    BYTES_PER_VERTEX,
    PATH_COLUMNS,
    PathArrays,
    path_columns,
    require_path_memory,
)

_REMEDY = "give a limit, fewer walks or a smaller length"
# After so many rejected steps, weighing every edge is likely to be quicker.
_MOST_REJECTIONS = 64
_LONG_WALK = 1000


class _WalkRules(NamedTuple):
    """Where walks start, how they choose a step, and when they end."""

    starts: ndarray
    walks: int  # from each start
    seed: np.uint64
    biases: ndarray
    length: int
    can_leave: ndarray


class _Trails(NamedTuple):
    """What some walks leave behind. In a rehearsal, `vertices` and `step_types` are empty."""

    steps: ndarray
    costs: ndarray
    vertices: ndarray
    step_types: ndarray


@procedure(columns=PATH_COLUMNS)
def random_walk(
    graph: Subgraph,
    nodes: VertexSet,
    length: Count,
    *,
    walks: Count = 1,
    weight: Weight | None = None,
    p: Positive = 1,
    q: Positive = 1,
    seed: int = 0,
    limit: Count | None = None,
) -> Columns:
    """`walks` random walks of `length` steps from each of `nodes`.

    Each step takes an out-edge with a chance in proportion to its weight, and a walk ends early at a vertex without
    outgoing weight. As in node2vec, a weight is divided by `p` if the edge leads back to the previous vertex, and by
    `q` if it leads to a vertex to which the previous one has no edge. A walk depends only on `seed`, its start and its
    number. `limit` keeps the first so many.

    Edges: direction is followed. Parallel edges are each a choice, and so is a loop. `cost` adds up the edges taken.

    Cost: O(1) per step; O(log n) with weights or a bias; up to the vertex's degree if `p` or `q` is far from 1.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL random_walk((a)-[e]->(b), ['ann'], 4, walks => 3, seed => 1)
        YIELD path RETURN path
    """
    rows = graph.outgoing
    count = len(nodes) * walks if limit is None else min(len(nodes) * walks, limit)
    require_path_memory(count, count, _REMEDY)
    totals, can_leave = None, rows.degrees() > 0
    if rows.weights is not None:
        totals = np.empty(len(rows.weights))
        parallel.run_chunks(_add_up, rows.chunks, rows.offsets, rows.weights, totals, can_leave)
    # For a step back, sideways and outwards. The floor keeps an extreme p or q from ruling out the only way on.
    biases = np.maximum(min(p, 1, q) / np.array([p, 1, q], np.float64), 1e-150)
    rules = _WalkRules(nodes, walks, np.uint64(seed % 2**64), biases, length, can_leave)
    arguments = (csr_of(rows), rows.weights, totals, rows.types, rules, control.current().stop_flag)

    can_end_early = not (can_leave[nodes].all() and can_leave[graph.incoming.degrees() > 0].all())
    if not can_end_early:
        require_path_memory(count, count * (length + 1), _REMEDY)
    # Room for the whole length of a long walk could be far more than it takes.
    rehearse = can_end_early and length > _LONG_WALK
    with control.stage(0, 0.5 * rehearse):
        steps = _measure(arguments, count) if rehearse else np.full(count, length)
    with control.stage(0.5 * rehearse, 1):
        return path_columns(graph, _record(arguments, steps))


def _record(arguments: tuple[Any, ...], steps: ndarray) -> PathArrays:
    """The walks that take at most these steps."""
    rooms, costs = running_total(steps + 1), np.empty(len(steps))
    visits: list[int] = []

    def record(start: int, end: int) -> tuple[ndarray, ndarray]:
        room = rooms[end] - rooms[start]
        vertices, types = np.empty(room, np.uint32), np.empty(room, np.uint16)
        used = _walk(*arguments, start, room, _Trails(steps[start:end], costs[start:end], vertices, types))
        visits.append(used)
        require_path_memory(len(steps), sum(visits), _REMEDY)
        return vertices[:used].copy(), types[: used - (end - start)].copy()

    blocks = [(np.empty(0, np.uint32), np.empty(0, np.uint16))]
    blocks += parallel.run_chunks(record, parallel.balanced_chunks(rooms), progress=True)
    vertices, types = map(np.concatenate, zip(*blocks, strict=True))
    return PathArrays(running_total(steps + 1), vertices, types, costs)


def _measure(arguments: tuple[Any, ...], count: int) -> ndarray:
    """The steps of each walk, from a rehearsal that stores nothing and gives up where memory_limit would be passed."""
    steps, costs = np.zeros(count, np.int64), np.empty(count)
    visits: list[int] = []
    room = control.current().memory_limit // BYTES_PER_VERTEX + 1

    def rehearse(start: int, end: int) -> None:
        trails = _Trails(steps[start:end], costs[start:end], np.empty(0, np.uint32), np.empty(0, np.uint16))
        visits.append(_walk(*arguments, start, room - sum(visits), trails))
        require_path_memory(count, sum(visits), _REMEDY)

    parallel.run_chunks(rehearse, parallel.even_chunks(count, count // 256), progress=True)
    return steps


@kernel
def _add_up(start: int, end: int, offsets: ndarray, weights: ndarray, totals: ndarray, can_leave: ndarray) -> None:
    """The running total of each row's weights, in units of its heaviest so that it cannot overflow."""
    for vertex in range(start, end):
        heaviest = total = 0.0
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            heaviest = max(heaviest, weights[edge])
        can_leave[vertex] = heaviest > 0
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            total += weights[edge] / heaviest
            totals[edge] = total


@inlined
def _scramble(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


@inlined
def _draw(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a number above 0 and at most 1."""
    state += np.uint64(0x9E3779B97F4A7C15)
    return state, float(np.int64(_scramble(state) >> np.uint64(11)) + 1) / 2.0**53


@inlined
def _bias(offsets: ndarray, targets: ndarray, biases: ndarray, previous: int, vertex: int) -> float:
    if vertex == previous:
        return biases[0]
    return biases[1] if biases[1] == biases[2] or find_edge(offsets, targets, previous, vertex) >= 0 else biases[2]


@inlined
def _choose(
    rows: Csr, totals: ndarray | None, biases: ndarray, previous: int, vertex: int, state: np.uint64
) -> tuple[np.uint64, int]:
    """The next state and the edge to take. There is no bias if `previous` is negative."""
    offsets, targets = rows
    first, end = offsets[vertex], offsets[vertex + 1]
    for _ in range(min(end - first, _MOST_REJECTIONS)):
        state, chance = _draw(state)
        if totals is None:
            edge = end - 1 - int((1 - chance) * (end - first))
        else:
            edge = first_at_least(totals, first, end, chance * totals[end - 1])
        if previous < 0:
            return state, edge
        state, chance = _draw(state)
        if chance <= _bias(offsets, targets, biases, previous, targets[edge]):
            return state, edge
    chosen, passed, total = first, 0.0, 0.0
    for edge in range(first, end):
        share = 1.0 if totals is None else totals[edge] - passed
        passed = 0.0 if totals is None else totals[edge]
        share *= _bias(offsets, targets, biases, previous, targets[edge])
        total += share
        state, chance = _draw(state)
        if share > 0 and chance * total <= share:
            chosen = edge
    return state, chosen


@kernel
def _walk(
    rows: Csr,
    weights: ndarray | None,
    totals: ndarray | None,
    types: ndarray | None,
    rules: _WalkRules,
    stop_flag: ndarray,
    first_walk: int,
    room: int,
    trails: _Trails,
) -> int:
    """Make `len(steps)` walks, and return their number of vertices: about `room` at most."""
    targets = rows.targets
    starts, walks, seed, biases, length, can_leave = rules
    steps, costs, vertices, step_types = trails
    biased, visits = min(biases[0], biases[1], biases[2]) < 1, 0
    for walk in range(len(steps)):
        vertex, previous = np.int64(starts[(first_walk + walk) // walks]), np.int64(-1)
        state = _scramble(_scramble(_scramble(seed) + np.uint64(vertex)) + np.uint64((first_walk + walk) % walks))
        taken, cost = 0, 0.0
        while True:
            if len(vertices):
                vertices[visits] = vertex
            visits += 1
            if taken == length or not can_leave[vertex] or visits >= room or stop_requested(stop_flag):
                break
            state, edge = _choose(rows, totals, biases, previous, vertex, state)
            if len(vertices):
                step_types[visits - walk - 1] = 0 if types is None else types[edge]
            taken, cost = taken + 1, cost + (1.0 if weights is None else weights[edge])
            vertex, previous = np.int64(targets[edge]), vertex if biased else previous
        steps[walk], costs[walk] = taken, cost
    return visits
