"""A statement that adds and sets in the snapshot alone, and has its outcome copied into the engine at the end.

The engine inserts many times slower than it copies, and cannot copy within a transaction.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from gql.storage.elements import ddl
from gql.storage.elements.batch_writes import Values
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.changes import LOW_HALF, Overlay, added_ends
from gql.storage.transactions import bulk_copy
from gql.storage.transactions.access import GraphAccess


class DeferredWriter(Writer):
    """It cannot delete. Its new rows are not those that the elements will have."""

    is_deferred = True

    def store_vertices(self, table: Table, values: Values) -> np.ndarray:
        self.require_new_keys(table, keys := values[table.type.key])
        return self.note_added(table, self.table(table).live.bound + np.arange(len(keys)), values)

    def store_edges(self, table: Table, sources: np.ndarray, targets: np.ndarray, values: Values) -> np.ndarray:
        return self.note_added(
            table, self.table(table).live.bound + np.arange(len(sources)), values, sources << 32 | targets
        )

    def store_changes(self, table: Table, rows: np.ndarray, values: Values) -> None:
        assert values


@contextmanager
def writing_in_bulk(access: GraphAccess) -> Iterator[Writer]:
    """Outside any transaction."""
    with access.undisturbed():
        writer = access.writer(DeferredWriter)
        yield writer
        writer.finish()
        parts, updates = list[bulk_copy.Rows](), list[bulk_copy.Update]()
        for table in sorted(
            map(writer.catalog.tables.__getitem__, writer.version.tables), key=lambda each: len(each.ends)
        ):
            _collect(writer, table, parts, updates)
        catalog = writer.catalog
        del writer
        access.start_afresh()
        bulk_copy.add(access, lambda own: ddl.extend(own, catalog), parts, updates)


def _collect(writer: Writer, table: Table, parts: list[bulk_copy.Rows], updates: list[bulk_copy.Update]) -> None:
    view, changes = writer.table(table), writer.version.tables[table.id].changes
    names, first_new, arrays = tuple(each.type.name for each in table.ends), view.committed_bound, []
    if table.ends:
        ends = added_ends(changes)
        arrays += [view.keys_at(0, ends >> 32), view.keys_at(1, ends & LOW_HALF)]
    for each in table.type.properties:
        written = Overlay.empty(each.type.arrow).after(changes, each.id)
        rows, values = written.rows, written.values
        if not (rows[1:] > rows[:-1]).all():
            rows, values = written.latest[0], values.take(written.latest[1])
        old = int(rows.searchsorted(first_new))
        arrays.append(values[old:])
        if old:
            updates.append(
                bulk_copy.Update(table.type.name, names, each.name, rows[:old], pa.chunked_array([values[:old]]))
            )
    if view.live.bound > first_new:
        parts.append(bulk_copy.Rows(table.type.name, pa.table(arrays, [f"c{i}" for i in range(len(arrays))]), names))
