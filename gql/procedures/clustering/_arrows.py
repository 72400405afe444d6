"""Which way the edges between two neighbours run, and the shape that this gives three vertices.

The shape of (a, b, c) has six bits: the arrows from a to b, from a to c and from b to c, highest first.
"""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph

IN, OUT, BOTH = 1, 2, 3
SHAPE_COUNT = 64
# For each shape, the number of edges between a and b, between a and c, and between b and c.
SIDE_EDGES = np.bitwise_count(np.arange(SHAPE_COUNT)[:, None] >> np.array([4, 2, 0]) & BOTH).astype(np.int64)


def find_arrows(graph: Subgraph, rows: Adjacency) -> ndarray:
    """IN, OUT or BOTH for each entry of `rows`, which is `graph.simple_undirected` or a part of it."""
    arrows = np.full(len(rows.targets), BOTH, np.uint8)
    if graph.directed:
        run_chunks(
            _find,
            graph.simple_undirected.chunks,
            *map(csr_of, (rows, graph.edges, graph.reversed_edges)),
            arrows,
            scratch=lambda: (np.zeros(graph.vertex_count, np.uint8),),
        )
    return arrows


@kernel
def _find(start: int, end: int, rows: Csr, outgoing: Csr, incoming: Csr, arrows: ndarray, marks: ndarray) -> None:
    offsets, targets = rows
    out_offsets, out_targets = outgoing
    in_offsets, in_targets = incoming
    for vertex in range(start, end):
        first, last = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])
        for edge in range(first, last):
            marks[targets[edge]] = 0
        for edge in range(np.uint64(out_offsets[vertex]), np.uint64(out_offsets[vertex + 1])):
            marks[out_targets[edge]] = OUT
        for edge in range(np.uint64(in_offsets[vertex]), np.uint64(in_offsets[vertex + 1])):
            marks[in_targets[edge]] |= IN
        for edge in range(first, last):
            arrows[edge] = marks[targets[edge]]


def arrow_counts(rows: Adjacency, arrows: ndarray) -> dict[int, ndarray]:
    """How many neighbours each vertex has with each arrow."""
    counts = np.zeros((BOTH + 1, rows.vertex_count), np.int64)
    run_chunks(_count, rows.chunks, rows.offsets, arrows, counts)
    return {arrow: counts[arrow] for arrow in (IN, OUT, BOTH)}


@kernel
def _count(start: int, end: int, offsets: ndarray, arrows: ndarray, counts: ndarray) -> None:
    for vertex in range(start, end):
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            counts[arrows[edge], vertex] += 1
