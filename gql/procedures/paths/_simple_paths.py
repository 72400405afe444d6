"""Lists simple paths and cycles of bounded length, in vertex order.

A depth-first search that skips a vertex when a lower bound on its hops to a target rules it out. One bound comes from
a breadth-first search. The other is learnt: a vertex that failed with some hops to spare fails again with no more,
until a vertex that did lead to a target leaves the path. So the time between two results is polynomial.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel
from gql.graph.rows import first_at_least
from gql.procedures.paths._path_table import Blocks
from gql.procedures.paths.bfs import UNSEEN, hops_from

_FOR_EVER = 2**63 - 1
# A vertex of the path, with the range of edges that it has yet to try.
_STEP = np.dtype([("vertex", np.int64), ("edge", np.int64), ("end", np.int64)])
# A vertex is at least `hops` from the targets, until `epoch` has passed.
_LESSON = np.dtype([("hops", np.int64), ("epoch", np.int64)])
_STATE = np.dtype(
    [
        ("started", np.int64),  # how many of the starts have been taken up
        ("depth", np.int64),  # the number of vertices on the path
        ("fruitful", np.int64),  # so many of them, from the first, are known to lead to a target
        ("epoch", np.int64),
        ("open_targets", np.int64),  # those not on the path
        ("near_count", np.int64),  # for cycles: how many vertices have their hops to the start
        ("far", np.int64),  # a lower bound for the hops of the others
    ]
)


class _Query(NamedTuple):
    """Which paths to list. The arrays are uint32, and the search's own.

    With `parts`, each start is its own goal, and only later vertices may come between. `one_way` lets such a cycle
    close only from a vertex after its second, which leaves one of the two directions of an undirected cycle.
    """

    starts: ndarray
    goals: ndarray
    parts: ndarray
    one_way: bool
    most_hops: int  # at most the number of vertices


class _SearchMemory(NamedTuple):
    """What the search keeps between two calls."""

    hops: ndarray  # from each vertex to a goal
    near: ndarray  # for cycles: the vertices that have their hops
    lessons: ndarray
    path: ndarray
    states: ndarray  # just one


def simple_paths(
    forward: Adjacency, backward: Adjacency, sources: ndarray, targets: ndarray, most_hops: int, limit: int | None
) -> Blocks:
    """The paths of 1 to `most_hops` edges from a source to a target. They may pass through other targets."""
    hops = hops_from(backward, forward, targets, most_hops)
    starts = sources[hops[sources] != UNSEEN].astype(np.uint32)
    query = _Query(starts, targets.astype(np.uint32), np.empty(0, np.uint32), False, min(most_hops, len(hops)))
    return _blocks(forward, backward, query, hops, limit)


def simple_cycles(
    forward: Adjacency, backward: Adjacency, parts: ndarray, directed: bool, most_hops: int, limit: int
) -> Blocks:
    """Each cycle from its first vertex back to it. `parts` numbers the vertices so that no cycle spans two parts."""
    count = len(parts)
    starts, goals = np.arange(count, dtype=np.uint32), np.zeros(1, np.uint32)
    query = _Query(starts, goals, parts.astype(np.uint32), not directed, min(most_hops, count))
    return _blocks(forward, backward, query, np.full(count, UNSEEN, np.uint32), limit)


def _blocks(forward: Adjacency, backward: Adjacency, query: _Query, hops: ndarray, limit: int | None) -> Blocks:
    count, starts, budget = len(hops), query.starts, parallel.CHUNK_WORK
    state, path = np.zeros(1, _STATE), np.empty(count + 1, _STEP)
    lengths, found = np.empty(budget, np.uint32), np.empty(budget + len(path), np.uint32)
    memory = _SearchMemory(hops, np.empty(len(query.parts), np.uint32), np.zeros(count, _LESSON), path, state)
    arguments = (csr_of(forward), csr_of(backward), query, memory, lengths, found, budget)
    wanted = left = _FOR_EVER if limit is None else limit
    while query.most_hops and left and (state["depth"][0] or state["started"][0] < len(starts)):
        paths, written = _search(*arguments, left)
        left -= paths
        yield lengths[:paths], found[:written]
        start, edge, _ = path[0].item()
        untried = (forward.offsets[start + 1] - edge) / max(forward.offsets[start + 1] - forward.offsets[start], 1)
        control.checkpoint(max(float(state["started"][0] - untried) / len(starts), 1 - left / wanted))


@inlined
def _mark_near(
    backward: Csr, parts: ndarray, hops: ndarray, near: ndarray, state: np.recarray, start: int, radius: int
) -> int:
    """Set the hops to `start` of the later vertices within `radius`. Returns the number of edges read."""
    offsets, sources = backward
    for place in range(state.near_count):
        hops[near[place]] = UNSEEN
    hops[start], near[0] = 0, start
    head, tail, work = 0, 1, 0
    while head < tail and hops[near[head]] < radius:
        vertex = near[head]
        head += 1
        for edge in range(first_at_least(sources, offsets[vertex], offsets[vertex + 1], start), offsets[vertex + 1]):
            neighbor = sources[edge]
            work += 1
            if hops[neighbor] == UNSEEN and parts[neighbor] == parts[start]:
                hops[neighbor], near[tail] = hops[vertex] + 1, neighbor
                tail += 1
    state.near_count, state.far = tail, radius + 1 if head < tail else UNSEEN
    return work


@kernel
def _search(
    forward: Csr,
    backward: Csr,
    query: _Query,
    memory: _SearchMemory,
    lengths: ndarray,
    found: ndarray,
    budget: int,
    wanted: int,
) -> tuple[int, int]:
    """Go on for about `budget` steps, and return how many paths and vertices were written."""
    offsets, targets = forward
    starts, goals, parts, one_way, most_hops = query
    hops, near, lessons, path, states = memory
    state, cyclic = states[0], len(parts) > 0
    paths = written = 0
    while budget > 0 and paths < wanted:
        budget -= 1
        depth = state.depth
        spare = most_hops - depth  # the hops left on reaching the next vertex
        if depth == 0:
            if state.started == len(starts):
                break
            vertex = starts[state.started]
            state.started += 1
            state.epoch += 1
            state.fruitful, state.open_targets, state.far = 0, len(goals), UNSEEN
            if cyclic:
                goals[0] = vertex
                leaves = offsets[vertex] < offsets[vertex + 1] and targets[offsets[vertex + 1] - 1] >= vertex
                radius = most_hops // 2 if leaves else 0
                budget -= _mark_near(backward, parts, hops, near, state, vertex, radius)
        else:
            last = path[depth - 1]
            edge, end, epoch, start = last.edge, last.end, state.epoch, path[0].vertex
            may_close = not one_way or depth == 1 or last.vertex > path[1].vertex
            may_stray = spare >= state.far
            vertex = np.uint32(0)
            while edge < end:
                vertex = targets[np.uint64(edge)]
                if (
                    (hops[vertex] <= spare or (may_stray and parts[vertex] == parts[start]))
                    and (lessons[vertex].epoch < epoch or lessons[vertex].hops <= spare)
                    and (may_close or vertex != start)
                ):
                    break
                edge += 1
            budget -= edge - last.edge
            if edge == end:
                lesson = lessons[last.vertex]
                if state.fruitful < depth:
                    lesson.hops, lesson.epoch = spare + 2 if most_hops < len(hops) else _FOR_EVER, epoch
                else:
                    lesson.epoch, state.fruitful = 0, depth - 1
                    state.epoch += state.open_targets > 0  # nothing is learnt beyond the last target
                state.open_targets += hops[last.vertex] == 0
                last.edge, state.depth = end, depth - 1
                continue
            while edge < end and targets[np.uint64(edge)] == vertex:
                edge += 1
            last.edge = edge

        step = path[depth]
        step.vertex, step.edge, step.end = vertex, offsets[vertex], offsets[vertex + 1]
        state.depth = depth + 1
        if depth or not cyclic:
            lessons[vertex].hops = lessons[vertex].epoch = _FOR_EVER
            state.open_targets -= hops[vertex] == 0
        if spare == 0 or state.open_targets == 0:
            step.end = step.edge
        elif cyclic or (spare == 1 and len(goals) == 1):
            step.edge = first_at_least(targets, step.edge, step.end, goals[0])
            if spare == 1:
                step.end = min(step.end, step.edge + 1)
        if depth and hops[vertex] == 0:
            for place in range(depth + 1):
                found[written + place] = path[place].vertex
            state.fruitful = lengths[paths] = depth + 1
            paths, written, budget = paths + 1, written + depth + 1, budget - depth - 1
    return paths, written
