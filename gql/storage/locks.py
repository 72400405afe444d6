"""Locks between the threads of one process."""

import threading

from gql.graph import control

_POLL_SECONDS = 0.05


class Gate:
    """Lets in any number of readers, or one who changes what they would see. The latter goes first."""

    def __init__(self) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._readers = 0
        self._closed = False

    def enter(self) -> None:
        with self._changed:
            while self._closed:
                self._wait()
            self._readers += 1

    def leave(self) -> None:
        with self._changed:
            self._readers -= 1
            if self._closed:
                self._changed.notify_all()

    def close(self) -> None:
        """Wait until all readers have left. Only the holder of the graph's `Turn` may call this."""
        try:
            with self._changed:
                self._closed = True
                while self._readers:
                    self._wait()
        except BaseException:
            self.open()
            raise

    def open(self) -> None:
        with self._changed:
            self._closed = False
            self._changed.notify_all()

    def _wait(self) -> None:
        self._changed.wait(_POLL_SECONDS)
        control.checkpoint()


class Turn:
    """The right to write, which a transaction may carry from thread to thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.thread: threading.Thread | None = None  # the last to use it

    def take(self) -> bool:
        """False if this very thread holds it, so that waiting would never end."""
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            control.checkpoint()
            if self.thread is threading.current_thread():
                return False
        self.thread = threading.current_thread()
        return True

    def give_back(self) -> None:
        self.thread = None
        self._lock.release()
