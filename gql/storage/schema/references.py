"""A reference to a vertex or edge: its table's id and its row there, in one number. Valid within a statement."""

from collections.abc import Iterator

import numpy as np

from gql.storage.schema.catalog import Catalog, Table

_ROW_BITS = 40
_ROW_MASK = (1 << _ROW_BITS) - 1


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
    ids = table_ids(references)
    lowest, highest = int(ids.min()), int(ids.max())
    if lowest == highest != 0:
        yield catalog.tables[lowest], np.arange(len(references)), rows_of(references)
        return
    for table_id in np.bincount(ids).nonzero()[0].tolist():
        if table_id:
            places = (ids == table_id).nonzero()[0]
            yield catalog.tables[table_id], places, rows_of(references.take(places))
