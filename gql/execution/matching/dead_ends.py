"""Stops the listing of paths from going on where no path can be completed.

The distance to an end says too little: the only way there may lead through a vertex or an edge that the walk has used,
or have the wrong length. A search that avoids what the walk has used can tell, but costs as much as the graph is large.
So it starts only after much listing has found nothing, and runs for the few prefixes that a batch of walks shares.
"""

from collections.abc import Callable

import numpy as np

from gql.execution.matching.bfs import Chunks, Search, after_steps
from gql.execution.matching.hops import Hops, Walks
from gql.values import ordering

# Stands for the length of a path that does not exist.
NEVER = 2**30
# Searches begin once so many walks for each vertex of the graph have been followed in vain.
WALKS_PER_VERTEX = 64
# A batch gets one search for so many of its walks, and no more than so many searches.
WALKS_PER_SEARCH, _MOST_SEARCHES = 32, 64
# A walk that may take only so many more edges is cheaper to follow than to check.
SHORT_REST = 3

# Tells, for owners and a vertex beside each, whether that owner's paths may end there.
EndTest = Callable[[np.ndarray, np.ndarray], np.ndarray]


def ending_at(ends: np.ndarray) -> EndTest:
    return lambda owners, vertices: ends.take(owners) == vertices


def ending_anywhere(owners: np.ndarray, _: np.ndarray) -> np.ndarray:
    return np.ones(len(owners), bool)


class DeadEnds:
    """Watches one listing, whose walks are as `trails.longer` makes them. Each owner has one of the frame's `rows`."""

    def __init__(
        self, hops: Hops, rows: np.ndarray, bounds: tuple[int, int | None], is_end: EndTest = ending_anywhere
    ) -> None:
        self._hops, self._rows, self._is_end = hops, rows, is_end
        self._least, self._most = bounds
        self._columns_per_edge = 2 if hops.avoids_vertices else 1
        self._followed = 0

    def without(self, walks: Walks) -> Walks:
        """Returns the walks that may yet become a path."""
        is_alive = self.least_lengths(walks, np.full(len(walks.owners), self._least)) < NEVER
        return walks if is_alive.all() else walks.take(np.flatnonzero(is_alive))

    def least_lengths(self, walks: Walks, least: np.ndarray) -> np.ndarray:
        """Returns for each walk a lower bound on the paths that it can become, among those of its `least` length up."""
        if not self._is_due(walks, least) or (prefixes := self._shared_prefixes(walks)) is None:
            return least
        length, codes, firsts = prefixes
        hops, owners, lines = self._hops, walks.owners.take(firsts), walks.edges.take(firsts, axis=0)
        width = self._width(walks, length)
        vertices = hops.vertices_before(walks.ends.take(firsts), lines[:, width :: self._columns_per_edge])
        avoided = lines[:, :width] if width and hops.link.mode != "walk" else None
        if avoided is not None and hops.link.mode == "simple":  # the start may be visited again, as the end
            avoided[self._is_end(owners, ~avoided[:, 1]), 1] = 0
        remaining = remaining_lengths(
            hops,
            self._rows.take(owners),
            vertices,
            np.maximum(least.take(firsts) - length, 0),
            None if self._most is None else self._most - length,
            lambda places, reached: self._is_end(owners.take(places), reached),
            avoided,
        )
        return np.asarray(np.minimum(remaining + length, NEVER).take(codes))

    def _is_due(self, walks: Walks, least: np.ndarray) -> bool:
        self._followed += len(walks.owners)
        is_short = self._most is not None and self._most - walks.length <= SHORT_REST
        if is_short or self._hops.is_random or self._followed <= WALKS_PER_VERTEX * self._hops.space.size:
            return False
        if ((least <= walks.length) & self._is_end(walks.owners, walks.ends)).any():
            self._followed = 0
        return self._followed > 0

    def _shared_prefixes(self, walks: Walks) -> tuple[int, np.ndarray, np.ndarray] | None:
        """Returns the greatest length at which the walks have few prefixes, each walk's prefix, and a walk of each."""
        count = len(walks.owners)
        most, found = min(count // WALKS_PER_SEARCH, _MOST_SEARCHES), None
        keys: list[ordering.Key] = [walks.owners]
        for length in range(walks.length + 1) if most else ():
            codes, firsts = ordering.groups(keys, count)
            if len(firsts) > most:
                break
            found = length, codes, firsts
            if length < walks.length:
                keys = [codes, np.ascontiguousarray(walks.edges[:, self._width(walks, length)])]
        return found

    def _width(self, walks: Walks, length: int) -> int:
        """Returns how many columns a prefix has. They may begin with edges that the owner had to avoid anyway."""
        return int(walks.edges.shape[1] - (walks.length - length) * self._columns_per_edge)


def remaining_lengths(
    hops: Hops,
    rows: np.ndarray,
    starts: np.ndarray,
    least: np.ndarray,
    most: int | None,
    is_end: EndTest,
    avoided: np.ndarray | None = None,
) -> np.ndarray:
    """Returns for each start a lower bound on its paths to an end, of its `least` length up; NEVER if there are none.

    For a WALK the bound is exact. `is_end` takes places among the starts as the owners.
    """
    skipped = least if hops.link.mode == "walk" else np.zeros_like(least)
    # A path that repeats no vertex needs so many within reach.
    needed = least + (hops.link.mode == "acyclic") if hops.avoids_vertices else np.zeros_like(least)
    lengths, seen = np.full(len(starts), NEVER), np.zeros(len(starts), np.int64)
    for first, last in (chunks := Chunks(len(starts), hops)):
        part = slice(first, last)
        states = after_steps(hops, rows[part], (np.arange(last - first), starts[part]), skipped[part])
        search = Search(hops, rows[part], states, "none", None if avoided is None else avoided[part])
        while len((level := search.level).vertices):
            arrived = level.origins[is_end(level.origins + first, level.vertices)] + first
            lengths[arrived] = np.minimum(lengths[arrived], skipped[arrived] + search.depth)
            seen[part] += np.bincount(level.origins, minlength=last - first)
            if search.depth == most:
                break
            search.advance((lengths[part] == NEVER) | (seen[part] < needed[part]))
        chunks.note(search.states.count)
    lengths = np.maximum(lengths, least)
    lengths[(seen < needed) | (lengths > (NEVER if most is None else most))] = NEVER
    return lengths
