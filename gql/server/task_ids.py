"""The names that callers give their jobs. A database never reuses a job's number, so they can be kept beside it."""

import re
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

import gql

_FILE = "task-ids.sqlite"
# Longer runs of digits, such as timestamps, are free to be names.
_JOB_NUMBER = re.compile("[1-9][0-9]{0,8}")


class TaskIds:
    def __init__(self, database: Path, *, read_only: bool) -> None:
        self._lock, self._file = threading.RLock(), database / _FILE
        self._claimed: set[str] = set()
        try:
            self._sqlite = sqlite3.connect(
                ":memory:" if read_only else self._file, isolation_level=None, check_same_thread=False
            )
            if read_only and self._file.exists():
                with closing(sqlite3.connect(f"{self._file.as_uri()}?mode=ro", uri=True)) as stored:
                    stored.backup(self._sqlite)
        except sqlite3.Error as error:
            raise self._failure() from error
        self._first("CREATE TABLE IF NOT EXISTS names(name TEXT PRIMARY KEY, number INTEGER UNIQUE NOT NULL)")

    def number(self, written: str) -> int | None:
        """From a job's number or name."""
        if _JOB_NUMBER.fullmatch(written):
            return int(written)
        number: int | None = self._first("SELECT number FROM names WHERE name = ?", written)
        return number

    def name(self, number: int) -> str | None:
        name: str | None = self._first("SELECT name FROM names WHERE number = ?", number)
        return name

    @contextmanager
    def claimed(self, name: str) -> Iterator[None]:
        """Keeps other requests from the name while its job is being started."""
        if _JOB_NUMBER.fullmatch(name):
            raise HTTPException(400, f"the taskId {name} would be taken for a job's number; try task-{name}")
        if "/" in name or name in (".", "..") or not name.isprintable():
            raise HTTPException(400, f"the taskId {name!r} cannot be part of an address")
        with self._lock:
            if name in self._claimed:
                raise HTTPException(409, f"a job with the taskId {name} is being started")
            self._claimed.add(name)
        try:
            yield
        finally:
            self._claimed.remove(name)

    def assign(self, name: str, number: int) -> None:
        self._first("INSERT OR REPLACE INTO names VALUES (?, ?)", name, number)

    def close(self) -> None:
        with self._lock:
            self._sqlite.close()

    def _first(self, statement: str, *values: object) -> Any:
        with self._lock:
            try:
                rows = self._sqlite.execute(statement, values).fetchall()
            except sqlite3.Error as error:
                raise self._failure() from error
        return rows[0][0] if rows else None

    def _failure(self) -> gql.Error:
        return gql.StorageError(f"{_FILE} in the database's folder is damaged, or cannot be written")
