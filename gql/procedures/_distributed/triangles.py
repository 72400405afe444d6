"""Each triangle is found once, by the owner of its middle vertex in the order of degree.

A vertex sends the list of its higher neighbours to their owners. The lists travel in batches, so that no fragment
comes to hold the others' edges.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph import control, csr, parallel
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.pie.layout import INCOMING, OUTGOING, UNDIRECTED
from gql.pie.part import Part
from gql.procedures._shared.figures import pairs_among
from gql.procedures.distribution import Distribution

# `edges` is 2 for neighbours that are linked both ways in a directed subgraph, and otherwise 1.
_ENTRY = np.dtype([("vertex", np.uint32), ("neighbor", np.uint32), ("edges", np.uint8)])


def _triangles(part: Part, _: Mapping[str, Any]) -> dict[str, Any]:
    return {"result": _counted(part, (UNDIRECTED,))[1]}


def _coefficients(part: Part, _: Mapping[str, Any]) -> dict[str, Any]:
    degrees, found = _counted(part, (OUTGOING, INCOMING))
    possible = pairs_among(degrees) * (2 if part.layout.directed else 1)
    return {"degree": degrees, "triangle_count": found, "result": found / np.maximum(possible, 1)}


def _counted(part: Part, forms: tuple[str, ...]) -> tuple[ndarray, ndarray]:
    """For each inner vertex: its neighbours, and the edges among them."""
    degrees, higher, edges = _higher_neighbors(part, forms)
    local, sizes = part.local_numbers(), higher.degrees()
    credits, marks = np.zeros(part.count, np.int64), np.zeros(part.count + 1, np.uint8)
    senders, listeners = part.listeners(higher)
    bounds = parallel.balanced_chunks(higher.offsets[: part.inner_count + 1], 2 / part.transport.size)
    batch_count = int(max(part.transport.gather(len(bounds) - 1)))
    for batch in range(batch_count):
        control.checkpoint(batch / batch_count)
        start, end = bounds[batch : batch + 2] if batch + 1 < len(bounds) else (0, 0)
        remote = slice(*np.searchsorted(senders, np.array([start, end], np.uint32)))
        vertices = np.concatenate([np.arange(start, end), senders[remote]])
        destinations = np.concatenate([np.full(end - start, part.fid), listeners[remote]])
        order = part.transport.grouped(destinations)[0]
        lists = np.empty(sizes[vertices].sum(), _ENTRY)
        _pack(vertices[order], higher.offsets, higher.targets, edges, part.numbers, lists)
        counts = np.bincount(destinations, sizes[vertices], part.transport.size).astype(np.int64)
        received = part.transport.exchange(lists, counts).items
        _count(received, local, higher.offsets, higher.targets, edges, marks, credits)
    part.collect(credits, np.add)
    return degrees[: part.inner_count], credits[: part.inner_count]


def _higher_neighbors(part: Part, names: tuple[str, ...]) -> tuple[ndarray, Adjacency, ndarray]:
    """Each local vertex's number of neighbours, the rows of those that rank above it, and the edges to each."""
    forms = map(csr.simplified, set(map(part.rows, names)))  # one and the same, if undirected
    keys = np.concatenate([rows.sources().astype(np.int64) << 32 | rows.targets for rows in forms])
    keys, edges = np.unique(keys, return_counts=True)
    control.checkpoint()
    vertices, neighbors = keys >> 32, keys.astype(np.uint32)
    degrees = np.bincount(vertices, minlength=part.count)
    part.share(degrees)
    ranks = degrees.astype(np.uint64) << np.uint64(32) | part.numbers
    kept = ranks[neighbors] > ranks[vertices]
    offsets = np.searchsorted(vertices[kept], np.arange(part.count + 1))
    return degrees, Adjacency(offsets, neighbors[kept]), edges[kept].astype(np.uint8)


@kernel
def _pack(
    vertices: ndarray, offsets: ndarray, targets: ndarray, edges: ndarray, numbers: ndarray, lists: ndarray
) -> None:
    place = 0
    for vertex in vertices:
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            entry = lists[place]
            entry.vertex, entry.neighbor, entry.edges = numbers[vertex], numbers[targets[edge]], edges[edge]
            place += 1


@kernel
def _count(
    lists: ndarray, local: ndarray, offsets: ndarray, targets: ndarray, edges: ndarray, marks: ndarray, credits: ndarray
) -> None:
    """Credit each corner of a triangle with the edges on the side opposite it."""
    start = 0
    while start < len(lists):
        end = start
        while end < len(lists) and lists[end].vertex == lists[start].vertex:
            marks[local[lists[end].neighbor]] = lists[end].edges
            end += 1
        low = local[lists[start].vertex]
        for place in range(start, end):
            middle = local[lists[place].neighbor]
            if middle < len(credits):
                for edge in range(np.uint64(offsets[middle]), np.uint64(offsets[middle + 1])):
                    if marks[targets[edge]]:
                        credits[low] += edges[edge]
                        credits[middle] += marks[targets[edge]]
                        credits[targets[edge]] += marks[middle]
        for place in range(start, end):
            marks[local[lists[place].neighbor]] = 0
        start = end


DISTRIBUTIONS = {
    "triangles": Distribution(_triangles, (UNDIRECTED,)),
    "local_clustering_coefficient": Distribution(_coefficients, (OUTGOING, INCOMING)),
}
