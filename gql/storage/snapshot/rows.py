"""Which rows of a table exist. A row is the engine's offset of an element, and is not used again once deleted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.storage.snapshot.changes import Change, among, rows_of_kind
from gql.storage.snapshot.part import Key, KeysAt
from gql.values.columns import NO_ROWS, Column, numpy_of


@dataclass(frozen=True, eq=False)
class LiveRows:
    bound: int
    dead: np.ndarray  # in order
    overlay_size = 0

    @property
    def size(self) -> int:
        return self.bound

    @property
    def count(self) -> int:
        return self.bound - len(self.dead)

    def has(self, rows: np.ndarray) -> np.ndarray:
        return (rows < self.bound) & ~among(rows, self.dead) if len(self.dead) else rows < self.bound

    def between(self, start: int, end: int) -> np.ndarray | range:
        end = min(end, self.bound)
        first, last = self.dead.searchsorted((start, end)) if len(self.dead) else (0, 0)
        if first == last:
            return range(start, end)
        kept = np.ones(end - start, bool)
        kept[self.dead[first:last] - start] = False
        return np.flatnonzero(kept) + start

    def sample(self, count: int) -> np.ndarray:
        """Spread over the table, at a stride that is in step with no pattern of the data."""
        if self.count <= count:
            ranks = np.arange(self.count)
        else:
            ranks = np.sort((np.arange(count) * 0.6180339887498949 % 1 * self.count).astype(np.int64))
        return ranks + (self.dead - np.arange(len(self.dead))).searchsorted(ranks, "right") if len(self.dead) else ranks

    def after(self, changes: Sequence[Change]) -> "LiveRows":
        added, gone = rows_of_kind(changes, "added"), rows_of_kind(changes, "deleted")
        bound = max(self.bound, int(added.max()) + 1) if len(added) else self.bound
        if bound - self.bound > len(added):  # the table's last rows had been deleted before it was read
            gone = np.concatenate([gone, np.setdiff1d(np.arange(self.bound, bound), added)])
        if not len(gone):
            return LiveRows(bound, self.dead)
        gone.sort()
        return LiveRows(bound, np.insert(self.dead, self.dead.searchsorted(gone), gone))

    def merged(self, keys_at: KeysAt) -> "LiveRows":
        return self

    def arrays(self) -> list[Column]:
        return [pa.array([self.bound]), pa.array(self.dead)]

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> "LiveRows":
        return cls(arrays[0][0].as_py(), numpy_of(arrays[1]))


NONE_LIVE = LiveRows(0, NO_ROWS)
