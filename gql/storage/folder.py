"""The folder of a database: its layout, its format version, and the lock that keeps other processes out."""

import errno
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from gql.errors import StorageError
from gql.graph import forks
from gql.storage.disk import DISK_FULL, sync
from gql.storage.engine import ENGINES, check_engine, storage_version
from gql.storage.engine_errors import newer_storage_error
from gql.storage.records import Records

FORMAT_VERSION = 1

_FORMAT, _LOCK, _RECORDS, _GRAPHS, _RESULTS = "format.json", "lock", "records.sqlite", "graphs", "results"


class Folder:
    def __init__(self, path: Path | None, *, read_only: bool, engine: str | None) -> None:
        self.read_only, self.is_temporary = read_only, path is None
        self.is_inherited = False
        self._cleanup = ExitStack()
        self._lock_file: IO[bytes] | None = None
        forks.own(self, Folder._disown)
        try:
            if path is None:
                path = Path(tempfile.mkdtemp(prefix="gql-"))
                self._cleanup.callback(shutil.rmtree, path, ignore_errors=True)
            self.path, self.graphs, self.results = path, path / _GRAPHS, path / _RESULTS
            self._open(engine)
        except BaseException as error:
            self._cleanup.close()
            if isinstance(error, OSError):
                raise StorageError(f"cannot open the database {path}: {self._reason(error)}") from error
            raise

    def close(self) -> None:
        self._cleanup.close()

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

    def _disown(self) -> None:
        self.is_inherited = True
        self._cleanup.pop_all()
        if self._lock_file:
            self._lock_file.close()  # or the lock would outlive the parent; unlocking would take it from the parent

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

    def _write_format(self) -> None:
        version = storage_version(self.engine)
        stored = {"format": FORMAT_VERSION, "engine": self.engine, "storage_version": version}
        with written_whole(self.path / _FORMAT) as partial:
            partial.write_text(json.dumps(stored) + "\n")
        self._storage_version = version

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
            own: str = ENGINES[ENGINES.index(stored["engine"])]
            if type(version := stored.get("storage_version", 0)) is not int:  # the first release did not record it
                raise ValueError
        except (ValueError, KeyError, TypeError):
            raise StorageError(f"{self.path / _FORMAT} is damaged") from None
        return own, version

    def _lock(self) -> None:
        busy = StorageError(f"{self.path} is in use by another process; several can share it only if all are read-only")
        if sys.platform == "win32":
            import filelock

            try:
                self._cleanup.enter_context(filelock.FileLock(self.path / _LOCK, timeout=0, thread_local=False))
            except filelock.Timeout:
                raise busy from None
        elif not self.read_only or (self.path / _LOCK).exists():  # a copy of the folder may lack it
            import fcntl  # filelock has no shared lock that works in a read-only folder

            file = self._lock_file = open(self.path / _LOCK, "rb" if self.read_only else "ab", buffering=0)  # noqa: SIM115
            self._cleanup.enter_context(file)
            try:
                fcntl.flock(file, (fcntl.LOCK_SH if self.read_only else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            except BlockingIOError:
                raise busy from None
            self._cleanup.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a child may not have closed its copy yet


@contextmanager
def written_whole(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """A place to write a file, which appears at `path`, safely on disk, only if the block succeeds."""
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        if durable:
            sync(partial)
        with suppress(OSError):  # a private file that is replaced stays private
            shutil.copymode(path, partial)
        partial.replace(path)
        if durable:
            sync(path.parent)
    finally:
        partial.unlink(missing_ok=True)
