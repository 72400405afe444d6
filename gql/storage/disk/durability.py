"""Writing files so that a crash leaves them whole, and telling later whether they still are."""

import errno
import os
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from gql.errors import StorageError

DISK_FULL = "the disk is full"
DRAFT_PREFIX = "draft-"
_BLOCK_BYTES, _SLOW_BYTES = 1 << 20, 16 << 20


def draft_beside(path: Path) -> Path:
    """A name for work in progress. The next writer removes what a kill has left under such a name."""
    return path.with_name(f"{DRAFT_PREFIX}{os.urandom(8).hex()}.graph")


@contextmanager
def disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_full = error.errno == errno.ENOSPC
        raise StorageError(DISK_FULL if is_full else f"cannot write the database: {error.strerror}") from error


def sync(path: Path) -> None:
    if path.is_dir() and sys.platform == "win32":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def meanwhile(size: int, action: Callable[[], None]) -> Callable[[], None]:
    """Begins work on a file of this size, and returns what waits for it and raises its error."""
    if size >= _SLOW_BYTES:
        pool = ThreadPoolExecutor(1, "gql-disk")
        try:
            with suppress(RuntimeError):  # no thread can be started
                return pool.submit(action).result
        finally:
            pool.shutdown(wait=False)
    action()
    return lambda: None


def size_of(path: Path) -> int:
    """0 if there is no such file."""
    try:
        return os.stat(path).st_size
    except FileNotFoundError:
        return 0


def checksum(path: Path, end: int, start: int = 0, before: int = 0) -> int:
    """The CRC-32 of the file up to `end`, given that of the bytes `before` `start`."""
    if start < end:
        with open(path, "rb", buffering=0) as file:
            file.seek(start)
            while block := file.read(min(_BLOCK_BYTES, end - start)):
                before, start = zlib.crc32(block, before), start + len(block)
    return before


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
