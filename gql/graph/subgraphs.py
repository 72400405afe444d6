"""Many graphs in one set of arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from gql.graph.adjacency import Adjacency
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph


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
    ) -> None:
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
        union, (first, last) = self.union, self.starts[graph : graph + 2].tolist()
        rows, own = union.reversed_edges, slice(*self.edge_starts[graph : graph + 2].tolist())
        type_names, types = union.edge_types if own.start < own.stop else ("",), None
        if rows.types is not None and own.start < own.stop:
            present, codes = np.unique(rows.types[own], return_inverse=True)
            type_names = tuple(type_names[code] for code in present.tolist())
            types = codes.astype(np.uint16) if len(present) > 1 else None
        weights = None if rows.weights is None else rows.weights[own]
        edges = Adjacency(rows.offsets[first : last + 1] - own.start, rows.targets[own] - np.uint32(first), weights, types)
        vertices = VertexNames({name: keys[at[graph] : at[graph + 1]] for name, (keys, at) in self._keys.items()})
        vertices.names = self._names[first:last]
        return Subgraph(
            vertices, edges, directed=union.directed, edge_types=type_names, partition_num=union.partition_num
        )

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
