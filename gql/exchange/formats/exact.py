"""Takes the Arrow types that the language lacks to its own. A value is kept exactly, or marked as unreadable."""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import Error
from gql.exchange.formats import numbers
from gql.exchange.formats.encodings import is_utf8
from gql.graph import control
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of

_types = pa.types
_PLAIN = (
    _types.is_null,
    _types.is_boolean,
    _types.is_floating,
    _types.is_date32,
    _types.is_signed_integer,
    _types.is_string,
    _types.is_large_string,
    _types.is_string_view,
)
_LISTS = (_types.is_list, _types.is_large_list, _types.is_fixed_size_list, _types.is_list_view)
_BYTES = (_types.is_binary, _types.is_large_binary, _types.is_fixed_size_binary, _types.is_binary_view)
_MICROSECONDS = {"s": 1_000_000, "ms": 1000, "us": 1}
_SAFE_DIGITS = 15


class Exact(NamedTuple):
    values: Column
    # The rows that were made null, since nothing can hold them.
    unreadable: np.ndarray | None = None


def is_foreign(own: pa.DataType) -> bool:
    """Whether its values may not fit the language. Such a column stays as it is until it is known where it goes."""
    if any(test(own) for test in _LISTS) or _types.is_dictionary(own):
        return is_foreign(own.value_type)
    if _types.is_struct(own):
        return any(is_foreign(each.type) for each in own)
    if _types.is_timestamp(own) or _types.is_duration(own):
        return bool(own.unit != "us")
    return not (any(test(own) for test in _PLAIN) or own in (pa.uint8(), pa.uint16(), pa.uint32()))


def exactly(raw: Column, where: str, wanted: pa.DataType | None = None, *, is_key: bool = False) -> Exact:
    """Numbers that fit no type become text, unless another type is `wanted`. `where` names the column in warnings."""
    return _exactly(raw, where, wanted, is_key) if is_foreign(raw.type) else Exact(raw)


def warn_of_nanoseconds(where: str) -> None:
    control.warn(f"{where} has nanoseconds, which were cut to microseconds")


def shown_at(raw: Column, row: int) -> str:
    """For a message, whatever the type."""
    one = raw.slice(row, 1)
    with suppress(Error):
        if not is_foreign(raw.type):
            return convert.shown(convert.to_python(one)[0])
    with suppress(pa.ArrowException):
        return str(one.cast(kinds.STRING)[0].as_py())[:80]
    return "bytes or an object that is not text" if any(test(raw.type) for test in _BYTES) else f"this {raw.type}"


def _exactly(raw: Column, where: str, wanted: pa.DataType | None, is_key: bool) -> Exact:
    own = raw.type
    if not is_foreign(own) or getattr(own, "extension_name", "") == "arrow.uuid":
        return Exact(convert.from_arrow(raw))
    if isinstance(raw, pa.ExtensionArray):
        return _exactly(raw.storage, where, wanted, is_key)
    if _types.is_dictionary(own):
        return _exactly(raw.dictionary.take(raw.indices), where, wanted, is_key)
    if _types.is_map(own):
        return _maps(raw, where)
    if any(test(own) for test in _LISTS):
        items, lengths = columns.list_parts(raw)
        inner = _exactly(items, where, getattr(wanted, "value_type", None), False)
        return Exact(columns.list_of(inner.values, lengths, columns.null_mask(raw)), _owners(inner, lengths))
    if _types.is_struct(own):
        parts = {field.name: _exactly(each, where, None, False) for field, each in zip(own, raw.flatten(), strict=True)}
        boxes = {name: columns.boxed(each.values) for name, each in parts.items()}
        lost = [each.unreadable for each in parts.values() if each.unreadable is not None]
        return Exact(columns.map_of_boxes(boxes, len(raw), columns.null_mask(raw)), np.any(lost, 0) if lost else None)
    if _types.is_decimal(own) or own == pa.uint64():
        return _numbers(raw, where, wanted, is_key)
    if _types.is_timestamp(own) or _types.is_duration(own) or _types.is_date64(own):
        return _times(raw, where)
    if _types.is_time(own):
        return Exact(pc.replace_substring_regex(raw.cast(kinds.STRING), r"\.0+$", ""))
    if any(test(own) for test in _BYTES):
        return _texts(raw.cast(pa.large_binary()))
    return Exact(pa.nulls(len(raw)), numpy_of(raw.is_valid()))


def _without(values: Column, raw: Column) -> Exact:
    has_all = values.null_count == raw.null_count
    return Exact(values, None if has_all else columns.present(raw) & ~columns.present(values))


def _owners(items: Exact, lengths: np.ndarray) -> np.ndarray | None:
    if items.unreadable is None:
        return None
    return np.bincount(columns.owners_of(lengths)[items.unreadable], minlength=len(lengths)) > 0


def _numbers(raw: Column, where: str, wanted: pa.DataType | None, is_key: bool) -> Exact:
    is_whole = wanted == kinds.INTEGER or (wanted is None and (is_key or getattr(raw.type, "scale", 0) <= 0))
    if is_whole:
        with suppress(pa.ArrowInvalid):
            return Exact(raw.cast(kinds.INTEGER))
    text = raw.cast(kinds.STRING)
    if pc.any(pc.match_substring(text, "E")).as_py():  # Arrow writes 0E-10
        distinct = pc.dictionary_encode(text)
        plain = [format(Decimal(each), "f") for each in distinct.dictionary.to_pylist()]
        text = pa.array(plain, kinds.STRING).take(distinct.indices)
    if wanted == kinds.STRING:
        return Exact(text)
    values = numbers.integers(text, ".", strict=False) if is_whole else _floats(text)
    if wanted is not None or values.null_count == raw.null_count:
        return _without(values, raw)
    if not is_key:
        control.warn(f"{where} was read as text, since its numbers have more digits than INT64 or DOUBLE can hold")
    return Exact(text)


def _floats(text: Column) -> Column:
    """Null where the float would print as another number."""
    values = text.cast(kinds.FLOAT)
    digits = pc.binary_length(pc.utf8_trim(pc.replace_substring(text, ".", ""), "-0"))
    is_rounded = numpy_of(pc.greater(digits, _SAFE_DIGITS), False).copy()
    long = zip(text.filter(is_rounded).to_pylist(), values.filter(is_rounded).to_pylist(), strict=True)
    is_rounded[is_rounded] = [Decimal(each) not in (Decimal(repr(near)), Decimal(near)) for each, near in long]
    return pc.if_else(is_rounded, None, values)


def _times(raw: Column, where: str) -> Exact:
    unit, ticks = getattr(raw.type, "unit", "ms"), numpy_of(raw.view(kinds.INTEGER))
    is_lost = ~columns.present(raw)
    if unit == "ns":
        ticks, rest = np.divmod(ticks, 1000)
        if rest.any():
            warn_of_nanoseconds(where)
    else:
        is_lost = is_lost | (np.abs(ticks) > 2**62 // _MICROSECONDS[unit])
        ticks = ticks * _MICROSECONDS[unit]
    values = pa.array(ticks, mask=is_lost).cast(kinds.DURATION if _types.is_duration(raw.type) else kinds.DATETIME)
    return _without(values.cast(kinds.DATE, safe=False) if _types.is_date64(raw.type) else values, raw)


def _texts(raw: Column) -> Exact:
    """Older writers of Parquet do not mark their text as such."""
    with suppress(pa.ArrowInvalid):
        return Exact(raw.cast(kinds.STRING))
    is_text = pa.array([each is None or is_utf8(each) for each in raw.to_pylist()])
    return _without(pc.if_else(is_text, raw, None).cast(kinds.STRING), raw)


def _maps(raw: Column, where: str) -> Exact:
    """As lists of `{key, value}` unless the keys are text."""
    pair = pa.struct([raw.type.key_field.with_name("key"), raw.type.item_field.with_name("value")])
    listed = _exactly(raw.view(pa.list_(pa.field("entries", pair, nullable=False))), where, None, False)
    if raw.type.key_type not in (pa.string(), kinds.STRING):
        return listed
    rows = convert.to_python(listed.values)
    maps = [None if row is None else {each["key"]: each["value"] for each in row} for row in rows]
    return Exact(convert.from_python(maps), listed.unreadable)
