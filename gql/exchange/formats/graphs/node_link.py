"""Node-link JSON as d3 and NetworkX have it, in and out; also its forms in Cytoscape, graphology and vis.js."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow.compute as pc

from gql.exchange.formats.formatting import as_json, joined, json_text
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.json_text import JsonCursor
from gql.exchange.formats.graphs.model import AttributedGraph, Edge, Node
from gql.exchange.formats.graphs.outgoing import OutgoingGraph, content, renamed
from gql.graph import control

_RESERVED = {"node": ("id",), "edge": ("source", "target", "key")}
_ID_NAMES = ("id", "key", "name")
# Where some programs keep an element's attributes.
_WRAPPERS = ("data", "attributes", "metadata")


def write_node_link(graph: OutgoingGraph) -> Iterator[bytes]:
    graph = renamed(graph, "node-link JSON", _RESERVED)
    yield f'{{"directed": true, "multigraph": true, "graph": {as_json(graph.own_attributes)},\n"nodes": ['.encode()
    owner, is_first = "node", True
    for batch in graph.batches:
        if batch.owner != owner:
            owner, is_first = batch.owner, True
            yield b'\n],\n"links": ['
        first, *second = map(json_text, batch.names)
        opening = ('"source": ', first, ', "target": ', *second) if second else ('"id": ', first)
        members = (
            pc.if_else(each.is_valid(), joined(f", {as_json(name)}: ", json_text(each)), None).fill_null("")
            for name, each in batch.values.items()
        )
        yield content(",\n{", *opening, *members, "}")[is_first:]
        is_first = False
    yield b'\n],\n"links": []}\n' if owner == "node" else b"\n]}\n"


@dataclass
class _Parts:
    # By 'nodes' and 'links': each element with its line, and its name if it is a member of an object.
    elements: dict[str, list[tuple[Any, int, str | None]]] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)


def read_node_link(document: Document) -> AttributedGraph:
    cursor = JsonCursor(document)
    if cursor.peek() != "{":
        raise cursor.fault("expected an object with nodes and links; LOAD reads an array of rows")
    parts = _parts(cursor, is_outermost=True)
    if cursor.peek():
        raise cursor.fault("more follows the end of the graph; LOAD reads JSON Lines")
    for name in ("nodes", "links"):
        if name not in parts.elements:
            raise fault(document.name, 1, f"this is not node-link JSON: it has no {name}")
    options = parts.others.pop("options", None)
    is_directed = parts.others.pop("directed", not isinstance(options, dict) or options.get("type") != "undirected")
    parts.others.pop("multigraph", None)
    graph = AttributedGraph(document.name, parts.others)
    rows = [_attributes(each, "id", name) for each, _, name in parts.elements["nodes"]]
    graph.edges = [_edge(document.name, each, line) for each, line, _ in parts.elements["links"]]
    graph.undirected = sum(_is_undirected(each.attributes, is_directed) for each in graph.edges)
    ids = _ids(graph, rows, [line for _, line, _ in parts.elements["nodes"]])
    graph.nodes = [
        Node(own, row, line) for own, row, (_, line, _) in zip(ids, rows, parts.elements["nodes"], strict=True)
    ]
    return graph


def _parts(cursor: JsonCursor, *, is_outermost: bool) -> _Parts:
    parts, inner = _Parts(), _Parts()
    for name in cursor.names():
        if name in ("nodes", "links", "edges") and cursor.peek() in ("[", "{"):
            found = parts.elements.setdefault("nodes" if name == "nodes" else "links", [])
            for own in cursor.names():
                line = cursor.line
                found.append((cursor.value(), line, own))
        elif name in ("graph", "elements") and is_outermost and cursor.peek() == "{":
            inner = _parts(cursor, is_outermost=False)
            parts.others |= inner.others
        elif name == "hyperedges":
            raise cursor.fault("an edge has two ends, so a hyperedge cannot be imported")
        elif (value := cursor.value()) not in ([], {}):
            parts.others[str(name)] = value
    return _Parts(parts.elements or inner.elements, parts.others)


def _attributes(element: Any, id_name: str, member: str | None) -> dict[str, Any]:
    if not isinstance(element, dict):
        return {id_name: element}
    own = element if member is None else {id_name: member} | element
    for wrapper in _WRAPPERS:
        inner = own.get(wrapper)
        if isinstance(inner, dict) and (wrapper != "data" or own.keys().isdisjoint(("id", "source"))):
            rest = {name: each for name, each in own.items() if name != wrapper}
            if rest.keys().isdisjoint(inner):
                return rest | inner
    return own


def _edge(origin: str, element: Any, line: int) -> Edge:
    if isinstance(element, list) and len(element) == 2:
        return Edge(element[0], element[1], {}, line)
    own = _attributes(element, "id", None)
    for source, target in (("source", "target"), ("from", "to")):
        if own.get(source) is not None and own.get(target) is not None:
            return Edge(own.pop(source), own.pop(target), own, line)
    raise fault(origin, line, "a link needs a source and a target")


def _is_undirected(attributes: dict[str, Any], is_directed: Any) -> bool:
    return attributes.get("undirected") is True or attributes.get("directed", is_directed) is False


def _id(value: Any) -> Any:
    """NetworkX writes a tuple as a list."""
    return value if type(value) in (int, str) else json.dumps(value, ensure_ascii=False)


def _ids(graph: AttributedGraph, rows: list[dict[str, Any]], lines: list[int]) -> list[Any]:
    """Links name their nodes by an attribute, or by their place. Gives the edges these ids as their ends."""
    name = next((each for each in _ID_NAMES if any(each in row for row in rows)), None)

    def named(end: Any) -> Any:  # once d3 has drawn a graph, each end is the whole node
        return _id(end.get(name if name == "id" else "index", end.get(name)) if isinstance(end, dict) else end)

    ends = [(named(each.source), named(each.target)) for each in graph.edges]
    used = {end for pair in ends for end in pair}
    are_places = all(type(each) is int and 0 <= each < len(rows) for each in used)
    control.checkpoint()
    ids: list[Any] = list(range(len(rows)))
    if name == "id" or (name and not are_places):
        for row, line in zip(rows, lines, strict=True):
            if row.get(name) is None:
                raise fault(graph.origin, line, f"this node has no {name}")
        ids = [_id(row.pop(name) if name != "name" else row[name]) for row in rows]
    known: dict[Any, Any] = {str(each): each for each in ids} | {each: each for each in ids}
    if are_places and not all(each in known or str(each) in known for each in used):
        known = dict(enumerate(ids))
        control.warn(
            f"{graph.origin}: the links do not name the ids of nodes, so they were read as places in their list"
        )
    graph.edges = [
        Edge(known.get(a, known.get(str(a), a)), known.get(b, known.get(str(b), b)), each.attributes, each.line)
        for (a, b), each in zip(ends, graph.edges, strict=True)
    ]
    return ids
