"""One graph's engine file, shared by all sessions.

A statement may have parts of its snapshot read from the engine at any moment, and all must show one state. So a commit
waits at the gate for the statements that are reading; until then the engine hides the transaction's changes from them.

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
from gql.storage.catalog import Catalog, Table
from gql.storage.disk import DISK_FULL, disk_errors, sync
from gql.storage.engine import Connection, EngineFile
from gql.storage.folder import Folder
from gql.storage.locks import Gate, Turn
from gql.storage.logged_file import LoggedFile
from gql.storage.records import GraphRecord
from gql.storage.single import HeldVertex
from gql.storage.snapshot import keeping
from gql.storage.snapshot.files import PartFiles
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source

DRAFT_PREFIX, SNAPSHOTS = "draft-", "snapshots"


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
        self.part_files = PartFiles(folder.path / SNAPSHOTS / str(record.id), read_only=folder.read_only)
        self._is_restored = not is_kept
        # The tables that have had a bulk copy since the graph was opened.
        self._loaded: set[int] = set()
        # None while only the engine knows.
        self._committed = None if record.has_file or self.file.check.path.exists() else Version(Catalog())
        self._gone: Error | None = None
        # For `compaction`, by table id: those that have lost elements, and how many each had lost at its last look.
        self.shrunk: set[int] = set()
        self.dead_when_weighed: dict[int, int] = {}

    @property
    def committed(self) -> Version:
        self._require_present()
        if (known := self._committed) is not None:
            return known
        with self.file.lock:
            if not self._is_restored and self.record.has_file and self.path.exists():
                self._committed = keeping.restored(self.part_files, self.file.seal())
                self._is_restored = True
            if self._committed is None:
                with self._lent_connection() as connection:
                    try:
                        self._committed = Version(schema.read_catalog(connection))
                    except (StorageError, ValueError, KeyError, TypeError) as error:
                        raise StorageError(f"{self.path} is damaged: its catalog cannot be read") from error
            return self._committed

    def note_bulk_copy(self, table: Table) -> None:
        self._committed = self.committed.without([table.id])
        self._loaded.add(table.id)

    def connect(self) -> Connection:
        with self.file.lock:
            self._require_present()
            if not self.record.has_file:
                self._create()
            elif not (self.file.is_open or self.path.exists()):
                raise StorageError(f"the file of the graph {self.record.name} is missing: {self.path}")
            return self.file.connect()

    def commit(self, connection: Connection, transaction: Source, held: HeldVertex | None) -> None:
        """The caller holds the turn. A `held` write is the whole transaction, which the engine has not begun."""
        with self._without_readers(), self.file.lock:
            catalog = transaction.version.catalog
            changes_types = catalog is not self.committed.catalog
            self._committed, self._is_restored = None, True
            rows = self.file.commit(connection, *(held.statement() if held else ()))
            self.shrunk.update(transaction.version.shrunk)
            with suppress(Error, MemoryError):  # the commit stands, and the snapshot is built anew
                if not held or rows == [(held.row,)]:
                    self._committed = keeping.after_commit(transaction, connection)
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
        version = self._committed
        is_saved = not (self._gone or self._folder.read_only or self._folder.is_temporary or self.is_draft)
        source = Source(version, self._lent_connection, self.part_files) if version and is_saved else None
        try:
            with suppress(Error, MemoryError):  # a snapshot can always be built later
                files = keeping.files_of(source, self._loaded, self.cache.size) if source else {}
                self._close()
                if source and self.file.check.is_sealed and (seal := self.file.seal()):
                    self.part_files.keep(seal, source.version.catalog.to_json(), files)
        finally:
            self._close()

    def _close(self) -> None:
        self._gone, self._committed = self._gone or StorageError("the database is closed"), None
        if not self.is_draft:
            self.cache.drop(self.record.id)
        self.file.close_for_good()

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
                    self.checkpoint()
                    shutil.copyfile(self.path, path)
                    draft._committed = self.committed.without([])
                yield draft
        finally:
            draft.delete()

    def checkpoint(self) -> None:
        """The caller holds the turn."""
        with self._without_readers():
            self.file.checkpoint()
            self.file.close()  # a draft needs the memory

    def replace_with(self, draft: "GraphFile") -> None:
        """The caller holds the turn."""
        version = draft.committed
        draft.seal()
        with self._without_readers(), self.file.lock:
            self._committed, self._is_restored = None, True
            self.take_file(draft)
            self._note_file()
            self._committed = version
            self._loaded |= draft._loaded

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
        self._committed = None
        if not self.is_draft:
            self.cache.drop(self.record.id)
            self.part_files.remove()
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

    @contextmanager
    def _lent_connection(self) -> Iterator[Connection]:
        connection = self.connect()
        try:
            yield connection
        finally:
            self.file.disconnect(connection)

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
