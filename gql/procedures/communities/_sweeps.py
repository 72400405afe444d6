"""Sweeps that move each vertex to its best community, on many threads and yet with one outcome.

A long sweep is cut into chunks, and those into batches. Each chunk is tried on a thread's own copy of the communities
as they were before its batch, so it sees its own moves and none of the others'. Its moves are logged and taken back.
Every copy then replays the log in order, dropping the moves that earlier ones have spoilt.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks, even_chunks, run_chunks
from gql.graph.rows import running_total
from gql.procedures.communities._level import Level
from gql.procedures.communities._tally import TallyScratch, new_heard, new_totals, tally_every_edge

# A move must gain this share of the vertex's strength, or rounding could send a vertex back and forth for ever.
_LEAST_GAIN = 1e-10
# A batch is a small part of a sweep, so that few neighbours move unseen by each other.
_LEAST_BATCHES, _MOST_CHUNKS = 8, 32
# Moves that do not see each other could go round in circles, so later sweeps are made in one piece.
_MOST_SHARED_SWEEPS = 24
# Weighing a vertex takes as long as reading so many edges.
_VERTEX_WORK = 8

_MOVE = np.dtype(
    [
        *((name, np.uint32) for name in ("vertex", "home", "best")),
        ("links", np.float64),  # the weight of its edges to the best community, less that of those to its home
        *((name, np.float64) for name in ("home_volume", "best_volume")),  # before the move
    ],
    align=True,
)


class _Terms(NamedTuple):
    """What decides whether a vertex moves, and when it is weighed again."""

    strengths: ndarray
    penalty: float  # for each unit of a vertex's strength times its community's volume
    patience: float
    ticks: float  # waits count so many for a unit of weight, in whole numbers, whose sums are exact in any order


class _Placement(NamedTuple):
    """What the moves change."""

    communities: ndarray
    volumes: ndarray
    waits: ndarray  # the weight that has yet to move before each vertex is weighed again; shared by all copies
    nudges: ndarray  # what the moves take off those: the same array, or one that is added to it between batches


@dataclass
class _Copy:
    placement: _Placement
    scratch: TallyScratch
    replayed: int = 0  # how many batches of this sweep it has taken in


class Sweeps:
    """Improves `communities` in place.

    A vertex is weighed again once its edges to neighbours that moved reach the share `patience` of its strength. If any
    one were enough, the hubs, which have most of the edges, would be weighed in every sweep.
    """

    def __init__(self, level: Level, communities: ndarray, order: ndarray, resolution: float, patience: float) -> None:
        self._rows, self._order, self._made = level.rows, order, 0
        # Vertex v goes to the community `size + v` to be alone. The last hides the loops of the one being weighed.
        volumes, waits = np.bincount(communities, level.strengths, 2 * level.size + 1), np.zeros(level.size)
        self._placement = _Placement(communities, volumes, waits, waits)
        self._scratch = self._new_scratch()
        self._terms = _Terms(
            level.strengths, resolution / level.total, patience, 2.0 ** (50 - math.frexp(level.total)[1])
        )
        self._work = level.rows.degrees()[order] + _VERTEX_WORK
        self._chunks = balanced_chunks(running_total(self._work))
        self._log = np.empty(level.size, _MOVE)
        self._copies: list[_Copy] = []
        self._is_long = True

    def sweep(self) -> int:
        """Returns how many vertices chose to move."""
        self._made += 1
        if self._is_long:
            bounds = balanced_chunks(running_total(self._work * (self._placement.waits[self._order] <= 0)), 1 / 4)
            width = min(len(bounds) // _LEAST_BATCHES // 2 * 2, _MOST_CHUNKS)
            self._is_long = width > 0 and self._made <= _MOST_SHARED_SWEEPS
            if self._is_long:
                return self._in_batches(bounds, width)
            self._copies = []
        moved = 0
        for start, end in pairwise(self._chunks):
            control.checkpoint(start / len(self._order))
            moved += len(self._try(start, end, self._placement, self._scratch))
        return moved

    def _new_scratch(self) -> TallyScratch:
        totals = new_totals(len(self._placement.volumes), self._rows.weights is not None)
        return TallyScratch(totals, new_heard(self._rows))

    def _try(self, start: int, end: int, placement: _Placement, scratch: TallyScratch) -> ndarray:
        rows, log = self._rows, self._log[start:end]
        return log[: _move(self._order[start:end], csr_of(rows), rows.weights, self._terms, placement, scratch, log)]

    def _in_batches(self, bounds: list[int], width: int) -> int:
        communities, volumes, waits, _ = self._placement
        while len(self._copies) < min(control.current().threads, width):
            if self._copies:
                communities, volumes = communities.copy(), volumes.copy()
            scratch = self._new_scratch() if self._copies else self._scratch
            self._copies.append(_Copy(_Placement(communities, volumes, waits, np.zeros(len(waits))), scratch))
        batches: list[list[ndarray]] = []

        def catch_up(copy: _Copy) -> None:
            for batch in batches[copy.replayed :]:
                for moves in batch:
                    _replay(moves, self._terms, copy.placement)
            copy.replayed = len(batches)

        def attempt(start: int, end: int, copy: _Copy) -> ndarray:
            catch_up(copy)
            moves = self._try(start, end, copy.placement, copy.scratch)
            _take_back(moves, copy.placement)
            return moves

        for first in range(0, len(bounds) - 1, width):
            own = bounds[first : first + width + 1]
            control.checkpoint(own[0] / len(waits))
            _collect(self._order[own[0] : own[-1]], waits, self._copies)
            batches.append(run_chunks(attempt, own, scratch=deque((copy,) for copy in self._copies).popleft))
        run_chunks(lambda place, _: catch_up(self._copies[place]), even_chunks(len(self._copies), 1))
        for copy in self._copies:
            copy.replayed = 0
        _collect(self._order, waits, self._copies)
        return sum(len(moves) for batch in batches for moves in batch)


def _collect(vertices: ndarray, waits: ndarray, copies: list[_Copy]) -> None:
    """Take the nudges of all copies off the waits of these vertices."""
    for copy in copies:
        _hand_over(vertices, copy.placement.nudges, waits)


@kernel
def _hand_over(vertices: ndarray, nudges: ndarray, waits: ndarray) -> None:
    for vertex in vertices:
        waits[vertex] += nudges[vertex]
        nudges[vertex] = 0


@kernel
def _move(
    vertices: ndarray,
    rows: Csr,
    weights: ndarray | None,
    terms: _Terms,
    placement: _Placement,
    scratch: TallyScratch,
    log: ndarray,
) -> int:
    """Weigh those of the vertices whose wait is over, and return how many moves are in the log."""
    offsets, targets = rows
    strengths, penalty, patience, ticks = terms
    communities, volumes, waits, nudges = placement
    totals, heard = scratch
    itself = np.uint32(len(volumes) - 1)
    moved = 0
    for vertex in vertices:
        if waits[vertex] > 0:
            continue
        home, strength = communities[vertex], strengths[vertex]
        communities[vertex] = itself
        count = tally_every_edge(vertex, rows, weights, communities, totals, heard)
        price, home_link = penalty * strength, float(totals[home])
        best, most = home, home_link - price * (volumes[home] - strength) + _LEAST_GAIN * strength
        if most < 0:
            alone = np.uint32(np.uint64(len(communities)) + vertex)
            gain = totals[alone] - price * volumes[alone]
            if gain > most:
                best, most = alone, gain
        totals[itself] = totals[home] = 0
        for place in range(count):
            community = heard[place]
            link = totals[community]
            totals[community] = 0
            # No gain exceeds its link, so most volumes need not be fetched from memory.
            if link > most:
                gain = link - price * volumes[community]
                if gain > most and link != 0:
                    best, most = community, gain
        communities[vertex] = best
        if best != home:
            move = log[moved]
            move.vertex, move.home, move.best, move.links = vertex, home, best, most + price * volumes[best] - home_link
            move.home_volume, move.best_volume = volumes[home], volumes[best]
            moved += 1
            volumes[home] -= strength
            volumes[best] += strength
            first = np.uint64(offsets[vertex])
            for place in range(count):
                amount = np.ceil(ticks if weights is None else ticks * weights[first + place])
                nudges[targets[first + place]] -= amount * (heard[place] != best)
        waits[vertex] = np.ceil(patience * strength * ticks)
    return moved


@kernel
def _take_back(moves: ndarray, placement: _Placement) -> None:
    communities, volumes, _, _ = placement
    for place in range(len(moves) - 1, -1, -1):
        move = moves[place]
        communities[move.vertex], volumes[move.home], volumes[move.best] = move.home, move.home_volume, move.best_volume


@kernel
def _replay(moves: ndarray, terms: _Terms, placement: _Placement) -> None:
    """A move is spoilt if its community has since emptied, as when two vertices swap, or has grown too large."""
    communities, volumes, waits, _ = placement
    for place in range(len(moves)):
        move = moves[place]
        strength = terms.strengths[move.vertex]
        gain = move.links - terms.penalty * strength * (volumes[move.best] - volumes[move.home] + strength)
        if gain > 0 and (move.best >= len(waits) or volumes[move.best] > _LEAST_GAIN * move.best_volume):
            communities[move.vertex] = move.best
            volumes[move.home] -= strength
            volumes[move.best] += strength
        else:
            waits[move.vertex] = 0
