"""Durations: an exact length of time, and perhaps a number of months, whose length depends on where they start."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError, EvaluationError
from gql.graph import control
from gql.values import columns, convert, kinds, times
from gql.values.columns import Column, numpy_of
from gql.values.text import iso_in_parts
from gql.values.times import MICROSECONDS, MICROSECONDS_PER_DAY

KINDS = ("duration", "period", "elapsed")
MONTHS = {"years": 12, "quarters": 3, "months": 1}
UNITS = (*MONTHS, *MICROSECONDS)
_FEWEST_DAYS = {"years": 365, "quarters": 89, "months": 28}
# For a fraction of a month: the mean of the Gregorian calendar.
_MICROSECONDS_PER_MONTH = 2_629_746_000_000
_AMOUNT = r"(?:(?P<{}>-?\d+(?:\.\d+)?){})?"
_ISO_DURATION = (
    "^-?P"
    + "".join(_AMOUNT.format(*unit) for unit in (("years", "Y"), ("months", "M"), ("weeks", "W"), ("days", "D")))
    + "(?:T"
    + "".join(_AMOUNT.format(*unit) for unit in (("hours", "H"), ("minutes", "M"), ("seconds", "S")))
    + ")?$"
)


def parts(spans: Column) -> tuple[np.ndarray, np.ndarray]:
    """Months and microseconds, of durations of any kinds."""
    if kinds.kind(spans.type) == "mixed":
        months, microseconds = np.zeros((2, len(spans)), np.int64)
        for rows, alike in columns.by_kind(spans):
            months[rows], microseconds[rows] = parts(alike)
        return months, microseconds
    if spans.type == kinds.PERIOD:
        return numpy_of(spans.field(0)), numpy_of(spans.field(1))
    return np.zeros(len(spans), np.int64), times.ticks(spans)


def of_parts(months: np.ndarray | None, microseconds: np.ndarray) -> Column:
    """Either may have fractions."""
    has_months = months is not None and bool(months.any())
    if months is not None and has_months:
        if not (np.abs(months) < 2**31).all():
            raise EvaluationError("this duration is too long")
        if months.dtype.kind == "f":
            fractions, months = np.modf(months.round(9))
            microseconds = microseconds + fractions * _MICROSECONDS_PER_MONTH
    if not (np.abs(microseconds) < 2.0**62).all():
        raise EvaluationError("this duration is too long")
    whole = np.rint(microseconds).astype(np.int64) if microseconds.dtype.kind == "f" else microseconds
    if months is not None and has_months:
        return columns.periods_of(months.astype(np.int64), whole)
    return pa.array(whole).cast(kinds.DURATION)


def elapsed(start: np.ndarray, end: np.ndarray) -> Column:
    """The exact durations between two moments, which can also be counted in calendar months."""
    fields = [pa.array(start).cast(kinds.DATETIME), pa.array(end - start).cast(kinds.DURATION)]
    return pa.StructArray.from_arrays(fields, fields=list(kinds.ELAPSED))


def ends(spans: Column) -> tuple[np.ndarray, np.ndarray]:
    """The two moments that `elapsed` was given."""
    start = times.ticks(spans.field(0))
    return start, start + times.ticks(spans)


def of_amounts(amounts: Mapping[str, np.ndarray], length: int) -> Column:
    """By the names of their units."""
    months, rest = (
        sum((each * float(units[unit]) for unit, each in amounts.items() if unit in units), np.zeros(length))
        for units in (MONTHS, MICROSECONDS)
    )
    return of_parts(months, rest)


def parsed(text: Column) -> Column:
    found = pc.extract_regex(text, _ISO_DURATION)
    if found.null_count:
        wrong = convert.shown(text.filter(found.is_null())[0].as_py())
        raise DataTypeError(f"{wrong} is not a duration in the form 'P2DT3H4M5S'")
    signs = np.where(numpy_of(pc.starts_with(text, "-")), -1, 1)
    amounts = {
        unit.name: signs * numpy_of(pc.if_else(pc.equal(own, ""), "0", own).cast(kinds.FLOAT))
        for unit, own in zip(found.type, found.flatten(), strict=True)
    }
    return of_amounts(amounts, len(text))


def whole_units(spans: Column, unit: str) -> np.ndarray:
    """The total in this unit, cut towards zero."""
    months, microseconds = parts(spans)
    if unit in MONTHS and spans.type == kinds.ELAPSED:
        months = whole_months(*ends(spans))
    elif unit in MONTHS and (np.abs(microseconds) >= _FEWEST_DAYS[unit] * MICROSECONDS_PER_DAY).any():
        control.warn(
            f".{unit} leaves out the days of a duration that does not know its dates, such as one that was stored or "
            f"computed from others; read .{unit} of duration.between(start, end) itself, or store duration.inMonths"
        )
    amounts, size = (months, MONTHS[unit]) if unit in MONTHS else (microseconds, MICROSECONDS[unit])
    return np.sign(amounts) * (np.abs(amounts) // size)


def shifted(start: Column, amount: Column) -> Column:
    """First by the months. A date moves by whole days, and a time of day goes round the clock."""
    months, steps = parts(amount)
    if kinds.kind(start.type) in KINDS:
        own_months, own = parts(start)
        return of_parts(own_months + months, own + steps)
    ticks = times.ticks(start)
    if start.type == kinds.TIME:
        return pa.array((ticks + steps) % MICROSECONDS_PER_DAY).cast(kinds.TIME)
    if start.type == kinds.DATE:
        steps = whole_units(amount, "days") * MICROSECONDS_PER_DAY
    moments = times.moments_of((_months_later(ticks, months) if months.any() else ticks) + steps)
    return times.date_part(moments) if start.type == kinds.DATE else moments


def whole_months(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Between two moments, cut towards zero."""
    (first, since_first), (last, since_last) = _in_month(start), _in_month(end)
    months = (last - first).astype(np.int64)
    return months - ((months > 0) & (since_last < since_first)) + ((months < 0) & (since_last > since_first))


def iso_text(spans: Column) -> Column:
    distinct, places = np.unique(np.column_stack(parts(spans)), axis=0, return_inverse=True)
    spelt = [iso_in_parts(dt.timedelta(microseconds=ticks), months) for months, ticks in distinct.tolist()]
    return pa.array(spelt, kinds.STRING).take(places.ravel())


def _in_month(ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The month, and the microseconds since it began."""
    months = ticks.astype("datetime64[us]").astype("datetime64[M]")
    return months, ticks - _start(months)


def _start(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[us]").astype(np.int64)


def _months_later(ticks: np.ndarray, count: np.ndarray) -> np.ndarray:
    """A day that the month lacks becomes its last."""
    months, since = _in_month(ticks)
    months = months + count.clip(-240_000, 240_000)  # still out of range, but no overflow
    days, clock = np.divmod(since, MICROSECONDS_PER_DAY)
    later: np.ndarray = np.minimum(
        _start(months) + days * MICROSECONDS_PER_DAY, _start(months + 1) - MICROSECONDS_PER_DAY
    )
    return later + clock
