"""Lists results of unknown size in vertex order, within `limit` and `memory_limit`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.parallel import balanced_chunks, run_chunks


class RowOutput(NamedTuple):
    """Without `fill`, a kernel puts the number of v's rows in `places[v + 1]`.

    With it, it writes as many of them as fit into the columns, from `places[v]` up to `places[v + 1]`.
    """

    fill: bool
    places: ndarray
    columns: tuple[ndarray, ...]


def list_rows(
    kernel: Callable[..., None],
    work: ndarray,
    *arguments: Any,
    scratch: Callable[[], tuple[Any, ...]],
    dtypes: Sequence[Any],
    limit: int | None,
    what: str,
    remedy: str,
) -> list[ndarray]:
    """Count each vertex's rows, only as far as `limit` needs, and then write them into columns of just that size.

    `kernel(start, end, output, *arguments, *scratch())` is called for ranges of vertices, with a `RowOutput`. `work` is
    the running total of each vertex's cost. The first column returned, before those of `dtypes`, is the vertex that
    each row belongs to. A dtype of None stands for an int64 column that is left empty.
    """
    bounds = balanced_chunks(work, 4)
    wanted = 2**63 - 1 if limit is None else limit
    row_size = sum(np.dtype(dtype).itemsize for dtype in (np.uint32, *dtypes) if dtype)
    places = np.zeros(len(work), np.int64)
    counting = RowOutput(False, places, tuple(np.empty(0, dtype or np.int64) for dtype in dtypes))
    threads, chunk_count = control.current().threads, len(bounds) - 1
    done = total = 0
    while done < chunk_count and total < wanted:
        # Batches grow, so that a small limit ends the count early and a long count seldom waits for a thread.
        batch = bounds[done : done + threads + done // 4 + 1]
        with control.stage(0.4 * done / chunk_count, 0.4 * (done + len(batch) - 1) / chunk_count):
            run_chunks(kernel, batch, counting, *arguments, scratch=scratch, progress=True)
        done += len(batch) - 1
        total = min(total + int(places[batch[0] + 1 : batch[-1] + 1].sum()), wanted)
        control.require_memory(total * row_size, f"{total:,}{'' if done == chunk_count else ' or more'} {what}", remedy)
    np.minimum(np.cumsum(places), total, out=places)
    columns = tuple(np.empty(total, dtype) if dtype else np.empty(0, np.int64) for dtype in dtypes)
    filling = RowOutput(True, places, columns)
    with control.stage(0.4, 1):
        run_chunks(kernel, bounds[: done + 1], filling, *arguments, scratch=scratch, progress=True)
    return [np.repeat(np.arange(len(places) - 1, dtype=np.uint32), np.diff(places)), *columns]
