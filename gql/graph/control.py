"""What a running procedure shares with whoever started it: progress, stopping, notes and limits.

The functions act on the `Control` that is active in the calling thread, so a procedure need not pass one around.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gql.errors import Interrupted, LimitError, counted
from gql.graph.memory_pool import MemoryPool

_POLL_SECONDS = 0.05
# Less than this is not worth a claim on the database's memory.
_UNCLAIMED_BYTES = 1 << 20


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(eq=False)
class Control:
    threads: int = field(default_factory=available_threads)
    memory_limit: int = 2**62
    progress: float = 0.0
    compiling: bool = False
    # What `progress` is the progress of, for a progress bar.
    activity: str = ""
    # The jobs that a statement has started.
    jobs: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The rounds after which a procedure gave up while still far from converged.
    unconverged_rounds: int | None = None
    stop_flag: np.ndarray = field(default_factory=lambda: np.zeros(1, np.uint8))
    # The part of the whole that the current `stage` stands for.
    span: tuple[float, float] = (0.0, 1.0)
    memory_pool: MemoryPool | None = None
    claimed: float = _UNCLAIMED_BYTES
    # One for each wait for another statement or job.
    waits: set[object] = field(default_factory=set)
    # Of a `part`: the statement's own.
    whole: "Control | None" = None

    @cached_property
    def started(self) -> int:
        """In microseconds since 1970. The clock stands still for a whole statement, from when it is first read."""
        return time.time_ns() // 1000

    @property
    def is_blocked(self) -> bool:
        return bool(self.waits)

    def release_memory(self) -> None:
        if self.memory_pool and self.claimed != _UNCLAIMED_BYTES:
            self.memory_pool.release(self)

    def stop(self) -> None:
        self.stop_flag[0] = 1

    def report(self, fraction: float) -> None:
        start, end = self.span
        self.progress = max(self.progress, start + (end - start) * min(fraction, 1.0))

    @contextmanager
    def doing(self, activity: str, threads: int | None = None) -> Iterator[None]:
        """For a long piece of work within a statement, such as an inline procedure, with a progress of its own."""
        before = self.activity, self.threads
        self.activity, self.threads, self.progress = activity, threads or self.threads, 0.0
        self.unconverged_rounds = None
        try:
            yield
        finally:
            self.activity, self.threads = before

    @contextmanager
    def part(self, threads: int, memory_limit: int) -> Iterator["Control"]:
        """For work that may run beside other parts. It stops with the statement, but has its own warnings."""
        part = Control(threads, memory_limit, stop_flag=self.stop_flag, waits=self.waits, whole=self.whole or self)
        token = _active.set(part)
        try:
            yield part
        finally:
            _active.reset(token)

    @contextmanager
    def active(self) -> Iterator["Control"]:
        outer, token = _active.get(), _active.set(self)
        try:
            if outer:  # a procedure runs a statement of its own
                outer.waits.add(self)
            yield self
        finally:
            _active.reset(token)
            if outer:
                outer.waits.discard(self)
            self.release_memory()


_active: ContextVar[Control | None] = ContextVar("control", default=None)


def current() -> Control:
    return _active.get() or Control()


def checkpoint(progress: float | None = None) -> None:
    """Leave the procedure if it was asked to stop, and record which fraction of the current stage is done."""
    control = current()
    if control.stop_flag[0]:
        raise Interrupted("stopped on request")
    if progress is not None:
        control.report(progress)


def wait_for(attempt: Callable[[float], bool]) -> None:
    """Repeat an attempt, which may take so many seconds, until it succeeds or the work is stopped."""
    if not attempt(0):
        waits, wait = current().waits, object()
        try:
            waits.add(wait)
            while not attempt(_POLL_SECONDS):
                checkpoint()
        finally:
            waits.discard(wait)


class holding:
    """As `with lock`, but the wait can be stopped."""

    def __init__(self, lock: "threading.RLock") -> None:
        self._lock = lock

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            wait_for(lambda seconds: self._lock.acquire(timeout=seconds))

    def __exit__(self, *_: object) -> None:
        self._lock.release()


@contextmanager
def stage(start: float, end: float, *, commits: bool = False) -> Iterator[None]:
    """Let the progress reported inside stand for this part of the enclosing stage.

    A stage that `commits` is not stopped at its end, since its work has taken effect by then.
    """
    control = current()
    outer = low, high = control.span
    control.span = (low + (high - low) * start, low + (high - low) * end)
    try:
        yield
        (control.report if commits else checkpoint)(1.0)
    finally:
        control.span = outer


def rounds(limit: int) -> Iterator[int]:
    """Count rounds from 1 to `limit`, each with its share of the progress and a chance to stop."""
    for done in range(limit):
        checkpoint(done / limit)
        yield done + 1


def note(text: str) -> None:
    current().notes.append(text)


def note_rounds(count: int, converged: bool, *, nearly: bool = False) -> None:
    """A run that `nearly` converged is not worth a warning."""
    if not converged and not nearly:
        current().unconverged_rounds = count
    note(f"{'converged after' if converged else 'did not converge in'} {counted(count, 'round', grouped=False)}")


def warn(text: str) -> None:
    if text not in (warnings := current().warnings):
        warnings.append(text)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse to go on if `what` needs more bytes than allowed. `remedy` names the option that would bound it."""
    limit = current().memory_limit
    if size > limit:
        raise LimitError(f"{what} would take {size_text(size)}, over the memory_limit of {size_text(limit)}; {remedy}")
    claim_memory(size)


def claim_memory(size: float) -> None:
    """Wait until the database's other statements and jobs leave room for so many bytes, and keep it to the end."""
    control = current()
    if whole := control.whole:  # the parts beside this one may want as much
        control, size = whole, size * min(whole.threads, whole.memory_limit / max(control.memory_limit, 1))
    if control.memory_pool and size > control.claimed:
        control.claimed += 1  # so that even a claim that is still queued gets released
        while not control.memory_pool.claim(control, size, _POLL_SECONDS):
            checkpoint()
        control.claimed = max(control.claimed, size)


def size_text(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.4g} TiB"
