"""Locks between the threads of one process.

Ctrl-C can strike between taking a lock and the `try` that would release it. So each lock knows who holds it, and
releasing one that is not held does nothing.
"""

import threading
from dataclasses import dataclass

from gql.graph import control
from gql.storage.engine.connection import Connection

# A scan and a commit each give the other this long, which is less than a second engine takes to open.
_PATIENCE_SECONDS = 0.02


class _Lock:
    def __init__(self) -> None:
        # Entered directly, since Ctrl-C can strike within a Condition's own __enter__.
        self._mutex = threading.RLock()
        self._changed = threading.Condition(self._mutex)


@dataclass(eq=False)
class Scan:
    connection: Connection | None = None
    is_recalled: bool = False

    def recall(self) -> None:
        self.is_recalled = True
        if self.connection:
            self.connection.interrupt()


class Gate(_Lock):
    """Lets any number of scans at the engine, or one who changes what they would see. The latter goes first."""

    def __init__(self) -> None:
        super().__init__()
        self._inside: set[Scan] = set()
        self._waiting: set[Scan] = set()
        self._closed = False

    def enter(self, scan: Scan) -> bool:
        """False if the gate stays closed."""
        with self._mutex:
            (self._waiting if self._closed else self._inside).add(scan)
            self._changed.wait_for(lambda: scan in self._inside, _PATIENCE_SECONDS)
            self._waiting.discard(scan)
            return scan in self._inside

    def leave(self, scan: Scan) -> None:
        with self._mutex:
            self._inside.discard(scan)
            self._waiting.discard(scan)
            if self._closed:
                self._changed.notify_all()

    def close(self, *, wait: bool = True) -> bool:
        """Whether all scans have left. Only the holder of the graph's `Turn` may close the gate, or open it."""
        with self._mutex:
            self._closed = True
            while wait and self._inside and not self._changed.wait_for(lambda: not self._inside, _PATIENCE_SECONDS):
                control.checkpoint()
                for scan in self._inside:
                    scan.recall()
            return not self._inside

    def open(self) -> None:
        if self._closed:
            with self._mutex:
                self._closed = False
                if self._waiting:  # at once, or a busy writer would close it again before they wake
                    self._inside |= self._waiting
                    self._changed.notify_all()


class Turn(_Lock):
    """The right to write, given in order of arrival. A transaction may carry it from thread to thread."""

    def __init__(self) -> None:
        super().__init__()
        self.holder: object = None
        self.thread: threading.Thread | None = None  # the last to use it
        self._queue: dict[object, threading.Thread] = {}

    def take(self, holder: object, *, wait: bool = True) -> bool:
        """False also if this very thread holds it, so that waiting would never end. Always `give_back` afterwards."""
        thread = threading.current_thread()

        def is_decided(seconds: float) -> bool:
            is_own = self._changed.wait_for(lambda: self.holder is holder, seconds)
            return is_own or (seconds > 0 and self.thread is thread)

        with self._mutex:
            if self.holder is None:
                self.holder, self.thread = holder, thread
            elif wait:
                self._queue[holder] = thread
                control.wait_for(is_decided)
            return self.holder is holder

    def give_back(self, holder: object) -> None:
        """Or leave the queue."""
        with self._mutex:
            self._queue.pop(holder, None)
            if self.holder is holder:
                self.holder, self.thread = next(iter(self._queue.items()), (None, None))
                self._changed.notify_all()
