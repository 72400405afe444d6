"""The engine file of a graph that this process writes, shared by all sessions.

A statement may need a part of its snapshot from the engine at any moment. It asks the writer's engine while that still
has the part's state, and otherwise one of its own. So a commit closes the gate only on scans, and recalls a slow one.

The engine's bulk copy cannot be undone, so bulk work is done on a *draft*: a copy of the file, which takes the
original's place by one rename. Whatever cuts the work short, the original has not been touched.
"""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from gql.errors import Error, Interrupted, StorageError, TransactionError
from gql.graph import control
from gql.storage.database.folder import Folder
from gql.storage.database.records import GraphRecord
from gql.storage.disk import recovery
from gql.storage.disk.durability import DISK_FULL, DRAFT_PREFIX, disk_errors, draft_beside, meanwhile, sync
from gql.storage.elements import ddl
from gql.storage.elements.point_writes import HeldVertex
from gql.storage.engine.connection import Connection, EngineFile, Engines
from gql.storage.engine.moments import Moment
from gql.storage.graphs.graph import Graph
from gql.storage.graphs.locks import Gate, Scan, Turn
from gql.storage.graphs.logged_file import LoggedFile
from gql.storage.schema.catalog import Catalog, Table
from gql.storage.sharing import change_records
from gql.storage.sharing.feed import feed_of
from gql.storage.sharing.timeline import Timeline
from gql.storage.snapshot import persistence
from gql.storage.snapshot.cache import Cache
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source

_SECONDS_BETWEEN_YIELDS = 0.001

_Answer = TypeVar("_Answer")


class GraphFile(Graph):
    """The file is made by the first write, and opened by the first statement that needs it."""

    def __init__(self, record: GraphRecord, path: Path, engines: Engines, folder: Folder, cache: Cache) -> None:
        super().__init__(record, path, folder, cache)
        self.is_draft = path.name.startswith(DRAFT_PREFIX)
        self._gate, self.turn, self._engines = Gate(), Turn(), engines
        self._is_kept = not (self.is_draft or folder.is_temporary)
        self._timeline = Timeline(path, engines, self.moments_in_use, is_kept=self._is_kept)
        self.file = LoggedFile(path, self._open_engine, self._timeline, is_kept=self._is_kept)
        self._is_restored = not self._is_kept
        # The tables that have had a bulk copy since the graph was opened.
        self._loaded: set[int] = set()
        # A draft's copy of the file reaches the disk while the engine works on it.
        self._await_copy: Callable[[], None] = lambda: None
        # None while only the engine knows.
        self._committed = None if record.has_file or self.file.check.path.exists() else Version(Catalog())
        # From the moment at which the engine may have another state, until that is published.
        self._is_changing = False
        self._next_yield = 0.0
        # For `compaction`, by table id: those that have lost elements, and how many each had lost at its last look.
        self.shrunk: set[int] = set()
        self.dead_when_weighed: dict[int, int] = {}

    @property
    def committed(self) -> Version:
        self.require_present()
        if (known := self._committed) is not None:
            return known
        with control.holding(self.file.lock):
            version = self._committed
            if version is None and not self._is_restored and self.record.has_file and self.path.exists():
                version, self._is_restored = persistence.restored(self.part_files, self.file.seal()), True
            version = version or Version(self.ask_now(lambda connection: ddl.read_catalog(connection, self.path)))
            self._publish(version)
            return version

    @property
    def is_open(self) -> bool:
        return self.file.is_open

    def enter(self, reader: object) -> Version:
        while True:
            self.readers[reader] = version = self.committed
            if version is self._committed:  # or a writer might have overlooked this reader
                return version

    def leave(self, reader: object) -> None:
        super().leave(reader)
        # Short reads in a row would keep the interpreter's lock from a writer almost for good.
        if self.turn.holder not in (None, reader) and time.monotonic() > self._next_yield:
            time.sleep(0)
            self._next_yield = time.monotonic() + _SECONDS_BETWEEN_YIELDS

    def ask(self, version: Version, table: Table, column: int, question: Callable[[Connection], _Answer]) -> _Answer:
        scan, has_own_engine = Scan(), version.moment and version.moment.is_open
        try:
            is_shown = not has_own_engine and self._shows(version, table, column)
            if is_shown and self._gate.enter(scan) and self._shows(version, table, column):
                with self._lent_connection() as scan.connection:
                    return question(scan.connection)
        except Interrupted:
            if not scan.is_recalled:
                raise
            control.checkpoint()
        finally:
            self._gate.leave(scan)
        return super().ask(version, table, column, question)

    def ask_now(self, question: Callable[[Connection], _Answer]) -> _Answer:
        """About the latest committed state, which the caller keeps from changing."""
        with self._lent_connection() as connection:
            return question(connection)

    def ready_for_bulk_copy(self) -> None:
        """A copy after inserts that are still in the log can corrupt them."""
        if self._loaded or recovery.logs_of(self.path):
            self.file.checkpoint()

    def note_bulk_copy(self, table: Table) -> None:
        self._publish(self.committed.without([table.id]))
        self._loaded.add(table.id)

    def connect(self) -> Connection:
        with self.file.lock:
            self.require_present()
            if not self.record.has_file:
                self._create()
            elif not (self.file.is_open or self.path.exists()):
                raise self.missing_error()
            return self.file.connect()

    def commit(self, connection: Connection, transaction: Source, held: HeldVertex | None) -> None:
        """The caller holds the turn. A `held` write is the whole transaction, which the engine has not begun."""
        own, version, told = transaction.version, None, change_records.UNKNOWN
        with self._without_scans(), self.file.lock:
            before = self.committed
            self.folder.require_in_place()
            if own.catalog is not before.catalog:
                self.folder.require_format(own.catalog.format_version)
            self._timeline.prepare_commit()
            with self._changing():
                rows = self.file.commit(connection, *(held.statement() if held else ()))
                self.shrunk.update(own.shrunk)
                with suppress(Error, MemoryError):  # the commit stands, and the snapshot is built anew
                    if not held or rows == [(held.row,)]:
                        version = persistence.after_commit(transaction, connection)
                        if self._timeline.look_for_followers():
                            told = change_records.encoded(before, version, own.tables)
                if own.catalog is not before.catalog:
                    with suppress(Error):  # they are never read, and the next change of a type tries again
                        self.file.change_tables(connection, ddl.table_removals(connection, own.catalog))
                self._timeline.note_commit(told)
                self._publish(version)
            self.folder.require_in_place()  # a commit in a log that is gone must not be acknowledged
            self.file.checkpoint_if_due()
            self._free_past()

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
        if self.folder.is_displaced:
            self._gone, self._committed = StorageError("the database is closed"), None
            self.file.close()
            return
        version = self._committed
        source = None
        if version and self._is_kept and not self._gone:
            source = Source(version, lambda _table, _column, question: self.ask_now(question), self.part_files)
        try:
            with suppress(Error, MemoryError):  # a snapshot can always be built later
                files = persistence.files_of(source, self._loaded, self.cache.size) if source else {}
                self._close()
                if source and self.file.check.is_sealed and (seal := self.file.seal()):
                    self.part_files.keep(seal, source.version.catalog.to_json(), files)
        finally:
            self._close()

    def _close(self) -> None:
        self._gone, self._committed = self._gone or StorageError("the database is closed"), None
        if not self.is_draft:
            self.cache.drop(self.record.id)
        # An interrupt can leave a file that is not on record. With a seal, it would pass for a sign of damaged records.
        self.file.close_for_good(may_seal=self.record.has_file)

    def close_if_idle(self) -> None:
        holder = object()
        try:
            if self.turn.take(holder, wait=False) and self._gate.close(wait=False) and self.file.lock.acquire(False):
                try:
                    self.file.close()
                finally:
                    self.file.lock.release()
        finally:
            self.give_turn_back(holder)

    @contextmanager
    def draft(self, *, empty: bool = False) -> Iterator["GraphFile"]:
        """It is removed afterwards, unless it was moved. To copy the graph, the caller must hold the turn."""
        path = draft_beside(self.path)
        record = replace(self.record, has_file=self.record.has_file and not empty)
        draft = GraphFile(record, path, self._engines, self.folder, self.cache)
        try:
            with disk_errors():
                if record.has_file:
                    if shutil.disk_usage(path.parent).free < self.path.stat().st_size:
                        raise StorageError(f"{DISK_FULL}: a large load needs room for a copy of the graph's file")
                    self.checkpoint()
                    shutil.copyfile(self.path, path)
                    draft._await_copy = meanwhile(path.stat().st_size, partial(sync, path))
                    draft._committed = self.committed.without([])
                yield draft
        finally:
            with suppress(OSError):
                draft._await_copy()
            draft.delete()

    def checkpoint(self) -> None:
        """The caller holds the turn."""
        with self._without_scans():
            if recovery.logs_of(self.path) or recovery.was_checkpointing(self.path):
                self.file.checkpoint()
            self.file.close()  # a draft needs the memory
            self._free_past()

    def replace_with(self, draft: "GraphFile") -> None:
        """The caller holds the turn."""
        version = draft.committed
        draft.seal()
        self.folder.require_in_place()
        with self._without_scans(), self.file.lock:
            told = change_records.encoded(self.committed, version, {})
            with self._changing():
                self.take_file(draft, told)
                self._note_file()
                self._publish(version)
            self._loaded |= draft._loaded
            self._free_past()

    def take_file(self, sealed: "GraphFile", told: bytes = change_records.UNKNOWN) -> None:
        self.file.replace_with(sealed.path, told)

    def seal(self) -> None:
        """Leave all of a draft in its one file, closed and safely on disk."""
        self.file.disconnect(self.connect())
        self.file.checkpoint()  # a bulk copy is in no log, and is lost without this
        self.close()
        self._await_copy()
        sync(self.path)

    def delete(self) -> None:
        self.note_dropped()
        self._committed = None
        if not self.is_draft:
            self.cache.drop(self.record.id)
            self.part_files.remove()
        with self.file.lock, disk_errors():
            if self.readers:
                self._timeline.keep_era()
            self._timeline.end_feed()
            feed_of(self.path).unlink(missing_ok=True)  # a killed writer's
            self.file.remove()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """With no other statement at the engine."""
        holder = object()
        try:
            self.take_turn(holder)
            self._gate.close()
            yield
        finally:
            self.give_turn_back(holder)

    def take_turn(self, holder: object) -> None:
        if not self.turn.take(holder):
            raise TransactionError("another session of this thread has a transaction open; COMMIT or ROLLBACK it first")
        if self.file.is_spoilt:
            with self._without_scans():
                self.file.close()

    def give_turn_back(self, holder: object) -> None:
        if self.turn.holder is holder:
            self._end_change()
            self._gate.open()
        self.turn.give_back(holder)

    def _open_engine(self) -> EngineFile:
        opened = self._engines.open(self.path)
        self.folder.note_storage_version()
        return opened

    def _publish(self, version: Version | None) -> None:
        if version:
            version.moment = self._timeline.latest
        self._committed, self._is_changing = version, False

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            self._is_changing = self._is_restored = True
            yield
        finally:
            self._end_change()

    def _end_change(self) -> None:
        """If it was cut short, only the engine knows whether it took effect."""
        if self._is_changing:
            with self.file.lock:
                if self.file.is_spoilt:  # it may hold a commit that was cut from the log
                    self.file.close()
                self._timeline.note_commit(change_records.UNKNOWN)
                self._publish(None)

    def _shows(self, version: Version, table: Table, column: int) -> bool:
        """Whether the writer's engine has these rows and this column as the version has them."""
        if (latest := self._committed) is None or latest is version:
            return latest is version
        own = latest.catalog.tables.get(table.id)
        stamp = version.table(table.id).stamp(column)
        return bool(own and own.type == table.type and latest.table(table.id).stamp(column) == stamp)

    def let_go(self, moment: Moment | None) -> None:
        if moment and moment.is_open and moment not in self.moments_in_use():
            moment.close_if_idle()
        self._free_past()

    def _free_past(self) -> None:
        published = self._committed
        self._timeline.free_eras(published.moment if published else None, is_dropped=bool(self._gone))

    @contextmanager
    def _lent_connection(self) -> Iterator[Connection]:
        connection = self.connect()
        try:
            yield connection
        finally:
            self.file.disconnect(connection)

    @contextmanager
    def _without_scans(self) -> Iterator[None]:
        try:
            self._gate.close()
            yield
        finally:
            self._gate.open()

    def _create(self) -> None:
        if self.file.check.path.exists():  # which is written only for a graph that is on record
            raise self.unrecorded_error()
        with disk_errors():
            self.file.remove()
            self.file.create(ddl.create_catalog)
        self._note_file()

    def _note_file(self) -> None:
        if not (self.is_draft or self.record.has_file):
            self.folder.records.note_file(self.record)
        self.record = replace(self.record, has_file=True)
