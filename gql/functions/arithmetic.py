"""The arithmetic operators. Integers never wrap around; floats follow IEEE 754."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import EvaluationError
from gql.functions import dates
from gql.functions.conversions import to_string
from gql.functions.lists import as_list
from gql.functions.table import ANY, NUMBER, mismatch, operator
from gql.values import columns, durations, kinds
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind


def floats(numbers: Column) -> Column:
    return numbers.cast(kinds.FLOAT, safe=False)


def checked(compute: Callable[..., Column], *operands: Column) -> Column:
    try:
        return compute(*operands)
    except pa.ArrowInvalid:
        raise EvaluationError("integer overflow: the result does not fit in 64 bits") from None


def _on_numbers(on_integers: Callable[..., Column], on_floats: Callable[..., Column], a: Column, b: Column) -> Column:
    if a.type == b.type == kinds.INTEGER:
        return checked(on_integers, a, b)
    return on_floats(floats(a), floats(b))


def _kinds(left: Column, right: Column) -> tuple[str, ...]:
    own = (kind(each.type) for each in (left, right))
    return tuple("number" if each in NUMBER else "duration" if each in durations.KINDS else each for each in own)


def _scaled(span: Column, scale: Callable[[Column, Column], Column], factor: Column) -> Column:
    months, rest = durations.parts(span)
    scaled = numpy_of(scale(pa.array(rest), factor))
    return durations.of_parts(numpy_of(scale(floats(pa.array(months)), factor)) if months.any() else None, scaled)


@operator("+", ANY, ANY, gives="joined")
def _add(left: Column, right: Column) -> Column:
    match _kinds(left, right):
        case ("number", "number"):
            return _on_numbers(pc.add_checked, pc.add, left, right)
        case ("list", _) | (_, "list"):
            columns.require_rows(len(left), (left.nbytes + right.nbytes) / max(len(left), 1), "lists")
            return columns.joined_lists([as_list(left), as_list(right)])
        case ("string", "string" | "number") | ("number", "string"):
            return columns.joined_texts([to_string(left), to_string(right)])
        case ("map", "map"):
            return _merged_maps(left, right)
        case ("date" | "datetime" | "time" | "duration", "duration"):
            return durations.shifted(left, right)
        case ("duration", "date" | "datetime" | "time"):
            return durations.shifted(right, left)
    raise mismatch("add", left, right)


operator("||", ("string", "list"), ("string", "list"), gives="joined")(_add)


def _merged_maps(left: Column, right: Column) -> Column:
    common = kinds.common_type([left.type, right.type])
    old, new = (columns.map_boxes(columns.widened(each, common)) for each in (left, right))
    rows = np.arange(len(left))
    boxes = {
        key: pa.concat_arrays([old[key], box]).take(rows + len(left) * columns.present(box)) for key, box in new.items()
    }
    return columns.map_of_boxes(boxes, len(left))


@operator("-", ANY, ANY)
def _subtract(left: Column, right: Column) -> Column:
    match _kinds(left, right):
        case ("number", "number"):
            return _on_numbers(pc.subtract_checked, pc.subtract, left, right)
        case ("date" | "datetime" | "time" | "duration", "duration"):
            return durations.shifted(left, _negate(right))
        case ("date" | "datetime", "date" | "datetime") | ("time", "time"):
            return dates.between(right, left)
    raise mismatch("subtract", left, right)


@operator("*", ANY, ANY)
def _multiply(left: Column, right: Column) -> Column:
    match _kinds(left, right):
        case ("number", "number"):
            return _on_numbers(pc.multiply_checked, pc.multiply, left, right)
        case ("duration", "number"):
            return _scaled(left, _multiply, right)
        case ("number", "duration"):
            return _multiply(right, left)
    raise mismatch("multiply", left, right)


def _refuse_zero(left: Column, right: Column) -> None:
    if left.type == right.type == kinds.INTEGER and not numpy_of(right).all():
        raise EvaluationError("division by zero")


@operator("/", (*durations.KINDS, *NUMBER), NUMBER)
def _divide(left: Column, right: Column) -> Column:
    if kind(left.type) in durations.KINDS:
        return _scaled(left, _divide, right)
    _refuse_zero(left, right)
    return _on_numbers(pc.divide_checked, pc.divide, left, right)


@operator("%", NUMBER, NUMBER)
def _remainder(left: Column, right: Column) -> Column:
    _refuse_zero(left, right)
    with np.errstate(all="ignore"):
        return pa.array(np.fmod(numpy_of(left), numpy_of(right)))


@operator("^", NUMBER, NUMBER)
def power(base: Column, exponent: Column) -> Column:
    """The same as `base ^ exponent`: always a float."""
    return pc.power(floats(base), floats(exponent))


@operator("unary -", (*durations.KINDS, *NUMBER))
def _negate(value: Column) -> Column:
    if value.type == kinds.ELAPSED:
        start, end = durations.ends(value)
        return durations.elapsed(end, start)
    if value.type == kinds.PERIOD:
        return _scaled(value, _multiply, pa.repeat(-1, len(value)))
    return checked(pc.negate_checked, value)


@operator("unary +", (*durations.KINDS, *NUMBER))
def _unchanged(value: Column) -> Column:
    return value
