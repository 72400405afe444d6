"""The batches of rows that pass from step to step."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gql.errors import EvaluationError
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Property, Table
from gql.storage.schema.references import by_table, references_to
from gql.storage.snapshot.changes import LOW_HALF
from gql.storage.snapshot.view import TableView
from gql.values import columns, kinds
from gql.values.columns import Column, as_array

_REREAD_ROWS = 4096
_TOO_MANY = "integer overflow: the number of matches does not fit in 64 bits"


class Elements:
    """Vertices or edges of one table, none of them null. They become a column only if an expression needs one."""

    __slots__ = ("_last", "rows", "view")

    def __init__(self, view: TableView, rows: np.ndarray | range) -> None:
        self.view, self.rows = view, rows
        self._last: tuple[object, Column] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def table(self) -> Table:
        return self.view.table

    @property
    def array(self) -> np.ndarray:
        return as_array(self.rows)

    @property
    def nbytes(self) -> int:
        return 8 * len(self.rows)

    def values(self, wanted: Property) -> Column:
        """The last property of a large batch is kept, since an expression often reads one several times."""
        if len(self.rows) < _REREAD_ROWS:
            return self.view.values(wanted, self.rows)
        read, last = (wanted.id, self.view.stamp(wanted)), self._last
        if last is None or last[0] != read:
            self._last = last = read, self.view.values(wanted, self.rows)
        return last[1]

    def take(self, places: np.ndarray) -> "Elements":
        rows = self.rows
        if isinstance(rows, range):
            return Elements(self.view, places + rows.start if rows.start else places)
        return Elements(self.view, rows.take(places))

    def slice(self, start: int, count: int) -> "Elements":
        return Elements(self.view, self.rows[start : start + count])

    def column(self) -> Column:
        table = self.view.table
        references = references_to(table, self.array)
        if not table.ends:
            return columns.of_numbers(references, kinds.VERTEX)
        ends = self.view.ends(self.rows)
        sources, targets = references_to(table.source, ends >> 32), references_to(table.target, ends & LOW_HALF)
        return columns.edges_of(references, sources, targets)


Held = Column | Elements


@dataclass(slots=True)
class Frame:
    """It is never changed."""

    length: int
    columns: Mapping[str, Held] = field(default_factory=dict)
    # In a subquery or comprehension, each row belongs to a row of the outer frame, and can read its columns.
    outer: "Frame | None" = None
    owners: np.ndarray | None = None
    # How many equal rows each one stands for, where later steps have allowed that.
    repeats: np.ndarray | None = None
    # Whether the rows are just those of the outer frame.
    is_aligned: bool = False

    def __getitem__(self, slot: str) -> Column:
        return as_column(self.held(slot))

    def held(self, slot: str) -> Held:
        if slot in self.columns or self.outer is None:
            return self.columns[slot]
        assert self.owners is not None
        return self.outer.held(slot) if self.is_aligned else taken(self.outer.held(slot), self.owners)

    def elements(self, slot: str) -> Elements:
        """Of a slot that a match has bound."""
        found = self.held(slot)
        assert isinstance(found, Elements)
        return found

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self.columns.values()) + 8 * self.length

    def inner(self, owners: np.ndarray | None = None) -> "Frame":
        if owners is None:
            return Frame(self.length, {}, self, np.arange(self.length), None, True)
        return Frame(len(owners), {}, self, owners)

    def having(self, own: Mapping[str, Held]) -> "Frame":
        return Frame(self.length, own, self.outer, self.owners, self.repeats, self.is_aligned)

    def adding(self, added: Mapping[str, Held]) -> "Frame":
        return self.having({**self.columns, **added})

    def detached(self) -> "Frame":
        """Without views of tables, which a commit or a change of the catalog outdates."""
        own, outer = (
            {slot: as_column(each) for slot, each in self.columns.items()},
            self.outer and self.outer.detached(),
        )
        return Frame(self.length, own, outer, self.owners, self.repeats, self.is_aligned)

    def only(self, slots: Collection[str]) -> "Frame":
        return self.having({slot: column for slot, column in self.columns.items() if slot in slots})

    def take(self, rows: np.ndarray) -> "Frame":
        if len(rows) == self.length == 1:
            return self
        own = {slot: taken(column, rows) for slot, column in self.columns.items()}
        owners = rows if self.is_aligned else None if self.owners is None else self.owners.take(rows)
        return Frame(len(rows), own, self.outer, owners, None if self.repeats is None else self.repeats.take(rows))

    def slice(self, start: int, end: int) -> "Frame":
        count = max(min(end, self.length) - start, 0)
        own = {slot: column.slice(min(start, self.length), count) for slot, column in self.columns.items()}
        owners, repeats = (None if each is None else each[start:end] for each in (self.owners, self.repeats))
        return Frame(count, own, self.outer, owners, repeats)

    def where(self, kept: np.ndarray) -> "Frame":
        count = int(np.count_nonzero(kept))
        if count == self.length:
            return self
        if not self.columns and self.owners is None and self.repeats is None:
            return Frame(count)
        return self.take(kept.nonzero()[0])

    def times(self, factors: np.ndarray | None) -> "Frame":
        """With each row standing for so many times as many."""
        repeats = (
            self.repeats if factors is None else factors if self.repeats is None else product(self.repeats, factors)
        )
        return Frame(self.length, self.columns, self.outer, self.owners, repeats, self.is_aligned)

    def owner_keys(self) -> list[np.ndarray]:
        """What keeps the rows of different outer rows apart when grouping."""
        return [] if self.owners is None else [self.owners]

    def counts(self) -> np.ndarray:
        return np.ones(self.length, np.int64) if self.repeats is None else self.repeats

    def joined(self, slots: Collection[str] | None = None) -> "Frame":
        """The outer rows with the inner ones beside them, in the order of the outer."""
        assert self.owners is not None
        is_sorted = self.is_aligned or self.length < 2 or (self.owners[1:] >= self.owners[:-1]).all()
        return (self if is_sorted else self.take(np.argsort(self.owners, kind="stable"))).beside_outer(slots)

    def beside_outer(self, slots: Collection[str] | None = None) -> "Frame":
        assert self.outer is not None and self.owners is not None
        outer, inner = (self.outer, self) if slots is None else (self.outer.only(slots), self.only(slots))
        if self.length > outer.length:
            columns.require_rows(self.length, 8 * len(outer.columns), "rows")
        return (outer if self.is_aligned else outer.take(self.owners)).adding(inner.columns).times(self.repeats)


UNIT = Frame(1)


def as_column(held: Held) -> Column:
    return held.column() if isinstance(held, Elements) else held


def as_key(held: Held) -> Column | np.ndarray:
    """For grouping."""
    return held.array if isinstance(held, Elements) else held


def taken(held: Held, rows: np.ndarray) -> Held:
    return held.take(rows) if isinstance(held, Elements) else columns.repeated(held, rows)


def by_own_table(held: Held, graph: Reader) -> Iterator[tuple[np.ndarray | None, Elements]]:
    """For each table: the places of its vertices or edges, or None for all, and those. Nulls are left out."""
    if isinstance(held, Elements):
        table = graph.catalog.tables[held.table.id]
        yield None, held if table is held.table else Elements(graph.table(table), held.rows)
    elif held.null_count < len(held):
        for table, places, rows in by_table(graph.catalog, columns.references(held)):
            yield None if len(places) == len(held) else places, Elements(graph.table(table), rows)


def product(counts: np.ndarray, factors: np.ndarray) -> np.ndarray:
    is_large = len(counts) and int(counts.max()) * int(factors.max()) >= 2**63
    if is_large and (counts.astype(np.float64) * factors).max() >= 2**63:
        raise EvaluationError(_TOO_MANY)
    result: np.ndarray = counts * factors
    return result


def total(counts: np.ndarray) -> int:
    if len(counts) and int(counts.max()) * len(counts) >= 2**63:
        return within_range(int(counts.astype(object).sum()))
    return int(counts.sum())


def within_range(count: int) -> int:
    if count >= 2**63:
        raise EvaluationError(_TOO_MANY)
    return count


def concatenated(frames: Sequence[Frame]) -> Frame:
    """Of one or more frames with the same slots and the same outer frame."""
    first = frames[0]
    if len(frames) == 1:
        return first
    joined = {slot: _concatenated([frame.columns[slot] for frame in frames]) for slot in first.columns}
    owners = None if first.owners is None else np.concatenate([frame.owners for frame in frames])
    repeats = None if all(frame.repeats is None for frame in frames) else np.concatenate([f.counts() for f in frames])
    return Frame(sum(frame.length for frame in frames), joined, first.outer, owners, repeats)


def _concatenated(parts: list[Held]) -> Held:
    first = parts[0]
    if isinstance(first, Elements) and all(isinstance(each, Elements) and each.table is first.table for each in parts):
        return Elements(first.view, np.concatenate([each.array for each in parts]))
    return columns.concat([as_column(each) for each in parts])
