"""The memory that the statements and jobs of one database share.

None knows beforehand how much it will take, so each claims more as it grows. Small claims share a third of the limit.
Beyond that there is one *leader* at a time, who may take the whole limit and never waits, so that work always goes on.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import pyarrow as pa


class Claimant(Protocol):
    # Whether it waits for something other than memory, which a claimant in the queue might be holding.
    @property
    def is_blocked(self) -> bool: ...


def return_freed_memory() -> None:
    """Arrow and the C library each keep it for the thread that had it, where nobody else can use it."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


class MemoryPool:
    def __init__(self, limit: int, shrink_cache: Callable[[float], None]) -> None:
        self._limit, self._shrink_cache = limit, shrink_cache
        self._claims: dict[Claimant, float] = {}
        self._leader: Claimant | None = None
        self._queue: dict[Claimant, None] = {}
        # Entered directly, since Ctrl-C can strike within a Condition's own __enter__.
        self._mutex = threading.RLock()
        self._changed = threading.Condition(self._mutex)

    def claim(self, claimant: Claimant, size: float, seconds: float) -> bool:
        """Whether it was granted within that time. If not, the claimant keeps its place in the queue."""
        with self._mutex:
            self._queue[claimant] = None
            if not self._changed.wait_for(lambda: self._admits(claimant, size), seconds):
                return False
            self._queue.pop(claimant, None)
            before = self._claims.get(claimant, 0)
            self._claims[claimant] = max(size, before)
            if claimant is self._leader and 8 * size // self._limit > 8 * before // self._limit:
                return_freed_memory()
            self._shrink_cache(self._limit - sum(self._claims.values()))
            return True

    def release(self, claimant: Claimant) -> None:
        with self._mutex:
            self._claims.pop(claimant, None)
            self._queue.pop(claimant, None)
            if self._leader is claimant:
                self._leader = None
                return_freed_memory()
            self._changed.notify_all()

    def _admits(self, claimant: Claimant, size: float) -> bool:
        others = sum(own for each, own in self._claims.items() if each not in (claimant, self._leader))
        if claimant is self._leader or 3 * (others + size) <= self._limit:
            return True
        if self._leader is None and next(iter(self._queue), claimant) is claimant:
            self._leader = claimant
        return self._leader is claimant or bool(self._leader and self._leader.is_blocked)
