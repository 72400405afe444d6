"""Single values as JSON, and times as ISO 8601.

A duration has three spellings. Programs read each of them, so none may take another's place; `duration()` reads all.
"""

import datetime as dt
import json
from collections.abc import Callable
from typing import Any

Time = dt.date | dt.time | dt.timedelta


def iso_in_seconds(value: Time) -> str:
    """'-PT93600S', in exported files."""
    if not isinstance(value, dt.timedelta):
        return value.isoformat()
    sign, size = _signed(value)
    return f"{sign}PT{_seconds(size.days * 86_400 + size.seconds, size)}S"


def iso_in_days(value: Time) -> str:
    """'-P1DT7200S', in a result printed as CSV or JSON."""
    if not isinstance(value, dt.timedelta):
        return value.isoformat()
    sign, size = _signed(value)
    return f"{sign}P{size.days}DT{_seconds(size.seconds, size)}S"


def iso_in_parts(span: dt.timedelta, months: int = 0) -> str:
    """'P-1DT-2H', as openCypher's toString has it."""
    sign, size = _signed(span)
    amounts = ((size.seconds // 3600, "H"), (size.seconds // 60 % 60, "M"), (_seconds(size.seconds % 60, size), "S"))
    clock = "".join(f"{sign}{amount}{unit}" for amount, unit in amounts if str(amount) != "0")
    years = int(months / 12)
    amounts_of_days = ((years, "Y"), (months - 12 * years, "M"), (int(f"{sign}{size.days}"), "D"))
    days = "".join(f"{amount}{unit}" for amount, unit in amounts_of_days if amount)
    return f"P{days}" + (f"T{clock}" if clock else "" if days else "T0S")


def json_writer(iso: Callable[[Time], str]) -> Callable[[Any], str]:
    """NaN and the infinities, which JSON lacks, become text."""
    strict = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=iso)

    def as_json(value: Any) -> str:
        try:
            return strict.encode(value)
        except ValueError:
            return strict.encode(json.loads(json.dumps(value, default=iso), parse_constant=str))

    return as_json


def _signed(span: dt.timedelta) -> tuple[str, dt.timedelta]:
    return "-" if span.days < 0 else "", abs(span)


def _seconds(whole: int, size: dt.timedelta) -> str:
    return f"{whole}.{size.microseconds:06}".rstrip("0").rstrip(".")
