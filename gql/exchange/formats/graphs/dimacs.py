"""The graphs of the DIMACS challenges, for shortest paths, colouring, cliques, flows and assignments; and of PACE."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.cells import Cells, Gathered, matches
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import LINK, NODE, WEIGHT, Edges, TabularGraph, Vertices
from gql.exchange.formats.graphs.words import Lines, Span
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of
from gql.values.convert import shown


class _Problem(NamedTuple):
    is_directed: bool
    # What follows the ends of an edge, and the number of a vertex in an `n` line.
    edge_values: tuple[str, ...]
    vertex_value: str


_PROBLEMS = {
    "sp": _Problem(True, (WEIGHT,), WEIGHT),
    "max": _Problem(True, (WEIGHT,), "terminal"),
    "min": _Problem(True, ("lower", "capacity", WEIGHT), "supply"),
    "asn": _Problem(True, (WEIGHT,), "is_source"),
    **dict.fromkeys(("edge", "edges", "col", "clq", "tw", "td", "ds", "cep"), _Problem(False, (WEIGHT,), WEIGHT)),
}


def read_dimacs(document: Document) -> TabularGraph:
    origin = document.name
    words, line, body = Span.of(origin, document.utf8(is_numeric=True), b"cC%#").head("its `p` line")
    if words[0].lower() != "p" or len(words) < 2 or words[1].lower() not in _PROBLEMS:
        raise fault(origin, line, f"expected p and one of {', '.join(_PROBLEMS)}, but found {shown(' '.join(words))}")
    problem = _PROBLEMS[words[1].lower()]
    count, stated = numbered.sizes(words[2:], origin, line, 2, "the numbers of vertices and edges")
    keys = numbered.vertex_numbers(count, body, line)
    entries, marked = Gathered(origin), Gathered(origin)
    for lines in body.blocks():
        is_bare = (lines.initials >= ord("0")) & (lines.initials <= ord("9"))  # PACE writes no letter
        letters = lines.word(0).take(np.flatnonzero(~is_bare))
        is_known = numpy_of(pc.is_in(letters.text, pa.array(["a", "e", "n"], kinds.STRING)))
        letters.refuse(~is_known, "a line must start with c, a, e or n, not {}")
        is_vertex = lines.initials == ord("n")
        lines = lines.after((~is_bare).astype(np.int64))
        _add_edges(entries, lines.where(~is_vertex), problem, count)
        _add_vertices(marked, lines.where(is_vertex), problem, count)
    sources, targets = entries.array("source"), entries.array("target")
    values = {name: each.numbers(f"a {name}") for name, each in entries.texts().items()}
    is_doubled = not problem.is_directed and (sources != targets).any()
    if is_doubled and numbered.without_mirror(sources, targets, values.get(WEIGHT)) is None:
        rows = np.flatnonzero(sources <= targets)
        sources, targets, values = (
            sources[rows],
            targets[rows],
            {name: each.take(rows) for name, each in values.items()},
        )
        control.warn(f"{origin} lists every edge in both directions, and the two were taken as one")
    if stated != len(sources):
        numbered.require_count(stated, len(entries), body, "edge")
    return TabularGraph(
        origin,
        [Vertices(origin, NODE, keys, _vertex_values(marked, problem.vertex_value, count))],
        [Edges(origin, LINK, (NODE, NODE), (pa.array(sources), pa.array(targets)), values)],
        0 if problem.is_directed else len(sources),
    )


def _add_edges(entries: Gathered, lines: Lines, problem: _Problem, count: int) -> None:
    names = problem.edge_values
    fits = (lines.counts == 2 + len(names)) | ((lines.counts == 2) & (not problem.is_directed))
    lines.require(fits, f"two vertices and {'' if problem.is_directed else 'perhaps '}the {', '.join(names)}")
    ends = {"source": lines.word(0).vertices(count), "target": lines.word(1).vertices(count)}
    entries.add(lines.numbers, ends | {name: lines.word(place).text for place, name in enumerate(names, 2)})


def _add_vertices(marked: Gathered, lines: Lines, problem: _Problem, count: int) -> None:
    has_value = problem.vertex_value != "is_source"
    lines.require(
        lines.counts == 1 + has_value, f"a vertex and its {problem.vertex_value}" if has_value else "a vertex"
    )
    marked.add(lines.numbers, {"vertex": lines.word(0).vertices(count), "value": lines.word(int(has_value)).text})


def _vertex_values(marked: Gathered, name: str, count: int) -> dict[str, Column]:
    if not len(marked):
        return {}
    cells, places, rows = marked.texts()["value"], marked.array("vertex") - 1, np.full(count, -1)
    rows[places] = np.arange(len(places))
    cells.refuse(rows[places] != np.arange(len(places)), "this vertex has another `n` line further down")
    if name == "is_source":
        return {name: pa.array(rows >= 0)}
    return {
        name: (_terminals(cells) if name == "terminal" else cells.numbers(f"a {name}")).take(columns.optional(rows))
    }


def _terminals(cells: Cells) -> Column:
    cells.refuse(~matches(cells.text, "s|t"), "a terminal is s or t, not {}")
    return pc.if_else(pc.equal(cells.text, "s"), "source", "sink").cast(kinds.STRING)
