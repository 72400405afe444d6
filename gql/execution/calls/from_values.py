"""A subgraph whose vertices are given by keys in its rows. Each row gives edges of its own."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gql.errors import DataTypeError
from gql.exchange.formats.inference import key_text, key_type
from gql.execution.calls.assembly import EdgeBlock, require_room
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.key_numbers import KeyNumbers
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, by_own_table, concatenated
from gql.execution.grouping import aggregate
from gql.execution.matching.vertices import require_vertices
from gql.execution.sinks import Budget
from gql.execution.stream import Sink
from gql.functions.aggregates import Groups
from gql.graph.parallel import even_chunks, run_chunks
from gql.planner.steps import Computed, GraphProjection, ProjectedEdge, shown
from gql.storage.elements.reader import Reader
from gql.storage.schema.references import references_to
from gql.storage.snapshot.changes import LOW_HALF
from gql.values import columns, kinds, ordering
from gql.values.columns import Column


@dataclass
class _Keys:
    """Those of one type, in one slot of a batch."""

    type_name: str
    rows: np.ndarray | None  # None for all
    held: Any


@dataclass
class _Batch:
    length: int
    keys: dict[str, list[_Keys]]
    # The values of the edges, or the rows that an aggregate needs.
    values: Column | Frame | None


@dataclass
class _Shared:
    numbers: defaultdict[str, KeyNumbers] = field(default_factory=lambda: defaultdict(KeyNumbers))
    budget: Budget = field(default_factory=Budget)
    rows: int = 0


class KeyedEdges(Sink):
    def __init__(
        self,
        projection: GraphProjection,
        values: PerEdge | Computed | None,
        evaluator: Evaluator,
        shared: _Shared | None = None,
    ) -> None:
        self._projection, self._values, self._evaluator = projection, values, evaluator
        self._shared, self._batches = shared or _Shared(), list[_Batch]()
        for each in projection.keyed:
            self._shared.numbers.setdefault(each.type_name, KeyNumbers())

    def fork(self) -> Self:
        return type(self)(self._projection, self._values, self._evaluator, self._shared)

    def absorb(self, fork: Self) -> None:
        self._batches += fork._batches

    def add(self, frame: Frame) -> None:
        self._shared.rows += frame.length
        require_room(2 * self._shared.rows * len(self._projection.edges), None)
        keys = {slot: list(self._keys(slot, frame)) for slot in self._projection.vertices}
        values: Column | Frame | None = None
        if isinstance(self._values, Computed) and self._values.aggregates:
            read = self._values.value.variables.union(*(call.variables for _, call in self._values.aggregates))
            read &= {*frame.columns, *self._values.outer_slots}
            self._shared.budget.spend(values := Frame(frame.length, {slot: frame[slot] for slot in read}))
        elif self._values:
            values = self._evaluator.column(self._values.value, frame)
        self._batches.append(_Batch(frame.length, keys, values))

    def finish(self) -> Reader:
        """A graph of just these vertices. From here on, each `_Keys` holds their rows in it."""
        distinct = {}
        for name, numbers in self._shared.numbers.items():
            own = [
                each
                for batch in self._batches
                for keys in batch.keys.values()
                for each in keys
                if each.type_name == name
            ]
            distinct[name], places = numbers.finish([each.held for each in own])
            for each, found in zip(own, places, strict=True):
                each.held = found
        return Reader.of_keys(distinct, self._evaluator.graph.partition_num)

    def references(self, slot: str, graph: Reader) -> np.ndarray:
        """For each row of the only batch, its vertex in the graph from `finish`, or 0 for null."""
        (batch,) = self._batches
        found = np.zeros(batch.length, np.uint64)
        for keys in batch.keys[slot]:
            own = references_to(graph.catalog.table(keys.type_name), keys.held)
            found[slice(None) if keys.rows is None else keys.rows] = own
        return found

    def give(self, into: Any, graph: Reader) -> None:
        """To an `Assembly` or a `Partitioner` of the graph from `finish`."""
        for table in graph.catalog.tables.values():
            into.add_vertices(table, graph.table(table).rows())
        for edge in self._projection.edges:

            def blocks(place: int, _: int, edge: ProjectedEdge = edge) -> list[tuple[EdgeBlock, Frame | None]]:
                return list(self._blocks(self._batches[place], edge, graph))

            found = [each for own in run_chunks(blocks, even_chunks(len(self._batches), 1)) for each in own]
            is_grouped = isinstance(self._values, Computed) and self._values.aggregates
            for block in self._grouped(found, edge) if is_grouped else (block for block, _ in found):
                into.add_edges(block)
                if self._projection.is_directed and not edge.directed:
                    into.add_edges(block.mirrored())

    def _keys(self, slot: str, frame: Frame) -> Iterator[_Keys]:
        numbers, keyed = self._shared.numbers, {each.slot: each for each in self._projection.keyed}
        if slot not in keyed:
            for rows, own in by_own_table(require_vertices(frame[slot], shown(slot)), self._evaluator.graph):
                name = own.table.type.name
                yield _Keys(name, rows, numbers.setdefault(name, KeyNumbers()).add(own.view.keys(own.rows)))
            return
        _, name, key = keyed[slot]
        values = columns.narrowed(columns.without_calendar(self._evaluator.column(key, frame)))
        if odd := set(kinds.variants(values.type)) & {"list", "map", "vertex", "edge", "path"}:
            raise DataTypeError(f"a key must be an integer or a string, not {kinds.described(*odd)}", key.offset)
        rows = np.flatnonzero(columns.present(values)) if values.null_count else None
        if len(values := values if rows is None else values.take(rows)):
            if values.type not in (kinds.INTEGER, kinds.STRING):
                values = key_text(values).cast(key_type(values))
            yield _Keys(name, rows, numbers[name].add(values))

    def _blocks(self, batch: _Batch, edge: ProjectedEdge, graph: Reader) -> Iterator[tuple[EdgeBlock, Frame | None]]:
        for sources in batch.keys[edge.source]:
            for targets in batch.keys[edge.target]:
                rows, ends = None, (sources.held, targets.held)
                if sources.rows is not None or targets.rows is not None:
                    own = [np.arange(batch.length) if each.rows is None else each.rows for each in (sources, targets)]
                    rows, first, second = np.intersect1d(own[0], own[1], assume_unique=True, return_indices=True)
                    ends = sources.held[first], targets.held[second]
                packed = np.empty((len(ends[0]), 2), np.uint32)
                packed[:, 1], packed[:, 0] = ends
                values = batch.values if rows is None or batch.values is None else batch.values.take(rows)
                source, target = (graph.catalog.table(each.type_name) for each in (sources, targets))
                is_rows = isinstance(values, Frame)
                block = EdgeBlock(
                    source, target, edge.type_name, packed.view(np.int64).ravel(), None if is_rows else values
                )
                yield block, values if is_rows else None

    def _grouped(self, found: list[tuple[EdgeBlock, Any]], edge: ProjectedEdge) -> Iterator[EdgeBlock]:
        """One edge for each pair of ends."""
        assert isinstance(self._values, Computed)
        for tables in dict.fromkeys((block.source, block.target) for block, _ in found):
            blocks, frames = zip(*(each for each in found if (each[0].source, each[0].target) == tables), strict=True)
            ends, rows = np.concatenate([each.ends for each in blocks]), concatenated(frames)
            pair = [ends >> 32, ends & LOW_HALF]
            if not edge.directed and tables[0] is tables[1]:
                pair = [np.minimum(*pair), np.maximum(*pair)]
            codes, firsts = ordering.groups(pair, len(ends))
            groups = Groups(codes, len(firsts))
            totals = {slot: aggregate(call, groups, rows, self._evaluator) for slot, call in self._values.aggregates}
            values = self._evaluator.column(self._values.value, rows.take(firsts).adding(totals))
            yield replace(blocks[0], ends=pair[0][firsts] << 32 | pair[1][firsts], values=values)
