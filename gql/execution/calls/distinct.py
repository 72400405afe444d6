"""A sink that notes the distinct vertices and edges of a CALL's rows, and holds no row."""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gql.execution.calls.assembly import EdgeBlock, require_room
from gql.execution.calls.edge_values import PerEdge
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Elements, Frame, Held, by_own_table, taken
from gql.execution.matching.vertices import require_vertices
from gql.execution.stream import Sink
from gql.graph.parallel import even_chunks, run_chunks
from gql.planner.steps import GraphProjection, ProjectedEdge, shown
from gql.storage.schema.catalog import Table
from gql.storage.schema.references import references_to
from gql.storage.snapshot.changes import LOW_HALF
from gql.values import columns, kinds, ordering
from gql.values.columns import NO_ROWS

BLOCK_EDGES, PAIRS_BEFORE_MERGING = 1 << 18, 1 << 22
_BLOCKS_AT_ONCE = 8


class _Stored(NamedTuple):
    table: Table
    is_reversed: bool
    is_directed: bool


class _Derived(NamedTuple):
    source: Table
    target: Table
    is_directed: bool


class DistinctElements(Sink):
    """For a projection that `is_as_matched`. Any thread may add to it."""

    def __init__(
        self, projection: GraphProjection, evaluator: Evaluator, only_vertices: tuple[str, ...] | None = None
    ) -> None:
        self._projection, self._evaluator, self._graph = projection, evaluator, evaluator.graph
        self._only_vertices = only_vertices
        self.vertices: dict[Table, np.ndarray] = {}
        self._edges: dict[_Stored, np.ndarray] = {}
        self._pairs: dict[_Derived, list[np.ndarray]] = {}
        self._pair_count, self._merge_at = 0, PAIRS_BEFORE_MERGING
        self._lock = threading.Lock()

    def add(self, frame: Frame) -> None:
        projection = self._projection if self._only_vertices is None else GraphProjection(self._only_vertices, (), ())
        implied = set()
        for projected in projection.edges:
            if self._add_stored(projected, frame) if projected.slot else self._add_derived(projected, frame):
                implied |= {projected.source, projected.target}
        for slot in projection.vertices:
            if slot not in implied and frame.length:
                self._add_vertices(self._vertices_in(frame, slot))
        for slot in projection.paths:
            vertices, edges = columns.widened(frame[slot], kinds.PATH).flatten()
            self._add_vertices(vertices.flatten())
            for _, own in by_own_table(edges.flatten(), self._graph):
                self._mark(self._edges, _Stored(own.table, False, True), own)

    def add_vertices_of(self, other: "DistinctElements") -> None:
        for table, mask in other.vertices.items():
            self.vertices[table] = mask | self.vertices.get(table, False)

    def whole_table(self) -> tuple[Table, bool] | None:
        """If the edges are all those of one table, and all vertices could be their ends: it, and whether reversed."""
        self._settle()
        if len(self._edges) != 1 or self._pairs:
            return None
        ((stored, mask),) = self._edges.items()
        is_plain = stored.is_directed == self._projection.is_directed and self.vertices.keys() <= {*stored.table.ends}
        return stored[:2] if is_plain and np.count_nonzero(mask) == self._graph.count(stored.table) else None

    def give(self, into: Any, values: PerEdge | None) -> None:
        """To an `Assembly` or a `Partitioner`."""
        self._settle()
        for table, mask in self.vertices.items():
            into.add_vertices(table, np.flatnonzero(mask))
        for stored, mask in sorted(self._edges.items(), key=lambda each: (each[0].table.id, *each[0][1:])):
            bounds = even_chunks(len(mask), BLOCK_EDGES)
            for first in range(0, len(bounds) - 1, _BLOCKS_AT_ONCE):
                for blocks in run_chunks(
                    self._stored_blocks, bounds[first : first + _BLOCKS_AT_ONCE + 1], stored, values
                ):
                    for block in blocks:
                        into.add_edges(block)
        for derived, ends in sorted(
            self._derived_edges(), key=lambda each: (each[0].source.id, each[0].target.id, each[0][2])
        ):
            for start in range(0, len(ends), BLOCK_EDGES):
                own = ends[start : start + BLOCK_EDGES]
                found = values and values.evaluate(
                    pa.nulls(len(own), kinds.EDGE), *self._ends(derived[:2], own), self._evaluator
                )
                for block in self._both_ways(
                    EdgeBlock(derived.source, derived.target, "", own, found), derived.is_directed
                ):
                    into.add_edges(block)

    def _vertices_in(self, frame: Frame, slot: str) -> Held:
        held = frame.held(slot)
        return (
            held if isinstance(held, Elements) and not held.table.ends else require_vertices(frame[slot], shown(slot))
        )

    def _mark(self, masks: dict[Any, np.ndarray], key: object, elements: Elements) -> None:
        if (mask := masks.get(key)) is None:
            mask = masks.setdefault(key, np.zeros(elements.view.live.bound, bool))
        rows = elements.rows
        mask[slice(rows.start, rows.stop) if isinstance(rows, range) else rows] = True

    def _add_vertices(self, held: Held) -> None:
        for _, own in by_own_table(held, self._graph):
            self._mark(self.vertices, own.table, own)

    def _add_stored(self, projected: ProjectedEdge, frame: Frame) -> bool:
        """Whether the edges stand for all that the rows have at their ends."""
        assert projected.slot is not None
        held = frame.held(projected.slot)
        is_list = not isinstance(held, Elements) and kinds.kind(held.type) == "list"
        for places, edges in by_own_table(columns.unshared(held).flatten() if is_list else held, self._graph):
            if projected.lies != "either":
                self._mark(self._edges, _Stored(edges.table, projected.lies == "against", projected.directed), edges)
                continue
            sources = frame.held(projected.source) if places is None else taken(frame.held(projected.source), places)
            for inner, own in by_own_table(sources, self._graph):
                seen = edges if inner is None else edges.take(inner)
                is_along = (seen.view.ends(seen.rows) >> 32 == own.array) & (own.table is seen.table.source)
                for is_reversed, chosen in ((False, is_along), (True, ~is_along)):
                    if len(rows := chosen.nonzero()[0]):
                        own_edges = seen if len(rows) == len(seen) else seen.take(rows)
                        self._mark(self._edges, _Stored(seen.table, is_reversed, projected.directed), own_edges)
        return isinstance(held, Elements) or not (is_list or held.null_count)

    def _add_derived(self, projected: ProjectedEdge, frame: Frame) -> bool:
        ends, count = [self._vertices_in(frame, slot) for slot in (projected.source, projected.target)], 0
        for places, sources in by_own_table(ends[0], self._graph):
            for inner, targets in by_own_table(ends[1] if places is None else taken(ends[1], places), self._graph):
                own = sources if inner is None else sources.take(inner)
                self._keep(_Derived(own.table, targets.table, projected.directed), own.array << 32 | targets.array)
                count += len(own)
        return count == frame.length

    def _keep(self, derived: _Derived, pairs: np.ndarray) -> None:
        with self._lock:
            self._pairs.setdefault(derived, []).append(pairs)
            self._pair_count += len(pairs)
            if self._pair_count > self._merge_at:
                self._merge_pairs()
                self._merge_at = 2 * self._pair_count + PAIRS_BEFORE_MERGING

    def _merge_pairs(self) -> None:
        for parts in self._pairs.values():
            pairs = np.concatenate(parts)
            sources, targets = ordering.distinct_pairs(pairs >> 32, pairs & LOW_HALF)
            parts[:] = [sources << 32 | targets]
        self._pair_count = sum(len(parts[0]) for parts in self._pairs.values())
        require_room(self._pair_count // 2, None)

    def _settle(self) -> None:
        """An edge counts once if it was seen both ways round without a direction, or is a loop."""
        for stored in sorted(self._edges, key=lambda each: (each.is_directed, each.is_reversed)):
            mask, table = self._edges[stored], stored.table
            undirected = [_Stored(table, False, False), _Stored(table, True, False)]
            for other in undirected[: 2 if stored.is_directed else stored.is_reversed]:
                if other in self._edges:
                    mask &= ~self._edges[other]
            along = self._edges.get(_Stored(table, False, True))
            if stored.is_directed and stored.is_reversed and along is not None and table.source is table.target:
                ends = self._graph.table(table).ends(rows := np.flatnonzero(mask & along))
                mask[rows[ends >> 32 == ends & LOW_HALF]] = False
        self._edges = {stored: mask for stored, mask in self._edges.items() if mask.any()}

    def _derived_edges(self) -> Iterator[tuple[_Derived, np.ndarray]]:
        """Of a pair seen both ways round without a direction, the way that the names of its vertices have."""
        self._merge_pairs()
        for derived, (pairs,) in self._pairs.items():
            source, target, is_directed = derived
            (same,), (opposite,) = (
                self._pairs.get(_Derived(*ends, False), [NO_ROWS]) for ends in ((source, target), (target, source))
            )
            sources, targets = ordering.distinct_pairs(opposite & LOW_HALF, opposite >> 32)
            is_dropped = _in_both(pairs, sources << 32 | targets)
            if is_directed:
                is_dropped |= _in_both(pairs, same)
            elif len(twins := np.flatnonzero(is_dropped)):
                ends = np.concatenate(
                    [references_to(source, pairs[twins] >> 32), references_to(target, pairs[twins] & LOW_HALF)]
                )
                codes, firsts = ordering.groups([ends], len(ends))
                ranks = ordering.ranks(self._graph.names_of(pa.array(ends[firsts])))[codes].reshape(2, -1)
                is_dropped[twins] = ranks[0] > ranks[1]
            yield derived, pairs[~is_dropped] if is_dropped.any() else pairs

    def _stored_blocks(self, start: int, end: int, stored: _Stored, values: PerEdge | None) -> list[EdgeBlock]:
        table, mask = stored.table, self._edges[stored][start:end]
        rows = range(start, end) if mask.all() else np.flatnonzero(mask) + start
        edges = Elements(self._graph.table(table), rows)
        ends, found = edges.view.ends(rows), None
        if values:
            is_read = not values.value.variables.isdisjoint((values.source, values.target))
            sources, targets = (
                self._ends(table.ends, ends)[:: -1 if stored.is_reversed else 1] if is_read else (edges, edges)
            )
            found = values.evaluate(edges, sources, targets, self._evaluator)
        block = EdgeBlock(table.source, table.target, table.type.title, ends, found, stored.is_reversed)
        return list(self._both_ways(block, stored.is_directed))

    def _ends(self, tables: tuple[Table, ...], ends: np.ndarray) -> tuple[Elements, Elements]:
        return Elements(self._graph.table(tables[0]), ends >> 32), Elements(
            self._graph.table(tables[1]), ends & LOW_HALF
        )

    def _both_ways(self, block: EdgeBlock, is_directed: bool) -> Iterator[EdgeBlock]:
        """Among directed edges, one without a direction becomes two."""
        yield block
        if self._projection.is_directed and not is_directed:
            yield block.mirrored()


def _in_both(pairs: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Both are distinct and in order, so that a stable sort merges them in one pass."""
    found = np.zeros(len(pairs), bool)
    if len(others):
        merged = np.sort(np.concatenate([pairs, others]), kind="stable")
        found[pairs.searchsorted(merged[1:][merged[1:] == merged[:-1]])] = True
    return found
