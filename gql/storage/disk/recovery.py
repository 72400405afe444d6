"""Readies what a killed process left of a graph, so that the engine need not guess where its log ends.

Left to itself, it takes any failure to read the log, even a lack of memory, for the torn end, and cuts the log there.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path

from gql.storage.disk.durability import size_of

# Ladybug renames the log as a checkpoint begins.
_LOGS = (".wal", ".wal.checkpoint")
_SIGNS_OF_CHECKPOINT = (".wal.checkpoint", ".checkpoint.intent.lock", ".checkpoint.apply.lock")
_FILE_HEADER = struct.Struct("<4sQ")
# Ladybug's log has a header, and then records: each its length, its content and its checksum.
_LOG_HEADER_BYTES, _LENGTH_BYTES, _CHECKSUM_BYTES = 25, 8, 8


def stored_version(path: Path) -> int:
    """The storage version of the engine that wrote the file, or 0."""
    with suppress(FileNotFoundError, struct.error), open(path, "rb") as file:
        magic, version = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size))
        return int(version) if magic in (b"LBUG", b"KUZU") else 0
    return 0


def log_of(path: Path) -> Path:
    return Path(f"{path}.wal")


def logs_of(path: Path) -> list[Path]:
    return [log for ending in _LOGS if size_of(log := Path(f"{path}{ending}"))]


def was_checkpointing(path: Path) -> bool:
    return size_of(Path(f"{path}.shadow")) > 0 or any(os.path.exists(f"{path}{each}") for each in _SIGNS_OF_CHECKPOINT)


def torn_logs(path: Path) -> dict[Path, int]:
    """Ladybug's logs that end in part of a record, and where their whole records end."""
    return {log: end for log in logs_of(path) if (end := _end_of_whole_records(log)) < size_of(log)}


def _end_of_whole_records(log: Path) -> int:
    size, end = size_of(log), _LOG_HEADER_BYTES
    if size < end:
        return 0
    with open(log, "rb") as file:
        while True:
            file.seek(end)
            length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
            following = end + _LENGTH_BYTES + length + _CHECKSUM_BYTES
            if not length or following > size:
                return end
            end = following
