"""Versions of a graph and of its tables.

A write only notes its change. A part catches up with the changes when it is next read, so writes cost the same however
many parts there are, and a part of another table or property is simply shared with the next version.
"""

import itertools
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gql.storage.catalog import Catalog
from gql.storage.snapshot.changes import ENDS, Change
from gql.storage.snapshot.files import PartFile
from gql.storage.snapshot.part import Key, Part

_stamps = itertools.count()


class Held(NamedTuple):
    part: Part | None  # None until its file is first read
    # How many of the table's changes it has seen.
    seen: int
    # The file that has exactly this part.
    file: PartFile | None = None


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
        self.building = threading.RLock()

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
        made.committed, known = None, len(earlier.changes)
        made.parts = earlier.parts | {key: each._replace(seen=known + each.seen) for key, each in self.parts.items()}
        if made.parts:
            made.changes = [*earlier.changes, *self.changes]
            made.due = earlier.due | {column: known + count for column, count in self.due.items()}
            made.change_bytes = earlier.change_bytes + self.change_bytes
        return made


@dataclass(eq=False)
class Version:
    catalog: Catalog
    # By table id. A table that is not here yet is known only to the engine.
    tables: dict[int, TableVersion] = field(default_factory=dict)
    # Within a transaction: the version that it started from. `tables` then has only those that it wrote.
    committed: "Version | None" = None

    def table(self, table_id: int) -> TableVersion:
        if (found := self.tables.get(table_id)) is not None:
            return found
        return self.committed.table(table_id) if self.committed else self.tables.setdefault(table_id, TableVersion())

    @property
    def shrunk(self) -> list[int]:
        """Of a transaction: the tables from which it has deleted."""
        return [key for key, each in self.tables.items() if any(change.kind == "deleted" for change in each.changes)]

    def begin(self) -> "Version":
        return Version(self.catalog, {}, self)

    def note(self, table_id: int, change: Change) -> None:
        if table_id not in self.tables:
            self.tables[table_id] = TableVersion(self.table(table_id))
        self.tables[table_id].note(change)

    def after_commit(self) -> "Version":
        assert self.committed is not None
        tables = self.committed.tables | {table_id: each.after_commit() for table_id, each in self.tables.items()}
        if self.catalog is not self.committed.catalog:
            tables = {table_id: each for table_id, each in tables.items() if table_id in self.catalog.tables}
        return Version(self.catalog, tables)

    def without(self, table_ids: Sequence[int]) -> "Version":
        """For tables that changed in ways that were not noted."""
        return Version(self.catalog, {key: each for key, each in self.tables.items() if key not in table_ids})
