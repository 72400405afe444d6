"""The graphs of METIS: a line for each vertex, which lists its neighbours."""

import re

import numpy as np
import pyarrow as pa

from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.cells import Cells, Gathered
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import LINK, NODE, WEIGHT, Edges, TabularGraph, Vertices
from gql.exchange.formats.graphs.words import Span
from gql.values import columns
from gql.values.columns import Column


def read_metis(document: Document) -> TabularGraph:
    origin = document.name
    words, line, body = Span.of(origin, document.utf8(is_numeric=True), b"%").head("its header")
    expected = "the numbers of vertices and edges, and perhaps fmt and ncon"
    count, stated, *rest = numbered.sizes(words, origin, line, min(max(len(words), 2), 4), expected)
    if not re.fullmatch("[01]{3}", flags := f"{rest[0] if rest else 0:03}"):
        raise fault(origin, line, f"fmt must be up to three digits, each 0 or 1, not {words[2]}")
    has_size, has_weights, step = int(flags[0]), int(flags[1]), 1 + int(flags[2])
    weight_count = has_weights * max(rest[1] if rest[1:] else 1, 1)
    leading = has_size + weight_count
    expected = " and ".join(
        ["the vertex's size"] * has_size
        + ["its weights"] * has_weights
        + ["its neighbours, each with a weight" if step == 2 else "its neighbours"]
    )
    entries, sizes, weights, seen = Gathered(origin), list[Cells](), list[Cells](), 0
    for lines in body.blocks(keeps_empty=True):
        is_vertex = np.arange(seen, seen + len(lines)) < count
        lines.require(is_vertex | (lines.counts == 0), f"no more than the {count:,} vertices of the header")
        lines = lines.where(is_vertex)
        lines.require((lines.counts >= leading) & ((lines.counts - leading) % step == 0), expected)
        sizes += [lines.word(0)] * has_size
        weights.append(lines.after(has_size).runs(np.full(len(lines), weight_count))[0])
        degrees = (lines.counts - leading) // step
        neighbours, owners = lines.after(leading).runs(degrees, step)
        block = {"source": seen + 1 + owners, "target": neighbours.vertices(count)}
        if step == 2:
            block[WEIGHT] = lines.after(leading + 1).runs(degrees, step)[0].text
        entries.add(neighbours.lines, block)
        seen += len(lines)
    numbered.require_count(count, seen, body, "line for a vertex", "lines for vertices, even isolated ones")
    values: dict[str, Column] = {"size": Cells.joined(origin, sizes).numbers("a size")} if has_size else {}
    if has_weights:
        own = Cells.joined(origin, weights).numbers("a weight")
        values |= (
            {WEIGHT: own} if weight_count == 1 else {"weights": columns.list_of(own, np.full(count, weight_count))}
        )
    edges = _edges(origin, entries)
    numbered.require_count(stated, len(edges.keys[0]), body, "edge")
    vertices = Vertices(origin, NODE, numbered.vertex_numbers(count, body, line), values)
    return TabularGraph(origin, [vertices], [edges], stated)


def _edges(origin: str, entries: Gathered) -> Edges:
    """Each is listed at both of its ends."""
    sources, targets = entries.array("source"), entries.array("target")
    values = {name: each.numbers("a weight") for name, each in entries.texts().items()}
    if (row := numbered.without_mirror(sources, targets, values.get(WEIGHT))) is not None:
        cause = f"vertex {sources[row]} lists {targets[row]}, but {targets[row]} does not list {sources[row]}"
        raise fault(origin, int(entries.lines()[row]), cause + " with the same weight" * bool(values))
    rows = np.flatnonzero(sources <= targets)
    keys = pa.array(sources[rows]), pa.array(targets[rows])
    return Edges(origin, LINK, (NODE, NODE), keys, {name: each.take(rows) for name, each in values.items()})
