"""Runs the stages of a match, and gathers their batches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.matching.stages import of_tables, require_vertices
from gql.execution.matching.strategy import Stage, Strategy
from gql.execution.projection import page_bounds
from gql.graph import control
from gql.planner.steps import Match, shown
from gql.values import columns, kinds, ordering
from gql.values.columns import numpy_of

_ROWS_BEFORE_MERGING = 1 << 20


def match(step: Match, frame: Frame, evaluator: Evaluator) -> Frame:
    found = matches(step, frame, evaluator)
    return (with_unmatched(found) if step.optional else found).joined()


def row_limit(step: Match, evaluator: Evaluator) -> int | None:
    return page_bounds(step.page, evaluator)[1] if step.page else None


def matches(step: Match, frame: Frame, evaluator: Evaluator) -> Frame:
    """An inner frame with the slots that later steps read."""
    pattern = step.pattern
    start = frame.inner()
    for slot in pattern.given:
        vertices = require_vertices(start[slot], shown(slot))
        start = start.adding({slot: vertices}).where(of_tables(numpy_of(vertices), pattern.vertices[slot]))
    limit = row_limit(step, evaluator) if frame.outer is None else None
    types = dict.fromkeys(pattern.vertices, kinds.VERTEX) | dict.fromkeys(pattern.paths, kinds.PATH)
    types |= {link.slot: pa.large_list(kinds.EDGE) if link.hops else kinds.EDGE for link in pattern.links}
    kept = [slot for slot in pattern.new_slots if slot in step.used_later]
    gathered: list[Frame] = []
    rows, size, merge_at = 0, 0, _ROWS_BEFORE_MERGING
    for batch in _batches(Strategy(step, evaluator, limit).stages, start) if start.length else ():
        gathered.append(batch.only(kept))
        rows, size = rows + batch.length, size + gathered[-1].nbytes
        if step.repeats != "listed" and (rows > merge_at or 4 * size > control.current().memory_limit):
            gathered = [_merged(concatenated(gathered))]
            gained = 2 * gathered[0].length < rows
            rows, size = gathered[0].length, gathered[0].nbytes
            merge_at = (2 if gained else 16) * rows + _ROWS_BEFORE_MERGING
        columns.require_rows(rows, 2 * size / max(rows, 1), "matches")
        if limit is not None and rows >= limit:
            break
        if step.repeats == "once" and not kept and start.length == 1:
            break
    nothing = frame.inner(np.empty(0, np.int64)).adding({slot: pa.nulls(0, types[slot]) for slot in kept})
    return concatenated(gathered or [nothing])


def unmatched_rows(found: Frame) -> np.ndarray:
    assert found.outer is not None and found.owners is not None
    return np.flatnonzero(np.bincount(found.owners, minlength=found.outer.length) == 0)


def with_unmatched(found: Frame) -> Frame:
    assert found.outer is not None
    rows = unmatched_rows(found)
    nulls = {slot: pa.nulls(len(rows)) for slot in found.columns}
    return concatenated([found, found.outer.inner(rows).adding(nulls)]) if len(rows) else found


def _batches(stages: Sequence[Stage], start: Frame) -> Iterator[Frame]:
    """Depth first, so that only one batch of each stage is held at a time."""
    pending = [iter([start])]
    while pending:
        batch = next(pending[-1], None)
        control.checkpoint()
        if batch is None:
            pending.pop()
        elif batch.length and len(pending) > len(stages):
            yield batch
        elif batch.length:
            pending.append(iter(stages[len(pending) - 1].run(batch)))


def _merged(frame: Frame) -> Frame:
    codes, count = ordering.group_codes([*frame.owner_keys(), *frame.columns.values()], frame.length)
    repeats = np.zeros(count, np.int64)
    np.add.at(repeats, codes, frame.counts())
    return replace(frame.take(ordering.first_rows(codes, count)), repeats=repeats)
