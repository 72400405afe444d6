"""What a write did to a table, and the values that such writes lay over a part."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby
from math import isqrt
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from gql.values.columns import NO_ROWS, Column

# In the place of a property's id: an edge's ends, as its source's row × 2^32 + its target's row.
ENDS = 0
LOW_HALF = (1 << 32) - 1
SMALLEST_OVERLAY = 256


class Change(NamedTuple):
    kind: Literal["added", "changed", "deleted"]
    rows: np.ndarray
    # By property id. A write of one element gives lists, which cost less than columns.
    values: dict[int, Column | list[Any]]

    @property
    def nbytes(self) -> int:
        sizes = (sys.getsizeof(each[0]) if isinstance(each, list) else each.nbytes for each in self.values.values())
        return self.rows.nbytes + sum(sizes)


def largest_overlay(size: int) -> int:
    """Each read after a write copies the overlay, and each merge the part. This keeps both costs low."""
    return SMALLEST_OVERLAY * (1 + isqrt(size) // 128)


def rows_of_kind(changes: Sequence[Change], kind: str) -> np.ndarray:
    return np.concatenate([NO_ROWS, *(each.rows for each in changes if each.kind == kind)])


def added_ends(changes: Sequence[Change]) -> np.ndarray:
    return np.concatenate([NO_ROWS, *(np.asarray(each.values[ENDS]) for each in changes if each.kind == "added")])


def among(rows: np.ndarray, sorted_rows: np.ndarray) -> np.ndarray:
    if not len(sorted_rows):
        return np.zeros(len(rows), bool)
    found: np.ndarray = sorted_rows.take(sorted_rows.searchsorted(rows), mode="clip") == rows
    return found


@dataclass(frozen=True, eq=False)
class Overlay:
    """Values of one column, in the order in which they were written."""

    rows: np.ndarray
    values: Column

    @classmethod
    def empty(cls, of_type: pa.DataType) -> "Overlay":
        return cls(NO_ROWS, pa.nulls(0, of_type))

    def after(self, changes: Sequence[Change], column: int) -> "Overlay":
        own = [each for each in changes if each.kind == "added" or column in each.values]
        if not own:
            return self
        parts = [self.values]
        written = (each.values[column] if column in each.values else [None] * len(each.rows) for each in own)
        for is_list, run in groupby(written, lambda values: isinstance(values, list)):
            own_parts = list(run)
            parts += [pa.array(list(chain(*own_parts)), self.values.type)] if is_list else own_parts
        return Overlay(np.concatenate([self.rows, *(each.rows for each in own)]), pa.concat_arrays(parts))

    @cached_property
    def latest(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows in order, and the place of each one's last value."""
        rows, from_end = np.unique(self.rows[::-1], return_index=True)
        return rows, len(self.rows) - 1 - from_end

    def places(self, rows: np.ndarray) -> np.ndarray:
        """Of each row's last value, or -1."""
        if len(rows) == 1:
            found = (self.rows == rows[0]).nonzero()[0]
            return found[-1:] if len(found) else np.array([-1])
        known, places = self.latest
        nearest = known.searchsorted(rows).clip(max=len(known) - 1)
        return np.where(known[nearest] == rows, places[nearest], -1)
