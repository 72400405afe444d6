"""What a graph's file and its log should hold, noted beside them.

The engine takes its file on trust, and crashes on a damaged one. Nor can it tell a log that has lost commits from one
whose last, unacknowledged commit was cut off by a kill.
"""

import struct
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gql.errors import StorageError
from gql.storage.disk.durability import checksum, size_of, sync

_LAYOUT = struct.Struct("<?QIqQI")
# A larger file is read through only if it has been touched, so that opening stays quick.
_ALWAYS_VERIFIED_BYTES = 32 << 20
# A note after each commit of a quick series would slow it by a fifth.
_SECONDS_BETWEEN_NOTES = 0.01


class _Note(NamedTuple):
    """The sizes are lower bounds, so a note that is out of date, or all zeros, is still true."""

    # Whether the graph was closed in good order. Only then are the file's checksum and time known.
    is_sealed: bool = False
    file_size: int = 0
    file_checksum: int = 0
    file_time: int = 0
    log_size: int = 0
    log_checksum: int = 0


class CheckFile:
    def __init__(self, file: Path, log: Path) -> None:
        self._file, self._log, self.path = file, log, Path(f"{file}.check")
        self._note = _Note()
        self._next_note = 0.0
        self._output: BinaryIO | None = None

    @property
    def is_sealed(self) -> bool:
        return self._note.is_sealed

    def seal_in_force(self) -> bytes | None:
        """What tells this state of the file from all others, if it was closed in good order and not written since."""
        return _signed(_LAYOUT.pack(*self._note)) if self.is_sealed else None

    def noted_log_size(self) -> int:
        return self._read().log_size

    def verify(self) -> None:
        note, found = self._read(), self._file.stat()
        if not found.st_size:
            raise StorageError(f"{self._file} is damaged: it is empty; restore the folder from a backup")
        if found.st_size < note.file_size:
            raise self._damaged(self._file, "it has been cut short")
        in_doubt = found.st_size <= _ALWAYS_VERIFIED_BYTES or found.st_mtime_ns != note.file_time
        if note.is_sealed and in_doubt and checksum(self._file, found.st_size) != note.file_checksum:
            raise self._damaged(self._file, "its checksum is wrong")
        if size_of(self._log) < note.log_size:
            raise self._damaged(self._log, "it is missing or has been cut short")
        if checksum(self._log, note.log_size) != note.log_checksum:
            raise self._damaged(self._log, "its checksum is wrong")
        self._note = note

    def clear(self) -> None:
        """Before the engine changes the file, or shortens the log."""
        if self._note != _Note():
            self._write(_Note())
            sync(self.path)

    def note_log(self) -> None:
        """After a commit. It need not reach the disk."""
        if self._note.log_size and time.monotonic() < self._next_note:
            return
        self._next_note = time.monotonic() + _SECONDS_BETWEEN_NOTES
        with suppress(OSError):
            known, size = self._note, size_of(self._log)
            total = checksum(self._log, size, known.log_size, known.log_checksum)
            self._write(_Note(False, known.file_size or size_of(self._file), 0, 0, size, total))

    def seal(self) -> None:
        """Once the engine has closed the file, with nothing left in the log."""
        with suppress(OSError):
            found = self._file.stat()
            self._write(_Note(True, found.st_size, checksum(self._file, found.st_size), found.st_mtime_ns))

    def close(self) -> None:
        output, self._output = self._output, None
        if output is not None:
            output.close()

    def _read(self) -> _Note:
        """One that is missing or itself damaged says nothing."""
        with suppress(FileNotFoundError, struct.error):
            stored = self.path.read_bytes()
            if stored == _signed(stored[: _LAYOUT.size]):
                return _Note(*_LAYOUT.unpack_from(stored))
        return _Note()

    def _write(self, note: _Note) -> None:
        if self._output is None:
            self.path.touch()
            self._output = open(self.path, "r+b", buffering=0)  # noqa: SIM115
        self._output.seek(0)  # in place, which works on a full disk too
        self._output.write(_signed(_LAYOUT.pack(*note)))
        self._note = note

    def _damaged(self, path: Path, how: str) -> StorageError:
        return StorageError(
            f"{path} is damaged: {how}; restore the folder from a backup, or, in a copy of the folder, remove"
            f" {self.path.name} to read what is left"
        )


def _signed(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(4, "little")
