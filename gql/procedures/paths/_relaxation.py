"""Bellman and Ford's rounds: after r of them, each distance is that of the lightest path of at most r edges."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, WeightedCsr, weighted_csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE

NO_PARENT = -1
# Rounding to a double changes a number by at most this share of it.
_ROUNDING = 2.0**-53


class _Wave(NamedTuple):
    """The vertices that a round improves, and those of the round before with the distances that they pass on."""

    improved: ndarray
    is_improved: ndarray
    senders: ndarray
    sent: ndarray
    sent_corrections: ndarray
    largest_correction: ndarray  # one number, the greatest magnitude so far


class Relaxation:
    """Only the vertices that the last round improved pass their distance on.

    Where weights are `signed`, rounding could lower a distance on each trip round a cycle that weighs 0, or swallow
    what a negative one takes off. So each distance then has a correction, and their sum is a close upper bound on the
    exact weight of its path. Those sums are compared, which makes every cycle among `parents` truly negative.
    """

    def __init__(self, rows: Adjacency, sources: ndarray, *, signed: bool = False) -> None:
        count = rows.vertex_count
        self.rounds = 0
        self.work = 0
        self.distances = np.full(count, UNREACHABLE_DISTANCE)
        self.distances[sources] = 0
        self.parents = np.full(count, NO_PARENT)
        self._size = len(sources)
        self._improved = np.empty(count, np.uint32)
        self._improved[: self._size] = sources
        self.corrections = np.zeros(count) if signed else None
        senders, sent = np.empty(count, np.uint32), np.empty(count)
        wave = _Wave(self._improved, np.zeros(count, bool), senders, sent, np.empty(count * signed), np.zeros(1))
        self._arrays = (weighted_csr_of(rows), self.distances, self.corrections, self.parents, wave)

    @property
    def improved(self) -> ndarray:
        """The vertices that the last round improved. There are none once the distances are final."""
        return self._improved[: self._size]

    def advance(self, most_rounds: int) -> None:
        """Run at least one round, and go on for about a chunk of work."""
        stop_flag = control.current().stop_flag
        self._size, rounds, work = _relax(*self._arrays, self._size, most_rounds, parallel.CHUNK_WORK, stop_flag)
        self.rounds += rounds
        self.work += work
        control.checkpoint()


@inlined
def _corrected(distance: float, correction: float, weight: float) -> float:
    """The correction of `distance + weight`, rounded up."""
    total = distance + weight
    if not np.isfinite(total):
        return 0.0
    added = total - distance
    lost = (distance - (total - added)) + (weight - added)  # exactly, by Knuth's two-sum
    # A weight such as 0.1 was rounded before it came here. It counts as the most that it may have been.
    is_exact = np.float32(weight) == weight or (weight == np.floor(weight) and abs(weight) * _ROUNDING <= 1)
    doubt = 0.0 if is_exact else abs(weight) * _ROUNDING
    return correction + (lost + doubt) + 4 * _ROUNDING * (abs(correction) + abs(lost) + doubt)


@inlined
def _is_lighter(offer: float, offer_correction: float, distance: float, correction: float) -> bool:
    """Whether the first sum is less than the second by more than this comparison's own rounding."""
    margin = 4 * _ROUNDING * (abs(offer_correction) + abs(correction))
    return (offer - distance) + (offer_correction - correction) < -margin


@kernel
def _relax(
    rows: WeightedCsr,
    distances: ndarray,
    corrections: ndarray | None,
    parents: ndarray,
    wave: _Wave,
    size: int,
    most_rounds: int,
    budget: int,
    stop_flag: ndarray,
) -> tuple[int, int, int]:
    offsets, targets, weights = rows
    improved, is_improved, senders, sent, sent_corrections, largest_correction = wave
    largest = largest_correction[0]
    rounds = work = 0
    while size and rounds < most_rounds and work < budget:
        for place in range(size):
            vertex = improved[place]
            senders[place], sent[place], is_improved[vertex] = vertex, distances[vertex], False
            if corrections is not None:
                sent_corrections[place] = corrections[vertex]
        sender_count, size = size, 0
        for place in range(sender_count):
            if stop_requested(stop_flag):
                break
            vertex, distance = senders[place], sent[place]
            work += 1 + offsets[vertex + 1] - offsets[vertex]
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                neighbor, offer = targets[edge], distance + weights[edge]
                if corrections is not None:
                    if offer - distances[neighbor] > 4 * (largest + _ROUNDING * abs(offer)):
                        continue  # most offers are heavier by more than any correction could make up
                    correction = _corrected(distance, sent_corrections[place], weights[edge])
                    if not _is_lighter(offer, correction, distances[neighbor], corrections[neighbor]):
                        continue
                    corrections[neighbor], largest = correction, max(largest, abs(correction))
                elif offer >= distances[neighbor]:
                    continue
                distances[neighbor], parents[neighbor] = offer, vertex
                if not is_improved[neighbor]:
                    is_improved[neighbor], improved[size] = True, neighbor
                    size += 1
        rounds += 1
    largest_correction[0] = largest
    return size, rounds, work
