"""Compressed sparse rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gql.graph.parallel import balanced_chunks, run_chunks


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The neighbours of vertex v are `targets[offsets[v]:offsets[v + 1]]`, in vertex order.

    Parallel edges stand lightest first. The arrays are shared between jobs, and so are read-only.
    """

    offsets: np.ndarray  # int64, one more than there are vertices
    targets: np.ndarray  # uint32
    weights: np.ndarray | None = None  # float64; None when every edge weighs 1
    types: np.ndarray | None = None  # uint16 places in `Subgraph.edge_types`; None when there is only one

    def __post_init__(self) -> None:
        for array in self._arrays():
            array.flags.writeable = False

    @property
    def vertex_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays())

    @cached_property
    def chunks(self) -> list[int]:
        """The bounds of vertex ranges with about equal numbers of edges."""
        return balanced_chunks(self.offsets)

    @cached_property
    def long_chunks(self) -> list[int]:
        """The same for a kernel that reads few of the edges, or is very quick with each."""
        return balanced_chunks(self.offsets, 4)

    @cached_property
    def max_degree(self) -> int:
        # A chunk at a time, the differences stay in the cache.
        longest = run_chunks(lambda start, end: np.diff(self.offsets[start : end + 1]).max(), self.chunks)
        return int(max(longest, default=0))

    def degrees(self) -> np.ndarray:
        """The length of each row."""
        return np.diff(self.offsets)

    def sources(self) -> np.ndarray:
        """The row of each entry of `targets`."""
        return np.repeat(np.arange(self.vertex_count, dtype=np.uint32), self.degrees())

    def strengths(self) -> np.ndarray:
        """The total weight of each row."""
        totals = self.degrees().astype(np.float64)
        if self.weights is not None and len(self.weights):
            filled = totals > 0
            totals[filled] = np.add.reduceat(self.weights, self.offsets[:-1][filled])
        return totals

    def _arrays(self) -> list[np.ndarray]:
        return [array for array in (self.offsets, self.targets, self.weights, self.types) if array is not None]


class Csr(NamedTuple):
    """Rows as a kernel takes them.

    Weights that may be None go beside them, since numba drops the branches of `weights is None` only for an argument.
    """

    offsets: np.ndarray
    targets: np.ndarray


class WeightedCsr(NamedTuple):
    """The same for a kernel that always needs weights."""

    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


def csr_of(rows: Adjacency) -> Csr:
    return Csr(rows.offsets, rows.targets)


def weighted_csr_of(rows: Adjacency) -> WeightedCsr:
    assert rows.weights is not None
    return WeightedCsr(rows.offsets, rows.targets, rows.weights)
