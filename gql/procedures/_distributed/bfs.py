"""One level in each superstep. A vertex that is reached on another fragment is reported to its owner, once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.pie.layout import OUTGOING
from gql.pie.part import Part
from gql.procedures.distribution import Distribution
from gql.procedures.paths._distances import UNREACHABLE_HOPS, reached_vertices


def hops_from(part: Part, sources: Any) -> ndarray:
    rows, inner = part.rows(OUTGOING), part.inner_count
    hops, found = np.full(part.count, UNREACHABLE_HOPS), np.empty(part.count, np.int64)
    frontier, level = part.inner_among(sources), 0
    hops[frontier] = 0
    while True:
        level += 1
        reached = found[: _advance(rows.offsets, rows.targets, frontier, hops, level, found)]
        outer = part.outer[reached[reached >= inner] - inner]
        delivery = part.transport.send(outer, part.owners(outer), flag=len(reached))
        if not delivery.flags.any():
            return hops[:inner]
        reported = delivery.items.astype(np.int64) - part.first
        reported = np.unique(reported[hops[reported] == UNREACHABLE_HOPS])
        hops[reported] = level
        frontier = np.concatenate([reached[reached < inner], reported])


@kernel
def _advance(offsets: ndarray, targets: ndarray, frontier: ndarray, hops: ndarray, level: int, found: ndarray) -> int:
    count = 0
    for vertex in frontier:
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            if hops[targets[edge]] == UNREACHABLE_HOPS:
                hops[targets[edge]] = level
                found[count] = targets[edge]
                count += 1
    return count


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    return distance_columns(part, hops_from(part, arguments["src"]), arguments)


def distance_columns(part: Part, distances: ndarray, arguments: Mapping[str, Any]) -> dict[str, Any]:
    if not arguments["reachable_only"]:
        return {"result": distances}
    return {"id": (reached := reached_vertices(distances)) + part.first, "result": distances[reached]}


DISTRIBUTIONS = {"bfs": Distribution(_task, (OUTGOING,))}
