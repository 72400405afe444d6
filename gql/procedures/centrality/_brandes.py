"""Brandes' algorithm: how much of the shortest paths from some sources runs through each vertex or edge.

A search lists its *steps*, the edges that lie on shortest paths, with those into a vertex before those out of it.
Paths are then counted forwards over that flat list, and credited backwards.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.parallel import even_chunks, run_chunks
from gql.procedures.paths._all_sources import SettleScratch, searches_per_chunk, settle, settle_scratch

# A vertex has `paths` × _HUGE ** `magnitude` shortest paths: across a grid of 600 by 600, a double would overflow.
_HUGE = 2.0**500
_VERTEX = np.dtype([("paths", np.float64), ("credit", np.float64)])
_STEP = np.dtype([("tail", np.uint32), ("head", np.uint32)])
# Totals are a whole part and a fraction of this many bits. Integers add up the same whichever thread takes a source.
_FRACTION_BITS = 62


class _Searches(NamedTuple):
    """Which searches to run, and how."""

    sources: ndarray
    level_steps: bool  # whether a step may join two vertices at the same distance
    endpoints: bool
    stop_flag: ndarray


class _Traversal(NamedTuple):
    """One thread's scratch for finding the steps."""

    settled: SettleScratch
    is_open: ndarray
    stack: ndarray
    next_edges: ndarray  # for each vertex on the stack


class _Ledger(NamedTuple):
    """One thread's count of the paths from its current source, and its `totals` over all its sources."""

    steps: ndarray
    vertices: ndarray
    magnitudes: ndarray
    totals: ndarray


def choose_sources(vertex_count: int, sample: int | None, seed: int) -> ndarray:
    if sample is None or sample >= vertex_count:
        return np.arange(vertex_count, dtype=np.uint32)
    return np.sort(np.random.default_rng(seed).choice(vertex_count, sample, replace=False)).astype(np.uint32)


def vertex_credit(rows: Adjacency, sources: ndarray, endpoints: bool) -> ndarray:
    """For each vertex of simple rows, its share of the shortest paths from each source to each target, added up."""
    return _credit(rows, sources, per_edge=False, endpoints=endpoints)


def edge_credit(rows: Adjacency, sources: ndarray) -> ndarray:
    """The same for each entry of the rows."""
    return _credit(rows, sources, per_edge=True, endpoints=False)


def mirror_entries(rows: Adjacency) -> ndarray:
    """For each entry of simple symmetric rows, the place of the one that runs the other way."""
    mirrors = np.empty(len(rows.targets), np.int64)
    _mirror(rows.targets, rows.offsets.copy(), mirrors)
    return mirrors


def _credit(rows: Adjacency, sources: ndarray, *, per_edge: bool, endpoints: bool) -> ndarray:
    count, edge_count = rows.vertex_count, len(rows.targets)
    size = edge_count if per_edge else count
    thread_totals: list[ndarray] = []

    def scratch() -> tuple[object, ...]:
        totals = np.zeros((size, 2), np.int64)
        thread_totals.append(totals)
        steps, entries = np.empty(edge_count + 1, _STEP), np.empty(edge_count + 1, np.int64) if per_edge else None
        ledger = _Ledger(steps, np.zeros(count, _VERTEX), np.zeros(count, np.int32), totals)
        stack, next_edges = np.empty(count, np.uint32), np.empty(count, np.int64)
        return _Traversal(settle_scratch(count), np.ones(count, np.uint8), stack, next_edges), ledger, entries

    weights = rows.weights
    # A weight that is zero, or lost in rounding, makes a step between vertices at the same distance.
    level_steps = weights is not None and edge_count > 0 and weights.min() <= 2.0**-52 * count * weights.max()
    searches = _Searches(sources, bool(level_steps), endpoints, control.current().stop_flag)
    bounds = even_chunks(len(sources), searches_per_chunk(rows))
    run_chunks(_accumulate, bounds, searches, csr_of(rows), weights, scratch=scratch, progress=True)
    whole, fraction = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for totals in thread_totals:
        fraction += totals[:, 1]
        whole += totals[:, 0] + (fraction >> _FRACTION_BITS)
        fraction &= (1 << _FRACTION_BITS) - 1
    return whole + fraction / 2.0**_FRACTION_BITS


@inlined
def _add(totals: ndarray, place: int, amount: float) -> None:
    whole = np.int64(amount)
    fraction = totals[place, 1] + np.int64((amount - whole) * 2.0**_FRACTION_BITS)
    totals[place, 0] += whole + (fraction >> _FRACTION_BITS)
    totals[place, 1] = fraction & ((1 << _FRACTION_BITS) - 1)


@inlined
def _write_step(steps: ndarray, entries: ndarray | None, place: np.uint64, tail: int, head: int, edge: int) -> None:
    steps[place].tail, steps[place].head = tail, head
    if entries is not None:
        entries[place] = edge


@inlined
def _steps_by_hops(
    source: int, rows: Csr, stop_flag: ndarray, traversal: _Traversal, steps: ndarray, entries: ndarray | None
) -> tuple[np.int64, np.int64]:
    """Breadth-first search. Returns how many vertices and steps it found.

    Every candidate is written, and kept by moving on: a branch here would be mispredicted all the time.
    """
    offsets, targets = rows
    order, is_open = traversal.settled.order, traversal.is_open
    order[0], is_open[source] = source, 0
    done, reached, step_count = np.uint64(0), np.uint64(1), np.uint64(0)
    while done < reached and not stop_requested(stop_flag):
        first_step = step_count
        for place in range(done, reached):
            vertex = order[place]
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint64(1)])):
                head = targets[edge]
                _write_step(steps, entries, step_count, vertex, head, edge)
                step_count += is_open[head]
        done = reached
        for step in range(first_step, step_count):
            head = steps[step].head
            order[reached] = head
            reached += is_open[head]
            is_open[head] = 0
    return np.int64(reached), np.int64(step_count)


@inlined
def _order_depth_first(rows: Csr, weights: ndarray, reached: int, traversal: _Traversal) -> None:
    """Reorder the reached vertices so that only an edge that closes a cycle of no weight leads backwards."""
    offsets, targets = rows
    settled, is_open, stack, next_edges = traversal
    distances, order = settled.distances, settled.order
    depth, place = 0, reached
    stack[0], next_edges[0], is_open[order[0]] = order[0], offsets[order[0]], 0
    while depth >= 0:
        vertex, edge = stack[depth], next_edges[depth]
        if edge == offsets[vertex + 1]:
            depth, place = depth - 1, place - 1
            order[place] = vertex
        else:
            next_edges[depth] += 1
            head = targets[edge]
            if is_open[head] and distances[vertex] + weights[edge] == distances[head] < np.inf:
                depth += 1
                stack[depth], next_edges[depth], is_open[head] = head, offsets[head], 0


@inlined
def _steps_by_distance(
    rows: Csr, weights: ndarray, reached: int, settled: SettleScratch, steps: ndarray, entries: ndarray | None
) -> np.int64:
    offsets, targets = rows
    distances, order = settled.distances, settled.order
    step_count = np.uint64(0)
    for place in range(reached):
        vertex = order[place]
        distance, distances[vertex] = distances[vertex], np.inf
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            head = targets[edge]
            _write_step(steps, entries, step_count, vertex, head, edge)
            # A vertex already passed is at infinity again.
            step_count += np.uint64((distance + weights[edge] == distances[head]) & (distances[head] < np.inf))
    return np.int64(step_count)


@inlined
def _shrink(magnitudes: int) -> float:
    return 1.0 if magnitudes == 0 else 1 / _HUGE if magnitudes == 1 else 0.0


@inlined
def _count_paths(steps: ndarray, step_count: int, vertices: ndarray, magnitudes: ndarray) -> bool:
    """Returns whether any count needed a magnitude."""
    huge = False
    for place in range(step_count):
        tail, head = steps[place].tail, steps[place].head
        if vertices[tail].paths > _HUGE:
            vertices[tail].paths /= _HUGE
            magnitudes[tail] += 1
            huge = True
        paths = vertices[tail].paths
        if huge and magnitudes[tail] != magnitudes[head]:
            common = max(magnitudes[tail], magnitudes[head])
            paths *= _shrink(common - magnitudes[tail])
            vertices[head].paths *= _shrink(common - magnitudes[head])
            magnitudes[head] = common
        vertices[head].paths += paths
    return huge


@kernel
def _accumulate(
    start: int,
    end: int,
    searches: _Searches,
    rows: Csr,
    weights: ndarray | None,
    traversal: _Traversal,
    ledger: _Ledger,
    entries: ndarray | None,
) -> None:
    sources, level_steps, endpoints, stop_flag = searches
    settled, order, is_open = traversal.settled, traversal.settled.order, traversal.is_open
    steps, vertices, magnitudes, totals = ledger
    for index in range(start, end):
        source = sources[index]
        if weights is None:
            reached, step_count = _steps_by_hops(source, rows, stop_flag, traversal, steps, entries)
        else:
            reached = settle(source, rows, weights, stop_flag, settled)
            if stop_requested(stop_flag):
                return
            if level_steps:
                _order_depth_first(rows, weights, reached, traversal)
            step_count = _steps_by_distance(rows, weights, reached, settled, steps, entries)
        vertices[source].paths = 1.0
        huge = _count_paths(steps, step_count, vertices, magnitudes)
        for remaining in range(step_count):
            place = np.uint64(step_count - 1 - remaining)
            tail, head = steps[place].tail, steps[place].head
            share = vertices[tail].paths / vertices[head].paths
            if huge:
                share *= _shrink(magnitudes[head] - magnitudes[tail])
            credit = share * (1 + vertices[head].credit)
            vertices[tail].credit += credit
            if entries is not None:
                _add(totals, entries[place], credit)
        # The source lies on a path to every other vertex, but only as its end.
        vertices[source].credit = reached - 2.0 if endpoints else 0.0
        for visit in range(reached):
            vertex = order[visit]
            if entries is None:
                _add(totals, vertex, vertices[vertex].credit + endpoints)
            vertices[vertex].paths, vertices[vertex].credit, is_open[vertex] = 0.0, 0.0, 1
            if huge:
                magnitudes[vertex] = 0


@kernel
def _mirror(targets: ndarray, cursors: ndarray, mirrors: ndarray) -> None:
    for edge in range(len(targets)):
        mirrors[edge] = cursors[targets[edge]]
        cursors[targets[edge]] += 1
