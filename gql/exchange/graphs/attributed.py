"""Between a graph with types and one whose elements have any attributes, as in GraphML and NetworkX.

On the way out a vertex is named `type:key`, and every element gets its type as an attribute.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import pyarrow as pa

from gql.errors import ConstraintError, Error
from gql.exchange.formats.formatting import one_kind
from gql.exchange.formats.graphml import AttributedGraph
from gql.exchange.formats.source import Batch, Source
from gql.exchange.graphs.description import ATTRIBUTE, Description, unused
from gql.exchange.loading.elements import Request
from gql.exchange.loading.endpoints import DEFAULT_KEY
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.graph.names import key_in_name, vertex_names
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Catalog, ElementKind, Property
from gql.storage.schema.data_types import DataType
from gql.storage.transactions.bulk_copy import NewType
from gql.values import convert, kinds
from gql.values.columns import Column

DEFAULT_EDGE_TYPE = "link"
_Row = dict[str, Any]


def named_elements(reader: Reader, description: Description) -> Iterator[tuple[list[Column], dict[str, Column]]]:
    """In batches, vertices first: the names of vertices, or of both ends of edges; and the attributes."""
    tables = sorted(reader.catalog.tables.values(), key=lambda table: (bool(table.ends), table.type.name))
    for number, table in enumerate(tables):
        for keys, values in reader.elements(table):
            control.checkpoint(number / len(tables))
            names = [vertex_names(end.type.name, each) for end, each in zip(table.ends or [table], keys, strict=True)]
            label = pa.repeat(pa.scalar(table.type.name, kinds.STRING), len(names[0]))
            yield names, {description.type_attribute: label, **values}


def typed_contents(
    graph: AttributedGraph, origin: str, catalog: Catalog, vertex_type: str, edge_type: str
) -> tuple[Description, list[Request]]:
    """The types to make where `catalog` lacks them, and what to load. The two names are for elements without a type."""
    stored = graph.attributes.get(ATTRIBUTE)
    described = Description.from_json(stored, origin) if stored else Description([])
    typing = _Typing(origin, described, catalog)
    vertices = typing.add_vertices(graph.nodes, vertex_type)
    typing.add_edges(graph.edges, vertices, edge_type)
    types = sorted(typing.types.values(), key=lambda each: each.kind == "edge")
    return Description(types, described.partition_num, described.comment), typing.requests


class _Typing:
    def __init__(self, origin: str, described: Description, catalog: Catalog) -> None:
        self._origin, self._label, self._catalog = origin, described.type_attribute, catalog
        self._described = {each.name for each in described.types}
        self.types = {each.name: each for each in described.types}
        self.requests: list[Request] = []

    def add_vertices(self, nodes: list[tuple[Any, _Row]], default: str) -> dict[Any, tuple[str, Any]]:
        """Returns each node's type and key."""
        groups: defaultdict[str, list[tuple[Any, _Row]]] = defaultdict(list)
        for node, attributes in nodes:
            groups[str(attributes.get(self._label) or default)].append((node, attributes))
        vertices: dict[Any, tuple[str, Any]] = {}
        for name, members in groups.items():
            keys, values = _keys(name, [node for node, _ in members]), self._columns(name, [row for _, row in members])
            own, known = self.types.get(name), self._catalog.types.get(name)
            key = known.key.name if known and known.kind == "vertex" else own and own.key
            given = convert.from_python(keys)
            if not key:
                is_same = DEFAULT_KEY not in values or _same_keys(values[DEFAULT_KEY], keys)
                key = DEFAULT_KEY if is_same else unused(DEFAULT_KEY, values)
            values = {key: given} | {other: each for other, each in values.items() if other != key}
            self._declare("vertex", name, [values], key, [])
            self.requests.append(Request("vertex", name, self._source(name, values), LoadOptions(key=key, decimal=".")))
            vertices |= {node: (name, each) for (node, _), each in zip(members, keys, strict=True)}
        return vertices

    def add_edges(
        self, edges: list[tuple[Any, Any, _Row]], vertices: Mapping[Any, tuple[str, Any]], default: str
    ) -> None:
        groups: defaultdict[str, defaultdict[tuple[str, str], list[tuple[Any, Any, _Row]]]]
        groups = defaultdict(lambda: defaultdict(list))
        for source, target, attributes in edges:
            if source not in vertices or target not in vertices:
                missing = target if source in vertices else source
                raise ConstraintError(f"{self._origin} has an edge at {missing!r}, but no such node")
            (from_type, from_key), (to_type, to_key) = vertices[source], vertices[target]
            groups[str(attributes.get(self._label) or default)][from_type, to_type].append(
                (from_key, to_key, attributes)
            )
        for name, by_pair in groups.items():
            values = {pair: self._columns(name, [row for _, _, row in members]) for pair, members in by_pair.items()}
            self._declare("edge", name, list(values.values()), None, list(by_pair))
            known = self._catalog.types[name].by_name if name in self._catalog.types else ()
            ends = [
                unused(each, {*known, *(p.name for p in self.types[name].properties)}) for each in ("source", "target")
            ]
            for pair, members in by_pair.items():
                keys = {end: convert.from_python([each[side] for each in members]) for side, end in enumerate(ends)}
                self.requests.append(
                    Request("edge", name, self._source(name, keys | values[pair]), LoadOptions.between(pair, ends))
                )

    def _columns(self, name: str, rows: list[_Row]) -> dict[str, Column]:
        """An attribute that an exported element lacks was null, and must not get the default."""
        names: dict[Any, None] = (
            {each.name: None for each in self.types[name].properties} if name in self._described else {}
        )
        names |= dict.fromkeys(each for row in rows for each in row if each != self._label)
        values = {}
        for each in names:
            control.checkpoint()
            try:
                values[convert.plain(str(each))] = convert.from_python([convert.plain(row.get(each)) for row in rows])
            except Error as error:
                raise type(error)(f"{self._origin}, attribute {each}: {error.message}") from None
        return values

    def _declare(
        self,
        kind: ElementKind,
        name: str,
        parts: list[dict[str, Column]],
        key: str | None,
        pairs: list[tuple[str, str]],
    ) -> None:
        """Adds to the type what it lacks for these elements."""
        own = self.types.setdefault(name, NewType(kind, name, [], key, []))
        if own.kind != kind:
            raise ConstraintError(f"{self._origin} uses {name} as the type of both nodes and edges")
        for attribute in dict.fromkeys(each for part in parts for each in part):
            if all(each.name != attribute for each in own.properties):
                common = kinds.common_type(part[attribute].type for part in parts if attribute in part)
                own.properties.append(Property(0, attribute, DataType.holding(one_kind(common))))
        own.pairs.extend(pair for pair in pairs if pair not in own.pairs)

    def _source(self, name: str, values: dict[str, Column]) -> Source:
        arrays = list(values.values())
        return Source(
            f"{self._origin}, {name}",
            list(values),
            lambda: iter([Batch(len(arrays[0]), arrays, lambda row: row + 1, 1.0)]),
            unit="element",
        )


def _keys(type_name: str, nodes: list[Any]) -> list[Any]:
    """Integers if all are, or else text."""
    if all(
        isinstance(each, Integral) and not isinstance(each, bool) and -(2**63) <= int(each) < 2**63 for each in nodes
    ):
        return list(map(int, nodes))
    keys = [key_in_name(each, type_name) for each in nodes]
    return convert.plain([str(node) if key is None else key for node, key in zip(nodes, keys, strict=True)])


def _same_keys(values: Column, keys: list[Any]) -> bool:
    return all(own is None or str(own) == str(key) for own, key in zip(convert.to_python(values), keys, strict=True))
