"""What a graph can store: data types, declared types, constraints and indexes."""

import datetime as dt
import re
from dataclasses import dataclass, field

from support.oracle.graph import Vertex
from support.oracle.run import Refused
from support.oracle.values import as_datetime, equal, group_key, kind, literal

_CONVERSIONS = {
    "INT": ("number", int),
    "DOUBLE": ("number", float),
    "BOOL": ("boolean", bool),
    "STRING": ("string", str),
    "STRING(30)": ("string", lambda text: text[:30]),
    "DATE": ("moment", lambda moment: as_datetime(moment).date()),
    "DATETIME": ("moment", as_datetime),
}


def converted(value, data_type):
    """Returns the value as a declared property holds it. Nothing is ever rounded or cut."""
    if value is None:
        return None
    if items := re.fullmatch("LIST<(.*)>", data_type):
        if kind(value) == "list":
            return [converted(item, items[1]) for item in value]
    elif kind(value) == _CONVERSIONS[data_type][0]:
        if isinstance(value, float) and data_type == "DOUBLE":
            return value
        if not (data_type == "INT" and not -(2**63) <= value < 2**63):
            result = _CONVERSIONS[data_type][1](value)
            if equal(result, value):
                return result
    raise Refused(f"{data_type} cannot hold {value!r}")


def storable(value):
    """Returns the value as an open graph holds it."""
    if kind(value) in ("map", "vertex", "edge", "path"):
        raise Refused(f"a property cannot hold a {kind(value)}")
    if kind(value) != "list":
        return value
    items = [storable(item) for item in value]
    types = {type(item) for item in items if item is not None}
    if types == {int, float}:
        return converted(items, "LIST<DOUBLE>")
    if types == {dt.date, dt.datetime}:
        return converted(items, "LIST<DATETIME>")
    if len(types) > 1:
        raise Refused("a list of mixed kinds")
    return items


@dataclass(frozen=True)
class Column:
    data_type: str
    default: object = None
    is_required: bool = False

    def __str__(self):
        default = "" if self.default is None else f" DEFAULT {literal(self.default)}"
        return f"{self.data_type}{' NOT NULL' * self.is_required}{default}"


@dataclass(frozen=True)
class Type:
    """A declared type. The key of a vertex type is its property id."""

    kind: str  # VERTEX or EDGE
    columns: dict
    ends: tuple = ()  # The pairs of vertex types that an edge type may join.
    labels: frozenset = field(default_factory=frozenset)  # The further labels of a vertex type.


@dataclass(frozen=True)
class Rule:
    demand: str  # INDEX, UNIQUE, KEY or NOT NULL
    kind: str
    label: str
    properties: tuple

    @property
    def name(self):
        return "_".join([self.label, *self.properties, self.demand.replace(" ", "_")]).lower()

    def check(self, graph):
        elements = graph.vertices if self.kind == "VERTEX" else graph.edges
        rows = [
            [each.properties.get(name) for name in self.properties] for each in elements if self.label in each.labels
        ]
        filled = [group_key(row) for row in rows if None not in row]
        if self.demand in ("KEY", "NOT NULL") and len(filled) < len(rows):
            raise Refused(f"a null against {self.name}")
        if self.demand in ("KEY", "UNIQUE") and len(set(filled)) < len(filled):
            raise Refused(f"equal values against {self.name}")


def stored(graph, element, name, value):
    """Returns the value as this property of the element holds it."""
    if graph.is_open:
        return storable(value)
    if name not in (columns := graph.types[element.type].columns):
        raise Refused(f"{element.type} has no property {name}")
    return converted(value, columns[name].data_type)


def declared_name(vertex: Vertex):
    return f"{vertex.type}:{vertex.properties['id']}"


def check(graph):
    """Refuses a graph that no statement may leave behind."""
    for rule in graph.rules:
        rule.check(graph)
    for element in [] if graph.is_open else graph.elements:
        for name, column in graph.types[element.type].columns.items():
            if column.is_required and name not in element.properties:
                raise Refused(f"{element.type}.{name} cannot be null")
