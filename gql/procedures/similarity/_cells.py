"""Divides vectors into cells around centres, and lays them out for products of many with many."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.rows import running_total
from gql.graph.simd import LANES, TILE_ROWS, multiply_tile
from gql.procedures._shared.chance import generator
from gql.procedures._shared.grouping import grouped

# Centres need only be rough, so a few rounds on a sample will do.
_SAMPLE_PER_CELL, _ROUNDS = 32, 4
_ROWS_AT_ONCE = 256


class Panels(NamedTuple):
    """Vectors by cell, `LANES` side by side, each with a last number that makes its product with q their *closeness*.

    That is q·v − |v|²/2, which is greatest for the v nearest to q. Rounding can only raise it: see `rounding`.
    """

    numbers: ndarray
    firsts: ndarray  # the first panel of each cell
    starts: ndarray  # the first vector of each cell


def rounding(length: int) -> float:
    """A closeness in single precision errs by less than this share of (|q|² + |v|²) / 2."""
    return (length + 8) * 2.0**-22


def panels_of(vectors: ndarray, starts: ndarray) -> Panels:
    """Of float32 vectors that stand in order of their cells."""
    firsts, length = running_total(-(-np.diff(starts) // LANES)), vectors.shape[1]
    panels = Panels(aligned_zeros((firsts[-1], length + 1, LANES)), firsts, starts)
    panels.numbers[:, length] = np.nan  # an unused lane reaches no floor
    run_chunks(_lay_out, even_chunks(len(starts) - 1, 16), vectors, 1 - rounding(length), panels)
    return panels


def aligned_zeros(shape: tuple[int, ...]) -> ndarray:
    """Of float32, from the start of a cache line, so that no load spans two."""
    size = int(np.prod(shape))
    room = np.zeros(size + 16, np.float32)
    first = -room.ctypes.data % 64 // 4
    return room[first : first + size].reshape(shape)


def closeness(vectors: ndarray, rows: ndarray, centres: Panels) -> ndarray:
    """Of each of these rows to each centre."""
    result = np.empty((len(rows), len(centres.numbers) * LANES), np.float32)
    _multiply(vectors, rows, centres.numbers, np.empty(TILE_ROWS, np.int64), _new_tile(), result)
    return result[:, : centres.starts[-1]]


def nearest_centres(vectors: ndarray, rows: ndarray, centres: Panels) -> ndarray:
    def nearest(start: int, end: int) -> ndarray:
        return closeness(vectors, rows[start:end], centres).argmax(axis=1).astype(np.uint32)

    return np.concatenate(run_chunks(nearest, even_chunks(len(rows), _ROWS_AT_ONCE), progress=True))


def find_centres(vectors: ndarray, count: int) -> Panels:
    sample = generator(0).permutation(len(vectors))[: count * _SAMPLE_PER_CELL]
    centres, all_in_one = vectors[sample[:count]], np.array([0, count])
    for done in range(_ROUNDS):
        with control.stage(done / _ROUNDS, (done + 1) / _ROUNDS):
            offsets, order = grouped(nearest_centres(vectors, sample, panels_of(centres, all_in_one)), count)
        sizes = np.diff(offsets)
        sums = np.add.reduceat(vectors[sample[order]], offsets[:-1][sizes > 0])
        centres[sizes > 0] = sums / sizes[sizes > 0, None]
    return panels_of(centres, all_in_one)


def _new_tile() -> ndarray:
    return np.zeros((TILE_ROWS, LANES), np.float32)


@kernel
def _lay_out(start: int, end: int, vectors: ndarray, shrink: float, panels: Panels) -> None:
    numbers, firsts, starts = panels
    length = vectors.shape[1]
    for cell in range(start, end):
        for place in range(starts[cell + 1] - starts[cell]):
            panel, lane, square = firsts[cell] + place // LANES, place % LANES, 0.0
            for axis in range(length):
                number = numbers[panel, axis, lane] = vectors[starts[cell] + place, axis]
                square += np.float64(number) * number
            numbers[panel, length, lane] = -square * shrink / 2


@kernel
def _multiply(vectors: ndarray, rows: ndarray, panels: ndarray, group: ndarray, tile: ndarray, result: ndarray) -> None:
    for first in range(0, len(rows), TILE_ROWS):
        for row in range(TILE_ROWS):
            group[row] = rows[min(first + row, len(rows) - 1)]
        for panel in range(len(panels)):
            multiply_tile(vectors, group, panels, panel, tile, tile)  # any floors will do
            for row in range(min(TILE_ROWS, len(rows) - first)):
                for lane in range(LANES):
                    result[np.uint64(first + row), np.uint64(panel * LANES + lane)] = tile[row, lane]
