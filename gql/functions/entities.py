"""Functions of vertices, edges, paths and maps."""

from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.functions import dates, lists
from gql.functions.table import ANY, STRING, Function, function, mismatch, operator, per_setting
from gql.values import columns, convert, durations, kinds, ordering
from gql.values.columns import Column, numpy_of
from gql.values.kinds import ENTITIES, kind

_VERTEX, _EDGE, _PATH = ("vertex",), ("edge",), ("path",)
_HAS_KEYS = (*ENTITIES, "map")


class Graph(Protocol):
    """What functions need of storage. Only `property_of` is given nulls."""

    def property_of(self, entities: Column, name: str) -> Column: ...
    def properties_of(self, entities: Column) -> dict[str, Column]: ...
    def type_names(self, entities: Column) -> Column: ...
    def labels_of(self, vertices: Column) -> Column: ...
    def have_label(self, entities: Column, label: str) -> Column: ...
    def names_in_use(self, what: str) -> list[str]: ...
    @property
    def has_labels(self) -> bool: ...
    def keys_of(self, vertices: Column) -> Column: ...
    def names_of(self, entities: Column) -> Column: ...


def _field(graph: Graph, subject: Column, name: str) -> Column:
    own = kind(subject.type)
    if own in ENTITIES:
        return graph.property_of(subject, name)
    if own == "map" and not pa.types.is_dictionary(subject.type):
        has_key = subject.type.get_field_index(f":{name}") >= 0
        return columns.unboxed(subject.field(f":{name}")) if has_key else pa.nulls(len(subject))
    if own == "map":
        maps, chosen = columns.shared_parts(subject)
        box = columns.map_boxes(maps).get(name)
        return pa.nulls(len(subject)) if box is None else columns.repeated(columns.unboxed(box), chosen)
    if own in dates.HAS_PARTS:
        return dates.part(subject, name)
    if own == "integer" and name in durations.UNITS and not numpy_of(subject).any():
        return subject  # a sum of no durations is the integer 0, as nothing shows what it would have added
    raise DataTypeError(f"{kinds.described(own)} has no properties, so .{name} means nothing")


def field(graph: Graph, subject: Column, name: str) -> Column:
    """`subject.name`"""
    if subject.type == kinds.VERTEX or subject.type == kinds.EDGE:
        return graph.property_of(subject, name)
    return Function(".", lambda values: _field(graph, values, name), (), shared=True)(subject)


@operator("[]", ANY, ANY, shared=True, gives="item")
def _subscript(graph: Graph, subject: Column, index: Column) -> Column:
    if kind(subject.type) == "list" and index.type == kinds.INTEGER:
        return lists.item_at(subject, numpy_of(index))
    if kind(subject.type) in _HAS_KEYS and index.type == kinds.STRING:
        return per_setting(lambda values, name: columns.unshared(_field(graph, values, name)), subject, index)
    raise mismatch("apply [] to", subject, index)


@operator("SHARES NO EDGE WITH", ANY, ANY)
def _disjoint(left: Column, right: Column) -> Column:
    """For two edges, or lists of them, in one MATCH."""
    if left.type == right.type == kinds.EDGE:
        return pa.array(columns.references(left) != columns.references(right))
    edges, lengths = columns.list_parts(columns.joined_lists([lists.as_list(left), lists.as_list(right)]))
    owners = columns.owners_of(lengths)
    distinct = ordering.distinct_rows([pa.array(owners), edges], len(edges))
    return pa.array(np.bincount(owners[distinct], minlength=len(left)) == lengths)


@function("id", ENTITIES, aliases=("elementId",))
def _id(graph: Graph, element: Column) -> Column:
    """A vertex's name, `type:key`. An edge's id tells it from the others, but may change when the graph is written."""
    return graph.names_of(element)


@function("pk", _VERTEX)
def _key(graph: Graph, vertex: Column) -> Column:
    """The primary key."""
    return graph.keys_of(vertex)


@function("type", ENTITIES, aliases=("label",))
def _type(graph: Graph, element: Column) -> Column:
    """The name of the type of an edge or vertex."""
    return graph.type_names(element)


@function("labels", _VERTEX)
def _labels(graph: Graph, vertex: Column) -> Column:
    """Its type and any further labels; in an open graph, just its labels."""
    return graph.labels_of(vertex)


@operator("HAS LABEL", ENTITIES, STRING)
def _has_label(graph: Graph, element: Column, label: Column) -> Column:
    """The label is a constant. An empty one stands for any."""
    if name := len(label) and label[0].as_py():
        return graph.have_label(element, name)
    return pa.array(columns.list_parts(graph.labels_of(element))[1] > 0)


@operator("NAMES IN USE", STRING)
def _names_in_use(graph: Graph, what: Column) -> Column:
    return convert.from_python([graph.names_in_use(what[0].as_py())] * len(what) if len(what) else [])


@operator("IS ACYCLIC", _PATH)
def _is_acyclic(path: Column) -> Column:
    return pa.array(_repeats(path) == 0)


@operator("IS SIMPLE", _PATH)
def _is_simple(path: Column) -> Column:
    first, last = ends_of(path)
    return pa.array(_repeats(path) <= (first == last))


def _repeats(path: Column) -> np.ndarray:
    """How often it comes to a vertex again."""
    vertices, lengths = columns.list_parts(_vertices(path))
    owners = columns.owners_of(lengths)
    return lengths - np.bincount(owners[ordering.distinct_rows([owners, vertices], len(owners))], minlength=len(path))


def ends_of(path: Column) -> tuple[np.ndarray, np.ndarray]:
    vertices, lengths = columns.list_parts(_vertices(path))
    starts = columns.starts_of(lengths)
    return numpy_of(vertices)[starts], numpy_of(vertices)[starts + lengths - 1]


@function("properties", _HAS_KEYS, gives="properties")
def properties(graph: Graph, element: Column) -> Column:
    """A map of the properties that are not null."""
    if kind(element.type) == "map":
        return element
    boxes = {name: columns.boxed(values, values.is_null()) for name, values in graph.properties_of(element).items()}
    return columns.map_of_boxes(boxes, len(element))


@function("keys", _HAS_KEYS)
def _keys(graph: Graph, element: Column) -> Column:
    """The keys of a map, or the names of the properties that are not null."""
    boxes = columns.map_boxes(properties(graph, element))
    filled = np.array([columns.present(box) for box in boxes.values()], bool).reshape(len(boxes), len(element)).T
    return columns.list_of(pa.array(list(boxes), kinds.STRING).take(np.nonzero(filled)[1]), filled.sum(axis=1))


@function("startNode", _EDGE, gives="vertex")
def _start(edge: Column) -> Column:
    """The vertex that an edge leaves."""
    return edge.field("source")


@function("endNode", _EDGE, gives="vertex")
def _end(edge: Column) -> Column:
    """The vertex that an edge enters."""
    return edge.field("target")


@function("nodes", _PATH, gives="vertices")
def _vertices(path: Column) -> Column:
    """The vertices of a path."""
    return path.field("path")


@function("relationships", _PATH, aliases=("rels", "edges"), gives="edges")
def _edges(path: Column) -> Column:
    """The edges of a path."""
    return path.field("edges")


@function("length", ("path", "list", "string"))
def _length(path: Column) -> Column:
    """The number of edges of a path; of a list or string, its size."""
    return lists.size(_edges(path) if path.type == kinds.PATH else path)


def orderable(graph: Graph, column: Column) -> Column:
    """With every vertex, at any depth, replaced by its place in vertex order."""
    if not kinds.holds_entities(column.type) or column.type == kinds.EDGE:
        return column
    column = columns.unshared(column)
    mask = columns.null_mask(column)
    if pa.types.is_large_list(column.type):
        items, lengths = columns.list_parts(column)
        return columns.list_of(orderable(graph, items), lengths, mask)
    if pa.types.is_struct(column.type):
        parts = [orderable(graph, part) for part in column.flatten()]
        return pa.StructArray.from_arrays(parts, fields=list(column.type), mask=mask)
    vertices = column.drop_null().unique()
    keys = [(each, False, False) for each in (graph.type_names(vertices), graph.keys_of(vertices))]
    return pc.index_in(column, vertices.take(ordering.sort_order(keys, len(vertices)))).cast(kinds.VERTEX)


def described(graph: Graph, column: Column) -> Column:
    """With every vertex, edge and path replaced by a map, so that the column outlives the statement.

    Neither Python nor the frame libraries have a duration in months, so that becomes its ISO text.
    """
    column = columns.without_calendar(column)
    if not (kinds.holds_entities(column.type) or kinds.holds_periods(column.type)):
        return column
    return Function("RETURN", lambda values: _described(graph, values), ())(column)


def _described(graph: Graph, column: Column) -> Column:
    own = kind(column.type)
    if own == "list":
        items, lengths = columns.list_parts(column)
        return columns.list_of(described(graph, items), lengths)
    if own == "map":
        boxes = columns.map_boxes(column)
        boxes = {
            key: columns.boxed(described(graph, columns.unboxed(box)), box.is_null()) for key, box in boxes.items()
        }
        return columns.map_of_boxes(boxes, len(column))
    if own == "period":
        return durations.iso_text(column)
    if own == "path":
        entries = {"vertices": _described(graph, _vertices(column)), "edges": _described(graph, _edges(column))}
        return columns.map_of(entries, len(column))
    if own == "vertex":
        entries = {"id": graph.names_of(column), "type": graph.type_names(column)}
        entries |= {"labels": graph.labels_of(column)} if graph.has_labels else {}
    elif own == "edge":
        source, target = graph.names_of(_start(column)), graph.names_of(_end(column))
        entries = {"type": graph.type_names(column), "source": source, "target": target}
    else:
        return column
    return columns.map_of(entries | {"properties": described(graph, properties(graph, column))}, len(column))
