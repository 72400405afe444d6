"""GEXF, the format of Gephi: any version in, and 1.2 out."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from gql.errors import FileError
from gql.exchange.formats.formatting import joined
from gql.exchange.formats.graphs import scalars, xml_text
from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.model import (
    LABEL,
    NAMES_ATTRIBUTE,
    SCHEMA_ATTRIBUTE,
    WEIGHT,
    AttributedGraph,
    Edge,
    Node,
    warn_of_several_graphs,
)
from gql.exchange.formats.graphs.outgoing import OWNERS, OutgoingGraph, content, digits, renamed
from gql.exchange.formats.graphs.xml_text import Declared, XmlReader, escaped, escaped_text, required, type_name

_NAMESPACE = "http://www.gexf.net/1.2draft"
# The properties that GEXF has a place of its own for.
_BUILT_IN = {("node", LABEL, "string"), ("edge", LABEL, "string"), ("edge", WEIGHT, "long"), ("edge", WEIGHT, "double")}
_TIMES = ("start", "end", "startopen", "endopen", "timestamp")
_ITEM = re.compile(r"""\s*(?:"((?:[^"\\]|\\.)*+)"\s*|'((?:[^'\\]|\\.)*+)'\s*|([^,]*+))(?:,|$)""", re.DOTALL)


def write_gexf(graph: OutgoingGraph) -> Iterator[bytes]:
    graph = renamed(graph, "GEXF", {"edge": ("key",)})  # NetworkX cannot read an edge with that attribute
    keys = dict.fromkeys((each.owner, each.name, type_name(each.type)) for each in graph.attributes)
    ids = {key: number for number, key in enumerate(keys) if key not in _BUILT_IN}
    yield xml_text.DECLARATION + f'<gexf xmlns="{_NAMESPACE}" version="1.2">\n'.encode()
    for name, text in graph.own_attributes.items():  # GEXF has no attributes of a graph, and these are JSON
        hidden = re.sub("[>\ufffe\uffff]", lambda found: f"\\u{ord(found[0]):04x}", text)
        yield f"<?{name} {hidden}?>\n".encode()
    yield b'<graph defaultedgetype="directed" mode="static">\n'
    for owner in OWNERS:
        declared = (
            f'<attribute id="{number}" title="{escaped_text(name)}" type="{own}"/>\n'
            for (its_owner, name, own), number in ids.items()
            if its_owner == owner
        )
        yield f'<attributes class="{owner}" mode="static">\n{"".join(declared)}</attributes>\n'.encode()
    yield b"<nodes>\n"
    edge_count = 0
    for batch in graph.batches:
        first, *second = map(escaped, batch.names)
        opening = ['<node id="', first, '"']
        if second:
            yield b"" if edge_count else b"</nodes>\n<edges>\n"
            numbers = digits(np.arange(edge_count, edge_count := edge_count + len(first)))
            opening = ['<edge id="', numbers, '" source="', first, '" target="', *second, '"']
        members = []
        for name, each in batch.values.items():
            if (key := (batch.owner, name, type_name(each.type))) in _BUILT_IN:
                opening.append(joined(f' {name}="', escaped(each), '"').fill_null(""))
            else:
                members.append(joined(f'<attvalue for="{ids[key]}" value="', escaped(each), '"/>').fill_null(""))
        yield content(*opening, "><attvalues>", *members, f"</attvalues></{batch.owner}>\n")
    yield (b"" if edge_count else b"</nodes>\n<edges>\n") + b"</edges>\n</graph>\n</gexf>\n"


def read_gexf(document: Document) -> AttributedGraph:
    reader = _Reader(document)
    graph = reader.read()
    warn_of_several_graphs(graph.origin, reader.graph_count)
    return graph


def _items(parse: Callable[[str], Any] | None, text: str) -> list[Any]:
    """[a, b] since version 1.3, and a|b before."""
    text = text.strip()
    if text[0] + text[-1] != "[]":
        items = text.split(next((each for each in "|;" if each in text), ","))
    else:
        found = (each for each in _ITEM.finditer(text[1:-1]) if each[0].strip())
        items = [
            each[3].strip() if each[3] is not None else re.sub(r"\\(.)", r"\1", each[1] or each[2] or "")
            for each in found
        ]
    return list(map(parse, items)) if parse else items


def _weight(text: str) -> float:
    """A float, unless that would round an integer."""
    value = scalars.real(text)
    if abs(value) >= 2**53:
        with suppress(ValueError):
            return scalars.integer(text)
    return value


def _time(text: str) -> Any:
    for parse in (scalars.integer, scalars.real, dt.date.fromisoformat, dt.datetime.fromisoformat):
        with suppress(ValueError):
            return parse(text)
    return text


def _number(name: str, text: str) -> Any:
    return Declared(name, "double", _weight if name == WEIGHT else scalars.real).value(text)


def _appearance(tag: str, attributes: dict[str, str]) -> dict[str, Any]:
    if tag == "position":
        return {axis: _number(axis, attributes[axis]) for axis in "xyz" if axis in attributes}
    if tag == "color" and "hex" not in attributes:
        parts = [_number(tag, attributes.get(each, "0")) or 0 for each in "rgb"]
        opacity = _number(tag, attributes.get("a", "1"))
        parts += [255 * opacity] if opacity is not None and opacity < 1 else []
        if not all(0 <= each <= 255 for each in parts):
            return {tag: f"rgb({', '.join(attributes.get(each, '0') for each in 'rgb')})"}
        return {tag: "#" + "".join(f"{round(each):02x}" for each in parts)}
    text = attributes.get("hex" if tag == "color" else "value")
    return {tag: _number(tag, text) if text and tag in ("size", "thickness") else text}


class _Reader(XmlReader):
    ROOT, TITLE = "gexf", "GEXF"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.graph_count = 0
        self._declared: dict[str, dict[str, Declared]] = {owner: {} for owner in OWNERS}
        self._class = "node"
        self._latest: Declared | None = None
        self._defaults: dict[str, dict[str, Any]] = {owner: {} for owner in OWNERS}
        self._edge_kind = "undirected"
        self._id = Declared("id", "string", None)
        self._open: list[Node | Edge] = []
        # For each open <nodes> or <edges>: the count that it states, and the elements so far.
        self._counts: list[tuple[str | None, list[int]]] = []

    def instruction(self, target: str, text: str) -> None:
        if target in (SCHEMA_ATTRIBUTE, NAMES_ATTRIBUTE):
            self.graph.attributes[target] = text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if tag in OWNERS:
            self._start_element(tag, attributes)
        elif tag in ("nodes", "edges"):
            self._counts.append((attributes.get("count"), [0]))
        elif self._open:
            self._add_to(self._open[-1], tag.rpartition(":")[2], attributes)
        elif tag == "attributes":
            self._class = attributes.get("class", "node").lower()
        elif tag == "attribute":
            self._declare(attributes)
        elif tag == "graph":
            self._start_graph(attributes)

    def end(self, tag: str) -> None:
        if tag in OWNERS:
            own = self._open.pop().attributes
            for name, default in self._defaults[tag].items():
                own.setdefault(name, default)
        elif tag in ("nodes", "edges"):
            stated, (found,) = self._counts.pop()
            if stated not in (None, str(found)) and not self._counts:
                self.warn(f"<{tag}> states a count of {stated}, but holds {found}")
        elif tag == "default" and self._latest and not self._open:
            default = self._latest.value("".join(self.text))
            if default is not None:
                self._defaults.setdefault(self._class, {})[self._latest.name] = default

    def _start_graph(self, attributes: dict[str, str]) -> None:
        self.graph_count += 1
        if self.graph_count > 1:
            self.skip()
            return
        self._edge_kind = attributes.get("defaultedgetype", "undirected")
        if attributes.get("idtype") in ("integer", "long"):
            self._id = Declared("id", "integer", scalars.integer)

    def _declare(self, attributes: dict[str, str]) -> None:
        own_id, own = required(attributes, "attribute", "id"), attributes.get("type", "string").lower()
        parse = xml_text.PARSERS.get(own.removeprefix("list"))
        name = attributes.get("title") or own_id
        name = WEIGHT if (self._class, own_id, name) == ("edge", WEIGHT, "Weight") else name  # as Gephi titles it
        self._latest = Declared(name, own, partial(_items, parse) if own.startswith("list") else parse)
        self._declared.setdefault(self._class, {})[own_id] = self._latest

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        own: dict[str, Any] = {name: attributes[name] for name in (LABEL, "kind") if name in attributes}
        own |= {name: _time(attributes[name]) for name in _TIMES if name in attributes}
        if "timestamps" in attributes or "intervals" in attributes:
            self._warn_of_times()
        if self._counts:
            self._counts[-1][1][0] += 1
        if tag == "node":
            if "pid" in attributes:
                own["parent"] = self._id.value(attributes["pid"])
            elif self._open and isinstance(self._open[-1], Node):
                own["parent"] = self._open[-1].id
            self.graph.nodes.append(node := Node(self._id_in(attributes, tag, "id"), own, self.line))
            self._open.append(node)
            return
        if WEIGHT in attributes:
            own[WEIGHT] = _number(WEIGHT, attributes[WEIGHT])
        if "id" in attributes and SCHEMA_ATTRIBUTE not in self.graph.attributes:
            self.graph.passed_over.add("edge ids")
        source, target = self._id_in(attributes, tag, "source"), self._id_in(attributes, tag, "target")
        self.graph.edges.append(edge := Edge(source, target, own, self.line))
        self._open.append(edge)
        self.graph.undirected += attributes.get("type", self._edge_kind).lower() not in ("directed", "dir")

    def _id_in(self, attributes: dict[str, str], tag: str, name: str) -> Any:
        if (found := self._id.value(required(attributes, tag, name))) is None:
            raise FileError(f"the {name} of <{tag}> is empty")
        return found

    def _add_to(self, element: Node | Edge, tag: str, attributes: dict[str, str]) -> None:
        own, owner = element.attributes, "node" if isinstance(element, Node) else "edge"
        if tag == "attvalue":
            declared = self._declared_as(owner, attributes.get("for") or required(attributes, tag, "id"))
            value = declared.value(required(attributes, tag, "value"))
            if not attributes.keys().isdisjoint(_TIMES):
                self.warn(f"{declared.name} is dynamic, and only its last value was kept, without the time")
            elif own.get(declared.name) not in (None, value):
                self.warn(f"some {owner}s have two values for {declared.name}, of which only the last was kept")
            own[declared.name] = value
        elif tag in ("position", "color", "size", "thickness", "shape"):
            for name, value in _appearance(tag, attributes).items():
                own[f"viz_{name}" if name in self._titles(owner) else name] = value
        elif tag == "parent":
            parents = own.setdefault("parents", [])
            if isinstance(parents, list):
                parents.append(self._id_in(attributes, tag, "for"))
        elif tag in ("spell", "slice"):
            self._warn_of_times()

    def _declared_as(self, owner: str, own_id: str) -> Declared:
        known = self._declared[owner]
        if own_id not in known and own_id == WEIGHT:
            known[own_id] = Declared(WEIGHT, "double", _weight)
        elif own_id not in known:
            self.warn(f"the attribute {own_id} is not declared, so its values were read as text")
            known[own_id] = Declared(own_id, "string", None)
        return known[own_id]

    def _titles(self, owner: str) -> Iterator[str]:
        return (each.name for each in self._declared[owner].values())

    def _warn_of_times(self) -> None:
        self.warn("the graph is dynamic, and the spells in which its nodes and edges exist were left out")
