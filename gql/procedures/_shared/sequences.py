"""Lists sequences, such as cliques or cycles, whose number cannot be foreseen, within `limit` and `memory_limit`."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.compiled import inlined
from gql.graph.rows import running_total

# At the peak, while the blocks are joined and become columns.
_BYTES_PER_SEQUENCE, _BYTES_PER_ITEM = 32, 20


class Found(NamedTuple):
    """Where a kernel puts its sequences. Those that do not fit are only counted."""

    lengths: ndarray
    items: ndarray
    counts: ndarray  # of the sequences, and of their items
    most: int
    most_bytes: int


@inlined
def keep(found: Found, items: ndarray, length: int) -> bool:
    """Add the first `length` of these items as a sequence, and say whether more are wanted."""
    count, used = found.counts[0], found.counts[1]
    if used + length <= len(found.items):
        found.lengths[count] = length
        for place in range(length):
            found.items[used + place] = items[place]
    count, used = count + 1, used + length
    found.counts[0], found.counts[1] = count, used
    return count < found.most and _BYTES_PER_SEQUENCE * count + _BYTES_PER_ITEM * used <= found.most_bytes


def list_sequences(
    kernel: Callable[..., None],
    bounds: list[int],
    *arguments: Any,
    scratch: Callable[[], tuple[Any, ...]],
    limit: int | None,
    what: str,
    remedy: str,
) -> tuple[ndarray, ndarray]:
    """The offsets and the uint32 items of the first `limit` sequences, none of which is empty.

    `kernel(start, end, found, *arguments, *scratch())` calls `keep` until that says no, and leaves its scratch clean.
    """
    wanted, room = 2**63 - 1 if limit is None else limit, control.current().memory_limit
    blocks = [(np.empty(0, np.uint32), np.empty(0, np.uint32))]
    held, lock = 0, threading.Lock()

    def search(start: int, end: int, *own: Any) -> tuple[ndarray, ndarray]:
        nonlocal held
        lengths, items = np.empty((2, parallel.CHUNK_WORK), np.uint32)
        counts = np.zeros(2, np.int64)
        kernel(start, end, Found(lengths, items, counts, wanted, room - held), *arguments, *own)
        control.checkpoint()
        count, used = counts.tolist()
        with lock:
            held += _BYTES_PER_SEQUENCE * count + _BYTES_PER_ITEM * used
        control.require_memory(held, what, remedy)
        if used <= len(items):
            return lengths[:count].copy(), items[:used].copy()
        lengths, items = np.empty(count, np.uint32), np.empty(used, np.uint32)
        kernel(start, end, Found(lengths, items, np.zeros(2, np.int64), count, room), *arguments, *own)
        return lengths, items

    done, chunk_count = 0, len(bounds) - 1
    while done < chunk_count and wanted > 0:
        # With a limit, batches start small, so that the search ends soon after it is reached.
        batch = bounds if limit is None else bounds[done : done + done // 2 + 2]
        with control.stage(done / chunk_count, (done + len(batch) - 1) / chunk_count):
            found = parallel.run_chunks(search, batch, scratch=scratch, progress=True)
        blocks += found
        done, wanted = done + len(found), wanted - sum(len(lengths) for lengths, _ in found)
    lengths, items = map(np.concatenate, zip(*blocks, strict=True))
    offsets = running_total(lengths[:limit])
    return offsets, items[: offsets[-1]]
