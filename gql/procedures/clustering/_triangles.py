"""The kernel that counts triangles: by vertex, by edge or by shape.

Every function takes the rows of a simple undirected graph.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import atomic_add, count_bits, inlined, kernel, prefetch
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.graph.rows import by_falling_degree, running_total
from gql.procedures.clustering._arrows import IN, OUT, SHAPE_COUNT, SIDE_EDGES

_BY_VERTEX, _BY_CREDIT, _BY_SHAPE, _BY_EDGE = range(4)
# Up to this degree, renumbering the vertices costs more than it saves.
_LOW_DEGREE = 24
# The links among this many vertices of highest degree are kept as a table of bits.
_HUB_COUNT = 4096
# How many edges early a far row is asked for, so that it has arrived from memory when its turn comes.
_AHEAD = np.uint64(12)
_IS_TRIANGLE = SIDE_EDGES.all(axis=1)
_NO_ARROWS, _NO_CREDITS, _NO_SUPPORT = np.empty(0, np.uint8), np.empty((0, 3), np.int64), np.empty(0, np.int32)


@dataclass(frozen=True)
class Ranked:
    """A graph renumbered by falling degree, so that no vertex has more than √(2m) neighbours before it."""

    rows: Adjacency
    arrows: ndarray
    originals: ndarray | None  # each vertex's former number; None if nothing moved

    def restored(self, values: ndarray) -> ndarray:
        if self.originals is None:
            return values
        result = np.empty_like(values)
        result[self.originals] = values
        return result


class _Counting(NamedTuple):
    """What to count by, with the arrays that only one mode uses."""

    mode: int
    credits: ndarray  # read by _BY_CREDIT
    support: ndarray  # filled by _BY_EDGE


def ranked(rows: Adjacency, arrows: ndarray = _NO_ARROWS) -> Ranked:
    if rows.max_degree <= _LOW_DEGREE:
        return Ranked(rows, arrows, None)
    order, offsets = by_falling_degree(rows)
    cursors = np.empty(rows.vertex_count, np.int64)
    cursors[order] = offsets[:-1]
    targets, new_arrows = np.empty_like(rows.targets), np.empty_like(arrows)
    for start, end in pairwise(balanced_chunks(offsets)):
        control.checkpoint()
        _renumber(start, end, order, csr_of(rows), arrows, cursors, targets, new_arrows)
    return Ranked(Adjacency(offsets, targets), new_arrows, order)


def triangles_by_vertex(rows: Adjacency) -> ndarray:
    if rows.max_degree <= _LOW_DEGREE:
        tally = np.zeros(rows.vertex_count, np.int64)
        run_chunks(_find_in_short_rows, rows.chunks, rows.offsets, rows.targets, tally, progress=True)
        return tally
    graph = ranked(rows)
    return graph.restored(_count(_BY_VERTEX, graph.rows))


def triangle_count(rows: Adjacency) -> int:
    return int(triangles_by_vertex(rows).sum()) // 3


def triangle_credits(rows: Adjacency, arrows: ndarray, credits: ndarray) -> ndarray:
    """Each vertex's total, when a triangle (a, b, c) gives its corners the three numbers `credits[shape]`."""
    graph = ranked(rows, arrows)
    return graph.restored(_count(_BY_CREDIT, graph.rows, graph.arrows, credits * _IS_TRIANGLE[:, None]))


def triangles_by_shape(rows: Adjacency, arrows: ndarray) -> ndarray:
    """Each triangle counts under one of the shapes that the orders of its corners give."""
    graph = ranked(rows, arrows)
    return _count(_BY_SHAPE, graph.rows, graph.arrows) * _IS_TRIANGLE


def triangles_by_edge(rows: Adjacency) -> ndarray:
    """An edge's count stands at its entry in the row of its later end. The rows should be `ranked` already."""
    support = np.zeros(len(rows.targets), np.int32)
    _count(_BY_EDGE, rows, support=support)
    return support


def _count(
    mode: int,
    rows: Adjacency,
    arrows: ndarray = _NO_ARROWS,
    credits: ndarray = _NO_CREDITS,
    support: ndarray = _NO_SUPPORT,
) -> ndarray:
    count = rows.vertex_count
    size = SHAPE_COUNT if mode == _BY_SHAPE else count
    tallies: list[ndarray] = []

    def own_tally() -> ndarray:
        tallies.append(tally := np.zeros(size, np.int64))
        return tally

    hub_count, chunks = 0, rows.chunks
    if rows.max_degree > _LOW_DEGREE:
        degrees = rows.degrees()
        hub_count = min(count, _HUB_COUNT) if mode == _BY_VERTEX else 0
        work = degrees[hub_count:] * np.minimum(degrees[hub_count:], np.arange(hub_count, count))
        chunks = [hub_count + bound for bound in balanced_chunks(running_total(work), 16)]
    share = 0.5 if hub_count else 0
    if hub_count:
        width = -(-hub_count // 64)
        links = np.zeros((hub_count, width), np.uint64)
        _link_hubs(rows.offsets, rows.targets, links)

        def hub_scratch() -> tuple[ndarray, ...]:
            return own_tally(), np.empty(width, np.uint64), np.empty(width, np.uint32)

        with control.stage(0, share):
            run_chunks(_find_among_hubs, rows.chunks, csr_of(rows), links, scratch=hub_scratch, progress=True)
    with control.stage(share, 1):
        arguments = (csr_of(rows), arrows, _Counting(mode, credits, support))
        run_chunks(_find, chunks, *arguments, scratch=lambda: (own_tally(), np.zeros(count, np.uint8)), progress=True)
    return sum(tallies[1:], tallies[0]) if tallies else np.zeros(size, np.int64)


@inlined
def _turned(arrow: int) -> int:
    """The arrow as the other end sees it."""
    return (arrow & IN) << 1 | (arrow & OUT) >> 1


@kernel
def _renumber(
    start: int,
    end: int,
    order: ndarray,
    rows: Csr,
    arrows: ndarray,
    cursors: ndarray,
    new_targets: ndarray,
    new_arrows: ndarray,
) -> None:
    """Append each vertex to the rows of its neighbours, which thus come out sorted."""
    offsets, targets = rows
    final = np.uint64(len(targets) - 1)
    for rank in range(start, end):
        first, last = np.uint64(offsets[order[rank]]), np.uint64(offsets[order[rank] + 1])
        for edge in range(first, last):
            prefetch(cursors, targets[min(edge + _AHEAD + _AHEAD, final)])
            prefetch(new_targets, cursors[targets[min(edge + _AHEAD, final)]])
            place = np.uint64(cursors[targets[edge]])
            cursors[targets[edge]] += 1
            new_targets[place] = rank
            if len(arrows):
                new_arrows[place] = _turned(arrows[edge])


@kernel
def _find(
    start: int, end: int, rows: Csr, arrows: ndarray, counting: _Counting, tally: ndarray, marks: ndarray
) -> None:
    """Tally the triangles a > b > c whose middle vertex b is in the range. `ac` is the entry of c in the row of a."""
    offsets, targets = rows
    mode, credits, support = counting
    one = np.uint64(1)
    for b in range(start, end):
        first, last = np.uint64(offsets[b]), np.uint64(offsets[b + 1])
        split = first
        while split < last and targets[split] < b:
            marks[targets[split]] = arrows[split] if len(arrows) else 1
            split += one
        if split == first:
            continue
        for ba in range(split, last):
            prefetch(offsets, targets[min(ba + _AHEAD, last - one)])
            prefetch(targets, offsets[targets[min(ba + _AHEAD // np.uint64(2), last - one)]])
            a = targets[ba]
            # The row of a is read up to b. All the time goes into these loops, so they avoid other branches.
            ac, for_a, for_b = np.uint64(offsets[a]), 0, 0
            side = _turned(arrows[ba]) << 4 if len(arrows) else 0
            c = targets[ac]
            if mode == _BY_VERTEX:
                while c != b:
                    for_a += marks[c]
                    tally[c] += marks[c]
                    ac += one
                    c = targets[ac]
                for_b = for_a
            elif mode == _BY_CREDIT:
                while c != b:
                    shape = np.uint64(side | arrows[ac] << 2 | marks[c])
                    for_a += credits[shape, 0]
                    for_b += credits[shape, 1]
                    tally[c] += credits[shape, 2]
                    ac += one
                    c = targets[ac]
            elif mode == _BY_SHAPE:
                while c != b:
                    tally[np.uint64(side | arrows[ac] << 2 | marks[c])] += 1
                    ac += one
                    c = targets[ac]
                continue
            else:
                while c != b:
                    if marks[c]:
                        for_a += 1
                        tally[c] += 1
                        atomic_add(support, ac, np.int32(1))
                    ac += one
                    c = targets[ac]
                atomic_add(support, ac, np.int32(for_a))
                continue
            tally[a] += for_a
            tally[b] += for_b
        for bc in range(first, split):
            c = targets[bc]
            marks[c] = 0
            if mode == _BY_EDGE:
                atomic_add(support, bc, np.int32(tally[c]))
                tally[c] = 0


@kernel
def _find_in_short_rows(start: int, end: int, offsets: ndarray, targets: ndarray, tally: ndarray) -> None:
    """Tally by vertex the triangles a > b > c in which a is in the range. Merging rows needs no memory per thread."""
    one = np.uint64(1)
    for a in range(np.uint64(start), np.uint64(end)):
        first, last = np.uint64(offsets[a]), np.uint64(offsets[a + one])
        ab, for_a = first + one, 0
        while ab < last and targets[ab] < a:
            b, for_b = targets[ab], 0
            ac, bc = first, np.uint64(offsets[b])
            while ac < ab:
                c = targets[ac]
                while targets[bc] < c:  # a is in the row of b, and ends this at the latest
                    bc += one
                if targets[bc] == c:
                    atomic_add(tally, c, 1)
                    for_b += 1
                ac += one
            if for_b:
                atomic_add(tally, b, for_b)
                for_a += for_b
            ab += one
        if for_a:
            atomic_add(tally, a, for_a)


@kernel
def _find_among_hubs(
    start: int, end: int, rows: Csr, links: ndarray, tally: ndarray, words: ndarray, places: ndarray
) -> None:
    """Tally by vertex the triangles a > b > c in which a is in the range, and b and c are hubs, 64 at a step."""
    offsets, targets = rows
    for a in range(start, end):
        first = last = np.uint64(offsets[a])
        count = 0
        # The earlier hubs of a as a bitmap, of which only the words that are not zero are kept.
        while last < np.uint64(offsets[a + 1]) and targets[last] < min(a, len(links)):
            place = targets[last] >> 6
            if count == 0 or places[count - 1] != place:
                words[count], places[count] = 0, place
                count += 1
            words[count - 1] |= np.uint64(1) << np.uint64(targets[last] & 63)
            last += np.uint64(1)
        twice = 0
        for ab in range(first, last):
            b, found = targets[ab], 0
            for word in range(np.uint64(count)):
                found += count_bits(words[word] & links[b, places[word]])
            tally[b] += found
            twice += found
        tally[a] += twice // 2


@kernel
def _link_hubs(offsets: ndarray, targets: ndarray, links: ndarray) -> None:
    for hub in range(len(links)):
        for edge in range(offsets[hub], offsets[hub + 1]):
            if targets[edge] >= len(links):
                break
            links[hub, targets[edge] >> 6] |= np.uint64(1) << np.uint64(targets[edge] & 63)
