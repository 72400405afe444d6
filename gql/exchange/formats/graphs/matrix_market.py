"""Matrix Market, in and out. An entry in row i and column j is an edge from i to j.

SciPy's reader does not serve: it allocates what the header asks for, cannot be stopped, and lets odd values pass.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.errors import Error
from gql.exchange.formats.formatting import as_text, json_text
from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.cells import Cells, Gathered
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import LABEL, LINK, NODE, TWO_AXES, WEIGHT, Edges, TabularGraph, Vertices
from gql.exchange.formats.graphs.outgoing import OutgoingGraph, bare, content, digits, has_parallel_edges
from gql.exchange.formats.graphs.words import Span
from gql.graph import control
from gql.values import convert, kinds
from gql.values.columns import Column, numpy_of

_BANNER = re.compile(rb"(?i)\s*%%?\s?MatrixMarket\b([^\n]*)")
_VALUES = {"pattern": (), "integer": (WEIGHT,), "unsigned-integer": (WEIGHT,), "real": (WEIGHT,), "double": (WEIGHT,)}
_VALUES |= {"complex": (WEIGHT, "imaginary")}
_MIRRORS = {"general": "", "symmetric": "", "skew-symmetric": "negated", "hermitian": "conjugated"}
# The format has no names for rows, so gql writes them as comments.
_LABEL = re.compile(rb'(?m)^% vertex [0-9]+ (".*")\r?$')


def write_matrix_market(graph: OutgoingGraph) -> Iterator[bytes]:
    plain = bare(graph, "Matrix Market")
    weights = [each for _, _, each in plain.edges if each is not None and each.null_count < len(each)]
    field = "real" if any(each.type == kinds.FLOAT for each in weights) else "integer" if weights else "pattern"
    count = sum(len(sources) for sources, _, _ in plain.edges)
    if weights and sum(len(each) - each.null_count for each in weights) < count:
        control.warn("every entry of a matrix needs a value, so the edges without a weight got 1")
    if field == "real" and any(
        each.type != kinds.FLOAT and np.abs(numpy_of(each) / 2**53).max() > 1 for each in weights
    ):
        control.warn("some weights are floats, so the matrix is real, which rounds its largest integers")
    if has_parallel_edges(plain):
        control.warn("parallel edges are repeated entries of the matrix, which other programs add up")
    size = len(plain.labels)
    yield f"%%MatrixMarket matrix coordinate {field} general\n".encode()
    yield content("% vertex ", digits(np.arange(1, size + 1)), " ", json_text(plain.labels), "\n")
    yield f"{size} {size} {count}\n".encode()
    for sources, targets, own in plain.edges:
        weight = [" ", "1" if own is None else as_text(own).fill_null("1")] if weights else []
        yield content(digits(sources), " ", digits(targets), *weight, "\n")


@dataclass(frozen=True)
class _Banner:
    is_dense: bool
    # None if the file does not say.
    field: str | None
    symmetry: str


def read_matrix_market(document: Document) -> TabularGraph:
    origin, data = document.name, document.utf8(is_numeric=True)
    banner = _banner(origin, data)
    words, line, body = Span.of(origin, data, b"%#").head("its sizes")
    expected = "the numbers of rows and columns" if banner.is_dense else "the numbers of rows, columns and entries"
    height, width, *stated = numbered.sizes(words, origin, line, 3 - banner.is_dense, expected)
    if height != width and banner.symmetry != "general":
        raise fault(origin, line, f"a {banner.symmetry} matrix must be square")
    if banner.is_dense:
        sources, targets, texts = _dense(body, banner, height, width)
    else:
        sources, targets, texts = _sparse(body, banner, height, width, stated[0])
    values = {name: _values(each, banner.field) for name, each in texts.items()}
    graph, ends = TabularGraph(origin), TWO_AXES if height != width else (NODE, NODE)
    for name, count in dict(zip(ends, (height, width), strict=True)).items():
        graph.vertices.append(Vertices(origin, name, numbered.vertex_numbers(count, body, line)))
    if height != width:
        control.warn(f"{origin} is not square, so its edges run from vertices of type {ends[0]} to those of {ends[1]}")
    else:
        graph.vertices[0].values = _labels(data[: body.start], height)
    graph.edges.append(Edges(origin, LINK, ends, (pa.array(sources), pa.array(targets)), values))
    graph.undirected = 0 if banner.symmetry == "general" else len(sources)
    if mirror := _MIRRORS[banner.symmetry]:
        control.warn(f"{origin} is {banner.symmetry}: against the direction of an edge, its weight is {mirror}")
    return graph


def _banner(origin: str, data: bytes) -> _Banner:
    if (found := _BANNER.match(data)) is None:
        control.warn(f"{origin} has no %%MatrixMarket line, and was read as a general matrix of coordinates")
        return _Banner(False, None, "general")
    kind, layout, field, symmetry = [*found[1].decode().lower().split(), "general", "", "", ""][:4]
    if kind != "matrix" or layout not in ("coordinate", "array") or field not in _VALUES or symmetry not in _MIRRORS:
        raise fault(origin, 1, f"{convert.shown(found[1].decode().strip())} is not a kind of matrix that can be read")
    if layout == "array" and len(_VALUES[field]) != 1:
        raise fault(origin, 1, f"a {field} matrix is read only as coordinates")
    return _Banner(layout == "array", field, symmetry)


def _sparse(
    body: Span, banner: _Banner, height: int, width: int, stated: int
) -> tuple[np.ndarray, np.ndarray, dict[str, Cells]]:
    entries, names = Gathered(body.origin), _VALUES.get(banner.field or "")
    for lines in filter(len, body.blocks()):
        if not len(entries) and not names and lines.counts[0] == 3:
            names = (WEIGHT,)
            if banner.field:
                control.warn(f"{body.origin} calls itself a pattern, but has values, which were read as weights")
        names = names or ()
        lines.require(
            lines.counts == 2 + len(names), f"a row, a column and {('no', 'one', 'a complex')[len(names)]} value"
        )
        ends = {"row": lines.word(0).vertices(height), "column": lines.word(1).vertices(width)}
        entries.add(lines.numbers, ends | {name: lines.word(place).text for place, name in enumerate(names, 2)})
    numbered.require_count(stated, len(entries), body, "entry", "entries")
    return entries.array("row"), entries.array("column"), entries.texts()


def _dense(body: Span, banner: _Banner, height: int, width: int) -> tuple[np.ndarray, np.ndarray, dict[str, Cells]]:
    """Column by column; of a mirrored matrix, only what is on or below the diagonal."""
    found, places, weights = numbered.dense_entries(body)
    if banner.symmetry == "general":
        numbered.require_count(height * width, found, body, "entry", "entries")
        own, rows = np.divmod(places, max(height, 1))
    else:
        longest = max(height - (banner.symmetry == "skew-symmetric"), 0)
        numbered.require_count(longest * (longest + 1) // 2, found, body, "entry", "entries")
        ends = np.cumsum(np.arange(longest, 0, -1))
        own = np.searchsorted(ends, places, "right")
        rows = height - (ends[own] - places)
    return rows + 1, own + 1, {WEIGHT: weights}


def _values(cells: Cells, field: str | None) -> Column:
    if field in (None, "pattern"):
        return cells.numbers("a weight")
    return cells.integers("an entry of this matrix") if "integer" in str(field) else cells.floats("an entry")


def _labels(head: bytes, count: int) -> dict[str, Column]:
    found = _LABEL.findall(head)
    with suppress(ValueError, pa.ArrowException, Error):
        if len(labels := pa.array(json.loads(b"[" + b",".join(found) + b"]"), kinds.STRING)) == count:
            return {LABEL: labels}
    return {}
