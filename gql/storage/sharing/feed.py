"""The file in which a writer tells other processes of the commits of one era, so that they keep their snapshots.

Its writer keeps it locked, and adds each commit before acknowledging it. One that is not locked is not begun on.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gql.graph import forks
from gql.storage.disk.durability import draft_beside
from gql.storage.disk.file_locks import could_lock, try_lock
from gql.storage.disk.pins import OpenFile
from gql.storage.sharing.change_records import NOTHING

_LAYOUT = 1
# The layout, the inode of the era's file, and two positions of the state that the first entry leads on from.
# A large load ends two eras in a row, which a reader may both have missed.
_HEADER = struct.Struct("<6Q")
# The size of the log after a commit, and that of its news.
_ENTRY = struct.Struct("<2Q")


class Position(NamedTuple):
    inode: int
    log_size: int


class Entry(NamedTuple):
    log_size: int
    news: bytes

    def packed(self) -> bytes:
        return _ENTRY.pack(self.log_size, len(self.news)) + self.news


def feed_of(path: Path) -> Path:
    return path.with_suffix(".feed")


class FeedWriter:
    """A failure ends the feed, and is no error: readers then go by the log itself."""

    def __init__(self, graph_path: Path) -> None:
        self._graph_path, self._path = graph_path, feed_of(graph_path)
        self._file: OpenFile | None = None
        self._graph: OpenFile | None = None
        self.position: Position | None = None
        # Of the same state in the era before, while this one has had no commit.
        self._former: Position | None = None
        self._eras_with_readers = 0
        forks.own(self, FeedWriter._disown)

    def look_for_readers(self) -> bool:
        """One that has pinned an era may not have come to the next two yet."""
        if self._graph and not could_lock(self._graph.descriptor, exclusive=True):
            self._eras_with_readers = 3
        return self._eras_with_readers > 0

    def begin(self, earlier: Position, first: Entry) -> None:
        """The feed of the era before ends only once this one is in its place."""
        partial = draft_beside(self._path)
        try:
            graph, file = OpenFile(self._graph_path, os.O_RDWR), OpenFile(partial, os.O_WRONLY | os.O_CREAT)
            try_lock(file.descriptor, exclusive=True)
            _write(file, _HEADER.pack(_LAYOUT, graph.inode, *earlier, *(self._former or earlier)) + first.packed())
            partial.replace(self._path)
        except OSError:
            self.end()
            with suppress(OSError):
                partial.unlink()
            return
        self._close()
        self._graph, self._file, self.position = graph, file, Position(graph.inode, first.log_size)
        self._eras_with_readers -= 1
        self._former = earlier if first.news == NOTHING else None

    def add(self, entry: Entry) -> None:
        if self._file and self.position:
            try:
                _write(self._file, entry.packed())
                self.position, self._former = Position(self.position.inode, entry.log_size), None
            except OSError:
                self.end()

    def end(self) -> None:
        if self._file:
            with suppress(OSError):
                self._path.unlink()
        self._close()

    def _close(self) -> None:
        for each in filter(None, (self._file, self._graph)):
            each.close()
        self._file = self._graph = self.position = self._former = None

    def _disown(self) -> None:
        """Or the feed would seem to live on after the parent. Unlocking would take the lock from the parent."""
        for each in filter(None, (self._file, self._graph)):
            os.close(each.descriptor)
        self._file = self._graph = self.position = None


class FeedReader:
    def __init__(self, file: OpenFile) -> None:
        self._file, self._done = file, _HEADER.size
        self.layout, self.inode, *earlier = _HEADER.unpack(file.read(0, _HEADER.size))
        self.earlier = Position(*earlier[:2]), Position(*earlier[2:])

    @classmethod
    def if_live(cls, graph_path: Path) -> "FeedReader | None":
        with suppress(FileNotFoundError):
            file = OpenFile(feed_of(graph_path))
            if not could_lock(file.descriptor, exclusive=False) and (feed := cls(file)).layout == _LAYOUT:
                return feed
        return None

    @property
    def is_live(self) -> bool:
        """If so, the next `entries` have every commit that has been acknowledged by now."""
        return not could_lock(self._file.descriptor, exclusive=False)

    def entries(self) -> list[Entry]:
        """Those that are new and whole."""
        found, start = [], 0
        size = os.fstat(self._file.descriptor).st_size - self._done
        content = self._file.read(self._done, size) if size else b""
        while start + _ENTRY.size <= len(content):
            log_size, length = _ENTRY.unpack_from(content, start)
            if (end := start + _ENTRY.size + length) > len(content):
                break
            found.append(Entry(log_size, content[end - length : end]))
            start = end
        self._done += start
        return found


def _write(file: OpenFile, content: bytes) -> None:
    if os.write(file.descriptor, content) < len(content):
        raise OSError
