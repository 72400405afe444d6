"""One thread that ends the statements whose time is up."""

import math
import threading
import time
from collections.abc import Callable

from gql.errors import LimitError
from gql.graph import forks

# An interruption between two calls of the engine is lost, so it is repeated.
_REPEAT_SECONDS = 0.05
_IDLE_SECONDS = 5.0


class _Watch:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._mutex = threading.RLock()
        self._changed = threading.Condition(self._mutex)
        self._due: dict[object, tuple[float, Callable[[], None]]] = {}
        self._wakes_at = math.inf

    def add(self, key: object, deadline: float, expire: Callable[[], None]) -> None:
        """`expire` is called from the deadline on, by `time.monotonic`, and never once `remove` has returned."""
        with self._mutex:
            self._due[key] = deadline, expire
            if self._wakes_at == math.inf:
                try:
                    threading.Thread(target=self._run, name="gql-timeout", daemon=True).start()
                except RuntimeError:
                    raise LimitError("the system refuses another thread, which a timeout needs") from None
                self._wakes_at = 0
            elif deadline < self._wakes_at:
                self._changed.notify()

    def remove(self, key: object) -> None:
        with self._mutex:
            self._due.pop(key, None)

    def _run(self) -> None:
        with self._mutex:
            while self._due:
                self._wakes_at = self._expire_due()
                self._changed.wait(self._wakes_at - time.monotonic())
            self._wakes_at = math.inf

    def _expire_due(self) -> float:
        """When to look again."""
        now = time.monotonic()
        again = now + _IDLE_SECONDS
        for deadline, expire in list(self._due.values()):
            if deadline <= now:
                expire()
            again = min(again, deadline if deadline > now else now + _REPEAT_SECONDS)
        return again


watch = _Watch()
forks.in_child(watch.reset)
