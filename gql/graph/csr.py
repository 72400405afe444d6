"""Builds, transposes and merges compressed sparse rows, in linear time."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import inlined, kernel
from gql.graph.parallel import even_chunks, run_chunks

# Each part of a counting sort has a counter per vertex, so more parts soon cost more than they save.
_MOST_PARTS = 4
_SHORT_RUN = 16


class _Entries(NamedTuple):
    """What edges carry. Kernels leave the tests for None to helpers, where numba can drop them."""

    targets: ndarray
    weights: ndarray | None
    types: ndarray | None


class _Rows(NamedTuple):
    """The arrays of an `Adjacency`, which may still be writable."""

    offsets: ndarray
    targets: ndarray
    weights: ndarray | None
    types: ndarray | None


def by_target(
    vertex_count: int, sources: ndarray, targets: ndarray, weights: ndarray | None = None, types: ndarray | None = None
) -> Adjacency:
    """Row v lists the sources of the edges into v. The result does not depend on the order of the edges."""
    bounds = even_chunks(len(sources), -(-len(sources) // _part_count(len(sources))))
    offsets, cursors = _cursors(sources, bounds, vertex_count)
    entries, grouped = _Entries(targets, weights, types), _empty_like(len(sources), weights, types)
    run_chunks(_group, even_chunks(len(cursors), 1), np.array(bounds), cursors, sources, entries, grouped)
    result = _transposed(_Rows(offsets, *grouped))
    if weights is not None or types is not None:
        _order_parallel_edges(result)
    return Adjacency(*result)


def transposed(rows: Adjacency) -> Adjacency:
    return Adjacency(*_transposed(_arrays_of(rows)))


def symmetric(forward: Adjacency, backward: Adjacency, *, simple: bool) -> Adjacency:
    """Each edge in the rows of both its ends, a loop once. `simple` drops loops and the heavier parallel edges."""
    inputs = (_arrays_of(forward), _arrays_of(backward))
    offsets = np.zeros(forward.vertex_count + 1, np.int64)
    lengths = _Rows(offsets, *_empty_like(0, forward.weights, forward.types))
    run_chunks(_merge, forward.chunks, *inputs, simple, False, lengths)
    np.cumsum(offsets, out=offsets)
    merged = _Rows(offsets, *_empty_like(offsets[-1], forward.weights, forward.types))
    run_chunks(_merge, forward.chunks, *inputs, simple, True, merged)
    return Adjacency(*merged)


def simplified(rows: Adjacency, *, may_loop: bool = True) -> Adjacency:
    """Without loops, and with only the lightest of parallel edges."""
    if all(run_chunks(_is_simple, rows.chunks, rows.offsets, rows.targets, may_loop)):
        return rows
    nothing = Adjacency(np.zeros_like(rows.offsets), *_empty_like(0, rows.weights, rows.types))
    return symmetric(rows, nothing, simple=True)


def _arrays_of(rows: Adjacency) -> _Rows:
    return _Rows(rows.offsets, rows.targets, rows.weights, rows.types)


def _part_count(edge_count: int) -> int:
    return max(1, min(control.current().threads, _MOST_PARTS, edge_count // parallel.CHUNK_WORK))


def _empty_like(size: int, weights: ndarray | None, types: ndarray | None) -> _Entries:
    return _Entries(
        np.empty(size, np.uint32),
        None if weights is None else np.empty(size, np.float64),
        None if types is None else np.empty(size, np.uint16),
    )


def _frozen(array: ndarray | None) -> ndarray | None:
    """A read-only view: numba would compile a kernel once for writable arrays and again for the others."""
    if array is None:
        return None
    view = array.view()
    view.flags.writeable = False
    return view


def _cursors(keys: ndarray, bounds: list[int], vertex_count: int) -> tuple[ndarray, ndarray]:
    """The offsets of a stable counting sort, and where each part of the input starts writing in each row."""
    narrow = len(keys) < 1 << 32  # then twice as many counters stay in the cache
    counts = np.zeros((len(bounds) - 1, vertex_count), np.uint32 if narrow else np.int64)
    run_chunks(_count, even_chunks(len(counts), 1), np.array(bounds), _frozen(keys), counts)
    offsets = np.empty(vertex_count + 1, np.int64)
    _accumulate(counts, offsets)
    return offsets, counts


def _transposed(rows: _Rows) -> _Rows:
    offsets, targets, weights, types = rows
    vertex_count = len(offsets) - 1
    bounds = np.searchsorted(offsets, np.linspace(0, len(targets), _part_count(len(targets)) + 1).astype(np.int64))
    new_offsets, cursors = _cursors(targets, offsets[bounds].tolist(), vertex_count)
    outputs = _empty_like(len(targets), weights, types)
    run_chunks(_transpose, even_chunks(len(cursors), 1), bounds, cursors, _Rows._make(map(_frozen, rows)), outputs)
    return _Rows(new_offsets, *outputs)


def _order_parallel_edges(rows: _Rows) -> None:
    """Put each run of parallel edges in order of weight, then type."""
    offsets, targets, weights, types = rows
    in_long_run = np.zeros(len(targets), np.uint8)
    found = run_chunks(_order_short_runs, even_chunks(len(offsets) - 1, 4096), rows, in_long_run)
    if any(found):
        places = np.flatnonzero(in_long_run)
        present = [values for values in (types, weights) if values is not None]
        runs = np.cumsum(in_long_run[places] == 2)
        order = places[np.lexsort([*(values[places] for values in present), runs])]
        for values in present:
            values[places] = values[order]


@kernel
def _is_simple(start: int, end: int, offsets: ndarray, targets: ndarray, may_loop: bool) -> bool:
    # Repeats are counted straight through, which is quicker than row by row; those across two rows are taken back.
    one, low, faults = np.uint64(1), np.uint64(offsets[start]), 0
    for edge in range(low + one, np.uint64(offsets[end])):
        faults += targets[edge] == targets[edge - one]
    for vertex in range(np.uint64(start), np.uint64(end)):
        first, last = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + one])
        if low < first < last:
            faults -= targets[first] == targets[first - one]
        if may_loop:
            for edge in range(first, last):
                faults += targets[edge] == np.uint32(vertex)
    return faults == 0


@kernel
def _count(part: int, _: int, bounds: ndarray, keys: ndarray, counts: ndarray) -> None:
    own = counts[part]
    for key in keys[bounds[part] : bounds[part + 1]]:
        own[key] += 1


@kernel
def _accumulate(counts: ndarray, offsets: ndarray) -> None:
    """Each count becomes the total of those before it, row by row and then part by part."""
    total = offsets[0] = 0
    for vertex in range(len(offsets) - 1):
        for part in range(len(counts)):
            counts[part, vertex], total = total, total + counts[part, vertex]
        offsets[vertex + 1] = total


@inlined
def _copy(source: ndarray | None, index: int, destination: ndarray | None, place: int) -> None:
    if source is not None and destination is not None:
        destination[place] = source[index]


@kernel
def _group(
    part: int, _: int, bounds: ndarray, cursors: ndarray, sources: ndarray, entries: _Entries, grouped: _Entries
) -> None:
    targets, weights, types = entries
    new_targets, new_weights, new_types = grouped
    cursor = cursors[part]
    for edge in range(np.uint64(bounds[part]), np.uint64(bounds[part + 1])):
        place = np.uint64(cursor[sources[edge]])
        cursor[sources[edge]] += 1
        new_targets[place] = targets[edge]
        _copy(weights, edge, new_weights, place)
        _copy(types, edge, new_types, place)


@kernel
def _transpose(part: int, _: int, bounds: ndarray, cursors: ndarray, rows: _Rows, turned: _Entries) -> None:
    offsets, targets, weights, types = rows
    new_targets, new_weights, new_types = turned
    cursor = cursors[part]
    for vertex in range(bounds[part], bounds[part + 1]):
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            place = np.uint64(cursor[targets[edge]])
            cursor[targets[edge]] += 1
            new_targets[place] = vertex
            _copy(weights, edge, new_weights, place)
            _copy(types, edge, new_types, place)


@inlined
def _compare(left: ndarray | None, i: int, right: ndarray | None, j: int) -> int:
    if left is None or right is None:
        return 0
    return int(left[i] > right[j]) - int(left[i] < right[j])


@inlined
def _swap(values: ndarray | None, i: int, j: int) -> None:
    if values is not None:
        values[i], values[j] = values[j], values[i]


@kernel
def _order_short_runs(start: int, end: int, rows: _Rows, in_long_run: ndarray) -> bool:
    """Insertion sort within short runs. Long ones are only marked: 2 for the first edge, 1 for the rest."""
    offsets, targets, weights, types = rows
    found = False
    for vertex in range(start, end):
        first, row_end = offsets[vertex], offsets[vertex + 1]
        while first < row_end:
            last = first + 1
            while last < row_end and targets[last] == targets[first]:
                last += 1
            if last - first > _SHORT_RUN:
                found = True
                for edge in range(first, last):
                    in_long_run[edge] = 1 + (edge == first)
            else:
                for edge in range(first + 1, last):
                    for i in range(edge, first, -1):
                        if 2 * _compare(weights, i - 1, weights, i) + _compare(types, i - 1, types, i) <= 0:
                            break
                        _swap(weights, i - 1, i)
                        _swap(types, i - 1, i)
            first = last
    return found


@kernel
def _merge(start: int, end: int, a_rows: _Rows, b_rows: _Rows, simple: bool, fill: bool, merged: _Rows) -> None:
    """Merge the rows of a and b, leaving out b's loops. Without `fill`, only put each row's length in `offsets`."""
    a_offsets, a_targets, a_weights, a_types = a_rows
    b_offsets, b_targets, b_weights, b_types = b_rows
    offsets, targets, weights, types = merged
    for vertex in range(start, end):
        i, a_end, j, b_end = a_offsets[vertex], a_offsets[vertex + 1], b_offsets[vertex], b_offsets[vertex + 1]
        place = offsets[vertex] if fill else 0
        previous = np.int64(-1)
        while i < a_end or j < b_end:
            a = np.int64(a_targets[i]) if i < a_end else np.int64(1 << 32)
            b = np.int64(b_targets[j]) if j < b_end else np.int64(1 << 32)
            from_a = a < b or (
                a == b and 2 * _compare(a_weights, i, b_weights, j) + _compare(a_types, i, b_types, j) <= 0
            )
            target = min(a, b)
            keep = (target != vertex and target != previous) if simple else (from_a or target != vertex)
            if keep and fill:
                targets[place] = target
                if from_a:
                    _copy(a_weights, i, weights, place)
                    _copy(a_types, i, types, place)
                else:
                    _copy(b_weights, j, weights, place)
                    _copy(b_types, j, types, place)
            place += keep
            previous = target
            i += from_a
            j += not from_a
        if not fill:
            offsets[vertex + 1] = place
