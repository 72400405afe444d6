"""Runs a user's code so that it can be stopped, and so that its failure points at the user's own line."""

import ctypes
import os
import threading
import time
import traceback
from collections.abc import Callable
from typing import TypeVar

from gql.errors import Error, EvaluationError, Interrupted, LimitError
from gql.graph import control, forks

_Value = TypeVar("_Value")

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_POLL_SECONDS = 0.05
_MOST_LINES = 5
# The folders that stored code is unpacked into begin so, and are left out of messages.
UNPACKED_PREFIX = "gql-procedure-"


class _Stop(BaseException):
    """Not an `Exception`, so that a loop which catches those still ends."""


class _Watch:
    """Of the thread that makes it. One watcher serves all, since there may be a thousand fragments."""

    def __init__(self) -> None:
        self.armed = True
        self.control, self.thread = control.current(), ctypes.c_ulong(threading.get_ident())

    def start(self) -> None:
        with _lock:
            if not _watches:
                threading.Thread(target=_watch_all, name="gql-watcher", daemon=True).start()
            _watches.append(self)

    def settle(self) -> None:
        """Entering a Python function lets a `_Stop` that is on its way arrive."""


_watches: list[_Watch] = []
_lock = threading.Lock()


def _forget_inherited() -> None:
    global _watches, _lock
    _watches, _lock = [], threading.Lock()


forks.in_child(_forget_inherited)  # the watcher is gone


def _watch_all() -> None:
    """Raise `_Stop` in each thread that was asked to stop, again and again until it gives in."""
    raise_in, exception = ctypes.pythonapi.PyThreadState_SetAsyncExc, ctypes.py_object(_Stop)
    while True:
        time.sleep(_POLL_SECONDS)
        with _lock:
            _watches[:] = [watch for watch in _watches if watch.armed]
            if not _watches:
                return
            for watch in _watches:
                # The compiler's shared state would not survive an exception at an arbitrary point.
                if watch.control.stop_flag[0] and not watch.control.compiling and watch.armed:
                    raise_in(watch.thread, exception)


def guarded(name: str, work: Callable[[], _Value]) -> _Value:
    """Whatever `work` raises becomes a `gql.Error`, but for Ctrl-C."""
    watch = _Watch()
    try:
        try:
            watch.start()
            return work()
        finally:
            watch.armed = False  # first, since a `_Stop` can arrive at any call
            watch.settle()
    except _Stop:
        raise Interrupted("stopped on request") from None
    except (Interrupted, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise _reported(name, error) from error


def _reported(name: str, error: BaseException) -> Error:
    lines = _own_lines(error)
    if isinstance(error, Error):
        kind = next(each for each in type(error).__mro__ if each.__module__ == Error.__module__)
        return kind(error.message + lines)
    if isinstance(error, MemoryError):
        return LimitError(f"{name} ran out of memory{lines}")
    cause = traceback.format_exception_only(error)[-1 - len(getattr(error, "__notes__", ()))].strip()
    return EvaluationError(f"{name} raised {cause}{lines}")


def _own_lines(error: BaseException) -> str:
    """The innermost calls in the folder where the user's code was entered."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(_PACKAGE)]
    folder = os.path.dirname(frames[0].filename) if frames else ""
    unpacked = os.path.basename(folder).startswith(UNPACKED_PREFIX)
    shown = ""
    for frame in [each for each in frames if os.path.dirname(each.filename) == folder][-_MOST_LINES:]:
        file = os.path.basename(frame.filename) if unpacked else frame.filename
        shown += f"\n  {file}, line {frame.lineno}, in {frame.name}" + (f"\n    {frame.line}" if frame.line else "")
    return shown
