"""The rows that pass from step to step."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from gql.values import columns
from gql.values.columns import Column


@dataclass(frozen=True)
class Frame:
    length: int
    columns: Mapping[str, Column] = field(default_factory=dict)
    # In a subquery or comprehension, each row belongs to a row of the outer frame, and can read its columns.
    outer: "Frame | None" = None
    owners: np.ndarray | None = None
    # How many equal rows each one stands for, where the next step has allowed that.
    repeats: np.ndarray | None = None

    def __getitem__(self, slot: str) -> Column:
        if slot in self.columns or self.outer is None:
            return self.columns[slot]
        return columns.repeated(self.outer[slot], self.owners)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self.columns.values()) + 8 * self.length

    def inner(self, owners: np.ndarray | None = None) -> "Frame":
        owners = np.arange(self.length) if owners is None else owners
        return Frame(len(owners), {}, self, owners)

    def adding(self, added: Mapping[str, Column]) -> "Frame":
        return replace(self, columns={**self.columns, **added})

    def only(self, slots: Collection[str]) -> "Frame":
        return replace(self, columns={slot: column for slot, column in self.columns.items() if slot in slots})

    def take(self, rows: np.ndarray) -> "Frame":
        indices = pa.array(rows) if self.columns else None
        taken = {slot: columns.repeated(column, indices) for slot, column in self.columns.items()}
        owners, repeats = (None if each is None else each[rows] for each in (self.owners, self.repeats))
        return Frame(len(rows), taken, self.outer, owners, repeats)

    def where(self, kept: np.ndarray) -> "Frame":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def owner_keys(self) -> list[Column]:
        """What keeps the rows of different outer rows apart when grouping."""
        return [] if self.owners is None else [pa.array(self.owners)]

    def counts(self) -> np.ndarray:
        return np.ones(self.length, np.int64) if self.repeats is None else self.repeats

    def joined(self) -> "Frame":
        """The outer rows with the inner ones beside them, in the order of the outer."""
        assert self.outer is not None and self.owners is not None
        owners = self.owners
        inner = self if (owners[1:] >= owners[:-1]).all() else self.take(np.argsort(owners, kind="stable"))
        assert inner.owners is not None
        if self.length > self.outer.length:
            columns.require_rows(self.length, 8 * len(self.outer.columns), "rows")
        return replace(self.outer.take(inner.owners).adding(inner.columns), repeats=inner.repeats)


UNIT = Frame(1)


def concatenated(frames: Sequence[Frame]) -> Frame:
    """Of one or more frames with the same slots and the same outer frame."""
    first = frames[0]
    if len(frames) == 1:
        return first
    joined = {slot: columns.concat([frame.columns[slot] for frame in frames]) for slot in first.columns}
    owners = None if first.owners is None else np.concatenate([frame.owners for frame in frames])
    repeats = None if all(frame.repeats is None for frame in frames) else np.concatenate([f.counts() for f in frames])
    return Frame(sum(frame.length for frame in frames), joined, first.outer, owners, repeats)
