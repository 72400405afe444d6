"""Puts the engine's messages into errors of our own, which name the cause."""

import errno
import os
import shutil
from pathlib import Path

from gql.errors import ConstraintError, Error, Interrupted, LimitError, StorageError, UnsupportedError
from gql.storage.disk.durability import DISK_FULL

_FILE_TOO_LARGE = "the graph's file has reached the largest size that this process can map"
_SYSTEM_CAUSES = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EMFILE, errno.ENFILE, errno.EFBIG, errno.EDQUOT)


def statement_error(message: str) -> Error:
    said = message.lower()
    if "interrupted" in said[:40]:
        error: Error = Interrupted("stopped on request")
    elif "duplicated primary key" in said[:60]:
        error = ConstraintError("a vertex with this key exists already")
    elif _is_too_large(said):
        error = LimitError(_FILE_TOO_LARGE)
    elif "buffer manager" in said[:40] or "bad_alloc" in said[:40]:
        error = LimitError("the statement needs more memory than memory_limit allows; narrow it, or raise the limit")
    elif "no space left" in said:
        error = StorageError(DISK_FULL)
    elif said.startswith("io exception"):
        error = StorageError("the graph's files cannot be read or written")
    else:
        error = StorageError("the storage engine failed")
    error.__cause__ = RuntimeError(message)
    return error


def checkpoint_cause(error: Error) -> str:
    said = str(error.__cause__).lower()
    lacks_memory = _lacks_memory(said) and not _is_too_large(said)
    return "it needs more memory than memory_limit allows" if lacks_memory else error.message


def loading_error(engine: str, message: str) -> Error:
    if "libssl" in message or "libcrypto" in message:
        return UnsupportedError(
            f"the engine {engine} cannot load OpenSSL 3 (libssl and libcrypto); install it with the system's package"
            " manager, or check the library path"
        )
    return UnsupportedError(f"the library of the engine {engine} cannot be loaded; install it again for this system")


def newer_storage_error(path: Path, engine: str, stored: int, own: int) -> Error:
    return StorageError(
        f"{path} was written by a newer {engine}: it has storage version {stored}, but the one installed reads only up"
        f" to {own}; upgrade gql"
    )


def replay_memory_error(path: Path) -> Error:
    return LimitError(
        f"cannot open {path}: its log needs more memory than memory_limit allows; nothing is lost, so open the database"
        " for writing once with a higher limit"
    )


def is_unreadable_record(message: str) -> bool:
    """Whether the engine found that bytes of the log are wrong, and did not merely fail to read them."""
    said = message.lower()
    return "wal file is corrupted" in said or "corrupted wal" in said


def opening_error(path: Path, message: str, *, has_log: bool) -> Error:
    said = message.lower().replace(str(path).lower(), "")
    if _is_too_large(said) or "larger max_db_size" in said:
        return LimitError(f"cannot open {path}: {_FILE_TOO_LARGE}")
    if has_log and "mmap" not in said and _lacks_memory(said):
        return replay_memory_error(path)
    if "set lock" in said:
        return StorageError(f"cannot open {path}: another program has locked it")
    if "mmap" in said or "temporarily unavailable" in said or _lacks_memory(said):
        return LimitError(f"there is not enough memory to open {path}; end the transactions on other graphs")
    if "different version" in said:
        return StorageError(f"cannot open {path}: it was written by another version of the engine")
    for cause in (os.strerror(code).lower() for code in _SYSTEM_CAUSES):
        if cause in said:
            return StorageError(f"cannot open {path}: {cause}")
    if "no space left" in said or not shutil.disk_usage(path.parent).free:
        return StorageError(DISK_FULL)
    if "cannot write" in said or "input/output error" in said:
        return StorageError(f"cannot open {path}: the graph's files cannot be read or written")
    return StorageError(f"cannot open {path}: the file is damaged or cannot be read")


def _is_too_large(said: str) -> bool:
    return "maximum database size" in said or "no more frame groups" in said


def _lacks_memory(said: str) -> bool:
    return any(each in said for each in ("buffer manager", "bad_alloc", "cannot allocate memory"))
