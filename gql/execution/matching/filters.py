"""Applies conditions. One about a single element is worked out for its whole table, once that is the cheaper way."""

from contextlib import suppress

import numpy as np

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS
from gql.execution.frame import Elements, Frame
from gql.execution.stream import runs
from gql.graph.parallel import even_chunks, run_chunks
from gql.planner import operators as op
from gql.planner.conditions import cannot_fail, effort
from gql.syntax.tree import Expression

MANY_ROWS = 2048


class _Mask:
    """Which rows of a table pass a condition."""

    def __init__(self) -> None:
        self.asked = 0


@runs(op.Filter)
def _check(check: op.Filter, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    kept: np.ndarray | None = None
    for condition in check.conditions:
        if kept is not None and not _is_cheap_for_all(condition, frame, kept):
            frame, kept = frame.where(kept), None
        if not frame.length:
            break
        try:
            found = _truths(condition, frame, evaluator)
        except ROW_ERRORS:
            if condition in check.provisional:
                continue
            evaluator.note_failure(condition)
            raise
        kept = found if kept is None else kept & found
    frame = frame.only(check.keeps)
    return (frame if kept is None else frame.where(kept),)


@runs(op.LastCheck)
def _check_last(check: op.LastCheck, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    return (evaluator.filtered(frame, *check.conditions).only(check.keeps),)


def _is_cheap_for_all(condition: Expression, frame: Frame, kept: np.ndarray) -> bool:
    """Whether trying it on the rows that have failed already costs less than leaving those out."""
    if frame.length < MANY_ROWS or 4 * np.count_nonzero(kept) < frame.length or effort(condition) > 2:
        return False
    return cannot_fail(condition, [slot for slot, each in frame.columns.items() if isinstance(each, Elements)])


def _truths(condition: Expression, frame: Frame, evaluator: Evaluator) -> np.ndarray:
    if frame.length >= MANY_ROWS and len(condition.variables) == 1:
        (slot,) = condition.variables
        held = frame.held(slot)
        if isinstance(held, Elements) and not isinstance(held.rows, range):
            mask = evaluator.notes.setdefault((id(condition), held.table.id), _Mask())
            mask.asked += frame.length
            is_due = mask.asked > held.view.live.bound
            if (
                is_due
                and (passing := evaluator.once(mask, lambda: _for_table(condition, slot, held, evaluator))) is not None
            ):
                return passing.take(held.rows)
    return evaluator.holds(condition, frame)


def _for_table(condition: Expression, slot: str, like: Elements, evaluator: Evaluator) -> np.ndarray | None:
    """None if it fails on some row, which the match may never come to."""
    live = like.view.live
    passing = np.zeros(live.bound, bool)

    def fill(start: int, end: int) -> None:
        if len(rows := live.between(start, end)):
            found = evaluator.holds(condition, Frame(len(rows), {slot: Elements(like.view, rows)}))
            passing[slice(start, end) if isinstance(rows, range) else rows] = found

    with suppress(*ROW_ERRORS):
        run_chunks(fill, even_chunks(live.bound, stream.BATCH_ROWS))
        return passing
    return None
