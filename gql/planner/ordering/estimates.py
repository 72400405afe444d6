"""How many rows a step of a match will give, from the sizes of tables and from samples."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Protocol

from gql.planner.conditions import DISTINCT_EDGES, compared_slots, given_values, is_indexed, names_key
from gql.planner.operators import Tables, Way, ways_of
from gql.planner.ordering.goals import Condition, Goal
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.neighbours import BOTH
from gql.syntax.tree import Call, Expression

Ways = tuple[Way, ...]
# How long an unbounded link is taken to be.
_USUAL_LENGTH = 8
# Vertices that a pattern has brought together are joined far more often than two at random.
_CLUSTERING = 5


class Statistics(Protocol):
    @property
    def room(self) -> int:
        """How many rows an operator may hold."""

    def count(self, table: Table) -> int: ...

    def share(self, slot: str, tables: Tables, conditions: tuple[Expression, ...], ways: Ways = ()) -> float:
        """Of the elements of these tables that pass, or else of the edges whose far end does."""

    def rows_per_value(self, table: Table, name: str) -> float:
        """How many rows have the same value for a property as a random row has, itself included."""

    def degree_after(self, arrival: Ways, onward: Ways) -> float | None:
        """Of the vertex at the far end of a random edge, if that is clearly above the usual."""

    def is_rising(self, way: Way) -> bool:
        """Whether the edges are stored in the order of their near ends."""


class Estimates:
    """For one goal. Links are given by their slots. Only a thorough search takes the samples that need edges."""

    def __init__(self, goal: Goal, statistics: Statistics, *, is_thorough: bool) -> None:
        self.statistics, self._goal, self._is_thorough = statistics, goal, is_thorough
        self.sizes = {slot: self.size(own) for slot, own in goal.vertices.items()}
        self.edge_tables = {link.slot: link.tables for link in goal.links if not link.hops}
        self._links = {link.slot: link for link in goal.links}
        # For each vertex: the conditions on its key or an index, with what they ask of it and the value.
        self.keys: defaultdict[str, list[tuple[Condition, str, Expression]]] = defaultdict(list)
        for each in goal.conditions:
            for slot, what, value in given_values(each.test):
                # For a constant, a scan asks the index.
                finds = names_key if each.is_sampled else is_indexed
                if slot in goal.vertices and all(finds(what, table) for table in goal.vertices[slot]):
                    self.keys[slot].append((each, what, value))
        self.share, self.ways = cache(self._share), cache(self._ways)
        self.fan_out, self.entries = cache(self._fan_out), cache(self._entries)

    def size(self, tables: Sequence[Table]) -> float:
        return max(sum(map(self.statistics.count, tables)), 1)

    def rows_per_value(self, slot: str, what: str) -> float:
        """How many vertices a lookup finds for one value."""
        others = (table for table in self._goal.vertices[slot] if not names_key(what, table))
        return max((self.statistics.rows_per_value(table, what[1:]) for table in others), default=1)

    def degree(self, ways: Ways, near: Sequence[Table]) -> float:
        return float(self.entries(tuple(way for way in ways if way.near in near))) / self.size(near)

    def joined_share(self, fan_out: float, far: str) -> float:
        """Of the pairs of bound vertices, those that a link with this fan-out joins."""
        share = fan_out / self.sizes[far]
        return max(share, min(share * _CLUSTERING, 0.3))

    def is_rising(self, ways: Ways) -> bool:
        return self._is_thorough and all(map(self.statistics.is_rising, ways))

    def trail_count(self, link: str, near: str) -> float:
        """From one vertex."""
        ways, bounds = self.ways(link, near), self._links[link].hops
        assert bounds is not None
        first, later = self.degree(ways, self._goal.vertices[near]), self.degree(ways, list({way.far for way in ways}))
        longest = min(bounds[0] + _USUAL_LENGTH if bounds[1] is None else bounds[1], 40)
        return min((bounds[0] == 0) + sum(first * min(later, 1e6) ** length for length in range(longest)), 1e30)

    def _share(self, slot: str, ways: Ways = ()) -> float:
        """Of a slot's elements that pass its own conditions, or of the edges that lead to one that does."""
        if not (own := self._goal.own_conditions(slot)):
            return 1.0
        if any(each.is_sampled for each, _, _ in self.keys.get(slot, ())):
            return 1 / self.sizes[slot]
        tables = self._goal.vertices.get(slot) or self.edge_tables.get(slot)
        return self.statistics.share(slot, tables, own, ways) if tables and self._goal.has_choices else 0.5

    def _ways(self, slot: str, near: str) -> Ways:
        link, vertices = self._links[slot], self._goal.vertices
        ways, far = ways_of(link, from_left=near == link.left), link.other_end(near)
        return ways if link.hops else tuple(w for w in ways if w.near in vertices[near] and w.far in vertices[far])

    def _entries(self, ways: Ways) -> float:
        return sum(self.statistics.count(way.table) * (2 if way.direction == BOTH else 1) for way in ways)

    def _fan_out(self, link: str, near: str, arrival: Ways) -> float:
        """A vertex that an edge has led to tends to be one with many."""
        ways = self.ways(link, near)
        usual = self.degree(ways, self._goal.vertices[near])
        if self._goal.own_conditions(near):
            return float(
                usual * self.share(near, self.ways(link, self._links[link].other_end(near))) / self.share(near)
            )
        return max(usual, (self._is_thorough and arrival and self.statistics.degree_after(arrival, ways)) or 0)


def guessed_share(condition: Expression) -> float:
    """For a condition that cannot be tried on a sample."""
    if compared_slots(condition, DISTINCT_EDGES) or compared_slots(condition, "<>"):
        return 1.0
    return {"=": 0.05, "IN": 0.1, "<>": 0.95}.get(condition.name, 0.5) if isinstance(condition, Call) else 0.5
