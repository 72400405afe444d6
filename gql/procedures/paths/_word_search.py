"""Breadth-first search from 64 sources at once, each with a bit of a machine word."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr
from gql.graph.compiled import inlined, kernel, lowest_bit, stop_requested

WORD = 64
_LOW_BIT_OF_EACH_BYTE = np.uint64(0x0101010101010101)
_ONE = np.uint64(1)
# Below this many vertices in a level, it is quicker to count their bits one by one.
_FEW = 12

# What a search learns about its source: how many other vertices it reaches, and of their distances the sum, the sum
# of the reciprocals and the greatest.
SUMMARY = np.dtype([("reached", np.int64), ("total", np.float64), ("harmonic", np.float64), ("farthest", np.float64)])


class Listing(NamedTuple):
    """Where each source, by its vertex number, writes next, and the vertices and distances that it writes."""

    cursors: ndarray
    vertices: ndarray
    distances: ndarray


class WordScratch(NamedTuple):
    """One thread's arrays for `search_words`. Queues have a spare slot, as they are written before they are grown."""

    seen: ndarray  # a word for each vertex
    arriving: ndarray  # likewise
    words: ndarray  # one for each place in the frontier
    frontier: ndarray
    queue: ndarray
    touched: ndarray
    counts: ndarray  # one for each bit


def word_scratch(vertex_count: int) -> WordScratch:
    seen, arriving, words = (np.zeros(vertex_count + 1, np.uint64) for _ in range(3))
    frontier, queue, touched = (np.empty(vertex_count + 1, np.uint32) for _ in range(3))
    return WordScratch(seen, arriving, words, frontier, queue, touched, np.zeros(WORD, np.int64))


@kernel
def gather_neighbors(sources: ndarray, offsets: ndarray, targets: ndarray, taken: ndarray, order: ndarray) -> None:
    """Order the sources, which alone are not `taken`, so that each 64 lie close together and share their steps."""
    size = 0
    for first in sources:
        if not taken[first]:
            head, full = size, (size // WORD + 1) * WORD
            order[size], taken[first] = first, 1
            size += 1
            while head < size < full:
                for edge in range(offsets[order[head]], offsets[order[head] + 1]):
                    if size < full and not taken[targets[edge]]:
                        order[size], taken[targets[edge]] = targets[edge], 1
                        size += 1
                head += 1


@inlined
def _count_by_bit(words: ndarray, size: int, counts: ndarray) -> None:
    if size < _FEW:
        for place in range(size):
            word = words[place]
            while word:
                counts[lowest_bit(word)] += 1
                word &= word - _ONE
        return
    # Eight counters of a byte each are added at once, and emptied before they can overflow.
    for first in range(0, size, 255):
        for shift in range(8):
            lanes = np.uint64(0)
            for slot in range(np.uint64(first), np.uint64(min(first + 255, size))):
                lanes += (words[slot] >> np.uint64(shift)) & _LOW_BIT_OF_EACH_BYTE
            for lane in range(8):
                counts[8 * lane + shift] += np.int64((lanes >> np.uint64(8 * lane)) & np.uint64(255))


@inlined
def _list_level(listing: Listing, sources: ndarray, frontier: ndarray, words: ndarray, size: int, level: int) -> None:
    cursors, vertices, distances = listing
    for place in range(size):
        word = words[place]
        while word:
            source = sources[np.uint64(lowest_bit(word))]
            row = np.uint64(cursors[source])
            vertices[row], distances[row] = frontier[place], level
            cursors[source] += 1
            word &= word - _ONE


@inlined
def _tabulate_level(table: ndarray, frontier: ndarray, words: ndarray, size: int, level: int) -> None:
    for digit in range(len(table)):
        if (level + 1) >> digit & 1:
            for place in range(size):
                table[digit, frontier[place]] |= words[place]


@inlined
def _spread(rows: Csr, size: int, dense: bool, scratch: WordScratch) -> np.int64:
    """Send the frontier's words along its edges, and queue each vertex that one arrives at. Returns how many."""
    offsets, targets = rows
    seen, arriving, words, frontier, queue, _, _ = scratch
    queued = np.uint64(0)
    for place in range(size):
        vertex, word = frontier[place], words[place]
        first, last = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + _ONE])
        if dense:
            for edge in range(first, last):
                arriving[targets[edge]] |= word
        else:
            for edge in range(first, last):
                neighbor = targets[edge]
                fresh, earlier = word & ~seen[neighbor], arriving[neighbor]
                arriving[neighbor] = earlier | fresh
                queue[queued] = neighbor
                queued += np.uint64((earlier == 0) & (fresh != 0))
    if dense:
        for vertex in range(len(offsets) - 1):
            arriving[vertex] &= ~seen[vertex]
            queue[queued] = vertex
            queued += np.uint64(arriving[vertex] != 0)
    return np.int64(queued)


@kernel
def search_words(
    start: int,
    end: int,
    sources: ndarray,
    rows: Csr,
    summaries: ndarray,
    listing: Listing | None,
    stop_flag: ndarray,
    table: ndarray | None,
    scratch: WordScratch,
) -> None:
    """Summarise the searches from a range of distinct `sources`, or, given a `listing`, write out what they find.

    Given a `table`, the range is one word. Each search writes one more than the distance there, in binary: digit d is
    its bit of `table[d, vertex]`.

    Only the frontier is visited, so a long thin graph costs about what one search after another would.
    """
    offsets = rows.offsets
    seen, arriving, words, frontier, queue, touched, counts = scratch
    for first in range(start, end, WORD):
        size = min(WORD, end - first)
        for bit in range(size):
            queue[bit] = sources[first + bit]
            arriving[queue[bit]] = _ONE << np.uint64(bit)
        level, touched_count = 0, np.uint64(0)
        while size and not stop_requested(stop_flag):
            edge_count, active = 0, np.uint64(0)
            for place in range(size):
                vertex = queue[place]
                word = arriving[vertex]
                frontier[place], words[place], arriving[vertex] = vertex, word, 0
                touched[touched_count] = vertex
                touched_count += np.uint64(seen[vertex] == 0)
                seen[vertex] |= word
                active |= word
                edge_count += offsets[vertex + _ONE] - offsets[vertex]
            if listing is not None:
                _list_level(listing, sources[first:], frontier, words, size, level)
            elif table is not None:
                _tabulate_level(table, frontier, words, size, level)
            elif level:
                _count_by_bit(words, size, counts)
                while active:
                    bit = lowest_bit(active)
                    summary = summaries[sources[first + bit]]
                    summary.reached += counts[bit]
                    summary.total += counts[bit] * level
                    summary.harmonic += counts[bit] / level
                    summary.farthest = level
                    counts[bit] = 0
                    active &= active - _ONE
            size = _spread(rows, size, edge_count > len(offsets), scratch)
            level += 1
        for place in range(np.int64(touched_count)):
            seen[touched[place]] = 0
