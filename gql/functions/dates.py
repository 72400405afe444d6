"""Dates, times and durations. Times have no zone; the clock is UTC."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, DataTypeError, UnknownNameError, suggestion
from gql.functions.table import STRING, function, per_setting
from gql.values import calendar, columns, convert, durations, kinds, times, zones
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind
from gql.values.times import MICROSECONDS, MICROSECONDS_PER_DAY, ticks

# Gives the time at which the statement began, for each row.
Clock = Callable[[], Column]
MOMENT = kinds.MOMENTS
HAS_PARTS = (*MOMENT, "time", *durations.KINDS)
_CLOCK_PARTS: dict[str, Callable[[Column], Column]] = {
    **{name: getattr(pc, name) for name in ("hour", "minute", "second", "millisecond")},
    "microsecond": lambda moments: pa.array(ticks(moments) % 1_000_000),
}
_PARTS: dict[str, Callable[[Column], Column]] = {
    **{name: getattr(pc, name) for name in ("year", "quarter", "month", "day")},
    **_CLOCK_PARTS,
    "week": pc.iso_week,
    "weekYear": pc.iso_year,
    "ordinalDay": pc.day_of_year,
    "dayOfWeek": lambda moments: pc.day_of_week(moments, count_from_zero=False),
    "dayOfQuarter": lambda moments: pc.add(pc.days_between(pc.floor_temporal(moments, unit="quarter"), moments), 1),
    "epochSeconds": lambda moments: pa.array(ticks(moments) // 1_000_000),
    "epochMillis": lambda moments: pa.array(ticks(moments) // 1000),
}
_EPOCHS = {"epochSeconds": "seconds", "epochMillis": "milliseconds"}
_YEARS = {"millennium": 1000, "century": 100, "decade": 10}
_TRUNCATIONS = (*_YEARS, "year", "weekyear", "quarter", "month", "week", "day", *calendar.CLOCK)


def part(values: Column, name: str) -> Column:
    """`d.year` and the like. Those of a duration are totals, cut towards zero."""
    own = kind(values.type)
    known = durations.UNITS if own in durations.KINDS else _CLOCK_PARTS if own == "time" else _PARTS
    if name not in known:
        hint = suggestion(name, known) or f"; it has {', '.join(known)}"
        raise UnknownNameError(f"{kinds.described(own)} has no part {name}{hint}")
    if own in durations.KINDS:
        return pa.array(durations.whole_units(values, name))
    return _PARTS[name](values if own == "time" else values.cast(kinds.DATETIME))


def _per_set_of_keys(make: Callable[[Column], Column], maps: Column) -> Column:
    has_key = (box.is_valid() for box in columns.map_boxes(maps).values())
    return per_setting(lambda alike, *_: make(alike), maps, *has_key)


def _fields(maps: Column, known: Collection[str], maker: str) -> dict[str, np.ndarray]:
    """Of maps that all have the same keys. The field `date` gives the microseconds of a date."""
    fields = {}
    for key, box in columns.map_boxes(maps).items():
        if box.null_count:
            continue
        values = columns.unified(columns.unboxed(box))
        if key not in known:
            raise ArgumentError(f"{maker} has no field {key}{suggestion(key, known) or '; it has ' + ', '.join(known)}")
        wanted = MOMENT if key == "date" else kinds.NUMBERS if maker == "duration" else ("integer",)
        if kind(values.type) not in wanted or values.null_count:
            raise DataTypeError(
                f"{key} of a {maker} must be {'a number' if maker == 'duration' else kinds.described(wanted[0])}"
            )
        fields[key] = ticks(times.date_part(values)) if key == "date" else numpy_of(values)
    return fields


def _from_fields(maps: Column, *, keeps_clock: bool = False) -> Column:
    given = _fields(maps, [*calendar.DAY, *calendar.CLOCK, *_EPOCHS, "date"], "date")
    for name in given.keys() & _EPOCHS:
        if len(given) > 1:
            raise ArgumentError(f"{name} gives the whole time, so no other field can stand beside it")
        size = MICROSECONDS[_EPOCHS[name]]
        return times.moments_of(given[name].clip(-(2**62) // size, 2**62 // size) * size)
    if "date" in given:
        base, way = columns.unboxed(columns.map_boxes(maps)["date"]), calendar.way_of(given)
        base = columns.unified(base).cast(kinds.DATETIME)
        kept = {name: name for name in way} | {"year": "weekYear" if "week" in way else "year"}
        kept |= {name: name for name in ("hour", "minute", "second") if keeps_clock}
        kept |= {"millisecond": "millisecond"} if keeps_clock and "microsecond" in given else {}
        given = {name: numpy_of(_PARTS[own](base)) for name, own in kept.items()} | given
    return times.moments_of(calendar.day_ticks(given) + calendar.clock_ticks(given, len(maps)))


@function("datetime", ("string", "map", *MOMENT), aliases=("localdatetime",))
def _datetime(now: Clock, value: Column | None = None) -> Column:
    """A time from ISO 8601 text, a date, or a map; or now, in UTC. The map has `year`; then `month` and `day`, `week`
    and `dayOfWeek`, `quarter` and `dayOfQuarter`, or `ordinalDay`; then `hour` to `microsecond`. A `date` fills in
    those of its day. Or it has just `epochSeconds` or `epochMillis`. The same names are its parts, as in `t.year`."""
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


@function("time", ("string", "map", "datetime", "time"), aliases=("localtime",))
def _time(now: Clock, value: Column | None = None) -> Column:
    """A time of day from text such as '10:30', a time with a date, or a map of `hour` to `microsecond`; or now."""

    def from_fields(maps: Column) -> Column:
        if "hour" not in (given := _fields(maps, calendar.CLOCK, "time")):
            raise ArgumentError("a time needs its hour")
        return times.time_part(pa.array(calendar.clock_ticks(given, len(maps))))

    if value is not None and value.type == kinds.STRING:
        return times.parse_times(value)
    if value is not None and kind(value.type) == "map":
        return columns.widened(_per_set_of_keys(from_fields, value), kinds.TIME)
    return times.time_part(now() if value is None else value)


@function("timestamp", ("string", *MOMENT))
def _timestamp(now: Clock, value: Column | None = None) -> Column:
    """Without an argument, the milliseconds since 1970; with one, the same as `datetime`."""
    return part(now(), "epochMillis") if value is None else _datetime(now, value)


@function("datetime.inZone", MOMENT, STRING)
def _in_zone(value: Column, zone: Column) -> Column:
    """What the clocks show at a UTC time in a zone such as 'Europe/Oslo' or '+05:30'."""
    return per_setting(lambda moments, name: zones.to_local(moments, zones.named(name)), value, zone)


@function("duration", ("string", "map"))
def _duration(value: Column) -> Column:
    """From text such as 'P2DT3H', or a map of `years`, `quarters`, `months`, `weeks`, `days`, `hours`, `minutes`,
    `seconds`, `milliseconds` and `microseconds`. The same names are its parts: totals of the months, or of the rest."""
    if value.type == kinds.STRING:
        return durations.parsed(value)
    found = _per_set_of_keys(
        lambda maps: durations.of_amounts(_fields(maps, durations.UNITS, "duration"), len(maps)), value
    )
    return found if len(found) else pa.nulls(0, kinds.DURATION)


@function("duration.between", (*MOMENT, "time"), (*MOMENT, "time"))
def between(start: Column, end: Column) -> Column:
    """The exact time from `start` to `end`, the same as `end - start`. Its `.years`, `.quarters` and `.months` count
    whole ones on the calendar, so `.years` is an age. `.days` and the smaller parts are totals too."""
    if kinds.TIME in (start.type, end.type):
        return _in_seconds(start, end)
    return durations.elapsed(ticks(start), ticks(end))


@function("duration.inSeconds", (*MOMENT, "time"), (*MOMENT, "time"))
def _in_seconds(start: Column, end: Column) -> Column:
    """The exact time from `start` to `end`, without months or years."""
    if kinds.TIME in (start.type, end.type):
        start, end = times.time_part(start), times.time_part(end)
    return durations.of_parts(None, ticks(end) - ticks(start))


@function("duration.inDays", MOMENT, MOMENT)
def _in_days(start: Column, end: Column) -> Column:
    """The whole days from `start` to `end`, as a duration."""
    return durations.of_parts(None, durations.whole_units(between(start, end), "days") * MICROSECONDS_PER_DAY)


@function("duration.inMonths", MOMENT, MOMENT)
def _in_months(start: Column, end: Column) -> Column:
    """The whole months from `start` to `end`, as a duration, which keeps them when it is stored or summed."""
    return durations.of_parts(durations.whole_months(ticks(start), ticks(end)), np.zeros(len(start), np.int64))


@function("datetime.truncate", STRING, MOMENT, ("map",), aliases=("localdatetime.truncate",))
def _truncate(unit: Column, value: Column, fields: Column | None = None) -> Column:
    """The start of the millennium, century, decade, year, weekYear, quarter, month, week, day, hour and so on. A map
    then replaces fields, as in `{day: 15}`."""
    moments = columns.widened(per_setting(_floor, value.cast(kinds.DATETIME), unit), kinds.DATETIME)
    if fields is None or not (boxes := columns.map_boxes(fields)):
        return moments
    maps = columns.map_of_boxes(boxes | {"date": columns.boxed(moments)}, len(moments))
    changed = columns.widened(_per_set_of_keys(partial(_from_fields, keeps_clock=True), maps), kinds.DATETIME)
    is_fine = {"millisecond", "microsecond"}.isdisjoint(boxes)
    return times.moments_of(ticks(changed) + ticks(moments) % 1_000_000) if is_fine else changed


def _floor(moments: Column, written: str) -> Column:
    if (unit := written.lower()) not in _TRUNCATIONS:
        raise ArgumentError(f"cannot truncate to {convert.shown(written)}: the units run from 'year' to 'second'")
    if unit in _YEARS:
        return times.moments_of(calendar.day_ticks({"year": numpy_of(pc.year(moments)) // _YEARS[unit] * _YEARS[unit]}))
    if unit == "weekyear":
        years = numpy_of(pc.iso_year(moments))
        return times.moments_of(calendar.day_ticks({"year": years, "week": np.ones_like(years)}))
    return pc.floor_temporal(moments, unit=unit)


@function("date.truncate", STRING, MOMENT, ("map",))
def _truncate_date(unit: Column, value: Column, fields: Column | None = None) -> Column:
    """The same, as a date."""
    return times.date_part(_truncate(unit, value, fields))


@function("time.truncate", STRING, ("datetime", "time"), ("map",), aliases=("localtime.truncate",))
def _truncate_time(unit: Column, value: Column, fields: Column | None = None) -> Column:
    """The same, as a time of day."""
    return times.time_part(_truncate(unit, times.moments_of(ticks(value)), fields))
