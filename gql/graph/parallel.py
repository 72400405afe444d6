"""Runs a kernel over chunks of a range on the one thread pool that all jobs share.

Chunks depend on the graph alone, never on the number of threads, so sums taken in chunk order repeat exactly.
"""

import contextvars
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from gql.graph import control, forks

# About a millisecond of a linear kernel: far more than a call costs, far less than a user waits for a stop.
CHUNK_WORK = 1 << 18

_pool: ThreadPoolExecutor


def _make_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(max(os.cpu_count() or 1, 2), thread_name_prefix="gql-kernel")


_make_pool()
forks.in_child(_make_pool)  # an inherited pool counts on threads that are gone


def even_chunks(count: int, size: int | None = None) -> list[int]:
    """The bounds of chunks of `size` items."""
    return [*range(0, count, CHUNK_WORK if size is None else max(size, 1)), count]


def balanced_chunks(offsets: np.ndarray, scale: float = 1) -> list[int]:
    """The bounds of chunks of about equal work, where `offsets` is the running total of each item's work, from 0.

    `scale` makes the chunks that many times larger than usual.
    """
    count, work = len(offsets) - 1, max(CHUNK_WORK * scale, 1)
    if offsets[-1] + count <= work:
        return even_chunks(count, count)
    cuts = np.searchsorted(offsets, np.arange(work, offsets[-1], work).astype(offsets.dtype))
    return sorted({*cuts.tolist(), *even_chunks(count, int(work))})


def run_chunks(
    kernel: Callable[..., Any],
    bounds: list[int],
    *arguments: Any,
    scratch: Callable[[], tuple[Any, ...]] = tuple,
    progress: bool = False,
) -> list[Any]:
    """Call `kernel(start, end, *arguments, *scratch())` for each chunk, and return the results in chunk order.

    `scratch` is called once per thread. With `progress`, the chunks are the whole of the current stage.
    """
    count = len(bounds) - 1
    results: list[Any] = [None] * count
    tickets = itertools.count()
    failed = False

    def work() -> None:
        nonlocal failed
        try:
            own = None
            while not failed and (chunk := next(tickets)) < count:
                control.checkpoint(chunk / count if progress else None)
                own = scratch() if own is None else own
                results[chunk] = kernel(bounds[chunk], bounds[chunk + 1], *arguments, *own)
        except BaseException:
            failed = True
            raise

    extra_threads = min(control.current().threads, count) - 1
    helpers = []
    with suppress(RuntimeError):  # no new threads while the interpreter, on its way out, waits for a job
        helpers += [_pool.submit(contextvars.copy_context().run, work) for _ in range(extra_threads)]
    try:
        work()
    finally:
        # A helper still queued behind another job's work is no longer needed.
        failures = [helper.exception() for helper in helpers if not helper.cancel()]
    for failure in filter(None, failures):
        raise failure
    control.checkpoint()
    return results
