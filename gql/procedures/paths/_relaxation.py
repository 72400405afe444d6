"""Bellman and Ford's rounds: after r of them, each distance is that of the lightest path of at most r edges."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, WeightedCsr, weighted_csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE

NO_PARENT = -1


class _Wave(NamedTuple):
    """The vertices that a round improves, and those of the round before with the distances that they pass on."""

    improved: ndarray
    is_improved: ndarray
    senders: ndarray
    sent: ndarray


class Relaxation:
    """Only the vertices that the last round improved pass their distance on."""

    def __init__(self, rows: Adjacency, sources: ndarray) -> None:
        count = rows.vertex_count
        self.rounds = 0
        self.work = 0
        self.distances = np.full(count, UNREACHABLE_DISTANCE)
        self.distances[sources] = 0
        self.parents = np.full(count, NO_PARENT)
        self._size = len(sources)
        self._improved = np.empty(count, np.uint32)
        self._improved[: self._size] = sources
        wave = _Wave(self._improved, np.zeros(count, bool), np.empty(count, np.uint32), np.empty(count))
        self._arrays = (weighted_csr_of(rows), self.distances, self.parents, wave)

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


@kernel
def _relax(
    rows: WeightedCsr,
    distances: ndarray,
    parents: ndarray,
    wave: _Wave,
    size: int,
    most_rounds: int,
    budget: int,
    stop_flag: ndarray,
) -> tuple[int, int, int]:
    offsets, targets, weights = rows
    improved, is_improved, senders, sent = wave
    rounds = work = 0
    while size and rounds < most_rounds and work < budget:
        for place in range(size):
            vertex = improved[place]
            senders[place], sent[place], is_improved[vertex] = vertex, distances[vertex], False
        sender_count, size = size, 0
        for place in range(sender_count):
            if stop_requested(stop_flag):
                break
            vertex, distance = senders[place], sent[place]
            work += 1 + offsets[vertex + 1] - offsets[vertex]
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                neighbor, offer = targets[edge], distance + weights[edge]
                if offer < distances[neighbor]:
                    distances[neighbor], parents[neighbor] = offer, vertex
                    if not is_improved[neighbor]:
                        is_improved[neighbor], improved[size] = True, neighbor
                        size += 1
        rounds += 1
    return size, rounds, work
