"""Which vertices some path of a link joins, without listing the paths.

A shortest walk repeats nothing, so in every mode a search settles each vertex that is at least as far away as the
link's least length. Only the nearer ones are in doubt, and need a closer look. "Trail" below means any path that the
mode allows. A WALK leaves no doubts: its search starts from wherever the least number of edges can lead.
"""

from collections.abc import Iterator

import numpy as np

from gql.execution.matching.bfs import Chunks, Level, Origins, Remembered, Search, after_steps
from gql.execution.matching.dead_ends import NEVER, DeadEnds, ending_at, remaining_lengths
from gql.execution.matching.hops import Hops, Steps, Walks
from gql.execution.matching.shortest import Pairs, between
from gql.execution.matching.trails import trails
from gql.values import ordering

Bounds = tuple[int, int | None]
FAR_AWAY = 2**31 - 1
# After so many trails in a row have settled no doubt, each doubt gets a search of its own.
_FRUITLESS_TRAILS = 1 << 19


def are_joined(hops: Hops, pairs: Pairs, bounds: Bounds) -> np.ndarray:
    (least, most), lengths = bounds, np.full(len(pairs.rows), -1)
    for walks in between(hops, pairs, most, "none"):
        lengths[walks.owners] = walks.length
    is_joined, near = lengths >= least, np.flatnonzero((lengths >= 0) & (lengths < least))
    doubtful = pairs.take(near)
    if hops.link.mode == "walk":
        needed, is_end = np.full(len(near), least), ending_at(doubtful.ends)
        is_joined[near] = remaining_lengths(hops, doubtful.rows, doubtful.starts, needed, most, is_end) < NEVER
    else:
        is_joined[near] = _have_longer_trail(hops, doubtful, bounds)
    return is_joined


def reached(
    hops: Hops,
    origins: Origins,
    rows: np.ndarray,
    starts: np.ndarray,
    bounds: Bounds,
    *,
    remembered: Remembered,
    skips_start: bool,
) -> Iterator[Walks]:
    """The owner of a walk is its origin, which has several starts only for a WALK or a least length of 0 or 1.

    A walk has no edges if none are `remembered`, or if the one trail that was found is not a shortest.
    """
    least, most = bounds
    skipped = least if hops.link.mode == "walk" else 0
    least, most = least - skipped, None if most is None else most - skipped
    for first, last in (chunks := Chunks(origins.count, hops)):
        members = origins.members(first, last)
        own_rows = rows.take(origins.firsts[first:last])
        states = origins.codes.take(members) - first, starts.take(members)
        if skipped:
            states = after_steps(hops, own_rows, states, np.full(last - first, skipped))
        search = Search(hops, own_rows, states, remembered)
        doubts = _Doubts(search, hops)
        while len((level := search.level).vertices):
            if search.depth >= least:
                edges = search.paths(np.arange(len(level.vertices)))[1]
                yield Walks(level.origins + first, level.vertices, edges, search.depth)
            elif search.depth or not skips_start:
                doubts.add_level()
            if search.depth == most:
                break
            is_watched = (doubts.are_open or search.depth < least - 1) and not hops.avoids_vertices
            for steps, numbers in search.advancing(with_edges=is_watched and hops.is_undirected):
                if is_watched and search.depth + 1 >= least:
                    doubts.note(steps, numbers)
        chunks.note(search.states.count)
        if doubts.levels:
            owners, vertices = doubts.settled(own_rows, bounds)
            yield Walks.empty(owners + first, vertices)


def distances(hops: Hops, starts: np.ndarray, most: int | None) -> np.ndarray:
    """Of every vertex from the nearest start. The link's conditions read no row."""
    found = np.full(hops.space.size, FAR_AWAY, np.int32)
    search = Search(hops, np.zeros(1, np.int64), (np.zeros(len(starts), np.int64), starts))
    while len(search.level.vertices):
        found[search.level.vertices] = search.depth
        if search.depth == most:
            break
        search.advance()
    return found


class _Doubts:
    """The states of one search that are too near."""

    def __init__(self, search: Search, hops: Hops) -> None:
        self._search, self._hops, self._starts = search, hops, search.level
        self.levels: list[Level] = []
        # By the number of the state.
        self._is_sure = np.ones(search.states.count, bool)

    @property
    def are_open(self) -> bool:
        return not self._is_sure.all()

    def add_level(self) -> None:
        self.levels.append(level := self._search.level)
        self._is_sure = np.concatenate([self._is_sure[: level.first], np.zeros(len(level.vertices), bool)])

    def note(self, steps: Steps, numbers: np.ndarray) -> None:
        """A shortest path and one more edge are a trail, unless that edge is the path's last."""
        back, level = ((numbers >= 0) & (numbers < len(self._is_sure))).nonzero()[0], self._search.level
        if self._hops.is_undirected and self._search.depth:
            back = back[level.edges.take(steps.places.take(back)) != steps.edges.take(back)]
        self._is_sure[numbers.take(back)] = True

    def settled(self, rows: np.ndarray, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
        """The origins and vertices of those that a trail does reach."""
        hops, starts, least = self._hops, self._starts, bounds[0]
        origins, vertices = (
            np.concatenate(each) for each in zip(*((e.origins, e.vertices) for e in self.levels), strict=True)
        )
        is_sure = self._is_sure[self.levels[0].first :]
        if least > 1:  # most are the end of a trail of just that length
            first = Walks.empty(starts.origins, starts.vertices).take(
                np.isin(starts.origins, origins[~is_sure]).nonzero()[0]
            )
            self._note_ends(trails(hops, first, rows, (least, least), None, DeadEnds(hops, rows, (least, least))))
        # Otherwise every trail back has shown itself in the search.
        if least > 1 or hops.is_undirected or hops.avoids_vertices:
            if len(starts.vertices) > len(rows):
                is_sure[~is_sure] = self._are_near_other_starts(rows, origins[~is_sure], vertices[~is_sure], bounds[1])
            left, own_starts = np.flatnonzero(~is_sure), np.empty(len(rows), np.int64)
            own_starts[starts.origins] = starts.vertices
            ends = vertices.take(left) if least == 1 else own_starts.take(origins.take(left))
            # Backward, since a vertex that is still in doubt has few edges into it.
            is_sure[left] = _have_longer_trail(
                hops.reversed, Pairs(rows.take(origins.take(left)), vertices.take(left), ends), bounds
            )
        return origins[is_sure], vertices[is_sure]

    def _note_ends(self, batches: Iterator[Walks]) -> None:
        fruitless = 0
        for walks in batches:
            numbers = self._search.states.find(self._search.keys(walks.owners, walks.ends))
            numbers = numbers[(numbers >= 0) & (numbers < len(self._is_sure))]
            fruitless = fruitless + len(walks.owners) if self._is_sure.take(numbers).all() else 0
            self._is_sure[numbers] = True
            if fruitless > _FRUITLESS_TRAILS or not self.are_open:
                break

    def _are_near_other_starts(
        self, rows: np.ndarray, origins: np.ndarray, vertices: np.ndarray, most: int | None
    ) -> np.ndarray:
        whole, is_near = self._search, np.zeros(len(origins), bool)
        for first, last in (chunks := Chunks(len(origins), self._hops)):
            own = origins[first:last]
            search = Search(self._hops.reversed, rows.take(own), (np.arange(last - first), vertices[first:last]))
            while len(search.level.vertices) and search.depth != most:
                search.advance(~is_near[first:last])
                numbers = whole.states.find(whole.keys(own.take(search.level.origins), search.level.vertices))
                is_near[search.level.origins[(numbers >= 0) & (numbers < len(self._starts.vertices))] + first] = True
            chunks.note(search.states.count)
        return is_near


def _have_longer_trail(hops: Hops, pairs: Pairs, bounds: Bounds) -> np.ndarray:
    """Such a trail is one of the least length, and then a shortest way on that avoids its edges."""
    (least, most), is_wanted = bounds, np.ones(len(pairs.rows), bool)
    if not len(pairs.rows):
        return ~is_wanted
    first = Walks.empty(np.arange(len(pairs.rows)), pairs.starts)
    first = first if pairs.avoided is None else first._replace(edges=pairs.avoided)
    dead_ends = DeadEnds(hops, pairs.rows, bounds, ending_at(pairs.ends))
    for walks in trails(hops, first, pairs.rows, (least, least), None, dead_ends, is_wanted):
        is_wanted[walks.owners[walks.ends == pairs.ends.take(walks.owners)]] = False
        if hops.avoids_vertices:
            walks = _with_end_ahead(hops, walks, pairs.ends.take(walks.owners))
        turns = ordering.occurrences(walks.owners)
        for low, high in ((0, 1), (1, 4), (4, len(turns))) if most != least else ():  # the first try mostly settles it
            tried = walks.take(np.flatnonzero((turns >= low) & (turns < high) & is_wanted.take(walks.owners)))
            rest = Pairs(pairs.rows.take(tried.owners), tried.ends, pairs.ends.take(tried.owners), tried.edges)
            for found in between(hops, rest, None if most is None else most - least, "none"):
                is_wanted[tried.owners.take(found.owners)] = False
    return ~is_wanted


def _with_end_ahead(hops: Hops, walks: Walks, ends: np.ndarray) -> Walks:
    """Keeps the walks that have not passed their end. A SIMPLE one may still return to its start, and stops there."""
    visited, is_open = walks.edges.copy(), np.ones(len(ends), bool)
    if hops.link.mode == "simple":
        starts = ~visited[:, 1]
        is_open, visited[starts == ends, 1] = walks.ends != starts, 0
    is_open &= (visited != ~ends[:, None]).all(axis=1)
    return walks._replace(edges=visited).take(np.flatnonzero(is_open))
