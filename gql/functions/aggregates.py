"""Aggregates. Their values come without nulls, and without repeats under DISTINCT."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, EvaluationError
from gql.functions.table import function
from gql.values import columns, durations, kinds, ordering, times
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

# Up to here, a pass for each group is quicker than one that adds every row to the same few counters.
_FEW_GROUPS = 8


@dataclass(frozen=True)
class Groups:
    codes: np.ndarray  # the group of each row
    count: int
    # How many equal rows each row stands for. Only the aggregates in `COUNT_REPEATS` are ever given any.
    repeats: np.ndarray | None = None

    def of_rows(self, rows: np.ndarray) -> "Groups":
        return Groups(self.codes[rows], self.count, None if self.repeats is None else self.repeats[rows])

    def totals(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = values if self.repeats is None else values * self.repeats
            if self.count == 1 and values.dtype == np.int64:
                return values.sum(keepdims=True)
            np.add.at(result := np.zeros(self.count, values.dtype), self.codes, values)
        return result

    def sizes(self) -> np.ndarray:
        if self.count == 1:
            return np.array([len(self.codes) if self.repeats is None else self.repeats.sum()])
        if self.count <= _FEW_GROUPS and self.repeats is None and len(self.codes) > 4096:
            codes = self.codes.astype(np.int8)
            return np.array([np.count_nonzero(codes == code) for code in range(self.count)])
        np.add.at(result := np.zeros(self.count, np.int64), self.codes, 1 if self.repeats is None else self.repeats)
        return result


COUNT_REPEATS = frozenset({"count", "sum", "avg", "min", "max"})


def _floats(name: str, values: Column) -> np.ndarray:
    if kind(values.type) in kinds.NUMBERS:
        return numpy_of(values).astype(np.float64, copy=False)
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
    """The total of numbers or of durations; 0 of nothing. Every part of that 0, such as `.seconds`, is 0 too."""
    if (is_duration := _are_durations(value)) is None:
        return _sum_of_numbers(groups, value)
    if is_duration.all():
        return _sum_of_durations(groups, value)
    spans, others = np.flatnonzero(is_duration), np.flatnonzero(~is_duration)
    numbers = _sum_of_numbers(groups.of_rows(others), columns.narrowed(value.take(others)))
    lengths = _sum_of_durations(groups.of_rows(spans), value.take(spans))
    return _by_kind_of_group("sum", groups.sizes(), groups.of_rows(spans).sizes(), numbers, lengths)


def _are_durations(values: Column) -> np.ndarray | None:
    """Which rows hold a duration, or None if the column's type has no room for one."""
    if kinds.variants(values.type).keys().isdisjoint(durations.KINDS):
        return None
    if kind(values.type) != "mixed":
        return np.ones(len(values), bool)
    found = np.zeros(len(values), bool)
    for rows, part in columns.by_kind(values):
        found[rows] = kind(part.type) in durations.KINDS
    return found


def _by_kind_of_group(
    name: str, sizes: np.ndarray, duration_counts: np.ndarray, numbers: Column, lengths: Column
) -> Column:
    """Each group's result: from `lengths` if its values were durations, and otherwise from `numbers`."""
    if ((duration_counts > 0) & (duration_counts < sizes)).any():
        raise DataTypeError(f"{name} cannot add durations to numbers")
    spans, others = np.flatnonzero(duration_counts), np.flatnonzero(duration_counts == 0)
    return columns.scattered(len(sizes), [(spans, lengths.take(spans)), (others, numbers.take(others))])


def _sum_of_durations(groups: Groups, spans: Column) -> Column:
    months, microseconds = durations.parts(spans)
    lengths = _sum_of_numbers(groups, pa.array(microseconds))
    if not months.any():
        return lengths.cast(kinds.DURATION)
    return durations.of_parts(numpy_of(_sum_of_numbers(groups, pa.array(months))), numpy_of(lengths))


def _sum_of_numbers(groups: Groups, value: Column) -> Column:
    if value.type == kinds.INTEGER and len(value):
        numbers, most = numpy_of(value), len(value) * (1 if groups.repeats is None else int(groups.repeats.max()))
        highest = int(numbers.view(np.uint64).max())  # one pass, unless some are negative
        if (highest if highest < 2**63 else max(-int(numbers.min()), int(numbers.max()))) * most < 2**63:
            return pa.array(groups.totals(numbers))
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
    """The mean of numbers or of durations; null of nothing."""
    return pa.nulls(groups.count) if value.type == kinds.NULL else MeanTotals.of(groups, value).means()


class MeanTotals(NamedTuple):
    """What `avg` adds up for each group. Floats hold the totals, since those of durations soon outgrow 64 bits."""

    sizes: Column
    amounts: Column  # numbers, or microseconds
    # These two have the null type until a duration is seen, so that a mean of numbers does not pay for them.
    months: Column
    duration_counts: Column

    @classmethod
    def of(cls, groups: Groups, values: Column) -> "MeanTotals":
        sizes, unused = pa.array(groups.sizes()), pa.nulls(groups.count)
        if (is_duration := _are_durations(values)) is None:
            return cls(sizes, pa.array(groups.totals(_floats("avg", values))), unused, unused)
        if kind(values.type) in ("duration", "elapsed"):
            lengths = groups.totals(times.ticks(values).astype(np.float64))
            return cls(sizes, pa.array(lengths), pa.array(np.zeros(groups.count)), sizes)
        months, amounts = np.zeros((2, len(values)))
        for rows, part in columns.by_kind(values):
            is_span = kind(part.type) in durations.KINDS
            months[rows], amounts[rows] = durations.parts(part) if is_span else (0, _floats("avg", part))
        return cls(sizes, *(pa.array(groups.totals(each)) for each in (amounts, months, is_duration.astype(np.int64))))

    def combined(self, groups: Groups) -> "MeanTotals":
        """Adds up the totals of several batches."""
        return MeanTotals._make(
            pa.nulls(groups.count) if each.type == kinds.NULL else pa.array(groups.totals(numpy_of(each)))
            for each in self
        )

    def means(self) -> Column:
        sizes = numpy_of(self.sizes)
        divisors = np.maximum(sizes, 1)
        amounts = numpy_of(self.amounts) / divisors
        numbers = pa.array(amounts, mask=sizes == 0)
        if self.months.type == kinds.NULL:
            return numbers
        counts = numpy_of(self.duration_counts)
        lengths = durations.of_parts(numpy_of(self.months) / divisors, np.where(counts > 0, np.trunc(amounts), 0))
        if np.array_equal(counts, sizes):
            return lengths.take(pa.array(np.arange(len(sizes)), mask=sizes == 0))
        return _by_kind_of_group("avg", sizes, counts, numbers, lengths)


def _extreme(groups: Groups, values: Column, choose: np.ufunc) -> Column:
    numbers = columns.raw_numbers(columns.without_calendar(values) if values.type == kinds.ELAPSED else values)
    if numbers is not None and values.type == kinds.FLOAT and np.isnan(numbers).any():
        numbers = None
    if numbers is not None and groups.count == 1 and len(numbers):
        return values.slice(int(numbers.argmin() if choose is np.minimum else numbers.argmax()), 1)
    places = ordering.ranks(values) if numbers is None else numbers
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
    rough = _floats(name, values)
    places = ordering.ranks(values) if (np.abs(rough) >= 2**53).any() else rough  # large integers tie as floats
    return values.take(np.lexsort((places, groups.codes))), groups.sizes(), wanted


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
