"""An engine file with its log: opening, commits, checkpoints, and the way back from a failure to write.

The engine never checkpoints of its own accord. So a failed commit is always one that did not happen, and the file can
be closed without writing what the engine holds in memory.
"""

import os
import shutil
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

from gql.errors import Error, StorageError, UnsupportedError
from gql.graph import control, forks
from gql.storage.disk import recovery
from gql.storage.disk.checksums import CheckFile
from gql.storage.disk.durability import DISK_FULL, disk_errors, size_of, sync
from gql.storage.engine.connection import Connection, EngineFile, Parameters, Rows
from gql.storage.engine.messages import checkpoint_cause
from gql.storage.engine.update_memory import Backlog
from gql.storage.sharing.timeline import Timeline

_LONGEST_LOG = 16 << 20
_ROOM_AFTER_FAILURE = 256 << 10


class LoggedFile:
    """Commits, checkpoints and closing need all other connections to be idle."""

    def __init__(self, path: Path, open_engine: Callable[[], EngineFile], timeline: Timeline, *, is_kept: bool) -> None:
        """Only a file that `is_kept` beyond this process gets a check file."""
        self.path, self._log = path, recovery.log_of(path)
        self.lock = threading.RLock()
        # Whether what the engine holds in memory is not to be trusted for writing, until the file is opened anew.
        self.is_spoilt = False
        self.check = CheckFile(path, self._log)
        self._open_engine, self._timeline, self._keeps_check = open_engine, timeline, is_kept
        self._engine: EngineFile | None = None
        self._connections: set[Connection] = set()
        self._is_verified = self._has_failed = self._is_inherited = False
        self._checkpoint_at = _LONGEST_LOG
        self._backlog, self._room_for_updates = Backlog(), 0
        forks.own(self, LoggedFile._disown)

    @property
    def is_open(self) -> bool:
        return self._engine is not None

    def seal(self) -> bytes | None:
        with self.lock:
            try:
                if not (self._is_verified or self.check.is_sealed):
                    self.check.verify()
                return self.check.seal_in_force()
            except OSError:
                return None

    def create(self, fill: Callable[[Connection], None]) -> None:
        connection = self.connect()
        try:
            self.begin(connection)
            fill(connection)
            self.write(connection, "COMMIT")
            sync(self.path)
            sync(self.path.parent)
        except BaseException:
            self.remove()
            raise
        self.disconnect(connection)

    def connect(self) -> Connection:
        with self.lock:
            if self._engine is None:
                self._open()
            assert self._engine is not None
            self._connections.add(connection := self._engine.connect())
            return connection

    def disconnect(self, connection: Connection) -> None:
        with self.lock:
            if connection in self._connections:
                self._connections.remove(connection)
                connection.close()

    def is_connected(self, connection: Connection | None) -> bool:
        """No longer, once the file has been closed."""
        return connection in self._connections

    def begin(self, connection: Connection) -> None:
        self._unseal()
        connection.run("BEGIN TRANSACTION")

    def commit(self, connection: Connection, command: str = "COMMIT", parameters: Parameters = None) -> Rows:
        """The command may also be a write outside any transaction, which commits itself."""
        with self.lock:
            if command != "COMMIT":
                self._unseal()
                connection.updated.clear()
            log_size = size_of(self._log)
            try:
                rows = self.write(connection, command, parameters)
            except Error:
                if size_of(self._log) > log_size:  # or the commit might take effect all the same
                    os.truncate(self._log, log_size)
                raise
            if self._keeps_check:
                if not log_size:
                    with suppress(OSError):
                        sync(self.path.parent)  # the log is a new file
                self.check.note_log()
            if connection.updated:
                self._backlog.add(connection.updated, log_size, partial(_count_rows, connection))
            return rows

    def change_tables(self, connection: Connection, changes: Sequence[str]) -> None:
        """In a transaction of their own."""
        if changes:
            self.is_spoilt = True  # unless it gets as far as the commit
            self.begin(connection)
            for change in changes:
                connection.run(change)
            self.commit(connection)
            self.is_spoilt = False

    def write(self, connection: Connection, command: str, parameters: Parameters = None) -> Rows:
        """Run a command that writes to the disk."""
        if self._has_failed and self._is_disk_full():
            raise StorageError(DISK_FULL)  # each further failure would cost memory
        try:
            rows = connection.rows(command, parameters)
        except StorageError as error:
            self._abandon()
            if self._is_disk_full():
                raise StorageError(DISK_FULL) from error
            raise
        except UnsupportedError:  # it never reached the engine
            raise
        except Error:
            self.is_spoilt = True
            raise
        self._has_failed = False
        return rows

    def checkpoint_if_due(self) -> None:
        if (
            size := self._timeline.latest.log_size
        ) > self._checkpoint_at or self._backlog.size > self._room_for_updates:
            # If it fails, the next try is as far off.
            self._checkpoint_at, self._backlog = size + _LONGEST_LOG, Backlog()
            self._checkpoint_or_warn()

    def checkpoint(self) -> None:
        """Move what the log holds into the file."""
        with self.lock:
            if self.is_spoilt:
                self.close()
            if not self.is_open and (recovery.was_checkpointing(self.path) or not self._is_verified):
                self._open()
            with self._timeline.checkpointing(self.close):
                connection = self.connect()
                try:
                    with disk_errors():
                        self.check.clear()
                    self.write(connection, "CHECKPOINT")
                    self._checkpoint_at, self._backlog = _LONGEST_LOG, Backlog()
                    self._measure_room()
                finally:
                    self.disconnect(connection)

    def close(self) -> None:
        """The log stays, and the next connection opens the file anew."""
        with self.lock:
            for connection in list(self._connections):
                self.disconnect(connection)
            engine, self._engine = self._engine, None
            if engine is not None:
                engine.close()
            self.is_spoilt = False
            self.check.close()

    def close_for_good(self, *, may_seal: bool) -> None:
        with self.lock:
            try:
                needs_seal = may_seal and self._keeps_check and self._is_verified and not self.check.is_sealed
                if needs_seal and (not recovery.logs_of(self.path) or self._checkpoint_or_warn()):
                    self.close()
                    self.check.seal()
            finally:
                self._is_verified = False
                self.close()
                self._timeline.end_feed()

    def replace_with(self, other: Path, news: bytes) -> None:
        """Both files must have been checkpointed."""
        with self.lock, self._timeline.replacing(news):
            self.close()
            self.remove(".*")
            other.replace(self.path)
            self._is_verified = True
            sync(self.path.parent)

    def remove(self, ending: str = "*") -> None:
        """The log and other side files too: the engine might replay them into a new file of this name."""
        self._is_verified = False
        self.close()
        for file in () if self._is_inherited else self.path.parent.glob(self.path.name + ending):
            file.unlink()
        self.check = CheckFile(self.path, self._log)

    def _open(self) -> None:
        if self._is_inherited:
            raise forks.inherited_error()
        try:
            if not (self._is_verified or self.check.is_sealed) and self.path.exists():
                self.check.verify()
            is_cut_off = self.path.exists() and recovery.was_checkpointing(self.path)
            with self._timeline.checkpointing(self.close, was_cut_off=True) if is_cut_off else nullcontext():
                self._engine = self._open_engine()
            if not self.check.is_sealed:
                self.check.clear()  # only now: after a failure to open, it must still vouch for the log
        except OSError as error:
            self.close()
            raise StorageError(f"cannot open {error.filename or self.path}: {error.strerror}") from error
        if not self._is_verified:
            self._backlog.add_replayed(size_of(self._log))
            self._timeline.note_opening()
        self._is_verified = True
        self._measure_room()
        if self._keeps_check and size_of(self._log):
            self.check.note_log()

    def _unseal(self) -> None:
        if self.check.is_sealed:
            with self.lock, disk_errors():
                self.check.clear()

    def _measure_room(self) -> None:
        assert self._engine is not None
        self._room_for_updates = self._engine.resources.room_for_updates(size_of(self.path))

    def _checkpoint_or_warn(self) -> bool:
        """Whether it succeeded. A failure is no error, since the log keeps everything."""
        try:
            self.checkpoint()
        except Error as error:
            control.warn(
                f"the checkpoint of {self.path} failed: {checkpoint_cause(error)}; every commit is safe in its log"
            )
            return False
        return True

    def _is_disk_full(self) -> bool:
        return shutil.disk_usage(self.path.parent).free < _ROOM_AFTER_FAILURE

    def _abandon(self) -> None:
        """After the engine has failed to write, its next commit would hang, and closing it would try the write again
        and abort the process. So it is left as a crash would leave it, and never freed, not even when Python exits.
        """
        self._let_go()
        self._has_failed = True

    def _disown(self) -> None:
        self._let_go()
        self.lock, self._is_inherited, self._keeps_check = threading.RLock(), True, False

    def _let_go(self) -> None:
        forks.never_free((self._engine, list(self._connections)))
        self._connections.clear()
        self._engine = None


def _count_rows(connection: Connection, pattern: str) -> int | None:
    with suppress(Error):  # the commit stands
        return int(connection.rows(f"MATCH {pattern} RETURN count(*)")[0][0])
    return None
