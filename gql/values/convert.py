"""Between columns and the outside: Python values, and Arrow arrays of any type."""

import datetime as dt
import json
import math
import uuid
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import DataTypeError, EvaluationError, LimitError, shortened
from gql.values import columns, kinds
from gql.values.columns import Column
from gql.values.kinds import kind
from gql.values.text import iso_in_parts

_SCALAR_TYPES = {bool: kinds.BOOLEAN, int: kinds.INTEGER, float: kinds.FLOAT, str: kinds.STRING}
_SCALAR_TYPES |= {dt.date: kinds.DATE, dt.datetime: kinds.DATETIME, dt.timedelta: kinds.DURATION, dt.time: kinds.TIME}
_IN_NUMPY = {kinds.DATE: "datetime64[D]", kinds.DATETIME: "datetime64[us]"}
# Arrow refuses to pass deeper types to other libraries.
_DEEPEST_VALUE = 30
OUT_OF_RANGE = "a date lies outside the years 1 to 9999"


def is_table(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") or type(value).__name__ in ("DataFrame", "LazyFrame")


def plain(value: Any, depth: int = 0) -> Any:
    """A caller's value in the few Python types that the language has. Times with a zone become UTC."""
    if depth > _DEEPEST_VALUE:
        raise LimitError(f"lists and maps in a parameter may be nested at most {_DEEPEST_VALUE} deep")
    if value is None or type(value) in (bool, float, dt.date):
        return value
    if isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise DataTypeError("an integer must fit in 64 bits")
        return int(value)
    if isinstance(value, str):
        if not value.isascii() and value.encode(errors="replace").decode() != value:
            raise DataTypeError("a string holds a code that is not a Unicode character")
        return str.__str__(value)
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise DataTypeError("the keys of a map must be strings")
        return {plain(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain(item, depth + 1) for item in value]
    return _plain_from_library(value, depth)


def _plain_from_library(value: Any, depth: int) -> Any:
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' nulls
        return None
    if isinstance(value, dt.datetime):
        try:
            moment = value.astimezone(dt.UTC) if value.tzinfo else value
        except OverflowError:
            raise DataTypeError(OUT_OF_RANGE) from None
        return dt.datetime.combine(moment.date(), moment.time())
    if isinstance(value, dt.time):
        if value.tzinfo and value.utcoffset() is None:
            raise DataTypeError("a time of day in a named zone has no fixed offset; give it with its date")
        return plain(dt.datetime.combine(dt.date(2000, 1, 2), value)).time()
    if isinstance(value, dt.timedelta):
        span = dt.timedelta(value.days, value.seconds, value.microseconds)
        if abs(span) >= dt.timedelta(microseconds=2**63):
            raise DataTypeError("this duration is too long")
        return span
    if isinstance(value, uuid.UUID | PurePath):
        return str(value)
    if isinstance(value, Decimal | float | np.floating):
        return math.nan if isinstance(value, Decimal) and value.is_nan() else float(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return plain(_numpy_time(value))
    if isinstance(value, np.ndarray) and value.dtype.kind in "mM":  # tolist() would make integers of nanoseconds
        return plain(list(value) if value.ndim else value[()], depth)
    for method in ("tolist", "to_pylist", "to_list", "as_py"):
        if hasattr(value, method):
            return plain(getattr(value, method)(), depth + 1)
    raise DataTypeError(f"a {type(value).__name__} is not a value of the language")


def _numpy_time(value: np.datetime64 | np.timedelta64) -> Any:
    in_nanoseconds = np.datetime_data(value.dtype)[0] == "ns"
    item = (value.astype(value.dtype.str.replace("ns", "us")) if in_nanoseconds else value).item()
    if isinstance(item, int):  # numpy's answer where Python has no such date or duration
        raise DataTypeError(f"{value} is not a date or duration that the language can hold")
    return item


def from_python(values: Sequence[Any]) -> Column:
    """From `plain` values."""
    if len(values) == 1 and type(values[0]) in (int, float):  # in a third of the time that Arrow takes
        own = type(values[0])
        return columns.of_numbers(np.array(values, np.int64 if own is int else np.float64), _SCALAR_TYPES[own])
    types = set(map(type, values)) - {type(None)}
    if not types:
        return pa.nulls(len(values))
    if len(types) > 1:
        rows = [np.flatnonzero([type(value) is each for value in values]) for each in types]
        return columns.scattered(
            len(values), [(own, from_python([values[row] for row in own.tolist()])) for own in rows]
        )
    (only,) = types
    if only in _SCALAR_TYPES:
        return pa.array(values, _SCALAR_TYPES[only])
    nulls = pa.array([value is None for value in values])
    if only is list:
        lengths = np.array([len(value or ()) for value in values])
        return columns.list_of(from_python([item for value in values for item in value or ()]), lengths, nulls)
    maps = [value or {} for value in values]
    boxes = {
        key: columns.boxed(from_python([each.get(key) for each in maps]), pa.array([key not in each for each in maps]))
        for key in dict.fromkeys(key for each in maps for key in each)
    }
    return columns.map_of_boxes(boxes, len(values), nulls)


def to_python(column: Column) -> list[Any]:
    """The column must hold no vertices, edges or paths."""
    column = columns.without_calendar(column)
    if pa.types.is_dictionary(column.type):
        column = columns.unshared(column)
    if not pa.types.is_nested(column.type):
        if len(column) > 2 and column.type in _IN_NUMPY and (numbers := columns.raw_numbers(column)) is not None:
            moments: list[Any] = numbers.astype(_IN_NUMPY[column.type]).tolist()  # many times as fast as Arrow
            if int not in set(map(type, moments)):  # which is what NumPy gives beyond Python's years
                return moments
        try:
            return list(column.to_pylist())
        except (OverflowError, ValueError):
            raise EvaluationError(OUT_OF_RANGE) from None
    column = from_arrow(column) if not _is_own(column.type) else column
    if kind(column.type) == "mixed":
        variants = zip(*map(to_python, column.flatten()), strict=True)
        return [next((value for value in row if value is not None), None) for row in variants]
    valid = columns.present(column).tolist()
    if kind(column.type) == "list":
        flat, lengths = columns.list_parts(column)
        items, bounds = to_python(flat), zip(np.cumsum(lengths).tolist(), lengths.tolist(), valid, strict=True)
        return [items[end - length : end] if filled else None for end, length, filled in bounds]
    maps: list[Any] = [{} if filled else None for filled in valid]
    for key, box in columns.map_boxes(column).items():
        values = to_python(columns.unboxed(box))
        for row in np.flatnonzero(columns.present(box)).tolist():
            maps[row][key] = values[row]
    return maps


def _is_own(nested: pa.DataType) -> bool:
    """Whether a nested type is one of those in `kinds`, at its top level."""
    if not pa.types.is_struct(nested):
        return bool(pa.types.is_large_list(nested))
    fields = list(nested)
    is_map = bool(fields) and fields[0] == pa.field("map", kinds.NULL) and all(f.name[:1] == ":" for f in fields[1:])
    return is_map or (len(fields) > 1 and all(field.name[:1] == "?" for field in fields))


def from_arrow(column: Column | pa.ChunkedArray) -> Column:
    """Any Arrow array, in the types of the language."""
    if isinstance(column, pa.ChunkedArray):
        return columns.concat([from_arrow(chunk) for chunk in column.chunks or [pa.nulls(0, column.type)]])
    types, own = pa.types, column.type
    if not len(column):  # the engine leaves out the buffers of an empty array, and Arrow aborts on that
        column = pa.nulls(0, own)
    if types.is_dictionary(own):
        return from_arrow(column.dictionary).take(column.indices)
    if types.is_list(own) or types.is_large_list(own) or types.is_fixed_size_list(own) or types.is_list_view(own):
        items, lengths = columns.list_parts(column)
        return columns.list_of(from_arrow(items), lengths, columns.null_mask(column))
    if types.is_union(own):
        return _from_union(column)
    if _is_own(own) and kind(own) == "mixed":  # as in a job's result
        return column
    if types.is_struct(own):
        boxes = {field.name: columns.boxed(from_arrow(part)) for field, part in zip(own, column.flatten(), strict=True)}
        return columns.map_of_boxes(boxes, len(column), columns.null_mask(column))
    if getattr(own, "extension_name", "") == "arrow.uuid":
        return pa.array(map(plain, column.to_pylist()), kinds.STRING)
    for matches, target in _ARROW_SCALARS:
        if matches(own):
            try:
                return column if own == target else column.cast(target)
            except pa.ArrowInvalid:
                raise DataTypeError(f"a value of type {own} does not fit {kinds.described(kind(target))}") from None
    raise DataTypeError(f"the language has no values of type {own}")


_ARROW_SCALARS = (
    (pa.types.is_integer, kinds.INTEGER),
    (lambda own: pa.types.is_floating(own) or pa.types.is_decimal(own), kinds.FLOAT),
    (lambda own: own in (pa.string(), pa.large_string(), pa.string_view()), kinds.STRING),
    (pa.types.is_boolean, kinds.BOOLEAN),
    (pa.types.is_date, kinds.DATE),
    (pa.types.is_timestamp, kinds.DATETIME),
    (pa.types.is_time, kinds.TIME),
    (pa.types.is_duration, kinds.DURATION),
    (pa.types.is_null, kinds.NULL),
)


def to_arrow(column: Column, *, unions: bool = False) -> Column:
    """In types that other libraries know: maps become structs, mixed numbers floats, and other mixed values JSON.

    With `unions`, mixed values become an Arrow union instead, unless they are numbers that floats hold exactly.
    """
    if pa.types.is_dictionary(column.type) and pa.types.is_nested(column.type.value_type):
        column = columns.unshared(column)
    if not pa.types.is_nested(column.type) or not _is_own(column.type):
        return column
    column = columns.narrowed(column)
    if kind(column.type) == "list":
        items, lengths = columns.list_parts(column)
        return columns.list_of(to_arrow(items, unions=unions), lengths, columns.null_mask(column))
    if kind(column.type) == "map":
        fields = {key: to_arrow(columns.unboxed(box), unions=unions) for key, box in columns.map_boxes(column).items()}
        if not fields:
            return pa.array(to_python(column), pa.struct([]))
        return pa.StructArray.from_arrays(list(fields.values()), list(fields), mask=columns.null_mask(column))
    if kind(column.type) != "mixed":
        return column
    if (numbers := columns.unified(column)).type == kinds.FLOAT and not (unions and _has_large_integers(column)):
        return numbers
    if unions:
        return union_of(column)
    texts = (
        None if value is None else json.dumps(value, default=str, ensure_ascii=False) for value in to_python(column)
    )
    return pa.array(texts, kinds.STRING)


def _has_large_integers(mixed: Column) -> bool:
    integers = columns.numpy_of(mixed.flatten()[mixed.type.get_field_index("?integer")])
    return bool(((integers > 2**53) | (integers < -(2**53))).any())


def union_of(mixed: Column) -> Column:
    """A mixed column as a sparse Arrow union."""
    variants = [to_arrow(each, unions=True) for each in mixed.flatten()]
    codes = np.argmax([columns.present(each) for each in mixed.flatten()], axis=0).astype(np.int8)
    return pa.UnionArray.from_sparse(pa.array(codes), variants, list(kinds.variants(mixed.type)))


def _from_union(union: pa.UnionArray) -> Column:
    union = union.take(np.arange(len(union)))  # `type_codes` and `offsets` ignore where a slice starts
    codes = union.type_codes.to_numpy()
    places = union.offsets.to_numpy() if union.type.mode == "dense" else np.arange(len(union))
    parts = []
    for member, code in enumerate(union.type.type_codes):
        rows = np.flatnonzero(codes == code)
        values = from_arrow(union.field(member).take(places[rows]))
        parts.append((rows[columns.present(values)], values.drop_null()))
    return columns.scattered(len(union), parts)


def literal(value: Any) -> str:
    """A plain value as one would write it in a statement."""
    if value is None or isinstance(value, bool):
        return "NULL" if value is None else str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        entries = (f"{key if key.isidentifier() else repr(key)}: {literal(item)}" for key, item in value.items())
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, dt.date | dt.time):
        return f"{type(value).__name__}('{value.isoformat()}')"
    if isinstance(value, dt.timedelta):
        return f"duration('{iso_in_parts(value)}')"
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return repr(value) if isinstance(value, str) else str(value)


def shown(value: Any) -> str:
    """A literal short enough for a message."""
    return shortened(literal(value))
