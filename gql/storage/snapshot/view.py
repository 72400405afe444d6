"""One table as a statement sees it. Each part is built from committed data when it is first needed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph import control
from gql.storage.engine.connection import Connection
from gql.storage.schema.catalog import Property, Table
from gql.storage.snapshot import scans
from gql.storage.snapshot.changes import ENDS, LOW_HALF, largest_overlay
from gql.storage.snapshot.column import StoredColumn
from gql.storage.snapshot.files import PartFiles
from gql.storage.snapshot.index import Index, sorted_order
from gql.storage.snapshot.neighbours import Neighbours
from gql.storage.snapshot.numbered import ONE_TYPE, SOURCES_FIRST, TARGETS_FIRST, NumberedEdges
from gql.storage.snapshot.part import Key, Part
from gql.storage.snapshot.rows import NONE_LIVE, LiveRows
from gql.storage.snapshot.versions import Held, TableVersion, Version
from gql.values import columns, kinds
from gql.values.columns import NO_ROWS, Column, as_array

# A part of fewer rows and bytes is quick to build again, and stays in memory.
FILE_ROWS, _FILE_BYTES = 1 << 13, 1 << 20
# Reading one row through an overlay takes about as long as merging this many.
_MERGES_PER_READ = 16
INDEXED_ROWS, _SEARCHES_BEFORE_INDEX, _FEW_SEARCHES = 2048, 2, 32
_KINDS: dict[str, Any] = {
    "rows": LiveRows,
    "column": StoredColumn,
    "index": Index,
    "neighbours": Neighbours,
    "numbered": NumberedEdges,
}
_ROWS: Key = ("rows", ENDS)


@dataclass(eq=False)
class Source:
    """Where the parts of one version come from."""

    version: Version
    # Puts a question about one column of a table, or its rows, to an engine that has their committed state.
    ask: Callable[[Table, int, Callable[[Connection], Any]], Any]
    files: PartFiles
    # The (table id, property id) of all that was read.
    touched: set[tuple[int, int]] = field(default_factory=set)


class TableView:
    def __init__(self, table: Table, source: Source) -> None:
        self.table, self._source = table, source

    @property
    def live(self) -> LiveRows:
        found: LiveRows = self._part(_ROWS)
        return found

    @property
    def committed_bound(self) -> int:
        """Within a transaction: the first row that it has added, or would add."""
        return self._committed().live.bound

    def next_row(self) -> int | None:
        """That of the next vertex, if it and the keys in use are known without asking the engine."""
        version = self._source.version.table(self.table.id)
        parts = (version.committed or version).parts
        return self.live.bound if version.numbers_alike and ("index", self.table.type.key.id) in parts else None

    def note_next_row(self) -> None:
        """A vertex has just been added, and the next comes after it."""
        version = self._source.version.table(self.table.id)
        held = (version.committed or version).parts.get(_ROWS)
        version.numbers_alike = bool(held and held.part)

    def next_key(self) -> int:
        """Of a table with integer keys: one above all that are in use."""
        index: Index = self._part(("index", self.table.type.key.id))
        highest = (pc.max(each).as_py() for each in (index.values[-1:], index.overlay.values) if len(each))
        return int(max([self.live.bound - 1, *highest])) + 1

    def rows(self) -> np.ndarray:
        return as_array(self.live.between(0, self.live.bound))

    def values(self, wanted: Property, rows: np.ndarray | range) -> Column:
        return self._take(wanted.id, rows) if len(rows) else pa.nulls(0, wanted.type.arrow)

    def stamp(self, wanted: Property) -> object:
        """It is new after every write that may change the property's values."""
        return self._source.version.table(self.table.id).stamp(wanted.id)

    def in_key_order(self, is_chosen: np.ndarray) -> np.ndarray:
        """The rows that a mask has, all of them live."""
        rows = np.flatnonzero(is_chosen)
        if len(rows) > FILE_ROWS and 4 * len(rows) > len(is_chosen):
            index: Index = self._part(("index", self.table.type.key.id))
            if not index.overlay_size and index.rows.max() < len(is_chosen):
                return index.rows.take(is_chosen.take(index.rows).nonzero()[0])
        return rows.take(sorted_order(self.keys(rows)))

    def keys(self, rows: np.ndarray | range) -> Column:
        return self.values(self.table.type.key, rows)

    def ends(self, rows: np.ndarray | range) -> np.ndarray:
        """Of edges: the source's row × 2^32 + the target's row."""
        return columns.numpy_of(self._take(ENDS, rows)) if len(rows) else NO_ROWS

    def neighbours(self, direction: int, near: np.ndarray | range) -> tuple[Neighbours, np.ndarray | range]:
        """Rows without an overlay, and which of them belong to the vertices `near`."""
        found: Neighbours = self._for_reading(("neighbours", direction), 16 * len(near))
        return (found.only_for(as_array(near)), np.arange(len(near))) if found.overlay_size else (found, near)

    def numbered(self) -> NumberedEdges:
        source, target = (end.type.name for end in self.table.ends)
        layout = ONE_TYPE if source == target else SOURCES_FIRST if source < target else TARGETS_FIRST
        found: NumberedEdges = self._for_reading(("numbered", layout), None)
        return found

    def keys_at(self, end: int, rows: np.ndarray) -> Column:
        return TableView(self.table.ends[end], self._source).keys(rows)

    def find_keys(self, keys: Column) -> np.ndarray:
        """The row that has each key, or -1. The keys have the type of the table's."""
        if len(keys) == 1 and not keys.null_count:
            rows = self.rows_with(self.table.type.key, keys[0].as_py())
            return rows if len(rows) else np.array([-1])
        rows = self._part(("index", self.table.type.key.id)).newest_rows(keys)
        return np.where(self.live.has(rows), rows, -1)

    def rows_with(self, wanted: Property, value: Any) -> np.ndarray:
        rows: np.ndarray = self._part(("index", wanted.id)).rows_with(value)
        return rows[self.live.has(rows)] if len(rows) else rows

    def most_rows_with(self, wanted: Property, value: Any) -> int:
        return int(self._part(("index", wanted.id)).most_rows_with(value))

    def end_keys(self, rows: np.ndarray | range) -> list[Column]:
        """Those of both ends of edges, or of the vertices themselves."""
        if not self.table.ends:
            return [self.keys(rows)]
        ends = self.ends(rows)
        return [self.keys_at(0, ends >> 32), self.keys_at(1, ends & LOW_HALF)]

    def rows_with_each(self, wanted: Property, values: Column) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a value's place and a row that has it. The values have the property's type, and no null."""
        if len(values) <= _FEW_SEARCHES:
            found = [np.sort(self.rows_with(wanted, each)) for each in values.to_pylist()]
            return columns.owners_of(np.array(list(map(len, found)), np.int64)), np.concatenate([NO_ROWS, *found])
        places, rows = self._for_reading(("index", wanted.id), None).rows_with_each(values)
        is_live = self.live.has(rows)
        return places[is_live], rows[is_live]

    def deserves_index(self, wanted: Property) -> bool:
        """Asked once for each search of a property that is not the key."""
        version = self._source.version.table(self.table.id)
        version.searches[wanted.id] += 1
        is_repeated = version.searches[wanted.id] > _SEARCHES_BEFORE_INDEX
        is_due = wanted.name in self.table.indexed or ("index", wanted.id) in version.parts
        return is_due or (is_repeated and self.live.count >= INDEXED_ROWS)

    def hold_only(self, keys: Column) -> None:
        """Of a table that no engine has: give it vertices with these keys, which are in order."""
        key = self.table.type.key.id
        self._source.version.table(self.table.id).parts |= {
            _ROWS: Held(LiveRows(len(keys), NO_ROWS), 0),
            ("column", key): Held(StoredColumn.of_arrays(("column", key), [keys]), 0),
            ("index", key): Held(Index.of_arrays(("index", key), [keys, pa.array(np.arange(len(keys)))]), 0),
        }

    def catch_up(self) -> None:
        """Of a committed table that nobody reads yet: let every part see all changes, so that those can go."""
        version = self._source.version.table(self.table.id)
        parts = {key: held._replace(seen=0) for key in self._keys(version) if (held := self._current(version, key))}
        version.begin_line(parts)

    def saved(self) -> dict[Key, Held]:
        """Every part of a committed table that is worth a file, in one that is up to date."""
        version, found = self._source.version.table(self.table.id), {}
        for key in self._keys(version):
            held: Held | None = version.parts[key]
            if held and (held.seen < len(version.changes) or not held.file):
                held = self._current(version, key)
            if held and held.part and not held.file and _is_large(held.part):
                held = self._filed(key, held.part.merged(self.keys_at) if held.part.overlay_size else held.part, 0)
            if held and held.file:
                found[key] = held
        return found

    def _keys(self, version: TableVersion) -> list[Key]:
        """Without those of dropped properties."""
        known = {ENDS, *(each.id for each in self.table.type.properties)}
        return [key for key in list(version.parts) if key[0] not in ("column", "index") or key[1] in known]

    def _take(self, column: int, rows: np.ndarray | range) -> Column:
        found: StoredColumn = self._for_reading(("column", column), len(rows))
        if isinstance(rows, range) and not found.overlay_size:
            return found.base.slice(rows.start, len(rows))
        return found.take(as_array(rows))

    def _for_reading(self, key: Key, reads: int | None) -> Any:
        part = self._part(key)
        if part.overlay_size and (reads is None or (reads > 64 and reads * _MERGES_PER_READ > min(part.size, 1 << 19))):
            version = self._source.version.table(self.table.id)
            with version.building(key):
                if (part := self._part(key)).overlay_size:
                    version.parts[key] = held = self._merged(key, part, len(version.changes))
                    return held.part
        return part

    def _part(self, key: Key) -> Any:
        source = self._source
        version = source.version.table(self.table.id)
        column, held, due = key[1] if key[0] in ("column", "index") else ENDS, version.parts.get(key), version.due
        source.touched.add((self.table.id, column))
        if held is None or held.part is None or (due and held.seen < max(due.get(ENDS, 0), due.get(column, 0))):
            with version.building(key):
                if (held := self._current(version, key)) is None:
                    with version.line.expecting():
                        version.gain(key, held := self._built(version, key))
                version.parts[key] = held
        return held.part

    def _current(self, version: TableVersion, key: Key) -> Held | None:
        held = version.parts.get(key)
        if held is None or held.part is None:
            held = version.built_earlier(key) or held
        if held is None and version.committed is not None:
            held = Held(self._committed()._part(key), 0)
        if held is None:
            return None
        part = held.part
        if part is None and held.file and (arrays := held.file.read()):
            part = _KINDS[key[0]].of_arrays(key, arrays)
        later = part and (part.after(version.changes[held.seen :]) if held.seen < len(version.changes) else part)
        if later is None:
            return None
        if later.overlay_size > largest_overlay(later.size):
            return self._merged(key, later, len(version.changes))
        return Held(later, len(version.changes), held.file if later is part else None)

    def _merged(self, key: Key, part: Part, seen: int) -> Held:
        """Only one that would crowd the memory is written at once, since the next change outdates the file."""
        whole = part.merged(self.keys_at)
        is_huge = 16 * sum(each.nbytes for each in whole.arrays()) > control.current().memory_limit
        return self._filed(key, whole, seen) if is_huge else Held(whole, seen)

    def _filed(self, key: Key, part: Part, seen: int) -> Held:
        arrays, file = self._source.files.write(part.arrays())
        return Held(_KINDS[key[0]].of_arrays(key, arrays), seen, file)

    def _committed(self) -> "TableView":
        source = self._source
        assert source.version.committed is not None
        return TableView(self.table, Source(source.version.committed, source.ask, source.files))

    def _built(self, version: TableVersion, key: Key) -> Held:
        part: Part
        kind, which = key
        if kind in ("rows", "column"):
            part = self._scanned(key)
        elif kind == "index":
            rows = self.rows()
            wanted = next(each for each in self.table.type.properties if each.id == which)
            part = Index.of(which, self.values(wanted, self.live.between(0, self.live.bound)), rows)
        else:
            ends = self.ends(self.live.between(0, self.live.bound))
            is_plain = kind == "neighbours"
            part = Neighbours.of(which, ends, self.rows()) if is_plain else NumberedEdges.of(which, ends, self.keys_at)
        seen = len(version.changes)
        return self._filed(key, part, seen) if _is_large(part) else Held(part, seen)

    def _scanned(self, key: Key) -> Part:
        """The engine's committed state lacks the tables and properties that the transaction has made."""
        source = self._source
        stored = (source.version.committed or source.version).catalog.tables.get(self.table.id)
        if key == _ROWS:
            if stored is None:
                return NONE_LIVE
            return scans.live_rows(partial(source.ask, stored, ENDS), stored)
        wanted = next((each for each in self.table.type.properties if each.id == key[1]), None)
        bound = self.live.bound
        if not (bound and stored and key[1] in (ENDS, *(each.id for each in stored.type.properties))):
            blank = pa.nulls(bound, wanted.type.arrow if wanted else kinds.INTEGER)
            return StoredColumn.of_arrays(key, [blank])
        ask = partial(source.ask, stored, key[1])
        found = scans.values(ask, stored, wanted, bound) if wanted else scans.ends(ask, stored, bound)
        return StoredColumn.of_arrays(key, [found])


def _is_large(part: Part) -> bool:
    return part.size >= FILE_ROWS or sum(each.nbytes for each in part.arrays()) >= _FILE_BYTES
