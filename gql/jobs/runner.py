"""Runs jobs in the background, a few at a time."""

import datetime as dt
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import pyarrow as pa

from gql.errors import ArgumentError, Error, JobError, ReadOnlyError, StorageError, UnknownNameError, UnsupportedError
from gql.graph import control, forks
from gql.graph.control import Control
from gql.graph.table_parts import Parts
from gql.jobs.store import JobState, JobStore
from gql.storage.database.folder import Folder
from gql.values.convert import shown

_Decoded = TypeVar("_Decoded")
_MOST_AT_ONCE = 4
# How long STOP JOB waits for the work to end. A kernel that is still being compiled cannot be hurried.
_STOP_SECONDS = 0.8


class Counted(Protocol):
    """A `Subgraph`, or the size of one that only a cluster holds."""

    @property
    def vertex_count(self) -> int: ...
    @property
    def edge_count(self) -> int: ...


@dataclass(frozen=True)
class Work:
    procedure: str
    graph: str
    subgraph: Counted
    warnings: list[str]
    # Entered for as long as the procedure runs.
    holding: Callable[[], AbstractContextManager[None]] = nullcontext


# What is kept beside a result so that it can be drawn. It raises `UnsupportedError` where there is nothing to keep.
Sketcher = Callable[[str, Counted, pa.Table], bytes]


@dataclass(eq=False)
class _Active:
    state: JobState
    work: Work
    run: Callable[[], pa.Table | Parts]
    control: Control
    began: float | None = None
    thread: threading.Thread | None = None
    ended: threading.Event = field(default_factory=threading.Event)


class Jobs:
    def __init__(self, folder: Folder, memory_limit: int, sketcher: Sketcher) -> None:
        self._folder, self._sketcher = folder, sketcher
        self._store = JobStore(folder, memory_limit // 8)
        self._active: dict[int, _Active] = {}
        self._queue: deque[_Active] = deque()
        # Jobs whose end could not be recorded, as on a full disk.
        self._unrecorded: dict[int, JobState] = {}
        self._lock = threading.RLock()

    def start(self, work: Work, run: Callable[[], pa.Table | Parts], threads: int) -> int:
        state = JobState(
            0, work.graph, work.procedure, "QUEUED", vertices=work.subgraph.vertex_count, edges=work.subgraph.edge_count
        )
        starter = control.current()
        own = Control(threads, starter.memory_limit, warnings=list(work.warnings), memory_pool=starter.memory_pool)
        with self._lock:
            state.task_id = self._store.add(state)
            control.current().jobs.append(state.task_id)  # so that it is dropped if the statement fails from here on
            self._active[state.task_id] = job = _Active(state, work, run, own)
            self._queue.append(job)
            self._start_next()
        return state.task_id

    def number(self, written: Any, *, last: bool = False) -> int:
        """Of a job that exists."""
        if last or (isinstance(written, str) and written.upper() == "LAST"):
            if (written := self._store.last_number()) is None:
                raise UnknownNameError("there is no job yet")
        elif type(written) is not int:
            raise ArgumentError(f"a job is named by its number or LAST, not by {shown(written)}")
        return self.state(written).task_id

    def state(self, number: int) -> JobState:
        for state in self.states(number) if abs(number) < 2**63 else ():
            return state
        raise UnknownNameError(f"there is no job {number}; SHOW JOBS lists them")

    def states(self, number: int | None = None) -> list[JobState]:
        with self._lock:
            return [self._live(state) for state in self._store.states(number)]

    def runs_here(self, number: int) -> bool:
        return number in self._active

    def wait(self, number: int, timeout: float | None = None) -> bool:
        """Whether it has ended. The waiting statement shows the job's progress as its own."""
        job, waiter = self._active.get(number), control.current()
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        has_ended = False

        def is_over(seconds: float) -> bool:
            nonlocal has_ended
            seconds = max(0, min(seconds, deadline - time.monotonic()))
            if job:
                has_ended = job.ended.wait(seconds)
                waiter.activity = f"job {number}: {job.state.procedure}"
                waiter.progress, waiter.compiling = job.control.progress, job.control.compiling
            else:  # it has ended, or is another process's
                time.sleep(seconds)
                has_ended = not self._folder.read_only or all(each.has_ended for each in self.states(number))
            return has_ended or time.monotonic() >= deadline

        try:
            control.wait_for(is_over)
        finally:
            waiter.activity, waiter.compiling = "", False
        return has_ended

    def result(self, number: int) -> pa.Table:
        return found.table if isinstance(found := self.stored_result(number), Parts) else found

    def stored_result(self, number: int) -> pa.Table | Parts:
        self.wait(number)
        state = self.state(number)
        if state.status != "FINISHED":
            raise JobError(
                f"job {number} was stopped" if state.status == "STOPPED" else f"job {number} failed: {state.note}"
            )
        for warning in state.details.get("warnings", ()):
            control.warn(warning)
        return self._store.read(state)

    def sketch(self, number: int, decode: Callable[[bytes], _Decoded]) -> _Decoded:
        """Of a finished job."""
        if reason := self.state(number).details.get("no_sketch"):
            raise UnsupportedError(f"job {number} cannot be drawn: {reason}")
        return self._store.read_sketch(number, decode)

    def stop(self, number: int) -> None:
        with self._lock:
            if (job := self._active.get(number)) is None:
                if self._folder.read_only and not all(each.has_ended for each in self.states(number)):
                    raise ReadOnlyError(f"job {number} is another process's, and here the database is open read-only")
                return
            job.control.stop()
            self._end(job, "STOPPED", "stopped on request")
        if job.thread and job.thread.is_alive():
            job.thread.join(_STOP_SECONDS)

    def drop(self, number: int) -> None:
        self.stop(number)
        with self._lock:
            self._store.remove(number)

    def wait_for_all(self) -> None:
        try:
            while numbers := list(self._active):
                self.wait(numbers[0])
        finally:  # only after Ctrl-C are any left
            self.stop_all()

    def stop_all(self) -> None:
        for number in reversed(list(self._active)):
            self.stop(number)

    def close(self) -> None:
        self.wait_for_all()
        self._store.close()

    def _live(self, stored: JobState) -> JobState:
        if (job := self._active.get(stored.task_id)) is None:
            return self._unrecorded.get(stored.task_id, stored)
        seconds = job.began and time.monotonic() - job.began
        note = "compiling" if job.control.compiling else "; ".join(job.control.warnings)
        return replace(job.state, progress=job.control.progress, seconds=seconds, note=note)

    def _start_next(self) -> None:
        while self._queue and sum(job.thread is not None for job in self._active.values()) < _MOST_AT_ONCE:
            job = self._queue.popleft()
            if not job.ended.is_set():
                job.began, job.state.status = time.monotonic(), "RUNNING"
                job.state.started = dt.datetime.now(dt.UTC).replace(tzinfo=None).isoformat(timespec="seconds")
                job.thread = threading.Thread(target=self._run, args=(job,), name="gql-job", daemon=True)
                try:
                    job.thread.start()
                except RuntimeError:
                    self._end(job, "FAILED", "the system refuses another thread")

    def _run(self, job: _Active) -> None:
        with forks.at_work:
            self._run_to_end(job)

    def _run_to_end(self, job: _Active) -> None:
        try:
            with job.control.active(), job.work.holding():
                try:
                    table = job.run()
                except BaseException as error:
                    asked = error.__cause__.code if isinstance(error.__cause__, SystemExit) else 1
                    self._end_if_forked(asked if isinstance(asked, int) else int(asked is not None))
                    raise
                self._end_if_forked(0)
                control.checkpoint()
                rows = table.num_rows
                self._store.write(job.state, table)
                size = job.work.subgraph
                job.state.vertices, job.state.edges = size.vertex_count, size.edge_count
                self._keep_sketch(job, table)
                del table  # which lets the work folder of parts go
        except BaseException as error:
            self._end(job, "FAILED", _reason(error))
        else:
            job.control.progress = 1.0
            self._end(job, "FINISHED", "; ".join([*job.control.warnings, *job.control.notes]), rows)
        if job.state.status != "FINISHED":
            with suppress(OSError):
                self._store.remove_result(job.state.task_id)

    def _end_if_forked(self, status: int) -> None:
        """A user's procedure has forked, and the child has left it. The job is the parent's to finish."""
        if self._folder.is_inherited:
            os._exit(status)

    def _keep_sketch(self, job: _Active, table: pa.Table | Parts) -> None:
        try:
            self._store.write_sketch(job.state.task_id, self._sketcher(job.state.procedure, job.work.subgraph, table))
        except UnsupportedError as error:
            job.state.details["no_sketch"] = error.message
        except Exception as error:  # the result is worth more than its picture
            job.state.details["no_sketch"] = f"its subgraph could not be kept ({_reason(error)})"

    def _end(self, job: _Active, status: str, note: str, rows: int | None = None) -> None:
        with self._lock:
            if job.ended.is_set():
                return
            state = job.state = replace(self._live(job.state), status=status, note=note, rows=rows)
            state.details["warnings"] = job.control.warnings
            try:
                self._store.update(state)
            except StorageError as error:
                job.state = self._unrecorded[state.task_id] = replace(state, status="FAILED", note=error.message)
            del self._active[state.task_id]
            job.ended.set()
            self._start_next()


def _reason(error: BaseException) -> str:
    if isinstance(error, Error):
        return error.message
    return "there was not enough memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
