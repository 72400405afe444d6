"""Conversions between kinds. Text that does not spell a value gives null."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import EvaluationError
from gql.functions.table import ANY, FUNCTIONS, LIST, NUMBER, Accepted, Function, function, operator
from gql.values import columns, durations, kinds, times
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

_FLOAT_TEXT = r"^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|NaN|Infinity)$"
_WRITABLE: Accepted = (*NUMBER, "string", "boolean", "date", "datetime", "time", *durations.KINDS)


def _matching(text: Column, pattern: str) -> Column:
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.match_substring_regex(text, pattern), pc.utf8_ltrim(text, "+"), None)


@function("toString", _WRITABLE)
def to_string(value: Column) -> Column:
    """As text. Dates, times and durations follow ISO 8601."""
    if value.type in (kinds.DATETIME, kinds.TIME):
        return times.iso_text(value)
    if kind(value.type) in durations.KINDS:
        return durations.iso_text(value)
    text = value.cast(kinds.STRING)
    if value.type == kinds.FLOAT:
        for pattern, replacement in ((r"^(-?\d+)$", r"\1.0"), ("inf", "Infinity"), ("-?nan", "NaN")):
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


@function("toFloat", (*NUMBER, "string"))
def _to_float(value: Column) -> Column:
    """As a float."""
    return (_matching(value, _FLOAT_TEXT) if value.type == kinds.STRING else value).cast(kinds.FLOAT, safe=False)


@function("toInteger", (*NUMBER, "string", "boolean"))
def _to_integer(value: Column) -> Column:
    """As an integer, cutting off any fraction."""
    try:
        if value.type == kinds.STRING:
            exact = _matching(value, r"^[-+]?\d+$").cast(kinds.INTEGER)
            return pc.coalesce(exact, _to_integer(pc.if_else(exact.is_null(), _to_float(value), None)))
        if value.type == kinds.FLOAT:
            whole = pc.if_else(pc.is_nan(value), None, pc.trunc(value))
            if ((numpy_of(whole) >= 2.0**63) | (numpy_of(whole) < -(2.0**63))).any():
                raise pa.ArrowInvalid
            return whole.cast(kinds.INTEGER, safe=False)
    except pa.ArrowInvalid:
        raise EvaluationError("integer overflow: the value does not fit in 64 bits") from None
    return value.cast(kinds.INTEGER)


@function("toBoolean", ("boolean", "string", "integer"))
def _to_boolean(value: Column) -> Column:
    """As a boolean, from 'true' or 'false' in any case, or from an integer, of which only 0 is false."""
    return (_matching(value, "(?i)^(true|false)$") if value.type == kinds.STRING else value).cast(kinds.BOOLEAN)


@operator("STORED AS UUID", ANY)
def _stored_uuid(value: Column) -> Column:
    return pc.ascii_lower(value) if value.type == kinds.STRING else value


@operator("STORED AS DATETIME", ANY)
def _stored_datetime(value: Column) -> Column:
    return times.parse_datetimes(value) if value.type == kinds.STRING else value


@operator("STORED AS DATE", ANY)
def _stored_date(value: Column) -> Column:
    """A time of day is kept, for storage to refuse."""
    if value.type != kinds.STRING:
        return value
    moments = times.parse_datetimes(value)
    days = times.date_part(moments)
    return days if days.cast(kinds.DATETIME).equals(moments) else moments


def _lenient(strict: Function) -> Callable[[Column], Column]:
    def convert(value: Column) -> Column:
        fitting = [(rows, part) for rows, part in columns.by_kind(value) if kind(part.type) in strict.accepts[0]]
        return columns.scattered(len(value), [(rows, strict(part)) for rows, part in fitting])

    convert.__doc__ = f"Like `{strict.name}`, but null for a value of any other kind."
    return convert


def _itemwise(name: str, convert: Callable[[Column], Column]) -> Callable[[Column], Column]:
    def convert_items(list: Column) -> Column:
        items, lengths = columns.list_parts(list)
        return columns.list_of(convert(items), lengths)

    convert_items.__doc__ = f"`{name}OrNull` of each item."
    return convert_items


for _name in ("toString", "toFloat", "toInteger", "toBoolean"):
    _convert = function(f"{_name}OrNull", ANY)(_lenient(FUNCTIONS[_name.lower()]))
    function(f"{_name}List", LIST)(_itemwise(_name, _convert))
