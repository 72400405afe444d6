"""The values of one property, by row. Deleted rows keep theirs, so a statement can return what it deleted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from gql.storage.snapshot.changes import Change, Overlay
from gql.storage.snapshot.part import Key, KeysAt
from gql.values import columns
from gql.values.columns import Column


@dataclass(frozen=True, eq=False)
class StoredColumn:
    id: int
    base: Column
    overlay: Overlay

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> "StoredColumn":
        return cls(key[1], arrays[0], Overlay.empty(arrays[0].type))

    @property
    def size(self) -> int:
        return len(self.base)

    @property
    def overlay_size(self) -> int:
        return len(self.overlay.rows)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The base for NumPy, which gathers sooner than Arrow, if it is all plain numbers."""
        return columns.raw_numbers(self.base)

    def take(self, rows: np.ndarray) -> Column:
        if not len(self.overlay.rows):
            return self._from_base(rows)
        places = self.overlay.places(rows)
        written = places >= 0
        count = np.count_nonzero(written)
        if not count:
            return self._from_base(rows)
        if count == len(rows):
            return columns.take(self.overlay.values, places)
        own, other = written.nonzero()[0], (~written).nonzero()[0]
        parts = [(own, columns.take(self.overlay.values, places[own])), (other, self._from_base(rows[other]))]
        return columns.scattered(len(rows), parts)

    def after(self, changes: Sequence[Change]) -> "StoredColumn":
        overlay = self.overlay.after(changes, self.id)
        return self if overlay is self.overlay else StoredColumn(self.id, self.base, overlay)

    def merged(self, keys_at: KeysAt) -> "StoredColumn":
        (rows, places), size = self.overlay.latest, len(self.base)
        values, bound = self.overlay.values.take(places), max(size, int(rows[-1]) + 1)
        if bound - size == len(rows) and rows[0] == size:
            whole = pa.concat_arrays([self.base, values])
        elif self.numbers is not None and not values.null_count:
            numbers = np.concatenate([self.numbers, np.zeros(bound - size, self.numbers.dtype)])
            numbers[rows] = columns.raw_numbers(values)
            whole = columns.of_numbers(numbers, values.type)
        else:
            sources = np.concatenate([np.arange(size), np.full(bound - size, -1)])
            sources[rows] = np.arange(size, size + len(rows))
            whole = pa.concat_arrays([self.base, values]).take(columns.optional(sources))
        return self.of_arrays(("", self.id), [whole])

    def arrays(self) -> list[Column]:
        return [self.base]

    def _from_base(self, rows: np.ndarray) -> Column:
        if len(rows) > 1 and self.numbers is not None:
            return columns.of_numbers(self.numbers.take(rows), self.base.type)
        return columns.take(self.base, rows)
