"""Queries: planned once for each catalog, and run as often as asked."""

from dataclasses import dataclass
from functools import lru_cache, partial

from gql.commands.context import Context
from gql.commands.result_graph import ResultGraph
from gql.errors import counted
from gql.execution.executor import Executor
from gql.execution.stream import Profile
from gql.execution.writes.point_writes import PointWrite, point_write
from gql.functions.entities import described
from gql.graph import control
from gql.planner.queries import makes_elements, only_adds_loaded_rows, plan_query, writes_anything
from gql.planner.scope import Planning
from gql.planner.steps import Plan
from gql.results.result import Result
from gql.storage.elements.reader import Reader
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Catalog
from gql.syntax.statements import Explain, SetParameters
from gql.syntax.tree import Query
from gql.values.columns import Column

_NOUNS = {"vertex": "vertices", "edge": "edges", "property": "properties", "label": "labels"}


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
            if graph.catalog.is_blank and isinstance(graph, Writer) and makes_elements(self._query):
                context.open_if_due(graph)
            planned = self._planned
            if planned is None or not planned.holds(graph.catalog, context):
                # Until then, a script for Neo4j may look for labels that nothing has.
                is_lenient = graph.catalog.is_blank and context.opens_graphs and (self._writes or context.is_cypher)
                planning = context.planning(Catalog(is_open=True) if is_lenient else graph.catalog)
                plan = plan_query(self._query, planning)
                needs_executor = planning.catalog.is_open or planning.warnings or planning.value_warnings
                planned = self._planned = _Planned(plan, planning, None if needs_executor else point_write(plan))
            quick, used = planned.point_write, planned.planning.parameters
            if quick and isinstance(graph, Writer) and quick(graph, context.parameters(used)):
                return Result(summary=_changes(graph))
            rows = executor_for(context, graph, planned.planning).run_undescribed(planned.plan)
            arrays = [described(graph, each) for each in rows]
            return Result(
                planned.plan.columns, summary=_changes(graph), _arrays=arrays, _graph=ResultGraph(rows, arrays)
            )


def _changes(graph: Reader) -> str:
    """Such as '3 vertices and 2 edges deleted'."""
    if not isinstance(graph, Writer):
        return ""
    return _in_words(frozenset(graph.counts.items()))


@lru_cache(64)
def _in_words(counts: frozenset[tuple[tuple[str, str], int]]) -> str:
    found, parts = dict(counts), []
    for verb in ("created", "deleted", "set", "added", "removed"):
        amounts = [
            counted(found[verb, noun], noun, plural) for noun, plural in _NOUNS.items() if found.get((verb, noun))
        ]
        parts += [f"{' and '.join(amounts)} {verb}"] * bool(amounts)
    return ", ".join(parts) or "nothing changed"


def set_parameters(context: Context, statement: SetParameters) -> Result:
    values = context.value(statement.values)
    for name in (each for each in values if each in context.given):
        control.warn(f"${name} keeps the value that was given from outside")
    context.session.parameters |= values
    return Result()


def undescribed_rows(context: Context, query: Query, graph: Reader) -> list[Column]:
    """The columns of a query that only reads, with its vertices, edges and paths as references into `graph`."""
    planning = context.planning(graph.catalog)
    plan = plan_query(query, planning)
    return executor_for(context, graph, planning).run_undescribed(plan)


def explain_query(context: Context, statement: Explain) -> Result:
    """PROFILE runs the query, with any writes, and gives its plan in the place of its rows."""
    from gql.execution.explain import Explainer

    writes = statement.is_run and writes_anything(statement.query)
    with context.writing() if writes else context.session.access.reading() as graph:
        planning = context.planning(graph.catalog)
        plan, executor = plan_query(statement.query, planning), executor_for(context, graph, planning)
        lines = Explainer(executor.evaluator).plan(plan)
        if not statement.is_run:
            return Result(["step", "detail"], [line[:2] for line in lines])
        executor.run(plan, profile := Profile())
        measured = ((line, profile.stages.get(id(line.stage))) for line in lines)
        rows = [(*line[:2], own and own[0], own and round(1000 * own[1], 3)) for line, own in measured]
        return Result(["step", "detail", "rows", "milliseconds"], rows)


def executor_for(context: Context, graph: Reader, planning: Planning) -> Executor:
    """Returns an executor for one run of a plan, and gives the warnings that are due for that run."""
    if planning.row_uses:
        from gql.commands.load import load_rows

        executor = context.executor(graph, planning, partial(load_rows, context))
    else:
        executor = context.executor(graph, planning)
    due = [each.text for each in planning.value_warnings if each.applies_to(executor.evaluator.value(each.value))]
    for warning in (*planning.warnings, *due):
        control.warn(warning)
    return executor
