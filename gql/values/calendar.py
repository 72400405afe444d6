"""Dates and times from their fields: by month and day, by ISO week, by quarter, or by the day of the year."""

from collections.abc import Mapping

import numpy as np

from gql.errors import ArgumentError
from gql.values.times import MICROSECONDS, MICROSECONDS_PER_DAY

Fields = Mapping[str, np.ndarray]
# Field → its least and greatest value.
CLOCK = {"hour": (0, 23), "minute": (0, 59), "second": (0, 59), "millisecond": (0, 999), "microsecond": (0, 999_999)}
DAY = {"year": (1, 9999), "month": (1, 12), "day": (1, 31), "week": (1, 53), "dayOfWeek": (1, 7)}
DAY |= {"quarter": (1, 4), "dayOfQuarter": (1, 92), "ordinalDay": (1, 366)}
# The ways to name a day within its year.
WAYS = (("month", "day"), ("week", "dayOfWeek"), ("quarter", "dayOfQuarter"), ("ordinalDay",))


def way_of(given: Fields) -> tuple[str, ...]:
    used = [way for way in WAYS if not given.keys().isdisjoint(way)]
    if len(used) > 1:
        one, other = (next(name for name in way if name in given) for way in used[:2])
        raise ArgumentError(f"{one} and {other} belong to different ways of naming a day")
    return used[0] if used else WAYS[0]


def day_ticks(given: Fields) -> np.ndarray:
    """The microseconds from 1970 to the start of the day. A field that is left out is 1."""
    if "year" not in given:
        raise ArgumentError("a date needs its year")
    _check(given, DAY)
    years, way = (given["year"] - 1970).astype("datetime64[Y]"), way_of(given)
    *larger, days = (given.get(name, np.ones(len(years), np.int64)) - 1 for name in way)
    if way[0] == "week":
        first, end = _first_monday(years) + 7 * larger[0], _first_monday(years + 1)
    else:
        size = {"month": 1, "quarter": 3, "ordinalDay": 12}[way[0]]
        months = years.astype("datetime64[M]") + size * sum(larger)
        first, end = months.astype("datetime64[D]"), (months + size).astype("datetime64[D]")
    if (beyond := first + days >= end).any():
        row = int(beyond.argmax())
        if way[0] == "week":
            raise ArgumentError(f"{years[row]} has no week {larger[0][row] + 1}")
        span = {"month": months[row], "quarter": f"that quarter of {years[row]}"}.get(way[0], years[row])
        raise ArgumentError(f"{span} has no day {days[row] + 1}")
    return np.asarray((first + days).astype(np.int64) * MICROSECONDS_PER_DAY)


def clock_ticks(given: Fields, length: int) -> np.ndarray:
    """The microseconds since midnight."""
    _check(given, CLOCK)
    amounts = (own * MICROSECONDS[f"{name}s"] for name, own in given.items() if name in CLOCK)
    return sum(amounts, np.zeros(length, np.int64))


def _check(given: Fields, bounds: Mapping[str, tuple[int, int]]) -> None:
    for name, (least, most) in bounds.items():
        if name in given and (wrong := given[name][(given[name] < least) | (given[name] > most)]).size:
            raise ArgumentError(f"{name} must be from {least} to {most}, not {wrong[0]}")


def _first_monday(years: np.ndarray) -> np.ndarray:
    """ISO's first week is the one with 4 January. The first day of 1970 was a Thursday."""
    fourth = years.astype("datetime64[D]") + 3
    return np.asarray(fourth - (fourth.astype(np.int64) + 3) % 7)
