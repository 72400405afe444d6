"""Finds the rows that have a value: the key, or another property that is often asked for."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.storage.snapshot.changes import Change, Overlay, among
from gql.storage.snapshot.part import Key, KeysAt
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of

# Searching for one text takes as long as hashing this many.
_HASHES_PER_SEARCH = 25


@dataclass(frozen=True, eq=False)
class Index:
    """It may name deleted rows."""

    id: int
    values: Column  # in order, without nulls
    rows: np.ndarray
    overlay: Overlay

    @classmethod
    def of(cls, column: int, values: Column, rows: np.ndarray) -> "Index":
        order = sorted_order(values)
        return cls(column, values.take(order), rows[order], Overlay.empty(values.type))

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> "Index":
        return cls(key[1], arrays[0], numpy_of(arrays[1]), Overlay.empty(arrays[0].type))

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def overlay_size(self) -> int:
        return len(self.overlay.rows)

    @cached_property
    def _numbers(self) -> np.ndarray | None:
        return columns.raw_numbers(self.values)

    def rows_with(self, value: Any) -> np.ndarray:
        """`value` has the Python type of the property."""
        found = self._sorted_rows_with(value)
        if not len(self.overlay.rows):
            return found
        if len(found):
            found = found[self.overlay.places(found) < 0]
        if len(places := self._overlay_places_with(value)):
            rows = self.overlay.rows[places]
            found = np.concatenate([found, rows[self.overlay.places(rows) == places]])
        return found

    def most_rows_with(self, value: Any) -> int:
        """A bound on the length of `rows_with`, which costs no more for a value that many rows have."""
        return len(self._sorted_rows_with(value)) + len(self._overlay_places_with(value))

    def _sorted_rows_with(self, value: Any) -> np.ndarray:
        if self._numbers is None:
            first = bisect_left(self.values, value, key=pa.LargeStringScalar.as_py)
            is_last = first + 1 >= len(self.rows) or self.values[first + 1].as_py() != value
            last = min(first + 1, len(self.rows)) if is_last else len(self.rows)
            last = bisect_right(self.values, value, first, last, key=pa.LargeStringScalar.as_py)
        else:
            number = value if type(value) is int else pa.scalar(value, self.values.type).value
            first, last = int(self._numbers.searchsorted(number)), int(self._numbers.searchsorted(number, "right"))
        return self.rows[first:last]

    def _overlay_places_with(self, value: Any) -> np.ndarray:
        if not len(written := self.overlay.values):
            return columns.NO_ROWS
        is_plain = type(value) is int and not written.null_count  # NumPy would turn integers among nulls into floats
        equal = np.asarray(written) == value if is_plain else numpy_of(pc.equal(written, value), False)
        return equal.nonzero()[0]

    def rows_with_each(self, values: Column) -> tuple[np.ndarray, np.ndarray]:
        """Of an index without an overlay: pairs of a value's place and a row."""
        if self._numbers is None:
            just_after = columns.joined_texts([values, pa.repeat(pa.scalar("\0", values.type), len(values))])
            starts, ends = (insertion_places(self.values, each) for each in (values, just_after))
        else:
            numbers = np.asarray(columns.raw_numbers(values))
            starts, ends = self._numbers.searchsorted(numbers), self._numbers.searchsorted(numbers, "right")
        return columns.owners_of(ends - starts), self.rows[columns.runs(starts, ends - starts)]

    def newest_rows(self, keys: Column) -> np.ndarray:
        """For a property that never changes: the last row that has each value, or -1."""
        found = np.full(len(keys), -1)
        if len(self.rows) and len(keys) * (_HASHES_PER_SEARCH if self._numbers is None else 2) > len(self.rows):
            places = ordering.places_among(keys, self.values)
            found = np.where(places >= 0, self.rows[places], -1)
        elif len(self.rows):
            places = insertion_places(self.values, keys).clip(max=len(self.rows) - 1)
            found = np.where(numpy_of(pc.equal(self.values.take(places), keys), False), self.rows[places], -1)
        if len(self.overlay.rows):
            newest = np.argsort(self.overlay.rows)[::-1]
            places = numpy_of(pc.index_in(keys, self.overlay.values.take(newest), skip_nulls=True), -1)
            found = np.where(places >= 0, self.overlay.rows[newest[places]], found)
        return found

    def after(self, changes: Sequence[Change]) -> "Index":
        overlay = self.overlay.after(changes, self.id)
        return self if overlay is self.overlay else Index(self.id, self.values, self.rows, overlay)

    def merged(self, keys_at: KeysAt) -> "Index":
        rows, places = self.overlay.latest
        kept = np.flatnonzero(~among(self.rows, rows))
        # The newest first, for a key that was deleted and made again.
        values = pa.concat_arrays([self.overlay.values.take(places[::-1]), self.values.take(kept)])
        return Index.of(self.id, values, np.concatenate([rows[::-1], self.rows[kept]]))

    def arrays(self) -> list[Column]:
        return [self.values, pa.array(self.rows)]


def sorted_order(values: Column) -> np.ndarray:
    """Stable, and without the nulls."""
    if (numbers := columns.raw_numbers(values)) is not None:
        bits, descents = len(numbers).bit_length(), np.count_nonzero(numbers[1:] < numbers[:-1])
        # The stable sort is quick on long runs of rising keys, which most tables have.
        if descents <= len(numbers) >> 8 or int(numbers.max()) - int(numbers.min()) >> 63 - bits:
            return numbers.argsort(kind="stable")
        packed = numbers.astype(np.int64) - numbers.min() << bits | np.arange(len(numbers))
        packed.sort()
        return packed & (1 << bits) - 1
    return numpy_of(pc.sort_indices(values))[: len(values) - values.null_count].astype(np.int64)


def insertion_places(in_order: Column, values: Column) -> np.ndarray:
    """How many of `in_order` are less than each value."""
    if in_order.type == kinds.INTEGER and len(in_order):
        known, wanted = numpy_of(in_order), numpy_of(values)
        lowest, highest = int(known[0]), int(known[-1])
        if highest - lowest + 1 == len(known) and len(wanted) > len(known) >> 6 and (np.diff(known) == 1).all():
            return wanted.clip(lowest, highest) - lowest + (wanted > highest)
        return known.searchsorted(wanted)
    places = np.zeros(len(values), np.int64)
    for bit in reversed(range(len(in_order).bit_length())):
        further = np.minimum(places + (1 << bit), len(in_order))
        places = np.where(numpy_of(pc.less(in_order.take(further - 1), values), False), further, places)
    return places
