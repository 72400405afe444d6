"""Which function runs which clause."""

from typing import Any

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.writes.assignments import set_properties
from gql.execution.writes.delete import delete
from gql.execution.writes.insert import insert
from gql.execution.writes.merge import merge
from gql.planner import steps
from gql.storage.elements.writer import Writer

_CLAUSES: dict[type, Any] = {steps.Insert: insert, steps.Merge: merge, steps.Set: set_properties, steps.Delete: delete}


def write(step: steps.Step, frame: Frame, evaluator: Evaluator) -> Frame:
    assert isinstance(evaluator.graph, Writer)
    written: Frame = _CLAUSES[type(step)](step, frame, evaluator, evaluator.graph)
    evaluator.forget()
    return written.only(step.keeps)
