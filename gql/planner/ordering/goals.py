"""A pattern to be put in order, with what its surroundings need of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gql.planner.conditions import DISTINCT_EDGES, compared_slots, effort, has_subquery
from gql.planner.operators import Tables
from gql.planner.ordering.searched_links import with_searches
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
    # The links of which only the ends are found, each with the links and vertices that it must avoid.
    searched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # The conditions that have failed in an earlier run; see `last_checks.py`.
    provisional: frozenset[Expression] = frozenset()

    @classmethod
    def of(cls, step: Match, rows: float, *, has_owners: bool, provisional: frozenset[Expression]) -> "Goal":
        pattern, searched = with_searches(step)
        read = step.keeps.union(*(each.variables for each in pattern.conditions))
        paths = {
            slot: (start, tuple(link.slot for link in links))
            for slot, (start, links) in pattern.paths.items()
            if slot in read
        }
        conditions = []
        for test in pattern.conditions:
            if compared_slots(test, DISTINCT_EDGES).isdisjoint(searched):
                is_sampled = len(test.variables) == 1 and not has_subquery(test)
                conditions.append(Condition(test, test.variables, effort(test), is_sampled))
        given = frozenset(pattern.given)
        return cls(
            pattern.vertices,
            tuple(pattern.links),
            paths,
            tuple(conditions),
            given,
            step.keeps,
            step.repeats,
            rows,
            has_owners,
            searched,
            provisional,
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
