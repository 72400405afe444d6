"""Dijkstra's algorithm within each fragment, resumed from the vertices that other fragments found nearer."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import parallel
from gql.graph.adjacency import WeightedCsr, weighted_csr_of
from gql.graph.compiled import kernel
from gql.pie.layout import OUTGOING
from gql.pie.part import Part
from gql.procedures._distributed.bfs import distance_columns, hops_from
from gql.procedures.distribution import Distribution
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE, UNREACHABLE_HOPS
from gql.procedures.paths._heap import Heap, new_heap, pop, push


class _Offers(NamedTuple):
    """Distances that other fragments found for inner vertices."""

    vertices: ndarray
    distances: ndarray


class _Nearer(NamedTuple):
    """The outer vertices whose distances fell in this superstep, as marks and as a list."""

    marks: ndarray
    vertices: ndarray


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    return distance_columns(part, _distances(part, arguments.get("sources", arguments.get("src"))), arguments)


def _distances(part: Part, sources: Any) -> ndarray:
    rows, inner = part.rows(OUTGOING), part.inner_count
    if rows.weights is None:
        hops = hops_from(part, sources)
        return np.where(hops == UNREACHABLE_HOPS, UNREACHABLE_DISTANCE, hops)
    distances, heap, size = np.full(part.count, UNREACHABLE_DISTANCE), new_heap(inner), 0
    nearer = _Nearer(np.zeros(part.count, bool), np.empty(len(part.outer), np.int64))
    arrays = (weighted_csr_of(rows), distances, heap, nearer)
    vertices = part.inner_among(sources).astype(np.uint32)
    offers = np.zeros(len(vertices))
    # Short supersteps keep a fragment from running far ahead on distances that the others are about to beat.
    while part.transport.total(size + len(vertices)):
        size, count = _search(*arrays, _Offers(vertices, offers.copy()), inner, size, parallel.CHUNK_WORK // 4)
        outer = nearer.vertices[:count]
        nearer.marks[outer] = False
        vertices, offers = part.tell_owners(part.outer[outer - inner], distances[outer])
    return distances[:inner]


@kernel
def _search(
    rows: WeightedCsr,
    distances: ndarray,
    heap: Heap,
    nearer: _Nearer,
    received: _Offers,
    inner: int,
    size: int,
    budget: int,
) -> tuple[int, int]:
    """Take the offers, and go on for about `budget` edges. Returns the heap's size and the length of `nearer`."""
    offsets, targets, weights = rows
    is_nearer, nearer_vertices = nearer
    vertices, offers = received
    for place, vertex in enumerate(vertices):
        if offers[place] < distances[vertex]:
            distances[vertex] = offers[place]
            size = push(heap, size, vertex, offers[place])
    count = 0
    while size and budget > 0:
        vertex, distance, size = pop(heap, size)
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + weights[edge]
            if offer < distances[neighbor]:
                distances[neighbor] = offer
                if neighbor < inner:
                    size = push(heap, size, neighbor, offer)
                elif not is_nearer[neighbor]:
                    is_nearer[neighbor] = True
                    nearer_vertices[count] = neighbor
                    count += 1
    return size, count


DISTRIBUTIONS = dict.fromkeys(("sssp", "mssp"), Distribution(_task, (OUTGOING,)))
