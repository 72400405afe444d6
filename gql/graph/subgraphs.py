"""Many graphs in one set of arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from gql.graph.adjacency import Adjacency
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph


class _Member(Subgraph):
    """Its forms are cut from those of the union, which costs far less than building each by itself."""

    def __init__(self, union: Subgraph, first: int, vertices: VertexNames) -> None:
        self._union, self._first, self._last = union, first, first + len(vertices)
        rows = union.reversed_edges
        start, end = rows.offsets[first], rows.offsets[self._last]
        self._types = None if rows.types is None else np.unique(rows.types[start:end])
        names = union.edge_types if self._types is None else [union.edge_types[each] for each in self._types]
        super().__init__(
            vertices,
            self._cut(rows),
            directed=union.directed,
            edge_types=names if start < end else ("",),
            partition_num=union.partition_num,
        )

    @cached_property
    def edges(self) -> Adjacency:
        return self._cut(self._union.edges)

    @cached_property
    def undirected(self) -> Adjacency:
        return self._cut(self._union.undirected)

    @cached_property
    def simple_undirected(self) -> Adjacency:
        return self._cut(self._union.simple_undirected)

    @cached_property
    def simple_outgoing(self) -> Adjacency:
        return self._cut(self._union.simple_outgoing)

    @cached_property
    def simple_incoming(self) -> Adjacency:
        return self._cut(self._union.simple_incoming)

    def _cut(self, rows: Adjacency) -> Adjacency:
        offsets = rows.offsets[self._first : self._last + 1]
        own, types = slice(offsets[0], offsets[-1]), None
        if rows.types is not None and self._types is not None and len(self._types) > 1:
            types = self._types.searchsorted(rows.types[own]).astype(np.uint16)
        weights = None if rows.weights is None else rows.weights[own]
        return Adjacency(offsets - offsets[0], rows.targets[own] - np.uint32(self._first), weights, types)


class Subgraphs:
    """Graph g has the vertices from `starts[g]` up to `starts[g + 1]`, in vertex order, and no edge leaves it.

    A vertex that is in several graphs has a number in each. `members` gives its place in `distinct` for each number.
    """

    def __init__(
        self,
        starts: np.ndarray,
        members: np.ndarray,
        distinct: VertexNames,
        reversed_edges: Adjacency,
        *,
        directed: bool,
        edge_types: Sequence[str],
        partition_num: int,
        is_doubled: bool = False,
    ) -> None:
        # Whether they stand for undirected graphs, as directed ones in which each edge runs both ways.
        self.is_doubled = is_doubled
        self.starts, self.members, self.distinct = starts, members, distinct
        self.edge_starts = reversed_edges.offsets[starts]
        # All of them as one graph, whose vertices are known by their numbers alone.
        self.union = Subgraph(
            VertexNames({"": pa.nulls(len(members))}),
            reversed_edges,
            directed=directed,
            edge_types=edge_types,
            partition_num=partition_num,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, graph: int) -> Subgraph:
        """Just as if it had been built by itself."""
        vertices = VertexNames({name: keys[at[graph] : at[graph + 1]] for name, (keys, at) in self._keys.items()})
        first, last = self.starts[graph : graph + 2].tolist()
        vertices.names = self._names[first:last]
        return _Member(self.union, first, vertices)

    def owners(self) -> np.ndarray:
        """The graph of each vertex."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def _names(self) -> pa.Array:
        return self.distinct.names.take(self.members)

    @cached_property
    def _keys(self) -> dict[str, tuple[pa.Array, list[int]]]:
        """By type: the keys of one graph after another, and where each graph's start."""
        found, bounds = {}, self.distinct.type_starts
        for place, (name, keys) in enumerate(self.distinct.keys.items()):
            own = np.flatnonzero((self.members >= bounds[place]) & (self.members < bounds[place + 1]))
            found[name] = keys.take(self.members[own] - bounds[place]), own.searchsorted(self.starts).tolist()
        return found
