"""Pairs rows by a hash of their keys. Values that `=` finds equal hash alike; the caller checks the pairs."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from gql.execution import stream
from gql.execution.frame import Frame
from gql.execution.stream import Item, Shares
from gql.values import columns, durations, kinds, ordering, times
from gql.values.columns import Column, numpy_of

_ODD = np.uint64(0x9E3779B97F4A7C15)
_INVERSE = np.uint64(pow(int(_ODD), -1, 2**64))
_BYTES_AT_ONCE = 1 << 18


class HashTable:
    def __init__(self, keys: Sequence[Column], length: int) -> None:
        hashes, rows = _hashes(keys, length)
        self._shift = np.uint64(64 - max(len(rows).bit_length(), 1))
        buckets = (hashes >> self._shift).view(np.int64)
        order = np.sort(buckets << 32 | np.arange(len(rows))) & 0xFFFFFFFF
        self._rows, self._hashes = rows.take(order), hashes.take(order)
        self._offsets = np.append(0, np.cumsum(np.bincount(buckets, minlength=1 << 64 - int(self._shift))))

    def pairs(
        self, keys: Sequence[Column], length: int, make: Callable[[np.ndarray, np.ndarray], Frame]
    ) -> Iterable[Item]:
        """`make` gets rows of these keys, and beside them rows of the table."""
        hashes, rows = _hashes(keys, length)
        buckets = (hashes >> self._shift).view(np.int64)
        starts = self._offsets.take(buckets)

        def checked(places: np.ndarray, entries: np.ndarray) -> Frame:
            kept = np.flatnonzero(self._hashes.take(entries) == hashes.take(places))
            return make(rows.take(places.take(kept)), self._rows.take(entries.take(kept)))

        return in_batches(starts, self._offsets[1:].take(buckets) - starts, checked)


def in_batches(
    starts: np.ndarray, counts: np.ndarray, make: Callable[[np.ndarray, np.ndarray], Frame]
) -> Iterable[Item]:
    """`make` gets, for a batch of the positions in all these runs, the run of each and the position."""
    totals, size = counts.cumsum(), stream.BATCH_ROWS
    count = int(totals[-1]) if len(totals) else 0
    if count <= size + size // 2:
        return (make(*columns.positions(starts, counts, totals)),) if count else ()
    return (
        Shares(
            -(-count // size), lambda share: (make(*columns.positions(starts, counts, totals, share * size, size)),)
        ),
    )


def paired(
    left: Frame, right: Frame, keeps: frozenset[str], alike: Sequence[str] = ()
) -> Callable[[np.ndarray, np.ndarray], Frame]:
    """Makes the pairs of these rows, less those that differ in a vertex that should be `alike`."""
    shared = [(numpy_of(left[slot]), numpy_of(right[slot])) for slot in alike]
    left, right = left.only(keeps), right.only(keeps)

    def make(own: np.ndarray, others: np.ndarray) -> Frame:
        for one, other in shared:
            same = one.take(own) == other.take(others)
            own, others = own[same], others[same]
        other_side = right.take(others)
        return left.take(own).adding(other_side.columns).times(other_side.repeats)

    return make


def all_pairs(left: Frame, right: Frame, keeps: frozenset[str]) -> Iterable[Item]:
    return in_batches(np.zeros(left.length, np.int64), np.full(left.length, right.length), paired(left, right, keeps))


def _hashes(keys: Sequence[Column], length: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows without a null, which is equal to nothing; and those rows."""
    hashes, usable = np.zeros(length, np.uint64), np.ones(length, bool)
    for key in keys:
        hashes = _mixed(hashes + _hashed(columns.unshared(key)))
        usable &= columns.present(key)
    rows = usable.nonzero()[0]
    return hashes if len(rows) == length else hashes.take(rows), rows


def _mixed(hashes: np.ndarray) -> np.ndarray:
    """One to one, so that two vertices never hash alike."""
    hashes = (hashes ^ hashes >> np.uint64(32)) * _ODD
    return (hashes ^ hashes >> np.uint64(29)) * _ODD


def _hashed(column: Column) -> np.ndarray:
    hashes = np.zeros(len(column), np.uint64)
    for rows, values in columns.by_kind(column):
        hashes[slice(None) if len(rows) == len(column) else rows] = _hashed_kind(values)
    return hashes


def _hashed_kind(values: Column) -> np.ndarray:
    match kinds.kind(values.type):
        case "integer" | "float":
            nearest, rest = ordering.number_parts(values)
            return nearest.view(np.uint64) + rest.view(np.uint64) * _ODD
        case "date" | "datetime" | "time" | "duration" | "elapsed":
            return times.ticks(values).view(np.uint64)
        case "period":
            months, microseconds = durations.parts(values)
            return months.view(np.uint64) * _ODD + microseconds.view(np.uint64)
        case "boolean":
            return numpy_of(values.cast(kinds.INTEGER)).view(np.uint64)
        case "vertex" | "edge":
            return columns.references(values)
        case "string":
            offsets, text = columns.text_parts(values)
            return _hashed_sequences(text, offsets)
        case "list":
            items, lengths = columns.list_parts(values)
            return _hashed_sequences(_mixed(_hashed(items)), np.append(0, np.cumsum(lengths)))
        case "map":
            boxes = columns.map_boxes(values).values()
            return sum((_mixed(_hashed(columns.unboxed(box))) for box in boxes), np.zeros(len(values), np.uint64))
    return _hashed(values.field("path"))


def _hashed_sequences(items: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each as a polynomial: a running sum over many sequences, scaled back to the start of each."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    cuts = offsets.searchsorted(np.arange(offsets[0], offsets[-1], _BYTES_AT_ONCE))
    bounds = np.unique(np.concatenate([[0, len(hashes)], cuts]))
    longest = int(np.diff(offsets[bounds]).max(initial=0)) + 1
    powers, inverses = (np.cumprod(np.full(longest, each)) for each in (_ODD, _INVERSE))
    for first, last in pairwise(bounds.tolist()):
        own = offsets[first : last + 1] - offsets[first]
        sums = np.zeros(own[-1] + 1, np.uint64)
        np.cumsum(items[offsets[first] : offsets[last]] * powers[: own[-1]], out=sums[1:])
        hashes[first:last] = np.diff(sums.take(own)) * inverses.take(own[:-1])
    return hashes
