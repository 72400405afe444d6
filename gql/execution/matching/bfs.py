"""Breadth-first search from many origins at once. A *state* is a vertex as reached from one origin."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gql.execution import stream
from gql.execution.matching.hops import Hops, Steps, is_unused
from gql.graph import control
from gql.values import columns, ordering
from gql.values.columns import NO_ROWS

STATES_PER_SEARCH, _MOST_ORIGINS = 1 << 20, 1 << 16
_BYTES_PER_STATE = 100
# A table of all states that could be pays once one in this many has been looked at.
DENSE_SHARE = 64

# Which steps into a state are remembered, to give its paths.
Remembered = Literal["none", "one", "all"]


class _States:
    """Numbers the states in the order in which they are found."""

    def __init__(self, possible: int) -> None:
        self._possible, self._asked, self.count = possible, 0, 0
        self._keys = self._numbers = NO_ROWS
        self._table: np.ndarray | None = None  # each number + 1

    def find(self, keys: np.ndarray) -> np.ndarray:
        """-1 for those not found yet."""
        self._asked += len(keys)
        is_due = self._table is None and self._possible <= DENSE_SHARE * (self._asked + 256)
        if is_due and 32 * self._possible < min(control.current().memory_limit, 2**34):
            self._table = np.zeros(self._possible, np.int32)
            self._table[self._keys] = self._numbers + 1
        if self._table is not None:
            return self._table.take(keys) - 1
        if not self.count:
            return np.full(len(keys), -1)
        places = self._keys.searchsorted(keys).clip(max=self.count - 1)
        return np.where(self._keys.take(places) == keys, self._numbers.take(places), -1)

    def add(self, keys: np.ndarray) -> np.ndarray:
        """Of new states, which may repeat. Returns a place of each, in the order of their numbers."""
        if self._table is not None:
            self._table[keys] = places = np.arange(len(keys), dtype=np.int32)
            firsts = (self._table.take(keys) == places).nonzero()[0]
            self._table[keys.take(firsts)] = np.arange(self.count + 1, self.count + 1 + len(firsts))
        else:
            distinct, firsts = np.unique(keys, return_index=True)
            order = np.argsort(np.concatenate([self._keys, distinct]), kind="stable")
            self._keys = np.concatenate([self._keys, distinct]).take(order)
            self._numbers = np.concatenate([self._numbers, self.count + np.arange(len(firsts))]).take(order)
        self.count += len(firsts)
        return firsts


class Level(NamedTuple):
    """The states first reached by one number of edges."""

    first: int  # the number of its first state
    origins: np.ndarray
    vertices: np.ndarray
    # The steps into them in order of state: the place of the state before in its level, and the edge.
    parents: np.ndarray = NO_ROWS
    edges: np.ndarray = NO_ROWS
    step_counts: np.ndarray | None = None


class Search:
    def __init__(
        self,
        hops: Hops,
        rows: np.ndarray,
        starts: tuple[np.ndarray, np.ndarray],
        remembered: Remembered = "none",
        avoided: np.ndarray | None = None,
    ) -> None:
        """Each origin has one of the `rows` of the frame, and may have a line of `avoided` edges.

        If the link's mode repeats no vertex, the line may also hold the complements of vertices to avoid.
        `starts` are origins and their vertices, of which one origin may have several.
        """
        self._hops, self._rows, self._remembered, self._avoided = hops, rows, remembered, avoided
        self._size, self._steps_held = hops.space.size, 0
        self.states = _States(len(rows) * self._size)
        keys = self.keys(*starts)
        self.states.find(keys)
        firsts = self.states.add(keys)
        self.level, self.depth = Level(0, starts[0].take(firsts), starts[1].take(firsts)), 0
        self._levels = [self.level]

    def keys(self, origins: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        return vertices if len(self._rows) == 1 else origins * self._size + vertices

    def places_in_level(self, origins: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """Negative for the states that are not in the last level."""
        return self.states.find(self.keys(origins, vertices)) - self.level.first

    def advance(self, is_open: np.ndarray | None = None) -> None:
        """One level further, from the origins that are open."""
        for _ in self.advancing(is_open, with_edges=False):
            pass

    def advancing(self, is_open: np.ndarray | None = None, *, with_edges: bool) -> Iterator[tuple[Steps, np.ndarray]]:
        """The same, telling of every step, with the number of the state that it reaches if that was known."""
        level, first = self.level, self.states.count
        chosen = None if is_open is None else is_open.take(level.origins).nonzero()[0]
        origins, near = (each if chosen is None else each.take(chosen) for each in (level.origins, level.vertices))
        with_edges = with_edges or self._remembered != "none" or self._avoided is not None
        new: list[Steps] = []
        into: list[tuple[np.ndarray, ...]] = []
        for steps in self._hops.steps(near, self._rows.take(origins), with_edges=with_edges):
            steps = steps if chosen is None else steps._replace(places=chosen.take(steps.places))
            if self._avoided is not None:
                steps = self._allowed(steps, self._avoided)
            keys = steps.reached if len(self._rows) == 1 else self.keys(level.origins.take(steps.places), steps.reached)
            numbers = self.states.find(keys)
            yield steps, numbers
            unknown = (numbers < 0).nonzero()[0]
            new.append(steps.take(unknown.take(self.states.add(keys.take(unknown)))))
            if self._remembered == "all":
                own = ((numbers < 0) | (numbers >= first)).nonzero()[0]
                into.append((self.states.find(keys.take(own)) - first, steps.places.take(own), steps.edges.take(own)))
                self._steps_held += len(own)
            size = (self.states.count + self._steps_held) * (_BYTES_PER_STATE if with_edges else 32)
            control.require_memory(size, "the search for paths", "give the pattern a bound, as in *..4")
        parents, vertices, edges = (
            new[0] if len(new) == 1 else map(np.concatenate, zip((NO_ROWS,) * 3, *new, strict=True))
        )
        self.level, self.depth = Level(first, level.origins.take(parents), vertices, parents, edges), self.depth + 1
        if into:
            states, parents, edges = map(np.concatenate, zip(*into, strict=True))
            order, counts = np.argsort(states, kind="stable"), np.bincount(states, minlength=len(vertices))
            self.level = self.level._replace(parents=parents.take(order), edges=edges.take(order), step_counts=counts)
        self._levels += [self.level] * (self._remembered != "none")

    def _allowed(self, steps: Steps, avoided: np.ndarray) -> Steps:
        origins = self.level.origins.take(steps.places)
        is_allowed = is_unused(steps.edges, avoided, origins)
        if self._hops.avoids_vertices:
            is_allowed &= is_unused(~steps.reached, avoided, origins)
        return steps.take(is_allowed.nonzero()[0])

    def paths(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To some states of the last level: for each path, which of them it leads to, and its edges from the start."""
        owners, trail = np.arange(len(places)), []
        for level in self._levels[:0:-1]:
            grown = None
            if level.step_counts is not None:
                counts = level.step_counts.take(places)
                columns.require_rows(counts.sum(), 40 * len(self._levels), "shortest paths")
                places, grown = (
                    columns.runs(columns.starts_of(level.step_counts).take(places), counts),
                    columns.owners_of(counts),
                )
                owners = owners.take(grown)
            trail.append((level.edges.take(places), grown))
            places = level.parents.take(places)
        columns.require_rows(len(owners), 40 * len(self._levels), "shortest paths")
        lines, edges = np.arange(len(owners)), np.empty((len(owners), len(trail)), np.int64)
        for step, (own, grown) in enumerate(reversed(trail)):
            edges[:, step] = own.take(lines)
            lines = lines if grown is None else grown.take(lines)
        return owners, edges


def after_steps(
    hops: Hops, rows: np.ndarray, starts: tuple[np.ndarray, np.ndarray], counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the states at which walks end that take exactly their origin's count of edges, and may repeat any."""
    size, arrived = hops.space.size, [NO_ROWS]
    keys, taken = starts[0] * size + starts[1], 0
    while len(keys):
        is_done = counts.take(keys // size) <= taken
        arrived.append(keys[is_done])
        origins, vertices = np.divmod(keys[~is_done], size)
        reached = [NO_ROWS]
        for steps in hops.steps(vertices, rows.take(origins), with_edges=False):
            reached.append(np.unique(origins.take(steps.places) * size + steps.reached))
            control.require_memory(32 * sum(map(len, reached)), "the search for paths", "give the pattern fewer starts")
        keys, taken = np.unique(np.concatenate(reached)), taken + 1
    origins, vertices = np.divmod(np.concatenate(arrived), size)
    return origins, vertices


class Chunks:
    """Cuts origins into ranges whose searches have about `STATES_PER_SEARCH` states, going by the searches so far."""

    def __init__(self, count: int, hops: Hops) -> None:
        self._count = count
        self._size = min(max(STATES_PER_SEARCH // max(hops.space.size, 1), 1), _MOST_ORIGINS)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        first = 0
        while first < self._count:
            last = min(first + self._size, self._count)
            yield first, last
            first = last

    def note(self, states: int) -> None:
        self._size = min(8 * self._size, max(self._size * STATES_PER_SEARCH // max(states, 1), 1), _MOST_ORIGINS)


class Origins:
    """Groups some items by the search that serves them."""

    def __init__(self, keys: list[ordering.Key], count: int) -> None:
        self.codes, self.firsts = ordering.groups(keys, count)
        self.count, self._is_one_each = len(self.firsts), len(self.firsts) == count
        if not self._is_one_each:
            self._order, self._sizes = np.argsort(self.codes, kind="stable"), np.bincount(self.codes)
            self._starts = np.append(0, self._sizes.cumsum())

    def members(self, first: int, last: int) -> np.ndarray:
        return np.arange(first, last) if self._is_one_each else self._order[self._starts[first] : self._starts[last]]

    def each_member(self, origins: np.ndarray) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
        """In batches: places among the origins, or None for all, and an item of the origin there."""
        if self._is_one_each or not len(origins):
            yield None, origins
            return
        starts, counts = self._starts.take(origins), self._sizes.take(origins)
        totals = counts.cumsum()
        for skipped in range(0, totals[-1], stream.BATCH_ROWS):
            places, items = columns.positions(starts, counts, totals, skipped, stream.BATCH_ROWS)
            yield places, self._order.take(items)
