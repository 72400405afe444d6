"""Lists every walk that its mode allows: by default, those that repeat no edge."""

from collections.abc import Callable, Iterator

import numpy as np

from gql.errors import LimitError
from gql.execution import stream
from gql.execution.matching.dead_ends import DeadEnds
from gql.execution.matching.hops import Hops, Walks, is_unused
from gql.graph import control
from gql.planner.patterns import MAX_HOPS

_BYTES_PER_EDGE = 17
# Up to here, listing the walks that lead nowhere costs less than finding out which those are.
WALKS_BEFORE_PRUNING = 1 << 13


def trails(
    hops: Hops,
    first: Walks,
    rows: np.ndarray,
    bounds: tuple[int, int | None],
    distances: Callable[[], np.ndarray] | None = None,
    dead_ends: DeadEnds | None = None,
    is_wanted: np.ndarray | None = None,
) -> Iterator[Walks]:
    """Depth first, a batch at a time, so that memory stays bounded and a LIMIT ends the search.

    The walks avoid the edges that `first` has, and an owner reads its one of the `rows` of the frame. `distances` gives
    the least number of edges from each vertex to an end. The caller may clear `is_wanted` for an owner at any time.
    The walks come as `longer` makes them, so a caller that reads their edges passes them to `finished`.
    """
    (least, most), pending, count, to_end = bounds, [(iter([first]), 0)], 0, None
    while pending:
        batches, held = pending[-1]
        walks = next(batches, None)
        if walks is None:
            pending.pop()
            continue
        if walks.length >= least or walks.length > MAX_HOPS:
            yield walks
        if walks.length == most:
            continue
        count += len(walks.owners)
        if distances and (count > WALKS_BEFORE_PRUNING or walks.length > MAX_HOPS // 4):
            to_end = distances() if to_end is None else to_end
            walks = walks.take(
                np.flatnonzero(to_end.take(walks.ends) <= (2**30 if most is None else most - walks.length))
            )
        if is_wanted is not None:
            walks = walks.take(np.flatnonzero(is_wanted.take(walks.owners)))
        if dead_ends:
            walks = dead_ends.without(walks)
        held += walks.edges.size * _BYTES_PER_EDGE
        control.require_memory(2 * held, "the paths being followed", "give the pattern a smaller bound, as in *1..4")
        pending.append((longer(hops, walks, rows), held))


def finished(hops: Hops, walks: Walks) -> Walks:
    """One from `longer`, with just its edges."""
    if walks.length > MAX_HOPS:
        raise LimitError(f"a variable-length pattern may be at most {MAX_HOPS} edges long; give it a bound")
    return walks._replace(edges=walks.edges[:, ::2]) if hops.avoids_vertices else walks


def longer(hops: Hops, walks: Walks, rows: np.ndarray) -> Iterator[Walks]:
    """By one edge. Where no vertex may repeat, each edge is followed by the complement of the vertex that it left."""
    width, mode = walks.edges.shape[1], hops.link.mode
    size = max(min(4 * stream.BATCH_ROWS // (width + 1), stream.BATCH_ROWS), 1)
    small: list[Walks] = []
    if mode == "simple" and width:  # it ends once it is back at its start
        walks = walks.take(np.flatnonzero(~walks.ends != walks.edges[:, 1]))
    for steps in hops.steps(walks.ends, rows.take(walks.owners), with_edges=True, size=size):
        if width and mode != "walk" and not (is_new := is_unused(steps.edges, walks.edges, steps.places)).all():
            steps = steps.take(is_new.nonzero()[0])
        edges = np.empty((len(steps.places), width + 1 + hops.avoids_vertices), np.int64)
        edges[:, :width], edges[:, width] = walks.edges.take(steps.places, axis=0), steps.edges
        small.append(Walks(walks.owners.take(steps.places), steps.reached, edges, walks.length + 1))
        if hops.avoids_vertices:
            edges[:, -1] = ~walks.ends.take(steps.places)
            visited = edges[:, 3 if mode == "simple" else 1 :: 2]
            small[-1] = small[-1].take(np.flatnonzero((visited != ~steps.reached[:, None]).all(axis=1)))
        # Or each table would go on by itself, and the batches would double with every step.
        if sum(len(each.owners) for each in small) >= size // 4:
            yield from _joined(small)
            small = []
    yield from _joined(small)


def _joined(parts: list[Walks]) -> Iterator[Walks]:
    if len(parts) > 1:
        owners, ends, edges = (np.concatenate([each[field] for each in parts]) for field in range(3))
        parts = [Walks(owners, ends, edges, parts[0].length)]
    return (each for each in parts if len(each.owners))
