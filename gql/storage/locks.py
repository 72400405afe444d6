"""Locks between the threads of one process.

Ctrl-C can strike between taking a lock and the `try` that would release it. So each lock knows who holds it, and
releasing one that is not held does nothing.
"""

import threading

from gql.graph import control

_POLL_SECONDS = 0.05


class _Lock:
    def __init__(self) -> None:
        # Entered directly, since Ctrl-C can strike within a Condition's own __enter__.
        self._mutex = threading.RLock()
        self._changed = threading.Condition(self._mutex)

    def _wait(self) -> None:
        self._changed.wait(_POLL_SECONDS)
        control.checkpoint()


class Gate(_Lock):
    """Lets in any number of readers, or one who changes what they would see. The latter goes first."""

    def __init__(self) -> None:
        super().__init__()
        self._readers: list[object] = []
        self._closed = False

    def enter(self, reader: object) -> None:
        with self._mutex:
            while self._closed and reader not in self._readers:
                self._wait()
            self._readers.append(reader)

    def leave(self, reader: object) -> None:
        with self._mutex:
            if reader in self._readers:
                self._readers.remove(reader)
            if self._closed:
                self._changed.notify_all()

    def close(self, *, wait: bool = True) -> bool:
        """Whether all readers have left. Only the holder of the graph's `Turn` may close the gate, or open it."""
        with self._mutex:
            self._closed = True
            while wait and self._readers:
                self._wait()
            return not self._readers

    def open(self) -> None:
        if self._closed:
            with self._mutex:
                self._closed = False
                self._changed.notify_all()


class Turn(_Lock):
    """The right to write, which a transaction may carry from thread to thread."""

    def __init__(self) -> None:
        super().__init__()
        self.holder: object = None
        self.thread: threading.Thread | None = None  # the last to use it

    def take(self, holder: object, *, wait: bool = True) -> bool:
        """False also if this very thread holds it, so that waiting would never end."""
        with self._mutex:
            while wait and self.holder is not None:
                self._wait()
                wait = self.thread is not threading.current_thread()
            if self.holder is not None:
                return False
            self.holder, self.thread = holder, threading.current_thread()
            return True

    def give_back(self, holder: object) -> None:
        with self._mutex:
            if self.holder is holder:
                self.holder = self.thread = None
                self._changed.notify()
