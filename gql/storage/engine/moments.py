"""A committed state of a graph, and a second engine that shows it."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from gql.errors import StorageError
from gql.graph import control, forks
from gql.storage.disk import recovery
from gql.storage.disk.durability import size_of
from gql.storage.disk.pins import Pin
from gql.storage.engine.connection import Connection, EngineFile, Engines

_Answer = TypeVar("_Answer")


@dataclass(eq=False)
class Era:
    path: Path
    # Without a pin, its moments can be opened only until it is over.
    pin: Pin | None = None
    is_over: bool = False

    def pinned(self, *, with_log: bool) -> Pin | None:
        """None if it is just ending, or over."""
        try:
            pin = self.pin or Pin(self.path)
        except FileNotFoundError:
            if self.pin is None:
                raise
        pin = self.pin or pin  # it may have ended meanwhile
        if self.is_over and pin is not self.pin:
            return None
        if with_log and not pin.hold_log():
            if pin.is_current or pin is self.pin:
                raise StorageError(f"{recovery.log_of(self.path)} is missing")
            return None
        return pin


class Moment:
    def __init__(self, era: Era, log_size: int, engines: Engines) -> None:
        # A checkpoint moves the latest moment to the start of the next era.
        self.place = era, log_size
        self._engines = engines
        self._replica: _Replica | None = None
        self._lock = threading.RLock()
        self._askers: set[object] = set()

    @property
    def era(self) -> Era:
        return self.place[0]

    @property
    def log_size(self) -> int:
        return self.place[1]

    @property
    def is_open(self) -> bool:
        return self._replica is not None

    def ask(self, question: Callable[[Connection], _Answer]) -> _Answer:
        asker = object()
        try:
            with control.holding(self._lock):
                self._askers.add(asker)
                self._replica = self._replica or self._opened()
                connection = self._replica.engine.connect()
            with closing(connection):
                return question(connection)
        finally:
            self._askers.discard(asker)

    def close_if_idle(self) -> None:
        """The next question opens it again."""
        if self._lock.acquire(blocking=False):
            try:
                if (replica := self._replica) and not self._askers:
                    self._replica = None
                    replica.close()
            finally:
                self._lock.release()

    def _opened(self) -> "_Replica":
        try:
            while True:
                era, log_size = place = self.place
                if pin := era.pinned(with_log=log_size > 0):
                    return _Replica(era.path, pin, log_size, self._engines)
                if era.is_over and self.place is place and not era.pin:
                    raise StorageError(f"{era.path} has changed since the statement began; run it again")
                control.checkpoint()
        except OSError as error:
            raise StorageError(f"cannot read {error.filename or self.era.path}: {error.strerror}") from error


class _Replica:
    """The engine takes the log that lies beside a file, so the two are put into a folder of their own."""

    def __init__(self, path: Path, pin: Pin, log_size: int, engines: Engines) -> None:
        self._pin: Pin | None = pin
        self._remove: Callable[[], object] = lambda: None
        is_cut_off = pin.is_current and recovery.was_checkpointing(path)
        try:
            own = self._laid_out(path, pin, log_size, is_cut_off, engines)
            self.engine: EngineFile = engines.open(own, read_only=not is_cut_off, shown=path)
        except BaseException:
            self._remove()
            raise
        forks.own(self, lambda _: None)

    def close(self) -> None:
        self.engine.close()
        self._remove()
        self._pin = None

    def _laid_out(self, path: Path, pin: Pin, log_size: int, is_cut_off: bool, engines: Engines) -> Path:
        try:
            folder = Path(tempfile.mkdtemp(prefix="gql-"))
            self._remove = forks.finalizer(self, shutil.rmtree, folder, ignore_errors=True)
            own = folder / path.name
            if is_cut_off:  # finishing that checkpoint writes
                for each in path.parent.glob(f"{path.name}.*"):
                    shutil.copyfile(each, folder / each.name)
            elif log_size and pin.log:
                pin.log.copy_to(recovery.log_of(own), log_size)
            if is_cut_off or engines.lock_out_writers or not pin.file.link_at(own):
                pin.file.copy_to(own)
                self._pin = None
            return own
        except OSError as error:
            self._remove()
            if pin.is_current and not (is_cut_off or log_size or size_of(recovery.log_of(path))):
                return path
            raise StorageError(
                f"no temporary copy can be made to read {path} ({error.strerror}); make room in the temporary folder,"
                " or open the database for writing once"
            ) from error
