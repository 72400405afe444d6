"""Reads ISO 8601 dates and times. A time with an offset becomes UTC."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError, EvaluationError
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of
from gql.values.convert import OUT_OF_RANGE, shown

MICROSECONDS_PER_DAY = 86_400_000_000
MICROSECONDS = {"weeks": 7 * MICROSECONDS_PER_DAY, "days": MICROSECONDS_PER_DAY, "hours": 3_600_000_000}
MICROSECONDS |= {"minutes": 60_000_000, "seconds": 1_000_000, "milliseconds": 1000, "microseconds": 1}
_EARLIEST, _LATEST = np.array(["0001-01-01", "9999-12-31T23:59:59.999999"], "datetime64[us]").astype(np.int64)
_HAS_OFFSET = r"[T ].*(Z|[-+]\d\d(:?\d\d)?)$"
_SHORT_DATES = ((r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"), (r"^(\d{4}-\d\d)$", r"\1-01"))


def parse_datetimes(text: Column) -> Column:
    try:
        return in_range(_parsed(text))
    except pa.ArrowInvalid:
        while len(text) > 1:  # Arrow does not say which row failed
            half = text[: len(text) // 2]
            try:
                _parsed(half)
                text = text[len(half) :]
            except pa.ArrowInvalid:
                text = half
        example = "'2025-03-04' or '2025-03-04T10:30:00'"
        raise DataTypeError(f"{shown(text[0].as_py())} is not a date or time in the form {example}") from None


def _parsed(text: Column) -> Column:
    for short, full in _SHORT_DATES:
        text = pc.replace_substring_regex(text, short, full)
    zoned = pc.match_substring_regex(text, _HAS_OFFSET)
    in_utc = pc.if_else(zoned, text, None).cast(pa.timestamp("us", "UTC")).cast(kinds.DATETIME)
    return pc.coalesce(in_utc, pc.if_else(zoned, None, text).cast(kinds.DATETIME))


def in_range(moments: Column) -> Column:
    if moments.type == kinds.DATE:
        values = numpy_of(moments.cast(pa.int32())).astype(np.float64) * MICROSECONDS_PER_DAY
    else:
        values = numpy_of(moments.cast(kinds.INTEGER))
    if ((values < _EARLIEST) | (values > _LATEST)).any():
        raise EvaluationError(OUT_OF_RANGE)
    return moments


def date_part(moments: Column) -> Column:
    days = numpy_of(moments.cast(kinds.DATETIME).cast(kinds.INTEGER)) // MICROSECONDS_PER_DAY
    return pa.array(days.astype(np.int32), mask=~columns.present(moments)).cast(kinds.DATE)


def parse_times(text: Column) -> Column:
    """Of day."""
    lengthened = pc.replace_substring_regex(text, r"^T?(\d\d):?(\d\d):?(\d\d)", r"\1:\2:\3")
    lengthened = pc.replace_substring_regex(lengthened, r"^T?(\d\d):?(\d\d)", r"\1:\2")
    try:
        return time_part(_parsed(pc.binary_replace_slice(lengthened, 0, 0, "2000-01-01T")))
    except pa.ArrowInvalid:
        if len(text) > 1:  # one of the halves says which
            parse_times(text[: len(text) // 2])
            parse_times(text[len(text) // 2 :])
        raise DataTypeError(f"{shown(text[0].as_py())} is not a time of day in the form '10:30:00'") from None


def ticks(values: Column) -> np.ndarray:
    """Microseconds: since 1970, since midnight, or of a duration."""
    values = columns.without_calendar(values)
    return numpy_of((values.cast(kinds.DATETIME) if values.type == kinds.DATE else values).cast(kinds.INTEGER))


def moments_of(microseconds: np.ndarray) -> Column:
    return in_range(pa.array(microseconds).cast(kinds.DATETIME))


def time_part(moments: Column) -> Column:
    return pa.array(ticks(moments) % MICROSECONDS_PER_DAY).cast(kinds.TIME)


def iso_text(values: Column) -> Column:
    """Of times, with or without a date."""
    text = pc.replace_substring(values.cast(kinds.STRING), " ", "T")
    return pc.replace_substring_regex(text, r"\.0+$|(\.\d*[1-9])0+$", r"\1")
