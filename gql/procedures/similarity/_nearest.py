"""Searches cells of vectors for the nearest neighbours of their own members.

Products in single precision only rule candidates out, with a margin for their rounding. The rest are scored in double
precision, so a search is exact within the cells that it reads, in whichever order it reads them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import inlined, kernel, lowest_bit, stop_requested
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.simd import LANES, TILE_ROWS, add_product, multiply_tile
from gql.procedures._shared.grouping import grouped
from gql.procedures._shared.vectors import SCALED_EXPONENT, row_chunks, shifted, squared_distance
from gql.procedures.similarity._best import NO_SCORE, Best, offer, sort_best
from gql.procedures.similarity._cells import Panels, closeness, find_centres, nearest_centres, panels_of, rounding

# A cell of this size stays in the cache while a block of queries reads it.
_CELL_SIZE, _MOST_CELLS, _QUERIES_AT_ONCE = 256, 4096, 512
# Turns a squared distance between exact vectors into one between rough vectors.
_TO_ROUGH = 2.0 ** (-2 * SCALED_EXPONENT)
# Allows for products that are too small for single precision.
_UNDERFLOW = 1e-30


class _Points(NamedTuple):
    """The vectors in order of their cells."""

    vertices: ndarray
    exact: ndarray
    squares: ndarray  # of the lengths of those; empty unless the metric is the cosine
    rough: ndarray  # float32: of length 1 for the cosine, and else around their mean
    rough_squares: ndarray  # less the margin for rounding


class _Group(NamedTuple):
    """The queries that are multiplied together."""

    queries: ndarray  # their places in the block
    rows: ndarray
    floors: ndarray  # the least closeness that is worth a score
    tile: ndarray


class Search:
    """Scores are cosines, or negated squares of distances. Each vector is first multiplied by 2 to its `shifts`."""

    def __init__(self, matrix: ndarray, shifts: ndarray, k: int, *, cosine: bool, exact: bool) -> None:
        count, self.k, self._cosine = len(matrix), k, cosine
        rough = _rough(matrix, shifts, cosine)
        cell_count = min(count // max(_CELL_SIZE, 8 * k), _MOST_CELLS)
        self._centres, cells = None, np.arange(count, dtype=np.uint32) // np.uint32(_CELL_SIZE)
        if not exact and cell_count > 1:
            with control.stage(0, 0.4):
                self._centres = find_centres(rough, cell_count)
            with control.stage(0.4, 1):
                cells = nearest_centres(rough, np.arange(count), self._centres)
        starts, order = grouped(cells, cell_count if self._centres else int(cells[-1]) + 1)
        self.vertices, self.cells = order.astype(np.uint32), cells
        self._points = points = _Points(
            self.vertices, np.empty(matrix.shape), np.empty(count * cosine), np.empty_like(rough), np.empty(count)
        )

        def arrange(start: int, end: int) -> None:
            own = order[start:end]
            numbers = shifted(matrix[own], shifts[own, None], out=points.exact[start:end])
            if cosine:
                points.squares[start:end] = np.einsum("ij,ij->i", numbers, numbers)
            numbers = points.rough[start:end] = rough[own]
            squares = np.einsum("ij,ij->i", numbers, numbers, dtype=np.float64)
            points.rough_squares[start:end] = squares * (1 - rounding(matrix.shape[1])) - _UNDERFLOW

        run_chunks(arrange, row_chunks(matrix))
        self._panels = panels_of(points.rough, starts)

    @property
    def is_exact(self) -> bool:
        return self._centres is None

    def nearest(self, rows: ndarray, reach: float) -> Best:
        """The k best for each of these places in `vertices`, from the cells whose `_gaps` are at most `reach`."""
        best = self._new_best(len(rows))

        def search(start: int, end: int) -> None:
            block, span = rows[start:end], slice(start * self.k, end * self.k)
            own = Best(best.vertices[span], best.scores[span], 0.0)
            if self._centres is None:
                self._read(block, np.ones((len(self._panels.starts) - 1, len(block)), bool), own, sort=True)
            else:
                self._read(block, np.ascontiguousarray((self._gaps(block, own) <= reach).T), own, sort=True)

        run_chunks(search, even_chunks(len(rows), _QUERIES_AT_ONCE), progress=True)
        return best

    def reach_for(self, recall: float, rows: ndarray) -> float:
        """The least at which these rows find that share of their true neighbours."""

        def needed(start: int, end: int) -> ndarray:
            block, best = rows[start:end], self._new_best(end - start)
            gaps = self._gaps(block, best)
            self._read(block, np.ascontiguousarray(~np.isnan(gaps.T)), best, sort=False)
            return np.take_along_axis(gaps, self.cells[best.vertices].reshape(len(block), self.k), axis=1)

        gaps = np.concatenate(run_chunks(needed, even_chunks(len(rows), _QUERIES_AT_ONCE // 4), progress=True))
        return float(np.quantile(np.nan_to_num(gaps), recall, method="higher"))

    def _new_best(self, count: int) -> Best:
        return Best(np.zeros(count * self.k, np.uint32), np.full(count * self.k, NO_SCORE), 0.0)

    def _gaps(self, rows: ndarray, best: Best) -> ndarray:
        """Read each row's own cell, and say of the others how unlikely they are to improve on it. Its own gets NaN.

        A gap is how much farther that centre is than its own, over the distance of its k-th neighbour, all squared.
        """
        assert self._centres
        homes, queries = self.cells[self.vertices[rows]], np.arange(len(rows))
        wanted = np.zeros((len(self._panels.starts) - 1, len(rows)), bool)
        wanted[homes, queries] = True
        self._read(rows, wanted, best, sort=False)
        worst = best.scores[:: self.k]
        radii = 2 - 2 * worst if self._cosine else -worst * _TO_ROUGH
        # A row with fewer than k neighbours so far gets gaps of 0, and so reads every cell.
        factors = np.where(worst == NO_SCORE, 0, 2 / np.maximum(radii, _UNDERFLOW)).astype(np.float32)
        close = closeness(self._points.rough, rows, self._centres)
        gaps = close[queries, homes][:, None] - close
        gaps *= factors[:, None]
        gaps[queries, homes] = np.nan
        return gaps

    def _read(self, rows: ndarray, wanted: ndarray, best: Best, *, sort: bool) -> None:
        queries, own_rows = np.empty((2, TILE_ROWS), np.int64)
        group = _Group(queries, own_rows, np.empty(TILE_ROWS, np.float32), np.empty((TILE_ROWS, LANES), np.float32))
        _read_cells(rows, wanted, self._points, self._panels, best, sort, group, control.current().stop_flag)


def _rough(matrix: ndarray, shifts: ndarray, cosine: bool) -> ndarray:
    rough, stride = np.empty(matrix.shape, np.float32), len(matrix) // 1024 + 1
    middle = shifted(matrix[::stride], shifts[::stride, None]).mean(axis=0)

    def fill(start: int, end: int) -> None:
        numbers = shifted(matrix[start:end], shifts[start:end, None])
        if cosine:
            rough[start:end] = numbers / np.sqrt(np.einsum("ij,ij->i", numbers, numbers))[:, None]
        else:
            rough[start:end] = (numbers - middle) * 2.0**-SCALED_EXPONENT

    run_chunks(fill, row_chunks(matrix))
    return rough


@inlined
def _score(exact: ndarray, squares: ndarray, row: int, other: int) -> float:
    if not len(squares):
        return -squared_distance(exact, row, exact, other)
    product = 0.0
    for axis in range(np.uint64(exact.shape[1])):
        product = add_product(product, exact[np.uint64(row), axis], exact[np.uint64(other), axis])
    # Equal fractions give equal floats this way, so that vertex order decides a tie and rounding does not.
    return math.copysign(math.sqrt(min(product * product / (squares[row] * squares[other]), 1.0)), product)


@inlined
def _floor(points: _Points, row: int, worst: float) -> float:
    radius = 2 - 2 * worst if len(points.squares) else -worst * _TO_ROUGH
    return max((points.rough_squares[row] - radius) / 2, -1e38)


@kernel
def _read_cells(
    rows: ndarray,
    wanted: ndarray,
    points: _Points,
    panels: Panels,
    best: Best,
    sort: bool,
    group: _Group,
    stop_flag: ndarray,
) -> None:
    """Offer the members of each cell to the rows that want it."""
    vertices, exact, squares, rough, _ = points
    numbers, firsts, starts = panels
    queries, own_rows, floors, tile = group
    k = len(best.scores) // len(rows)
    for cell in range(len(wanted)):
        query = 0
        while query < len(rows) and not stop_requested(stop_flag):
            size = 0
            while query < len(rows) and size < TILE_ROWS:
                queries[size] = query
                size += wanted[cell, query]
                query += 1
            if size == 0:
                break
            for slot in range(TILE_ROWS):
                own_rows[slot] = rows[queries[min(slot, size - 1)]]
                floors[slot] = _floor(points, own_rows[slot], best.scores[queries[slot] * k]) if slot < size else np.inf
            for panel in range(firsts[cell], firsts[cell + 1]):
                bits = multiply_tile(rough, own_rows, numbers, panel, floors, tile)
                while bits:
                    slot, lane = lowest_bit(bits) // LANES, lowest_bit(bits) % LANES
                    bits &= bits - np.uint64(1)
                    row, other = own_rows[slot], starts[cell] + (panel - firsts[cell]) * LANES + lane
                    if other != row and tile[slot, lane] >= floors[slot]:
                        top = queries[slot] * k
                        offer(best, top, k, vertices[other], _score(exact, squares, row, other))
                        floors[slot] = _floor(points, row, best.scores[top])
    for query in range(len(rows) if sort else 0):
        sort_best(best, query * k, k)
