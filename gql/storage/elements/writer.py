"""One statement's changes to a graph: each is checked, given to the engine, and noted in the snapshot.

Every constraint is checked here, since the engine knows only keys.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, EvaluationError, StorageError, blame_row
from gql.graph import control
from gql.storage.database.records import GraphRecord
from gql.storage.elements import batch_writes, constraints, point_writes
from gql.storage.elements.batch_writes import Values
from gql.storage.elements.reader import Reader
from gql.storage.engine import key_index
from gql.storage.engine.connection import Connection
from gql.storage.engine.cypher import UNCOMMITTED
from gql.storage.schema.catalog import ElementType, Property, Table
from gql.storage.schema.references import by_table, references_to
from gql.storage.snapshot.cache import Cache
from gql.storage.snapshot.changes import ENDS, Change, Overlay
from gql.storage.snapshot.view import Source
from gql.values import columns, kinds, ordering
from gql.values.columns import NO_ROWS, Column, numpy_of


class Writer(Reader):
    # Whether the engine is given nothing until the statement has ended.
    is_deferred = False
    # Of a statement that is its own transaction: commits what it has written so far.
    commit: Callable[["Writer"], bool] | None = None

    def __init__(
        self, source: Source, cache: Cache, record: GraphRecord, begin: Callable[[], Connection], *, is_alone: bool
    ) -> None:
        """A statement that `is_alone` is its own transaction."""
        super().__init__(source, cache, record)
        self._begin, self._may_hold = begin, is_alone
        self._has_deleted = False
        # By what was done and to what, such as ('created', 'vertex').
        self.counts: Counter[tuple[str, str]] = Counter()
        # What constraints have yet to be checked for.
        self._written: list[tuple[int, Change]] = []
        self.held: point_writes.HeldVertex | None = None
        # A new element may get a required property from a later SET, so these are checked when the statement ends.
        self._unset: list[tuple[Table, Property, np.ndarray]] = []
        self._staged: dict[tuple[Table, Property], list[tuple[np.ndarray, Column]]] = {}

    @property
    def connection(self) -> Connection:
        control.checkpoint()
        connection, held = self._begin(), self.held
        self.held, self._may_hold = None, False
        if held and connection.rows(*held.statement()) != [(held.row,)]:
            raise StorageError("the storage engine has numbered a vertex in an unexpected way")
        return connection

    def finish(self) -> None:
        for table, required, rows in self._unset:
            if self.values(table, required, rows[self.table(table).live.has(rows)]).null_count:
                raise _null_error(table.type, required)
        if self._written:
            constraints.check_changes(self, self._written)
        self._unset, self._written = [], []

    def go_on_with(self, source: Source) -> None:
        """After a commit within the statement."""
        self._source, self.version, self.held, self._may_hold = source, source.version, None, False

    def create_vertex(self, table: Table, values: Mapping[Property, Any]) -> np.ndarray:
        """From values that plainly fit, without the nulls."""
        view, key = self.table(table), values[table.type.key]
        if self._may_hold and not self.held and (row := view.next_row()) is not None:
            if len(view.rows_with(table.type.key, key)):
                raise point_writes.duplicate_key(table.type, key)
            self.held = point_writes.HeldVertex(table, row, key, True, dict(values))
            change = Change("added", np.array([row]), {each.id: [value] for each, value in values.items()})
        else:
            change = point_writes.create_vertex(self.connection, table, values)
        self._note(table, change)
        view.note_next_row()
        if change.rows[0] >= key_index.MOST_ROWS_WITHOUT:
            self.require_index(table)
        return change.rows

    def require_index(self, table: Table) -> None:
        """Of the engine, on the key of vertices."""
        if not self.version.table(table.id).is_indexed:
            if key_index.is_missing(self.connection, table):
                self.version.catalog = copy.copy(self.catalog)  # it must be undone as a change of types is
                key_index.create(self.connection, table)
            self.version.written(table.id).is_indexed = True

    def change_vertex(self, table: Table, row: int, key: Any, values: dict[Property, Any]) -> None:
        """With values that plainly fit, or are null."""
        self._note(table, Change("changed", np.array([row]), {each.id: [own] for each, own in values.items()}))
        self.counts["set", "property"] += len(values)
        self._hold(point_writes.HeldVertex(table, row, key, False, values))

    def create_edge(self, table: Table, keys: tuple[Any, Any], values: Mapping[Property, Any]) -> np.ndarray:
        """Likewise. There is no row if no vertex has one of the two keys."""
        change = point_writes.create_edge(self.connection, table, keys, values, self.table(table).committed_bound)
        if change is None:
            return NO_ROWS
        self._note(table, change)
        return change.rows

    def create_vertices(self, vertex_type: ElementType, given: Mapping[str, Column], count: int) -> Column:
        table, key = self.catalog.tables[vertex_type.id], vertex_type.key
        values = _complete(vertex_type, given, count)
        keys = values[key]
        if keys.null_count:
            raise ConstraintError(f"a new {vertex_type.name} needs its key, {key.name}")
        rows = self.store_vertices(table, values) if count else NO_ROWS
        self._note_unset(table, values, rows)
        return columns.of_numbers(references_to(table, rows), kinds.VERTEX)

    def create_edges(
        self, edge_type: ElementType, sources: Column, targets: Column, given: Mapping[str, Column]
    ) -> Column:
        values = _complete(edge_type, given, len(sources))
        ends = numpy_of(sources), numpy_of(targets)
        created = np.zeros(len(sources), np.uint64)
        for source, from_source, source_rows in self._existing(ends[0]):
            for target, inner, target_rows in self._existing(ends[1][from_source]):
                table, places = self.catalog.edge_table(edge_type, source, target), from_source[inner]
                own = {each: columns.take(column, places) for each, column in values.items()}
                rows = self.store_edges(table, source_rows[inner], target_rows, own)
                self._note_unset(table, own, rows)
                created[places] = references_to(table, rows)
        return columns.edges_of(created, *ends)

    def stage_rows(self, table: Table, rows: np.ndarray, name: str, values: Column) -> None:
        """Set a column for distinct rows. The statement sees it at once, and the engine after `flush`."""
        self.require_alive(table, rows)
        if name not in table.type.by_name and values.null_count == len(values):
            return
        changed = table.type.property(name)
        values = changed.conform(values, table.type.name)
        if changed.id == table.type.key_id:
            if not values.equals(self.table(table).keys(rows)):
                raise ConstraintError(f"{table.type.name}.{name} is the key, and cannot be changed")
            return
        if changed.not_null and values.null_count:
            raise _null_error(table.type, changed)
        self._note(table, Change("changed", rows, {changed.id: _detached(values)}))
        self._staged.setdefault((table, changed), []).append((rows, values))

    def flush(self) -> None:
        together: defaultdict[tuple[Table, bytes], dict[Property, Column]] = defaultdict(dict)
        for (table, changed), parts in self._staged.items():
            rows, values = parts[0]
            if len(parts) > 1:
                written = Overlay(np.concatenate([each for each, _ in parts]), pa.concat_arrays([v for _, v in parts]))
                rows, values = written.latest[0], written.values.take(written.latest[1])
            together[table, rows.tobytes()][changed] = values
        self._staged.clear()
        for (table, packed_rows), own in together.items():
            self.store_changes(table, np.frombuffer(packed_rows, np.int64), own)

    def delete(self, vertices: Column, edges: Column, *, detach: bool) -> None:
        """Both without nulls."""
        doomed_vertices, doomed_edges = (self._still_there(columns.references(each)) for each in (vertices, edges))
        self._has_deleted = True
        attached: dict[Table, np.ndarray] = {}
        for table, end, near, found in self._edges_at(doomed_vertices):
            if not detach and (left := ~np.isin(found, doomed_edges.get(table, NO_ROWS))).any():
                name = self.names_of(pa.array(references_to(table.ends[end], near[left][:1])))[0].as_py()
                raise ConstraintError(f"{name} still has edges; DETACH DELETE removes them with it")
            attached[table] = np.union1d(attached.get(table, NO_ROWS), found)
        for table, rows in (attached | doomed_edges).items():
            rows = np.union1d(rows, attached.get(table, NO_ROWS))
            loose = np.setdiff1d(rows, attached.get(table, NO_ROWS)) if self.connection.detaches_edges else rows
            if len(loose):
                self.store_changes(table, loose, {})
            self._note(table, Change("deleted", rows, {}))
        for table, rows in doomed_vertices.items():
            self.store_changes(table, rows, {})
            self._note(table, Change("deleted", rows, {}))

    def store_vertices(self, table: Table, values: Values) -> np.ndarray:
        """This and the next two give checked values to the engine. They return the new rows."""
        if (plain := batch_writes.plain_values(values)) is not None:
            return self.create_vertex(table, plain)
        self.require_new_keys(table, keys := values[table.type.key])
        if self.table(table).live.bound + len(keys) > key_index.MOST_ROWS_WITHOUT:
            self.require_index(table)
        return self.note_added(table, batch_writes.create_vertices(self.connection, table, values), values)

    def store_edges(self, table: Table, sources: np.ndarray, targets: np.ndarray, values: Values) -> np.ndarray:
        view = self.table(table)
        keys = view.keys_at(0, sources), view.keys_at(1, targets)
        if len(sources) == 1 and (plain := batch_writes.plain_values(values)) is not None:
            return self.create_edge(table, (keys[0][0].as_py(), keys[1][0].as_py()), plain)
        rows = batch_writes.create_edges(self.connection, table, *keys, values) - UNCOMMITTED + view.committed_bound
        return self.note_added(table, rows, values, sources << 32 | targets)

    def store_changes(self, table: Table, rows: np.ndarray, values: Mapping[Property, Column]) -> None:
        """Without values, the elements are deleted."""
        view, changes_lists = self.table(table), any(each.type.item for each in values)
        if changes_lists and self.connection.mixes_up_changed_lists and (rows < view.committed_bound).any():
            control.warn(
                "after a stored list is changed, the engine kuzu may give wrong lists to the elements of that type that"
                " are added around the same time; move the graph to the engine ladybug"
            )
        if not table.ends:
            keys = view.keys(rows)
            if len(rows) == 1 and values and (plain := batch_writes.plain_values(values)) is not None:
                own = {each: plain.get(each) for each in values}
                self._hold(point_writes.HeldVertex(table, int(rows[0]), keys[0].as_py(), False, own))
            else:
                batch_writes.change_vertices(
                    self.connection, table, keys, values, detach=not values and self._detaches()
                )
            return
        first_new = view.committed_bound
        offsets = np.where(rows >= first_new, rows - first_new + UNCOMMITTED, rows)
        by_scan = batch_writes.is_quicker_by_scan(len(rows), view.live.count)
        sources = None if by_scan else view.keys_at(0, view.ends(rows) >> 32)
        batch_writes.change_edges(self.connection, table, offsets, sources, values)

    def _detaches(self) -> bool:
        """Says whether the engine is left any edges to delete along with vertices.

        Kuzu can replay a DETACH by deleting wrong edges, so it gets one only while it holds a dropped type's tables.
        """
        if self.connection.detaches_edges:
            return True
        used = {table.name for table in self.catalog.tables.values()}
        stored = self.connection.rows("CALL show_tables() RETURN type, name")
        return any(kind != "NODE" and name not in used for kind, name in stored)

    def require_new_keys(self, table: Table, keys: Column) -> None:
        is_taken = np.ones(len(keys), bool)
        is_taken[ordering.distinct_rows([keys], len(keys))] = False
        if (is_taken := is_taken | (self.find_keys(table, keys) >= 0)).any():
            first = int(is_taken.argmax())
            raise blame_row(point_writes.duplicate_key(table.type, keys[first].as_py()), first)

    def note_added(self, table: Table, rows: np.ndarray, values: Values, ends: np.ndarray | None = None) -> np.ndarray:
        own: dict[int, Any] = {each.id: _detached(column) for each, column in values.items()}
        self._note(table, Change("added", rows, own if ends is None else {ENDS: pa.array(ends)} | own))
        return rows

    def _note(self, table: Table, change: Change) -> None:
        self.version.note(table.id, change)
        if change.kind != "changed":
            self.counts["created" if change.kind == "added" else "deleted", table.type.kind] += len(change.rows)
        if self.catalog.rules and change.kind != "deleted":
            self._written.append((table.id, change))

    def _still_there(self, references: np.ndarray) -> dict[Table, np.ndarray]:
        groups = by_table(self.catalog, np.unique(references))
        alive = {table: rows[self.table(table).live.has(rows)] for table, _, rows in groups}
        return {table: rows for table, rows in alive.items() if len(rows)}

    def _edges_at(self, vertices: Mapping[Table, np.ndarray]) -> Iterator[tuple[Table, int, np.ndarray, np.ndarray]]:
        """(an edge table, which of its ends, the vertex at that end of each edge, the edges)"""
        for table in self.catalog.tables.values():
            for end, own in enumerate(table.ends):
                if own in vertices:
                    neighbours, near = self.table(table).neighbours(end, vertices[own])
                    starts, counts = neighbours.spans(near)
                    if counts.any():
                        edges = neighbours.edges[columns.runs(starts, counts)].astype(np.int64)
                        yield table, end, np.repeat(vertices[own], counts), edges

    def _existing(self, references: np.ndarray) -> Iterator[tuple[Table, np.ndarray, np.ndarray]]:
        for table, places, rows in by_table(self.catalog, references):
            self.require_alive(table, rows)
            yield table, places, rows

    def require_alive(self, table: Table, rows: np.ndarray) -> None:
        if self._has_deleted and not self.table(table).live.has(rows).all():
            raise EvaluationError("cannot write to a vertex or edge that this statement has deleted")

    def _note_unset(self, table: Table, values: Mapping[Property, Column], rows: np.ndarray) -> None:
        self._unset += [(table, each, rows) for each, own in values.items() if each.not_null and own.null_count]

    def _hold(self, change: point_writes.HeldVertex) -> None:
        if (held := self.held) and (held.table, held.row) == (change.table, change.row):
            held.values |= change.values
        elif self._may_hold and not held:
            self.held = change
        else:
            self.connection.run(*change.statement())


def _null_error(owner: ElementType, required: Property) -> ConstraintError:
    return ConstraintError(f"{owner.name}.{required.name} is NOT NULL, so it needs a value")


def _complete(owner: ElementType, given: Mapping[str, Column], count: int) -> dict[Property, Column]:
    conformed = {name: owner.property(name).conform(values, owner.name) for name, values in given.items()}
    return {each: conformed[each.name] if each.name in given else each.defaults(count) for each in owner.properties}


def _detached(values: Column) -> Column:
    """A copy, since the values may lie in a caller's array, which can change, or in a slice of a far larger one."""
    return pa.concat_arrays([values])
