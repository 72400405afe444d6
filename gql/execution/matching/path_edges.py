"""Finds the edges that lie on some trail of a link, without listing the trails."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Elements, Frame, by_own_table
from gql.execution.matching.bfs import Chunks, Origins, Search
from gql.execution.matching.hops import Hops, Walks
from gql.execution.matching.trails import finished, trails
from gql.execution.matching.vertices import require_vertices
from gql.execution.matching.walks import pools_of
from gql.execution.sinks import Merging
from gql.execution.stream import runs
from gql.planner.steps import EACH_EDGE, PathEdges, shown
from gql.storage.schema.references import by_table
from gql.storage.snapshot.changes import LOW_HALF
from gql.values import kinds
from gql.values.columns import NO_ROWS

_FAR_AWAY, _UNBOUNDED = 2**40, 2**32


@runs(PathEdges)
def _spread(step: PathEdges, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    held = frame.held(step.near)
    vertices = held if isinstance(held, Elements) else require_vertices(held, shown(step.near))
    for places, near in by_own_table(vertices, evaluator.graph):
        yield from _from_table(step, near, frame if places is None else frame.take(places), evaluator)


def _from_table(step: PathEdges, near: Elements, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    assert step.link.hops is not None
    (least, most), graph = step.link.hops, evaluator.graph
    # The search back from the ends meets edges that lie on no path, and a condition may have failed on one of those.
    failed = [each for each in step.link.conditions if step.ends and each in evaluator.failed_conditions]
    link = replace(step.link, provisional=frozenset(failed))
    hops, keeps = Hops.of(link, step.near, [near], frame, evaluator), step.keeps - {step.source, step.target}
    kept, starts, is_end = frame.only(keeps), hops.space.numbers(near), _ends(step, hops, evaluator)
    if not least:
        alone = kept.adding({step.source: near, step.target: near, step.link.slot: pa.nulls(frame.length, kinds.EDGE)})
        yield alone if is_end is None else alone.where(is_end.take(starts))
    origins = pools_of(hops, keeps) or Origins([np.arange(frame.length)], frame.length)
    found = _anywhere(hops, origins, starts, most) if is_end is None else _towards(hops, origins, starts, is_end, most)
    for rows, references in found:
        for table, places, edge_rows in by_table(graph.catalog, references.view(np.uint64)):
            ends = (edges := Elements(graph.table(table), edge_rows)).view.ends(edge_rows)
            evaluator.filtered(Frame(len(edges), {EACH_EDGE: edges}), *failed)  # raises if it fails on a path
            sources = Elements(graph.table(table.source), ends >> 32)
            targets = Elements(graph.table(table.target), ends & LOW_HALF)
            yield kept.take(rows.take(places)).adding(
                {step.source: sources, step.target: targets, step.link.slot: edges}
            )


def _ends(step: PathEdges, hops: Hops, evaluator: Evaluator) -> np.ndarray | None:
    def find() -> Merging:
        stream.drain((step.ends,), UNIT, found := Merging(is_counted=False), evaluator)
        return found

    return None if step.ends is None else hops.space.mask_of(evaluator.once(step, find).by_row())


def _anywhere(
    hops: Hops, origins: Origins, starts: np.ndarray, most: int | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """An edge lies on a trail if the search comes to it in time: a shortest path to it cannot have used it."""
    for first, last in (chunks := Chunks(origins.count, hops)):
        members, rows = origins.members(first, last), origins.firsts[first:last]
        search = Search(hops, rows, (origins.codes.take(members) - first, starts.take(members)))
        while len((level := search.level).vertices) and search.depth != most:
            for steps, _ in search.advancing(with_edges=True):
                yield rows.take(level.origins.take(steps.places)), steps.edges
        chunks.note(search.states.count)


def _towards(
    hops: Hops, origins: Origins, starts: np.ndarray, is_end: np.ndarray, most: int | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    behind = _Tree(hops.reversed, np.flatnonzero(is_end), most)
    for origin, row in enumerate(origins.firsts.tolist()):
        for edges in _between(_Tree(hops, starts.take(origins.members(origin, origin + 1)), most), behind, most):
            yield np.full(len(edges), row), edges


class _Tree:
    """Shortest paths from the nearest of some roots. The link's conditions read no row."""

    def __init__(self, hops: Hops, roots: np.ndarray, most: int | None) -> None:
        self.hops, size = hops, hops.space.size
        self.depths, self._edges, self._parents = np.full(size, _FAR_AWAY), np.zeros(size, np.int64), np.arange(size)
        search = Search(hops, np.zeros(1, np.int64), (np.zeros(len(roots), np.int64), roots), "one")
        self.depths[roots] = 0
        while len(before := search.level.vertices) and search.depth != most:
            search.advance()
            level = search.level
            self.depths[level.vertices], self._edges[level.vertices] = search.depth, level.edges
            self._parents[level.vertices] = before.take(level.parents)
        self.height = search.depth

    def paths(self, vertices: np.ndarray) -> np.ndarray:
        """A line of edges for each, filled up with zeros."""
        lines = np.zeros((len(vertices), self.depths.take(vertices).max(initial=0)), np.int64)
        for step in range(lines.shape[1]):
            lines[:, step], vertices = self._edges.take(vertices), self._parents.take(vertices)
        return lines

    def depths_without(self, vertices: np.ndarray, avoided: np.ndarray) -> np.ndarray:
        """If each vertex may not use its line of edges."""
        found, hops = np.full(len(vertices), _FAR_AWAY), self.hops.reversed
        for first, last in (chunks := Chunks(len(vertices), hops)):
            own, numbers = found[first:last], np.arange(last - first)
            search = Search(hops, np.zeros_like(numbers), (numbers, vertices[first:last]), "none", avoided[first:last])
            while len((level := search.level).vertices):
                own[level.origins[self.depths.take(level.vertices) == 0]] = search.depth
                search.advance(own == _FAR_AWAY)
            chunks.note(search.states.count)
        return found


def _between(ahead: _Tree, behind: _Tree, most: int | None) -> Iterator[np.ndarray]:
    """For nearly every edge, the shortest paths to it and on from it share no edge, and so make a trail."""
    hops, limit = ahead.hops, _UNBOUNDED if most is None else most
    inside, size = (
        np.flatnonzero(ahead.depths + behind.depths <= limit),
        8 * stream.BATCH_ROWS // (ahead.height + behind.height + 1),
    )
    sure, doubts = [NO_ROWS], [np.empty((3, 0), np.int64)]
    for steps in hops.steps(inside, np.zeros_like(inside), with_edges=True, size=size + 1):
        own = np.stack([inside.take(steps.places), steps.edges, steps.reached])
        near, edges, far = own = own[:, ahead.depths.take(own[0]) + 1 + behind.depths.take(own[2]) <= limit]
        lines = np.sort(np.hstack([ahead.paths(near), edges[:, None], behind.paths(far)]), axis=1)
        is_repeated = ((lines[:, 1:] == lines[:, :-1]) & (lines[:, 1:] != 0)).any(axis=1)
        sure.append(edges[~is_repeated])
        doubts.append(own[:, is_repeated])
    yield (known := np.concatenate(sure))
    left = np.hstack(doubts)
    for fixed, free, end, other_end in ((ahead, behind, 0, 2), (behind, ahead, 2, 0)):  # one path stays, and one yields
        left = left[:, ~np.isin(left[1], known)]
        path, edge = fixed.paths(left[end]), left[1][:, None]
        rest = free.depths_without(left[other_end], np.hstack([path, edge]))
        is_found = (fixed.depths.take(left[end]) + 1 + rest <= limit) & (path != edge).all(axis=1)
        yield (known := left[1][is_found])
    near, edges, far = left[:, ~np.isin(left[1], known)]
    edges = edges[ahead.depths_without(near, edges[:, None]) + 1 + behind.depths_without(far, edges[:, None]) <= limit]
    # No quick way is known to tell whether two paths can keep out of each other's way.
    roots = np.flatnonzero(ahead.depths == 0) if len(edges) else NO_ROWS
    for walks in trails(
        hops, Walks.empty(np.zeros_like(roots), roots), np.zeros(1, np.int64), (1, most), lambda: behind.depths
    ):
        is_found = np.isin(edges, finished(hops, walks).edges[behind.depths.take(walks.ends) == 0])
        yield edges[is_found]
        if not len(edges := edges[~is_found]):
            break
