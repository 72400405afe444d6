"""What was built from a graph's snapshot, kept until what it was built from is written or the memory is needed."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from gql.storage.schema.catalog import ElementType
from gql.storage.snapshot.versions import Version

_MOST_ENTRIES = 512


class _Read(NamedTuple):
    table_id: int
    type: ElementType
    column: int
    stamp: object

    def holds_in(self, version: Version) -> bool:
        table = version.catalog.tables.get(self.table_id)
        return bool(table and table.type == self.type and version.table(table.id).stamp(self.column) == self.stamp)


class Cache:
    """Values have `nbytes`, which may grow while they are kept. The least recently used go first."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._entries: OrderedDict[tuple[int, Hashable], tuple[Any, list[_Read]]] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, graph_id: int, key: Hashable, version: Version) -> Any:
        with self._lock:
            value, read = self._entries.get((graph_id, key), (None, []))
            if value is None or not all(each.holds_in(version) for each in read):
                return None
            self._entries.move_to_end((graph_id, key))
            return value

    def add(self, graph_id: int, key: Hashable, version: Version, value: Any, read: Iterable[tuple[int, int]]) -> None:
        """`read` are the ids of the tables and properties that the value was built from."""
        tables = version.catalog.tables
        stamps = [_Read(own, tables[own].type, column, version.table(own).stamp(column)) for own, column in read]
        with self._lock:
            for other, (_, earlier) in list(self._entries.items()):
                if other[0] == graph_id and not all(each.holds_in(version) for each in earlier):
                    del self._entries[other]
            self._entries[graph_id, key] = value, stamps
        self.shrink(self.size)

    def shrink(self, size: float) -> None:
        with self._lock:
            held = sum(each.nbytes for each, _ in self._entries.values())
            while self._entries and (held > size or len(self._entries) > _MOST_ENTRIES):
                held -= self._entries.popitem(last=False)[1][0].nbytes

    def drop(self, graph_id: int) -> None:
        with self._lock:
            for key in [key for key in self._entries if key[0] == graph_id]:
                del self._entries[key]
