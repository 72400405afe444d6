"""The writer's side: it names each committed state, and leaves alone a file that somebody still reads."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gql.errors import StorageError
from gql.storage.disk.durability import DISK_FULL, disk_errors, draft_beside, size_of, sync
from gql.storage.disk.file_locks import CAN_SHARE, try_lock
from gql.storage.disk.pins import OpenFile, Pin
from gql.storage.disk.recovery import log_of
from gql.storage.engine.connection import Engines
from gql.storage.engine.moments import Era, Moment
from gql.storage.sharing import change_records
from gql.storage.sharing.feed import Entry, FeedWriter, Position

# Most statements are over sooner than a copy would be.
_GRACE_SECONDS, _POLL_SECONDS = 0.05, 0.001


class Timeline:
    def __init__(self, path: Path, engines: Engines, in_use: Callable[[], list[Moment]], *, is_kept: bool) -> None:
        """`in_use` gives the moments that statements read. Other processes know only of a graph that `is_kept`."""
        self._path, self._log, self._engines, self._in_use = path, log_of(path), engines, in_use
        self._feed = FeedWriter(path) if is_kept and CAN_SHARE else None
        self.latest = Moment(Era(path), 0, engines)
        self._kept: set[Era] = set()

    def look_for_followers(self) -> bool:
        return bool(self._feed and self._feed.look_for_readers())

    def note_opening(self) -> None:
        """The engine has cut off what was torn."""
        self.latest.place = self.latest.era, size_of(self._log)

    def prepare_commit(self) -> None:
        if self._feed and not self._feed.position:
            self._begin_feed(self._position(), change_records.NOTHING)

    def note_commit(self, told: bytes) -> None:
        size = size_of(self._log)
        self.latest = Moment(self.latest.era, size, self._engines)
        if self._feed:
            self._feed.add(Entry(size, told))

    def end_feed(self) -> None:
        if self._feed:
            self._feed.end()

    def keep_era(self) -> None:
        """For the statements that read it, before its files are changed, replaced or removed."""
        if self._path.exists():
            pin = Pin(self._path, copied=not CAN_SHARE)
            pin.hold_log()
            self.latest.era.pin = pin
            self._kept.add(self.latest.era)

    def free_eras(self, published: Moment | None, *, is_dropped: bool) -> None:
        """Those that are over, and that no statement reads or can still begin on."""
        for era in list(self._kept):
            is_past = (era.is_over or is_dropped) and not (published and published.era is era)
            if is_past and all(each.era is not era for each in self._in_use()):
                era.pin = None
                self._kept.discard(era)

    @contextmanager
    def checkpointing(self, close_engine: Callable[[], None], *, was_cut_off: bool = False) -> Iterator[None]:
        """Inside, the file may change while its content stays the same."""
        with ExitStack() as stack:
            with disk_errors():
                earlier, file = self._position(), OpenFile(self._path, os.O_RDWR)
                stack.callback(lambda: file.close())  # the callback must keep the file, and with it its lock
                if was_cut_off:  # a reader holds such a file only while it copies it
                    file.wait_for_lock(exclusive=True)
                elif (is_read := self._is_earlier_moment_read()) and not CAN_SHARE:
                    self.keep_era()
                elif is_read or not try_lock(file.descriptor, exclusive=True):
                    close_engine()
                    self._go_on_with_copies(stack)
            try:
                yield
                self._begin_feed(earlier, change_records.NOTHING)
            except BaseException:
                self.end_feed()
                raise
            finally:
                self._end_era()

    @contextmanager
    def replacing(self, told: bytes) -> Iterator[None]:
        """Inside, another file takes the place of this one."""
        earlier, era = self._position(), self.latest.era
        self.look_for_followers()
        self.keep_era()
        try:
            yield
            self._begin_feed(earlier, told)
        except BaseException:
            self.end_feed()
            raise
        finally:
            self.latest, era.is_over = Moment(Era(self._path), 0, self._engines), True

    def _end_era(self) -> None:
        era, self.latest.place = self.latest.era, (Era(self._path), size_of(self._log))
        era.is_over = True

    def _position(self) -> Position:
        if self._feed and self._feed.position:
            return self._feed.position
        return Position(self._path.stat().st_ino if self._path.exists() else 0, size_of(self._log))

    def _begin_feed(self, earlier: Position, told: bytes) -> None:
        if self._feed and earlier.inode:
            self._feed.begin(earlier, Entry(size_of(self._log), told))

    def _is_earlier_moment_read(self) -> bool:
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(each.era is self.latest.era and each is not self.latest for each in self._in_use()):
            if time.monotonic() > deadline:
                return True
            time.sleep(_POLL_SECONDS)
        return False

    def _go_on_with_copies(self, stack: ExitStack) -> None:
        """They have the same bytes, so a kill may come at any point."""
        copies = {each: draft_beside(each) for each in (self._path, self._log) if each.exists()}
        if shutil.disk_usage(self._path.parent).free < sum(map(size_of, copies)):
            raise StorageError(f"{DISK_FULL}, and while a graph is being read a checkpoint needs room for a copy of it")
        for original, copy in copies.items():
            stack.callback(copy.unlink, missing_ok=True)
            shutil.copy(original, copy)
            sync(copy)
        file = OpenFile(copies[self._path], os.O_RDWR)
        stack.callback(lambda: file.close())  # the callback must keep the file, and with it its lock
        try_lock(file.descriptor, exclusive=True)
        self.keep_era()
        try:
            for original, copy in copies.items():
                copy.replace(original)
            sync(self._path.parent)
        except BaseException:
            self.end_feed()
            self._end_era()
            raise
