"""DOT, the language of Graphviz, in and out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from gql.errors import FileError
from gql.exchange.formats.encodings import is_utf8
from gql.exchange.formats.formatting import as_text, joined
from gql.exchange.formats.graphs.documents import Document, LineCounter, fault
from gql.exchange.formats.graphs.model import DEEPEST, LABEL, AttributedGraph, Edge, Node, warn_of_several_graphs
from gql.exchange.formats.graphs.outgoing import OutgoingGraph, content, refuse_characters, renamed, replaced, texts
from gql.graph import control
from gql.values.columns import Column
from gql.values.convert import shown

_LETTER = r"\w\x80-\U0010ffff"
_TOKEN = re.compile(
    r"(?:[ \t\r\n\f\v]++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
    rf'(?:(?P<sign>->|--|[{{}}\[\];,=:+<])|(?P<word>-?[{_LETTER}.]++)|"(?P<string>(?:[^"\\]++|\\.)*+)"|(?P<end>\Z)|(?P<other>))',
    re.DOTALL,
)
_ANGLES = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ESCAPE = re.compile(r'\\(["\\n\n])')
_UNESCAPED = {'"': '"', "\\": "\\", "n": "\n", "\n": ""}
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n"}
_BYTES_PER_EDGE = 400


def write_dot(graph: OutgoingGraph) -> Iterator[bytes]:
    graph = renamed(graph, "DOT", {"edge": ("key",)})  # Graphviz merges the edges that share one
    yield b"digraph {\n"
    for name, text in graph.own_attributes.items():
        yield content(f"  {name}=", _quoted(texts(text)), ";\n")
    for batch in graph.batches:
        members = [
            joined(f"{', ' * bool(place)}{_quoted(texts(name))[0].as_py()}=", _quoted(each)).fill_null("")
            for place, (name, each) in enumerate(batch.values.items())
        ]
        yield content("  ", joined(*map(_quoted, batch.names), separator=" -> "), " [", *members, "];\n")
    yield b"}\n"


def _quoted(values: Column) -> Column:
    text = as_text(values)
    refuse_characters(text, r"\x00", "DOT")
    return joined('"', replaced(text, _ESCAPES), '"')


def read_dot(document: Document) -> AttributedGraph:
    says_latin = re.search(rb'(?i)charset\s*=\s*"?(?:latin-?1|l1|iso[-_]?8859-1)\b', document.data)
    tokens = _Tokens(document.text("latin-1" if says_latin and not is_utf8(document.data) else None))
    try:
        tokens.advance()
        graph, count = _Parser(tokens, document.name).graph(), 1
        while tokens.kind != "end":
            _Parser(tokens, document.name).graph()
            count += 1
    except FileError as error:
        raise fault(document.name, tokens.line, error.message) from None
    warn_of_several_graphs(document.name, count)
    return graph


class _Tokens:
    """`kind` is a sign, a keyword, 'name' or 'end'."""

    def __init__(self, text: str) -> None:
        self.kind = self._written = ""
        self._text, self._line_at = text, LineCounter(text)
        self._start = self._end = self._count = 0
        self._is_quoted = False

    @property
    def line(self) -> int:
        return self._line_at(self._start)

    def advance(self) -> None:
        found = _TOKEN.match(self._text, self._end)
        assert found and found.lastgroup
        kind = found.lastgroup
        self._written, self._start, self._end = found[kind], found.start(kind), found.end()
        self._is_quoted = kind == "string"
        self._count += 1
        if not self._count % 4096:
            control.checkpoint(self._start / len(self._text))
        if kind == "word":
            self.kind = self._written.lower() if self._written.lower() in _KEYWORDS else "name"
        elif kind == "sign":
            self.kind = self._html() if self._written == "<" else self._written
        elif kind == "other":
            is_open = self._text.startswith(('"', "/*"), self._start)
            found_text = shown(self._text[self._start :][:30].strip())
            raise FileError(
                f"{found_text} is never closed"
                if is_open
                else f"{found_text} is not DOT; a name with signs needs quotes"
            )
        else:
            self.kind = "name" if self._is_quoted else kind

    def accept(self, *kinds: str) -> bool:
        if is_there := self.kind in kinds:
            self.advance()
        return is_there

    def expect(self, kind: str) -> None:
        if not self.accept(kind):
            raise self.unexpected(shown(kind))

    def name(self) -> str:
        """Quoted ones are joined by +."""
        parts = []
        while True:
            if self.kind != "name":
                raise self.unexpected("a name")
            parts.append(
                _ESCAPE.sub(lambda each: _UNESCAPED[each[1]], self._written) if self._is_quoted else self._written
            )
            self.advance()
            if not self.accept("+"):
                return "".join(parts)

    def is_node_name(self) -> bool:
        """Graphviz's own output gives every node the label \\N, which stands for its name."""
        return self._is_quoted and self._written == "\\N"

    def unexpected(self, wanted: str) -> FileError:
        found = "the file ends; is it cut short?" if self.kind == "end" else f"found {shown(self._written)}"
        return FileError(f"expected {wanted}, but {found}")

    def _html(self) -> str:
        depth = 0
        for found in _ANGLES.finditer(self._text, self._start):
            depth += 1 if found[0] == "<" else -1
            if not depth:
                self._written, self._end = self._text[self._start + 1 : found.start()], found.end()
                return "name"
        raise FileError("'<' is never closed")


_Attributes = dict[str, str | None]
# A node, and the port on it.
_End = tuple[str, str | None]


@dataclass
class _Scope:
    """The graph or a subgraph."""

    defaults: dict[str, _Attributes]
    outer: "_Scope | None" = None
    cluster: str | None = None
    members: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, "_Scope"] = field(default_factory=dict)

    def defaults_of(self, owner: str) -> _Attributes:
        return (self.outer.defaults_of(owner) if self.outer else {}) | self.defaults.get(owner, {})


class _Parser:
    def __init__(self, tokens: _Tokens, origin: str) -> None:
        self._tokens, self._graph = tokens, AttributedGraph(origin, is_untyped=True)
        self._nodes: dict[str, Node] = {}
        self._is_strict, self._arrow = False, "->"
        # In a strict graph, an edge that comes again is the same edge.
        self._edges: dict[tuple[str, ...], Edge] = {}

    def graph(self) -> AttributedGraph:
        tokens, graph = self._tokens, self._graph
        self._is_strict = tokens.accept("strict")
        self._arrow = "->" if tokens.kind == "digraph" else "--"
        if not tokens.accept("graph", "digraph"):
            raise tokens.unexpected("graph or digraph")
        if tokens.kind == "name":
            tokens.name()
        self._body(_Scope({}), 0)
        tokens.accept(";")
        graph.nodes = list(self._nodes.values())
        graph.undirected = len(graph.edges) if self._arrow == "--" else 0
        return graph

    def _body(self, scope: _Scope, depth: int) -> None:
        if depth > DEEPEST:
            raise FileError(f"subgraphs are nested more than {DEEPEST} deep")
        self._tokens.expect("{")
        while not self._tokens.accept("}"):
            if not self._tokens.accept(";"):
                self._statement(scope, depth)

    def _statement(self, scope: _Scope, depth: int) -> None:
        tokens, line = self._tokens, self._tokens.line
        if (owner := tokens.kind) in ("graph", "node", "edge"):
            tokens.advance()
            if tokens.kind != "[":
                raise tokens.unexpected("'['")
            self._set(scope, owner, self._attributes())
            return
        first = None if tokens.kind in ("subgraph", "{") else tokens.name()
        if first is not None and tokens.accept("="):
            self._set(scope, "graph", {first: tokens.name()})
            return
        chain = [self._ends(scope, depth, first)]
        while tokens.accept(self._arrow):
            chain.append(self._ends(scope, depth, None))
        if tokens.kind in ("->", "--"):
            raise FileError(f"the edges of this graph are written {self._arrow}, not {tokens.kind}")
        attributes = self._attributes()
        for name, _ in chain[0] if len(chain) == 1 and first is not None else ():
            self._nodes[name].attributes.update(attributes)
        for sources, targets in pairwise(chain):
            self._join(sources, targets, scope.defaults_of("edge"), attributes, line)

    def _set(self, scope: _Scope, owner: str, attributes: _Attributes) -> None:
        if owner != "graph":
            scope.defaults.setdefault(owner, {}).update(attributes)
        elif scope.outer is None:
            self._graph.attributes |= attributes
        else:
            self._graph.passed_over.add("the attributes of subgraphs")

    def _attributes(self) -> _Attributes:
        tokens, found = self._tokens, _Attributes()
        while tokens.accept("["):
            while not tokens.accept("]"):
                name = tokens.name()
                if not tokens.accept("="):
                    found[name] = "true"
                elif name == LABEL and tokens.is_node_name():
                    tokens.advance()
                    found[name] = None
                else:
                    found[name] = tokens.name()
                tokens.accept(",", ";")
        return found

    def _ends(self, scope: _Scope, depth: int, name: str | None) -> list[_End]:
        """Of a subgraph, or of nodes between commas, the first of which may have been read."""
        tokens = self._tokens
        if name is None and tokens.kind in ("subgraph", "{"):
            return [(each, None) for each in self._subgraph(scope, depth).members]
        ends: list[_End] = []
        while not ends or tokens.accept(","):
            line = tokens.line
            own, port = name if name is not None and not ends else tokens.name(), []
            while tokens.accept(":"):
                port.append(tokens.name())
            self._mention(own, scope, line)
            ends.append((own, ":".join(port) or None))
        return ends

    def _subgraph(self, scope: _Scope, depth: int) -> _Scope:
        tokens = self._tokens
        name = tokens.name() if tokens.accept("subgraph") and tokens.kind == "name" else None
        inner = _Scope({}, scope, name if name and name.startswith("cluster") else scope.cluster)
        if name is not None:
            inner = scope.subgraphs.setdefault(name, inner)
        if name is None or tokens.kind == "{":
            self._body(inner, depth + 1)
        scope.members |= inner.members
        return inner

    def _mention(self, name: str, scope: _Scope, line: int) -> None:
        """A node gets the defaults that hold where it is first named."""
        if name not in self._nodes:
            self._nodes[name] = Node(name, scope.defaults_of("node"), line)
        scope.members[name] = None
        if scope.cluster:
            self._nodes[name].attributes.setdefault("cluster", scope.cluster)

    def _join(
        self, sources: list[_End], targets: list[_End], defaults: _Attributes, given: _Attributes, line: int
    ) -> None:
        edges = self._graph.edges
        if (count := len(sources) * len(targets)) > 1:
            what = f"the {len(edges) + count:,} edges of {self._graph.origin}"
            control.require_memory(_BYTES_PER_EDGE * (len(edges) + count), what, "raise it to import them")
        for number, ((source, tail), (target, head)) in enumerate(product(sources, targets), 1):
            if not number % 4096:
                control.checkpoint()
            ports = {name: port for name, port in (("tailport", tail), ("headport", head)) if port}
            edge = known = Edge(source, target, defaults | ports | given, line)
            if self._is_strict:
                known = self._edges.setdefault(
                    (source, target) if self._arrow == "->" else tuple(sorted((source, target))), edge
                )
            if known is edge:
                edges.append(edge)
            else:
                known.attributes.update(ports | given)
