"""Chooses the links of variable length of which only the ends matter, so that a search over vertices can serve."""

import math
from dataclasses import replace

from gql.planner.conditions import DISTINCT_EDGES, compared_slots
from gql.planner.steps import Link, Match

# Listing paths of up to this length costs no more than a search that has to do extra work.
_SHORT = 2


def searched_links(step: Match, in_paths: set[str]) -> tuple[tuple[Link, ...], dict[str, tuple[str, ...]]]:
    """Returns the links to match, and for each one to be searched, the other links whose edges it must not use."""
    links, searched = {link.slot: link for link in step.pattern.links}, dict[str, tuple[str, ...]]()
    unread = [link for link in links.values() if link.hops and link.slot not in step.keeps | in_paths]
    for link in sorted(unread, key=_most_edges, reverse=True) if step.repeats == "once" else ():
        tests = [each for each in step.pattern.conditions if link.slot in each.variables]
        others = tuple(sorted(slot for each in tests for slot in compared_slots(each, DISTINCT_EDGES) - {link.slot}))
        if not tests:  # a selector keeps some path of every pair of ends, and it does not matter which
            link = links[link.slot] = replace(link, shortest=None, selector=None)
        if len(others) == len(tests) and searched.keys().isdisjoint(others) and _suits_search(link, others):
            links[link.slot], searched[link.slot] = _as_trail_if_alike(link), others
    return tuple(links.values()), searched


def _most_edges(link: Link) -> float:
    return link.hops[1] if link.hops and link.hops[1] is not None else math.inf


def _suits_search(link: Link, others: tuple[str, ...]) -> bool:
    assert link.hops is not None
    least, most = link.hops[0], _most_edges(link)
    if link.shortest or link.selector or (others and _as_trail_if_alike(link).mode != "trail"):
        return False
    if link.mode == "walk":
        return most > min(least, _SHORT)
    # In the other modes, a search has to list the paths of the least length.
    return most > max(least, _SHORT if others else 0)


def _as_trail_if_alike(link: Link) -> Link:
    """With a least length of 0 or 1, all modes join the pairs that a shortest path or a shortest cycle joins.

    There are two exceptions. ACYCLIC has no cycles, which a condition of the pattern says already. And an undirected
    WALK can return to its start by the edge on which it left.
    """
    assert link.hops is not None
    is_alike = link.hops[0] <= (0 if (link.mode, link.direction) == ("walk", "-") else 1)
    return replace(link, mode="trail") if is_alike else link
