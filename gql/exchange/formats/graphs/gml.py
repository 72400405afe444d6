"""GML, in and out."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from html.entities import name2codepoint
from typing import Any

import pyarrow.compute as pc

from gql.errors import FileError
from gql.exchange.formats.formatting import as_text, joined
from gql.exchange.formats.graphs import scalars
from gql.exchange.formats.graphs.documents import Document, LineCounter, fault
from gql.exchange.formats.graphs.model import (
    DEEPEST,
    LABEL,
    SCHEMA_ATTRIBUTE,
    AttributedGraph,
    Edge,
    Node,
    warn_of_several_graphs,
)
from gql.exchange.formats.graphs.outgoing import (
    OutgoingGraph,
    content,
    digits,
    numbered,
    references,
    renamed,
    replaced,
    texts,
)
from gql.graph import control
from gql.values import kinds
from gql.values.columns import Column
from gql.values.convert import shown

_GAP = r"(?:\s++|#[^\n]*+)*+"
_VALUE = r'(?P<open>\[)|"(?P<string>[^"]*+)"|(?P<word>[^\s\[\]"]++)'
_ENTRY = re.compile(rf"{_GAP}(?:(?P<close>\])|(?P<key>[^\W\d][\w.:-]*+){_GAP}(?:{_VALUE})|(?P<end>\Z)|(?P<other>))")
_INTEGER, _REAL = re.compile(scalars.INTEGER), re.compile(scalars.REAL)
_REFERENCE = re.compile(r"&(?:#([0-9]{1,7}|[xX][0-9a-fA-F]{1,6})|(\w{1,10}));")
_ENTITIES = {name: chr(code) for name, code in name2codepoint.items()} | {"apos": "'"}
# NetworkX writes this before the only item of a list.
_LIST_START = "_networkx_list_start"
_ESCAPES = {"&": "&amp;", '"': "&quot;"} | references("")
_RESERVED = {"node": ("id", LABEL), "edge": ("source", "target", "key", "directed")}


def write_gml(graph: OutgoingGraph) -> Iterator[bytes]:
    """A node's id is a number, and its label is `type:key`."""
    graph = renamed(graph, "GML", _RESERVED, _as_key)
    yield b"graph [\n  directed 1\n  multigraph 1\n"
    for name, text in graph.own_attributes.items():
        yield _in_ascii(content(f"  {name} ", _written(texts(text)), "\n"))
    for numbers, batch in numbered(graph.batches):
        first, *second = map(digits, numbers)
        opening = (
            ("source ", first, " target ", *second) if second else ("id ", first, " label ", _written(batch.names[0]))
        )
        members = (joined(f" {name} ", _written(each)).fill_null("") for name, each in batch.values.items())
        yield _in_ascii(content(f"  {batch.owner} [ ", *opening, *members, " ]\n"))
    yield b"]\n"


def _as_key(name: str) -> str:
    return re.sub("^[^A-Za-z]+", "", re.sub("[^A-Za-z0-9_]", "_", name)) or "property"


def _written(values: Column) -> Column:
    if values.type in (kinds.BOOLEAN, kinds.INTEGER):
        return values.cast(kinds.INTEGER).cast(kinds.STRING)
    if values.type != kinds.FLOAT:
        return joined('"', replaced(as_text(values), _ESCAPES), '"')
    pointed = pc.replace_substring_regex(as_text(values), r"^(-?\d+)e", r"\1.0e")
    return pc.replace_substring_regex(pc.ascii_upper(pointed), "^INF", "+INF")


def _in_ascii(data: bytes) -> bytes:
    return data if data.isascii() else data.decode().encode("ascii", "xmlcharrefreplace")


def read_gml(document: Document) -> AttributedGraph:
    reader = _Reader(document)
    try:
        reader.read()
    except FileError as error:
        if b'\\"' in document.data:  # GML has no such escape, but some programs write it
            with suppress(FileError):
                return read_gml(replace(document, data=document.data.replace(b'\\"', b"&quot;")))
        raise fault(document.name, reader.line, error.message) from None
    graph = reader.graph
    warn_of_several_graphs(graph.origin, reader.graph_count)
    graph.attributes.pop("multigraph", None)
    is_directed = graph.attributes.pop("directed", 0)
    graph.undirected = sum(each.attributes.pop("directed", is_directed) in (0, "0", "false") for each in graph.edges)
    if SCHEMA_ATTRIBUTE in graph.attributes:
        names = {each.id: str(each.attributes.pop(LABEL, each.id)) for each in graph.nodes}
        graph.nodes = [each._replace(id=names[each.id]) for each in graph.nodes]
        graph.edges = [Edge(names.get(a, a), names.get(b, b), own, line) for a, b, own, line, _ in graph.edges]
    return graph


def _unescaped(found: re.Match[str]) -> str:
    return scalars.character(found[1], found[0]) if found[1] else _ENTITIES.get(found[2], found[0])


def _word(key: str, word: str) -> Any:
    try:
        if _INTEGER.fullmatch(word):
            return scalars.integer(word)
        return scalars.real(word) if _REAL.fullmatch(word) else word
    except ValueError:
        raise FileError(f"{key} is {shown(word)}, which no number of 64 bits can hold") from None


def _add(entries: dict[str, Any], key: str, value: Any) -> None:
    """A key that comes again makes a list."""
    if key not in entries:
        entries[key] = value
    elif entries[key] == _LIST_START:
        entries[key] = [value]
    elif isinstance(entries[key], list):
        entries[key].append(value)
    else:
        entries[key] = [entries[key], value]


class _Reader:
    def __init__(self, document: Document) -> None:
        self.graph, self.graph_count = AttributedGraph(document.name), 0
        self._text = document.text()
        self._line_at, self._at = LineCounter(self._text), 0

    @property
    def line(self) -> int:
        return self._line_at(self._at)

    def read(self) -> None:
        # The lists that are open, each with its key and its line.
        stack: list[tuple[str, dict[str, Any], int]] = [("", {}, 1)]
        for count, found in enumerate(_ENTRY.finditer(self._text)):
            kind, key = found.lastgroup, found["key"]
            self._at = found.start(kind or 0)
            if not count % 4096:
                control.checkpoint(self._at / len(self._text))
            if kind == "word":
                _add(stack[-1][1], key, _word(key, found[kind]))
            elif kind == "string":
                _add(stack[-1][1], key, _REFERENCE.sub(_unescaped, found[kind]))
            elif kind == "open" and len(stack) <= DEEPEST:
                stack.append((key, {}, self.line))
            elif kind == "close" and len(stack) > 1:
                self._close(stack)
            elif kind == "open":
                raise FileError(f"lists are nested more than {DEEPEST} deep")
            elif kind != "end":
                raise FileError(f"expected a key and its value, but found {shown(self._text[self._at :][:40].strip())}")
        if len(stack) > 1:
            raise FileError(f"the file ends within the {stack[-1][0]} of line {stack[-1][2]}; is it cut short?")
        if not self.graph_count:
            raise FileError("the file is not GML: it has no graph [ … ]")

    def _close(self, stack: list[tuple[str, dict[str, Any], int]]) -> None:
        key, entries, line = stack.pop()
        if len(stack) == 1 and key.lower() == "graph":
            self.graph_count += 1
            if self.graph_count == 1:
                self.graph.attributes = entries
        elif len(stack) != 2 or stack[1][0].lower() != "graph" or key.lower() not in ("node", "edge"):
            _add(stack[-1][1], key, entries)
        elif not self.graph_count:
            ids = [entries.pop(name, None) for name in (("id",) if key.lower() == "node" else ("source", "target"))]
            if not all(isinstance(each, int | float | str) for each in ids):
                raise FileError(f"this {key} needs {'one source and one target' if ids[1:] else 'one id'}")
            if ids[1:]:
                self.graph.edges.append(Edge(ids[0], ids[1], entries, line))
            else:
                self.graph.nodes.append(Node(ids[0], entries, line))
