"""Passes that turn the steps of one branch into others with the same result. Each can be left out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gql.planner import steps
from gql.planner.conditions import (
    DISTINCT_EDGES,
    compared_slots,
    conjuncts,
    equalities,
    has_subquery,
    is_random,
    names_key,
    subject_of,
    substituted,
)
from gql.planner.path_projection import search_projected_paths
from gql.planner.steps import Match, Step
from gql.storage.schema.catalog import Table
from gql.syntax.tree import Call, Expression, Page, Variable

Steps = list[Step]
# Ordering a pattern costs more than in proportion to its size.
_MOST_JOINED_SLOTS = 48


def rewritten(planned: Steps) -> Steps:
    for step in planned:
        if isinstance(step, steps.RunProcedure):
            step.source = rewritten(step.source)
    for rewrite in PASSES:
        planned = rewrite(planned)
    return planned


def filter_early(planned: Steps) -> Steps:
    """A WHERE after WITH or YIELD goes into the match before it, or tells a join which rows can be equal."""
    result: Steps = []
    for step in planned:
        condition = step.condition if isinstance(step, steps.Filter | steps.Project) else None
        if isinstance(step, steps.Project) and condition:
            is_plain = not step.grouped and step.page == Page() and not any(map(is_random, step.values.values()))
            is_movable = is_plain and not has_subquery(condition)
            condition = substituted(condition, step.values) if is_movable else None
        before = result[-1] if result else None
        if isinstance(before, steps.JobRows) and isinstance(step, Match) and not step.optional:
            earlier = [each for each in step.pattern.conditions if each.variables.isdisjoint(step.pattern.new_slots)]
            before.keys += equalities(earlier, before.yields)
        if condition is not None and isinstance(before, steps.JobRows):
            before.keys += equalities(conjuncts(condition), before.yields)
        if condition is not None and isinstance(before, Match) and not before.optional and not is_random(condition):
            before.pattern.conditions += conjuncts(condition)
            if isinstance(step, steps.Project):
                result.append(replace(step, condition=None))
        else:
            result.append(step)
    return result


def join_matches(planned: Steps) -> Steps:
    """Consecutive clauses become one pattern, in which each keeps its own rule that no edge is bound twice."""
    result: Steps = []
    for step in planned:
        before = result[-1] if result else None
        if not (isinstance(step, Match) and isinstance(before, Match) and _can_join(before, step)):
            result.append(step)
            continue
        one, other = before.pattern, step.pattern
        one.given |= other.given - one.vertices.keys()
        for slot, tables in other.vertices.items():
            one.vertices[slot] = tuple(each for each in one.vertices.get(slot, tables) if each in tables)
        one.links += other.links
        one.paths |= other.paths
        one.conditions += other.conditions
    return result


def _can_join(first: Match, second: Match) -> bool:
    if first.pattern.late_labels is not None:
        return False
    new = set(first.pattern.new_slots)
    # A condition inside an edge is drawn during the search, which a joined pattern might run for fewer rows.
    inside = [each for link in second.pattern.links for each in link.conditions]
    is_drawn = any(map(is_random, [*first.pattern.all_conditions, *inside]))
    is_read_inside = any(each.variables & new for each in inside)
    is_vertex = second.pattern.given & new <= first.pattern.vertices.keys()
    is_small = len(new) + len(second.pattern.new_slots) <= _MOST_JOINED_SLOTS
    return is_vertex and is_small and not (first.optional or second.optional or is_read_inside or is_drawn)


def compare_vertices(planned: Steps) -> Steps:
    """Vertices of one type have equal keys just if they are the same, which is known without reading a key."""
    tables: dict[str, tuple[Table, ...]] = {}

    def vertex_of(value: Expression) -> tuple[Variable, object] | None:
        slot, what = subject_of(value) or ("", "")
        own = tables.get(slot, ())
        if own and (what == "(id)" or (len(own) == 1 and names_key(what, own[0]))):
            return Variable(slot, offset=value.offset), what == "(id)" or own
        return None

    def simpler(test: Expression) -> Expression:
        if isinstance(test, Call) and test.name == "<>":  # an equality stays, since it finds one vertex by its key
            one, other = map(vertex_of, test.arguments)
            if one and other and one[1] == other[1]:
                return replace(test, arguments=(one[0], other[0]))
        return test

    for step in planned:
        if isinstance(step, steps.Set | steps.Merge | steps.Block):  # in an open graph, it may change a key
            tables.clear()
        if isinstance(step, Match):
            known = dict(tables)
            tables |= step.pattern.vertices
            step.pattern.conditions = list(map(simpler, step.pattern.conditions))
            tables |= {slot: known.get(slot, ()) for slot in step.pattern.given} if step.optional else {}
        for slot, call in _aggregates(step):
            if call.name == "count" and call.arguments and (found := vertex_of(call.arguments[0])):
                _set_aggregate(step, slot, replace(call, arguments=(found[0],)))
    return planned


def count_rows(planned: Steps) -> Steps:
    """`count(x)` need not bind x if x is never null, and only has to know whether an optional match was found."""
    matches = {slot: step for step in planned if isinstance(step, Match) for slot in step.pattern.new_slots}
    for place, step in enumerate(planned):
        for slot, call in _aggregates(step):
            counted = call.arguments[0] if call.name == "count" and call.arguments and not call.distinct else None
            if not isinstance(counted, Variable) or (match := matches.get(counted.name)) is None:
                continue
            if not match.optional:
                _set_aggregate(step, slot, replace(call, arguments=()))
            elif all(isinstance(each, Match) for each in planned[_place(planned, match) : place]):
                match.found = match.found or f"found {counted.name}"
                _set_aggregate(step, slot, replace(call, arguments=(Variable(match.found),)))
    return planned


def _place(planned: Steps, step: Step) -> int:
    return next(place for place, each in enumerate(planned) if each is step)


def _aggregates(step: Step) -> list[tuple[str, Call]]:
    return list(step.aggregates.items()) if isinstance(step, steps.Project) else []


def _set_aggregate(step: Any, slot: str, call: Call) -> None:
    step.aggregates[slot] = call


def drop_implied_edge_checks(planned: Steps) -> Steps:
    """Two links that meet cannot be one edge if their other ends differ."""
    for pattern in (step.pattern for step in planned if isinstance(step, Match)):
        unequal = set(map(_told_apart, pattern.conditions))
        ends = {link.slot: {link.left, link.right} for link in pattern.links if not link.hops}

        def is_implied(pair: frozenset[str]) -> bool:
            sides = [ends[slot] for slot in pair if slot in ends]  # noqa: B023
            is_bent = len(sides) == 2 and len(sides[0]) == len(sides[1]) == 2 and len(sides[0] & sides[1]) == 1
            return is_bent and frozenset(sides[0] ^ sides[1]) in unequal  # noqa: B023

        pattern.conditions = [e for e in pattern.conditions if not is_implied(compared_slots(e, DISTINCT_EDGES))]
    return planned


def _told_apart(condition: Expression) -> frozenset[str]:
    """The two slots that must differ for `a <> b` or `a.x < b.x` to hold, or none."""
    if isinstance(condition, Call) and condition.name in ("<", ">"):
        one, other = map(subject_of, condition.arguments)
        return frozenset((one[0], other[0]) if one and other and one[1] == other[1] else ())
    return compared_slots(condition, "<>")


def _for_subgraphs(rewrite: Callable[[steps.RunProcedure], None]) -> Callable[[Steps], Steps]:
    def apply(planned: Steps) -> Steps:
        for step in planned:
            if isinstance(step, steps.RunProcedure) and step.source:
                rewrite(step)
        return planned

    return apply


def split_optional_subgraph(call: steps.RunProcedure) -> None:
    """For a CALL, `MATCH (a) OPTIONAL MATCH (a)-->(b)` is the vertices of one match and the edges of another."""
    match call.source:
        case [Match(optional=False) as first, Match(optional=True) as second] if _is_split(call, first, second):
            projected = tuple(slot for slot in call.projection.vertices if slot not in second.pattern.new_slots)
            call.vertex_source = [replace(first, pattern=first.pattern.copy())], projected
            call.source = drop_implied_edge_checks(join_matches([first, replace(second, optional=False)]))


def _is_split(call: steps.RunProcedure, first: Match, second: Match) -> bool:
    new, projection = set(second.pattern.new_slots), call.projection
    is_second = all(edge.slot in new if edge.slot else new & {edge.source, edge.target} for edge in projection.edges)
    is_plain = projection.is_as_matched and new >= {*projection.paths} and not call.reads_rows
    return is_second and is_plain and not any(map(is_random, first.pattern.all_conditions))


PASSES: list[Callable[[Steps], Steps]] = [
    filter_early,
    join_matches,
    compare_vertices,
    count_rows,
    drop_implied_edge_checks,
    _for_subgraphs(split_optional_subgraph),
    _for_subgraphs(search_projected_paths),
]
