"""A reference to a vertex or edge: its table's id and its row there, in one number. Valid within a statement."""

from collections.abc import Iterator

import numpy as np

from gql.storage.catalog import Catalog, Table

_ROW_BITS = 40
_ROW_MASK = (1 << _ROW_BITS) - 1
# Until they are committed, the engine numbers new edges from 2^62.
_UNCOMMITTED, _UNCOMMITTED_ROW = 1 << 62, 1 << (_ROW_BITS - 1)


def rows_from_engine(offsets: np.ndarray) -> np.ndarray:
    if len(offsets) and offsets.max() >= _UNCOMMITTED:
        return np.where(offsets >= _UNCOMMITTED, offsets - _UNCOMMITTED + _UNCOMMITTED_ROW, offsets)
    return offsets


def rows_for_engine(rows: np.ndarray) -> np.ndarray:
    return np.where(rows >= _UNCOMMITTED_ROW, rows - _UNCOMMITTED_ROW + _UNCOMMITTED, rows)


def references_to(table: Table, rows: np.ndarray) -> np.ndarray:
    return (rows.astype(np.int64, copy=False) | table.id << _ROW_BITS).view(np.uint64)


def table_ids(references: np.ndarray) -> np.ndarray:
    return references.view(np.int64) >> _ROW_BITS


def rows_of(references: np.ndarray) -> np.ndarray:
    return references.view(np.int64) & _ROW_MASK


def by_table(catalog: Catalog, references: np.ndarray) -> Iterator[tuple[Table, np.ndarray, np.ndarray]]:
    """(table, places among the references, rows in the table), leaving out 0, which is null."""
    if not len(references):
        return
    lowest, highest = int(references.min()) >> _ROW_BITS, int(references.max()) >> _ROW_BITS
    if lowest == highest != 0:
        yield catalog.tables[lowest], np.arange(len(references)), rows_of(references)
        return
    ids = table_ids(references)
    for table_id in np.flatnonzero(np.bincount(ids)).tolist():
        if table_id:
            places = np.flatnonzero(ids == table_id)
            yield catalog.tables[table_id], places, rows_of(references[places])
