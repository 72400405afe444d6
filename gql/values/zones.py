"""Converts between UTC and what the clocks of a time zone show.

Arrow knows only the changes of offset that a zone's file lists, which end in 2037 or sooner. `zoneinfo` also follows
the rule for the years after them. So it is asked where the offset changes, and NumPy looks the rows up in that table.
"""

import datetime as dt
import re
from bisect import bisect_left
from functools import lru_cache, partial
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from gql.errors import ArgumentError
from gql.values import columns, times
from gql.values.columns import Column
from gql.values.convert import shown

_FIXED_OFFSET = re.compile(r"([-+])([01][0-9]|2[0-3])(?::?([0-5][0-9]))?")
# These are in seconds, and the points in time count from 1970.
_DAY = 86_400
_YEAR = 365 * _DAY
_BEFORE_ANY_CHANGE = -200 * _YEAR
_AFTER_LISTED_CHANGES = 200 * _YEAR
# The calendar repeats every 400 years, weekdays included, and so does a rule for summer time.
_CALENDAR_CYCLE = 146_097 * _DAY


def named(name: str) -> dt.tzinfo:
    """The zone with a name such as 'Europe/Oslo', or with a fixed offset such as '+05:30'."""
    if fixed := _FIXED_OFFSET.fullmatch(name):
        offset = dt.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return dt.timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ArgumentError(f"there is no time zone {shown(name)}; name one such as 'Europe/Oslo'") from None


def to_local(moments: Column, zone: dt.tzinfo) -> Column:
    """What the zone's clocks show at these UTC times, none of which is null."""
    ticks = times.ticks(moments)
    return times.moments_of(ticks + _offsets(ticks // 1_000_000, zone) * 1_000_000)


def to_utc(readings: Column, zone: dt.tzinfo) -> Column:
    """When the zone's clocks show these times. Of a time shown twice it is the first; one that they skip is null."""
    ticks = times.ticks(readings)
    seconds = ticks // 1_000_000
    before, after = _offsets(seconds - _DAY, zone), _offsets(seconds + _DAY, zone)
    offsets = np.where(_offsets(seconds - before, zone) == before, before, after)
    rows = np.flatnonzero(columns.present(readings) & (_offsets(seconds - offsets, zone) == offsets))
    return columns.scattered(len(ticks), [(rows, times.moments_of((ticks - offsets * 1_000_000)[rows]))])


def _offsets(seconds: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    """How many seconds the zone is ahead of UTC at each of these UTC times."""
    if not len(seconds):
        return seconds
    seconds = np.maximum(seconds, _BEFORE_ANY_CHANGE)
    if seconds.max() > _AFTER_LISTED_CHANGES:
        seconds -= np.maximum(seconds - _AFTER_LISTED_CHANGES, 0) // _CALENDAR_CYCLE * _CALENDAR_CYCLE
    years = np.flatnonzero(np.bincount((seconds - _BEFORE_ANY_CHANGE) // _YEAR)).tolist()
    starts, offsets = np.concatenate([_changes(zone, _BEFORE_ANY_CHANGE + year * _YEAR) for year in years]).T
    return np.asarray(offsets[starts.searchsorted(seconds, "right") - 1])


@lru_cache(maxsize=1 << 14)
def _changes(zone: dt.tzinfo, start: int) -> np.ndarray:
    """Rows of a time and the offset from then on, for 365 days from `start`. No zone changes twice in a day."""
    offset_at = partial(_offset_at, zone)
    changes = [(start, offset_at(start))]
    for day in range(start, start + _YEAR, _DAY):
        if (offset := offset_at(day + _DAY)) != changes[-1][1]:
            seconds = range(day, day + _DAY)
            changes.append((day + bisect_left(seconds, True, key=lambda each: offset_at(each) == offset), offset))
    return np.array(changes, np.int64)


def _offset_at(zone: dt.tzinfo, second: int) -> int:
    moment = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=second)
    return int((moment.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds())
