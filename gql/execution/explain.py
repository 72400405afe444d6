"""Says in words how a plan would run."""

from collections.abc import Iterator, Sequence

from gql.execution.evaluation import Evaluator
from gql.execution.matching.match import row_limit
from gql.execution.matching.strategy import Strategy
from gql.planner import steps
from gql.planner.calls import TASK_ID
from gql.planner.steps import Plan, shown
from gql.syntax.tree import Constant


def explain(plan: Plan, evaluator: Evaluator) -> Iterator[tuple[str, str]]:
    """(step, detail) rows."""
    for place, branch in enumerate(plan.branches):
        if place:
            yield "union", "keep all rows" if plan.union_all else "keep distinct rows"
        yield from _steps(branch.steps, evaluator)


def _steps(planned: Sequence[steps.Step], evaluator: Evaluator) -> Iterator[tuple[str, str]]:
    for step in planned:
        match step:
            case steps.Match():
                stages = Strategy(step, evaluator, row_limit(step, evaluator), explaining=True).stages
                yield from (("optional match" if step.optional else "match", stage.description) for stage in stages)
            case steps.Project():
                yield from _projection(step)
            case steps.RunProcedure():
                yield from _call(step, evaluator)
            case steps.Block(plan):
                yield from ((f"subquery: {name}", detail) for name, detail in explain(plan, evaluator))
            case steps.Unwind(_, slot):
                yield "unwind", f"into {shown(slot)}"
            case steps.JobRows(_, yields):
                yield "job results", ", ".join(yields.values())
            case steps.Insert() | steps.Merge():
                made = step.insert if isinstance(step, steps.Merge) else step
                names = dict.fromkeys(batch.type.name for batch in (*made.new_vertices, *made.edges))
                yield type(step).__name__.lower(), ", ".join(names)
            case _:
                yield type(step).__name__.lower(), ""


def _projection(step: steps.Project) -> Iterator[tuple[str, str]]:
    if step.grouped:
        keys = ", ".join(map(shown, step.values))
        computed = ", ".join(call.name for call in step.aggregates.values())
        yield "aggregate" if computed else "distinct", " by ".join(filter(None, [computed, keys]))
    if step.page.order or step.page.skip or step.page.limit:
        yield "sort" if step.page.order else "page", "keep one page" if step.page.skip or step.page.limit else ""
    if step.condition:
        yield "filter", ""
    yield "project", ", ".join(map(shown, step.outputs))


def _call(step: steps.RunProcedure, evaluator: Evaluator) -> Iterator[tuple[str, str]]:
    from gql.execution.calls.call import table_scan

    options = {name.lower(): argument.value for name, argument in step.named.items()}
    in_fragments = step.procedure.spread or "workers" in options or options.get("engine") == Constant("mpi")
    kept = "; cut into fragments" if in_fragments else "; kept until the graph is written" if step.identity else ""
    if table_scan(step, evaluator):
        yield "subgraph", f"straight from the engine's tables{kept}"
    else:
        yield from _steps(step.source, evaluator)
        yield "subgraph", f"from the distinct vertices and edges of the rows{kept}"
    yield "call", f"{step.procedure.name}, {'as a job' if TASK_ID in step.yields.values() else 'inline'}"
