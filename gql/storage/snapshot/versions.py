"""Versions of a graph and of its tables.

A write only notes its change. A part catches up with the changes when it is next read, so writes cost the same however
many parts there are, and a part of another table or property is simply shared with the next version.
"""

import itertools
import threading
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from gql.graph import control
from gql.storage.schema.catalog import Catalog
from gql.storage.snapshot.changes import ENDS, Change
from gql.storage.snapshot.files import PartFile
from gql.storage.snapshot.part import Key, Part

if TYPE_CHECKING:
    from gql.storage.engine.moments import Moment

_stamps = itertools.count()


class Held(NamedTuple):
    part: Part | None  # None until its file is first read
    # How many of the table's changes it has seen.
    seen: int
    # The file that has exactly this part.
    file: PartFile | None = None


class Line:
    """What the versions of a table share while each has the changes of the one before, and more.

    Beside a busy writer, every part is finished for a version that is no longer the latest. It is handed on here.
    """

    def __init__(self) -> None:
        # Each with the last change that it has seen, since a draft may have taken the line another way.
        self.late_parts: dict[Key, tuple[Held, Change | None]] = {}
        self.builds: set[object] = set()

    @contextmanager
    def expecting(self) -> Iterator[None]:
        build = object()
        try:
            self.builds.add(build)
            yield
        finally:
            self.builds.discard(build)


class TableVersion:
    """Once committed, it gains parts but no changes."""

    def __init__(self, committed: "TableVersion | None" = None) -> None:
        """Within a transaction, it starts from the `committed` one."""
        self.committed = committed
        self.parts: dict[Key, Held] = {}
        self.changes: list[Change] = []
        self.change_bytes = 0
        # By property id, or ENDS for the rows: how many of the changes a part must have seen to be up to date.
        self.due: dict[int, int] = {}
        # By property id, a number that is new after every change of it. That of ENDS stands for the rows.
        self.stamps: dict[int, int] = dict(committed.stamps) if committed else {ENDS: next(_stamps)}
        # How often each property that has no index was searched.
        self.searches: Counter[int] = committed.searches if committed else Counter()
        # Whether the engine is known to give the next element the row after the last one here.
        self.numbers_alike: bool = bool(committed and committed.numbers_alike)
        # Whether the engine is known to have an index on the key.
        self.is_indexed: bool = bool(committed and committed.is_indexed)
        self.line, self._is_outdated = Line(), False
        self._locks: dict[Key, threading.RLock] = {}

    def building(self, key: Key) -> AbstractContextManager[None]:
        """So that threads do not build one part twice."""
        return control.holding(self._locks.setdefault(key, threading.RLock()))

    def gain(self, key: Key, held: Held) -> None:
        self.parts[key] = held
        if self._is_outdated:
            self.line.late_parts[key] = held, self._change_before(held.seen)

    def built_earlier(self, key: Key) -> Held | None:
        held, last = self.line.late_parts.get(key, (None, None))
        return held if held and held.seen <= len(self.changes) and self._change_before(held.seen) is last else None

    def begin_line(self, parts: dict[Key, Held]) -> None:
        """With parts that have seen all changes."""
        self.parts, self.changes, self.change_bytes, self.due, self.line = parts, [], 0, {}, Line()

    def _change_before(self, seen: int) -> Change | None:
        return self.changes[seen - 1] if seen else None

    def note(self, change: Change) -> None:
        self.changes.append(change)
        self.change_bytes += change.nbytes
        for column in change.values if change.kind == "changed" else (ENDS,):
            self.stamps[column], self.due[column] = next(_stamps), len(self.changes)

    def stamp(self, column: int) -> tuple[int, int | None]:
        return self.stamps[ENDS], self.stamps.get(column)

    def after_commit(self) -> "TableVersion":
        assert self.committed is not None
        made, earlier = TableVersion(self), self.committed
        made.committed, made.line, earlier._is_outdated, known = None, earlier.line, True, len(earlier.changes)
        late = {key: held for key in list(earlier.line.late_parts) if (held := earlier.built_earlier(key))}
        made.parts = earlier.parts.copy()
        for key, held in late.items():
            if key not in made.parts or made.parts[key].part is None:
                made.parts[key] = held
            earlier.line.late_parts.pop(key, None)
        made.parts |= {key: each._replace(seen=known + each.seen) for key, each in self.parts.items()}
        made.changes = [*earlier.changes, *self.changes]
        made.due = earlier.due | {column: known + count for column, count in self.due.items()}
        made.change_bytes = earlier.change_bytes + self.change_bytes
        return made


@dataclass(eq=False)
class Version:
    catalog: Catalog
    # By table id.
    tables: dict[int, TableVersion] = field(default_factory=dict)
    # Within a transaction: the version that it started from. `tables` then has only those that it wrote.
    committed: "Version | None" = None
    # Once committed: its state in the engine's files.
    moment: "Moment | None" = None

    def __post_init__(self) -> None:
        if self.committed is None and len(self.tables) < len(self.catalog.tables):
            for table_id in self.catalog.tables:  # at once, so that later versions share them
                self.table(table_id)

    def table(self, table_id: int) -> TableVersion:
        if (found := self.tables.get(table_id)) is not None:
            return found
        return self.committed.table(table_id) if self.committed else self.tables.setdefault(table_id, TableVersion())

    @property
    def shrunk(self) -> list[int]:
        """Of a transaction: the tables from which it has deleted."""
        return [key for key, each in self.tables.items() if any(change.kind == "deleted" for change in each.changes)]

    def forget_undone(self) -> None:
        """Drops what an undone transaction built for its own tables and properties, whose ids will be used again."""
        for table_id, table in list(self.tables.items()):
            if table_id not in self.catalog.tables:
                del self.tables[table_id]
                continue
            known = {ENDS, *(each.id for each in self.catalog.tables[table_id].type.properties)}
            for key in [key for key in list(table.parts) if key[0] in ("column", "index") and key[1] not in known]:
                del table.parts[key]

    def begin(self) -> "Version":
        return Version(self.catalog, {}, self)

    def written(self, table_id: int) -> TableVersion:
        """Of a transaction: its own version of the table."""
        if table_id not in self.tables:
            self.tables[table_id] = TableVersion(self.table(table_id))
        return self.tables[table_id]

    def note(self, table_id: int, change: Change) -> None:
        self.written(table_id).note(change)

    def after_commit(self) -> "Version":
        assert self.committed is not None
        tables = self.committed.tables | {table_id: each.after_commit() for table_id, each in self.tables.items()}
        if self.catalog is not self.committed.catalog or len(tables) != len(self.catalog.tables):
            tables = {table_id: each for table_id, each in tables.items() if table_id in self.catalog.tables}
        return Version(self.catalog, tables)

    def without(self, table_ids: Collection[int]) -> "Version":
        """For tables that changed in ways that were not noted."""
        return Version(self.catalog, {key: each for key, each in self.tables.copy().items() if key not in table_ids})
