"""The back end within one process: a thread for each fragment, a few of which compute at a time."""

import itertools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy import ndarray

from gql.errors import Interrupted, LimitError
from gql.graph import control
from gql.graph.control import Control
from gql.pie.transport import HEADER_WORDS, Transport

_Outcome = TypeVar("_Outcome")

_POLL_SECONDS = 0.02
# How long a failed or stopped run waits for its threads. One inside a foreign call cannot be hurried.
_STOP_SECONDS = 0.5


class _Meeting:
    def __init__(self, size: int, threads: int) -> None:
        self.barrier = threading.Barrier(size)
        self.turns = threading.Semaphore(threads)
        # Two sets are used by turns, so nobody waits for the others to have read.
        self.headers = np.empty((2, size, size, HEADER_WORDS), np.int64)
        self.parcels: list[Any] = [None] * size

    def wait(self) -> None:
        self.turns.release()
        try:
            self.barrier.wait()
        except threading.BrokenBarrierError:
            raise Interrupted("stopped on request") from None
        finally:
            self.turns.acquire()


class _ThreadTransport(Transport):
    def __init__(self, fid: int, meeting: _Meeting) -> None:
        super().__init__(fid, len(meeting.parcels))
        self._meeting, self._boards = meeting, itertools.cycle(meeting.headers)

    def _move_headers(self, headers: ndarray) -> ndarray:
        board: ndarray = next(self._boards)
        board[:, self.fid] = headers
        self._meeting.wait()
        return board[self.fid].copy()

    def _move_items(self, items: ndarray, counts: ndarray, received: ndarray, incoming: ndarray) -> None:
        self._meeting.parcels[self.fid] = items, np.cumsum(counts)
        self._meeting.wait()
        filled = 0
        for sender in np.flatnonzero(incoming).tolist():
            (theirs, ends), count = self._meeting.parcels[sender], incoming[sender]
            received[filled : filled + count] = theirs[ends[self.fid] - count : ends[self.fid]]
            filled += count
        self._meeting.wait()


def run_in_threads(size: int, assignment: Callable[[Transport], _Outcome]) -> list[_Outcome]:
    caller = control.current()
    meeting, stop_flag = _Meeting(size, caller.threads), np.zeros(1, np.uint8)
    controls = [Control(1, caller.memory_limit, stop_flag=stop_flag) for _ in range(size)]
    outcomes: dict[int, _Outcome] = {}
    failures: list[BaseException] = []
    ended, all_ended = list[int](), threading.Event()

    def stop() -> None:
        # In this order and only once: a thread that is made to stop may leave the barrier's lock held.
        if not stop_flag[0]:
            meeting.barrier.abort()
            stop_flag[0] = 1

    def run(fid: int) -> None:
        try:
            with meeting.turns, controls[fid].active():
                outcomes[fid] = assignment(_ThreadTransport(fid, meeting))
        except BaseException as error:
            failures.append(error)
            stop()
        ended.append(fid)
        if len(ended) == size:
            all_ended.set()

    try:
        for fid in range(size):
            try:
                threading.Thread(target=run, args=(fid,), name="gql-fragment", daemon=True).start()
            except RuntimeError:
                raise LimitError(f"the system refuses threads for {size} fragments; use fewer workers") from None
        while not all_ended.wait(_POLL_SECONDS) and not failures:
            caller.compiling = any(each.compiling for each in controls)
            control.checkpoint(controls[0].progress)
    finally:
        caller.compiling = False
        stop()
        all_ended.wait(_STOP_SECONDS)
    if failures:
        raise failures[0]
    return [outcomes[fid] for fid in range(size)]
