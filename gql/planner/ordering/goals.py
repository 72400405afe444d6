"""A pattern to be put in order, with what its surroundings need of it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gql.planner.conditions import DISTINCT_EDGES, compared_slots, effort, has_subquery, is_random
from gql.planner.operators import Tables
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Link, Match, Repeats
from gql.syntax.tree import Expression


class Condition(NamedTuple):
    test: Expression
    # It is checked once these are bound.
    needs: frozenset[str]
    effort: float
    is_sampled: bool


@dataclass(frozen=True, eq=False)
class Goal:
    vertices: Mapping[str, Tables]
    links: tuple[Link, ...]
    paths: Mapping[str, tuple[str, tuple[str, ...]]]
    conditions: tuple[Condition, ...]
    given: frozenset[str]
    keeps: frozenset[str]
    repeats: Repeats
    # How many rows come in. Just one has to be exact.
    rows: float = 1
    # Whether rows stay apart that came from different incoming ones.
    has_owners: bool = False
    # The links of which only the ends are found, each with the other links whose edges it must not use.
    searched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, step: Match, rows: float, *, has_owners: bool, is_safe: Sequence[bool] | None) -> "Goal":
        """The conditions that are not `is_safe`, by their place, wait for the whole match."""
        pattern = step.pattern
        read = step.keeps.union(*(each.variables for each in pattern.conditions))
        paths = {
            slot: (start, tuple(link.slot for link in links))
            for slot, (start, links) in pattern.paths.items()
            if slot in read
        }
        new = frozenset(pattern.new_slots) - (pattern.paths.keys() - paths.keys())
        searched = _searched(step, {slot for _, links in paths.values() for slot in links})
        conditions = []
        for place, test in enumerate(pattern.conditions):
            if compared_slots(test, DISTINCT_EDGES).isdisjoint(searched):
                is_late = is_random(test) or not (is_safe is None or is_safe[place])
                is_sampled = len(test.variables) == 1 and not is_late and not has_subquery(test)
                needs = test.variables | new if is_late else test.variables
                conditions.append(Condition(test, needs, effort(test), is_sampled))
        given = frozenset(pattern.given)
        links = tuple(pattern.links)
        return cls(
            pattern.vertices,
            links,
            paths,
            tuple(conditions),
            given,
            step.keeps,
            step.repeats,
            rows,
            has_owners,
            searched,
        )

    @cached_property
    def new_slots(self) -> frozenset[str]:
        return frozenset([*self.vertices, *(link.slot for link in self.links), *self.paths]) - self.given

    @cached_property
    def links_at(self) -> dict[str, list[Link]]:
        found: dict[str, list[Link]] = {slot: [] for slot in self.vertices}
        for link in self.links:
            for end in {link.left, link.right}:
                found[end].append(link)
        return found

    @cached_property
    def _sampled(self) -> dict[str, tuple[Expression, ...]]:
        found: dict[str, list[Expression]] = {}
        for each in self.conditions:
            if each.is_sampled:
                found.setdefault(next(iter(each.needs)), []).append(each.test)
        return {slot: tuple(own) for slot, own in found.items()}

    def own_conditions(self, slot: str) -> tuple[Expression, ...]:
        return self._sampled.get(slot, ())

    @cached_property
    def has_choices(self) -> bool:
        return len(self.vertices) > 1

    @cached_property
    def reads(self) -> dict[str, frozenset[str]]:
        """For each link and path: what must be bound, or stay so, until it is done with."""
        found = {slot: frozenset((start, *links)) for slot, (start, links) in self.paths.items()}
        for link in self.links:
            inner = {slot for each in link.conditions for slot in each.variables} - {EACH_EDGE, EACH_VERTEX}
            found[link.slot] = frozenset((link.left, link.right, *inner, *self.searched.get(link.slot, ())))
        return found

    def part(self, slots: Collection[str], conditions: Iterable[Condition], keeps: frozenset[str]) -> "Goal":
        """A match of its own, of some of the vertices, links and paths."""
        return replace(
            self,
            vertices={slot: own for slot, own in self.vertices.items() if slot in slots},
            links=tuple(link for link in self.links if link.slot in slots),
            paths={slot: own for slot, own in self.paths.items() if slot in slots},
            conditions=tuple(conditions),
            given=frozenset(),
            keeps=keeps,
            rows=1,
            has_owners=False,
            searched={slot: others for slot, others in self.searched.items() if slot in slots},
        )


def _searched(step: Match, in_paths: set[str]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    unread = [link for link in step.pattern.links if link.slot not in step.keeps and link.slot not in in_paths]
    unread = [link for link in unread if link.mode == "trail" and not link.selector]
    bounds = [(link, *link.hops) for link in unread if link.hops and not link.shortest and step.repeats == "once"]
    for link, least, most in sorted(bounds, key=lambda each: -(2**62 if each[2] is None else each[2])):
        tests = [each for each in step.pattern.conditions if link.slot in each.variables]
        others = tuple(sorted(slot for each in tests for slot in compared_slots(each, DISTINCT_EDGES) - {link.slot}))
        # Listing the trails costs no more than searching if they have one length, or are very short.
        is_worthwhile = most is None or most > max(least, 2 if others else 0)
        if is_worthwhile and len(others) == len(tests) and found.keys().isdisjoint(others):
            found[link.slot] = others
    return found
