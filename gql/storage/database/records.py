"""The database's own records, in SQLite: its graphs, jobs and stored procedures."""

import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from gql.errors import StorageError
from gql.graph import forks
from gql.storage.disk.durability import DISK_FULL

_COARSEST_FILE_TIME = 2 * 10**9
_UNREACHABLE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_BUSY)
_SCHEMA = """
BEGIN;
CREATE TABLE graphs(
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, partition_num INTEGER NOT NULL,
    comment TEXT NOT NULL, has_file INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE jobs(
    task_id INTEGER PRIMARY KEY AUTOINCREMENT, graph TEXT, procedure TEXT, status TEXT, progress REAL,
    vertices INTEGER, edges INTEGER, rows INTEGER, started TEXT, seconds REAL, note TEXT, details TEXT
);
CREATE TABLE procedures(name TEXT PRIMARY KEY, details TEXT NOT NULL, source BLOB NOT NULL);
INSERT INTO graphs(name, partition_num, comment) VALUES ('default', 1, '');
COMMIT;
"""


@dataclass(frozen=True)
class GraphRecord:
    id: int
    name: str
    partition_num: int
    comment: str
    has_file: bool


class Records:
    """Without a path, they are kept in memory alone."""

    def __init__(self, path: Path | None, *, create: bool, read_only: bool = False) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._is_inherited = False
        self._read_at: int | None = None
        forks.own(self, Records._disown)  # freeing the connection would roll back what the parent is writing
        try:
            mode = "ro" if read_only else "rwc" if create else "rw"
            self._sqlite = _connect(f"{path.as_uri()}?mode={mode}" if path else ":memory:")
            if not read_only:
                # SQLite commits by deleting its journal, and by default a power cut can bring that back.
                self._sqlite.execute("PRAGMA synchronous = EXTRA")
            if create:
                self._sqlite.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise self._failure(error) from error
        if not create and self.execute("PRAGMA integrity_check") != [("ok",)]:
            raise self.damaged()

    def execute(self, statement: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        if self._is_inherited:
            raise forks.inherited_error()
        with forks.at_work, self._lock:
            try:
                return self._execute(statement, values)
            except (sqlite3.Error, UnicodeDecodeError, OSError) as error:
                raise self._failure(error) from error

    def graphs_if_changed(self) -> list[GraphRecord] | None:
        """Since this was last asked. Two changes can have one time, so a recent time proves nothing."""
        try:
            written = os.stat(self._path or "").st_mtime_ns
        except OSError as error:
            raise self._failure(error) from error
        if written == self._read_at:
            return None
        is_settled = abs(time.time_ns() - written) > _COARSEST_FILE_TIME
        graphs = self.graphs()
        self._read_at = written if is_settled else None
        return graphs

    def damaged(self) -> StorageError:
        return StorageError(f"{self._path} is damaged; restore the folder from a backup")

    def graphs(self) -> list[GraphRecord]:
        rows = self.execute("SELECT id, name, partition_num, comment, has_file FROM graphs ORDER BY name")
        if {tuple(map(type, row)) for row in rows} != {(int, str, int, str, int)}:
            raise self.damaged()
        return [GraphRecord(*row) for row in rows]

    def add_graph(self, name: str, partition_num: int, comment: str) -> GraphRecord:
        statement = "INSERT INTO graphs(name, partition_num, comment) VALUES (?, ?, ?) RETURNING *"
        return GraphRecord(*self.execute(statement, (name, partition_num, comment))[0])

    def next_graph_id(self) -> int:
        return int(self.execute("SELECT seq + 1 FROM sqlite_sequence WHERE name = 'graphs'")[0][0])

    def add_filled_graph(self, graph: GraphRecord) -> None:
        self.execute("INSERT INTO graphs VALUES (?, ?, ?, ?, ?)", astuple(graph))

    def note_file(self, graph: GraphRecord) -> None:
        self.execute("UPDATE graphs SET has_file = 1 WHERE id = ?", (graph.id,))

    def remove_graph(self, graph: GraphRecord) -> None:
        self.execute("DELETE FROM graphs WHERE id = ?", (graph.id,))

    def close(self) -> None:
        with self._lock:
            self._sqlite.close()

    def _execute(self, statement: str, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        while True:
            try:
                return self._sqlite.execute(statement, values).fetchall()
            except sqlite3.Error as error:
                if getattr(error, "sqlite_errorcode", 0) != sqlite3.SQLITE_READONLY_ROLLBACK:
                    raise
            # A write was cut off, and a reader may undo it only in a copy.
            assert self._path is not None
            with forks.temporary_folder() as folder, suppress(FileNotFoundError):
                journal, copy = Path(f"{self._path}-journal"), Path(folder, self._path.name)
                undone = journal.read_bytes()
                shutil.copyfile(self._path, copy)
                if journal.read_bytes() == undone:  # or a new writer has undone it meanwhile
                    Path(folder, journal.name).write_bytes(undone)
                    with closing(_connect(copy.as_uri())) as recovered:
                        return recovered.execute(statement, values).fetchall()

    def _disown(self) -> None:
        self._is_inherited = True

    def _failure(self, error: Exception) -> StorageError:
        code = getattr(error, "sqlite_errorcode", 0)
        if code == sqlite3.SQLITE_FULL:
            return StorageError(DISK_FULL)
        if isinstance(error, OSError) or code & 0xFF in _UNREACHABLE:
            return StorageError(f"{self._path} is missing, or cannot be read or written")
        return self.damaged()


def _connect(address: str) -> sqlite3.Connection:
    return sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
