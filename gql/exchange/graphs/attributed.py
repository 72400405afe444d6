"""From elements that each have their own attributes, as in GraphML and NetworkX, to a table for each type."""

import json
from collections import defaultdict
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gql.errors import Error, FileError
from gql.exchange.formats.graphs.cells import inferred
from gql.exchange.formats.graphs.documents import fault
from gql.exchange.formats.graphs.model import (
    LABEL,
    LINK,
    NAMES_ATTRIBUTE,
    NODE,
    SCHEMA_ATTRIBUTE,
    AttributedGraph,
    Edge,
    Edges,
    Node,
    TabularGraph,
    Vertices,
)
from gql.exchange.graphs.description import Description
from gql.graph import control
from gql.graph.names import key_in_name
from gql.values import convert, kinds
from gql.values.columns import Column

_ELEMENTS_PER_CHECKPOINT, _BYTES_PER_CELL = 1 << 14, 8


def in_tables(
    graph: AttributedGraph, vertex_type: str = NODE, edge_type: str = LINK
) -> tuple[TabularGraph, Description]:
    """With the types that the graph describes, if gql wrote it. The two names are for elements without a type."""
    stored = graph.attributes.get(SCHEMA_ATTRIBUTE)
    described = Description.from_json(stored, graph.origin) if stored else Description([])
    tables = _Tables(graph, described)
    tables.add_vertices(vertex_type)
    tables.add_edges(edge_type)
    return tables.graph, described


class _Tables:
    def __init__(self, given: AttributedGraph, described: Description) -> None:
        self._given, self._type_attribute = given, described.type_attribute
        self._is_untyped = given.is_untyped and not described.types
        self.graph = TabularGraph(given.origin, undirected=given.undirected, passed_over=set(given.passed_over))
        filled = {name for name, value in given.attributes.items() if not isinstance(value, str) or value}
        if filled - {SCHEMA_ATTRIBUTE, NAMES_ATTRIBUTE}:
            self.graph.passed_over.add("the attributes of the graph itself")
        # Each node's table, and its row there.
        self._places: dict[Any, tuple[int, int]] = {}

    def add_vertices(self, default: str) -> None:
        names, members = _original_names(self._given, "node"), defaultdict[str, list[Node]](list)
        type_attribute, numbers = self._written_type_attribute(names), dict[str, int]()
        for count, node in enumerate(self._given.nodes):
            if not count % _ELEMENTS_PER_CHECKPOINT:
                control.checkpoint()
            name = node.type or str(node.attributes.get(type_attribute) or default)
            if node.id in self._places:
                raise self._fault(node, f"there is another node with the id {_shown(node.id)}")
            self._places[node.id] = numbers.setdefault(name, len(numbers)), len(members[name])
            members[name].append(node)
        for name, nodes in members.items():
            keys = self._column(nodes, _keys(name, [each.id for each in nodes]), "id")
            values = self._columns(nodes, names, type_attribute)
            self.graph.vertices.append(
                Vertices(
                    self.graph.origin, self._name(nodes[0], name), keys, values, _lines(nodes), None, self._is_untyped
                )
            )

    def add_edges(self, default: str) -> None:
        names, members = _original_names(self._given, "edge"), defaultdict[tuple[str, int, int], list[Edge]](list)
        type_attribute, places = self._written_type_attribute(names), self._places
        for count, edge in enumerate(self._given.edges):
            if not count % _ELEMENTS_PER_CHECKPOINT:
                control.checkpoint()
            for end in (edge.source, edge.target):
                if end not in places:
                    raise self._fault(edge, f"there is an edge at {_shown(end)}, but no such node")
            name = edge.type or str(edge.attributes.get(type_attribute) or default)
            members[name, places[edge.source][0], places[edge.target][0]].append(edge)
        for (name, *tables), edges in members.items():
            source, target = (self.graph.vertices[each] for each in tables)
            keys = (
                source.keys.take([places[each.source][1] for each in edges]),
                target.keys.take([places[each.target][1] for each in edges]),
            )
            values, ends = self._columns(edges, names, type_attribute), (source.type, target.type)
            self.graph.edges.append(
                Edges(self.graph.origin, self._name(edges[0], name), ends, keys, values, _lines(edges))
            )

    def _written_type_attribute(self, names: dict[str, str]) -> str:
        return next((each for each, own in names.items() if own == self._type_attribute), self._type_attribute)

    def _name(self, element: Node | Edge, name: Any) -> str:
        try:
            return str(convert.plain(str(name)))
        except Error as error:
            raise self._fault(element, error.message, type(error)) from None

    def _columns(self, elements: Sequence[Node | Edge], names: dict[str, str], left_out: str) -> dict[str, Column]:
        firsts = {name: each for each in reversed(elements) for name in each.attributes}
        what = f"the {len(firsts):,} attributes of {self.graph.origin}"
        control.require_memory(_BYTES_PER_CELL * len(firsts) * len(elements), what, "every vertex of a type has all")
        values = {}
        for name in dict.fromkeys(name for each in elements for name in each.attributes):
            control.checkpoint()
            if name != left_out or elements[0].type:
                own = self._name(firsts[name], names.get(name, name))
                column = self._column(elements, [each.attributes.get(name) for each in elements], own)
                is_inferred = self._is_untyped and column.type == kinds.STRING and not own.endswith(LABEL)
                if not self._is_untyped or column.type != kinds.NULL:
                    values[own] = inferred(column) if is_inferred else column
        return values

    def _column(self, elements: Sequence[Node | Edge], values: list[Any], name: str) -> Column:
        plain: list[Any] = []
        try:
            plain.extend(map(convert.plain, values))
            return convert.from_python(plain)
        except Error as error:
            element = elements[len(plain) % len(elements)]
            raise self._fault(element, f"attribute {name}: {error.message}", type(error)) from None

    def _fault(self, element: Node | Edge, cause: str, outside_files: type[Error] = FileError) -> Error:
        origin = self.graph.origin
        return fault(origin, element.line, cause) if element.line else outside_files(f"{origin}, {cause}")


def _original_names(graph: AttributedGraph, owner: str) -> dict[str, str]:
    try:
        names = json.loads(graph.attributes.get(NAMES_ATTRIBUTE) or "{}").get(owner, {})
        if all(isinstance(each, str) for each in names.values()):
            return dict(names)
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise FileError(f"the list of changed names in {graph.origin} is damaged")


def _lines(elements: Sequence[Node | Edge]) -> np.ndarray | None:
    return np.array([each.line for each in elements]) if elements[0].line else None


def _shown(node: Any) -> str:
    return convert.shown(node if isinstance(node, int | str) else str(node))


def _keys(type_name: str, nodes: list[Any]) -> list[Any]:
    """Integers if all are, or else text."""
    if all(
        isinstance(each, Integral) and not isinstance(each, bool) and -(2**63) <= int(each) < 2**63 for each in nodes
    ):
        return list(map(int, nodes))
    keys = [key_in_name(each, type_name) for each in nodes]
    return [str(node) if key is None else key for node, key in zip(nodes, keys, strict=True)]
