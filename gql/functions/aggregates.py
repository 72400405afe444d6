"""Aggregates. Their values come without nulls, and without repeats under DISTINCT."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, EvaluationError
from gql.functions.table import function
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind


@dataclass(frozen=True)
class Groups:
    codes: np.ndarray  # the group of each row
    count: int
    # How many equal rows each row stands for. Only the aggregates in `COUNT_REPEATS` are ever given any.
    repeats: np.ndarray | None = None

    def of_rows(self, rows: np.ndarray) -> "Groups":
        return Groups(self.codes[rows], self.count, None if self.repeats is None else self.repeats[rows])

    def totals(self, values: np.ndarray) -> np.ndarray:
        result = np.zeros(self.count, values.dtype)
        with np.errstate(all="ignore"):
            np.add.at(result, self.codes, values if self.repeats is None else values * self.repeats)
        return result

    def sizes(self) -> np.ndarray:
        return self.totals(np.ones(len(self.codes), np.int64))


COUNT_REPEATS = frozenset({"count", "sum", "avg", "min", "max"})


def _floats(name: str, values: Column) -> np.ndarray:
    result = np.empty(len(values))
    for rows, part in columns.by_kind(values):
        if kind(part.type) not in kinds.NUMBERS:
            raise DataTypeError(f"{name} takes numbers, not {kinds.described(kind(part.type))}")
        result[rows] = numpy_of(part)
    return result


@function("count", raw=True, shared=True)
def _count(groups: Groups, value: Column | None = None) -> Column:
    """How many values are not null; `count(*)` counts rows."""
    return pa.array(groups.sizes())


@function("sum", raw=True)
def _sum(groups: Groups, value: Column) -> Column:
    """The total; 0 of nothing."""
    if value.type == kinds.DURATION:
        return _sum(groups, value.cast(kinds.INTEGER)).cast(kinds.DURATION)
    rough = groups.totals(_floats("sum", value))
    if value.type == kinds.FLOAT and len(value):
        return pa.array(rough)
    exact, has_float = np.zeros(groups.count, np.int64), np.zeros(groups.count, bool)
    for rows, part in columns.by_kind(value):
        if part.type == kinds.INTEGER:
            exact = groups.of_rows(rows).totals(numpy_of(part))
        else:
            has_float[groups.codes[rows]] = True
    if (np.abs(rough - exact)[~has_float] > 2.0**62).any():
        raise EvaluationError("integer overflow: the sum does not fit in 64 bits")
    parts = [
        (np.flatnonzero(rows), pa.array(totals[rows])) for rows, totals in ((~has_float, exact), (has_float, rough))
    ]
    return columns.scattered(groups.count, parts)


@function("avg", raw=True)
def _mean(groups: Groups, value: Column) -> Column:
    """The mean; null of nothing."""
    if value.type == kinds.DURATION:
        return _mean(groups, value.cast(kinds.INTEGER)).cast(kinds.INTEGER, safe=False).cast(kinds.DURATION)
    sizes = groups.sizes()
    return pa.array(groups.totals(_floats("avg", value)) / np.maximum(sizes, 1), mask=sizes == 0)


def _extreme(groups: Groups, values: Column, choose: np.ufunc) -> Column:
    direct = values.type == kinds.INTEGER or (values.type == kinds.FLOAT and not np.isnan(numpy_of(values)).any())
    places = numpy_of(values) if direct else ordering.ranks(values)
    best = np.zeros(groups.count, places.dtype)
    best[groups.codes] = places
    choose.at(best, groups.codes, places)
    winners = np.flatnonzero(places == best[groups.codes])[::-1]
    rows = np.full(groups.count, -1)
    rows[groups.codes[winners]] = winners
    return values.take(columns.optional(rows))


@function("min", raw=True, gives="argument")
def _least(groups: Groups, value: Column) -> Column:
    """The first value in the order of ORDER BY."""
    return _extreme(groups, value, np.minimum)


@function("max", raw=True, gives="argument")
def _greatest(groups: Groups, value: Column) -> Column:
    """The last value in the order of ORDER BY."""
    return _extreme(groups, value, np.maximum)


@function("collect", raw=True, gives="list", aliases=("collect_list",))
def _collect(groups: Groups, value: Column) -> Column:
    """A list of the values that are not null, in the order of their rows."""
    return columns.grouped_lists(value, groups.codes, groups.count)


def _deviation(name: str, groups: Groups, values: Column, lost_freedom: int) -> Column:
    numbers, sizes = _floats(name, values), groups.sizes()
    with np.errstate(all="ignore"):
        means = groups.totals(numbers) / np.maximum(sizes, 1)
        squares = groups.totals((numbers - means[groups.codes]) ** 2)
        return pa.array(np.sqrt(squares / np.maximum(sizes - lost_freedom, 1)))


@function("stDev", raw=True, aliases=("stddev_samp",))
def _sample_deviation(groups: Groups, value: Column) -> Column:
    """The standard deviation of a sample; 0 of fewer than two values."""
    return _deviation("stDev", groups, value, 1)


@function("stDevP", raw=True, aliases=("stddev_pop",))
def _population_deviation(groups: Groups, value: Column) -> Column:
    """The standard deviation of a whole population."""
    return _deviation("stDevP", groups, value, 0)


def _sorted(name: str, groups: Groups, values: Column, fraction: Column) -> tuple[Column, np.ndarray, np.ndarray]:
    """The values in order within each group, each group's size, and its fraction."""
    wanted = np.zeros(groups.count)
    if not fraction.null_count:
        wanted[groups.codes] = _floats(name, fraction)
    if fraction.null_count or not ((wanted >= 0) & (wanted <= 1)).all():
        raise ArgumentError(f"the fraction of {name} must be from 0 to 1")
    return values.take(np.lexsort((_floats(name, values), groups.codes))), groups.sizes(), wanted


@function("percentileDisc", raw=True)
def _nearest_percentile(groups: Groups, value: Column, fraction: Column) -> Column:
    """The least value that has this fraction of the values at or below it."""
    ordered, sizes, wanted = _sorted("percentileDisc", groups, value, fraction)
    places = np.maximum(np.ceil(np.round(wanted * sizes, 9)).astype(np.int64) - 1, 0)
    return ordered.take(pa.array(columns.starts_of(sizes) + places, mask=sizes == 0))


@function("percentileCont", raw=True)
def _interpolated_percentile(groups: Groups, value: Column, fraction: Column) -> Column:
    """The percentile, interpolated between its two neighbours; 0.5 gives the median."""
    ordered, sizes, wanted = _sorted("percentileCont", groups, value, fraction)
    numbers, starts = np.append(_floats("percentileCont", ordered), 0.0), columns.starts_of(sizes)
    places = wanted * np.maximum(sizes - 1, 0)
    low, high = (numbers[starts + rounded(places).astype(np.int64)] for rounded in (np.floor, np.ceil))
    with np.errstate(all="ignore"):
        return pa.array(np.where(low == high, low, low + (high - low) * (places % 1)), mask=sizes == 0)
