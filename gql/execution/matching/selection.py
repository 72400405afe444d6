"""Path selectors that ask for more than the shortest: `SHORTEST k`, and `SHORTEST k GROUPS`."""

from collections.abc import Iterator

import numpy as np

from gql.execution.frame import Frame
from gql.execution.matching.bfs import Search
from gql.execution.matching.dead_ends import NEVER, DeadEnds, ending_at
from gql.execution.matching.hops import Hops, Walks
from gql.execution.matching.shortest import Pairs, origins_of
from gql.execution.matching.trails import finished, longer
from gql.functions.entities import ends_of
from gql.graph import control
from gql.planner import steps
from gql.values import columns, ordering

_DISTANCES_AT_ONCE = 1 << 22


def shortest_rows(step: steps.SelectPaths, frame: Frame) -> Frame:
    """Among paths that have all been listed."""
    if not frame.length:
        return frame
    paths = columns.unshared(frame[step.slot])
    lengths = columns.list_parts(paths.field("edges"))[1]
    order = np.argsort(lengths, kind="stable")
    pairs = ordering.group_codes(
        [*frame.owner_keys(), *(each.view(np.int64) for each in ends_of(paths))], frame.length
    )[0][order]
    if step.selector.by_length:
        groups, firsts = ordering.groups([pairs, lengths[order]], frame.length)
        places = ordering.occurrences(pairs[firsts])[groups]
    else:
        places = ordering.occurrences(pairs)
    return frame.take(np.sort(order[places < step.selector.count]))


def selected(hops: Hops, starts: np.ndarray, ends: np.ndarray | None, may_end: np.ndarray) -> Iterator[Walks]:
    """Of one link. Without `ends`, to every vertex in the mask `may_end`. The owner of a walk is its row."""
    rows = np.arange(len(starts))
    origins, size = (
        origins_of(hops, rows, rows if ends is None else starts),
        max(_DISTANCES_AT_ONCE // hops.space.size, 1),
    )
    for first in range(0, origins.count, size):
        distances = _distances(hops, origins.firsts[first : first + size], starts)
        members = origins.members(first, first + len(distances))
        if ends is None:
            lines, far = ((distances < NEVER) & may_end).nonzero()
            members = origins.firsts.take(lines + first)
        else:
            lines, far = origins.codes.take(members) - first, ends.take(members)
        for walks in _Deepening(hops.reversed, Pairs(members, far, starts.take(members)), distances, lines).walks():
            yield Walks(members.take(walks.owners), far.take(walks.owners), walks.edges[:, ::-1], walks.length)


def _distances(hops: Hops, rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A line for each row: from its start to every vertex."""
    assert hops.link.hops is not None
    distances = np.full((len(rows), hops.space.size), NEVER, np.int32)
    search = Search(hops, rows, (np.arange(len(rows)), starts.take(rows)), "none")
    while len(search.level.vertices):
        distances[search.level.origins, search.level.vertices] = search.depth
        if search.depth == hops.link.hops[1]:
            break
        search.advance()
    return distances


class _Deepening:
    """Lists each pair's walks one length after the other, and leaves a walk as soon as it cannot arrive in time."""

    def __init__(self, hops: Hops, pairs: Pairs, distances: np.ndarray, lines: np.ndarray) -> None:
        """A pair's line of `distances` gives those to its end."""
        assert hops.link.hops is not None and hops.link.selector is not None
        self._hops, self._pairs, self._distances, self._lines = hops, pairs, distances, lines
        (least, self._most), self._selector = hops.link.hops, hops.link.selector
        self._wanted = np.full(len(lines), min(self._selector.count, 2**62))
        self._lengths = np.maximum(distances[lines, pairs.starts], least).astype(np.int64)
        if hops.link.mode == "acyclic":  # only the path without edges leads from a vertex to itself
            self._wanted[pairs.starts == pairs.ends] = least == 0
        self._dead_ends = DeadEnds(hops, pairs.rows, hops.link.hops, ending_at(pairs.ends))

    def walks(self) -> Iterator[Walks]:
        limit = NEVER - 1 if self._most is None else self._most
        while len(owners := np.flatnonzero((self._wanted > 0) & (self._lengths <= limit))):
            following, has_found = np.full(len(self._lines), NEVER), np.zeros(len(self._lines), bool)
            for walks in self._of_next_length(owners, following):
                has_found[walks.owners] = True
                if not self._selector.by_length:
                    walks = walks.take(np.flatnonzero(ordering.occurrences(walks.owners) < self._wanted[walks.owners]))
                    np.subtract.at(self._wanted, walks.owners, 1)
                yield finished(self._hops, walks)
            self._wanted -= has_found & self._selector.by_length
            self._lengths = following

    def _of_next_length(self, owners: np.ndarray, following: np.ndarray) -> Iterator[Walks]:
        """Notes in `following` the least length beyond it that a walk could have."""
        pending = [iter([Walks.empty(owners, self._pairs.starts.take(owners))])]
        may_pass_end = self._hops.link.mode in ("walk", "trail")
        while pending:
            control.checkpoint()
            if (walks := next(pending[-1], None)) is None:
                pending.pop()
                continue
            left, due = self._distances[self._lines.take(walks.owners), walks.ends], self._lengths.take(walks.owners)
            least = walks.length + np.maximum(left, 1).astype(np.int64)  # if it goes on
            least = np.maximum(least, self._dead_ends.least_lengths(walks, due))
            is_wanted = self._wanted.take(walks.owners) > 0
            if len(arrived := np.flatnonzero(is_wanted & (left == 0) & (due == walks.length))):
                yield walks.take(arrived)
            may_go_on = is_wanted & ((left > 0) | may_pass_end | (walks.length == 0))
            np.minimum.at(following, walks.owners[is_late := may_go_on & (least > due)], least[is_late])
            if len(onward := np.flatnonzero(may_go_on & ~is_late)):
                pending.append(longer(self._hops, walks.take(onward), self._pairs.rows))
