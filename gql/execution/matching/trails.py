"""Variable-length patterns: every walk that repeats no edge."""

from collections.abc import Iterator

import numpy as np

from gql.errors import LimitError
from gql.execution.frame import Frame
from gql.execution.matching.hops import Hops, Walks
from gql.graph import control
from gql.planner.patterns import MAX_HOPS

_ENTRIES_PER_BATCH = 1 << 19
_BYTES_PER_ENTRY = 17


def trails(hops: Hops, frame: Frame, starts: np.ndarray, least: int, most: int | None) -> Iterator[Walks]:
    """Depth first, a batch at a time, so that memory stays bounded and a LIMIT ends the search."""
    pending = [(iter([Walks.empty(np.arange(frame.length), starts)]), 0)]
    while pending:
        batches, held = pending[-1]
        walks = next(batches, None)
        if walks is None:
            pending.pop()
            continue
        length = walks.edges.shape[1]
        if length > MAX_HOPS:
            raise LimitError(f"a variable-length pattern may be at most {MAX_HOPS} edges long; give it a bound")
        if length >= least:
            yield walks
        if length != most:
            held += walks.vertices.size * _BYTES_PER_ENTRY
            control.require_memory(
                2 * held, "the paths being followed", "give the pattern a smaller bound, as in *1..4"
            )
            pending.append((_longer(hops, frame, walks), held))


def _longer(hops: Hops, frame: Frame, walks: Walks) -> Iterator[Walks]:
    size = _ENTRIES_PER_BATCH // walks.vertices.shape[1]
    for steps in hops.steps(np.ascontiguousarray(walks.vertices[:, -1]), None, frame, walks.rows):
        for start in range(0, len(steps.places), size):
            part = np.arange(start, min(start + size, len(steps.places)))
            part = part[(walks.edges[steps.places[part]] != steps.edges[part, None]).all(axis=1)]
            if len(part):
                old = walks.take(steps.places[part])
                pairs = ((old.vertices, steps.reached), (old.edges, steps.edges), (old.backward, steps.backward))
                yield Walks(old.rows, *(np.column_stack([before, added[part]]) for before, added in pairs))
