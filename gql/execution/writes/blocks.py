"""FOREACH, and a CALL { … } that writes, perhaps IN TRANSACTIONS."""

import pyarrow as pa

from gql.errors import ArgumentError, Error, TransactionError, UnsupportedError, counted
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.writes.batches import in_batches
from gql.planner import steps
from gql.storage.elements.writer import Writer
from gql.values import convert, kinds


def block(step: steps.Block, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    if step.rows_per_commit is None:
        return _rows_in_turn(step, frame, evaluator)
    if type(size := evaluator.value(step.rows_per_commit)) is not int or size < 1:
        raise ArgumentError(f"the number of rows must be an integer above 0, not {convert.shown(size)}")
    if (commit := writer.commit) is None:
        raise TransactionError("IN TRANSACTIONS cannot run inside a transaction")

    def committed(rows: Frame, new_slots: list[str]) -> Frame:
        rows = rows.detached()
        if not commit(writer) and any(_holds_edges(rows[slot].type) for slot in new_slots if slot in rows.columns):
            raise UnsupportedError("a new edge cannot be passed on beyond its transaction; pass on its properties")
        evaluator.forget()
        return rows

    frame, parts = committed(frame, list(frame.columns)), []
    for start in range(0, frame.length or 1, size):
        try:
            parts.append(committed(_rows_in_turn(step, frame.slice(start, start + size), evaluator), step.outputs))
        except Error as error:
            if start:
                error.message += f"; what was written for the first {counted(start, 'row')} stays"
            raise
    return concatenated(parts)


def _rows_in_turn(step: steps.Block, frame: Frame, evaluator: Evaluator) -> Frame:
    if step.conflicts and frame.outer is not None:
        # Otherwise each batch would gather these columns from the outer frames anew.
        frame = frame.adding({slot: frame.held(slot) for slot in step.plan.reads})
    return in_batches(step.conflicts, frame, evaluator, lambda rows: evaluator.executor.block(step, rows))


def _holds_edges(own: pa.DataType) -> bool:
    if pa.types.is_dictionary(own):
        return _holds_edges(own.value_type)
    return own == kinds.EDGE or any(_holds_edges(own.field(place).type) for place in range(own.num_fields))
