"""One graph's engine file, shared by all sessions.

A statement asks the engine several questions, which must all see one state. So a commit waits at the gate for the
statements that are reading; until then the engine hides the transaction's changes from them.

The engine's bulk copy cannot be undone, so bulk work is done on a *draft*: a copy of the file, which takes the
original's place by one rename. Whatever cuts the work short, the original has not been touched.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from gql.errors import Error, StorageError, TransactionError, UnknownNameError
from gql.storage import schema
from gql.storage.cache import Cache
from gql.storage.catalog import Catalog
from gql.storage.disk import DISK_FULL, disk_errors, sync
from gql.storage.engine import Connection, EngineFile
from gql.storage.folder import Folder
from gql.storage.locks import Gate, Turn
from gql.storage.logged_file import LoggedFile
from gql.storage.reader import Version
from gql.storage.records import GraphRecord

DRAFT_PREFIX = "draft-"


class GraphFile:
    """The file is made by the first write, and opened by the first statement that needs it."""

    def __init__(
        self, record: GraphRecord, path: Path, open_engine: Callable[[Path], EngineFile], folder: Folder, cache: Cache
    ) -> None:
        self.record, self.path, self.cache = record, path, cache
        self.is_draft = path.name.startswith(DRAFT_PREFIX)
        self.gate, self.turn = Gate(), Turn()
        is_kept = not (self.is_draft or folder.is_temporary)
        self.file = LoggedFile(path, open_engine, read_only=folder.read_only, is_kept=is_kept)
        self._open_engine, self._folder = open_engine, folder
        # None while only the engine knows.
        self._committed = None if record.has_file or self.file.check.path.exists() else Version(Catalog())
        self._gone: Error | None = None

    @property
    def committed(self) -> Version:
        self._require_present()
        if (known := self._committed) is not None:
            return known
        with self.file.lock:
            if self._committed is None:
                connection = self.connect()
                try:
                    self._committed = Version(schema.read_catalog(connection))
                except (StorageError, ValueError, KeyError, TypeError) as error:
                    raise StorageError(f"{self.path} is damaged: its catalog cannot be read") from error
                finally:
                    self.file.disconnect(connection)
            return self._committed

    def publish(self, version: Version | None) -> None:
        outdated, self._committed = self._committed, version
        self.cache.drop(outdated)

    def connect(self) -> Connection:
        with self.file.lock:
            self._require_present()
            if not self.record.has_file:
                self._create()
            elif not (self.file.is_open or self.path.exists()):
                raise StorageError(f"the file of the graph {self.record.name} is missing: {self.path}")
            return self.file.connect()

    def commit(self, connection: Connection, catalog: Catalog) -> None:
        """The caller holds the turn."""
        with self._without_readers(), self.file.lock:
            changes_types = catalog is not self.committed.catalog
            self.publish(None)
            self.file.commit(connection)
            self.publish(Version(catalog))
            if changes_types:
                with suppress(Error):  # they are never read, and the next change of a type tries again
                    self.file.change_tables(connection, schema.table_removals(connection, catalog))
            self.file.checkpoint_if_due()

    def roll_back(self, connection: Connection, catalog: Catalog) -> bool:
        """Whether the connection may be used again.

        The engine undoes a schema change under the feet of its readers, and keeps traces of it in memory. So such a
        transaction is left open, where nobody sees it, until the next writer opens the file anew.
        """
        if not self.file.is_connected(connection):
            return False
        keeps_types = self._committed is not None and catalog is self._committed.catalog
        if not (keeps_types and connection.undoes_writes):
            self.file.is_spoilt = True
        if keeps_types:
            with suppress(Error):  # an error in the engine has rolled back already
                connection.run("ROLLBACK")
            connection.forget_prepared()
        return keeps_types

    def close(self) -> None:
        self._gone = self._gone or StorageError("the database is closed")
        self.file.close_for_good()
        self.publish(None)

    def close_if_idle(self) -> None:
        """To free the memory. The next statement opens the file again."""
        try:
            if self.turn.take(self, wait=False) and self.gate.close(wait=False) and self.file.lock.acquire(False):
                try:
                    self.file.close()
                finally:
                    self.file.lock.release()
        finally:
            self.give_turn_back(self)

    @contextmanager
    def draft(self, *, empty: bool = False) -> Iterator["GraphFile"]:
        """It is removed afterwards, unless it was moved. To copy the graph, the caller must hold the turn."""
        path = self.path.with_name(f"{DRAFT_PREFIX}{os.urandom(8).hex()}.graph")
        record = replace(self.record, has_file=self.record.has_file and not empty)
        draft = GraphFile(record, path, self._open_engine, self._folder, self.cache)
        try:
            with disk_errors():
                if record.has_file:
                    if shutil.disk_usage(path.parent).free < self.path.stat().st_size:
                        raise StorageError(f"{DISK_FULL}: a large load needs room for a copy of the graph's file")
                    with self._without_readers():
                        self.file.checkpoint()
                        self.file.close()  # the draft needs the memory
                    shutil.copyfile(self.path, path)
                yield draft
        finally:
            draft.delete()

    def replace_with(self, draft: "GraphFile") -> None:
        """The caller holds the turn."""
        draft.seal()
        with self._without_readers(), self.file.lock:
            self.publish(None)
            self.take_file(draft)
            self._note_file()

    def take_file(self, sealed: "GraphFile") -> None:
        self.file.replace_with(sealed.path)

    def seal(self) -> None:
        """Leave all of a draft in its one file, closed and safely on disk."""
        self.file.disconnect(self.connect())
        self.file.checkpoint()
        self.close()
        sync(self.path)

    def delete(self) -> None:
        self._gone = UnknownNameError(f"the graph {self.record.name} has been dropped; USE another")
        self.publish(None)
        with self.file.lock, disk_errors():
            self.file.remove()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """With no other statement at work."""
        holder = object()
        try:
            self.take_turn(holder)
            self.gate.close()
            yield
        finally:
            self.give_turn_back(holder)

    def take_turn(self, holder: object) -> None:
        if not self.turn.take(holder):
            raise TransactionError("another session of this thread has a transaction open; COMMIT or ROLLBACK it first")
        if self.file.is_spoilt:
            with self._without_readers():
                self.file.close()

    def give_turn_back(self, holder: object) -> None:
        if self.turn.holder is holder:
            self.gate.open()
            self.turn.give_back(holder)

    def forget(self, version: Version | None) -> None:
        if version is not self._committed:
            self.cache.drop(version)

    @contextmanager
    def _without_readers(self) -> Iterator[None]:
        try:
            self.gate.close()
            yield
        finally:
            self.gate.open()

    def _require_present(self) -> None:
        if self._gone:
            raise type(self._gone)(self._gone.message)

    def _create(self) -> None:
        if self.file.check.path.exists():  # which is written only for a graph that is on record
            raise StorageError(f"the records of {self._folder.path} are damaged: they do not know of {self.path.name}")
        with disk_errors():
            self.file.remove()
            self.file.create(schema.create_catalog)
        self._note_file()

    def _note_file(self) -> None:
        if not (self.is_draft or self.record.has_file):
            self._folder.records.note_file(self.record)
        self.record = replace(self.record, has_file=True)
