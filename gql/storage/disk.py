"""Writing files so that a crash leaves them whole, and telling later whether they still are."""

import errno
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gql.errors import StorageError

DISK_FULL = "the disk is full"
DRAFT_PREFIX = "draft-"
_BLOCK_BYTES = 1 << 20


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
