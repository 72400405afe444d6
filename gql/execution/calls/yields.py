"""Turns a procedure's table into rows of a query."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa

from gql.errors import DataTypeError
from gql.execution.frame import Frame
from gql.planner.calls import vertex_column
from gql.storage.elements.lookup import find_vertices
from gql.storage.elements.reader import Reader
from gql.values import columns, convert, kinds
from gql.values.columns import Column

_Known = Callable[[Column], Column | None]


def yielded(table: pa.Table, yields: Mapping[str, str], graph: Reader, known: _Known = lambda _: None) -> Frame:
    """`known` may give the vertices for a column of names. Otherwise they are looked up, and null if gone."""

    def column(name: str) -> Column:
        if name in table.column_names:
            return convert.from_arrow(table[name])
        title = vertex_column(name) or name
        return _vertices(columns.whole(table[title]), title, graph, known)

    return Frame(table.num_rows, {slot: column(name) for slot, name in yields.items()})


def _vertices(names: Column, title: str, graph: Reader, known: _Known) -> Column:
    if pa.types.is_large_list(names.type):
        items, lengths = columns.list_parts(names)
        return columns.list_of(_vertices(items, title, graph, known), lengths, columns.null_mask(names))
    if (found := known(names)) is not None:
        return found
    names = convert.from_arrow(names)
    if names.type not in (kinds.STRING, kinds.NULL):
        raise DataTypeError(f"the column {title} does not hold vertices")
    references = np.zeros(len(names), np.uint64)
    tables = [graph.catalog.tables[each.id] for each in graph.catalog.of_kind("vertex")]
    for places, own in find_vertices(names, tables, graph, named=True):
        references[places] = own
    return pa.array(references, mask=references == 0)
