"""While a notebook's cell runs, shows what its sessions are doing."""

import html
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from IPython.display import display

from gql.results.cells import harmless
from gql.session.session import Activity, Session

TICK_SECONDS, QUIET_SECONDS = 0.1, 0.3
_NOTHING = {"text/plain": "", "text/html": ""}


class Progress:
    def __init__(self, variables: Callable[[], Iterable[Any]]) -> None:
        self._variables = variables
        self._depth = 0  # a magic may run a cell within a cell
        self._watcher: tuple[threading.Thread, threading.Event] | None = None

    def begin(self) -> None:
        """A thread for each cell, since the kernel sends a thread's output to the cell that started it."""
        self._depth += 1
        if self._watcher is None:
            ended = threading.Event()
            self._watcher = threading.Thread(target=self._watch, args=(ended,), name="progress", daemon=True), ended
            self._watcher[0].start()

    def end(self) -> None:
        self._depth = max(self._depth - 1, 0)  # the cell that loads the extension only ends
        if self._watcher and not self._depth:
            (thread, ended), self._watcher = self._watcher, None
            ended.set()
            thread.join()

    def _watch(self, ended: threading.Event) -> None:
        handle, shown, idle_at = None, _NOTHING, time.monotonic()
        while not ended.wait(TICK_SECONDS):
            activity, now = self._activity(), time.monotonic()
            idle_at = idle_at if activity else now
            wanted = _bar(activity, now - idle_at) if activity and now - idle_at >= QUIET_SECONDS else _NOTHING
            if wanted != shown and handle:
                handle.update(wanted, raw=True)
            elif wanted != shown:
                handle = display(wanted, raw=True, display_id=True)
            shown = wanted
        if handle and shown != _NOTHING:
            handle.update(_NOTHING, raw=True)

    def _activity(self) -> Activity | None:
        # By its type, since `isinstance` would wake a lazy proxy.
        sessions = (each for each in self._variables() if issubclass(type(each), Session))
        return next(filter(None, (each.activity for each in sessions)), None)


def _bar(activity: Activity, seconds: float) -> dict[str, str]:
    label = (harmless(activity.description) or "running") + ": compiling, on first use only" * activity.compiling
    is_known = activity.description and not activity.compiling
    text = f"{label}{f' {activity.progress:.0%}' if is_known else ''}, {seconds:.1f} s"
    value = f' value="{activity.progress:.3f}"' if is_known else ""
    markup = f'<div class="tex2jax_ignore mathjax_ignore"><progress{value}></progress> {html.escape(text)}</div>'
    return {"text/plain": text, "text/html": markup}
