"""A priority queue of vertices for kernels: a 4-ary heap in which a vertex stands at most once.

The kernel keeps the size, from 0, and `push` and `pop` return the new one:

    size = push(heap, 0, source, 0.0)
    while size:
        vertex, key, size = pop(heap, size)

An emptied heap is ready for the next search, so one per thread will do: `scratch=lambda: (new_heap(count),)`.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.compiled import inlined

# This root puts the four children of every slot side by side from a multiple of 4.
_ROOT = 3


class Heap(NamedTuple):
    keys: ndarray  # by slot; infinite in a free one
    vertices: ndarray  # by slot
    slots: ndarray  # by vertex; 0 for one that is not in the heap


def new_heap(vertex_count: int) -> Heap:
    slots = _ROOT + vertex_count + 4
    return Heap(np.full(slots, np.inf), np.empty(slots, np.uint32), np.zeros(vertex_count, np.uint32))


@inlined
def _put(heap: Heap, slot: np.int64, vertex: np.uint32, key: float) -> None:
    keys, vertices, slots = heap
    keys[np.uint64(slot)] = key
    vertices[np.uint64(slot)] = vertex
    slots[vertex] = slot


@inlined
def least_key(heap: Heap) -> float:
    """Infinity if the heap is empty."""
    return heap.keys[_ROOT]


@inlined
def push(heap: Heap, size: int, vertex: int, key: float) -> int:
    """Add a vertex, or lower its key. It goes ahead of those with an equal key."""
    keys, vertices, slots = heap
    slot = np.int64(slots[vertex])
    if slot == 0:
        slot = np.int64(_ROOT + size)
        size += 1
    while slot > _ROOT:
        parent = np.uint64((slot >> 2) + 2)
        if keys[parent] < key:
            break
        _put(heap, slot, vertices[parent], keys[parent])
        slot = np.int64(parent)
    _put(heap, slot, np.uint32(vertex), key)
    return size


@inlined
def pop(heap: Heap, size: int) -> tuple[int, float, int]:
    """Remove the vertex with the least key. Returns it, its key and the new size."""
    keys, vertices, slots = heap
    first, first_key = vertices[_ROOT], keys[_ROOT]
    end = _ROOT + size - 1
    last, last_key = vertices[end], keys[end]
    keys[end] = np.inf
    if size > 1:
        slot, child = np.int64(_ROOT), np.int64(_ROOT + 1)
        while child < end:
            a, b = keys[np.uint64(child)], keys[np.uint64(child + 1)]
            c, d = keys[np.uint64(child + 2)], keys[np.uint64(child + 3)]
            left, right = min(a, b), min(c, d)
            if min(left, right) >= last_key:
                break
            # Arithmetic instead of branches, which would be mispredicted half the time.
            child += (b < a) + (right < left) * (2 + (d < c) - (b < a))
            _put(heap, slot, vertices[np.uint64(child)], min(left, right))
            slot, child = child, (child - 2) << 2
        _put(heap, slot, last, last_key)
    slots[first] = 0
    return first, first_key, size - 1


@inlined
def clear(heap: Heap, size: int) -> None:
    """Empty the heap after a search that ended early."""
    keys, vertices, slots = heap
    for slot in range(_ROOT, _ROOT + size):
        keys[slot] = np.inf
        slots[vertices[slot]] = 0
