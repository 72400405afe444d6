"""Dates, times and durations. Times have no zone; the clock is UTC. A duration is an exact length of time."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, DataTypeError, EvaluationError, UnknownNameError, UnsupportedError, suggestion
from gql.functions.table import STRING, function, per_setting
from gql.values import columns, convert, kinds, times
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind
from gql.values.text import iso_in_parts
from gql.values.times import MICROSECONDS_PER_DAY

# Gives the time at which the statement began, for each row.
Clock = Callable[[], Column]
MOMENT = ("date", "datetime")

_MICROSECONDS = {"weeks": 7 * MICROSECONDS_PER_DAY, "days": MICROSECONDS_PER_DAY, "hours": 3_600_000_000}
_MICROSECONDS |= {"minutes": 60_000_000, "seconds": 1_000_000, "milliseconds": 1000, "microseconds": 1}
_PARTS: dict[str, Callable[[Column], Column]] = {
    **{
        name: getattr(pc, name)
        for name in ("year", "quarter", "month", "day", "hour", "minute", "second", "millisecond")
    },
    "week": pc.iso_week,
    "weekYear": pc.iso_year,
    "ordinalDay": pc.day_of_year,
    "dayOfWeek": lambda moments: pc.day_of_week(moments, count_from_zero=False),
    "microsecond": lambda moments: pa.array(_ticks(moments) % 1_000_000),
    "epochSeconds": lambda moments: pa.array(_ticks(moments) // 1_000_000),
    "epochMillis": lambda moments: pa.array(_ticks(moments) // 1000),
}
# Field → its least and greatest value.
_FIELDS = {"year": (1, 9999), "month": (1, 12), "day": (1, 31), "hour": (0, 23), "minute": (0, 59), "second": (0, 59)}
_FIELDS |= {"millisecond": (0, 999), "microsecond": (0, 999_999)}
_AMOUNT = r"(?:(?P<{}>-?\d+(?:\.\d+)?){})?"
_ISO_DURATION = (
    "^-?P"
    + "".join(_AMOUNT.format(*unit) for unit in (("years", "Y"), ("months", "M"), ("weeks", "W"), ("days", "D")))
    + "(?:T"
    + "".join(_AMOUNT.format(*unit) for unit in (("hours", "H"), ("minutes", "M"), ("seconds", "S")))
    + ")?$"
)


def _ticks(values: Column) -> np.ndarray:
    """Microseconds: since 1970, or of a duration."""
    return numpy_of((values.cast(kinds.DATETIME) if values.type == kinds.DATE else values).cast(kinds.INTEGER))


def _whole_units(durations: Column, unit: str) -> np.ndarray:
    ticks = _ticks(durations)
    return np.sign(ticks) * (np.abs(ticks) // _MICROSECONDS[unit])


def part(values: Column, name: str) -> Column:
    """`d.year` and the like. Those of a duration are totals, cut towards zero."""
    known = _MICROSECONDS if values.type == kinds.DURATION else _PARTS
    if name not in known:
        hint = suggestion(name, known) or f"; it has {', '.join(known)}"
        raise UnknownNameError(f"{kinds.described(kind(values.type))} has no part {name}{hint}")
    if values.type == kinds.DURATION:
        return pa.array(_whole_units(values, name))
    return _PARTS[name](values.cast(kinds.DATETIME))


def duration_of(microseconds: Column) -> Column:
    values = numpy_of(microseconds)
    if not (np.abs(values) < 2.0**62).all():
        raise EvaluationError("this duration is too long")
    return pa.array(np.rint(values).astype(np.int64) if values.dtype.kind == "f" else values).cast(kinds.DURATION)


def shifted(start: Column, amount: Column) -> Column:
    """A date moves by the whole days of the duration."""
    steps = _whole_units(amount, "days") * MICROSECONDS_PER_DAY if start.type == kinds.DATE else _ticks(amount)
    total = pa.array(_ticks(start) + steps)
    if start.type == kinds.DURATION:
        return duration_of(total)
    moments = times.in_range(total.cast(kinds.DATETIME))
    return times.date_part(moments) if start.type == kinds.DATE else moments


def iso_text(values: Column) -> Column:
    if values.type == kinds.DATETIME:
        text = pc.replace_substring(values.cast(kinds.STRING), " ", "T")
        return pc.replace_substring_regex(text, r"\.0+$|(\.\d*[1-9])0+$", r"\1")
    distinct, places = np.unique(_ticks(values), return_inverse=True)
    spelt = [iso_in_parts(dt.timedelta(microseconds=ticks)) for ticks in distinct.tolist()]
    return pa.array(spelt, kinds.STRING).take(places)


def _per_set_of_keys(make: Callable[[Column], Column], maps: Column) -> Column:
    has_key = (box.is_valid() for box in columns.map_boxes(maps).values())
    return per_setting(lambda alike, *_: make(alike), maps, *has_key)


def _fields(maps: Column, known: list[str], maker: str) -> dict[str, np.ndarray]:
    """Of maps that all have the same keys."""
    fields = {}
    for key, box in columns.map_boxes(maps).items():
        if box.null_count:
            continue
        values = convert.to_arrow(columns.unboxed(box))
        if key not in known:
            raise ArgumentError(f"{maker} has no field {key}{suggestion(key, known) or '; it has ' + ', '.join(known)}")
        if kind(values.type) not in (kinds.NUMBERS if maker == "duration" else ("integer",)) or values.null_count:
            raise DataTypeError(f"{key} of a {maker} must be {'a number' if maker == 'duration' else 'an integer'}")
        fields[key] = numpy_of(values)
    return fields


def _from_fields(maps: Column) -> Column:
    given = _fields(maps, [*_FIELDS, "epochSeconds", "epochMillis"], "date")
    for name, unit in (("epochSeconds", "seconds"), ("epochMillis", "milliseconds")):
        if name in given:
            if len(given) > 1:
                raise ArgumentError(f"{name} gives the whole time, so no other field can stand beside it")
            bound = 2**62 // _MICROSECONDS[unit]
            return times.in_range(pa.array(given[name].clip(-bound, bound) * _MICROSECONDS[unit]).cast(kinds.DATETIME))
    if "year" not in given:
        raise ArgumentError("a date needs its year")
    fields = {name: given.get(name, np.full(len(maps), least)) for name, (least, _) in _FIELDS.items()}
    for name, (least, most) in _FIELDS.items():
        if (wrong := fields[name][(fields[name] < least) | (fields[name] > most)]).size:
            raise ArgumentError(f"{name} must be from {least} to {most}, not {wrong[0]}")
    months = ((fields.pop("year") - 1970) * 12 + fields.pop("month") - 1).astype("datetime64[M]")
    fields["day"] = fields["day"] - 1
    moments = months.astype("datetime64[us]") + sum(each * _MICROSECONDS[f"{name}s"] for name, each in fields.items())
    if (beyond := moments.astype("datetime64[M]") != months).any():
        raise ArgumentError(f"{months[beyond][0]} has no day {fields['day'][beyond][0] + 1}")
    return pa.array(moments, kinds.DATETIME)


@function("datetime", ("string", "map", *MOMENT), aliases=("localdatetime",))
def _datetime(now: Clock, value: Column | None = None) -> Column:
    """A time from ISO 8601 text, a date, or a map of `year` to `microsecond` or of `epochSeconds` or `epochMillis`;
    or now, in UTC. Its parts are `.year`, `.quarter`, `.month`, `.week`, `.day`, `.dayOfWeek`, `.hour` and so on."""
    if value is None:
        return now()
    if value.type == kinds.STRING:
        return times.parse_datetimes(value)
    if kind(value.type) == "map":
        return columns.widened(_per_set_of_keys(_from_fields, value), kinds.DATETIME)
    return value.cast(kinds.DATETIME)


@function("date", ("string", "map", *MOMENT))
def _date(now: Clock, value: Column | None = None) -> Column:
    """The date of `datetime(value)`."""
    return times.date_part(_datetime(now, value))


@function("timestamp", ("string", *MOMENT))
def _timestamp(now: Clock, value: Column | None = None) -> Column:
    """Without an argument, the milliseconds since 1970; with one, the same as `datetime`."""
    return part(now(), "epochMillis") if value is None else _datetime(now, value)


@function("duration", ("string", "map"))
def _duration(value: Column) -> Column:
    """From text such as 'P2DT3H', or a map of `weeks`, `days`, `hours`, `minutes`, `seconds`, `milliseconds` and
    `microseconds`. The same names are its parts, each a total. Months and years are refused: their length varies."""
    if value.type != kinds.STRING:
        return columns.widened(_per_set_of_keys(_duration_from_fields, value), kinds.DURATION)
    found = pc.extract_regex(value, _ISO_DURATION)
    if found.null_count:
        wrong = convert.shown(value.filter(found.is_null())[0].as_py())
        raise DataTypeError(f"{wrong} is not a duration in the form 'P2DT3H4M5S'")
    signs = np.where(numpy_of(pc.starts_with(value, "-")), -1, 1)
    amounts = {
        unit.name: signs * numpy_of(pc.if_else(pc.equal(text, ""), "0", text).cast(kinds.FLOAT))
        for unit, text in zip(found.type, found.flatten(), strict=True)
    }
    return _total_duration(amounts, len(value))


def _duration_from_fields(maps: Column) -> Column:
    return _total_duration(_fields(maps, [*_MICROSECONDS, "months", "years"], "duration"), len(maps))


def _total_duration(amounts: dict[str, np.ndarray], length: int) -> Column:
    if any(np.any(amounts.pop(unit, 0)) for unit in ("months", "years")):
        raise UnsupportedError("a duration in months or years has no fixed length; give it in days")
    total = sum((each * float(_MICROSECONDS[unit]) for unit, each in amounts.items()), np.zeros(length))
    return duration_of(pa.array(total))


@function("duration.between", MOMENT, MOMENT, aliases=("duration.inSeconds",))
def between(start: Column, end: Column) -> Column:
    """The time from `start` to `end`, the same as `end - start`."""
    return duration_of(pa.array(_ticks(end) - _ticks(start)))


@function("duration.inDays", MOMENT, MOMENT)
def _in_days(start: Column, end: Column) -> Column:
    """The whole days from `start` to `end`, as a duration."""
    return duration_of(pa.array(_whole_units(between(start, end), "days") * MICROSECONDS_PER_DAY))


@function("datetime.truncate", STRING, MOMENT, aliases=("localdatetime.truncate",))
def _truncate(unit: Column, value: Column) -> Column:
    """The start of the year, quarter, month, week, day, hour, minute or second."""

    def floor(moments: Column, name: str) -> Column:
        if name.lower() not in ("year", "quarter", "month", "week", "day", "hour", "minute", "second"):
            raise ArgumentError(f"cannot truncate to {convert.shown(name)}: the units run from 'year' to 'second'")
        return pc.floor_temporal(moments, unit=name.lower())

    return per_setting(floor, value.cast(kinds.DATETIME), unit)


@function("date.truncate", STRING, MOMENT)
def _truncate_date(unit: Column, value: Column) -> Column:
    """The same, as a date."""
    return times.date_part(_truncate(unit, value))
