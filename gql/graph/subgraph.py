"""The graph that a procedure receives."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import counted, optional_library
from gql.graph import csr
from gql.graph.adjacency import Adjacency
from gql.graph.folding import Folded
from gql.graph.forms import Forms
from gql.graph.names import VertexNames


class Subgraph:
    """An immutable multigraph on the vertices 0 to `vertex_count` - 1, numbered in vertex order.

    Each form of it is an `Adjacency`, built on first use.
    """

    def __init__(
        self,
        vertices: VertexNames,
        reversed_edges: Adjacency,
        *,
        directed: bool = True,
        edge_types: Sequence[str] = ("",),
        partition_num: int = 1,
    ) -> None:
        self.vertices = vertices
        self.vertex_count = len(vertices)
        self.edge_count = len(reversed_edges.targets)
        self.directed = directed
        self.weighted = reversed_edges.weights is not None
        self.edge_types = tuple(edge_types)  # sorted
        self.partition_num = partition_num
        self._forms = Forms(reversed_edges)

    @property
    def edges(self) -> Adjacency:
        """Each edge once, in the row of its source, even if the pattern is undirected."""
        return self._forms.get("edges", lambda: csr.transposed(self.reversed_edges))

    @property
    def reversed_edges(self) -> Adjacency:
        """Each edge once, in the row of its target. The other forms are built from this one."""
        return self._forms.base()

    @property
    def undirected(self) -> Adjacency:
        """Each edge in the rows of both its ends; a loop stands once."""
        return self._forms.get("undirected", lambda: self._symmetric(simple=False))

    @property
    def outgoing(self) -> Adjacency:
        """Where one can go from each vertex."""
        return self.edges if self.directed else self.undirected

    @property
    def incoming(self) -> Adjacency:
        """From where one can reach each vertex."""
        return self.reversed_edges if self.directed else self.undirected

    @property
    def simple_undirected(self) -> Adjacency:
        """`undirected` without loops, the lightest of parallel edges standing for them all."""
        if whole := self._forms.find("undirected"):
            has_loops = len(whole.targets) < 2 * self.edge_count
            return self._forms.get("simple_undirected", lambda: csr.simplified(whole, may_loop=has_loops))
        return self._forms.get("simple_undirected", lambda: self._symmetric(simple=True))

    @property
    def simple_outgoing(self) -> Adjacency:
        if not self.directed:
            return self.simple_undirected
        return self._forms.get("simple_outgoing", lambda: csr.simplified(self.edges))

    @property
    def simple_incoming(self) -> Adjacency:
        if not self.directed:
            return self.simple_undirected
        return self._forms.get("simple_incoming", lambda: csr.simplified(self.reversed_edges))

    @property
    def nbytes(self) -> int:
        """The memory held by the forms at hand, and by the keys and names."""
        return self._forms.nbytes + self.vertices.nbytes

    @property
    def names(self) -> list[str]:
        """The name of each vertex, as `type:key`, by its number."""
        return list(self.vertices.names.to_pylist())

    def vertex_column(self, vertices: Any = None, *, check: bool = True) -> pa.Array:
        """A result column that names these vertices, or all of them. Without `check`, the numbers must be in range."""
        numbers = np.arange(self.vertex_count, dtype=np.uint32) if vertices is None else np.asarray(vertices, np.uint32)
        return pa.DictionaryArray.from_arrays(numbers, self.vertices.names, safe=check and vertices is not None)

    def vertex_lists(self, offsets: np.ndarray, vertices: np.ndarray) -> pa.Array:
        """A result column whose row i lists the names of `vertices[offsets[i]:offsets[i + 1]]`."""
        return pa.LargeListArray.from_arrays(np.asarray(offsets, np.int64), self.vertex_column(vertices))

    def edge_type_column(self, rows: Adjacency, entries: np.ndarray) -> pa.Array:
        """A result column with the type of the edge at each of these places in `rows.targets`."""
        codes = np.zeros(len(entries), np.uint16) if rows.types is None else rows.types[entries]
        return pa.DictionaryArray.from_arrays(codes, pa.array(self.edge_types, pa.string()))

    def to_scipy(self) -> Any:
        """The matrix of `outgoing` as a `csr_array` of its own, with parallel edges added up."""
        from scipy.sparse import csr_array

        rows = self.outgoing
        weights = np.ones(len(rows.targets)) if rows.weights is None else rows.weights
        matrix = csr_array((weights, rows.targets, rows.offsets), shape=(self.vertex_count,) * 2, copy=True)
        matrix.sum_duplicates()
        return matrix

    def to_networkx(self) -> Any:
        """A multigraph on the vertex numbers. Vertices have `name`; edges have `weight` and `type`."""
        networkx = optional_library("networkx")
        graph = networkx.MultiDiGraph() if self.directed else networkx.MultiGraph()
        graph.add_nodes_from((vertex, {"name": name}) for vertex, name in enumerate(self.names))
        columns = zip(*self._edge_lists(), strict=True)
        graph.add_edges_from((source, target, {"weight": w, "type": name}) for source, target, w, name in columns)
        return graph

    def to_igraph(self) -> Any:
        """The same as an `igraph.Graph`."""
        sources, targets, weights, types = self._edge_lists()
        return optional_library("igraph").Graph(
            self.vertex_count,
            list(zip(sources, targets, strict=True)),
            directed=self.directed,
            vertex_attrs={"name": self.names},
            edge_attrs={"weight": weights, "type": types},
        )

    def __repr__(self) -> str:
        edges = counted(self.edge_count, f"{'directed' if self.directed else 'undirected'} edge")
        return f"<Subgraph: {counted(self.vertex_count, 'vertex', 'vertices')}, {edges}>"

    def _edge_lists(self) -> tuple[list[int], list[int], list[float], list[str]]:
        """Sources, targets, weights and types."""
        rows = self.edges
        weights = np.ones(self.edge_count) if rows.weights is None else rows.weights
        codes = np.zeros(self.edge_count, np.uint16) if rows.types is None else rows.types
        types = np.array(self.edge_types, object)[codes]
        return rows.sources().tolist(), rows.targets.tolist(), weights.tolist(), types.tolist()

    def _symmetric(self, *, simple: bool) -> Adjacency:
        forward = self._forms.find("edges") or csr.transposed(self.reversed_edges)  # not kept, if nobody asked for it
        return csr.symmetric(forward, self.reversed_edges, simple=simple)


def folded_edges(graph: Subgraph) -> Folded | None:
    """`reversed_edges`, if for now they are only marked within an undirected form. Unfolding them reads every edge."""
    return graph._forms.folded()


def holding_forms(graph: Subgraph) -> AbstractContextManager[None]:
    """While a procedure runs, no form that it has asked for is dropped."""
    return graph._forms.in_use()
