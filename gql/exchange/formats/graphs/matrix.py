"""An adjacency matrix in CSV or between spaces, with or without the names of its rows and columns."""

import csv
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import counted
from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.cells import Cells, repeats
from gql.exchange.formats.graphs.delimited import csv_columns
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import LINK, NODE, TWO_AXES, WEIGHT, Edges, TabularGraph, Vertices
from gql.exchange.formats.graphs.recognition import is_number, matrix_delimiter
from gql.exchange.formats.graphs.words import Span
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import NO_ROWS, Column, numpy_of

_FIRST_LINES = re.compile(rb"(?:[ \t]*\r?\n)*+([^\n]*\n)\s*+([^\n]*)")


def read_matrix(document: Document) -> TabularGraph:
    origin, data = document.name, document.utf8()
    if (start := _FIRST_LINES.match(data)) is None:
        raise fault(origin, 1, "the file is empty")
    line, delimiter = data.count(b"\n", 0, start.start(1)) + 1, matrix_delimiter(start[1].decode())
    head = _cells_of(origin, line, start[1], delimiter)
    width = len(_cells_of(origin, line + 1, start[2], delimiter)) if start[2] else len(head)
    if len(head) not in (width, width - 1):  # R writes no cell for the corner
        raise fault(origin, line + 1, f"expected {len(head)} columns, but found {counted(width, 'value')}")
    table = _columns(origin, data[start.end(1) :], line + 1, delimiter, width)
    has_head = len(head) < width or not head[0] or not all(map(is_number, head)) or len(table[0]) == width
    if not has_head:
        table = _columns(origin, data[start.start(1) :], line, delimiter, width)
    first_column = table[0].text.fill_null("").to_pylist()
    has_corner = len(head) < width or not head[0] or sorted(first_column) == sorted(head[1:])
    has_names = (has_head and has_corner) or not all(map(is_number, first_column))
    row_names, table = (table[0], table[1:]) if has_names else (None, table)
    if not table:
        raise fault(origin, line, "a matrix needs columns of numbers")
    column_names = None
    if has_head:
        column_names = Cells(origin, pa.array(head[-len(table) :], kinds.STRING), np.full(len(table), line))
    rows, places, weights = _entries(origin, table, has_decimal_comma=delimiter == ";")
    return _graph(row_names, column_names, table, rows, places, weights)


def _cells_of(origin: str, line: int, text: bytes, delimiter: str) -> list[str]:
    stripped = text.decode().strip(" \r\n")
    try:
        return [each.strip() for each in next(csv.reader([stripped], delimiter=delimiter, skipinitialspace=True))] or [
            ""
        ]
    except csv.Error:
        raise fault(origin, line, "this is not a row of a matrix") from None


def _columns(origin: str, data: bytes, line: int, delimiter: str, width: int) -> list[Cells]:
    if delimiter != " ":
        return [
            each.having(pc.utf8_trim_whitespace(each.text))
            for each in csv_columns(origin, data, line, delimiter, width)
        ]
    parts = []
    for lines in Span(origin, data, 0, len(data), line, b"").blocks(has_quotes=True):
        lines.require(lines.counts == width, f"{width} columns")
        parts.append(lines.runs(lines.counts)[0])
    cells = Cells.joined(origin, parts)
    found = [cells.take(np.arange(place, len(cells), width)) for place in range(width)]
    return [found[0].having(pc.utf8_trim(found[0].text, '"')), *found[1:]]


def _entries(origin: str, table: list[Cells], *, has_decimal_comma: bool) -> tuple[np.ndarray, np.ndarray, Column]:
    """The row, the column and the value of each cell that is neither zero nor empty, row by row."""
    found, parts = [], []
    nothing = pa.array(["", "NA"], kinds.STRING)
    for number, cells in enumerate(table):
        control.checkpoint(number / len(table))
        cells = cells.only(~numpy_of(pc.is_in(cells.text, nothing)))
        cells = cells.having(pc.replace_substring(cells.text, ",", ".")) if has_decimal_comma else cells
        found.append(cells.not_zero())
        parts.append(cells.take(found[-1]))
    rows = np.concatenate([NO_ROWS, *found])
    order = np.argsort(rows, kind="stable")
    places = columns.owners_of(np.array(list(map(len, found))))
    return rows[order], places[order], Cells.joined(origin, parts).take(order).numbers("a weight")


def _graph(
    row_names: Cells | None,
    column_names: Cells | None,
    table: list[Cells],
    rows: np.ndarray,
    places: np.ndarray,
    weights: Column,
) -> TabularGraph:
    origin, height = table[0].origin, len(table[0])
    for names in filter(None, (column_names, row_names)):
        names.refuse(numpy_of(pc.equal(names.text, ""), True), "a row or column has no name")
        names.refuse(repeats(names.text), "{} is named twice")
    graph = TabularGraph(origin)
    if row_names is not None and column_names is not None:
        own = pc.index_in(row_names.text, column_names.text)
        if own.null_count == height > 0:
            control.warn(f"{origin} names its rows and columns differently, so they are vertices of two types")
            keys = row_names.text, column_names.text
            graph.vertices += [
                Vertices(origin, *each, has_untyped_keys=True) for each in zip(TWO_AXES, keys, strict=True)
            ]
            graph.edges.append(
                Edges(origin, LINK, TWO_AXES, (keys[0].take(rows), keys[1].take(places)), {WEIGHT: weights})
            )
            return graph
        row_names.refuse(~columns.present(own), "there is a row {}, but no such column")
        rows = numpy_of(own).astype(np.int64)[rows]
    if height != len(table):
        last = int(table[0].lines[-1]) if height else 1
        cause = f"the matrix has {counted(len(table), 'column')}, but {counted(height, 'row')}"
        raise fault(origin, last, cause + "; is the file cut short?" * (height < len(table)))
    if (rows != places).any() and numbered.without_mirror(rows, places, weights) is None:
        kept = np.flatnonzero(rows <= places)
        rows, places, weights, graph.undirected = rows[kept], places[kept], weights.take(kept), len(kept)
    named = column_names or row_names
    ids = named.text if named else pa.array(np.arange(1, height + 1))
    graph.vertices.append(Vertices(origin, NODE, ids, has_untyped_keys=True))
    graph.edges.append(Edges(origin, LINK, (NODE, NODE), (ids.take(rows), ids.take(places)), {WEIGHT: weights}))
    return graph
