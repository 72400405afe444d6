"""What was read or built from one version of a graph, kept until the graph is written or the memory is needed."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_MOST_ENTRIES = 512


class Cache:
    """Entries have `nbytes`, which may grow while they are kept. The least recently used go first."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries: OrderedDict[tuple[object, Hashable], Any] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, version: object, key: Hashable) -> Any:
        with self._lock:
            if (version, key) in self._entries:
                self._entries.move_to_end((version, key))
            return self._entries.get((version, key))

    def get(self, version: object, key: Hashable, make: Callable[[], _Value]) -> _Value:
        value: _Value = self.find(version, key)
        if value is None:
            value = make()
            with self._lock:
                self._entries[version, key] = value
                held = sum(entry.nbytes for entry in self._entries.values())
                while self._entries and (held > self._size or len(self._entries) > _MOST_ENTRIES):
                    held -= self._entries.popitem(last=False)[1].nbytes
        return value

    def drop(self, version: object) -> None:
        with self._lock:
            for key in [key for key in self._entries if key[0] is version]:
                del self._entries[key]
