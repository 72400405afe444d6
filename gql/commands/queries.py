"""Queries: planned once for each catalog, and run as often as asked."""

from dataclasses import dataclass
from functools import partial

from gql.commands.context import Context
from gql.commands.result_graph import ResultGraph
from gql.execution.executor import Executor
from gql.execution.stream import Profile
from gql.execution.writes.point_writes import PointWrite, point_write
from gql.functions.entities import described
from gql.graph import control
from gql.planner.queries import only_adds_loaded_rows, plan_query, writes_anything
from gql.planner.scope import Planning
from gql.planner.steps import Plan
from gql.results.result import Result
from gql.storage.elements.reader import Reader
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Catalog
from gql.syntax.statements import Explain
from gql.syntax.tree import Query
from gql.values.columns import Column


@dataclass(frozen=True)
class _Planned:
    plan: Plan
    planning: Planning
    point_write: PointWrite | None

    def holds(self, catalog: Catalog, context: Context) -> bool:
        planning = self.planning
        is_alike = not planning.unwound or all(context.is_table(name) == was for name, was in planning.unwound.items())
        return planning.catalog is catalog and planning.reusable and is_alike


class PreparedQuery:
    def __init__(self, query: Query) -> None:
        self._query, self._writes = query, writes_anything(query)
        self._planned: _Planned | None = None

    def run(self, context: Context) -> Result:
        in_bulk = self._writes and only_adds_loaded_rows(self._query, context.is_table)
        with context.writing(in_bulk=in_bulk) if self._writes else context.session.access.reading() as graph:
            planned = self._planned
            if planned is None or not planned.holds(graph.catalog, context):
                planning = context.planning(graph.catalog)
                plan = plan_query(self._query, planning)
                planned = self._planned = _Planned(plan, planning, point_write(plan))
            for warning in planned.planning.warnings:
                control.warn(warning)
            quick, used = planned.point_write, planned.planning.parameters
            if quick and isinstance(graph, Writer) and quick(graph, context.parameters(used)):
                return Result()
            rows = executor_for(context, graph, planned.planning).run_undescribed(planned.plan)
            arrays = [described(graph, each) for each in rows]
            return Result(planned.plan.columns, _arrays=arrays, _graph=ResultGraph(rows, arrays))


def undescribed_rows(context: Context, query: Query, graph: Reader) -> list[Column]:
    """The columns of a query that only reads, with its vertices, edges and paths as references into `graph`."""
    planning = context.planning(graph.catalog)
    plan = plan_query(query, planning)
    for warning in planning.warnings:
        control.warn(warning)
    return executor_for(context, graph, planning).run_undescribed(plan)


def explain_query(context: Context, statement: Explain) -> Result:
    """PROFILE runs the query, with any writes, and gives its plan in the place of its rows."""
    from gql.execution.explain import Explainer

    writes = statement.is_run and writes_anything(statement.query)
    with context.writing() if writes else context.session.access.reading() as graph:
        planning = context.planning(graph.catalog)
        plan, executor = plan_query(statement.query, planning), executor_for(context, graph, planning)
        for warning in planning.warnings:
            control.warn(warning)
        lines = Explainer(executor.evaluator).plan(plan)
        if not statement.is_run:
            return Result(["step", "detail"], [line[:2] for line in lines])
        executor.run(plan, profile := Profile())
        measured = ((line, profile.stages.get(id(line.stage))) for line in lines)
        rows = [(*line[:2], own and own[0], own and round(1000 * own[1], 3)) for line, own in measured]
        return Result(["step", "detail", "rows", "milliseconds"], rows)


def executor_for(context: Context, graph: Reader, planning: Planning) -> Executor:
    if not planning.row_uses:
        return context.executor(graph, planning)
    from gql.commands.load import load_rows

    return context.executor(graph, planning, partial(load_rows, context))
