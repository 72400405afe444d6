"""A graph as modularity sees it, and the smaller graph in which each community has become one vertex."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import numbered
from gql.procedures.communities._tally import new_totals, tally

# Weights beyond 2 to this power, either way, are rescaled so that sums and products stay in range.
_SAFE_EXPONENT = 200


class Membership(NamedTuple):
    """The arrays of `Groups`, as a kernel takes them."""

    numbers: ndarray
    starts: ndarray
    members: ndarray


class _MergedRows(NamedTuple):
    degrees: ndarray  # that of group g stands at g + 1, so that their running total gives the offsets
    targets: ndarray
    weights: ndarray


@dataclass(frozen=True, eq=False)
class Level:
    """`strengths` count a loop twice. Loops matter in no other way, so the rows of a merged level, which are
    unsorted, leave them out.
    """

    rows: Adjacency
    strengths: ndarray

    @classmethod
    def of(cls, graph: Subgraph) -> "Level":
        rows = graph.undirected
        if rows.weights is not None and abs(exponent := math.frexp(rows.weights.max(initial=0))[1]) > _SAFE_EXPONENT:
            rows = replace(rows, weights=np.ldexp(rows.weights, -exponent))
        strengths = np.empty(rows.vertex_count)
        run_chunks(_add_strengths, rows.chunks, rows.offsets, rows.targets, rows.weights, strengths)
        return cls(rows, strengths)

    @property
    def size(self) -> int:
        return self.rows.vertex_count

    @cached_property
    def total(self) -> float:
        """Twice the weight of all edges."""
        return float(self.strengths.sum())

    def singletons(self) -> ndarray:
        return np.arange(self.size, dtype=np.uint32)

    def modularity(self, communities: ndarray, resolution: float = 1) -> float | None:
        if self.total == 0:
            return None
        rows = self.rows
        cut = sum(run_chunks(_cut, rows.chunks, rows.offsets, rows.targets, rows.weights, communities))
        shares = np.bincount(communities, self.strengths) / self.total
        return 1 - cut / self.total - resolution * min(float(np.square(shares).sum()), 1)

    def merged(self, groups: "Groups") -> "Level":
        rows = self.rows
        # A group has at most as many edges as its members, so each chunk can write where theirs would start.
        targets, weights = np.empty(len(rows.targets), np.uint32), np.empty(len(rows.targets))
        degrees = np.zeros(groups.count + 1, np.int64)
        inputs = (csr_of(rows), rows.weights, groups.membership, groups.edges_before)
        spans = run_chunks(
            _merge,
            groups.chunks,
            *inputs,
            _MergedRows(degrees, targets, weights),
            scratch=lambda: (new_totals(groups.count, rows.weights is not None),),
        )
        count = 0
        for start, end in spans:  # closing the gaps in place spares a second copy of the edges
            control.checkpoint()
            for array in (targets, weights):
                array[count : count + end - start] = array[start:end]
            count += end - start
        merged_rows = Adjacency(np.cumsum(degrees), targets[:count], weights[:count])
        return Level(merged_rows, np.bincount(groups.numbers, self.strengths))


class Groups:
    """A level's vertices by label. Groups are numbered from 0 in order of their first vertex."""

    def __init__(self, level: Level, labels: ndarray) -> None:
        self.numbers, self.count = numbered(labels)
        # The members of group g are members[starts[g]:starts[g + 1]], and earlier groups have edges_before[g] edges.
        self.starts, self.edges_before = np.zeros((2, self.count + 1), np.int64)
        self.members = np.empty(level.size, np.uint32)
        _list_members(level.rows.offsets, self.numbers, self.starts, self.edges_before, self.members)
        self.chunks = balanced_chunks(self.edges_before)
        control.checkpoint()

    @property
    def membership(self) -> Membership:
        return Membership(self.numbers, self.starts, self.members)


@kernel
def _add_strengths(
    start: int, end: int, offsets: ndarray, targets: ndarray, weights: ndarray | None, strengths: ndarray
) -> None:
    for vertex in range(start, end):
        strength = 0
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            strength += (1 + (targets[edge] == vertex)) * (1 if weights is None else weights[edge])
        strengths[vertex] = strength


@kernel
def _cut(start: int, end: int, offsets: ndarray, targets: ndarray, weights: ndarray | None, labels: ndarray) -> float:
    cut = 0
    for vertex in range(start, end):
        label = labels[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            cut += (labels[targets[edge]] != label) * (1 if weights is None else weights[edge])
    return cut


@kernel
def _list_members(offsets: ndarray, numbers: ndarray, starts: ndarray, edges_before: ndarray, members: ndarray) -> None:
    for vertex in range(len(numbers)):
        starts[numbers[vertex]] += 1
        edges_before[numbers[vertex] + 1] += offsets[vertex + 1] - offsets[vertex]
    for group in range(1, len(starts)):
        starts[group] += starts[group - 1]
        edges_before[group] += edges_before[group - 1]
    for vertex in range(len(numbers) - 1, -1, -1):
        starts[numbers[vertex]] -= 1
        members[starts[numbers[vertex]]] = vertex


@kernel
def _merge(
    start: int,
    end: int,
    rows: Csr,
    weights: ndarray | None,
    membership: Membership,
    edges_before: ndarray,
    merged: _MergedRows,
    totals: ndarray,
) -> tuple[int, int]:
    """Write the rows of a range of groups back to back, and return where they start and end."""
    numbers, starts, members = membership
    degrees, new_targets, new_weights = merged
    written = np.uint64(edges_before[start])
    for group in range(start, end):
        first = last = written
        for place in range(starts[group], starts[group + 1]):
            last = tally(np.int64(members[place]), rows, weights, None, numbers, totals, new_targets, last)
        totals[group] = 0
        for entry in range(first, last):
            other = new_targets[entry]
            new_targets[written], new_weights[written] = other, totals[other]
            written += np.uint64(totals[other] != 0)
            totals[other] = 0
        degrees[group + 1] = written - first
    return edges_before[start], int(written)
