"""Shortest paths and reachability: breadth-first search from many rows at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.execution.frame import Frame
from gql.execution.matching.hops import Hops, Steps, Walks
from gql.graph import control
from gql.storage.adjacent import batched_runs
from gql.storage.references import rows_of, table_ids
from gql.values import columns, ordering

_STATES_PER_SEARCH = 1 << 20
_MOST_ORIGINS = 1 << 16
_BYTES_PER_STATE = 100


@dataclass(frozen=True)
class Goal:
    least: int  # 0 or 1
    most: int | None
    all_paths: bool = False
    # Only which vertices some trail reaches matters. The walks found then hold just their last vertex.
    ends_only: bool = False


def shortest_walks(
    hops: Hops, frame: Frame, starts: np.ndarray, ends: np.ndarray | None, goal: Goal
) -> Iterator[Walks]:
    """Rows with the same start share one search; its *origin* is the first of them."""
    codes, count = ordering.group_codes([pa.array(starts), *(frame[slot] for slot in hops.outer_slots)], frame.length)
    origins, order = ordering.first_rows(codes, count), np.argsort(codes, kind="stable")
    bounds = np.concatenate([[0], np.cumsum(np.bincount(codes, minlength=count))])
    first, size = 0, 1
    while first < count:
        last = min(first + size, count)
        rows = order[bounds[first] : bounds[last]]
        search = _Search(hops, frame, origins[first:last], starts, goal)
        yield from search.run(rows, codes[rows] - first, None if ends is None else ends[rows])
        size = min(4 * size, max(size * _STATES_PER_SEARCH // search.state_count, 1), _MOST_ORIGINS)
        first = last


@dataclass(frozen=True)
class _Level:
    """The states (origin, vertex) first reached by a number of edges, and the steps into them, sorted by state."""

    origins: np.ndarray
    vertices: np.ndarray
    steps: Steps | None = None
    step_counts: np.ndarray | None = None


class _Search:
    def __init__(self, hops: Hops, frame: Frame, origin_rows: np.ndarray, starts: np.ndarray, goal: Goal) -> None:
        self._hops, self._frame, self._origin_rows, self._goal = hops, frame, origin_rows, goal
        self._starts = starts[origin_rows]
        origins = np.arange(len(origin_rows))
        self._levels = [_Level(origins, self._starts)]
        self._tables: dict[int, int] = {}
        self._seen = self._keys(origins, self._starts)
        # A trail can end where it began. For that: the shortest cycle through each origin found so far, and, without
        # directions, the first edge on the way to each state of the last level.
        self._seeks_cycles = goal.ends_only and goal.least > 0
        self._cycle_lengths = np.full(len(origins), 2**62)
        self._first_edges = np.zeros(len(origins), np.uint64)
        self.state_count = len(origins)

    def run(self, rows: np.ndarray, origins: np.ndarray, ends: np.ndarray | None) -> Iterator[Walks]:
        """`rows` are sorted by their `origins`."""
        goal, counts = self._goal, np.bincount(origins)
        wanted = None if ends is None else self._keys(origins, ends)
        open_rows = np.arange(len(rows))
        if ends is not None and goal.least and not self._seeks_cycles:
            open_rows = np.flatnonzero(ends != self._starts[origins])
        while len((level := self._levels[-1]).origins):
            depth = len(self._levels) - 1
            if depth >= goal.least and wanted is None:
                for states, places in batched_runs(columns.starts_of(counts)[level.origins], counts[level.origins]):
                    yield from self._walks(rows[places], states)
            elif depth >= goal.least and wanted is not None:
                states = _places(self._keys(level.origins, level.vertices), wanted[open_rows])
                yield from self._walks(rows[open_rows[states >= 0]], states[states >= 0])
                open_rows = open_rows[states < 0]
            if depth == goal.most:
                break
            self._advance(np.flatnonzero(np.isin(level.origins, origins[open_rows], kind="table")))
        if self._seeks_cycles:
            closed = self._cycle_lengths[origins] <= (2**61 if goal.most is None else goal.most)
            closed &= True if ends is None else ends == self._starts[origins]
            yield Walks.empty(rows[closed], self._starts[origins[closed]])

    def _keys(self, origins: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """Each state as one sortable integer: its origin, then 14 bits for the vertex's table and 32 for its row."""
        ids = table_ids(vertices)
        places = np.zeros(int(ids.max(initial=0)) + 1, np.int64)
        for table in np.flatnonzero(np.bincount(ids)).tolist():
            places[table] = self._tables.setdefault(table, len(self._tables))
        return origins << 46 | places[ids] << 32 | rows_of(vertices)

    def _advance(self, states: np.ndarray) -> None:
        level, kept, held = self._levels[-1], [], 0
        nothing = np.empty(0, np.uint64)
        for steps in self._hops.steps(
            level.vertices[states], None, self._frame, self._origin_rows[level.origins[states]]
        ):
            places = states[steps.places]
            keys = self._keys(level.origins[places], steps.reached)
            found = (keys, places, steps.edges, steps.reached, steps.backward)
            if self._seeks_cycles:
                self._note_returns(places, steps, keys)
            new = _places(self._seen, keys) < 0
            kept.append([each[new] for each in found])
            held += int(new.sum())
            control.require_memory(
                (self.state_count + held) * _BYTES_PER_STATE,
                "the search for paths",
                "give the pattern a bound, as in *..4",
            )
        empty = [np.empty(0, np.int64), np.empty(0, np.int64), nothing, nothing, np.empty(0, bool)]
        keys, *parts = (np.concatenate(each) for each in zip(empty, *kept, strict=True))
        order = np.argsort(keys, kind="stable")
        distinct, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        chosen = order if self._goal.all_paths else order[firsts]
        into = Steps(*(part[chosen] for part in parts))
        self._levels.append(
            _Level(distinct >> 46, parts[2][order[firsts]], into, counts if self._goal.all_paths else None)
        )
        self._seen = np.insert(self._seen, np.searchsorted(self._seen, distinct), distinct)
        self.state_count += len(chosen)
        if self._seeks_cycles and self._hops.undirected:
            # Two ways into a new state that begin with different edges close a cycle.
            first_edges = parts[1] if len(self._levels) == 2 else self._first_edges[parts[0]]
            self._first_edges = first_edges[order[firsts]]
            closing = first_edges[order] != np.repeat(self._first_edges, counts)
            np.minimum.at(self._cycle_lengths, keys[order][closing] >> 46, 2 * (len(self._levels) - 1))

    def _note_returns(self, places: np.ndarray, steps: Steps, keys: np.ndarray) -> None:
        level, depth = self._levels[-1], len(self._levels) - 1
        origins = level.origins[places]
        if self._hops.undirected and depth:  # an edge within the level, between states with different first edges
            others = _places(self._keys(level.origins, level.vertices), keys)
            closing = (others >= 0) & (self._first_edges[others] != self._first_edges[places])
            np.minimum.at(self._cycle_lengths, origins[closing], 2 * depth + 1)
        else:
            np.minimum.at(self._cycle_lengths, origins[steps.reached == self._starts[origins]], depth + 1)

    def _walks(self, rows: np.ndarray, states: np.ndarray) -> Iterator[Walks]:
        """Back from states of the last level to their origins."""
        walks = Walks.empty(rows, self._levels[-1].vertices[states])
        if self._goal.ends_only:
            yield walks
            return
        trail = []
        for level in self._levels[:0:-1] if len(rows) else ():
            assert level.steps is not None
            steps, grown = states, None
            if level.step_counts is not None:
                counts = level.step_counts[states]
                columns.require_rows(counts.sum(), 40 * len(self._levels), "shortest paths")
                steps = columns.runs(columns.starts_of(level.step_counts)[states], counts)
                grown = columns.owners_of(counts)
            trail.append((level.steps, steps, grown))
            states = level.steps.places[steps]
        if not trail:
            yield walks
            return
        columns.require_rows(len(states), 40 * len(self._levels), "shortest paths")
        lines, vertices, edges, backward = np.arange(len(states)), [self._starts[states]], [], []
        for taken, steps, grown in reversed(trail):
            vertices.append(taken.reached[steps[lines]])
            edges.append(taken.edges[steps[lines]])
            backward.append(taken.backward[steps[lines]])
            lines = lines if grown is None else grown[lines]
        yield Walks(rows[lines], *map(np.column_stack, (vertices, edges, backward)))


def _places(sorted_keys: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Of each key among the sorted ones, or -1. There must be at least one sorted key."""
    places = np.searchsorted(sorted_keys, keys).clip(max=len(sorted_keys) - 1)
    return np.where(sorted_keys[places] == keys, places, -1)
