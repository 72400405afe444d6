"""Finds out which rows of a MERGE cannot run in one batch.

A batch matches all its rows, creates the pattern once for each set of values that found nothing, and then runs the
actions. That is wrong if a row could match what an earlier one made from other values, or sees what its actions did.
"""

from collections.abc import Iterator, Sequence
from itertools import product

from gql.planner import steps
from gql.planner.conflicts import ConflictFinder, may_be_same, may_find
from gql.planner.effects import Access, Effects, Subject, merges_one_element
from gql.planner.liveness import expressions_of
from gql.planner.scope import Scope
from gql.syntax.tree import Variable


def merge_conflicts(merge: steps.Merge, ends: Sequence[steps.Merge], scope: Scope) -> list[steps.Conflict]:
    """`ends` merge vertices of the path beforehand, and `scope` has the variables from before all of them."""
    effects = Effects(scope)
    parts = [*map(effects.of_step, ends), effects.of_merged_pattern(merge), effects.of_actions(merge)]
    finder = ConflictFinder(effects, [access for part in parts for access in part])
    finder.add_sequence(parts)
    for step, accesses in zip([*ends, merge], parts, strict=False):
        creations = [each for each in accesses if each.is_write]
        finder.add(effects.reads(*expressions_of(step.insert)), creations)
    if not merges_one_element(merge):
        _add_overlaps(merge.match.pattern, [each for each in parts[-2] if each.is_write], effects, finder)
    return finder.conflicts()


def _add_overlaps(pattern: steps.Pattern, creations: list[Access], effects: Effects, finder: ConflictFinder) -> None:
    """Adds the conflicts of rows that match a copy of the path, or a part of one, other than vertex for vertex."""
    slots = [pattern.links[0].left, *(link.right for link in pattern.links)]
    last = len(pattern.links) - 1
    straight = {(place, place, False) for place in range(last + 1)}
    mirrored = {(place, last - place, True) for place in range(last + 1)}
    fits = set(_edge_fits(pattern, effects))
    # A new vertex inside a copy has no other edges, so a match that enters the copy must follow it to its end.
    is_sealed = all(slot not in pattern.given and slots.count(slot) == 1 for slot in slots[1:-1])
    if not is_sealed or not fits <= straight | mirrored:
        finder.add(effects.scans(pattern), creations)
    elif mirrored <= fits:
        vertices = [effects.subject(Variable(slot)) for slot in slots]
        edges = [effects.subject(Variable(link.slot)) for link in pattern.links]
        pairs = [*zip(vertices, reversed(vertices), strict=True), *zip(edges, reversed(edges), strict=True)]
        finder.add_equal_elements(pairs, "a new path from its other end")


def _edge_fits(pattern: steps.Pattern, effects: Effects) -> Iterator[tuple[int, int, bool]]:
    """Yields the place of an edge, that of an edge whose copy it could match, and whether it then runs backwards."""

    def subject(slot: str) -> Subject:
        return effects.subject(Variable(slot))

    def fits(wanted: str, made: str) -> bool:
        if made in pattern.given:
            return may_be_same(subject(wanted), subject(made))
        if wanted in pattern.given:
            return False
        return may_find(subject(wanted), subject(made), is_open=effects.planning.catalog.is_open)

    for (place, wanted), (other, made) in product(enumerate(pattern.links), repeat=2):
        for is_flipped in (False, True):
            left, right = (made.right, made.left) if is_flipped else (made.left, made.right)
            runs_right = (made.direction != "<-") != is_flipped
            is_along = wanted.direction == "-" or (wanted.direction == "->") == runs_right
            if is_along and fits(wanted.slot, made.slot) and fits(wanted.left, left) and fits(wanted.right, right):
                yield place, other, is_flipped
