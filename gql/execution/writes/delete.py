"""DELETE."""

import pyarrow as pa

from gql.errors import DataTypeError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.planner import steps
from gql.storage.elements.writer import Writer
from gql.values import columns, kinds
from gql.values.kinds import kind


def delete(step: steps.Delete, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    found = {"vertex": [pa.nulls(0, kinds.VERTEX)], "edge": [pa.nulls(0, kinds.EDGE)]}
    pending = [(target, evaluator.column(target, frame)) for target in step.targets]
    for target, column in pending:
        for _, values in columns.by_kind(column):
            if (own := kind(values.type)) in found:
                found[own].append(values)
            elif own in ("list", "path"):
                pending += [(target, each) for each in ([values.flatten()] if own == "list" else values.flatten())]
            else:
                raise DataTypeError(f"DELETE takes vertices, edges or paths, not {kinds.described(own)}", target.offset)
    writer.delete(columns.concat(found["vertex"]), columns.concat(found["edge"]), detach=step.detach)
    return frame
