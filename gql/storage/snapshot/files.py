"""Keeps large parts in files, which are mapped into memory and outlive the process.

Nothing here is synced, and no failure is an error: a file that is missing or does not match its checksum is built
again. The list of files names the graph's *seal*, which every write of any release breaks.
"""

import json
import mmap
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import xxhash

from gql.values.columns import Column

# Files of layout 1 may hold a property in the type of another that was rolled back, so they are not read.
_LIST, _LAYOUT = "parts.json", 2


class PartFile:
    """It is removed once no snapshot needs it, unless it was kept for later."""

    def __init__(self, path: Path, checksum: int, *, is_ours: bool) -> None:
        self.path, self.checksum = path, checksum
        self.removal = weakref.finalize(self, _remove, path, os.getpid() if is_ours else None)
        self.removal.atexit = False

    def read(self) -> list[Column] | None:
        with suppress(OSError, ValueError), self.path.open("rb") as file:
            content = _mapped(file)
            if xxhash.xxh3_64_intdigest(content) == self.checksum:
                return arrays_in(content)
        return None


class PartFiles:
    def __init__(self, folder: Path, *, read_only: bool) -> None:
        self._folder, self._read_only = folder, read_only

    def write(self, arrays: Sequence[Column]) -> tuple[list[Column], PartFile | None]:
        """The same arrays, mapped from a file if one can be written."""
        path = self._folder / f"{os.urandom(8).hex()}.arrow"
        size = sum(each.nbytes for each in arrays)
        try:
            if not self._read_only:
                self._folder.mkdir(parents=True, exist_ok=True)
            # The last of the disk is left for the log.
            if shutil.disk_usage(tempfile.gettempdir() if self._read_only else self._folder).free < 4 * size:
                return list(arrays), None
            with tempfile.TemporaryFile() if self._read_only else path.open("w+b") as file:
                write_arrays(file, arrays)
                file.flush()
                content = _mapped(file)
        except OSError:
            _remove(path, os.getpid())
            return list(arrays), None
        kept = None if self._read_only else PartFile(path, xxhash.xxh3_64_intdigest(content), is_ours=True)
        return arrays_in(content), kept

    def listed(self, seal: bytes | None) -> tuple[Any, dict[str, PartFile]]:
        """What `keep` was given for this seal, or None and nothing."""
        about, files = None, {}
        with suppress(OSError, ValueError):
            signature, _, text = (self._folder / _LIST).read_bytes().partition(b"\n")
            if seal is not None and signature == _signature(seal, text):
                about, named = json.loads(text)
                files = {
                    key: PartFile(self._folder / Path(name).name, checksum, is_ours=not self._read_only)
                    for key, (name, checksum) in named.items()
                }
        self._remove_all_but(files)
        return about, files

    def keep(self, seal: bytes, about: Any, files: Mapping[str, PartFile]) -> None:
        for each in files.values():
            each.removal.detach()
        self._remove_all_but(files)
        if files and not self._read_only:
            text = json.dumps([about, {key: [each.path.name, each.checksum] for key, each in sorted(files.items())}])
            content, path = _signature(seal, text.encode()) + b"\n" + text.encode(), self._folder / _LIST
            with suppress(OSError):
                if not path.exists() or path.read_bytes() != content:
                    path.write_bytes(content)

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _remove_all_but(self, files: Mapping[str, PartFile]) -> None:
        names = {_LIST, *(each.path.name for each in files.values())} if files else set()
        with suppress(OSError):
            for path in () if self._read_only else self._folder.iterdir():
                if path.name not in names:
                    _remove(path, os.getpid())


def _signature(seal: bytes, text: bytes) -> bytes:
    return f"{_LAYOUT} {seal.hex()} {xxhash.xxh3_64_intdigest(text)}".encode()


def _mapped(file: IO[bytes]) -> mmap.mmap:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def write_arrays(file: Any, arrays: Sequence[Column]) -> None:
    """They may differ in length."""
    lists = [pa.LargeListArray.from_arrays([0, len(each)], each) for each in arrays]
    batch = pa.record_batch(lists, [str(place) for place in range(len(lists))])
    with pa.ipc.new_stream(file, batch.schema) as writer:
        writer.write_batch(batch)


def arrays_in(content: mmap.mmap | bytes) -> list[Column]:
    return [each.values for each in pa.ipc.open_stream(pa.py_buffer(content)).read_next_batch().columns]


def _remove(path: Path, owner: int | None) -> None:
    if owner == os.getpid():  # not in a forked child
        with suppress(OSError):
            path.unlink()
