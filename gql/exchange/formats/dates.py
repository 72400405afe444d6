"""Reads dates and times from text. What cannot be read, or is not in the calendar, gives null."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of

_MONTH_NAMES = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTHS = {name: number for number, full in enumerate(_MONTH_NAMES, 1) for name in (full, full[:3])} | {"sept": 9}
_PARTS = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<short_year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    **dict.fromkeys("bB", r"(?P<month_name>[a-z]{3,9})"),
    "d": r"(?P<day>\d\d?)",
    **dict.fromkeys("HI", r"(?P<hour>\d\d?)"),
    "M": r"(?P<minute>\d\d)",
    "S": r"(?P<second>\d\d)",
    "f": r"(?P<fraction>\d{1,6})(?P<finer>\d{0,3})0*",
    "p": r"(?P<half>[ap])\.?m\.?",
    "z": r"(?:Z|UTC|GMT|(?P<zone_sign>[-+])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)",
    **dict.fromkeys("aA", "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"),
    "%": "%",
}
DAY_NUMBER_REMEDY = "if that is a spreadsheet's number for a day, format the column as dates and save it again"
# Unix times: the microseconds in each unit.
EPOCHS = {"epoch": 1_000_000, "epoch_ms": 1000}
_SHORTEST = len("1/1/25")
_TIME = "(?:(?:T|,? +)%H:%M(?::%S(?:[.,]%f)?)?(?: ?%p)?(?: ?%z)?)?"


def _expanded(form: str) -> str:
    return re.sub("%(.)", lambda found: _PARTS[found[1]], form)


def _patterns(*forms: str) -> tuple[str, ...]:
    return tuple(_expanded(each + _TIME) for each in forms)


YEAR_FIRST = _patterns("%Y[-/.]%m[-/.]%d")
UNAMBIGUOUS = YEAR_FIRST + _patterns(
    r"%d\. ?%m\. ?%Y",
    r"(?:%a,? )?%d(?:st|nd|rd|th|\.)?[ /-]%b\.?,?[ /-]%Y",
    r"(?:%a,? )?%b\.? %d(?:st|nd|rd|th)?,? %Y",
    "%Y年%m月%d日",
)
DAY_FIRST, MONTH_FIRST = _patterns("%d[-/]%m[-/]%Y") + UNAMBIGUOUS, _patterns("%m[-/]%d[-/]%Y") + UNAMBIGUOUS


def patterns_of(date_format: str) -> tuple[str, ...]:
    """Of a format in the notation of strptime. A time may follow a format without one, and ISO 8601 is read too."""
    letters = re.findall("%(.?)", date_format)
    groups = [_PARTS.get(each) for each in letters if each != "%"]
    has_date = all(sum(each in choice for each in letters) == 1 for choice in ("Yy", "mbB", "d"))
    if None in groups or not has_date or len(set(groups)) < len(groups):
        raise ArgumentError(
            f"date_format needs a year, month and day, as in '%d/%m/%Y', or is 'epoch' or 'epoch_ms';"
            f" it knows {' '.join(f'%{c}' for c in _PARTS)}"
        )
    literal = re.sub(r"%.|(\W)", lambda found: rf"\x{{{ord(found[1]):x}}}" if found[1] else found[0], date_format)
    return _expanded(literal + ("" if set(letters) & set("HIMSfpz") else _TIME)), *YEAR_FIRST


def may_be_day_number(number: float) -> bool:
    """Of a date from 1927 to 2099. Spreadsheets count from 1900 or from 1904, and the number does not say which."""
    return 10_000 <= number < 73_051


def from_epoch(counts: Column, unit: str, *, only_likely: bool) -> Column:
    """Of integers or floats. The likely ones lie between 1973 and 2100, which tells them from most other numbers."""
    numbers, scale = numpy_of(counts), EPOCHS[unit]
    seconds = numbers * (scale / 1e6)
    low, high = (1e8, 4.1e9) if only_likely else (-6.2e10, 2.53e11)
    is_valid = columns.present(counts) & (seconds >= low) & (seconds < high)
    ticks = np.where(is_valid, numbers, 0) * scale
    return pa.array(
        np.rint(ticks).astype(np.int64) if ticks.dtype.kind == "f" else ticks, kinds.DATETIME, mask=~is_valid
    )


def dates(text: Column, patterns: tuple[str, ...]) -> Column:
    """Of the values without a time."""
    if _may_be_iso(text, patterns):
        with suppress(pa.ArrowInvalid):
            text[:16].cast(kinds.DATE)  # a cast that fails is slow
            return text.cast(kinds.DATE)
    moments = _parsed(pc.if_else(pc.match_substring(text, ":"), None, text), patterns)
    days = moments.cast(kinds.DATE, safe=False)
    # A date_format may write a time without a colon.
    return pc.if_else(pc.equal(days.cast(kinds.DATETIME), moments), days, None)


def datetimes(text: Column, patterns: tuple[str, ...]) -> Column:
    """A time with a zone becomes UTC."""
    if _may_be_iso(text, patterns):
        with suppress(pa.ArrowInvalid):
            text[:16].cast(kinds.DATETIME)
            return text.cast(kinds.DATETIME)
    return _parsed(text, patterns)


def _parsed(text: Column, patterns: tuple[str, ...]) -> Column:
    moments = pa.nulls(len(text), kinds.DATETIME)
    if (pc.max(pc.binary_length(text)).as_py() or 0) < _SHORTEST:
        return moments
    for pattern in patterns:
        if text.null_count == len(text):
            break
        parts = pc.extract_regex(text, f"(?i)^{pattern}$")
        if parts.null_count < len(parts):
            moments = pc.coalesce(moments, _assembled(parts))
            text = pc.if_else(parts.is_valid(), None, text)
    return moments


def _assembled(parts: Column) -> Column:
    named = dict(zip((each.name for each in parts.type), parts.flatten(), strict=True))

    def part(name: str) -> Column:
        return named.get(name, pa.nulls(len(parts), kinds.STRING))

    def number(name: str) -> np.ndarray:
        return numpy_of(pc.utf8_lpad(part(name), 1, "0").cast(kinds.INTEGER))

    def is_given(name: str, value: str) -> np.ndarray:
        return numpy_of(pc.equal(pc.ascii_lower(part(name)), value), False)

    year, month, day, hour = number("year"), number("month"), number("day"), number("hour")
    if "short_year" in named:  # as POSIX has it
        year = (number("short_year") + 31) % 100 + 1969
    if "month_name" in named:
        places = pc.index_in(pc.ascii_lower(named["month_name"]), pa.array(_MONTHS, kinds.STRING))
        month = numpy_of(pa.array(_MONTHS.values()).take(places))
    morning, afternoon = is_given("half", "a"), is_given("half", "p")
    valid = columns.present(parts) & (year > 0) & (month >= 1) & (month <= 12)
    valid &= (hour <= np.where(morning | afternoon, 12, 23)) & (number("minute") < 60) & (number("second") < 60)
    valid &= (number("zone_hour") < 24) & (number("zone_minute") < 60)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    zone = (number("zone_hour") * 60 + number("zone_minute")) * np.where(is_given("zone_sign", "-"), -1, 1)
    seconds = (hour * 60 + number("minute") - zone) * 60 + number("second")
    if number("finer").any():
        control.warn("times with nanoseconds were cut to microseconds")
    fraction = numpy_of(pc.utf8_rpad(part("fraction"), 6, "0").cast(kinds.INTEGER))
    moments = days.astype("datetime64[us]") + (seconds * 10**6 + fraction).astype("timedelta64[us]")
    valid &= (days.astype("datetime64[M]") == months) & (moments >= np.datetime64("0001-01-01"))
    return pa.array(moments, kinds.DATETIME, mask=~(valid & (moments < np.datetime64("10000-01-01"))))


def _may_be_iso(text: Column, patterns: tuple[str, ...]) -> bool:
    """Then Arrow's own reading is tried first. It would accept the year 0."""
    return patterns[0] == YEAR_FIRST[0] and not pc.any(pc.starts_with(text, "0000")).as_py()
