"""What GraphML and GEXF share: a reader of XML that expands no entity and fetches nothing, and escapes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar
from xml.parsers import expat

import pyarrow.compute as pc

from gql.errors import FileError
from gql.exchange.formats.formatting import as_text
from gql.exchange.formats.graphs import scalars
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import AttributedGraph
from gql.exchange.formats.graphs.outgoing import refuse_characters, replaced, texts
from gql.graph import control
from gql.values import convert, kinds
from gql.values.columns import Column

DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_TYPE_NAMES = {kinds.BOOLEAN: "boolean", kinds.INTEGER: "long", kinds.FLOAT: "double"}
PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("boolean", "bool"), scalars.truth),
    **dict.fromkeys(("float", "double"), scalars.real),
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), scalars.integer),
}
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#9;"}
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf-?(?:16|32)|ucs))([\w.-]+)""")
_ENTITY = re.compile(rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|&(?!#|(?:amp|lt|gt|quot|apos);)()", re.DOTALL)
_NO_ENTITIES = "the file defines or uses entities, which are not read"
_CHUNK_BYTES = 1 << 20


def type_name(values_type: Any) -> str:
    return _TYPE_NAMES.get(values_type, "string")


def escaped(values: Column) -> Column:
    text = as_text(values)
    if values.type == kinds.FLOAT:
        return pc.replace_substring(pc.replace_substring(text, "nan", "NaN"), "inf", "Infinity")
    refuse_characters(text, _NOT_IN_XML, "XML")
    return replaced(text, _ESCAPES)


def escaped_text(text: str) -> str:
    return str(escaped(texts(text))[0].as_py())


@dataclass
class Declared:
    """An attribute of nodes or edges."""

    name: str
    type: str
    parse: Callable[[str], Any] | None
    default: Any = None

    def value(self, text: str) -> Any:
        if self.parse is None:
            return text
        try:
            return self.parse(text) if text.strip() else None
        except ValueError:
            raise FileError(f"{self.name} is of type {self.type}, which cannot hold {convert.shown(text)}") from None


class XmlReader:
    """A FileError in `start` or `end` gets the file and the line."""

    ROOT: ClassVar[str]
    TITLE: ClassVar[str]

    def __init__(self, document: Document) -> None:
        self.graph = AttributedGraph(document.name)
        # The text since it was last cleared.
        self.text: list[str] = []
        declared = _ENCODING.match(document.data[:200])
        data = document.utf8(declared[1].decode() if declared else None)
        self._data = data.strip()
        self._lines_before = data.count(b"\n", 0, data.find(self._data[:1]))
        self._parser = expat.ParserCreate("utf-8")
        # That of the root. Files differ in their namespaces, and some use prefixes that they never declare.
        self._prefix: str | None = None
        self._skipped_depth = 0

    @property
    def line(self) -> int:
        return self._lines_before + self._parser.CurrentLineNumber

    def read(self) -> AttributedGraph:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.ProcessingInstructionHandler = self.text.append, self.instruction
        parser.EntityDeclHandler, parser.StartDoctypeDeclHandler = _refuse_entity, self._doctype
        try:
            for start in range(0, len(self._data), _CHUNK_BYTES):
                control.checkpoint(start / len(self._data))
                parser.Parse(self._data[start : start + _CHUNK_BYTES])
            try:
                parser.Parse(b"", True)
            except expat.ExpatError:
                raise FileError(f"the file ends before </{self.ROOT}>; is it cut short?") from None
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            raise fault(self.graph.origin, self.line, cause) from None
        except FileError as error:
            raise fault(self.graph.origin, self.line, error.message) from None
        finally:
            del self._parser  # which holds this reader
        return self.graph

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def instruction(self, target: str, text: str) -> None:
        """For <?target text?>."""

    def skip(self) -> None:
        """The element that has just started, with all within it."""
        self._skipped_depth = 1

    def warn(self, text: str) -> None:
        control.warn(f"{self.graph.origin}: {text}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._skipped_depth:
            self._skipped_depth += 1
        elif self._prefix is not None:
            self.start(tag.removeprefix(self._prefix), attributes)
        elif tag.rpartition(":")[2] == self.ROOT:
            self._prefix = tag.removesuffix(self.ROOT)
        else:
            raise FileError(f"the file is not {self.TITLE}: it starts with <{tag}>")

    def _end(self, tag: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        else:
            self.end(tag.removeprefix(self._prefix or ""))

    def _doctype(self, *_: object) -> None:
        """Once there is one, expat drops an entity that it does not know from a value, without a word."""
        if any(each[1] is not None for each in _ENTITY.finditer(self._data)):
            raise FileError(_NO_ENTITIES)


def required(attributes: Mapping[str, str], tag: str, name: str) -> str:
    if name not in attributes:
        raise FileError(f"<{tag}> needs the attribute {name}")
    return attributes[name]


def _refuse_entity(*_: object) -> None:
    raise FileError(_NO_ENTITIES)
