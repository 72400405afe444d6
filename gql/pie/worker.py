"""What each fragment does on either back end, and how the outcomes become one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from gql.errors import DataTypeError
from gql.graph import control
from gql.pie.layout import Layout
from gql.pie.part import Part, Task
from gql.pie.transport import FINISH, Transport


@dataclass(frozen=True)
class Outcome:
    table: pa.Table
    notes: list[str]
    warnings: list[str]
    unconverged_rounds: int | None
    seconds: float  # from when all fragments were loaded


def work(layout: Layout, transport: Transport, task: Task) -> Outcome:
    part = Part(layout, transport)
    transport.gather(0)
    began = time.perf_counter()
    columns = task(part)
    transport.gather(0, FINISH)
    own = control.current()
    return Outcome(pa.table(columns), own.notes, own.warnings, own.unconverged_rounds, time.perf_counter() - began)


def combined(outcomes: Sequence[Outcome]) -> pa.Table:
    """A row for each vertex. The notes and warnings become the caller's, each once."""
    for note in dict.fromkeys(note for each in outcomes for note in each.notes):
        control.note(note)
    for warning in (warning for each in outcomes for warning in each.warnings):
        control.warn(warning)
    control.current().unconverged_rounds = outcomes[0].unconverged_rounds  # the fragments end together
    tables = [each.table for each in outcomes if len(each.table)] or [outcomes[0].table]
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException:
        raise DataTypeError("the fragments returned values of different types") from None
