"""The compiled forms of `searching`."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.compiled import inlined, kernel, prefetch

# Noting a row's neighbours costs more than searching it for those of a row this many times shorter.
_LOPSIDED = 16
_AHEAD = 16


class Side(NamedTuple):
    """One side of an intersection: rows of neighbours, and the row that each pair takes from them."""

    offsets: ndarray
    vertices: ndarray
    rows: ndarray


@inlined
def _first_at_least(values: ndarray, low: int, count: int, wanted: int) -> int:
    """Without a branch that depends on the values."""
    while count > 1:
        half = count >> 1
        low += half * (values[np.uint64(low + half - 1)] < wanted)
        count -= half
    return low + (count == 1 and values[np.uint64(low)] < wanted)


@kernel
def between(offsets: ndarray, vertices: ndarray, near: ndarray, far: ndarray, starts: ndarray, counts: ndarray) -> None:
    last = len(offsets) - 2
    for place in range(len(near)):
        row = np.uint64(min(near[place], last))
        starts[place], counts[place] = offsets[row], offsets[row + np.uint64(1)] - offsets[row]
    for place in range(len(near)):
        ahead = np.uint64(min(place + _AHEAD, len(near) - 1))
        prefetch(vertices, starts[ahead] + (counts[ahead] >> 1))
        end, wanted = starts[place] + counts[place], far[place]
        entry = first = _first_at_least(vertices, starts[place], counts[place], wanted)
        while entry < end and vertices[np.uint64(entry)] == wanted:
            entry += 1
        starts[place], counts[place] = first, entry - first


@kernel
def intersect(start: int, side: Side, other_side: Side, marks: ndarray, found: ndarray) -> tuple[int, int]:
    """Returns the first pair for which `found` had no room, and how much of it is filled.

    `marks` says where a vertex stands in the other row. It is never cleared, since a mark can be checked.
    """
    offsets, vertices, near = side
    other_offsets, other_vertices, other = other_side
    count, marked, beyond, room = 0, -1, len(marks) - 1, found.shape[1]
    for place in range(start, len(near)):
        row, other_row = min(near[place], len(offsets) - 2), min(other[place], len(other_offsets) - 2)
        low, high, other_low, other_high = (
            offsets[row],
            offsets[row + 1],
            other_offsets[other_row],
            other_offsets[other_row + 1],
        )
        is_repeated = place + 1 < len(near) and other[place + 1] == other[place]
        if marked != other_row and (is_repeated or other_high - other_low < _LOPSIDED * (high - low)):
            marked = other_row
            for entry in range(other_high - 1, other_low - 1, -1):
                marks[np.uint64(min(other_vertices[np.uint64(entry)], beyond))] = entry
        before = count
        for entry in range(low, high):
            vertex = vertices[np.uint64(entry)]
            if marked == other_row:
                match = marks[np.uint64(min(vertex, beyond))]
            else:
                match = _first_at_least(other_vertices, other_low, other_high - other_low, vertex)
            while other_low <= match < other_high and other_vertices[np.uint64(match)] == vertex:
                if count == room:
                    return place, before
                found[0, count], found[1, count], found[2, count] = place, entry, match
                count, match = count + 1, match + 1
    return len(near), count
