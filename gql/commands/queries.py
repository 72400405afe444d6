"""Queries: planned once for each catalog, and run as often as asked."""

from dataclasses import dataclass

from gql.commands.context import Context
from gql.execution.explain import explain
from gql.execution.shortcuts import Shortcut, find_shortcut
from gql.graph import control
from gql.planner.queries import plan_query, writes_anything
from gql.planner.scope import Planning
from gql.planner.steps import Plan
from gql.result import Result
from gql.syntax.statements import Explain
from gql.syntax.tree import Query


@dataclass(frozen=True)
class _Planned:
    plan: Plan
    planning: Planning
    shortcut: Shortcut | None


class PreparedQuery:
    def __init__(self, query: Query) -> None:
        self._query, self._writes = query, writes_anything(query)
        self._planned: _Planned | None = None

    def run(self, context: Context) -> Result:
        with context.writing() if self._writes else context.session.access.reading() as graph:
            planned = self._planned
            if planned is None or planned.planning.catalog is not graph.catalog or not planned.planning.reusable:
                planning = context.planning(graph.catalog)
                plan = plan_query(self._query, planning)
                planned = self._planned = _Planned(plan, planning, find_shortcut(plan))
            for warning in planned.planning.warnings:
                control.warn(warning)
            if planned.shortcut:
                rows = planned.shortcut(graph, context.parameters(planned.planning.parameters))
                if rows is not None:
                    return Result(planned.plan.columns, rows)
            return Result(planned.plan.columns, _arrays=context.executor(graph, planned.planning).run(planned.plan))


def explain_query(context: Context, statement: Explain) -> Result:
    with context.session.access.reading() as graph:
        planning = context.planning(graph.catalog)
        plan = plan_query(statement.query, planning)
        return Result(["step", "detail"], list(explain(plan, context.executor(graph, planning).evaluator)))
