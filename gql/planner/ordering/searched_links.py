"""Chooses the links of variable length of which only the ends matter, so that a search over vertices can serve."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

from gql.planner.conditions import DISTINCT_EDGES, compared_slots
from gql.planner.steps import Link, Match, Pattern
from gql.syntax.tree import Call, Expression, Variable

# Listing paths of up to this length costs no more than a search that has to do extra work.
_SHORT = 2


def with_searches(step: Match) -> tuple[Pattern, dict[str, tuple[str, ...]]]:
    """Returns the pattern to match, and for each link to be searched, the links and vertices that it must avoid."""
    searched: dict[str, tuple[str, ...]] = {}
    if step.repeats != "once":
        return step.pattern, searched
    pattern = step.pattern.copy()
    for link in sorted((each for each in pattern.links if each.hops), key=_most_edges, reverse=True):
        paths = [slot for slot, (_, links) in pattern.paths.items() if any(each.slot == link.slot for each in links)]
        if not step.keeps.isdisjoint((link.slot, *paths)):
            continue
        place = pattern.links.index(link)
        if tests := [each for each in pattern.conditions if not each.variables.isdisjoint((link.slot, *paths))]:
            if (avoided := _avoided_slots(link, tests, paths, pattern, searched)) is not None:
                pattern.links[place], searched[link.slot] = _as_trail_if_alike(link), avoided
            continue
        # A selector keeps some path of every pair of ends, and it does not matter which.
        link = pattern.links[place] = _shortened(replace(link, shortest=None, selector=None), pattern, step.keeps)
        if _suits_search(link, is_alone=True):
            pattern.links[place], searched[link.slot] = _searched_alone(link, pattern), ()
    return pattern, searched


def _shortened(link: Link, pattern: Pattern, keeps: frozenset[str]) -> Link:
    """If one end may be any vertex and nothing reads it, paths of the least length do as well as longer ones."""
    assert link.hops is not None
    tests = [each for each in pattern.conditions if not _is_implied(each, link)]
    ends = [end for each in pattern.links for end in (each.left, each.right)]
    read = keeps.union(pattern.given, *(each.variables for each in tests))
    for end in (link.left, link.right):
        passed = {table for each in link.tables for table in each.ends}.union(pattern.vertices[link.other_end(end)])
        if end not in read and ends.count(end) == 1 and passed <= {*pattern.vertices[end]}:
            return replace(link, hops=(link.hops[0], link.hops[0]))
    return link


def _is_implied(condition: Expression, link: Link) -> bool:
    """Tells whether the condition only says that the ends of an acyclic link differ."""
    is_open = link.mode == "acyclic" and link.hops is not None and link.hops[0] > 0
    return is_open and compared_slots(condition, "<>") == {link.left, link.right}


def _searched_alone(link: Link, pattern: Pattern) -> Link:
    """Returns the link to search. Many starts can share one search only if no condition of the pattern reads them."""
    if link.mode == "acyclic" and link.hops and link.hops[0] == 1:
        pattern.conditions = [each for each in pattern.conditions if not _is_implied(each, link)]
        return link
    return _as_trail_if_alike(link)


def _avoided_slots(
    link: Link, tests: list[Expression], paths: list[str], pattern: Pattern, searched: Collection[str]
) -> tuple[str, ...] | None:
    """Returns the links and vertices that a search must avoid to pass the tests, or None if a search will not do.

    If one test is the mode of the link's path, the pattern gets conditions on its vertices in the place of that test.
    """
    mode_check = next((each for each in tests if _is_mode_check(each)), None)
    pairs = [compared_slots(each, DISTINCT_EDGES) for each in tests if each is not mode_check]
    avoided = frozenset[str]().union(*pairs)
    if not (all(pairs) and avoided.isdisjoint(searched) and _suits_search(link, is_alone=False)):
        return None
    if mode_check:
        if (apart := _vertices_kept_apart(link, *pattern.paths[paths[0]])) is None:
            return None
        pattern.conditions.remove(mode_check)
        pattern.conditions += [Call("<>", (Variable(one), Variable(other))) for one, other in apart]
        avoided = avoided.union(*apart)
    return tuple(sorted(avoided - {link.slot, link.left, link.right}))


def _is_mode_check(condition: Expression) -> bool:
    return isinstance(condition, Call) and condition.name in ("IS ACYCLIC", "IS SIMPLE")


def _vertices_kept_apart(link: Link, start: str, path: list[Link]) -> list[tuple[str, str]] | None:
    """Returns the pairs of vertices that must differ for a path to obey its mode, if the link then avoids them all.

    Returns None if such pairs cannot say it: another link has a variable length, or the path may close in two places.
    """
    assert link.hops is not None
    if sum(each.hops is not None for each in path) > 1 or (link.mode, link.hops[0]) == ("simple", 0):
        return None
    vertices, place = [start, *(each.right for each in path)], [each.slot for each in path].index(link.slot)
    may_be_equal = (0, len(path)) if link.mode == "simple" else (place, place + 1) if link.hops[0] == 0 else None
    return [(vertices[i], vertices[j]) for i, j in combinations(range(len(vertices)), 2) if (i, j) != may_be_equal]


def _most_edges(link: Link) -> float:
    return link.hops[1] if link.hops and link.hops[1] is not None else math.inf


def _suits_search(link: Link, *, is_alone: bool) -> bool:
    assert link.hops is not None
    least, most = link.hops[0], _most_edges(link)
    if link.shortest or link.selector or (not is_alone and _as_trail_if_alike(link).mode != "trail"):
        return False
    if link.mode == "walk":
        return most > min(least, _SHORT)
    # In the other modes, a search has to list the paths of the least length.
    return most > max(least, 0 if is_alone else _SHORT)


def _as_trail_if_alike(link: Link) -> Link:
    """With a least length of 0 or 1, all modes join the pairs that a shortest path or a shortest cycle joins.

    There are two exceptions. ACYCLIC has no cycles, which a condition of the pattern says already. And an undirected
    WALK can return to its start by the edge on which it left.
    """
    assert link.hops is not None
    is_alike = link.hops[0] <= (0 if (link.mode, link.direction) == ("walk", "-") else 1)
    return replace(link, mode="trail") if is_alike else link
