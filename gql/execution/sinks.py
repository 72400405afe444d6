"""Sinks that hold rows: all of them, or one of each kind with its count."""

import threading
from typing import Self

import numpy as np

from gql.execution.frame import Elements, Frame, as_key, concatenated, total, within_range
from gql.execution.stream import Sink
from gql.graph import control
from gql.graph.memory_pool import return_freed_memory
from gql.storage.schema.catalog import Table
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of

ROWS_BEFORE_MERGING = 1 << 22
# A counter for every row of a table pays once there is a match for this many.
_COUNTERS_PER_MATCH = 16


class Budget:
    """The rows that a sink and all its forks hold."""

    def __init__(self, *, is_hashed: bool = True) -> None:
        """Finding equal rows takes as much again as holding and copying them."""
        self._factor = 2 if is_hashed else 1
        self._rows = self._bytes = 0
        self._lock = threading.Lock()

    def spend(self, frame: Frame, sign: int = 1) -> None:
        with self._lock:
            self._rows, self._bytes = self._rows + sign * frame.length, self._bytes + sign * frame.nbytes
        if sign > 0 and self._rows:
            columns.require_rows(self._rows, self._factor * self._bytes / self._rows, "rows")

    @property
    def is_tight(self) -> bool:
        return 8 * self._bytes > control.current().memory_limit

    def calls_for_merging(self, rows: int, rows_when_merged: int) -> bool:
        """Not for each batch, which would take quadratic time where all rows differ."""
        return 3 * rows > 4 * rows_when_merged and self.is_tight


class Gather(Sink):
    def __init__(self, limit: int | None = None, budget: Budget | None = None) -> None:
        self._frames: list[Frame] = []
        self._budget, self._missing = budget, limit or 0
        self.stops_early = limit is not None

    def add(self, frame: Frame) -> None:
        if self.stops_early:
            frame = frame.slice(0, self._missing) if frame.length > self._missing else frame
            self._missing -= frame.length
            self.is_full = not self._missing
        if self._frames and self._budget is None:  # a single batch is held already
            self._budget = Budget(is_hashed=False)
        if self._budget:
            self._budget.spend(frame)
        self._frames.append(frame)

    def fork(self) -> Self:
        self._budget = self._budget or Budget(is_hashed=False)
        return type(self)(None, self._budget)

    def absorb(self, fork: Self) -> None:
        self._frames += fork._frames

    def frame(self) -> Frame:
        """After at least one batch."""
        self._frames = [concatenated(self._frames)]
        if self._budget and self._budget.is_tight:
            return_freed_memory()
        return self._frames[0]

    def frames_by_tables(self) -> list[Frame]:
        found: dict[tuple[Table | None, ...], list[Frame]] = {}
        for frame in self._frames:
            found.setdefault(_tables_of(frame), []).append(frame)
        return list(map(concatenated, found.values()))


class Merging(Sink):
    """Turns equal rows into one where that saves room. Their order is not kept."""

    def __init__(self, *, is_counted: bool, shared: "Merging | None" = None) -> None:
        self._is_counted = is_counted
        self._budget: Budget = shared._budget if shared else Budget()
        self._counters: dict[tuple[str, Table], Counters] = shared._counters if shared else {}
        # By the table of each slot, so that their rows stay plain numbers.
        self._frames: dict[tuple[Table | None, ...], list[Frame]] = {}
        self._rows, self._merged_rows, self._merge_at = 0, 0, ROWS_BEFORE_MERGING

    def add(self, frame: Frame) -> None:
        if len(frame.columns) == 1 and frame.owners is None and frame.length:
            ((slot, held),) = frame.columns.items()
            if isinstance(held, Elements):
                counters = self._counters.setdefault((slot, held.table), Counters(held, is_counted=self._is_counted))
                counters.add(held.rows, frame.repeats)
                return
        self._budget.spend(frame)
        self._hold(frame)

    def fork(self) -> Self:
        return type(self)(is_counted=self._is_counted, shared=self)

    def absorb(self, fork: Self) -> None:
        for frames in fork._frames.values():
            for frame in frames:
                self._hold(frame)

    def frames(self, *, merged: bool) -> list[Frame]:
        if merged:
            self._merge()
        by_table = sorted(self._counters.items(), key=lambda each: each[0][1].id)
        return [*(f for own in self._frames.values() for f in own), *(each.frame(slot) for (slot, _), each in by_table)]

    def by_row(self) -> dict[Table, np.ndarray]:
        """Of rows that have just one vertex: how often each row of each table occurs, or whether."""
        return {table: each.dense() for (_, table), each in self._counters.items()}

    def _hold(self, frame: Frame) -> None:
        self._frames.setdefault(_tables_of(frame), []).append(frame)
        self._rows += frame.length
        if self._rows > self._merge_at or self._budget.calls_for_merging(self._rows, self._merged_rows):
            before = self._rows
            self._merge()
            self._merge_at = (2 if 2 * self._rows < before else 16) * self._rows + ROWS_BEFORE_MERGING

    def _merge(self) -> None:
        for frames in self._frames.values():
            whole = concatenated(frames)
            for frame in frames:
                self._budget.spend(frame, -1)
            frames[:] = [merged_rows(whole, is_counted=self._is_counted)]
            self._budget.spend(frames[0])
        self._rows = self._merged_rows = sum(frames[0].length for frames in self._frames.values())


class Counters:
    """How often each row of one table occurs, or just whether. Any thread may add to it."""

    def __init__(self, like: Elements, *, is_counted: bool) -> None:
        self._view, self._is_counted = like.view, is_counted
        self._waiting: list[tuple[np.ndarray | range, np.ndarray | None]] = []
        self._seen = self._total = 0
        self._dense: np.ndarray | None = None
        self._lock = threading.Lock()

    def add(self, rows: np.ndarray | range, repeats: np.ndarray | None) -> None:
        count = total(repeats) if self._is_counted and repeats is not None else len(rows)
        with self._lock:
            self._waiting.append((rows, repeats))
            self._seen, self._total = self._seen + len(rows), within_range(self._total + count)
            if self._seen * _COUNTERS_PER_MATCH > self._view.live.bound:
                self.dense()

    def dense(self) -> np.ndarray:
        if self._dense is None:
            self._dense = np.zeros(self._view.live.bound, np.int64 if self._is_counted else bool)
        while self._waiting:
            rows, repeats = self._waiting.pop()
            places = slice(rows.start, rows.stop) if isinstance(rows, range) else rows
            if not self._is_counted:
                self._dense[places] = True
            elif isinstance(places, slice):
                self._dense[places] += 1 if repeats is None else repeats
            else:
                np.add.at(self._dense, places, 1 if repeats is None else repeats)
        return self._dense

    def frame(self, slot: str) -> Frame:
        if self._dense is None:
            parts = [Frame(len(rows), {slot: Elements(self._view, rows)}, repeats=own) for rows, own in self._waiting]
            found = merged_rows(concatenated(parts), is_counted=self._is_counted)
            return found.take(found.elements(slot).array.argsort())  # as the shares came in any order
        rows = self._dense.astype(bool, copy=False).nonzero()[0]
        repeats = self._dense.take(rows) if self._is_counted else None
        return Frame(len(rows), {slot: Elements(self._view, rows)}, repeats=repeats)


class Tally(Sink):
    """How many rows each outer row has, or just whether it has any. Any thread may add to it."""

    def __init__(self, outer_length: int, *, is_counted: bool) -> None:
        self.counts = np.zeros(outer_length, np.int64 if is_counted else bool)
        self.stops_early = outer_length == 1 and not is_counted
        self._is_counted, self._total, self._lock = is_counted, 0, threading.Lock()

    def add(self, frame: Frame) -> None:
        assert frame.owners is not None
        if not self._is_counted:
            self.counts[frame.owners] = True
            self.is_full = bool(self.counts.all())
            return
        with self._lock:
            self._total = within_range(self._total + (frame.length if frame.repeats is None else total(frame.repeats)))
            np.add.at(self.counts, frame.owners, 1 if frame.repeats is None else frame.repeats)


def merged_rows(frame: Frame, *, is_counted: bool) -> Frame:
    keys = [*frame.owner_keys(), *map(as_key, frame.columns.values())]
    if not all(map(is_told_apart, keys)):
        return frame
    codes, firsts = ordering.groups(keys, frame.length)
    distinct = Frame(frame.length, frame.columns, frame.outer, frame.owners).take(firsts)
    if not is_counted:
        return distinct
    repeats = np.zeros(len(firsts), np.int64)
    if frame.repeats is not None:
        total(frame.repeats)
    np.add.at(repeats, codes, 1 if frame.repeats is None else frame.repeats)
    return distinct.times(repeats)


def is_told_apart(key: Column | np.ndarray) -> bool:
    """Grouping takes 1 for 1.0, 0.0 for -0.0, and February for any 28 days, which a later expression may not."""
    if isinstance(key, np.ndarray):
        return True
    if key.type == kinds.FLOAT:
        return not (numpy_of(key).view(np.int64) == -(2**63)).any()
    return kinds.kind(key.type) not in ("list", "map", "mixed", "elapsed")


def _tables_of(frame: Frame) -> tuple[Table | None, ...]:
    return tuple(each.table if isinstance(each, Elements) else None for _, each in sorted(frame.columns.items()))
