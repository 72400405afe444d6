"""Holds on to a graph's file and its log as they are, whatever takes their place."""

import os
import shutil
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from gql.graph import control, forks
from gql.storage.disk.durability import meanwhile
from gql.storage.disk.file_locks import CAN_SHARE, try_lock, unlock
from gql.storage.disk.recovery import log_of

_BLOCK_BYTES = 1 << 20
_RETRY_SECONDS = 0.002


class OpenFile:
    """It is closed and unlocked once nothing refers to it."""

    def __init__(self, path: Path | int, flags: int = os.O_RDONLY) -> None:
        self.descriptor = path if isinstance(path, int) else os.open(path, flags | getattr(os, "O_BINARY", 0), 0o666)
        self.close = forks.finalizer(self, _close, self.descriptor)
        self.close.atexit = False  # closing the database may still need it
        self.inode = os.fstat(self.descriptor).st_ino

    def is_at(self, path: Path) -> bool:
        with suppress(FileNotFoundError):
            return os.stat(path).st_ino == self.inode
        return False

    def wait_for_lock(self, *, exclusive: bool) -> None:
        def attempt(seconds: float) -> bool:
            if not (is_taken := try_lock(self.descriptor, exclusive=exclusive)):
                time.sleep(min(seconds, _RETRY_SECONDS))
            return is_taken

        control.wait_for(attempt)

    def copy_to(self, path: Path, size: int | None = None) -> None:
        """Its first `size` bytes, or all."""
        end = os.fstat(self.descriptor).st_size if size is None else size
        with open(path, "wb") as copy:
            for start in range(0, end, _BLOCK_BYTES):
                control.checkpoint()
                copy.write(self.read(start, min(_BLOCK_BYTES, end - start)))

    def read(self, start: int, size: int) -> bytes:
        if CAN_SHARE:
            return os.pread(self.descriptor, size, start)
        os.lseek(self.descriptor, start, os.SEEK_SET)
        return os.read(self.descriptor, size)

    def link_at(self, path: Path) -> bool:
        """A name that lasts while it is open, even once it has lost its own."""
        if (own := Path(f"/dev/fd/{self.descriptor}")).exists():
            with suppress(OSError):
                path.symlink_to(own)
                return True
        return False


class Pin:
    def __init__(self, path: Path, *, copied: bool = False) -> None:
        """It waits for a checkpoint that is at work. Windows cannot replace an open file, so that must be `copied`."""
        self._path = path
        self.log: OpenFile | None = None
        if copied:
            self.file, self.log = _copy_of(path), _copy_of(log_of(path)) if log_of(path).exists() else None
            return
        while True:
            self.file = OpenFile(path)
            self.file.wait_for_lock(exclusive=False)
            if self.is_current:
                return

    @property
    def is_current(self) -> bool:
        return self.file.is_at(self._path)

    def hold_log(self) -> bool:
        """False if it is too late. A writer that goes on with copies replaces the file first, and then the log."""
        if self.log is None:
            with suppress(FileNotFoundError):
                log = OpenFile(log_of(self._path))
                self.log = log if self.is_current else None
        return self.log is not None


def _copy_of(path: Path) -> OpenFile:
    with tempfile.TemporaryFile() as copy, open(path, "rb") as original:
        shutil.copyfileobj(original, copy)
        copy.flush()
        return OpenFile(os.dup(copy.fileno()))


def _close(descriptor: int) -> None:
    """The last to close a deleted file waits while its room is freed, which is worth it only if room is short."""
    unlock(descriptor)
    found = os.fstat(descriptor)
    is_spare = not found.st_nlink and CAN_SHARE and shutil.disk_usage(descriptor).free > 2 * found.st_size
    meanwhile(found.st_size * is_spare, partial(os.close, descriptor))
