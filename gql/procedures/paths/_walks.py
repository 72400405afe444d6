"""Makes random walks, plain or biased as in node2vec."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.rows import find_edge, first_at_least
from gql.procedures._shared.chance import draw, scramble

# After so many rejected steps, weighing every edge is likely to be quicker.
_MOST_REJECTIONS = 64


class Bias(NamedTuple):
    """What divides the weight of a step back, and of a step outwards."""

    p: float
    q: float


class WalkRules(NamedTuple):
    """Where walks start, how they choose a step, and when they end."""

    starts: ndarray
    walks: int  # from each start
    seed: np.uint64
    biases: ndarray
    length: int
    can_leave: ndarray


class Trails(NamedTuple):
    """What some walks leave behind. In a rehearsal, `vertices` and `step_types` are empty."""

    steps: ndarray
    costs: ndarray
    vertices: ndarray
    step_types: ndarray


class WalkArguments(NamedTuple):
    """The first arguments of `walk`, which are the same for all its calls."""

    rows: Csr
    weights: ndarray | None
    totals: ndarray | None
    types: ndarray | None
    rules: WalkRules
    stop_flag: ndarray


def walk_arguments(rows: Adjacency, starts: ndarray, walks: int, length: int, bias: Bias, seed: int) -> WalkArguments:
    totals, can_leave = None, rows.degrees() > 0
    if rows.weights is not None:
        totals = np.empty(len(rows.weights))
        parallel.run_chunks(_add_up, rows.chunks, rows.offsets, rows.weights, totals, can_leave)
    # For a step back, sideways and outwards. The floor keeps an extreme p or q from ruling out the only way on.
    biases = np.maximum(min(bias.p, 1, bias.q) / np.array([bias.p, 1, bias.q], np.float64), 1e-150)
    rules = WalkRules(starts, walks, np.uint64(seed % 2**64), biases, length, can_leave)
    return WalkArguments(csr_of(rows), rows.weights, totals, rows.types, rules, control.current().stop_flag)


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
        state, chance = draw(state)
        if totals is None:
            edge = end - 1 - int((1 - chance) * (end - first))
        else:
            edge = first_at_least(totals, first, end, chance * totals[end - 1])
        if previous < 0:
            return state, edge
        state, chance = draw(state)
        if chance <= _bias(offsets, targets, biases, previous, targets[edge]):
            return state, edge
    chosen, passed, total = first, 0.0, 0.0
    for edge in range(first, end):
        share = 1.0 if totals is None else totals[edge] - passed
        passed = 0.0 if totals is None else totals[edge]
        share *= _bias(offsets, targets, biases, previous, targets[edge])
        total += share
        state, chance = draw(state)
        if share > 0 and chance * total <= share:
            chosen = edge
    return state, chosen


@kernel
def walk(
    rows: Csr,
    weights: ndarray | None,
    totals: ndarray | None,
    types: ndarray | None,
    rules: WalkRules,
    stop_flag: ndarray,
    first_walk: int,
    room: int,
    trails: Trails,
) -> int:
    """Make `len(steps)` walks, and return their number of vertices: about `room` at most."""
    targets = rows.targets
    starts, walks, seed, biases, length, can_leave = rules
    steps, costs, vertices, step_types = trails
    biased, visits = min(biases[0], biases[1], biases[2]) < 1, 0
    for number in range(len(steps)):
        vertex, previous = np.int64(starts[(first_walk + number) // walks]), np.int64(-1)
        state = scramble(scramble(scramble(seed) + np.uint64(vertex)) + np.uint64((first_walk + number) % walks))
        taken, cost = 0, 0.0
        while True:
            if len(vertices):
                vertices[visits] = vertex
            visits += 1
            if taken == length or not can_leave[vertex] or visits >= room or stop_requested(stop_flag):
                break
            state, edge = _choose(rows, totals, biases, previous, vertex, state)
            if len(vertices):
                step_types[visits - number - 1] = 0 if types is None else types[edge]
            taken, cost = taken + 1, cost + (1.0 if weights is None else weights[edge])
            vertex, previous = np.int64(targets[edge]), vertex if biased else previous
        steps[number], costs[number] = taken, cost
    return visits
