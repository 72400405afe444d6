"""Which function runs which clause."""

from typing import Any

import numpy as np

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.writes.assignments import set_properties
from gql.execution.writes.batches import in_batches
from gql.execution.writes.blocks import block
from gql.execution.writes.delete import delete
from gql.execution.writes.insert import insert
from gql.execution.writes.merge import merge
from gql.planner import steps
from gql.storage.elements.writer import Writer


def _insert_in_turn(step: steps.Insert, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    return in_batches(step.conflicts, frame, evaluator, lambda rows: insert(step, rows, evaluator, writer))


_CLAUSES: dict[type, Any] = {
    steps.Insert: _insert_in_turn,
    steps.Merge: merge,
    steps.Set: set_properties,
    steps.Delete: delete,
    steps.Block: block,
}


def write(step: steps.Step, frame: Frame, evaluator: Evaluator) -> Frame:
    assert isinstance(evaluator.graph, Writer)
    catalog = evaluator.graph.catalog
    if frame.length > 1 and frame.owners is not None and (frame.owners[1:] < frame.owners[:-1]).any():
        # A match in a subquery may have mixed the rows of different outer rows, which must take effect in turn.
        frame = frame.take(np.argsort(frame.owners, kind="stable"))
    written: Frame = _CLAUSES[type(step)](step, frame, evaluator, evaluator.graph)
    evaluator.forget()
    written = written.only(step.keeps)
    return written if evaluator.graph.catalog.tables is catalog.tables else written.detached()
