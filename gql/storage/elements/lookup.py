"""Finds vertices by their keys, by their names, or through the index of a property."""

from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.schema.references import references_to
from gql.storage.snapshot.view import TableView
from gql.values import columns, kinds
from gql.values.columns import Column

INDEXED_TYPES = (kinds.INTEGER, kinds.STRING, kinds.DATE, kinds.DATETIME)
_INT64_BOUNDS = ((pc.greater_equal, -(2**63)), (pc.less, 2**63))


def find_vertices(
    values: Column, tables: Collection[Table], graph: Reader, *, named: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each table: (the places of the values that are its keys, or if `named` its vertex names; those vertices)."""
    for table, (places, rows) in zip(tables, find_rows(values, tables, graph, named=named), strict=True):
        yield places, references_to(table, rows)


def find_rows(
    values: Column, tables: Collection[Table], graph: Reader, *, named: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for table in tables:
        keys, misfits = table.type.key.type.fit(_keys_in_names(values, table) if named else values)
        rows = graph.find_keys(table, pc.if_else(misfits, None, keys) if misfits.any() else keys)
        places = (rows >= 0).nonzero()[0]
        yield places, rows.take(places)


def rows_with_values(view: TableView, name: str, values: Column) -> tuple[np.ndarray, np.ndarray] | None:
    """Pairs of a value's place and a row whose property equals it. None where an index cannot tell."""
    if name not in view.table.type.columns_of or values.null_count == len(values):
        return columns.NO_ROWS, columns.NO_ROWS
    wanted, values = view.table.type.plain.get(name), columns.narrowed(values)
    if wanted is None or wanted.type.arrow != values.type or values.type not in INDEXED_TYPES:
        return None
    filled = np.flatnonzero(columns.present(values))
    places, rows = view.rows_with_each(wanted, values.take(filled))
    return filled[places], rows


def _keys_in_names(values: Column, table: Table) -> Column:
    texts = [(rows, part) for rows, part in columns.by_kind(values) if part.type == kinds.STRING]
    names, prefix = columns.widened(columns.scattered(len(values), texts), kinds.STRING), f"{table.type.name}:"
    keys = pc.if_else(pc.starts_with(names, prefix), pc.utf8_slice_codeunits(names, len(prefix)), None)
    if table.type.key.type.arrow == kinds.STRING:
        return keys
    wide = pc.if_else(pc.match_substring_regex(keys, r"^(0|-?[1-9]\d{0,18})$"), keys, None).cast(pa.decimal128(19))
    in_range = pc.and_(*(compare(wide, pa.scalar(bound, wide.type)) for compare, bound in _INT64_BOUNDS))
    return pc.if_else(in_range, wide, None).cast(kinds.INTEGER)
