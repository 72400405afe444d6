"""Rows without weights, split for sums over a graph whose edges mostly come from a few vertices.

The values of those *hot* vertices fit the processor's cache, if the others are not read in between, and their numbers
fit 16 bits. That halves the time of a sum.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel, prefetch
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.procedures.centrality._sums import DegreeOrder

HOT = 1 << 16
_LOOK_AHEAD = 8


class Block(NamedTuple):
    """The rows of one chunk, counted from its start."""

    hot: Csr
    cold: Csr


def is_skewed(rows: Adjacency, order: DegreeOrder) -> bool:
    """Whether splitting pays."""
    if rows.weights is not None or rows.vertex_count <= HOT or not len(rows.targets):
        return False
    return bool((order.places[rows.targets[:: len(rows.targets) // 1000 + 1]] < HOT).mean() > 0.6)


class HotRows:
    """Rows and entries are both numbered by a `DegreeOrder`."""

    def __init__(self, rows: Adjacency, order: DegreeOrder) -> None:
        self.chunks, vertices = balanced_chunks(order.offsets, 2), order.vertices

        def split(start: int, end: int) -> Block:
            size = order.offsets[end] - order.offsets[start] + 1
            hot = Csr(np.zeros(end - start + 1, np.int64), np.empty(size, np.uint16))
            cold = Csr(np.zeros(end - start + 1, np.int64), np.empty(size, np.uint32))
            _split(vertices[start:end], csr_of(rows), order.places, HOT, Block(hot, cold))
            return Block(hot, Csr(cold.offsets, cold.targets[: cold.offsets[-1]].copy()))

        # By the start of their chunk.
        self.blocks = dict(zip(self.chunks, run_chunks(split, self.chunks), strict=False))

    def sum_hot(self, values: ndarray, sums: ndarray) -> None:
        """Fill `sums` with the total of `values` over the hot entries of each row."""
        run_chunks(lambda start, end: _sum(self.blocks[start].hot, values, sums[start:end]), self.chunks)

    def out_degrees(self) -> ndarray:
        counts = np.zeros(self.chunks[-1])
        for block in self.blocks.values():
            control.checkpoint()
            _count(block, counts)
        return counts


@kernel
def _split(vertices: ndarray, rows: Csr, places: ndarray, hot_count: int, block: Block) -> None:
    offsets, targets = rows
    (hot_offsets, hot), (cold_offsets, cold) = block
    hots = colds = np.uint64(0)
    for row in range(len(vertices)):
        prefetch(targets, offsets[vertices[min(row + _LOOK_AHEAD, len(vertices) - 1)]])
        first, degree = (
            np.uint64(offsets[vertices[row]]),
            np.uint64(offsets[vertices[row] + 1] - offsets[vertices[row]]),
        )
        # In a loop of their own, the places come from memory many at a time.
        for edge in range(degree):
            cold[colds + edge] = places[targets[first + edge]]
        for entry in range(colds, colds + degree):
            place = hot[hots] = cold[colds] = cold[entry]  # written to both, which spares a branch
            hots += np.uint64(place < hot_count)
            colds += np.uint64(place >= hot_count)
        hot_offsets[row + 1], cold_offsets[row + 1] = hots, colds


@kernel
def _sum(rows: Csr, values: ndarray, sums: ndarray) -> None:
    offsets, targets = rows
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for row in range(np.uint64(len(sums))):
        entry, end = np.uint64(offsets[row]), np.uint64(offsets[row + one])
        a = b = c = d = 0.0  # four totals let the additions overlap
        while entry + three < end:
            a, b = a + values[targets[entry]], b + values[targets[entry + one]]
            c, d = c + values[targets[entry + two]], d + values[targets[entry + three]]
            entry += four
        for rest in range(entry, end):
            a += values[targets[rest]]
        sums[row] = (a + b) + (c + d)


@kernel
def _count(block: Block, counts: ndarray) -> None:
    (hot_offsets, hot), (_, cold) = block
    for entry in range(hot_offsets[-1]):
        counts[hot[entry]] += 1
    for entry in range(len(cold)):
        counts[cold[entry]] += 1
