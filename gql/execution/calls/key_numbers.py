"""Numbers the distinct keys of one vertex type, from batches that any thread may bring."""

import threading
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import inlined, kernel, prefetch
from gql.graph.parallel import even_chunks, run_chunks
from gql.values import columns, kinds
from gql.values.columns import Column

_AHEAD = 16
# Fewer keys than this are numbered without a kernel, which would first have to be loaded.
FEW_KEYS = 1 << 14
_ODD = np.uint64(0x9E3779B97F4A7C15)
_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)


class _Texts(NamedTuple):
    offsets: ndarray
    content: ndarray
    hashes: ndarray


class Numbered(NamedTuple):
    keys: Column  # in order
    # For each batch, the places of its keys among those.
    places: list[ndarray]


class KeyNumbers:
    """Texts are looked up as they come, so that each is held once. Integers wait, since most need no hashing."""

    def __init__(self) -> None:
        self._table = _HashTable()
        self._lock = threading.Lock()

    def add(self, keys: Column) -> Column | ndarray:
        """Integers or texts, without nulls. What it returns stands for them in `finish`."""
        return self._hashed(*columns.text_parts(keys)) if keys.type == kinds.STRING and len(keys) >= FEW_KEYS else keys

    def finish(self, batches: list[Any]) -> Numbered:
        """Integers become text if any key is text."""
        waiting = [each for each in batches if not isinstance(each, ndarray) and len(each)]
        is_text = self._table.count > 0 or any(each.type == kinds.STRING for each in waiting)
        own = kinds.STRING if is_text else kinds.INTEGER
        if not self._table.count and sum(map(len, waiting)) < FEW_KEYS:
            keys = pc.unique(pa.chunked_array([each.cast(own) for each in waiting], own)).sort()
            return Numbered(keys, [columns.numpy_of(pc.index_in(pa.array(each).cast(own), keys)) for each in batches])
        if not is_text and (found := _dense([columns.numpy_of(each.cast(own)) for each in batches])):
            return found

        def codes_of(place: int, _: int) -> ndarray:
            if isinstance(batch := batches[place], ndarray):
                return batch
            if is_text:
                return self._hashed(*columns.text_parts(batch.cast(own)))
            return self._hashed(8 * np.arange(len(batch) + 1), columns.numpy_of(batch.cast(own)).view(np.uint8))

        codes = run_chunks(codes_of, even_chunks(len(batches), 1))
        keys = self._table.keys(own)
        order = columns.numpy_of(pc.sort_indices(keys)).view(np.int64)
        ranks = np.empty(len(keys), np.uint32)
        ranks[order] = np.arange(len(keys), dtype=np.uint32)
        return Numbered(keys.take(order), run_chunks(lambda i, _: ranks.take(codes[i]), even_chunks(len(codes), 1)))

    def _hashed(self, offsets: ndarray, content: ndarray) -> ndarray:
        texts = _Texts(_frozen(offsets), _frozen(content), np.empty(len(offsets) - 1, np.uint64))
        _hash(texts)
        with self._lock:
            return self._table.codes(texts)


def _frozen(array: ndarray) -> ndarray:
    """So that the kernels compile once."""
    view = array.view()
    view.flags.writeable = False
    return view


def _dense(batches: list[ndarray]) -> Numbered | None:
    bounds = even_chunks(len(batches), 1)
    extremes = run_chunks(lambda i, _: (batches[i].min(), batches[i].max()) if len(batches[i]) else (), bounds)
    lowest, highest = (int(choose(each for pair in extremes for each in pair)) for choose in (min, max))
    if highest - lowest > 2 * sum(map(len, batches)):
        return None
    is_used = np.zeros(highest - lowest + 1, bool)
    run_chunks(lambda i, _: _mark(_frozen(batches[i]), lowest, is_used), bounds)
    ranks = np.cumsum(is_used, dtype=np.uint32) - np.uint32(1)
    places = run_chunks(lambda i, _: _look_up(_frozen(batches[i]), lowest, ranks), bounds)
    return Numbered(pa.array(np.flatnonzero(is_used) + lowest), places)


class _HashTable:
    """Open addressing. A slot has the upper half of a key's hash, and its code plus one."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.zeros(2, np.uint64)
        self._known = _Texts(np.zeros(1, np.int64), np.empty(0, np.uint8), np.empty(0, np.uint64))

    def codes(self, texts: _Texts) -> ndarray:
        most, known = self.count + len(texts.hashes), self._known
        size = int(known.offsets[self.count] + texts.offsets[-1] - texts.offsets[0])
        control.require_memory(2 * size + 64 * most, "the keys of the vertices", "narrow the rows with WHERE")
        self._known = _Texts(*map(_with_room, known, (most + 1, size, most)))
        if 3 * most > 2 * len(self._slots):
            self._slots = np.zeros(1 << (3 * most // 2).bit_length(), np.uint64)
            _fill(self._slots, self._known.hashes, self.count)
        codes = np.empty(len(texts.hashes), np.uint32)
        self.count = _find_or_add(texts, self._slots, self._known, self.count, codes)
        return codes

    def keys(self, of_type: pa.DataType) -> Column:
        offsets, content, _ = self._known
        if of_type == kinds.INTEGER:
            return pa.array(content[: 8 * self.count].view(np.int64))
        return pa.Array.from_buffers(of_type, self.count, [None, pa.py_buffer(offsets), pa.py_buffer(content)])


def _with_room(array: ndarray, size: int) -> ndarray:
    return array if len(array) >= size else np.concatenate([array, np.empty(2 * size - len(array), array.dtype)])


@kernel
def _mark(keys: ndarray, lowest: int, is_used: ndarray) -> None:
    for key in keys:
        if not is_used[np.uint64(key - lowest)]:  # or threads would fight over the cache lines
            is_used[np.uint64(key - lowest)] = True


@kernel
def _look_up(keys: ndarray, lowest: int, ranks: ndarray) -> ndarray:
    places = np.empty(len(keys), np.uint32)
    for row in range(len(keys)):
        places[row] = ranks[np.uint64(keys[row] - lowest)]
    return places


@kernel
def _hash(texts: _Texts) -> None:
    offsets, content, hashes = texts
    for row in range(len(hashes)):
        start, end = offsets[row], offsets[row + 1]
        value = np.uint64(end - start)
        for word_start in range(start, end, 8):
            word = np.uint64(0)
            for place in range(word_start, min(word_start + 8, end)):
                word = word << np.uint64(8) | np.uint64(content[np.uint64(place)])
            value = (value ^ word) * _ODD
            value ^= value >> _HALF
        value *= _ODD
        hashes[row] = value ^ value >> _HALF


@kernel
def _fill(slots: ndarray, hashes: ndarray, count: int) -> None:
    mask = np.uint64(len(slots) - 1)
    for code in range(count):
        slot = hashes[code] & mask
        while slots[slot]:
            slot = slot + np.uint64(1) & mask
        slots[slot] = hashes[code] & ~_LOW | np.uint64(code + 1)


@inlined
def _are_equal(one: ndarray, start: int, other: ndarray, other_start: int, size: int) -> bool:
    difference = 0
    for place in range(size):
        difference |= one[np.uint64(start + place)] ^ other[np.uint64(other_start + place)]
    return difference == 0


@kernel
def _find_or_add(texts: _Texts, slots: ndarray, known: _Texts, count: int, codes: ndarray) -> int:
    offsets, content, hashes = texts
    known_offsets, known_content, known_hashes = known
    mask, last = np.uint64(len(slots) - 1), len(hashes) - 1
    for row in range(len(hashes)):
        # Each of the three reads that a key takes is started some rows before the next.
        prefetch(slots, hashes[min(row + 3 * _AHEAD, last)] & mask)
        prefetch(known_offsets, slots[hashes[min(row + 2 * _AHEAD, last)] & mask] & _LOW)
        prefetch(known_content, known_offsets[slots[hashes[min(row + _AHEAD, last)] & mask] & _LOW] - 1)
        value, start, size = hashes[row], offsets[row], offsets[row + 1] - offsets[row]
        slot = value & mask
        while slots[slot]:
            code = int(np.int64(slots[slot] & _LOW)) - 1
            own = known_offsets[np.uint64(code)]
            if (
                (slots[slot] ^ value) >> _HALF == 0
                and known_offsets[np.uint64(code + 1)] - own == size
                and _are_equal(content, start, known_content, own, size)
            ):
                break
            slot = slot + np.uint64(1) & mask
        else:
            code, own = count, known_offsets[count]
            for place in range(size):
                known_content[own + place] = content[start + place]
            known_offsets[code + 1], known_hashes[code] = own + size, value
            slots[slot] = value & ~_LOW | np.uint64(code + 1)
            count += 1
        codes[row] = code
    return count
