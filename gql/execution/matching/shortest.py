"""Shortest paths: from vertices to all others, between pairs, and from a vertex back to itself."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gql.execution.matching.bfs import Chunks, Origins, Remembered, Search
from gql.execution.matching.hops import Hops, Walks
from gql.execution.matching.trails import finished, trails
from gql.values import columns, ordering

# With more pairs than this for each vertex at one end, one search from there serves them sooner.
PAIRS_PER_SEARCH = 8


class Pairs(NamedTuple):
    rows: np.ndarray  # of the frame
    starts: np.ndarray
    ends: np.ndarray
    avoided: np.ndarray | None = None  # a line of edges for each

    def take(self, chosen: np.ndarray) -> "Pairs":
        avoided = None if self.avoided is None else self.avoided.take(chosen, axis=0)
        return Pairs(self.rows.take(chosen), self.starts.take(chosen), self.ends.take(chosen), avoided)


def origins_of(hops: Hops, rows: np.ndarray, *keys: np.ndarray) -> Origins:
    return Origins([*keys, *hops.row_keys(rows)], len(rows))


def to_all(
    hops: Hops, rows: np.ndarray, starts: np.ndarray, bounds: tuple[int, int | None], remembered: Remembered
) -> Iterator[Walks]:
    """The owner of a walk is its place among the starts. None goes back to its start."""
    origins, (least, most) = origins_of(hops, rows, starts), bounds
    for first, last in (chunks := Chunks(origins.count, hops)):
        own = origins.firsts[first:last]
        search = Search(hops, rows.take(own), (np.arange(len(own)), starts.take(own)), remembered)
        while len((level := search.level).vertices):
            for places, items in origins.each_member(level.origins + first) if search.depth >= least else ():
                places = np.arange(len(items)) if places is None else places
                owners, edges = search.paths(places)
                yield Walks(items.take(owners), level.vertices.take(places.take(owners)), edges, search.depth)
            if search.depth == most:
                break
            search.advance()
        chunks.note(search.states.count)


def between(hops: Hops, pairs: Pairs, most: int | None, remembered: Remembered) -> Iterator[Walks]:
    """The owner of a walk is its pair. A pair of one vertex has the walk without edges."""
    if len(pairs.rows) > PAIRS_PER_SEARCH:
        avoided = () if pairs.avoided is None else pairs.avoided.T
        from_starts, from_ends = (origins_of(hops, pairs.rows, each, *avoided) for each in (pairs.starts, pairs.ends))
        if min(from_starts.count, from_ends.count) * PAIRS_PER_SEARCH < len(pairs.rows):
            if from_starts.count <= from_ends.count:
                return _from_one_end(hops, pairs, from_starts, most, remembered)
            found = _from_one_end(
                hops.reversed, pairs._replace(starts=pairs.ends, ends=pairs.starts), from_ends, most, remembered
            )
            return (
                Walks(each.owners, pairs.ends.take(each.owners), each.edges[:, ::-1], each.length) for each in found
            )
    return _from_both_ends(hops, pairs, most, remembered)


def cycles(
    hops: Hops, rows: np.ndarray, starts: np.ndarray, most: int | None, remembered: Remembered
) -> Iterator[Walks]:
    """Each is a first edge, and a shortest way back without it."""
    origins = origins_of(hops, rows, starts)
    rows, starts = rows.take(origins.firsts), starts.take(origins.firsts)
    lengths, found = np.full(origins.count, 2**62), []
    for batch in trails(hops, Walks.empty(np.arange(origins.count), starts), rows, (1, 1)) if most != 0 else ():
        first = finished(hops, batch)
        pairs = Pairs(
            rows.take(first.owners), first.ends, starts.take(first.owners), first.edges if hops.is_undirected else None
        )
        for rest in between(hops, pairs, None if most is None else most - 1, remembered):
            edges = np.hstack([first.edges.take(rest.owners, axis=0), rest.edges])
            whole = Walks(first.owners.take(rest.owners), rest.ends, edges, rest.length + 1)
            lengths[whole.owners] = np.minimum(lengths[whole.owners], whole.length)
            found.append(whole.take(np.flatnonzero(lengths[whole.owners] == whole.length)))
    for walks in found:
        walks = walks.take(np.flatnonzero(lengths[walks.owners] == walks.length))
        if remembered == "one":
            walks = walks.take(ordering.distinct_rows([walks.owners], len(walks.owners)))
            lengths[walks.owners] = 0
        for places, items in origins.each_member(walks.owners):
            yield (walks if places is None else walks.take(places))._replace(owners=items)


def _from_one_end(
    hops: Hops, pairs: Pairs, origins: Origins, most: int | None, remembered: Remembered
) -> Iterator[Walks]:
    for first, last in (chunks := Chunks(origins.count, hops)):
        own, waiting = pairs.take(origins.firsts[first:last]), origins.members(first, last)
        search = Search(hops, own.rows, (np.arange(last - first), own.starts), remembered, own.avoided)
        while len(search.level.vertices):
            places = search.places_in_level(origins.codes.take(waiting) - first, pairs.ends.take(waiting))
            if (is_met := places >= 0).any():
                owners, edges = search.paths(places[is_met])
                met, waiting = waiting[is_met].take(owners), waiting[~is_met]
                yield Walks(met, pairs.ends.take(met), edges, search.depth)
            if search.depth == most:
                break
            search.advance(np.bincount(origins.codes.take(waiting) - first, minlength=last - first) > 0)
        chunks.note(search.states.count)


def _from_both_ends(hops: Hops, pairs: Pairs, most: int | None, remembered: Remembered) -> Iterator[Walks]:
    """The side with fewer states goes on. When the two first meet, they do so in their last levels."""
    for first, last in (chunks := Chunks(len(pairs.rows), hops)):
        own, numbers = pairs.take(np.arange(first, last)), np.arange(last - first)
        ahead = Search(hops, own.rows, (numbers, own.starts), remembered, own.avoided)
        behind = Search(hops.reversed, own.rows, (numbers, own.ends), remembered, own.avoided)
        is_open = np.ones(last - first, bool)
        while True:
            sizes = [np.bincount(each.level.origins, minlength=last - first) * is_open for each in (ahead, behind)]
            is_open &= (sizes[0] > 0) & (sizes[1] > 0)
            if not is_open.any():
                break
            smaller, larger = (ahead, behind) if sizes[0].sum() <= sizes[1].sum() else (behind, ahead)
            level, length = smaller.level, ahead.depth + behind.depth
            places = larger.places_in_level(level.origins, level.vertices)
            if len(met := ((places >= 0) & is_open.take(level.origins)).nonzero()[0]):
                met = (
                    met
                    if remembered == "all"
                    else met.take(ordering.distinct_rows([level.origins.take(met)], len(met)))
                )
                sides = (met, places.take(met))[:: 1 if smaller is ahead else -1]
                meetings, edges = _joined(ahead.paths(sides[0]), behind.paths(sides[1]), len(met))
                owners = level.origins.take(met.take(meetings))
                is_open[owners] = False
                yield Walks(owners + first, own.ends.take(owners), edges, length)
            if length == most or not is_open.any():
                break
            smaller.advance(is_open)
        chunks.note(ahead.states.count + behind.states.count)


def _joined(
    ahead: tuple[np.ndarray, np.ndarray], behind: tuple[np.ndarray, np.ndarray], count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each path to a meeting with each path on from it."""
    (meetings, edges), (others, rest) = ahead, behind
    if len(meetings) > count or len(others) > count:
        sizes = np.bincount(others, minlength=count)
        columns.require_rows(sizes.take(meetings).sum(), 40 * (edges.shape[1] + rest.shape[1]), "shortest paths")
        rest = rest.take(columns.runs(columns.starts_of(sizes).take(meetings), sizes.take(meetings)), axis=0)
        lines = columns.owners_of(sizes.take(meetings))
        meetings, edges = meetings.take(lines), edges.take(lines, axis=0)
    return meetings, np.hstack([edges, rest[:, ::-1]])
