"""Each vertex starts at its degree, and falls to the greatest k such that k of its neighbours stand at k or more."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import csr, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import inlined, kernel
from gql.pie.layout import UNDIRECTED
from gql.pie.part import Part
from gql.procedures.distribution import Distribution


class _Peeling(NamedTuple):
    bounds: ndarray
    # How many neighbours stand at least as high. A vertex waits in the ring `queue` while those are too few.
    support: ndarray
    queue: ndarray
    ends: ndarray  # how many vertices have left the queue, and how many have entered it
    tally: ndarray


def _core_numbers(part: Part) -> ndarray:
    rows, inner = csr.simplified(part.rows(UNDIRECTED)), part.inner_count
    listeners = csr_of(csr.transposed(rows))
    part.share(bounds := rows.degrees())
    tally = np.zeros(bounds.max(initial=0) + 1, np.int64)
    state = _Peeling(bounds, np.full(inner, -1), np.arange(inner), np.array([0, inner]), tally)
    while part.any(state.ends[0] < state.ends[1]):
        _lower(csr_of(rows), listeners, state, 16 * parallel.CHUNK_WORK)
        part.share(heard := bounds.copy())
        _hear(listeners, state, np.flatnonzero(heard != bounds), heard)
    return bounds[:inner]


@inlined
def _fall(listeners: Csr, state: _Peeling, vertex: int, bound: int) -> None:
    bounds, support, queue, ends, _ = state
    old, bounds[vertex] = bounds[vertex], bound
    for edge in range(listeners.offsets[vertex], listeners.offsets[vertex + 1]):
        other = listeners.targets[edge]
        if bound < bounds[other] <= old:
            support[other] -= 1
            if support[other] == bounds[other] - 1:
                queue[ends[1] % len(queue)] = other
                ends[1] += 1


@kernel
def _hear(listeners: Csr, state: _Peeling, vertices: ndarray, heard: ndarray) -> None:
    for vertex in vertices:
        _fall(listeners, state, vertex, heard[vertex])


@kernel
def _lower(rows: Csr, listeners: Csr, state: _Peeling, budget: int) -> None:
    bounds, support, queue, ends, tally = state
    while ends[0] < ends[1] and budget > 0:
        vertex = queue[ends[0] % len(queue)]
        ends[0] += 1
        bound = old = bounds[vertex]
        tally[: old + 1] = 0
        for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
            tally[min(bounds[rows.targets[edge]], old)] += 1
        higher = tally[bound]
        while higher < bound:
            bound -= 1
            higher += tally[bound]
        support[vertex] = higher
        budget -= 1 + rows.offsets[vertex + 1] - rows.offsets[vertex]
        if bound < old:
            _fall(listeners, state, vertex, bound)


def _core_number(part: Part, _: Mapping[str, Any]) -> dict[str, Any]:
    return {"result": _core_numbers(part)}


def _k_core(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {"result": (_core_numbers(part) >= arguments["k"]).astype(np.int64)}


DISTRIBUTIONS = {
    "core_number": Distribution(_core_number, (UNDIRECTED,)),
    "k_core": Distribution(_k_core, (UNDIRECTED,)),
}
