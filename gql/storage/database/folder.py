"""The folder of a database: its layout, its format version, and the locks that keep other writers out."""

import errno
import json
import os
import shutil
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from gql.errors import DatabaseInUseError, StorageError
from gql.graph import forks
from gql.storage.database.records import Records
from gql.storage.disk import file_locks
from gql.storage.disk.durability import DISK_FULL, disk_errors, written_whole
from gql.storage.engine.connection import ENGINES, check_engine, storage_version
from gql.storage.engine.messages import newer_storage_error

# A folder keeps the first format until it holds something that needs a later one.
FORMAT_VERSION = 2

_FORMAT, _LOCK, _RECORDS, _GRAPHS, _RESULTS = "format.json", "lock", "records.sqlite", "graphs", "results"
# Held beside the lock by a writer that lets others read, as the first releases did not.
_SHARING = "lock.sharing"
_LOCK_ATTEMPTS, _RETRY_SECONDS = 20, 0.002


def _identity(path: str) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_dev, found.st_ino


class Folder:
    def __init__(self, path: Path | None, *, read_only: bool, engine: str | None) -> None:
        self.read_only, self.is_temporary = read_only, path is None
        self.is_inherited, self._format = False, 1
        self._format_lock = threading.Lock()
        self._cleanup = ExitStack()
        self._lock_files: list[IO[bytes]] = []
        forks.own(self, Folder._disown)
        try:
            if path is None:
                path = Path(tempfile.mkdtemp(prefix="gql-"))
                self._cleanup.callback(shutil.rmtree, path, ignore_errors=True)
            self.path, self.graphs, self.results = path, path / _GRAPHS, path / _RESULTS
            self._open(engine)
            # This process keeps that file open, so no other file can get its inode.
            self._marker = os.fspath(path / (_LOCK if self.is_temporary else _RECORDS))
            self._identity, self._is_displaced = _identity(self._marker), False
        except BaseException as error:
            self._cleanup.close()
            if isinstance(error, OSError):
                raise StorageError(f"cannot open the database {path}: {self._reason(error)}") from error
            raise

    def close(self) -> None:
        self._cleanup.close()

    @property
    def is_displaced(self) -> bool:
        """Whether the folder was removed, moved or swapped since it was opened. Its path must then be left alone."""
        self._is_displaced = self._is_displaced or _identity(self._marker) != self._identity
        return self._is_displaced

    def require_in_place(self) -> None:
        if self.is_displaced:
            raise StorageError(
                f"the database {self.path} was removed, moved or replaced while it was open; connect to it again"
            )

    @property
    def has_writer(self) -> bool:
        """Of a read-only folder: whether some process has it open for writing."""
        return file_locks.is_held(self.path / _SHARING)

    def require_no_older_writer(self) -> None:
        """It would change the files under the reader. A newer one takes the other lock first, and leaves it last."""
        for _ in range(_LOCK_ATTEMPTS):  # one may be opening or closing just now
            if self.has_writer or not file_locks.is_held(self.path / _LOCK):
                return
            time.sleep(_RETRY_SECONDS)
        raise StorageError(f"{self.path} is in use by another process, whose older gql lets no others read")

    def require_engine(self, engine: str | None) -> None:
        if engine not in (None, self.engine):
            raise StorageError(
                f"{self.path} is stored by the engine {self.engine}, not {engine}; EXPORT GRAPH moves a graph"
            )

    def note_storage_version(self) -> None:
        """Once the engine has opened a graph. Any sooner, one that cannot would shut out the older one that can."""
        if not (self.read_only or self.is_temporary) and self._storage_version < storage_version(self.engine):
            with suppress(OSError):  # a full disk can still be read, and each graph's file has its version too
                self._write_format()

    def require_format(self, version: int) -> None:
        """Before the commit that needs it, so that an older gql never meets what it would misread."""
        if self._format < version and not self.is_temporary:
            with disk_errors():
                self._write_format(version)

    def _disown(self) -> None:
        self.is_inherited = True
        self._cleanup.pop_all()
        for file in self._lock_files:
            file.close()  # or the lock would outlive the parent; unlocking would take it from the parent

    def _reason(self, error: OSError) -> str:
        if error.errno in (errno.EACCES, errno.EROFS) and not self.read_only:
            return "it may not be written; to read it, open it read-only"
        return DISK_FULL if error.errno == errno.ENOSPC else str(error.strerror)

    def _open(self, engine: str | None) -> None:
        if not (self.path / _FORMAT).exists():
            self._require_unused()
            check_engine(engine or ENGINES[0])
            self.path.mkdir(parents=True, exist_ok=True)
        self._lock()
        if not (self.read_only or os.access(self.path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)):
            raise OSError(errno.EACCES, "")
        is_new = not (self.path / _FORMAT).exists()
        self.engine, self._storage_version = (engine or ENGINES[0], 0) if is_new else self._read_format()
        self.require_engine(engine)
        check_engine(self.engine)
        if self._storage_version and self._storage_version > (own := storage_version(self.engine)):
            raise newer_storage_error(self.path, self.engine, self._storage_version, own)
        if is_new:
            (self.path / _RECORDS).unlink(missing_ok=True)
        records = None if self.is_temporary else self.path / _RECORDS
        self.records = Records(records, create=is_new, read_only=self.read_only)
        self._cleanup.callback(self.records.close)
        if is_new:
            self.graphs.mkdir(exist_ok=True)
            self.results.mkdir(exist_ok=True)
        if is_new and not self.is_temporary:  # last, so that a folder with this file is complete
            self._write_format()

    def _write_format(self, least: int = 1) -> None:
        with self._format_lock:
            own, version = max(self._format, least), storage_version(self.engine)
            with written_whole(self.path / _FORMAT) as partial:
                partial.write_text(
                    json.dumps({"format": own, "engine": self.engine, "storage_version": version}) + "\n"
                )
            self._format, self._storage_version = own, version

    def _require_unused(self) -> None:
        """Empty, or left over from a creation that was cut off."""
        if self.read_only:
            raise StorageError(f"there is no database at {self.path}")
        if self.path.is_file():
            raise StorageError(f"{self.path} is a file, but a database is a folder")
        own = (_FORMAT, f".{_FORMAT}", _LOCK, _RECORDS)
        for entry in self.path.iterdir() if self.path.exists() else ():
            if entry.name in (_GRAPHS, _RESULTS) and entry.is_dir():
                if any(entry.iterdir()):
                    raise StorageError(f"{self.path} is not a whole database: its {_FORMAT} is missing")
            elif not entry.name.startswith(own):
                raise StorageError(f"{self.path} holds other files, and is not a gql database")

    def _read_format(self) -> tuple[str, int]:
        try:
            stored = json.loads((self.path / _FORMAT).read_bytes())
            if type(stored["format"]) is not int or stored["format"] < 1:
                raise ValueError
            if stored["format"] > FORMAT_VERSION:
                raise StorageError(
                    f"{self.path} has format version {stored['format']}, but this gql reads only up to"
                    f" {FORMAT_VERSION}; upgrade gql"
                )
            self._format = stored["format"]
            own: str = ENGINES[ENGINES.index(stored["engine"])]
            if type(version := stored.get("storage_version", 0)) is not int:  # the first release did not record it
                raise ValueError
        except (ValueError, KeyError, TypeError):
            raise StorageError(f"{self.path / _FORMAT} is damaged") from None
        return own, version

    def _lock(self) -> None:
        remedy = "; it can be opened read-only meanwhile" if file_locks.CAN_SHARE else ""
        busy = DatabaseInUseError(f"{self.path} is in use by another process{remedy}")
        if sys.platform == "win32":
            import filelock

            try:
                self._cleanup.enter_context(filelock.FileLock(self.path / _LOCK, timeout=0, thread_local=False))
            except filelock.Timeout:
                raise busy from None
        elif self.read_only:
            self.require_no_older_writer()
        elif not (self._take(_SHARING) and self._take(_LOCK)):
            raise busy

    def _take(self, name: str) -> bool:
        file = self._cleanup.enter_context(open(self.path / name, "ab", buffering=0))  # noqa: SIM115
        self._lock_files.append(file)
        for _ in range(_LOCK_ATTEMPTS):  # a reader holds it for an instant, to see whether it is free
            if file_locks.try_lock(file.fileno(), exclusive=True):
                self._cleanup.callback(file_locks.unlock, file.fileno())
                return True
            time.sleep(_RETRY_SECONDS)
        return False
