"""Locks between processes. The system releases them when their holder dies. Windows has none that can be shared."""

import sys
from contextlib import suppress
from pathlib import Path

CAN_SHARE = sys.platform != "win32"

if sys.platform != "win32":
    import fcntl


def try_lock(descriptor: int, *, exclusive: bool) -> bool:
    """Two openings of a file exclude each other even within one process."""
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


def unlock(descriptor: int) -> None:
    """Closing is not enough, since a forked child may still have its copy."""
    if sys.platform != "win32":
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def could_lock(descriptor: int, *, exclusive: bool) -> bool:
    if is_free := try_lock(descriptor, exclusive=exclusive):
        unlock(descriptor)
    return is_free


def is_held(path: Path) -> bool:
    """Whether someone has locked the file exclusively."""
    with suppress(FileNotFoundError), open(path, "rb", buffering=0) as file:
        return not could_lock(file.fileno(), exclusive=False)
    return False
