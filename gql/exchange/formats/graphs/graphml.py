"""GraphML, in and out."""

from collections.abc import Iterator
from typing import Any

from gql.errors import FileError
from gql.exchange.formats.formatting import joined
from gql.exchange.formats.graphs import xml_text
from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.model import LABEL, AttributedGraph, Edge, Node, warn_of_several_graphs
from gql.exchange.formats.graphs.outgoing import OutgoingGraph, content
from gql.exchange.formats.graphs.xml_text import Declared, XmlReader, escaped, escaped_text, required, type_name

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_YED_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text")


def write_graphml(graph: OutgoingGraph) -> Iterator[bytes]:
    keys = [("graph", name, "string") for name in graph.own_attributes]
    keys += [(each.owner, each.name, type_name(each.type)) for each in graph.attributes]
    ids = {key: f"d{number}" for number, key in enumerate(dict.fromkeys(keys))}
    yield xml_text.DECLARATION + f'<graphml xmlns="{_NAMESPACE}">\n'.encode()
    for (owner, name, own), key_id in ids.items():
        yield f'<key id="{key_id}" for="{owner}" attr.name="{escaped_text(name)}" attr.type="{own}"/>\n'.encode()
    yield b'<graph edgedefault="directed">\n'
    for name, text in graph.own_attributes.items():
        yield f'<data key="{ids["graph", name, "string"]}">{escaped_text(text)}</data>\n'.encode()
    for batch in graph.batches:
        first, *second = map(escaped, batch.names)
        opening = ('<edge source="', first, '" target="', *second) if second else ('<node id="', first)
        members = [
            joined(f'<data key="{ids[batch.owner, name, type_name(each.type)]}">', escaped(each), "</data>")
            for name, each in batch.values.items()
        ]
        yield content(*opening, '">', *(each.fill_null("") for each in members), f"</{batch.owner}>\n")
    yield b"</graph>\n</graphml>\n"


def read_graphml(document: Document) -> AttributedGraph:
    reader = _Reader(document)
    graph = reader.read()
    warn_of_several_graphs(graph.origin, reader.graph_count)
    return graph


class _Drawing:
    """Finds the labels in yEd's instructions for drawing one node or edge."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._is_in_label = False
        # A group is drawn in one way when open and in another when closed, each with a label.
        self._active, self._realizers = 0, 0

    def start(self, tag: str, attributes: dict[str, str], text: list[str]) -> None:
        self.end(text)
        name = tag.rpartition(":")[2]
        if name == "Realizers":
            self._active = int(attributes.get("active") == "1")
        self._realizers += name in ("GroupNode", "GenericGroupNode", "TableNode")
        if self._realizers in (0, self._active + 1):
            self._is_in_label = name in _YED_LABELS
            if name == "Label" and attributes.get("Text"):
                self.labels.append(attributes["Text"])

    def end(self, text: list[str]) -> None:
        if self._is_in_label and (label := "".join(text).strip()):
            self.labels.append(label)
        self._is_in_label = False
        text.clear()


class _Reader(XmlReader):
    ROOT, TITLE = "graphml", "GraphML"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.graph_count = 0
        # None for the drawing instructions of editors.
        self._keys: dict[str, Declared | None] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._key: Declared | None = None
        self._key_owner = "all"
        # For each element that is open: its attributes, and the labels that yEd draws on it.
        self._owners: list[tuple[dict[str, Any], list[str]]] = [(self.graph.attributes, [])]
        self._are_undirected = [False]
        # How many elements are open, from a <data> or <default> inwards.
        self._value_depth = 0
        self._drawing = _Drawing()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._value_depth:
            self._value_depth += 1
            if self._key is None:
                self._drawing.start(tag, attributes, self.text)
        elif tag in ("data", "default"):
            self.text.clear()
            self._value_depth = 1
            if tag == "data":
                self._key = self._declared(required(attributes, tag, "key"))
        elif tag in ("node", "edge"):
            self._start_element(tag, attributes)
        elif tag == "key":
            self._declare(attributes)
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise FileError("an edge has two ends, so a hyperedge cannot be imported")
        elif tag in ("port", "locator"):
            self.warn("ports were left out" if tag == "port" else "a <locator> names another file, which was not read")
            self.skip()
        elif tag == "desc":
            self.graph.passed_over.add("descriptions")

    def end(self, tag: str) -> None:
        if self._value_depth:
            self._value_depth -= 1
            if self._key is None:
                self._drawing.end(self.text)
            if not self._value_depth:
                self._end_value(tag)
        elif tag in ("node", "edge"):
            own, labels = self._owners.pop()
            if labels and own.get(LABEL) in (None, ""):
                own[LABEL] = labels[0]
            if any(each != own[LABEL] for each in labels):
                self.warn(f"some {tag}s have several labels, of which only the first was kept")
        elif tag == "graph":
            self._owners.pop()
            self._are_undirected.pop()

    def _declare(self, attributes: dict[str, str]) -> None:
        key_id, own = required(attributes, "key", "id"), attributes.get("attr.type", "string")
        parse = None if "attr.list" in attributes else xml_text.PARSERS.get(own)  # Neo4j writes its lists as JSON
        is_drawing = "yfiles.type" in attributes or "yworks.com" in attributes.get("y:attr.uri", "")
        self._key = self._keys[key_id] = (
            None if is_drawing else Declared(attributes.get("attr.name", key_id), own, parse)
        )
        self._key_owner = attributes.get("for", "all")

    def _declared(self, key_id: str) -> Declared | None:
        if key_id not in self._keys:
            self.warn(f"the key {key_id} is not declared, so its values were read as text")
            self._keys[key_id] = Declared(key_id, "string", None)
        return self._keys[key_id]

    def _start_graph(self, attributes: dict[str, str]) -> None:
        is_nested = len(self._owners) > 1
        self.graph_count += not is_nested
        if is_nested:
            self.warn("the nodes of nested graphs were read, but not which node holds them")
        elif self.graph_count > 1:
            self.skip()
            return
        self._owners.append(({} if is_nested else self.graph.attributes, []))
        self._are_undirected.append(attributes.get("edgedefault") == "undirected")

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        own = self._defaults[tag].copy()
        self._owners.append((own, []))
        if tag == "node":
            self.graph.nodes.append(Node(required(attributes, tag, "id"), own, self.line))
            return
        source, target = required(attributes, tag, "source"), required(attributes, tag, "target")
        self.graph.edges.append(Edge(source, target, own, self.line))
        directed = attributes.get("directed")
        self.graph.undirected += self._are_undirected[-1] if directed is None else directed.lower() in ("false", "0")
        if "id" in attributes:
            self.graph.passed_over.add("edge ids")

    def _end_value(self, tag: str) -> None:
        own, labels = self._owners[-1]
        if self._key is None:
            labels += self._drawing.labels
            self._drawing = _Drawing()
            self.graph.passed_over.add("drawing instructions")
        elif tag == "data":
            own[self._key.name] = self._key.value("".join(self.text))
        elif (default := self._key.value("".join(self.text))) is not None:
            for owner, defaults in self._defaults.items():
                if self._key_owner in (owner, "all"):
                    defaults[self._key.name] = default
