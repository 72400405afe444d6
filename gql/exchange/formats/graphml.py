"""GraphML, in and out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import FileError
from gql.exchange.formats import streams
from gql.exchange.formats.formatting import as_text, joined
from gql.graph import control
from gql.values import convert, kinds
from gql.values.columns import Column

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_ATTRIBUTE_TYPES = {kinds.BOOLEAN: "boolean", kinds.INTEGER: "long", kinds.FLOAT: "double"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_PARSERS: dict[str, Any] = {"boolean": lambda text: _TRUTHS[text.strip().lower()], "float": float, "double": float}
_PARSERS |= dict.fromkeys(("int", "integer", "long"), int)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#9;"}
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


@dataclass
class AttributedGraph:
    """Elements with any attributes, as GraphML and NetworkX have them."""

    attributes: dict[str, Any] = field(default_factory=dict)
    nodes: list[tuple[Any, dict[str, Any]]] = field(default_factory=list)
    edges: list[tuple[Any, Any, dict[str, Any]]] = field(default_factory=list)


def write_graphml(
    path: Path,
    attributes: Mapping[str, str],
    keys: Iterable[tuple[str, str, pa.DataType]],
    batches: Iterable[tuple[list[Column], Mapping[str, Column]]],
) -> None:
    """A key is (node or edge, name, type). A batch has the ids of nodes, or of both ends of edges, and their data."""
    declared = [("graph", name, kinds.STRING) for name in attributes] + list(keys)
    described = dict.fromkeys((owner, name, _ATTRIBUTE_TYPES.get(own, "string")) for owner, name, own in declared)
    ids = {key: f"d{number}" for number, key in enumerate(described)}

    def data(owner: str, name: str, values: Column) -> Column:
        text, own = _escaped(as_text(values)), _ATTRIBUTE_TYPES.get(values.type, "string")
        if own == "double":
            text = pc.replace_substring(pc.replace_substring(text, "nan", "NaN"), "inf", "Infinity")
        return joined(f'<data key="{ids[owner, name, own]}">', text, "</data>").fill_null("")

    with open(path, "w", encoding="utf-8", newline="\n") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="{_NAMESPACE}">\n')
        for (owner, name, own), key_id in ids.items():
            written = _escaped(pa.array([name], kinds.STRING))[0].as_py()
            file.write(f'<key id="{key_id}" for="{owner}" attr.name="{written}" attr.type="{own}"/>\n')
        file.write('<graph edgedefault="directed">\n')
        file.writelines(f"{data('graph', n, pa.array([v], kinds.STRING))[0].as_py()}\n" for n, v in attributes.items())
        for names, values in batches:
            control.checkpoint()
            first, *second = map(_escaped, names)
            owner = "edge" if second else "node"
            opening = ('<edge source="', first, '" target="', *second) if second else ('<node id="', first)
            members = [data(owner, name, each) for name, each in values.items()]
            file.writelines(joined(*opening, '">', *members, f"</{owner}>\n").to_pylist())
        file.write("</graph>\n</graphml>\n")


def _escaped(text: Column) -> Column:
    if len(unwritable := text.filter(pc.match_substring_regex(text, _NOT_IN_XML))):
        shown = convert.shown(unwritable[0].as_py())
        raise FileError(f"XML cannot hold the control character in {shown}; export to a folder instead")
    for character, escape in _ESCAPES.items():
        text = pc.replace_substring(text, character, escape)
    return text


def read_graphml(path: Path) -> AttributedGraph:
    reader, parser = _Reader(), expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text.append, _refuse_entity
    with streams.reading(path), open(path, "rb") as file:
        try:
            while chunk := file.read(1 << 20):
                control.checkpoint()
                parser.Parse(chunk)
            parser.Parse(b"", True)
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise FileError(f"{path} is not well-formed XML in an encoding that can be read: {error}") from None
        except FileError as error:
            raise FileError(f"{path}, line {parser.CurrentLineNumber}: {error.message}") from None
    return reader.graph


def _refuse_entity(*_: object) -> None:
    raise FileError("the file defines entities, which are not read")


@dataclass
class _Key:
    owner: str
    name: str | None  # None for the drawing instructions of editors
    type: str
    default: Any = None

    def value(self, text: str) -> Any:
        if self.type not in _PARSERS:
            return text
        try:
            return _PARSERS[self.type](text) if text.strip() else None
        except (ValueError, KeyError):
            raise FileError(f"{self.name} is of type {self.type}, which cannot hold {convert.shown(text)}") from None


class _Reader:
    def __init__(self) -> None:
        self.graph = AttributedGraph()
        self.text: list[str] = []
        self._keys: dict[str, _Key] = {}
        self._key: _Key | None = None
        self._owners = [self.graph.attributes]
        self._is_started = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        def required(name: str) -> str:
            if name not in attributes:
                raise FileError(f"<{tag}> needs the attribute {name}")
            return attributes[name]

        tag = tag.removeprefix(f"{_NAMESPACE} ")
        if not self._is_started and not tag.endswith("graphml"):
            raise FileError("the file is not GraphML")
        self._is_started = True
        if tag in ("data", "default", "node", "edge"):  # markup within a value keeps the text before it
            self.text.clear()
        if tag == "key":
            name = None if "yfiles.type" in attributes else attributes.get("attr.name", required("id"))
            self._key = _Key(attributes.get("for", "all"), name, attributes.get("attr.type", "string"))
            self._keys[required("id")] = self._key
        elif tag == "data":
            if (key := required("key")) not in self._keys:
                raise FileError(f"the key {key} is not declared")
            self._key = self._keys[key]
        elif tag in ("node", "edge"):
            defaults = (each for each in self._keys.values() if each.default is not None and each.owner in (tag, "all"))
            self._owners.append(own := {each.name: each.default for each in defaults if each.name})
            if tag == "node":
                self.graph.nodes.append((required("id"), own))
            else:
                self.graph.edges.append((required("source"), required("target"), own))
        elif tag in ("graph", "port"):  # within a node, their data is not the node's
            self._owners.append({} if self._owners[1:] else self.graph.attributes)
        elif tag == "hyperedge":
            raise FileError("an edge has two ends, so a hyperedge cannot be imported")

    def end(self, tag: str) -> None:
        tag = tag.removeprefix(f"{_NAMESPACE} ")
        if tag in ("node", "edge", "graph", "port"):
            self._owners.pop()
        elif tag == "default" and self._key:
            self._key.default = self._key.value("".join(self.text))
        elif tag == "data" and self._key and self._key.name:
            self._owners[-1][self._key.name] = self._key.value("".join(self.text))
