"""Makes a forked child another process, which never touches what it inherited.

A child has copies of its parent's open files, locks and engines, but none of the threads that serve them. Using one
would hang or lose writes, and even freeing one writes to the parent's files. So the child keeps them all, unused.
"""

import ctypes
import os
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import get_ident
from typing import Any, TypeVar

from gql.errors import UnsupportedError

_Owned = TypeVar("_Owned")

_LONGEST_WAIT_SECONDS, _POLL_SECONDS = 1.0, 0.001
_USE_SPAWN = "start the process with multiprocessing.get_context('spawn')"

_owned: weakref.WeakKeyDictionary[Any, Callable[[Any], None]] = weakref.WeakKeyDictionary()


class _Work:
    """Marks a thread that may hold a lock of the engine, SQLite, the compiler or an import. Nobody would release it in
    a child, so a fork waits a moment for such threads, and lets no more begin."""

    def __init__(self) -> None:
        self.was_cut_off = False
        self._door = threading.RLock()
        self._depths: dict[int, int] = {}
        # The threads whose present work has outlasted one fork already. A pool of workers is not kept waiting for each.
        self._slow: set[int] = set()

    def __enter__(self) -> None:
        if (thread := get_ident()) in self._depths:
            self._depths[thread] += 1
        else:
            with self._door:
                self._depths[thread] = 1

    def __exit__(self, *_: object) -> None:
        if self._depths[thread := get_ident()] > 1:
            self._depths[thread] -= 1
        else:
            del self._depths[thread]
            self._slow.discard(thread)

    def pause(self) -> None:
        self._door.acquire()
        deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
        while self._others() - self._slow and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        self._slow = self._others()

    def resume(self) -> None:
        with suppress(RuntimeError):  # Ctrl-C struck before it was taken
            self._door.release()

    def resume_in_child(self) -> None:
        self._door, self._slow = threading.RLock(), set()
        for thread in self._others():
            self.was_cut_off = True
            del self._depths[thread]

    def _others(self) -> set[int]:
        return set(self._depths) - {get_ident()}


at_work = _Work()


def require_fit_process() -> None:
    if at_work.was_cut_off:
        raise UnsupportedError(
            "this process was forked while another thread was running a statement or a job, so it cannot open a"
            f" database; {_USE_SPAWN}, or fork once that work has ended"
        )


def inherited_error() -> UnsupportedError:
    return UnsupportedError(
        f"the session belongs to the process that this one was forked from; call gql.connect here, or {_USE_SPAWN}"
        " and connect there"
    )


def in_child(action: Callable[[], None]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)


def own(owned: _Owned, disown: Callable[[_Owned], None]) -> None:
    """A child calls `disown(owned)` as it begins, and never frees `owned`."""
    _owned[owned] = disown


def finalizer(
    owned: object, clean_up: Callable[..., object], *arguments: Any, **options: Any
) -> "weakref.finalize[[], Any]":
    """As `weakref.finalize`, but in this process alone."""
    process = os.getpid()
    return weakref.finalize(owned, lambda: os.getpid() == process and clean_up(*arguments, **options))


@contextmanager
def temporary_folder() -> Iterator[str]:
    """As `tempfile.TemporaryDirectory`, which a child would remove as it exits."""
    process, folder = os.getpid(), tempfile.mkdtemp(prefix="gql-")
    try:
        yield folder
    finally:
        if os.getpid() == process:
            shutil.rmtree(folder, ignore_errors=True)


def never_free(kept: object) -> None:
    """Not even when Python exits."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(kept))


def _disown_all() -> None:
    at_work.resume_in_child()
    never_free(inherited := list(_owned.items()))
    _owned.clear()
    for owned, disown in inherited:
        disown(owned)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=at_work.pause, after_in_parent=at_work.resume, after_in_child=_disown_all)
