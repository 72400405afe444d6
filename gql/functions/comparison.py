"""Comparisons and logic, with three truth values."""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.functions.table import ANY, BOOLEAN, LIST, OPERATORS, function, operator
from gql.graph import control
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

_SPELLINGS = {"date": r"\d{4}-\d\d", "datetime": r"\d{4}-\d\d", "time": r"\d\d:\d\d"}


def truths(column: Column, place: str) -> Column:
    """The column as booleans, where `place` takes nothing else."""
    column = columns.narrowed(column)
    if found := columns.other_kind(column, "boolean"):
        raise DataTypeError(f"{place} takes true or false, not {found}")
    return columns.widened(column, kinds.BOOLEAN)


def equal(left: Column, right: Column) -> Column:
    return columns.widened(OPERATORS["="](left, right), kinds.BOOLEAN)


def _tally(results: Column, owners: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """How many of each owner's results are true, false and null."""
    chosen = (numpy_of(results, False), ~numpy_of(results, True), ~columns.present(results))
    return tuple(np.bincount(owners[rows], minlength=count) for rows in chosen)


def _three_valued(true: np.ndarray, unknown: np.ndarray) -> Column:
    return pa.array(true, mask=unknown)


def _mixed_numbers(left: Column, right: Column) -> tuple[Column, Column]:
    """An integer and a float column as two that compare alike, without rounding large integers."""
    (a, a_rest), (b, b_rest) = ordering.number_parts(left), ordering.number_parts(right)
    return pa.array(np.where(a == b, a_rest, a)), pa.array(np.where(a == b, b_rest, b))


def _aligned(left: Column, right: Column) -> tuple[Column, Column]:
    left, right = columns.without_calendar(left), columns.without_calendar(right)
    both = {kind(left.type), kind(right.type)}
    if both == {"integer", "float"}:
        return _mixed_numbers(left, right)
    if both == {"date", "datetime"}:
        return left.cast(kinds.DATETIME), right.cast(kinds.DATETIME)
    if len(both) > 1:
        _warn_of_spelt_times(left, right)
    return left, right


def _warn_of_spelt_times(one: Column, other: Column) -> None:
    texts, moments = (one, other) if one.type == kinds.STRING else (other, one)
    if texts.type != kinds.STRING or (own := kind(moments.type)) not in _SPELLINGS:
        return
    if len(texts := texts.drop_null()) and re.match(_SPELLINGS[own], first := texts[0].as_py()):
        example = convert.shown(first) if len(texts[:100].unique()) == 1 else "…"
        control.warn(f"{kinds.described(own)} never matches text; write {own}({example})")


def _joint_ranks(left: Column, right: Column) -> list[np.ndarray]:
    return np.split(ordering.ranks(columns.concat([left, right])), [len(left)])


@operator("=", ANY, ANY)
def _equal(left: Column, right: Column) -> Column:
    left, right = _aligned(left, right)
    own = kind(left.type)
    if own != kind(right.type):
        return pa.array(np.zeros(len(left), bool))
    if own == "list":
        same_length = np.flatnonzero(columns.list_parts(left)[1] == columns.list_parts(right)[1])
        (items, lengths), (others, _) = (columns.list_parts(each.take(same_length)) for each in (left, right))
        _, false, unknown = _tally(equal(items, others), same_length[columns.owners_of(lengths)], len(left))
        possible = np.isin(np.arange(len(left)), same_length) & (false == 0)
        return _three_valued(possible, possible & (unknown > 0))
    if own == "map":
        common = kinds.common_type([left.type, right.type])
        boxes, others = (columns.map_boxes(columns.widened(each, common)) for each in (left, right))
        results = (
            pc.if_else(
                pc.and_(box.is_valid(), others[key].is_valid()),
                equal(columns.unboxed(box), columns.unboxed(others[key])),
                pc.and_(box.is_null(), others[key].is_null()),
            )
            for key, box in boxes.items()
        )
        return reduce(pc.and_kleene, results, pa.array(np.ones(len(left), bool)))
    if own == "edge":
        return pa.array(columns.references(left) == columns.references(right))
    return pa.array(np.equal(*_joint_ranks(left, right))) if own in ("path", "period") else pc.equal(left, right)


@operator("<>", ANY, ANY)
def _unequal(left: Column, right: Column) -> Column:
    return pc.invert(_equal(left, right))


def _order(name: str, compare: Callable[[Column, Column], Column]) -> None:
    def lists(left: Column, right: Column) -> Column:
        """The first pair of items that are not equal decides, or else the lengths."""
        (items, lengths), (others, other_lengths) = columns.list_parts(left), columns.list_parts(right)
        paired = np.minimum(lengths, other_lengths)
        items = items.take(columns.runs(columns.starts_of(lengths), paired))
        others = others.take(columns.runs(columns.starts_of(other_lengths), paired))
        differing = np.flatnonzero(~numpy_of(equal(items, others), False))
        rows, first = np.unique(columns.owners_of(paired)[differing], return_index=True)
        rest = np.setdiff1d(np.arange(len(left)), rows)
        by_item = OPERATORS[name](items.take(differing[first]), others.take(differing[first]))
        return columns.scattered(len(left), [(rows, by_item), (rest, compare(lengths[rest], other_lengths[rest]))])

    @operator(name, ANY, ANY)
    def ordered(left: Column, right: Column) -> Column:
        left, right = _aligned(left, right)
        own = kind(left.type)
        if len(left) and {own, kind(right.type)} in ({"period"}, {"period", "duration"}):
            control.warn(
                f"{name} is null for a duration in months, which has no fixed length; compare .months or .years"
            )
        if own != kind(right.type) or own in ("map", "vertex", "edge", "path", "period"):
            return pa.nulls(len(left), kinds.BOOLEAN)
        return lists(left, right) if own == "list" else compare(left, right)


for _name, _compare in {"<": pc.less, "<=": pc.less_equal, ">": pc.greater, ">=": pc.greater_equal}.items():
    _order(_name, _compare)


@operator("IN", raw=True, shared=True)
def _member(value: Column, candidates: Column) -> Column:
    value, candidates = columns.unshared(value), columns.narrowed(candidates)
    if found := columns.other_kind(candidates, "list"):
        raise DataTypeError(f"IN takes a list on its right, not {found}")
    rows = np.flatnonzero(columns.present(candidates))
    if not len(rows):
        return pa.nulls(len(value), kinds.BOOLEAN)
    lists, chosen = columns.shared_parts(candidates.take(rows) if candidates.null_count else candidates)
    return columns.scattered(len(value), [(rows, _in_lists(value.take(rows), lists, chosen))])


def _in_lists(values: Column, lists: Column, chosen: np.ndarray) -> Column:
    items, lengths = columns.list_parts(lists)
    # Hashing cannot tell that a null inside a list makes a comparison unknown.
    both = set(kinds.variants(kinds.common_type([values.type, items.type])))
    if both & {"list", "map"}:
        columns.require_rows(lengths[chosen].sum(), 32, "comparisons")
        owners = columns.owners_of(lengths[chosen])
        results = equal(
            values.take(owners), items.take(columns.runs(columns.starts_of(lengths)[chosen], lengths[chosen]))
        )
        true, _, unknown = _tally(results, owners, len(values))
        return _three_valued(true > 0, (true == 0) & (unknown > 0))
    if len(both) > 1:
        _warn_of_spelt_times(values, items)
    owners = columns.owners_of(lengths)
    codes, count = ordering.group_codes([columns.concat([values, items])], len(values) + len(items))
    found = np.isin(chosen * count + codes[: len(values)], owners * count + codes[len(values) :])
    found &= numpy_of(equal(values, values), False)  # neither null nor NaN
    has_null = np.bincount(owners[~columns.present(items)], minlength=len(lists)) > 0
    return _three_valued(found, ~found & (has_null[chosen] | (~columns.present(values) & (lengths[chosen] > 0))))


@operator("IS NULL", raw=True, shared=True)
def _is_null(value: Column) -> Column:
    return value.is_null()


@operator("NOT", BOOLEAN)
def _not(value: Column) -> Column:
    return pc.invert(value)


@operator("XOR", raw=True)
def _exclusive(*operands: Column) -> Column:
    return reduce(pc.xor, (truths(operand, "XOR") for operand in operands))


@operator("AND", raw=True)
def _both(*operands: Column) -> Column:
    return reduce(pc.and_kleene, (truths(operand, "AND") for operand in operands))


@operator("OR", raw=True)
def _either(*operands: Column) -> Column:
    return reduce(pc.or_kleene, (truths(operand, "OR") for operand in operands))


def _quantifier(name: str, meaning: str, decide: Callable[..., tuple[np.ndarray, np.ndarray]]) -> None:
    def quantified(condition: Column) -> Column:
        items, lengths = columns.list_parts(condition)
        return _three_valued(*decide(*_tally(truths(items, name), columns.owners_of(lengths), len(condition))))

    quantified.__doc__ = f"Written `{name}(x IN list WHERE condition)`: whether the condition holds for {meaning}."
    function(name, LIST)(quantified)


_quantifier("all", "every item", lambda true, false, null: (false == 0, (false == 0) & (null > 0)))
_quantifier("any", "some item", lambda true, false, null: (true > 0, (true == 0) & (null > 0)))
_quantifier("none", "no item", lambda true, false, null: (true == 0, (true == 0) & (null > 0)))
_quantifier("single", "exactly one item", lambda true, false, null: (true == 1, (true < 2) & (null > 0)))


@function("coalesce", raw=True, gives="any argument")
def coalesce(*values: Column) -> Column:
    """The first value that is not null."""
    open_rows, parts = np.ones(len(values[0]), bool), []
    for column in values:
        rows = np.flatnonzero(open_rows & columns.present(column))
        open_rows[rows] = False
        parts.append((rows, column.take(rows)))
    return columns.scattered(len(open_rows), parts)


@function("nullIf", raw=True, gives="argument")
def _null_if(value: Column, other: Column) -> Column:
    """Null if the two are equal, and otherwise the first."""
    return value.take(pa.array(np.arange(len(value)), mask=numpy_of(equal(value, other), False)))


@function("exists", raw=True)
def _exists(value: Column) -> Column:
    """Whether a property is set, or a pattern has a match."""
    return value.is_valid()
