"""SHOW, STOP and DROP JOB."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.commands.context import Context
from gql.execution.frame import Frame
from gql.execution.projection import page_bounds, paged
from gql.graph import control
from gql.graph.table_parts import Parts
from gql.jobs.store import JobState
from gql.planner import types
from gql.planner.expressions import checked
from gql.planner.projections import plan_page
from gql.results.result import Result
from gql.syntax.statements import JobCommand, ShowResults
from gql.syntax.tree import Constant, Name, Page
from gql.values import columns, convert

_COLUMNS = (
    "task_id",
    "graph",
    "procedure",
    "status",
    "progress",
    "vertices",
    "edges",
    "rows",
    "started",
    "seconds",
    "note",
)


def listed(states: Sequence[JobState]) -> Result:
    def row(state: JobState) -> tuple[object, ...]:
        shown = vars(state) | {"started": state.started and dt.datetime.fromisoformat(state.started)}
        shown |= {"progress": round(state.progress, 3), "seconds": state.seconds and round(state.seconds, 3)}
        return tuple(shown[name] for name in _COLUMNS)

    return Result(_COLUMNS, list(map(row, states)))


def job_command(context: Context, statement: JobCommand) -> Result:
    jobs, number = context.session.jobs, context.job_number(statement.job)
    if statement.action == "drop":
        context.require_writable()
        jobs.drop(number)
        return Result()
    if statement.action == "stop":
        jobs.stop(number)
    return listed([jobs.state(number)])


def show_results(context: Context, statement: ShowResults) -> Result:
    """Only the columns that choose the rows are converted; the rest stay as stored until someone reads them."""
    stored = context.session.jobs.stored_result(context.job_number(statement.job))
    table = stored.table if isinstance(stored, Parts) else stored
    scope, read = context.detached_scope(), set[str]()
    slots = {scope.declare(Name(name), types.VALUE): name for name in table.column_names}
    scope.planning.listeners.append(read)
    condition, page = statement.where and checked(statement.where, scope), plan_page(statement.page, scope)
    evaluator = context.detached_evaluator(scope)
    start, end = page_bounds(page, evaluator)

    def chosen(rows: pa.Table, condition: Any, page: Page) -> pa.Table:
        frame = Frame(len(rows), {slot: convert.from_arrow(rows[slots[slot]]) for slot in read & set(slots)})
        passing = np.flatnonzero(evaluator.holds(condition, frame)) if condition else np.arange(frame.length)
        places = paged(page, frame.take(passing) if condition else frame, evaluator)
        return rows.take(passing if places is None else passing[places])

    if isinstance(stored, Parts) and (condition or (page.order and end is not None)):
        kept, best = [table[:0]], replace(page, skip=None, limit=Constant(end))
        for batch in stored.batches():
            control.checkpoint()
            kept.append(chosen(batch, condition, Page()) if condition else batch)
            if end is not None and (count := sum(map(len, kept))) >= end and not page.order:
                break
            if end is not None and count > 2 * end:
                kept = [chosen(pa.concat_tables(kept), None, best)]
        table, condition = pa.concat_tables(kept), None
    table = chosen(table, condition, page) if condition or page.order else table[start:end]
    return Result(table.column_names, _arrays=[columns.whole(each) for each in table.columns])


def result_batches(context: Context, number: int) -> Iterator[pa.Table]:
    """At least one."""
    stored = context.session.jobs.stored_result(number)
    if isinstance(stored, Parts) and stored.num_rows:
        return stored.batches()
    return iter([stored.table if isinstance(stored, Parts) else stored])


def plot(context: Context, number: int, path: str | os.PathLike[str] | None, options: Mapping[str, Any]) -> Any:
    from gql.pictures.plotting import plot_job

    return plot_job(context.session.jobs, context.session.graphs, context.session.access, number, path, options)
