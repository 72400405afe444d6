"""Passes batches through stages into a sink, depth first, and on all threads where a stage has work to share.

Shares depend on the data alone and are taken in by the sink in order, so a result repeats for any number of threads.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from gql.errors import Error, blame
from gql.execution.frame import Frame
from gql.graph import control
from gql.graph.parallel import run_chunks

# Enough to make Python's share of the time small, and few enough for a batch to stay in the cache.
BATCH_ROWS = 1 << 17
_SHARES_PER_THREAD = 16

# Each is a step of a plan, or an operator of a match.
Stages = tuple[Any, ...]


class Shares(NamedTuple):
    """Batches that can be made in any order, on any thread."""

    size: int
    make: Callable[[int], "Iterable[Item]"]


class Detour(NamedTuple):
    """A batch that first goes through some further stages."""

    stages: Stages
    frame: Frame


Item = Frame | Shares | Detour
_Runner = TypeVar("_Runner", bound=Callable[[Any, Frame, Any], Iterable[Item]])
_runners: dict[type, Callable[[Any, Frame, Any], Iterable[Item]]] = {}
_preparers: dict[type, Callable[[Any, Any], object]] = {}
_is_in_share: ContextVar[bool] = ContextVar("in share", default=False)


def runs(kind: type, prepare: Callable[[Any, Any], object] | None = None) -> Callable[[_Runner], _Runner]:
    """Marks the function that takes a batch through such a stage. `prepare` does the work that all batches share."""

    def register(runner: _Runner) -> _Runner:
        _runners[kind] = runner
        if prepare:
            _preparers[kind] = prepare
        return runner

    return register


class Sink:
    # Whether it may be full before the stream ends. It is then fed by one thread.
    stops_early = False
    is_full = False
    has_rows = False

    def add(self, frame: Frame) -> None:
        raise NotImplementedError

    def fork(self) -> Self:
        """For one share. A sink that any thread may add to in any order can stand for itself."""
        return self

    def seal(self) -> None:
        """A fork has had all its rows, and is still on its thread."""

    def absorb(self, fork: Self) -> None:
        pass


class Profile:
    """By the id of a stage: the rows that it gave, and the seconds that it took on all threads."""

    def __init__(self) -> None:
        self.stages: dict[int, tuple[int, float]] = {}
        # By the id of a match: the orders that were used.
        self.orders: dict[int, list[Stages]] = {}
        self._lock = threading.Lock()

    def note(self, stage: object, rows: int, seconds: float) -> None:
        with self._lock:
            earlier = self.stages.get(id(stage), (0, 0.0))
            self.stages[id(stage)] = earlier[0] + rows, earlier[1] + seconds

    def timed(self, stage: object, items: Callable[[], Iterable[Item]]) -> Iterator[Item]:
        start = time.perf_counter()
        for item in items():
            self.note(stage, item.length if isinstance(item, Frame) else 0, time.perf_counter() - start)
            yield self._timed_shares(stage, item) if isinstance(item, Shares) else item
            start = time.perf_counter()
        self.note(stage, 0, time.perf_counter() - start)

    def _timed_shares(self, stage: object, shares: Shares) -> Shares:
        return Shares(shares.size, lambda share: self.timed(stage, lambda: shares.make(share)))


class Profiled(Protocol):
    """The statement's evaluator, which is handed on to each stage."""

    profile: Profile | None


def sliced(frame: Frame, size: int) -> Shares:
    return Shares(-(-frame.length // size), lambda share: (frame.slice(share * size, (share + 1) * size),))


def flow(stages: Stages, frame: Frame, evaluator: Profiled) -> Iterator[Frame]:
    """On this thread, and only as far as it is read. No batch is empty."""
    return _flow(stages, (frame,), evaluator, None)


def drain(stages: Stages, frame: Frame, sink: Sink, evaluator: Profiled) -> None:
    def share_out(rest: Stages, shares: Shares) -> None:
        def work(share: int, _: int) -> Sink:
            token, fork = _is_in_share.set(True), sink.fork()
            try:
                for batch in _flow(rest, shares.make(share), evaluator, None):
                    sink.has_rows = True
                    fork.add(batch)
                fork.seal()
            finally:
                _is_in_share.reset(token)
            return fork

        for stage in rest:  # here, where that work can itself be shared
            if prepare := _preparers.get(type(stage)):
                prepare(stage, evaluator)
        window = _SHARES_PER_THREAD * control.current().threads
        for start in range(0, shares.size, window):
            for fork in run_chunks(work, list(range(start, min(start + window, shares.size) + 1))):
                sink.absorb(fork)

    for batch in _flow(stages, (frame,), evaluator, None if sink.stops_early or _is_in_share.get() else share_out):
        sink.has_rows = True
        sink.add(batch)
        if sink.is_full:
            break


def _flow(
    stages: Stages, items: Iterable[Item], evaluator: Profiled, share_out: Callable[[Stages, Shares], None] | None
) -> Iterator[Frame]:
    # Each entry has batches, the stages that they have yet to pass, and the place in the text that made them.
    pending: list[tuple[Iterator[Item], Stages, int | None]] = [(iter(items), stages, None)]
    stop_flag, profile, offset = control.current().stop_flag, evaluator.profile, None
    try:
        while pending:
            batches, rest, offset = pending[-1]
            item = next(batches, None)
            if item is None:
                pending.pop()
            elif stop_flag[0]:
                control.checkpoint()
            elif isinstance(item, Frame):
                if not item.length:
                    continue
                if not rest:
                    yield item
                elif item.length > 2 * BATCH_ROWS:
                    pending.append((iter((sliced(item, BATCH_ROWS),)), rest, offset))
                else:
                    stage = rest[0]
                    offset, run = getattr(stage, "offset", offset), _runners[type(stage)]
                    if profile is None:
                        made = run(stage, item, evaluator)
                    else:
                        made = profile.timed(stage, partial(run, stage, item, evaluator))
                    pending.append((iter(made), rest[1:], offset))
            elif isinstance(item, Detour):
                pending.append((iter((item.frame,)), item.stages + rest, offset))
            elif share_out and item.size > 1:
                share_out(rest, item)
            else:
                pending.append((chain.from_iterable(map(item.make, range(item.size))), rest, offset))
    except Error as error:
        blame(error, offset)
        raise
