"""What a PIE program sees of the graph."""

from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, UnknownNameError, suggestion
from gql.graph.names import vertex_names
from gql.pie.handles import AdjList, Vertex, VertexRange, as_double, as_integer, as_text
from gql.pie.labels import LabelledEdges, LabelledVertices, Named, label_id, property_id, property_name
from gql.pie.layout import INCOMING, OUTGOING, Label, property_column
from gql.pie.part import Part


class Fragment:
    """It owns its inner vertices and has all their edges. The far ends that it does not own are its outer vertices.

    A label or a property may be given by its id or by its name.
    """

    def __init__(self, part: Part) -> None:
        self._part, self._layout = part, part.layout
        self._vertices = [LabelledVertices(part, label) for label in range(len(part.layout.vertex_labels))]
        self._edges: dict[tuple[str, Named], LabelledEdges] = {}
        # As arrays: the inner vertices are those below `inner_count`, and only they have entries in the rows.
        self.inner_count = part.inner_count
        self.numbers = part.numbers
        self.label_ids = np.searchsorted(part.layout.label_starts, part.numbers, side="right") - 1
        self.outgoing, self.incoming = part.rows(OUTGOING), part.rows(INCOMING)
        self.directed = part.layout.directed
        self.numbers.flags.writeable = self.label_ids.flags.writeable = False

    def fid(self) -> int:
        return self._part.fid

    def fnum(self) -> int:
        return self._layout.fragment_count

    # Vertices

    def get_total_nodes_num(self) -> int:
        """In the whole subgraph."""
        return self._layout.vertex_count

    def get_nodes_num(self, vertex_label_id: Named) -> int:
        return self.nodes(vertex_label_id).size()

    def get_inner_nodes_num(self, vertex_label_id: Named) -> int:
        return self.inner_nodes(vertex_label_id).size()

    def get_outer_nodes_num(self, vertex_label_id: Named) -> int:
        return self.outer_nodes(vertex_label_id).size()

    def nodes(self, vertex_label_id: Named) -> VertexRange:
        own = self._labelled(vertex_label_id)
        return VertexRange(own.inner, own.outer)

    def inner_nodes(self, vertex_label_id: Named) -> VertexRange:
        return VertexRange(self._labelled(vertex_label_id).inner)

    def outer_nodes(self, vertex_label_id: Named) -> VertexRange:
        return VertexRange(self._labelled(vertex_label_id).outer)

    def get_node_fid(self, v: Vertex) -> int:
        return int(self._part.owners(self.numbers[[self._index(v)]])[0])

    def is_inner_node(self, v: Vertex) -> bool:
        return v.index < self.inner_count

    def is_outer_node(self, v: Vertex) -> bool:
        return self.inner_count <= v.index < self._part.count

    def get_node(self, label_id: Named, oid: Named, v: Vertex) -> bool:
        """Make `v` the vertex with this key or name, if it is here."""
        return self._find(label_id, oid, v, range(self._part.count))

    def get_inner_node(self, label_id: Named, oid: Named, v: Vertex) -> bool:
        return self._find(label_id, oid, v, range(self.inner_count))

    def get_outer_node(self, label_id: Named, oid: Named, v: Vertex) -> bool:
        return self._find(label_id, oid, v, range(self.inner_count, self._part.count))

    def get_node_id(self, v: Vertex) -> str:
        """Its key."""
        return str(self._vertices[self.label_ids[self._index(v)]].value(v.index, "key"))

    def get_str(self, v: Vertex, vertex_property_id: Named) -> Any:
        return as_text(self._property(v, vertex_property_id))

    def get_int(self, v: Vertex, vertex_property_id: Named) -> Any:
        return as_integer(self._property(v, vertex_property_id))

    def get_double(self, v: Vertex, vertex_property_id: Named) -> Any:
        return as_double(self._property(v, vertex_property_id))

    # Edges

    def get_outgoing_edges(self, v: Vertex, edge_label_id: Named) -> AdjList:
        return self._row(OUTGOING, v, edge_label_id)

    def get_incoming_edges(self, v: Vertex, edge_label_id: Named) -> AdjList:
        return self._row(INCOMING, v, edge_label_id)

    def has_child(self, v: Vertex, edge_label_id: Named) -> bool:
        return self.get_outdegree(v, edge_label_id) > 0

    def has_parent(self, v: Vertex, edge_label_id: Named) -> bool:
        return self.get_indegree(v, edge_label_id) > 0

    def get_outdegree(self, v: Vertex, edge_label_id: Named) -> int:
        return self.get_outgoing_edges(v, edge_label_id).size()

    def get_indegree(self, v: Vertex, edge_label_id: Named) -> int:
        return self.get_incoming_edges(v, edge_label_id).size()

    # The schema

    def vertex_label_num(self) -> int:
        return len(self._layout.vertex_labels)

    def edge_label_num(self) -> int:
        return len(self._layout.edge_labels)

    def vertex_labels(self) -> list[str]:
        return [label.name for label in self._layout.vertex_labels]

    def edge_labels(self) -> list[str]:
        return [label.name for label in self._layout.edge_labels]

    def get_vertex_label_by_id(self, vertex_label_id: Named) -> str:
        return self._labelled(vertex_label_id).label.name

    def get_vertex_label_id_by_name(self, vertex_label_name: Named) -> int:
        return label_id(self._layout.vertex_labels, vertex_label_name, "vertex")

    def get_edge_label_by_id(self, edge_label_id: Named) -> str:
        return self._edge_label(edge_label_id).name

    def get_edge_label_id_by_name(self, edge_label_name: Named) -> int:
        return label_id(self._layout.edge_labels, edge_label_name, "edge")

    def vertex_properties(self, label: Named) -> list[tuple[str, str]]:
        """The name and data type of each, in the order of their ids."""
        return list(self._labelled(label).label.properties)

    def edge_properties(self, label: Named) -> list[tuple[str, str]]:
        return list(self._edge_label(label).properties)

    def get_vertex_property_id_by_name(self, label: Named, vertex_property_name: Named) -> int:
        return property_id(self._labelled(label).label, vertex_property_name)

    def get_vertex_property_by_id(self, label: Named, vertex_property_id: Named) -> str:
        return property_name(self._labelled(label).label, vertex_property_id)

    def get_edge_property_id_by_name(self, label: Named, edge_property_name: Named) -> int:
        return property_id(self._edge_label(label), edge_property_name)

    def get_edge_property_by_id(self, label: Named, edge_property_id: Named) -> str:
        return property_name(self._edge_label(label), edge_property_id)

    # Whole columns

    def vertex_names(self) -> pa.Array:
        """`type:key` of each local vertex."""
        parts = [(own.indexes, vertex_names(own.label.name, own.column("key"))) for own in self._vertices]
        return _scattered("key", self._part.count, parts)

    def vertex_values(self, name: str) -> pa.Array:
        """A property of each local vertex; null where its label has none of that name."""
        owners = [self._vertices[label] for label in _labels_with(self._layout.vertex_labels, name)]
        return _scattered(name, self._part.count, [(own.indexes, own.column(property_column(name))) for own in owners])

    def edge_values(self, name: str, *, incoming: bool = False) -> pa.Array:
        """A property of each entry of `outgoing.targets`, or of `incoming.targets`."""
        form = INCOMING if incoming else OUTGOING
        owners = [self._labelled_edges(form, label) for label in _labels_with(self._layout.edge_labels, name)]
        parts = [(own.entries, values) for own in owners if (values := own.array(name)) is not None]
        return _scattered(name, len(self._part.rows(form).targets), parts)

    def _index(self, v: Vertex) -> int:
        if not 0 <= v.index < self._part.count:
            raise ArgumentError(f"{v} is not a vertex of this fragment")
        return v.index

    def _labelled(self, label: Named) -> LabelledVertices:
        return self._vertices[self.get_vertex_label_id_by_name(label)]

    def _edge_label(self, label: Named) -> Label:
        return self._layout.edge_labels[self.get_edge_label_id_by_name(label)]

    def _labelled_edges(self, form: str, label: Named) -> LabelledEdges:
        if (form, label) not in self._edges:
            place = self.get_edge_label_id_by_name(label)
            self._edges[form, label] = LabelledEdges(self._part.form(form), place, self._layout.edge_labels[place])
        return self._edges[form, label]

    def _row(self, form: str, v: Vertex, label: Named) -> AdjList:
        edges, index = self._labelled_edges(form, label), self._index(v)
        return AdjList(edges, range(edges.offsets[index], edges.offsets[index + 1]))

    def _find(self, label: Named, oid: Named, v: Vertex, among: range) -> bool:
        index = self._labelled(label).find(oid)
        if index is None or index not in among:
            return False
        v.index = index
        return True

    def _property(self, v: Vertex, wanted: Named) -> Any:
        own = self._vertices[self.label_ids[self._index(v)]]
        return own.value(v.index, property_column(property_name(own.label, wanted)))


def _labels_with(labels: tuple[Label, ...], name: str) -> list[int]:
    found = [place for place, label in enumerate(labels) if name in dict(label.properties)]
    if labels and not found:
        known = [known for label in labels for known, _ in label.properties]
        raise UnknownNameError(f"the subgraph has no property {name}{suggestion(name, known)}")
    return found


def _scattered(name: str, length: int, parts: list[tuple[Any, pa.ChunkedArray]]) -> pa.Array:
    """One array of the labels' values, each at its rows, with nulls between them."""
    if not parts:
        return pa.nulls(length)
    places, end = np.full(length, -1), 0
    for rows, values in parts:
        end += len(values)
        places[rows] = np.arange(end - len(values), end)
    try:
        whole = pa.concat_tables([pa.table([values], [name]) for _, values in parts], promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        raise DataTypeError(f"{name} has different types in different labels, so one array cannot hold it") from None
    return whole[name].take(pa.array(places, mask=places < 0)).combine_chunks()
