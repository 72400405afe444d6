"""Cuts the rows of a write into batches that give the same result as running one row after another."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from gql.errors import ArgumentError, DataTypeError, EvaluationError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, concatenated
from gql.graph import control
from gql.planner.steps import Conflict, Party
from gql.values import columns, kinds, ordering
from gql.values.columns import Column

# The incoming row of each access, and the columns that identify the element which it concerns.
_Accesses = tuple[np.ndarray, list[Column]]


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
        if len(later[0]) and len(earlier[0]) and (not conflict.needs_mixed_types or _mix_types(later[1], earlier[1])):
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
    return rows, [evaluator.column(each, inner) for each in party.identity]


def _mix_types(later: list[Column], earlier: list[Column]) -> bool:
    """Says whether equal values may be of different types, as 1 and 1.0 are. Text equals only text."""

    def possible_types(column: Column) -> set[object]:
        return {values.type for _, values in columns.by_kind(column)} - {kinds.STRING}

    return any(
        len(possible_types(one) | possible_types(other)) > 1 or kinds.kind(one.type) == "list"
        for one, other in zip(later, earlier, strict=True)
    )


def _pairs(later: _Accesses, earlier: _Accesses) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each row of `later` with the last row of `earlier` before it that has the same identity, that one first."""
    rows = np.concatenate([later[0], earlier[0]])
    keys = [columns.concat(list(pair)) for pair in zip(later[1], earlier[1], strict=True)]
    codes, _ = ordering.group_codes(keys, len(rows))
    order = np.lexsort((rows, codes))  # It is stable, so a row never finds itself.
    rows, codes, is_earlier = rows[order], codes[order], order >= len(later[0])
    previous = np.maximum.accumulate(np.where(is_earlier, np.arange(len(rows)), -1))
    is_paired = ~is_earlier & (previous >= 0) & (codes[previous] == codes)
    return rows[previous[is_paired]], rows[is_paired]
