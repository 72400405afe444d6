"""The operators that bind, or count, the edges of one link."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Elements, Frame, Held, total
from gql.execution.hashing import in_batches
from gql.execution.matching import intersection
from gql.execution.matching.vertices import beside_one, whole_table
from gql.execution.stream import Detour, Item, Shares, runs
from gql.planner import operators as op
from gql.planner.operators import Way
from gql.storage.elements.reader import Reader
from gql.storage.snapshot.changes import LOW_HALF
from gql.storage.snapshot.neighbours import BACKWARD, BOTH, FORWARD, Neighbours
from gql.values.columns import as_array

# An intersection passes over a neighbour in about this fraction of the time that listing it would take.
_NEIGHBOURS_PER_ROW = 8


@runs(op.ScanEdges)
def _scan(scan: op.ScanEdges, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    graph, keeps = evaluator.graph, scan.keeps

    def bound(way: Way, is_backward: bool, rows: np.ndarray | range) -> Frame:
        view = graph.table(way.table)
        if is_backward and way.direction == BOTH:  # a loop fits both ways round, but is one match
            ends = view.ends(rows)
            if not (is_open := ends >> 32 != ends & LOW_HALF).all():
                rows = as_array(rows)[is_open]
        found: dict[str, Held] = {scan.link.slot: Elements(view, rows)}
        for slot, table, is_source in ((scan.near, way.near, not is_backward), (scan.far, way.far, is_backward)):
            if slot in keeps:
                ends = view.ends(rows)
                found[slot] = Elements(graph.table(table), ends >> 32 if is_source else ends & LOW_HALF)
        return beside_one(frame, len(rows), found, keeps)

    for way in scan.ways:
        for is_backward in (False, True) if way.direction == BOTH else (way.direction == BACKWARD,):
            yield whole_table(graph.table(way.table), partial(bound, way, is_backward))


@runs(op.Expand)
def _follow(follow: op.Expand, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    graph, near, kept = evaluator.graph, frame.elements(follow.near), frame.only(follow.keeps)
    for way in follow.ways:
        if way.near is not near.table:
            continue
        neighbours, rows = graph.table(way.table).neighbours(way.direction, near.rows)
        make = _binder(follow, way, neighbours, kept, graph)
        if len(rows) > 64 and (rows[-1] if isinstance(rows, range) else rows.max()) < neighbours.single_up_to:
            yield make(None, rows)
            continue
        starts, counts = neighbours.spans(rows)
        yield from in_batches(starts, counts if follow.width is None else counts.clip(max=follow.width), make)


def _binder(
    along: op.Along, way: Way, neighbours: Neighbours, kept: Frame, graph: Reader
) -> Callable[[np.ndarray | None, np.ndarray | range], Frame]:
    """Makes the rows at some places, or all rows, with these entries of the neighbours bound."""

    def make(places: np.ndarray | None, entries: np.ndarray | range) -> Frame:
        found: dict[str, Held] = {}
        if along.link.slot in along.keeps:
            found[along.link.slot] = Elements(graph.table(way.table), _at(neighbours.edges, entries))
        if along.far in along.keeps and isinstance(along, op.Expand):
            found[along.far] = Elements(graph.table(way.far), _at(neighbours.vertices, entries))
        return (kept if places is None else kept.take(places)).adding(found)

    return make


def _at(values: np.ndarray, entries: np.ndarray | range) -> np.ndarray:
    return (values[entries.start : entries.stop] if isinstance(entries, range) else values.take(entries)).astype(
        np.int64
    )


@runs(op.ExpandInto)
def _close(close: op.ExpandInto, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    graph, kept = evaluator.graph, frame.only(close.keeps)
    near, far = frame.elements(close.near), frame.elements(close.far)
    for way in close.ways:
        if way.near is near.table and way.far is far.table:
            neighbours, rows = graph.table(way.table).neighbours(way.direction, near.rows)
            starts, counts = intersection.entries_between(neighbours, as_array(rows), far.array, evaluator)
            if close.is_counted and close.link.slot not in close.keeps:
                yield counted(kept, counts)
            else:
                yield from in_batches(starts, counts, _binder(close, way, neighbours, kept, graph))


@runs(op.CountEdges)
def _count(count: op.CountEdges, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    graph, near, degrees = evaluator.graph, frame.elements(count.near), None
    for way in count.ways:
        if way.near is not near.table:
            continue
        neighbours, rows = graph.table(way.table).neighbours(way.direction, near.rows)
        own = neighbours.spans(rows)[1]
        others = [each.array for each in map(frame.elements, count.other_vertices) if each.table is way.far]
        for place, other in enumerate(others):
            between = intersection.entries_between(neighbours, as_array(rows), other, evaluator)[1]
            own -= between * _differs(other, others[:place]) if place else between
        edges = [each for each in map(frame.elements, count.other_edges) if each.table is way.table]
        for place, edge in enumerate(edges):
            ends = edge.view.ends(edge.rows)
            sources, targets = ends >> 32, ends & LOW_HALF
            leaves = (sources == near.array) & (way.direction != BACKWARD)
            is_here = leaves | (targets == near.array) & (way.direction != FORWARD)
            is_new = _differs(edge.array, [each.array for each in edges[:place]])
            own -= is_here & is_new & (_differs(np.where(leaves, targets, sources), others) if others else True)
        degrees = own if degrees is None else degrees + own
    if degrees is not None:
        yield counted(frame.only(count.keeps), degrees)


def _differs(rows: np.ndarray, others: list[np.ndarray]) -> np.ndarray | bool:
    return np.logical_and.reduce([rows != each for each in others]) if others else True


def counted(frame: Frame, counts: np.ndarray) -> Frame:
    """Each row stands for so many times as many, which for some is none."""
    if not frame.columns and frame.owners is None:
        whole = total(frame.times(counts).counts())
        return Frame(min(whole, 1), repeats=np.array([whole])[:whole])
    places = (counts != 0).nonzero()[0]
    if len(places) < frame.length:
        frame, counts = frame.take(places), counts.take(places)
    return frame.times(counts) if len(counts) and counts.max() > 1 else frame


@runs(op.Intersect)
def _intersect(both: op.Intersect, frame: Frame, evaluator: Evaluator) -> Iterable[Item]:
    graph, (follow, close) = evaluator.graph, (both.follow, both.close)
    one, other = frame.elements(follow.near), frame.elements(close.near)
    pairs = [
        (a, b)
        for a in follow.ways
        for b in close.ways
        if a.near is one.table and b.near is other.table and a.far is b.far
    ]
    sides = [
        (
            graph.table(a.table).neighbours(a.direction, one.rows),
            graph.table(b.table).neighbours(b.direction, other.rows),
        )
        for a, b in pairs
    ]
    works = [own.spans(rows)[1].cumsum() for (own, rows), _ in sides]
    if not intersection.is_worth_compiling(sum(int(each[-1]) for each in works), evaluator):
        yield from (
            stream.flow((follow, close), frame, evaluator) if evaluator.profile else [Detour((follow, close), frame)]
        )
        return
    for ways, side, work in zip(pairs, sides, works, strict=True):
        size = stream.BATCH_ROWS * _NEIGHBOURS_PER_ROW
        bounds = np.unique([0, *work.searchsorted(np.arange(size, work[-1], size)), frame.length]).tolist()
        yield Shares(len(bounds) - 1, partial(_common, both, frame.only(both.keeps), graph, ways, side, bounds))


def _common(
    both: op.Intersect,
    kept: Frame,
    graph: Reader,
    ways: tuple[Way, Way],
    sides: tuple[tuple[Neighbours, np.ndarray | range], ...],
    bounds: list[int],
    share: int,
) -> Iterator[Frame]:
    (first, near), (second, other), start, end = *sides, bounds[share], bounds[share + 1]
    far_view = graph.table(ways[0].far)
    for places, *entries in intersection.common_entries(
        first, as_array(near[start:end]), second, as_array(other[start:end])
    ):
        found: dict[str, Held] = {}
        for along, way, neighbours, own in zip((both.follow, both.close), ways, (first, second), entries, strict=True):
            if along.link.slot in both.keeps:
                found[along.link.slot] = Elements(graph.table(way.table), _at(neighbours.edges, own))
        if both.follow.far in both.keeps:
            found[both.follow.far] = Elements(far_view, _at(first.vertices, entries[0]))
        yield kept.take(places + start).adding(found)
