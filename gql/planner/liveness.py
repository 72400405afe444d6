"""Tells each step what the later ones need of its rows: which slots, whether equal rows, and whether their order."""

from collections.abc import Iterable, Sequence

from gql.functions.aggregates import COUNT_REPEATS
from gql.planner import steps
from gql.planner.conditions import has_random_bounds, is_random
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Repeats, Step
from gql.syntax.tree import Call, Expression, Page, Variable

# Without it every row is listed, which gives the same results.
CARRIES_COUNTS = True


def note_needs(planned: Sequence[Step], outputs: Iterable[str], repeats: Repeats = "listed") -> None:
    live, needs_order = frozenset(outputs), repeats == "listed"
    first_ordered = next((place for place, step in enumerate(planned) if _gives_order(step)), len(planned))
    page: Page | None = None
    for place, step in reversed(list(enumerate(planned))):
        step.keeps, step.keeps_order = live, needs_order and first_ordered < place
        if isinstance(step, steps.Project):
            _drop_unread(step, live)
        read = expressions_of(step)
        repeats = "listed" if not CARRIES_COUNTS or any(map(is_random, read)) else _repeats_before(step, repeats)
        if isinstance(step, steps.Match):
            # To find a page's rows in order, a match may run again, which a random one must not.
            is_drawn = step.keeps_order and any(map(is_random, read))
            step.repeats, step.page = repeats, None if is_drawn else page
        if isinstance(step, steps.Project):
            is_collected = any(call.name == "collect" for call in step.aggregates.values())
            passes_order = not step.page.order and (needs_order or step.page != Page())
            needs_order = is_collected or (passes_order and (bool(step.values) or not step.grouped))
            step.keeps_order = needs_order and first_ordered < place
            is_cut = step.page.limit and not (step.page.order or step.grouped or has_random_bounds(step.page))
            page = step.page if is_cut else None
        else:
            needs_order, page = (
                needs_order or not isinstance(step, steps.Match | steps.Filter | steps.Unwind | steps.LoadRows),
                None,
            )
        live = _live_before(step, live, read)


def repeats_needed(aggregates: Iterable[Call]) -> Repeats:
    calls = list(aggregates)
    counting = {call.name for call in calls if not call.distinct} - {"min", "max"}
    return "once" if not counting else "counted" if counting <= COUNT_REPEATS else "listed"


def _gives_order(step: Step) -> bool:
    is_sorted = isinstance(step, steps.Project) and bool(step.page.order)
    return is_sorted or isinstance(
        step, steps.Unwind | steps.LoadRows | steps.JobRows | steps.RunProcedure | steps.Block
    )


def _drop_unread(step: steps.Project, live: frozenset[str]) -> None:
    """Variables that a WITH only passes on."""
    if not step.grouped:
        later = [*(key.value for key in step.page.order), *filter(None, [step.condition])]
        read = live.union(*(each.variables for each in later))
        step.values = {s: value for s, value in step.values.items() if s in read or not isinstance(value, Variable)}
        step.outputs = [slot for slot in step.outputs if slot in step.values]


def expressions_of(step: Step) -> list[Expression]:
    """Those that are evaluated on the incoming rows."""
    match step:
        case steps.Match(pattern):
            return pattern.all_conditions
        case steps.PathEdges(link):
            return list(link.conditions)
        case steps.Filter(condition):
            return [condition]
        case steps.SelectPaths(slot):
            return [Variable(slot)]
        case steps.Unwind(source):
            return [source]
        case steps.LoadRows(_, location):
            return [location] if location else []
        case steps.Project():
            later = [*(key.value for key in step.page.order), *filter(None, [step.condition])]
            return [*step.values.values(), *step.aggregates.values(), *step.results.values(), *later]
        case steps.JobRows():
            return [own for own, _ in step.keys]
        case steps.Insert():
            return [value for batch in step.batches for values in batch.values.values() for value in values]
        case steps.Set(assignments):
            return [part for each in assignments for part in (each.target, each.value)]
        case steps.Merge():
            return [
                each for part in (*step.ends, step.match, step.insert, step.actions) for each in expressions_of(part)
            ]
        case steps.Delete(targets):
            return list(targets)
    return []


def _repeats_before(step: Step, after: Repeats) -> Repeats:
    if isinstance(step, steps.Project):
        return repeats_needed(step.aggregates.values()) if step.grouped else after if step.page == Page() else "listed"
    return after if isinstance(step, steps.Match | steps.Filter | steps.Unwind | steps.PathEdges) else "listed"


def _live_before(step: Step, live: frozenset[str], read: list[Expression]) -> frozenset[str]:
    slots = frozenset[str]().union(*(each.variables for each in read))
    match step:
        case steps.Match(pattern):
            return (live | slots | pattern.given) - {*pattern.new_slots, step.found, EACH_EDGE, EACH_VERTEX}
        case steps.PathEdges(link, near, source, target):
            return (live | slots) - {link.slot, source, target, EACH_EDGE, EACH_VERTEX} | {near}
        case steps.Project():
            return slots - {slot for slot, value in step.values.items() if value != Variable(slot)}
        case steps.Block(plan, outputs):
            return live.difference(outputs) | plan.reads
        case steps.Insert():
            ends = {slot for batch in step.batches for pair in batch.ends for slot in pair}
            return (live | slots | ends).union(*(vertices for vertices, _ in step.paths.values()))
        case steps.Merge(match):
            return (live | slots | match.pattern.given) - match.keeps
        case steps.RunProcedure():
            _note_call(step)
            return frozenset()
    return live | slots


def _note_call(call: steps.RunProcedure) -> None:
    projection, aggregates = call.projection, [each for argument in call.arguments for _, each in argument.aggregates]
    read = [*(each.value for each in call.arguments), *aggregates, *(each.key for each in projection.keyed)]
    slots = {*projection.vertices, *projection.paths, *(edge.slot for edge in projection.edges if edge.slot)}
    if call.reads_rows or not projection.is_as_matched or call.group is not None:
        slots = slots.union(*(each.variables for each in read))
    else:  # an edge that is never null stands for its ends
        matches = [step for step in call.source if isinstance(step, steps.Match) and not step.optional]
        sure = {link.slot for step in matches for link in step.pattern.links if not link.hops}
        implied = {end for edge in projection.edges if edge.slot in sure for end in (edge.source, edge.target)}
        needed = [edge for edge in projection.edges if edge.slot is None or edge.lies == "either"]
        slots -= implied - {end for edge in needed for end in (edge.source, edge.target)}
    call.repeats = "listed" if projection.keyed or any(map(is_random, read)) else repeats_needed(aggregates)
    note_needs(call.source, slots, call.repeats)
    if call.vertex_source:
        note_needs(*call.vertex_source, "once")
