"""MERGE."""

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, blaming
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.matching.match import matches, unmatched_rows
from gql.execution.matching.vertices import require_vertices
from gql.execution.writes.assignments import set_in_turn
from gql.execution.writes.batches import in_batches
from gql.execution.writes.insert import insert
from gql.functions.comparison import equal
from gql.planner import steps
from gql.planner.steps import shown
from gql.storage.elements.writer import Writer
from gql.values import columns, ordering
from gql.values.columns import Column


def merge(step: steps.Merge, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    return in_batches(step.conflicts, frame, evaluator, lambda rows: _merge_together(step, rows, evaluator, writer))


def _merge_together(step: steps.Merge, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    """Of the rows that match nothing, the first with each set of values creates, and the others match what it made."""
    for end in step.ends:
        with blaming(end.offset):
            frame = _merge_together(end, frame, evaluator, writer)
    found = matches(step.match, frame, evaluator)
    if frame.length == 1:
        return _merge_one_row(step, frame, found, evaluator, writer)
    lacking = frame.inner(unmatched_rows(found))
    codes, count = ordering.group_codes(_merge_keys(step, lacking, evaluator), lacking.length)
    firsts = ordering.first_rows(codes, count)
    created = insert(step.insert, lacking.take(firsts), evaluator, writer)
    assert lacking.owners is not None
    followers = np.flatnonzero(firsts[codes] != np.arange(lacking.length))
    rest = frame.inner(lacking.owners[followers]).adding(created.take(codes[followers]).columns)
    both = concatenated([created, found.only(step.insert.named), rest])
    merged = both.joined()
    if step.actions.assignments:
        assert both.owners is not None
        is_new = np.argsort(both.owners, kind="stable") < created.length
        on_match_count = len(step.actions.assignments) - step.on_create_count
        rows = [np.flatnonzero(is_new)] * step.on_create_count + [np.flatnonzero(~is_new)] * on_match_count
        set_in_turn(step.actions, merged, rows, evaluator, writer)
    return merged


def _merge_one_row(step: steps.Merge, frame: Frame, found: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    if found.length:
        merged = found.only(step.insert.named).joined()
    else:
        _merge_keys(step, frame, evaluator)
        merged = insert(step.insert, frame, evaluator, writer)
    if step.actions.assignments:
        applies = (
            (place < step.on_create_count) != bool(found.length) for place in range(len(step.actions.assignments))
        )
        set_in_turn(step.actions, merged, [np.arange(merged.length * each) for each in applies], evaluator, writer)
    return merged


def _merge_keys(step: steps.Merge, frame: Frame, evaluator: Evaluator) -> list[Column]:
    keys = []
    for batch in step.insert.batches:
        for name, expressions in batch.values.items():
            for expression in (each for each in expressions if all(each is not key for key in step.created_keys)):
                keys.append(values := evaluator.column(expression, frame))
                if values.null_count:
                    raise ConstraintError(f"MERGE cannot look for a null {name}", expression.offset)
                if frame.length > 1 and not (can_match := columns.numpy_of(equal(values, values), False)).all():
                    keys.append(pa.array(np.where(can_match, -1, np.arange(frame.length))))  # NaN matches no other row
    pattern = step.match.pattern
    ends = [require_vertices(frame[slot], shown(slot)) for slot in pattern.vertices if slot in pattern.given]
    if len(ends) == 2 and [link.direction for link in pattern.links] == ["-"]:
        ends = _either_way(ends)
    return keys + ends


def _either_way(ends: list[Column]) -> list[Column]:
    return [pa.array(choose(*map(columns.references, ends))) for choose in (np.minimum, np.maximum)]
