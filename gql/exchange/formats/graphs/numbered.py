"""What the formats share that number their vertices and state their sizes in a header."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gql.errors import counted
from gql.exchange.formats.graphs.cells import Cells
from gql.exchange.formats.graphs.documents import fault
from gql.exchange.formats.graphs.words import Span
from gql.graph import control
from gql.values.columns import NO_ROWS, Column, numpy_of
from gql.values.convert import shown

# An isolated vertex takes no room in a file, so only its size can tell a large graph from a damaged header.
MOST_UNSEEN_VERTICES, _VERTICES_PER_BYTE = 10_000_000, 16


def sizes(words: Sequence[str], origin: str, line: int, count: int, expected: str) -> list[int]:
    if len(words) != count or not all(each.isascii() and each.isdecimal() and len(each) < 19 for each in words):
        raise fault(origin, line, f"expected {expected}, but found {shown(' '.join(words))}")
    return list(map(int, words))


def vertex_numbers(count: int, body: Span, line: int, first: int = 1) -> Column:
    """`line` is that of the header."""
    if count > min(MOST_UNSEEN_VERTICES + _VERTICES_PER_BYTE * len(body.data), 2**32 - 2):
        size = control.size_text(len(body.data))
        raise fault(body.origin, line, f"{count:,} vertices are too many for a file of {size}; the header is damaged")
    control.require_memory(16 * count, f"the {count:,} vertices of {body.origin}", "raise it to import them")
    return pa.array(np.arange(first, first + count))


def require_count(stated: int, found: int, body: Span, one: str, several: str = "") -> None:
    if stated != found:
        cause = (
            f"the header promises {counted(stated, one, several)}, but there {'is' if found == 1 else 'are'} {found:,}"
        )
        raise body.fault_at_end(cause + ("; is the file cut short?" if found < stated else ""))


def dense_entries(body: Span) -> tuple[int, np.ndarray, Cells]:
    """Of a matrix that is written in full: how many cells it has; and the places and text of those not zero."""
    count, places, parts = 0, [NO_ROWS], []
    for lines in body.blocks():
        cells, _ = lines.runs(lines.counts)
        rows = cells.not_zero()
        places.append(count + rows)
        parts.append(cells.take(rows))
        count += len(cells)
    return count, np.concatenate(places), Cells.joined(body.origin, parts)


def without_mirror(sources: np.ndarray, targets: np.ndarray, weights: Column | None) -> int | None:
    """The row of an edge that is not also there the other way round with the same weight, or None."""
    low, high = (each(sources, targets).astype(np.uint64) for each in (np.minimum, np.maximum))
    keys = [low << np.uint64(32) | high]
    if weights is not None:
        keys.insert(0, numpy_of(weights).view(np.int64))
    up, down = (
        rows[np.lexsort([each[rows] for each in keys])]
        for rows in map(np.flatnonzero, (sources < targets, sources > targets))
    )
    shared = min(len(up), len(down))
    differs = np.any([each[up[:shared]] != each[down[:shared]] for each in keys], 0)
    if differs.any():
        first = int(differs.argmax())
        return int(min(up[first], down[first], key=lambda row: keys[-1][row]))
    return None if len(up) == len(down) else int(max(up, down, key=len)[shared])
