"""A graph of a read-only database, which another process may be writing.

While that process keeps a feed, each statement lays the new commits over the snapshot. Otherwise it goes by the files:
if they have changed, the snapshot is begun anew.
"""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gql.errors import Error, StorageError
from gql.graph import control
from gql.storage.database.folder import Folder
from gql.storage.database.records import GraphRecord
from gql.storage.disk import recovery
from gql.storage.disk.checksums import CheckFile
from gql.storage.disk.pins import Pin
from gql.storage.elements import ddl
from gql.storage.engine.connection import Engines
from gql.storage.engine.moments import Era, Moment
from gql.storage.graphs.graph import Graph
from gql.storage.schema.catalog import Catalog
from gql.storage.sharing import change_records
from gql.storage.sharing.feed import Entry, FeedReader, Position
from gql.storage.snapshot import persistence
from gql.storage.snapshot.cache import Cache
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source


class _Stamp(NamedTuple):
    inode: int
    file_time: int
    log_size: int
    log_time: int


class _State(NamedTuple):
    version: Version
    moment: Moment
    # How the files looked when the era was pinned, or when the version was read from them.
    stamp: _Stamp
    # Whether the version came from a feed. Otherwise its log may end in half a commit.
    is_fed: bool

    @property
    def position(self) -> Position:
        return Position(self.stamp.inode, self.moment.log_size)


class Replica(Graph):
    def __init__(
        self, record: GraphRecord, path: Path, engines: Engines, folder: Folder, cache: Cache, renew: Callable[[], None]
    ) -> None:
        """`renew` brings the record up to date."""
        super().__init__(record, path, folder, cache)
        self._engines, self._renew, self._log = engines, renew, recovery.log_of(path)
        self._empty = Version(Catalog())
        self._state: _State | None = None
        self._feed: FeedReader | None = None
        self._lock = threading.RLock()

    @property
    def committed(self) -> Version:
        with control.holding(self._lock):
            self.require_present()
            before = self._state
            try:
                while (version := self._latest()) is None:
                    control.checkpoint()
                return version
            except BaseException as error:
                self._feed = self._state = None  # it may have been read further than it was followed
                if isinstance(error, OSError):
                    raise StorageError(f"cannot open {error.filename or self.path}: {error.strerror}") from error
                raise
            finally:
                if before and before is not self._state:
                    self.let_go(before.moment)

    @property
    def is_open(self) -> bool:
        return bool((state := self._state) and state.moment.is_open)

    def enter(self, reader: object) -> Version:
        with control.holding(self._lock):
            self.readers[reader] = version = self.committed
            return version

    def close_if_idle(self) -> None:
        if (state := self._state) and state.moment.era.pin:  # without one, it could not be opened again
            state.moment.close_if_idle()

    def note_dropped(self) -> None:
        super().note_dropped()
        self.close()

    def close(self) -> None:
        self._gone = self._gone or StorageError("the database is closed")
        state, self._state, self._feed = self._state, None, None
        self.cache.drop(self.record.id)
        self.let_go(state.moment if state else None)

    def let_go(self, moment: Moment | None) -> None:
        state = self._state
        if moment and not (state and moment is state.moment):
            needed = self.moments_in_use() + ([state.moment] if state else [])
            if moment not in needed:
                moment.close_if_idle()
            if all(each.era is not moment.era for each in needed):
                moment.era.pin = None

    def _latest(self) -> Version | None:
        """None if the writer has moved on meanwhile, so that it must be asked again."""
        if self._feed and self._state:
            is_live = self._feed.is_live
            if entries := self._feed.entries():
                self._state = self._followed(self._state, self._state.moment.era, entries)
            if is_live and self._state and self._holds_log(self._state.moment):
                return self._state.version
        self._feed, state = None, self._state
        if not self.record.has_file:
            if CheckFile(self.path, self._log).path.exists():  # which is written only for a graph that is on record
                self._renew()
                if not self.record.has_file:
                    raise self.unrecorded_error()
                return None
            return self._empty
        stamp = self._stamp()
        if state and not state.is_fed and stamp == state.stamp:
            return state.version
        return self._joined(Era(self.path, self._pinned()))

    def _joined(self, era: Era) -> Version | None:
        assert era.pin is not None
        state, stamp, feed = self._state, self._stamp(), FeedReader.if_live(self.path)
        if not era.pin.file.inode == stamp.inode == (feed or stamp).inode:
            return None
        if feed:
            entries = feed.entries()
            leads_on = state and state.moment.era.pin and state.position in feed.earlier
            state = self._followed(state._replace(stamp=stamp), era, entries) if state and leads_on else None
            if state is None:
                moment = Moment(era, entries[-1].log_size, self._engines)
                if not self._holds_log(moment):
                    return None
                state = _State(_read_from(moment), moment, stamp, True)
        elif state and state.is_fed and state.stamp[:2] == stamp[:2] and state.position.log_size == stamp.log_size:
            state = state._replace(stamp=stamp, is_fed=False)  # its writer has died
        else:
            state = self._from_files(era, stamp)
        if state is None or not self._holds_log(state.moment):
            self._state = None
            return None
        self._state, self._feed = state, feed
        return state.version

    def _followed(self, state: _State, era: Era, entries: list[Entry]) -> _State | None:
        """None if the writer knew of no reader, and did not say what it changed."""
        if any(each.news == change_records.UNKNOWN for each in entries):
            return None
        moment = Moment(era, entries[-1].log_size, self._engines)
        transaction = state.version.begin()
        lost = {table_id for each in entries for table_id in change_records.note_in(transaction, each.news)}
        version = transaction.after_commit().without(lost)
        version.moment = moment
        if self._holds_log(moment):
            source = Source(version, lambda _table, _column, question: moment.ask(question), self.part_files)
            persistence.settle(source, transaction.tables)
        return _State(version, moment, state.stamp, True)

    def _from_files(self, era: Era, stamp: _Stamp) -> _State | None:
        self.folder.require_no_older_writer()
        moment, check = Moment(era, stamp.log_size, self._engines), CheckFile(self.path, self._log)
        if not self._holds_log(moment):
            return None
        is_cut_off = recovery.was_checkpointing(self.path)
        try:
            check.verify()
            seal = None if stamp.log_size or is_cut_off else check.seal_in_force()
            version = persistence.restored(self.part_files, seal) if self._stamp() == stamp else None
            version = version or _read_from(moment)
        except Error:
            if self._stamp() == stamp:
                raise
            return None
        finally:
            if is_cut_off and era.pin:  # all has been copied, and a writer needs the file to finish that checkpoint
                era.pin.file.close()
                era.pin = None
        version.moment = moment
        return _State(version, moment, stamp, False)

    def _holds_log(self, moment: Moment) -> bool:
        pin = moment.era.pin
        return not (pin and moment.log_size) or pin.hold_log()

    def _pinned(self) -> Pin:
        try:
            return Pin(self.path)
        except FileNotFoundError:
            raise self._gone_error() from None

    def _stamp(self) -> _Stamp:
        try:
            file = os.stat(self.path)
        except FileNotFoundError:
            raise self._gone_error() from None
        try:
            log = os.stat(self._log)
        except FileNotFoundError:
            return _Stamp(file.st_ino, file.st_mtime_ns, 0, 0)
        return _Stamp(file.st_ino, file.st_mtime_ns, log.st_size, log.st_mtime_ns)

    def _gone_error(self) -> Error:
        self._renew()
        self.require_present()
        return self.missing_error()


def _read_from(moment: Moment) -> Version:
    return Version(moment.ask(lambda connection: ddl.read_catalog(connection, moment.era.path)), moment=moment)
