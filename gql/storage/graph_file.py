"""One graph's engine file, shared by all sessions, and each session's transactions on it.

A statement asks the engine several questions, which must all see one state. So a commit waits at the gate for the
statements that are reading; until then the engine hides the transaction's changes from them.

The engine's bulk copy cannot be undone, so bulk work is done on a *draft*: a copy of the file, which takes the
original's place by one rename. Whatever cuts the work short, the original has not been touched.
"""

import errno
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from gql.errors import Error, StorageError, TransactionError, UnknownNameError
from gql.storage import schema
from gql.storage.cache import Cache
from gql.storage.catalog import Catalog
from gql.storage.engine import Connection, EngineFile
from gql.storage.folder import _sync
from gql.storage.locks import Gate, Turn
from gql.storage.reader import Reader, Version
from gql.storage.records import GraphRecord, Records
from gql.storage.writer import Writer

DRAFT_PREFIX = "draft-"


@contextmanager
def disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_full = error.errno == errno.ENOSPC
        raise StorageError("the disk is full" if is_full else f"cannot write the database: {error.strerror}") from error


class GraphFile:
    """The file is made by the first write, and opened by the first statement that needs it."""

    def __init__(
        self,
        record: GraphRecord,
        path: Path,
        open_file: Callable[[Path], EngineFile],
        records: Records | None,
        cache: Cache,
    ) -> None:
        """A draft is in no `records`."""
        self.record, self.cache = record, cache
        self.gate, self.turn = Gate(), Turn()
        self.path, self._open_file, self._records = path, open_file, records
        self._log = f"{path}.wal"
        self._file: EngineFile | None = None
        self._committed = None if record.has_file else Version(Catalog())
        self._connections: set[Connection] = set()
        self._lock = threading.RLock()
        self._gone: Error | None = None
        self._is_spoilt = False

    @property
    def committed(self) -> Version:
        if self._gone:
            raise type(self._gone)(self._gone.message)
        if self._committed is None:
            self.disconnect(self.connect())
        assert self._committed is not None
        return self._committed

    @property
    def is_draft(self) -> bool:
        return self._records is None

    def publish(self, version: Version) -> None:
        self.cache.drop(self._committed)
        self._committed = version

    def connect(self) -> Connection:
        with self._lock:
            if self._file is None:
                self._file = self._open()
            self._connections.add(connection := self._file.connect())
            return connection

    def disconnect(self, connection: Connection) -> None:
        with self._lock:
            if connection in self._connections:
                self._connections.remove(connection)
                connection.close()

    def is_connected(self, connection: Connection | None) -> bool:
        """No longer, once a draft has taken the file's place."""
        return connection in self._connections

    def interrupt(self, connection: Connection | None) -> None:
        with self._lock:
            if connection is not None and self.is_connected(connection):
                connection.interrupt()

    def close(self) -> None:
        with self._lock:
            self._gone = self._gone or StorageError("the database is closed")
            self._close_file()

    @contextmanager
    def draft(self, *, empty: bool = False) -> Iterator["GraphFile"]:
        """It is removed afterwards, unless it was moved. To copy the graph, the caller must hold the turn."""
        path = self.path.with_name(f"{DRAFT_PREFIX}{os.urandom(8).hex()}.graph")
        record = replace(self.record, has_file=self.record.has_file and not empty)
        draft = GraphFile(record, path, self._open_file, None, self.cache)
        try:
            with disk_errors():
                if record.has_file:
                    if shutil.disk_usage(path.parent).free < self.path.stat().st_size:
                        raise StorageError("the disk is full: a large load needs room for a copy of the graph's file")
                    with self._without_readers():
                        self._checkpoint()
                    shutil.copyfile(self.path, path)
                yield draft
        finally:
            draft.delete()

    def replace_with(self, draft: "GraphFile") -> None:
        """The caller holds the turn."""
        draft.seal()
        with self._without_readers(), self._lock:
            self._close_file()
            self._committed = None
            self.take_file(draft)
            self._note_file()

    def take_file(self, sealed: "GraphFile") -> None:
        self._remove_files(".*")
        sealed.path.replace(self.path)
        if sys.platform != "win32":
            _sync(self.path.parent)

    def abandon_file(self, log_size: int) -> None:
        """With the gate closed, after the engine has failed to write. The next statement opens the file anew.

        Its next commit would hang, and closing it would try the write again, and abort the process. So it is left
        as a crash would leave it, and never freed, not even when Python exits. The log is cut back to
        `log_size`, since the engine refuses one that ends in half a record.
        """
        import ctypes

        with self._lock:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object((self._file, list(self._connections))))
            self._connections.clear()
            self.cache.drop(self._committed)
            self._file = self._committed = None
            if self.log_size() > log_size:
                os.truncate(self._log, log_size)

    def log_size(self) -> int:
        try:
            return os.stat(self._log).st_size
        except OSError:
            return 0

    def seal(self) -> None:
        """Leave all of a draft in its one file, closed and safely on disk."""
        self._checkpoint()
        self.close()
        _sync(self.path)

    def delete(self) -> None:
        self._gone = UnknownNameError(f"the graph {self.record.name} has been dropped; USE another")
        self.close()
        self._remove_files()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """With no other statement at work."""
        self.take_turn()
        try:
            with self._without_readers():
                yield
        finally:
            self.turn.give_back()

    def take_turn(self) -> None:
        if not self.turn.take():
            raise TransactionError("another session of this thread has a transaction open; COMMIT or ROLLBACK it first")
        try:
            if self._is_spoilt:
                with self._without_readers(), self._lock:
                    self._close_file()
        except BaseException:
            self.turn.give_back()
            raise

    def note_rollback(self, catalog: Catalog) -> None:
        """The engine keeps traces of a schema change in memory. The next writer opens the file anew, without them."""
        if self._file and self._committed and (catalog is not self._committed.catalog or not self._file.undoes_writes):
            self._is_spoilt = True

    @contextmanager
    def _without_readers(self) -> Iterator[None]:
        self.gate.close()
        try:
            yield
        finally:
            self.gate.open()

    def _checkpoint(self) -> None:
        connection = self.connect()
        try:
            connection.run("CHECKPOINT")
        except StorageError:
            with self._lock:  # its memory no longer matches its file; opening it anew replays the log
                self._close_file()
                self._committed = None
            raise
        finally:
            self.disconnect(connection)

    def _close_file(self) -> None:
        for connection in list(self._connections):
            self.disconnect(connection)
        file, self._file = self._file, None
        if file is not None:
            file.close(checkpoint=not self._is_spoilt)
        self._is_spoilt = False
        self.cache.drop(self._committed)

    def _note_file(self) -> None:
        if self._records is not None and not self.record.has_file:
            self._records.note_file(self.record)
        self.record = replace(self.record, has_file=True)

    def _remove_files(self, ending: str = "*") -> None:
        # The log and other side files too: the engine might replay them into a new file of this name.
        for file in self.path.parent.glob(self.path.name + ending):
            file.unlink()

    def _open(self) -> EngineFile:
        if not self.record.has_file:
            self._remove_files()
        elif not self.path.exists():
            raise StorageError(f"the file of the graph {self.record.name} is missing: {self.path}")
        file = self._open_file(self.path)
        connection = file.connect()
        try:
            if not self.record.has_file:
                schema.create_catalog(connection)
                self._note_file()
            self._committed = self._committed or Version(schema.read_catalog(connection))
        except BaseException:
            connection.close()
            file.close()
            raise
        connection.close()
        return file


class GraphAccess:
    """One session's way to one graph."""

    def __init__(self, graph: GraphFile) -> None:
        self.graph = graph
        self._connection: Connection | None = None
        self._prepared_for: Catalog | None = None
        # The state inside the open transaction.
        self._own: Version | None = None
        self._begun = False
        self._other: GraphAccess | None = None
        self.failed = False

    @property
    def in_transaction(self) -> bool:
        return self._own is not None or self.failed

    @property
    def version(self) -> Version:
        return self._own or self.graph.committed

    def connection(self) -> Connection:
        if self._connection is None or not self.graph.is_connected(self._connection):
            self._connection = self.graph.connect()
        if self._prepared_for is not (catalog := self.version.catalog):
            self._connection.forget_prepared()
            self._prepared_for = catalog
        return self._connection

    def interrupt(self) -> None:
        self.graph.interrupt(self._connection)
        if (other := self._other) is not None:
            other.interrupt()

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        self.graph.gate.enter()
        try:
            yield Reader(self.connection, self.version, self.graph.cache, self.graph.record.partition_num)
        finally:
            self.graph.gate.leave()

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """One statement: in the open transaction, which the caller must `fail` on an error, or else in its own."""
        alone = self._own is None
        if alone:
            self.begin()
        self.graph.turn.thread = threading.current_thread()
        try:
            writer = Writer(self._begin_in_engine, self.version, self.graph.cache, self.graph.record.partition_num)
            try:
                yield writer
                writer.finish()
            finally:
                self._move_to(writer.version)
            if alone:
                self.commit()
        finally:
            if alone:
                self.rollback()

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Keep other writers waiting. What is written inside is undone unless it is committed there."""
        self.begin()
        try:
            yield
        finally:
            self.rollback()

    @contextmanager
    def redrafting(self) -> Iterator["GraphAccess"]:
        """Within `undisturbed`: any number of transactions and bulk copies, which take effect together at the end."""
        if self.graph.is_draft:
            self.rollback()
            yield self
            return
        with self.graph.draft() as draft:
            with self.working_on(draft) as access:
                yield access
            self.graph.replace_with(draft)

    @contextmanager
    def working_on(self, graph: GraphFile) -> Iterator["GraphAccess"]:
        """An access to a draft or another graph, which is interrupted when this one is."""
        self._other = access = GraphAccess(graph)
        try:
            yield access
        finally:
            self._other = None
            access.close()

    def begin(self) -> None:
        self.graph.take_turn()
        try:
            self._own = self.graph.committed
        except BaseException:
            self.graph.turn.give_back()
            raise

    def commit(self) -> None:
        assert self._own is not None
        try:
            if self._begun:
                log_size = self.graph.log_size()
                self.graph.gate.close()
                try:
                    self.connection().run("COMMIT")
                    self._begun = False
                except StorageError:
                    self._begun = False
                    self.graph.abandon_file(log_size)
                    raise
                finally:
                    # A new version even after a failure, which may have come too late to undo the commit.
                    if self.graph.is_connected(self._connection):
                        self.graph.publish(Version((self.graph.committed if self._begun else self._own).catalog))
                    self.graph.gate.open()
        finally:
            self.rollback()

    def rollback(self) -> None:
        self.failed = False
        if self._own is None:
            return
        try:
            if self._begun and self._connection is not None:
                self.graph.note_rollback(self._own.catalog)
                with suppress(Error):  # an error in the engine has rolled back already
                    self._connection.run("ROLLBACK")
                self._connection.forget_prepared()
        finally:
            self._move_to(None)
            self._begun = False
            self.graph.turn.give_back()

    def fail(self) -> None:
        """Undo the open transaction, and accept nothing but ROLLBACK."""
        if self._own is not None:
            self.rollback()
            self.failed = True

    def close(self) -> None:
        self.rollback()
        if self._connection is not None:
            self.graph.disconnect(self._connection)
            self._connection = None

    def _begin_in_engine(self) -> Connection:
        connection = self.connection()
        if not self._begun:
            self._begun = True
            connection.run("BEGIN TRANSACTION")
        return connection

    def _move_to(self, version: Version | None) -> None:
        if self._own is not version and self._own is not self.graph._committed:
            self.graph.cache.drop(self._own)
        self._own = version
