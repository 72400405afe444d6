"""The `out.*` files of the KONECT collection: two ends on each line, and perhaps a weight and a time."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.cells import Gathered
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import LINK, NODE, TWO_MODES, WEIGHT, Edges, TabularGraph, Vertices
from gql.exchange.formats.graphs.words import Span
from gql.graph import control
from gql.values.columns import Column, numpy_of

# The kind of graph; then, if they are given, the numbers of edges and of the vertices on each side.
_HEADER = re.compile(rb"(?i)%[ \t]*(sym|asym|bip)\b[^\n]*\n(?:%((?:[ \t]*+[0-9]{1,18}+\b){1,3})[ \t\r]*\n)?")


def read_konect(document: Document) -> TabularGraph:
    origin, data = document.name, document.utf8(is_numeric=True).replace(b",", b" ")
    header, body = _HEADER.match(data), Span.of(origin, data, b"%#")
    if header is None:
        control.warn(f"{origin} does not start with % sym, % asym or % bip, and was read as a directed graph")
    kind = header[1].lower() if header else b"asym"
    stated = list(map(int, (header[2] or b"").split())) if header else []
    entries = Gathered(origin)
    for lines in body.blocks():
        lines.require((lines.counts >= 2) & (lines.counts <= 4), "two vertices, and perhaps a weight and a time")
        block = {
            end: numpy_of(lines.word(place).integers("a vertex")) for place, end in enumerate(("source", "target"))
        }
        for place, name in enumerate((WEIGHT, "time"), 2):
            text = lines.word(place).text
            block[name] = pc.if_else(pc.equal(text, "\\N"), None, text)
        entries.add(lines.numbers, block)
    if stated:
        numbered.require_count(stated[0], len(entries), body, "edge")
    sources, targets = entries.array("source"), entries.array("target")
    graph = TabularGraph(origin, undirected=len(sources) if kind == b"sym" else 0)
    if kind == b"bip":
        counts = stated[1:] if len(stated) == 3 else [None, None]
        for name, ends, count in zip(TWO_MODES, (sources, targets), counts, strict=True):
            graph.vertices.append(Vertices(origin, name, _keys([ends], count, body, entries)))
    else:
        keys = _keys([sources, targets], max(stated[1:], default=None), body, entries)
        graph.vertices.append(Vertices(origin, NODE, keys))
    values = {name: each.numbers(f"a {name}") for name, each in entries.texts().items()}
    types = TWO_MODES if kind == b"bip" else (NODE, NODE)
    graph.edges.append(Edges(origin, LINK, types, (pa.array(sources), pa.array(targets)), values))
    return graph


def _keys(ends: list[np.ndarray], count: int | None, body: Span, entries: Gathered) -> Column:
    """Those from 1 to the count, if they cover all ends. Copies of the collection number their vertices otherwise."""
    is_outside = np.any([(each < 1) | (each > (count or 0)) for each in ends], 0)
    if count is not None and not is_outside.any():
        return numbered.vertex_numbers(count, body, 2)
    keys = pc.unique(pa.chunked_array(ends)).sort()
    if count is not None and len(keys) != count:
        line = int(entries.lines()[is_outside.argmax()])
        raise fault(body.origin, line, f"this edge has an end that is not among the {count:,} vertices of the header")
    return keys
