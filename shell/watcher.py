"""A thread that watches the running statement: it draws the progress bar, and passes Ctrl-C on.

Python runs a signal handler only between bytecodes, so never while the main thread is inside the engine. The signal's
number is written to a socket at once, though, and this thread waits on that.
"""

import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gql
from gql.editing import harmless

from .output import terminal_width

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_TICK_SECONDS = 0.1
_QUIET_SECONDS = 0.3
# The margin is for the echo of keys: once the line has wrapped, the bar cannot be erased.
_WIDEST_BAR, _MARGIN = 70, 10


class Watcher:
    def __init__(self, session: gql.Session) -> None:
        self._session = session
        self._signals, self._wakeup = socket.socketpair()
        self._wakeup.setblocking(False)
        self._lock = threading.Lock()
        self._began: float | None = None
        self._presses = 0
        self._bar: Any = None
        # Whether Ctrl-C was pressed in the latest `watching`.
        self.interrupted = False
        self._thread = threading.Thread(target=self._watch, name="watcher", daemon=True)
        self._thread.start()

    @contextmanager
    def watching(self) -> Iterator[None]:
        self.interrupted, self._presses, self._began = False, 0, time.monotonic()
        handler = signal.signal(signal.SIGINT, self._on_press)
        wakeup = signal.set_wakeup_fd(self._wakeup.fileno())
        try:
            yield
        finally:
            self._began = None
            with self._lock:
                signal.set_wakeup_fd(wakeup)
                signal.signal(signal.SIGINT, handler)
                if self._bar is not None:
                    self._bar.close()
                    self._bar = None
                if self.interrupted and (width := terminal_width(sys.stderr)):
                    print(f"\r{' ' * (width - 1)}\r", end="", file=sys.stderr)  # over the terminal's echo, ^C

    def close(self) -> None:
        self._wakeup.close()
        self._thread.join()
        self._signals.close()

    def _on_press(self, *_: object) -> None:
        """The statement is asked to stop. A second press also breaks into Python code that does not listen."""
        self.interrupted = True
        self._presses += 1
        if self._began is not None and (self._presses > 1 or self._session.activity is None):
            raise KeyboardInterrupt

    def _watch(self) -> None:
        shows_progress = sys.stderr.isatty()
        while True:
            ready = select.select([self._signals], [], [], _TICK_SECONDS)[0]
            received = self._signals.recv(64) if ready else b""
            if ready and not received:
                return
            with self._lock:
                if (began := self._began) is None:
                    continue
                self.interrupted |= any(each in received for each in (signal.SIGINT, *ENDING_SIGNALS))
                if self.interrupted:  # again and again: the engine forgets it between two of its queries
                    self._session.interrupt()
                seconds, activity = time.monotonic() - began, self._session.activity
                if shows_progress and activity and seconds >= _QUIET_SECONDS:
                    self._draw(activity, seconds)

    def _draw(self, activity: gql.Activity, seconds: float) -> None:
        label = harmless(activity.description) or "running"
        if self.interrupted:
            label += ": stopping"
        elif activity.compiling:
            label += ": compiling, on first use only"
        has_bar = activity.description and not activity.compiling
        layout = ("{desc} {percentage:3.0f}% |{bar}|" if has_bar else "{desc}") + f" {seconds:.1f} s"
        width = max(_MARGIN, min(_WIDEST_BAR, (terminal_width(sys.stderr) or 0) - _MARGIN))
        if self._bar is None:
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its default is a lock between processes, which not every system has
            tqdm.monitor_interval = 0
            self._bar = tqdm(desc=label, total=1, bar_format=layout, leave=False, ncols=width, file=sys.stderr)
        self._bar.n, self._bar.bar_format, self._bar.ncols = activity.progress, layout, width
        self._bar.set_description_str(label)
