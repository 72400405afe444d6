"""DELETE."""

from functools import partial

import pyarrow as pa

from gql.errors import DataTypeError, EvaluationError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.planner import steps
from gql.storage.elements.writer import Writer
from gql.storage.schema.references import by_table
from gql.values import columns, kinds
from gql.values.columns import Column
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
    if writer.catalog.is_open:
        evaluator.require_present = partial(_require_present, writer)
    return frame


def _require_present(writer: Writer, values: Column) -> None:
    for _, elements in columns.by_kind(columns.unshared(values)):
        for table, _, rows in (
            by_table(writer.catalog, columns.references(elements)) if kind(elements.type) in kinds.ENTITIES else ()
        ):
            if not writer.table(table).live.has(rows).all():
                raise EvaluationError(f"this {table.type.kind} has been deleted; read it in a WITH before the DELETE")
