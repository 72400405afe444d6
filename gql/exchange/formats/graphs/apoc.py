"""What Neo4j's apoc.export.json writes: JSON Lines, one array, or an object of `nodes` and `rels`."""

import re
from collections.abc import Iterator
from typing import Any

from gql.errors import counted
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.json_text import JsonCursor
from gql.exchange.formats.graphs.model import (
    LABELS,
    LINK,
    NODE,
    AttributedGraph,
    Edge,
    Node,
    unused,
    warn_of_several_labels,
)
from gql.graph import control

_CONTAINER = re.compile(r'\{\s*"(?:nodes|rels|relationships)"\s*:\s*[\[{]')


def read_apoc(document: Document) -> AttributedGraph:
    graph, origin = AttributedGraph(document.name), document.name
    # A relationship repeats its ends, and an export of relationships alone has them nowhere else.
    ends: dict[Any, tuple[Any, int]] = {}
    labelled: list[tuple[Node, list[str]]] = []

    def add_node(element: Any, line: int) -> None:
        labels = element.get(LABELS) or []
        if not isinstance(labels, list) or not all(isinstance(each, str) and each for each in labels):
            raise fault(origin, line, "the labels of a node must be a list of names")
        node = Node(_id(origin, element, line), _properties(origin, element, line), line, labels[0] if labels else NODE)
        graph.nodes.append(node)
        if len(labels) > 1:
            labelled.append((node, labels))

    for element, line in _elements(JsonCursor(document)):
        kind = element.get("type") if isinstance(element, dict) else None
        if kind == "node":
            add_node(element, line)
        elif kind == "relationship" and isinstance(element.get("label", LINK), str):
            source, target = (_id(origin, element.get(end), line) for end in ("start", "end"))
            ends.setdefault(source, (element["start"], line))
            ends.setdefault(target, (element["end"], line))
            graph.edges.append(
                Edge(source, target, _properties(origin, element, line), line, element.get("label") or LINK)
            )
            graph.passed_over.add("edge ids")
        else:
            raise fault(origin, line, "expected a node or a relationship of APOC's")
    known = {each.id for each in graph.nodes}
    if missing := [each for own_id, each in ends.items() if own_id not in known]:
        control.warn(
            f"{origin} has {counted(len(missing), 'node')} only at the ends of relationships, and no more is known"
        )
        for element, line in missing:
            add_node(element, line)
    if labelled:
        name = unused(LABELS, {each for node in graph.nodes for each in node.attributes})
        for node, labels in labelled:
            node.attributes[name] = labels
        warn_of_several_labels(origin, name)
    return graph


def _elements(cursor: JsonCursor) -> Iterator[tuple[Any, int]]:
    def one() -> tuple[Any, int]:
        line = cursor.line
        return cursor.value(), line

    while cursor.peek():
        control.checkpoint()
        if cursor.sees(_CONTAINER):
            yield from (one() for _ in cursor.names() for _ in cursor.names())
        elif cursor.peek() == "[":
            yield from (one() for _ in cursor.names())
        else:
            yield one()


def _id(origin: str, node: Any, line: int) -> Any:
    if not isinstance(node, dict) or type(node.get("id")) not in (str, int):
        raise fault(origin, line, "a node, and each end of a relationship, needs an id")
    return node["id"]


def _properties(origin: str, element: dict[str, Any], line: int) -> dict[str, Any]:
    if not isinstance(properties := element.get("properties") or {}, dict):
        raise fault(origin, line, "properties must be an object")
    return properties
