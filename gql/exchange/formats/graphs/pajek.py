"""Pajek's networks and projects in, and its networks out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gql.errors import FileError, counted
from gql.exchange.formats.formatting import as_text, joined
from gql.exchange.formats.graphs import numbered, pajek_lines
from gql.exchange.formats.graphs.cells import Cells, Gathered, matches
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import (
    LINK,
    NODE,
    TWO_MODES,
    WEIGHT,
    Edges,
    TabularGraph,
    Vertices,
    groups,
    unused,
    warn_of_several_graphs,
)
from gql.exchange.formats.graphs.outgoing import OutgoingGraph, bare, content, digits, references, replaced
from gql.exchange.formats.graphs.words import Lines, Span
from gql.graph import control
from gql.values import columns
from gql.values.columns import Column, numpy_of

_PREAMBLE = re.compile(rb"(?:\s++|[%#][^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_HEADING = re.compile(rb"\n[ \t]*\*[ \t]*(\w*)([^\n]*)")
_RELATION = re.compile(r':\s*([0-9]{1,9})\b\s*(?:"(.*)"|(.*))')
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
# In a project: a number for each vertex, and what else may stand beside the networks.
_VALUES, _OTHERS = ("partition", "vector"), ("permutation", "cluster", "hierarchy")
_ESCAPES = references('&"\\')
_NO_RELATION = -1


def write_pajek(graph: OutgoingGraph) -> Iterator[bytes]:
    labels, edges = bare(graph, "Pajek")
    yield f"*Vertices {len(labels)}\n".encode()
    yield content(digits(np.arange(1, len(labels) + 1)), ' "', replaced(labels, _ESCAPES), '"\n')
    yield b"*Arcs\n"
    for sources, targets, weights in edges:
        weight = "" if weights is None else joined(" ", as_text(weights)).fill_null("")
        yield content(digits(sources), " ", digits(targets), weight, "\n")


@dataclass(frozen=True)
class _Section:
    word: str
    # The rest of its first line.
    rest: str
    line: int
    body: Span

    def fault(self, cause: str) -> FileError:
        return fault(self.body.origin, self.line, cause)


def read_pajek(document: Document) -> TabularGraph:
    sections = list(_sections(document))
    network, count, subject = None, 0, None
    for section in sections:
        if section.word in ("network", *_VALUES, *_OTHERS):
            subject = section if section.word != "network" else None
            if section.word in _OTHERS:
                control.warn(f"{document.name}: the {section.word} {section.rest} was left out")
        elif section.word == "vertices" and subject is None:
            count += 1
            network = network or _Network(section, is_last=section is sections[-1])
        elif section.word not in ("vertices", *_LINKS):
            raise section.fault(f"*{section.word} is not a section that can be read")
        elif network is None:
            raise section.fault(f"*{(subject or section).word} comes before the *Vertices of a network")
        elif subject is not None and section.word == "vertices":
            if subject.word in _VALUES:
                network.add_values(subject, section, is_sure=count == 1)
            subject = None
        elif count == 1:
            network.add_links(section)
    if network is None:
        raise fault(document.name, 1, "the file is not a Pajek network: it has no *Vertices")
    warn_of_several_graphs(document.name, count)
    return network.graph()


def _sections(document: Document) -> Iterator[_Section]:
    data = b"\n" + document.utf8()
    preamble = _PREAMBLE.match(data)
    start = preamble.end() if preamble else 0
    line, at = data.count(b"\n", 0, start), data.rfind(b"\n", 0, start)
    heading = _HEADING.match(data, at)
    if heading is None and start < len(data):
        raise fault(document.name, line, "the file is not a Pajek network: it does not start with *Vertices")
    while heading:
        control.checkpoint()
        following = _HEADING.search(data, heading.end())
        end = following.start() + 1 if following else len(data)
        body = Span(document.name, data, heading.end() + 1, end, line + 1, b"%#/")
        yield _Section(heading[1].decode().lower(), heading[2].decode().strip(), line, body)
        line += data.count(b"\n", heading.end(), end)
        heading = following


class _Network:
    def __init__(self, section: _Section, *, is_last: bool) -> None:
        self._origin, words = section.body.origin, section.rest.partition("%")[0].split()
        self._count, *first_mode = numbered.sizes(
            words, self._origin, section.line, 2 if words[1:] else 1, "the number of vertices"
        )
        # The vertices of the first mode. With one mode, that is all.
        self._split = first_mode[0] if first_mode and first_mode[0] else self._count
        if self._split > self._count:
            raise section.fault(
                f"the first mode cannot have {self._split} of {counted(self._count, 'vertex', 'vertices')}"
            )
        listed = Gathered(self._origin)
        for lines in section.body.blocks(has_quotes=True):
            listed.add(lines.numbers, {"": lines.word(0).text, **pajek_lines.of_vertices(lines.after(1))})
        if is_last and len(listed):  # otherwise, only those with a label need a line
            numbered.require_count(self._count, len(listed), section.body, "vertex", "vertices")
        texts = listed.texts()
        own = texts.pop("", Cells.joined(self._origin, []))
        self._first = int(len(own) != self._count or not pc.any(pc.equal(own.text, "0")).as_py())
        self._keys = numbered.vertex_numbers(self._count, section.body, section.line, self._first)
        places, rows = self._places(own), np.full(self._count, -1)
        rows[places[::-1]] = np.arange(len(places))[::-1]
        own.refuse(rows[places] != np.arange(len(places)), "the vertex {} is listed twice")
        self._values = {name: each.take(columns.optional(rows)) for name, each in pajek_lines.typed(texts).items()}
        self._links, self._undirected = Gathered(self._origin), 0
        self._relations: dict[int, str] = {_NO_RELATION: LINK}

    def add_values(self, subject: _Section, section: _Section, *, is_sure: bool) -> None:
        name = re.sub(r"(?i)\.(clu|vec)$", "", subject.rest.strip('"')) or subject.word
        if not is_sure or section.rest != str(self._count):
            control.warn(f"{self._origin}: the {subject.word} {name} was left out, as it may be of another network")
            return
        cells = Cells.joined(self._origin, [lines.runs(lines.counts)[0] for lines in section.body.blocks()])
        numbered.require_count(self._count, len(cells), section.body, "value")
        self._values[unused(name, self._values)] = cells.numbers(f"a value of a {subject.word}")

    def add_links(self, section: _Section) -> None:
        before, relation = len(self._links), _NO_RELATION
        if named := _RELATION.fullmatch(section.rest):
            relation = int(named[1])
            if name := (named[2] or named[3] or "").strip():
                self._relations[relation] = name
        if section.word == "matrix":
            self._add_matrix(section.body, relation)
        for lines in section.body.blocks(has_quotes=True) if section.word != "matrix" else ():
            (self._add_lists if section.word.endswith("list") else self._add_lines)(lines, relation)
        if re.fullmatch("[0-9]{1,18}", section.rest) and section.word in ("arcs", "edges"):
            numbered.require_count(int(section.rest), len(self._links) - before, section.body, section.word[:-1])
        self._undirected += len(self._links) - before if section.word.startswith("edges") else 0

    def graph(self) -> TabularGraph:
        graph = TabularGraph(self._origin, undirected=self._undirected)
        types = TWO_MODES if self._split < self._count else (NODE, NODE)
        for name, part in zip(types, (slice(self._split), slice(self._split, None)), strict=True):
            values = {own: each[part] for own, each in self._values.items()}
            graph.vertices.append(Vertices(self._origin, name, self._keys[part], values))
        sources, targets, relations = map(self._links.array, ("source ", "target ", "relation "))
        values = pajek_lines.typed(self._links.texts())
        for rows in groups(4 * relations + 2 * (sources >= self._split) + (targets >= self._split)):
            relation, keys = int(relations[rows[0]]), (sources[rows], targets[rows])
            source_type, target_type = (types[int(each[0] >= self._split)] for each in keys)
            graph.edges.append(
                Edges(
                    self._origin,
                    self._relations.get(relation, f"relation_{relation}"),
                    (source_type, target_type),
                    (self._keys.take(keys[0]), self._keys.take(keys[1])),
                    {name: own for name, each in values.items() if (own := each.take(rows)).null_count < len(rows)},
                )
            )
        return graph

    def _places(self, cells: Cells) -> np.ndarray:
        return cells.vertices(self._first + self._count - 1, self._first) - self._first

    def _add(
        self,
        lines: np.ndarray,
        ends: tuple[np.ndarray, np.ndarray],
        relation: np.ndarray | int,
        texts: dict[str, Column],
    ) -> None:
        """The space keeps these three apart from the names of parameters."""
        own = {"source ": ends[0], "target ": ends[1], "relation ": np.broadcast_to(relation, len(lines))}
        self._links.add(lines, texts | own)

    def _add_lines(self, lines: Lines, relation: int) -> None:
        lines, relations = _without_relations(lines, relation)
        lines.require(lines.counts >= 2, "the numbers of two vertices")
        ends = self._places(lines.word(0)), self._places(lines.word(1))
        self._add(lines.numbers, ends, relations, pajek_lines.of_links(lines.after(2)))

    def _add_lists(self, lines: Lines, relation: int) -> None:
        lines, relations = _without_relations(lines, relation)
        lines.require(lines.counts >= 1, "the number of a vertex")
        targets, owners = lines.after(1).runs(lines.counts - 1)
        self._add(targets.lines, (self._places(lines.word(0))[owners], self._places(targets)), relations[owners], {})

    def _add_matrix(self, body: Span, relation: int) -> None:
        """With two modes, its rows are the first and its columns the second."""
        found, places, weights = numbered.dense_entries(body)
        skipped = self._split if self._split < self._count and found != self._count**2 else 0
        width = self._count - skipped
        numbered.require_count((skipped or self._count) * width, found, body, "cell")
        rows, own = np.divmod(places, max(width, 1))
        self._add(weights.lines, (rows, own + skipped), relation, {WEIGHT: weights.text})


def _without_relations(lines: Lines, usual: int) -> tuple[Lines, np.ndarray]:
    """A line may start with the number of its relation, as in `2: 1 5`."""
    first = lines.word(0)
    has_own = numpy_of(pc.ends_with(first.text, ":"))
    if not has_own.any():
        return lines, np.full(len(lines), usual)
    first.refuse(has_own & ~matches(first.text, "[0-9]{1,9}:"), "{} is not the number of a relation")
    numbers = first.having(pc.utf8_rtrim(first.text, ":")).only(has_own)
    return lines.after(has_own.astype(np.int64)), numpy_of(numbers.integers("a relation"), usual)
