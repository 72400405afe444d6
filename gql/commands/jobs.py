"""SHOW, STOP and DROP JOB."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gql.commands.context import Context
from gql.execution.frame import Frame
from gql.execution.projection import page_bounds, paged
from gql.jobs.store import JobState
from gql.planner import types
from gql.planner.expressions import checked
from gql.planner.projections import plan_page
from gql.results.result import Result
from gql.syntax.statements import JobCommand, ShowResults
from gql.syntax.tree import Name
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
    table = context.session.jobs.result(context.job_number(statement.job))
    scope, read = context.detached_scope(), set[str]()
    slots = {scope.declare(Name(name), types.VALUE): name for name in table.column_names}
    scope.planning.listeners.append(read)
    condition, page = statement.where and checked(statement.where, scope), plan_page(statement.page, scope)
    evaluator = context.detached_evaluator(scope)
    if condition or page.order:
        frame = Frame(table.num_rows, {slot: convert.from_arrow(table[slots[slot]]) for slot in read & set(slots)})
        rows = np.flatnonzero(evaluator.holds(condition, frame)) if condition else np.arange(frame.length)
        chosen = paged(page, frame.take(rows) if condition else frame, evaluator)
        table = table.take(rows if chosen is None else rows[chosen])
    else:
        start, end = page_bounds(page, evaluator)
        table = table[start:end]
    return Result(table.column_names, _arrays=[columns.whole(each) for each in table.columns])


def plot(context: Context, number: int, path: str | os.PathLike[str] | None, options: Mapping[str, Any]) -> Any:
    from gql.pictures.plotting import plot_job

    return plot_job(context.session.jobs, context.session.graphs, context.session.access, number, path, options)
