"""Chooses the conditions that must wait until a match is complete.

By definition, a condition sees only whole matches that have passed the conditions before it. Checking it earlier gives
the same rows, with two exceptions. A random condition must be drawn for each match. A condition that has failed may
have done so on a row that the pattern or an earlier condition excludes, so the match runs again with that condition
*provisional*: early on it drops the rows that it can, and lets through those on which it fails. Both kinds are then
checked at the end, in the order in which they were written.
"""

from dataclasses import replace

from gql.planner.conditions import is_random
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Link, Match
from gql.syntax.tree import Call, Comprehension, Expression, Variable


def without_last_checks(step: Match, failed: frozenset[Expression]) -> tuple[Match, tuple[Expression, ...]]:
    """Returns a match whose conditions may all be checked early, and the conditions to check on its rows."""
    last = [each for each in step.pattern.conditions if is_random(each) or (failed and each in failed)]
    if not (last or failed):
        return step, ()
    pattern = step.pattern.copy()
    pattern.conditions = [each for each in pattern.conditions if not is_random(each)]
    pattern.links = [replace(link, provisional=failed.intersection(link.conditions)) for link in pattern.links]
    last += [check for link in pattern.links for check in _checks_of_edges(link)]
    return replace(step, pattern=pattern, keeps=step.keeps.union(*(each.variables for each in last))), tuple(last)


def _checks_of_edges(link: Link) -> list[Expression]:
    """A condition on each vertex needs no check here, since the `all` that it came from is still in the pattern."""
    return [
        Call("all", (Comprehension(EACH_EDGE, Variable(link.slot), None, each),), offset=each.offset)
        for each in link.conditions
        if each in link.provisional and EACH_VERTEX not in each.variables
    ]
