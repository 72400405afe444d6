"""Says in words how a plan would run, or did."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gql.errors import counted
from gql.execution.evaluation import Evaluator
from gql.execution.matching.order_cache import order_for
from gql.planner import operators as op
from gql.planner import steps
from gql.planner.calls import TASK_ID
from gql.planner.conditions import names_key
from gql.planner.operators import Operator
from gql.planner.steps import Link, Nested, Plan, shown
from gql.syntax.tree import Expression


class Line(NamedTuple):
    step: str
    detail: str
    # The step or operator, if it has rows of its own.
    stage: object = None


class Explainer:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def plan(self, plan: Plan, rows: float = 1, *, is_nested: bool = False) -> Iterator[Line]:
        for place, branch in enumerate(plan.branches):
            if place:
                yield Line("union", "keep all rows" if plan.union_all else "keep distinct rows")
            yield from self._steps(branch.steps, rows, is_nested)

    def _steps(self, planned: Sequence[steps.Step], rows: float, is_nested: bool) -> Iterator[Line]:
        evaluator = self._evaluator
        for step in planned:
            if isinstance(step, steps.Block | steps.Insert | steps.Merge | steps.Set):
                yield from _batching(step)
            match step:
                case steps.Match():
                    name, incoming = "optional match" if step.optional else "match", max(round(min(rows, 1e6)), 1)
                    if evaluator.profile is None:
                        has_owners = is_nested or step.optional or (step.keeps_order and incoming > 1)
                        order = order_for(step, incoming, has_owners, evaluator)
                        orders, rows = [order.operators], order.rows * rows / order.incoming
                    else:
                        orders = evaluator.profile.orders.get(id(step), [])
                    for operators in orders:
                        yield from (each._replace(step=name) for each in self._operators(operators, ""))
                case steps.PathEdges(link, near):
                    yield Line("match", f"search from {_named(near)} for the edges of {_link(link)}", step)
                case steps.Project():
                    yield from self._subqueries([*step.values.values(), *filter(None, [step.condition])], rows)
                    *before, last = _projection(step)
                    yield from (*before, last._replace(stage=step))
                    rows = 1 if step.grouped and not step.values else min(rows, 100) if step.page.limit else rows
                case steps.RunProcedure():
                    yield from self._call(step, rows)
                case steps.Block(plan):
                    yield from (
                        each._replace(step=f"subquery: {each.step}") for each in self.plan(plan, rows, is_nested=True)
                    )
                case steps.Unwind(_, slot):
                    yield Line("unwind", f"into {shown(slot)}", step)
                    rows *= 20
                case steps.LoadRows():
                    read = step.uses.names_only
                    columns = "all columns" if read is None else ", ".join(sorted(read)) or "no column"
                    yield Line("load", f"{columns} into {shown(step.slot)}", step)
                    rows *= 1000
                case steps.JobRows(_, yields, keys):
                    yield Line("job results", ", ".join(yields.values()) + "; join by hashing" * bool(keys), step)
                    rows = max(rows, 1000)
                case steps.Insert() | steps.Merge():
                    made = step.insert if isinstance(step, steps.Merge) else step
                    names = dict.fromkeys(
                        batch.type.name for batch in made.batches if batch.turn.phase != steps.STORED_VERTICES
                    )
                    yield Line(type(step).__name__.lower(), ", ".join(names), step)
                case steps.SelectPaths():
                    yield Line("select", "the shortest paths for each pair of ends", step)
                case _:
                    yield Line(type(step).__name__.lower(), "", step)

    def _subqueries(self, expressions: Sequence[Expression], rows: float) -> Iterator[Line]:
        for nested in (node for each in expressions for node in each.walk() if isinstance(node, Nested)):
            for line in self.plan(nested.plan, rows, is_nested=True):
                yield line._replace(step=f"{nested.kind}: {line.step}")

    def _operators(self, operators: Sequence[Operator], indent: str) -> Iterator[Line]:
        rows = 1.0
        for each in operators:
            if isinstance(each, op.Deduplicate):
                yield from self._operators(each.source, indent)
            estimate = f" (about {counted(max(round(each.rows), 1), 'row')})" if each.rows < 1e15 else ""
            if not isinstance(each, op.FilterTypes):
                yield Line("", indent + _operator(each) + estimate, each)
            if isinstance(each, op.CountJoin | op.HashJoin | op.SemiJoin):
                yield from self._operators(
                    each.tries[-1] if isinstance(each, op.SemiJoin) else each.source, indent + "· "
                )
            if isinstance(each, op.Filter):
                yield from (
                    own._replace(detail=f"{indent}· {own.detail}") for own in self._subqueries(each.conditions, rows)
                )
            rows = each.rows

    def _call(self, step: steps.RunProcedure, rows: float) -> Iterator[Line]:
        from gql.execution.calls.call import run_options

        options = run_options(step, self._evaluator)
        is_cut = options.runs_on_fragments
        kept = "; cut into fragments" if is_cut else "; kept until what it reads is written" if step.identity else ""
        if options.run_options.get("engine") == "mpi":
            from gql.execution.calls.from_files import shared_rows

            if not isinstance(shared_rows(step, self._evaluator), str | None):
                kept = "; each rank reads its share of the files"
        for planned in (*(step.vertex_source or ())[:1], step.source):
            yield from self._steps(planned, rows, step.group is not None)
        if step.group is not None:
            yield Line("subgraph", "one for each outer row")
            yield Line("call", f"{step.procedure.name}, for each outer row", step)
            return
        is_held = step.reads_rows or not step.projection.is_as_matched
        origin = f"the distinct vertices and edges of the rows, {'held' if is_held else 'streamed'}"
        yield Line("subgraph", f"from {'the keys in the rows, streamed' if step.projection.keyed else origin}{kept}")
        yield Line(
            "call", f"{step.procedure.name}, {'as a job' if TASK_ID in step.yields.values() else 'inline'}", step
        )


def _batching(step: steps.Block | steps.Insert | steps.Merge | steps.Set) -> Iterator[Line]:
    """Says how a write takes its rows, unless it always takes them together."""
    name = "subquery" if isinstance(step, steps.Block) else type(step).__name__.lower()
    conflicts = [*step.conflicts, *(step.actions.conflicts if isinstance(step, steps.Merge) else ())]
    if certain := [each for each in conflicts if each.is_certain]:
        yield Line(name, f"row by row, since rows may meet in {certain[0].cause}")
    elif causes := dict.fromkeys(each.cause for each in conflicts):
        yield Line(name, f"in batches, split where rows meet in {' or '.join(causes)}")


def _projection(step: steps.Project) -> Iterator[Line]:
    if step.grouped:
        keys = ", ".join(map(shown, step.values))
        computed = ", ".join(call.name for call in step.aggregates.values())
        yield Line("aggregate" if computed else "distinct", " by ".join(filter(None, [computed, keys])))
    if step.page.order or step.page.skip or step.page.limit:
        yield Line("sort" if step.page.order else "page", "keep one page" if step.page.skip or step.page.limit else "")
    if step.condition:
        yield Line("filter", "")
    yield Line("project", ", ".join(map(shown, step.outputs)))


def _operator(each: Operator) -> str:
    match each:
        case op.ScanVertices(slot, tables, equalities):
            names = " or ".join(dict.fromkeys(name for name, _ in equalities))
            index = f", by an index on {names} if it has one" if names else ""
            return f"scan {'|'.join(table.type.name for table in tables) or 'nothing'} for {_named(slot)}{index}"
        case op.LookUp(slot):
            is_key = all(names_key(each.what, table) for table in each.tables)
            return f"find {_named(slot)} by {'key' if is_key else 'the index on ' + each.what[1:]}"
        case op.Intersect(follow, close):
            sides = " and ".join(f"{_link(own.link)} of {_named(own.near)}" for own in (follow, close))
            return f"intersect {sides} for {_named(follow.far)}"
        case op.Along(link, near, far):
            return f"{_verb(each)} {_link(link)} from {_named(near)} to {_named(far)}"
        case op.MakePath(slot):
            return f"put the path {shown(slot)} together"
        case op.Filter(conditions):
            read = sorted({_named(slot) for condition in conditions for slot in condition.variables})
            return f"check {counted(len(conditions), 'condition')} on {', '.join(read) or 'nothing'}"
        case op.Deduplicate(_, is_counted):
            return "count equal rows as one" if is_counted else "keep one of equal rows"
        case op.SemiJoin():
            return "keep the rows with one match of"
        case op.CountJoin(slot, _, is_counted):
            return f"{'multiply by the count' if is_counted else 'keep the rows with a match'} of {_named(slot)} in"
        case op.HashJoin(_, keys):
            return "join by hashing with" if keys else "pair each row with"
    raise AssertionError(each)


def _verb(each: op.Along) -> str:
    if isinstance(each, op.VariableExpand):
        return {
            "trails": "list the trails of",
            "shortest": "search for the shortest",
            "reach": "search what is reached by",
        }[each.method]
    verbs = {
        op.ScanEdges: "scan",
        op.Expand: "follow",
        op.ExpandInto: "look for",
        op.CountEdges: "count",
        op.Reroute: "keep other edges out of",
    }
    return verbs[type(each)]


def _link(link: Link) -> str:
    return shown(link.slot) or ":" + "|".join(dict.fromkeys(table.type.title for table in link.tables))


def _named(slot: str) -> str:
    return shown(slot) or "_"
