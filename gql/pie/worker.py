"""What each fragment does on either back end, and how the outcomes become one."""

import time
from collections.abc import Callable, Sequence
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
    # From when all fragments were loaded.
    seconds: float
    sent_bytes: int
    # Where the ranks have read the files themselves: the numbers of vertices and edges.
    size: tuple[int, int] | None = None


# What each fragment does.
Assignment = Callable[[Transport], Outcome]


def work(layout: Layout, task: Task, transport: Transport, *, with_rows: bool = True) -> Outcome:
    return work_on(Part(layout, transport, with_rows=with_rows), task)


def work_on(part: Part, task: Task) -> Outcome:
    transport = part.transport
    transport.gather(0)
    began, sent = time.perf_counter(), transport.sent_bytes
    columns = task(part)
    transport.gather(0, FINISH)
    own = control.current()
    spent = time.perf_counter() - began, transport.sent_bytes - sent
    return Outcome(pa.table(columns), own.notes, own.warnings, own.unconverged_rounds, *spent)


def adopt_remarks(outcomes: Sequence[Outcome]) -> None:
    """The notes and warnings become the caller's, each once."""
    for note in dict.fromkeys(note for each in outcomes for note in each.notes):
        control.note(note)
    for warning in (warning for each in outcomes for warning in each.warnings):
        control.warn(warning)
    control.current().unconverged_rounds = outcomes[0].unconverged_rounds  # the fragments end together


def combined(outcomes: Sequence[Outcome]) -> pa.Table:
    adopt_remarks(outcomes)
    tables = [each.table for each in outcomes if len(each.table)] or [outcomes[0].table]
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException:
        raise DataTypeError("the fragments returned values of different types") from None
