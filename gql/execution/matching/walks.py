"""The operators for links of variable length, and for paths."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, Held, as_key
from gql.execution.matching import reach, shortest
from gql.execution.matching.bfs import Origins, Remembered
from gql.execution.matching.dead_ends import DeadEnds, EndTest, ending_anywhere, ending_at
from gql.execution.matching.hops import Hops, Walks, edge_lists
from gql.execution.matching.selection import selected
from gql.execution.matching.shortest import Pairs
from gql.execution.matching.trails import finished, trails
from gql.execution.sinks import Merging, is_told_apart
from gql.execution.stream import runs
from gql.functions.lists import as_list
from gql.functions.table import OPERATORS
from gql.planner import operators as op
from gql.planner.conditions import DISTINCT_EDGES
from gql.values import columns, kinds
from gql.values.columns import NO_ROWS, Column, numpy_of


@runs(op.VariableExpand)
def _walk(walk: op.VariableExpand, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    link, kept, is_free = walk.link, frame.only(walk.keeps), walk.far_tables is not None
    bound = [frame.elements(slot) for slot in ((walk.near,) if is_free else (walk.near, walk.far))]
    hops = Hops.of(link, walk.near, bound, frame, evaluator)
    if link.hops and hops.is_too_long(link.hops[0]):
        return
    starts, ends = hops.space.numbers(bound[0]), None if is_free else hops.space.numbers(bound[1])
    if link.selector:
        may_end = hops.space.mask_of(dict.fromkeys(walk.far_tables or (), np.ones(1, bool)))
        found = selected(hops, starts, ends, may_end)
    elif walk.method == "trails":
        found = _trails(walk, hops, starts, ends, evaluator)
    else:
        found = _shortest(walk, hops, starts, ends) if walk.method == "shortest" else _reach(walk, hops, starts, ends)
    for walks in found:
        for places, far in hops.space.by_table(walks.ends, walk.far_tables or ()) if is_free else [(None, bound[1])]:
            own, added = walks if places is None else walks.take(places), dict[str, Held]()
            if is_free and walk.far in walk.keeps:
                added[walk.far] = far
            if link.slot in walk.keeps:
                added[link.slot] = edge_lists(own.edges[:, :: 1 if walk.near == link.left else -1], evaluator.graph)
            yield kept.take(own.owners).adding(added)


def _trails(
    walk: op.VariableExpand, hops: Hops, starts: np.ndarray, ends: np.ndarray | None, evaluator: Evaluator
) -> Iterator[Walks]:
    assert walk.link.hops is not None
    rows, most = np.arange(len(starts)), walk.link.hops[1]

    def to_ends() -> np.ndarray:
        stream.drain(walk.ends, UNIT, found := Merging(is_counted=False), evaluator)
        return reach.distances(hops.unconditioned().reversed, np.flatnonzero(hops.space.mask_of(found.by_row())), most)

    def is_listed_end(_: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        return np.asarray(to_listed_ends().take(vertices) == 0)

    def to_listed_ends() -> np.ndarray:
        return evaluator.once(evaluator.notes.setdefault((id(walk), *hops.space.spans), object()), to_ends)

    distances: Callable[[], np.ndarray] | None = None
    is_end: EndTest = ending_anywhere
    if ends is not None:
        distances, is_end = partial(reach.distances, hops.unconditioned().reversed, ends, most), ending_at(ends)
    elif walk.ends:
        distances, is_end = to_listed_ends, is_listed_end
    dead_ends = DeadEnds(hops, rows, walk.link.hops, is_end)
    for walks in trails(hops, Walks.empty(rows, starts), rows, walk.link.hops, distances, dead_ends):
        arrived = walks if ends is None else walks.take(np.flatnonzero(walks.ends == ends.take(walks.owners)))
        yield finished(hops, arrived)


def _shortest(walk: op.VariableExpand, hops: Hops, starts: np.ndarray, ends: np.ndarray | None) -> Iterator[Walks]:
    assert walk.link.hops is not None and walk.link.shortest is not None
    (least, most), remembered, rows = walk.link.hops, walk.link.shortest, np.arange(len(starts))
    if ends is None:
        may_return = hops.frame.elements(walk.near).table in (walk.far_tables or ())
        closed = rows if least and may_return else NO_ROWS
        yield from shortest.to_all(hops, rows, starts, walk.link.hops, remembered)
    else:
        is_closed = (starts == ends) & (least > 0)
        closed, pairs = rows[is_closed], Pairs(rows, starts, ends).take(rows[~is_closed])
        for walks in shortest.between(hops, pairs, most, remembered):
            yield walks._replace(owners=pairs.rows.take(walks.owners))
    if len(closed) and not walk.avoids_start:
        for walks in shortest.cycles(hops, closed, starts.take(closed), most, remembered):
            yield walks._replace(owners=closed.take(walks.owners))


def _reach(walk: op.VariableExpand, hops: Hops, starts: np.ndarray, ends: np.ndarray | None) -> Iterator[Walks]:
    """If the link is kept, it is for `Reroute`, which looks again at every row without edges."""
    assert walk.link.hops is not None
    bounds, rows = walk.link.hops, np.arange(len(starts))
    if ends is not None:
        joined = np.flatnonzero(reach.are_joined(hops, Pairs(rows, starts, ends), bounds))
        yield Walks.empty(joined, ends.take(joined))
        return
    remembered: Remembered = "one" if walk.link.slot in walk.keeps else "none"
    can_pool = bounds[0] <= 1 or walk.link.mode == "walk"
    pools = pools_of(hops, walk.keeps) if can_pool and walk.near not in walk.keeps else None
    origins = pools or shortest.origins_of(hops, rows, starts)
    for walks in reach.reached(
        hops, origins, rows, starts, bounds, remembered=remembered, skips_start=walk.avoids_start
    ):
        if pools:
            yield walks._replace(owners=pools.firsts.take(walks.owners))
            continue
        for places, items in origins.each_member(walks.owners):
            yield (walks if places is None else walks.take(places))._replace(owners=items)


def pools_of(hops: Hops, keeps: frozenset[str]) -> Origins | None:
    """Rows that differ in nothing but their start share one search, and come out as one."""
    frame = hops.frame
    kept = map(as_key, frame.only(keeps).columns.values())
    keys = [*frame.owner_keys(), *kept, *hops.row_keys(np.arange(frame.length))]
    return Origins(keys, frame.length) if all(map(is_told_apart, keys)) else None


@runs(op.Reroute)
def _reroute(reroute: op.Reroute, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    link, trail = reroute.link, columns.unshared(frame[reroute.link.slot])
    bounds = link.hops
    assert bounds is not None
    is_clear = columns.list_parts(trail)[1] > 0
    for other in reroute.others:
        is_clear &= numpy_of(OPERATORS[DISTINCT_EDGES](trail, frame[other]))
    for other in reroute.other_vertices:
        is_clear &= ~_touches(trail, frame[other])
    if len(rows := np.flatnonzero(~is_clear)):
        rest, link = frame.take(rows), replace(link, mode="acyclic") if reroute.other_vertices else link
        bound = [rest.elements(reroute.near), rest.elements(reroute.far)]
        hops = Hops.of(link, reroute.near, bound, rest, evaluator)
        starts, ends = map(hops.space.numbers, bound)
        avoided = [_edges_by_row(rest, reroute.others)]
        for vertices in map(rest.elements, reroute.other_vertices):
            if vertices.table in hops.space.spans:
                numbers = hops.space.numbers(vertices)
                avoided.append(np.where((numbers == starts) | (numbers == ends), 0, ~numbers))
        pairs = Pairs(np.arange(rest.length), starts, ends, np.column_stack(avoided))
        is_clear[rows] = reach.are_joined(hops, pairs, bounds)
    return (frame.only(reroute.keeps).where(is_clear),)


def _touches(trails: Column, vertices: Column) -> np.ndarray:
    """Tells for each row whether an edge of its trail has an end at its vertex."""
    edges, lengths = columns.list_parts(trails)
    owners = columns.owners_of(lengths)
    sources, targets = (numpy_of(ends) == numpy_of(vertices).take(owners) for ends in edges.flatten()[1:])
    return np.bincount(owners[sources | targets], minlength=len(trails)) > 0


def _edges_by_row(frame: Frame, links: tuple[str, ...]) -> np.ndarray:
    """Returns a line for each row with the edges of these links, filled up with zeros."""
    if not links:
        return np.zeros((frame.length, 1), np.int64)
    edges, lengths = columns.list_parts(columns.joined_lists([as_list(columns.unshared(frame[s])) for s in links]))
    lines = np.zeros((frame.length, max(lengths.max(), 1)), np.int64)
    lines[columns.owners_of(lengths), columns.runs(np.zeros_like(lengths), lengths)] = columns.references(edges)
    return lines


@runs(op.MakePath)
def _make_path(path: op.MakePath, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    made = path_column(frame[path.start], [frame[slot] for slot in path.links])
    return (frame.adding({path.slot: made}).only(path.keeps),)


def path_column(start: Column, links: list[Column]) -> Column:
    """The paths that begin at these vertices and follow these edges or lists of edges."""
    if not links:
        no_edges = columns.list_of(pa.nulls(0, kinds.EDGE), np.zeros(len(start), np.int64))
        return columns.paths_of(columns.singletons(start), no_edges)
    lists = [as_list(columns.unshared(each)) for each in links]
    joined = lists[0] if len(lists) == 1 else columns.joined_lists(lists)
    edges, lengths = columns.list_parts(joined)
    # Each edge swaps one of its ends for the other, so a running XOR of the ends gives the vertices.
    swaps = np.bitwise_xor.accumulate(np.append(np.uint64(0), np.bitwise_xor(*map(numpy_of, edges.flatten()[1:]))))
    starts = columns.starts_of(lengths)
    vertices = swaps[columns.runs(starts, lengths + 1)] ^ np.repeat(swaps[starts] ^ numpy_of(start), lengths + 1)
    return columns.paths_of(columns.list_of(pa.array(vertices), lengths + 1), joined)
