"""Reads a source into rows that fit their type, and accounts for those that do not."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, DataTypeError, Error, EvaluationError, FileError, counted
from gql.exchange.formats import dates, exact
from gql.exchange.formats.inference import Field, WrongGuess, settle
from gql.exchange.formats.source import Batch, Source
from gql.exchange.loading.file_column import FileColumn
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.disk.spool import Spool
from gql.storage.schema.data_types import DataType
from gql.values import columns, kinds
from gql.values.columns import Column

_Read = TypeVar("_Read")
_GUESSING_ROWS, _MOST_REPORTED = 2000, 5


@dataclass(frozen=True)
class Target:
    """Where a column goes."""

    column: FileColumn
    field: Field
    # For messages, such as `person.age`.
    label: str
    declared: DataType | None
    required: bool = False
    # The end of the message about a value that does not fit.
    remedy: str = ""

    @property
    def type(self) -> DataType:
        return self.declared or DataType.holding(self.field.type)


def target_of(
    column: FileColumn, label: str, declared: DataType | None, *, is_key: bool = False, is_required: bool = False
) -> Target:
    own = Field(column.name, [column.place], declared.arrow if declared else None, is_key)
    return Target(column, own, label, declared, is_required or is_key)


@dataclass(frozen=True)
class Filter:
    """WHERE."""

    targets: Sequence[Target]
    holds: Callable[[list[Column], int], np.ndarray]


@dataclass(frozen=True)
class Share:
    """Of one among several readers of a source."""

    reader: int
    readers: int
    # Whether something holds for any of them. All ask at the same time.
    any: Callable[[bool], bool]


class Staging:
    def __init__(
        self, source: Source, options: LoadOptions, where: Filter | None, folder: Path, share: Share | None = None
    ) -> None:
        """With a `share`, only its rows are checked, but the types are those of the whole source."""
        self._share = share
        self.source, self.options, self.folder = source, options, folder
        self._where = where
        self.skipped = 0
        self._reports: list[tuple[int, str]] = []
        # For each batch: how many rows were staged before it, and which of its own were, as bits.
        self._starts: list[int] = []
        self._kept: list[np.ndarray | None] = []

    @cached_property
    def sample(self) -> list[Column]:
        """The first rows for which WHERE holds, as they are written."""
        if self._where:
            fields = [each.field for each in self._where.targets if each.declared != DataType("STRING")]
            batches = (each.columns for each in self._batches(quietly=True))
            settle(fields, batches, self.source, self.options, is_guess=False)
        found = [pa.nulls(0)] * len(self.source.names)
        for found in self._selected():
            if len(found[0]):
                break
        return found

    def rows(self, targets: Sequence[Target]) -> pa.Table:
        """One column for each target."""
        return self.settled(targets, lambda: self._staged(targets))

    def settled(self, targets: Sequence[Target], read: Callable[[], _Read]) -> _Read:
        """Finds the targets' types. `read` goes through `checked`, and starts again if the first rows misled."""
        fields = list({id(each.field): each.field for each in targets}.values())
        start = [each[:_GUESSING_ROWS] for each in self.sample]
        warnings = control.current().warnings
        before = len(warnings)
        try:
            settle(fields, [start], self.source, self.options, is_guess=True)
            found = [read()]
        except WrongGuess:
            found = []
        if not (self._share.any(not found) if self._share else not found):
            return found[0]
        del warnings[before:], found
        settle(fields, self._selected(), self.source, self.options, is_guess=False)
        return read()

    def checked(self, targets: Sequence[Target]) -> Iterator[tuple[int, list[Column]]]:
        """In batches: the number of rows that fit, and their values for each target."""
        self.skipped, self._reports, self._starts, self._kept, count = 0, [], [], [], 0
        for batch in self._batches():
            chosen, undecided = self._chosen(batch)
            rows = np.arange(batch.length) if chosen is None else np.flatnonzero(chosen)
            misfits: list[_Misfits] = []
            raw = (batch.columns[each.column.place] for each in targets)
            values = [
                _converted(each, own if chosen is None else own.filter(chosen), misfits)
                for each, own in zip(targets, raw, strict=True)
            ]
            groups = [(np.arange(batch.length), undecided)] if undecided else []
            bad = self._account(batch, [*groups, (rows, misfits)])
            if bad is not None:
                values = [each.filter(~bad[rows]) for each in values]
                chosen = ~bad if chosen is None else chosen & ~bad
            self._starts.append(count)
            self._kept.append(None if chosen is None else np.packbits(chosen))
            length = batch.length if chosen is None else int(chosen.sum())
            count += length
            yield length, values

    def reject_staged(self, bad: np.ndarray, describe: Callable[[int], tuple[FileColumn, str]]) -> None:
        """For what shows only among all rows, such as a key that occurs twice."""
        if bad.any():
            rows = np.flatnonzero(bad)
            shown = rows[: _MOST_REPORTED if self.options.on_error == "skip" else 1].tolist()
            for row, line in zip(shown, self.lines_of(shown), strict=True):
                column, reason = describe(row)
                self._report(ConstraintError, line, column.name, reason)
            self.skipped += len(rows)

    def warn_of_skipped(self) -> None:
        reports = sorted(self._reports)[:_MOST_REPORTED]
        for _, report in reports:
            control.warn(f"skipped {report}")
        if self.skipped > len(reports):
            control.warn(f"skipped {counted(self.skipped - len(reports), 'more row')} of {self.source.name}")

    def _report(self, error_type: type[Error], line: int, column: str | None, reason: str) -> None:
        message = f"{self.source.place(line, column)}: {reason}"
        if self.options.on_error == "fail":
            raise error_type(message)
        self._reports = sorted([*self._reports, (line, message)])[:_MOST_REPORTED]

    def _batches(self, *, quietly: bool = False) -> Iterator[Batch]:
        share = None if quietly else self._share
        for batch in self.source.share(share.reader, share.readers) if share else self.source.batches():
            control.checkpoint(None if quietly else batch.progress)
            yield batch

    def _chosen(self, batch: Batch) -> tuple[np.ndarray | None, list["_Misfits"]]:
        """The rows for which WHERE holds, or None for all; and those for which it cannot be computed."""
        if self._where is None:
            return None, []
        misfits: list[_Misfits] = []
        values = [_converted(each, batch.columns[each.column.place], misfits) for each in self._where.targets]
        chosen = self._where.holds(values, batch.length)
        for each in misfits:
            chosen = chosen & ~each.rows
        return chosen, misfits

    def _selected(self) -> Iterator[list[Column]]:
        for batch in self._batches(quietly=True):
            chosen, _ = self._chosen(batch)
            yield batch.columns if chosen is None else [each.filter(chosen) for each in batch.columns]

    def _staged(self, targets: Sequence[Target]) -> pa.Table:
        spool, names = Spool(self.folder), [f"c{place}" for place in range(len(targets))]
        spool.add(pa.record_batch([pa.nulls(0, each.type.arrow) for each in targets], names))
        for _, values in self.checked(targets):
            spool.add(pa.record_batch(values, names))
        return spool.table()

    def _account(self, batch: Batch, groups: list[tuple[np.ndarray, list["_Misfits"]]]) -> np.ndarray | None:
        """Reports the first bad rows of a batch, and marks all. Misfits come with the rows that they are about."""
        if not batch.rejected and not any(misfits for _, misfits in groups):
            return None
        bad = np.zeros(batch.length, bool)
        found: list[tuple[int, type[Error], str | None, str]]
        found = [(line, FileError, None, reason) for line, reason in batch.rejected[:_MOST_REPORTED]]
        for rows, misfits in groups:
            for each in misfits:
                fresh = np.flatnonzero(each.rows & ~bad[rows])
                bad[rows[fresh]] = True
                for row in fresh[: _MOST_REPORTED - len(self._reports)].tolist():
                    found.append((batch.line(int(rows[row])), each.error_type, each.column.name, each.reason(row)))
        for line, error_type, column, reason in sorted(found, key=lambda each: each[0]):
            self._report(error_type, line, column, reason)
        self.skipped += len(batch.rejected) + int(bad.sum())
        return bad

    def lines_of(self, rows: list[int]) -> Iterator[int]:
        """Of ascending staged rows. The source is read again, which is cheaper than keeping every row's line."""
        batches, current = self._batches(quietly=True), -1
        for row in rows:
            number = bisect_right(self._starts, row) - 1
            if number > current:
                batch, current = next(islice(batches, number - current - 1, None), None), number
            if batch is None:
                raise FileError(f"{self.source.name} changed while it was being read")
            own, kept = row - self._starts[number], self._kept[number]
            yield batch.line(own if kept is None else int(np.flatnonzero(np.unpackbits(kept))[own]))


@dataclass(frozen=True)
class _Misfits:
    column: FileColumn
    rows: np.ndarray
    error_type: type[Error]
    reason: Callable[[int], str]


def _converted(target: Target, raw: Column, misfits: list[_Misfits]) -> Column:
    wanted = target.type
    values, unread = target.field.read(raw)
    unfit = np.zeros(0, bool)
    is_sure = values.type == wanted.arrow and (
        wanted.name in ("INT64", "DOUBLE", "BOOL") or wanted == DataType("STRING")
    )
    if not (is_sure or target.field.is_kept_as_it_is):
        values, unfit = _fitted(values, wanted)

    def cannot_hold(row: int) -> str:
        value = raw[row].as_py() if raw.type in (kinds.STRING, kinds.INTEGER, kinds.FLOAT) else None
        hint = _date_hint(value) if wanted.name in ("DATE", "DATETIME") else target.remedy
        return f"{target.label} is {wanted}, which cannot hold {exact.shown_at(raw, row)}{hint}"

    is_narrower = raw.type == wanted.arrow or target.field.parser.type == wanted.arrow
    for rows, error_type in ((unread, DataTypeError), (unfit, ConstraintError if is_narrower else DataTypeError)):
        if rows is not None and rows.any():
            misfits.append(_Misfits(target.column, rows, error_type, cannot_hold))
    if target.required and values.null_count:
        subject = target.label if target.field.is_key else f"{target.label} is NOT NULL, so it"
        reason = f"{subject} needs a value"
        misfits.append(_Misfits(target.column, ~columns.present(values), ConstraintError, lambda _: reason))
    return values


def _date_hint(value: object) -> str:
    if re.fullmatch(r"\d{5}(\.\d+)?", str(value)) and dates.may_be_day_number(float(str(value))):
        return f"; {dates.DAY_NUMBER_REMEDY}"
    if re.fullmatch(r"\d{9,13}(\.\d+)?", str(value)):
        return "; if it is a Unix time, give date_format = 'epoch' or 'epoch_ms'"
    return "; if it is a date, give its date_format" if isinstance(value, str) else ""


def _fitted(values: Column, wanted: DataType) -> tuple[Column, np.ndarray]:
    """`fit` fails as a whole for a bad date, so then the rows are halved until it is found."""
    try:
        return wanted.fit(values)
    except (DataTypeError, EvaluationError):
        if len(values) == 1:
            return pa.nulls(1, wanted.arrow), np.ones(1, bool)
        fitted, unfit = zip(
            *(_fitted(each, wanted) for each in (values[: len(values) // 2], values[len(values) // 2 :])), strict=True
        )
        return pa.concat_arrays(fitted), np.concatenate(unfit)
