"""Holds rows in a bit per entry, as a selection from other rows that have nearly all their entries."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks


@dataclass(frozen=True, eq=False)
class Folded:
    host: Adjacency
    offsets: ndarray
    weights: ndarray | None
    types: ndarray | None
    chosen: ndarray  # a bit for each entry of the host
    # What the host lacks, such as loops and parallel edges: the places among the rows' entries, and their targets.
    missing_places: ndarray
    missing_targets: ndarray

    @classmethod
    def of(cls, rows: Adjacency, host: Adjacency) -> "Folded":
        chosen, missing = np.zeros(len(host.targets), np.uint8), np.zeros(len(rows.targets), np.bool_)
        run_chunks(_choose, host.chunks, csr_of(rows), csr_of(host), chosen, missing)
        places, bits = np.flatnonzero(missing), np.packbits(chosen, bitorder="little")
        return cls(host, rows.offsets, rows.weights, rows.types, bits, places, rows.targets[places])

    @property
    def nbytes(self) -> int:
        """Without the host."""
        return sum(each.nbytes for each in vars(self).values() if isinstance(each, ndarray))

    def has(self, entries: ndarray) -> ndarray:
        """Whether the rows have these entries of the host. Of parallel ones, the first are those that they have."""
        return (self.chosen[entries >> 3] >> (entries & 7).astype(np.uint8) & 1).view(bool)

    def missing_rows(self) -> ndarray:
        """The row of each of `missing_targets`."""
        return np.searchsorted(self.offsets, self.missing_places, side="right") - 1

    def unfolded(self) -> Adjacency:
        host, targets = self.host, np.empty(self.offsets[-1], np.uint32)
        targets[self.missing_places] = self.missing_targets
        stops = np.append(self.missing_places, len(targets))
        run_chunks(_select, host.chunks, csr_of(host), self.chosen, stops, Csr(self.offsets, targets))
        return Adjacency(self.offsets, targets, self.weights, self.types)


@kernel
def _choose(start: int, end: int, rows: Csr, host: Csr, chosen: ndarray, missing: ndarray) -> None:
    offsets, targets = rows
    host_offsets, host_targets = host
    for vertex in range(start, end):
        own, own_end = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])
        other, other_end = np.uint64(host_offsets[vertex]), np.uint64(host_offsets[vertex + 1])
        while own < own_end and other < other_end:
            wanted, offered = targets[own], host_targets[other]
            chosen[other], missing[own] = wanted == offered, wanted < offered
            own += np.uint64(wanted <= offered)
            other += np.uint64(wanted >= offered)
        for rest in range(own, own_end):
            missing[rest] = True


@kernel
def _select(start: int, end: int, host: Csr, chosen: ndarray, stops: ndarray, rows: Csr) -> None:
    """Fill the places between the `stops` with the chosen entries."""
    host_offsets, host_targets = host
    offsets, targets = rows
    place, last, entry = np.uint64(offsets[start]), np.uint64(offsets[end]), np.uint64(host_offsets[start])
    stop = np.searchsorted(stops, offsets[start])
    while place < last:
        until = min(np.uint64(stops[stop]), last)
        while place < until:
            targets[place] = host_targets[entry]  # overwritten unless chosen, which spares a branch
            place += np.uint64(chosen[entry >> np.uint64(3)] >> (entry & np.uint64(7))) & np.uint64(1)
            entry += np.uint64(1)
        place, stop = place + np.uint64(1), stop + 1
