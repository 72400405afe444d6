"""The database's own records, in SQLite: its graphs, jobs and stored procedures."""

import sqlite3
import threading
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from gql.errors import StorageError
from gql.graph import forks
from gql.storage.disk import DISK_FULL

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
    """Without a path, or if read-only, changes are kept in memory alone."""

    def __init__(self, path: Path | None, *, create: bool, read_only: bool = False) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._is_inherited = False
        forks.own(self, Records._disown)  # freeing the connection would roll back what the parent is writing
        try:
            mode = "ro" if read_only else "rwc" if create else "rw"
            self._sqlite = _connect(f"{path.as_uri()}?mode={mode}" if path else ":memory:")
            if read_only:
                stored, self._sqlite = self._sqlite, _connect(":memory:")
                stored.backup(self._sqlite)
                stored.close()
            if create:
                self._sqlite.executescript(_SCHEMA)
            elif self._sqlite.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
                raise self.damaged()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise self._failure(error) from error

    def execute(self, statement: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        if self._is_inherited:
            raise forks.inherited_error()
        with forks.at_work, self._lock:
            try:
                return self._sqlite.execute(statement, values).fetchall()
            except (sqlite3.Error, UnicodeDecodeError) as error:
                raise self._failure(error) from error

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

    def _disown(self) -> None:
        self._is_inherited = True

    def _failure(self, error: Exception) -> StorageError:
        code = getattr(error, "sqlite_errorcode", 0)
        if code == sqlite3.SQLITE_FULL:
            return StorageError(DISK_FULL)
        if code == sqlite3.SQLITE_READONLY_ROLLBACK:
            return StorageError(f"a write to {self._path} was cut off; open the database for writing once, to undo it")
        if code & 0xFF in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_BUSY):
            return StorageError(f"{self._path} is missing, or cannot be read or written")
        return self.damaged()


def _connect(address: str) -> sqlite3.Connection:
    return sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
