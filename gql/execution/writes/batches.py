"""Cuts the rows of a write into batches that give the same result as running one row after another."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, EvaluationError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, concatenated
from gql.graph import control
from gql.planner.steps import Conflict, Party
from gql.values import columns, kinds, ordering
from gql.values.columns import Column


class _Accesses(NamedTuple):
    """The incoming row of each access of a party, and the columns of its identity and its values."""

    rows: np.ndarray
    identity: list[Column]
    values: list[Column]


def in_batches(
    conflicts: Sequence[Conflict], frame: Frame, evaluator: Evaluator, run: Callable[[Frame], Frame]
) -> Frame:
    """Runs a write on each batch, and returns the rows that it gives for all of them."""
    parts = []
    for start, end in batches(conflicts, frame, evaluator):
        if end - start == frame.length:
            return run(frame)
        if not start and evaluator.graph.catalog.is_open:  # where a batch may change the catalog
            frame = frame.detached()
        parts.append(run(frame.slice(start, end)))
        evaluator.forget()
    return concatenated(parts)


def batches(conflicts: Sequence[Conflict], frame: Frame, evaluator: Evaluator) -> Iterator[tuple[int, int]]:
    """Yields the start and end of each longest run of rows in which no two conflict. There is always at least one."""
    for bounds in pairwise(_cuts(conflicts, frame, evaluator)):
        control.checkpoint()
        yield bounds


def _cuts(conflicts: Sequence[Conflict], frame: Frame, evaluator: Evaluator) -> Sequence[int]:
    length = frame.length
    if length < 2 or not conflicts:
        return 0, length
    if any(each.is_certain for each in conflicts):
        return range(length + 1)
    try:
        limits = _first_conflicting_rows(conflicts, frame, evaluator)
    except (ArgumentError, DataTypeError, EvaluationError):
        # The row may never reach the expression that failed. If it does, it raises the error again.
        return range(length + 1)
    ends = np.minimum.accumulate(limits[::-1])[::-1]
    cuts = [0]
    while cuts[-1] < length:
        cuts.append(int(ends[cuts[-1]]))
    return cuts


def _first_conflicting_rows(conflicts: Sequence[Conflict], frame: Frame, evaluator: Evaluator) -> np.ndarray:
    """Returns for each row a later one that must be in another batch, or the number of rows."""
    tests = dict.fromkeys(each.graph_test for each in conflicts)
    holds = {test: test is None or evaluator.holds(test, UNIT)[0] for test in tests}
    possible = [each for each in conflicts if holds[each.graph_test]]
    parties = dict.fromkeys(party for each in possible for party in (each.later, each.earlier))
    accesses = {party: _accesses(party, frame, evaluator) for party in parties}
    limits = np.full(frame.length, frame.length)
    for conflict in possible:
        later, earlier = accesses[conflict.later], accesses[conflict.earlier]
        if len(later.rows) and len(earlier.rows):
            np.minimum.at(limits, *_pairs(later, earlier))
    return limits


def _accesses(party: Party, frame: Frame, evaluator: Evaluator) -> _Accesses:
    rows, inner = np.arange(frame.length), frame
    for slot, value, is_unwound in party.bindings:
        if is_unwound:
            items, lengths = columns.list_parts(evaluator.lists(value, inner))
            owners = columns.owners_of(lengths)
            rows, inner = rows[owners], inner.inner(owners).adding({slot: items})
        else:
            inner = inner.adding({slot: evaluator.column(value, inner)})
    if party.condition is not None:
        chosen = np.flatnonzero(evaluator.holds(party.condition, inner))
        rows, inner = rows[chosen], inner.inner(chosen)
    identity, values = ([evaluator.column(each, inner) for each in part] for part in (party.identity, party.values))
    return _Accesses(rows, identity, values)


def _pairs(later: _Accesses, earlier: _Accesses) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each row of `later` with the last row of `earlier` before it that has the same identity, that one first."""
    rows = np.concatenate([later.rows, earlier.rows])
    elements, count = ordering.group_codes(_stacked(later.identity, earlier.identity), len(rows))
    accesses = np.flatnonzero(~_agree(_stacked(later.values, earlier.values), elements, count)[elements])
    order = accesses[np.lexsort((rows[accesses], elements[accesses]))]  # It is stable, so a row never finds itself.
    rows, elements, is_earlier = rows[order], elements[order], order >= len(later.rows)
    previous = np.maximum.accumulate(np.where(is_earlier, np.arange(len(rows)), -1))
    is_paired = ~is_earlier & (previous >= 0) & (elements[previous] == elements)
    return rows[previous[is_paired]], rows[is_paired]


def _stacked(upper: list[Column], lower: list[Column]) -> list[Column]:
    return [columns.concat(list(pair)) for pair in zip(upper, lower, strict=True)]


def _agree(values: list[Column], elements: np.ndarray, count: int) -> np.ndarray:
    """Says for each element whether all its accesses have the very same values."""
    if not values or any(_mixes_comparable_kinds(each.type) for each in values):
        return np.zeros(count, bool)
    distinct = ordering.distinct_rows([elements, *values], len(elements))
    return np.bincount(elements[distinct], minlength=count) == 1


def _mixes_comparable_kinds(of_column: pa.DataType) -> bool:
    """Says whether a column can hold values that are equal but not the same, as 1 and 1.0 are."""
    if pa.types.is_dictionary(of_column):
        return _mixes_comparable_kinds(of_column.value_type)
    parts = (of_column.field(place).type for place in range(of_column.num_fields))
    return len(set(kinds.variants(of_column)) - {"string", "boolean"}) > 1 or any(map(_mixes_comparable_kinds, parts))
