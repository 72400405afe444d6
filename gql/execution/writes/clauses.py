"""Which function runs which clause."""

from typing import Any

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.writes.assignments import set_properties
from gql.execution.writes.blocks import block
from gql.execution.writes.delete import delete
from gql.execution.writes.insert import insert
from gql.execution.writes.merge import merge
from gql.planner import steps
from gql.storage.elements.writer import Writer

_CLAUSES: dict[type, Any] = {steps.Insert: insert, steps.Merge: merge, steps.Set: set_properties, steps.Delete: delete}
_CLAUSES[steps.Block] = block


def write(step: steps.Step, frame: Frame, evaluator: Evaluator) -> Frame:
    assert isinstance(evaluator.graph, Writer)
    catalog = evaluator.graph.catalog
    written: Frame = _CLAUSES[type(step)](step, frame, evaluator, evaluator.graph)
    evaluator.forget()
    written = written.only(step.keeps)
    return written if evaluator.graph.catalog.tables is catalog.tables else written.detached()
