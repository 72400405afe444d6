"""Takes the stream of a CALL's rows to its subgraph."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from gql.execution.calls import from_rows
from gql.execution.calls.assembly import Assembly, Extracted, require_room
from gql.execution.calls.distinct import DistinctElements
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.from_values import KeyedEdges
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, concatenated
from gql.execution.sinks import Gather, Merging
from gql.graph import csr
from gql.graph.adjacency import Adjacency
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph
from gql.planner.steps import Computed, RunProcedure, Step
from gql.procedures.parameters import Kind
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.schema.references import references_to

# Runs steps into a new sink.
Into = Callable[[Sequence[Step], Callable[[], Any]], Any]


class Source:
    """The steps before a CALL. They run at most once, and not at all if the subgraph has been kept."""

    def __init__(self, step: RunProcedure, into: Into, evaluator: Evaluator, outer: Frame = UNIT) -> None:
        self._step, self._into, self._evaluator = step, into, evaluator
        self.outer = outer  # in a subquery, the rows that it runs for
        self._keyed: tuple[KeyedEdges, Reader] | None = None
        self._parts: list[Frame] = []

    @cached_property
    def rows(self) -> Frame:
        self._parts = [concatenated(self.parts())]
        return self._parts[0]

    def parts(self) -> list[Frame]:
        """The rows, in one or more batches."""
        step = self._step
        if not self._parts and step.repeats == "listed":
            self._parts = [self._into(step.source, Gather).frame()]
        elif not self._parts:
            sink = self._into(step.source, lambda: Merging(is_counted=step.repeats == "counted"))
            self._parts = sink.frames(merged=False)
        return self._parts

    @cached_property
    def _distinct(self) -> DistinctElements:
        step, evaluator = self._step, self._evaluator
        if "rows" in vars(self):
            (found := DistinctElements(step.projection, evaluator)).add(self.rows)
        else:
            found = self._into(step.source, lambda: DistinctElements(step.projection, evaluator))
        if step.vertex_source:
            planned, slots = step.vertex_source
            found.add_vertices_of(self._into(planned, lambda: DistinctElements(step.projection, evaluator, slots)))
        return found

    def graph(self, values: PerEdge | Computed | None) -> Reader:
        """The one whose vertices `give` speaks of."""
        if not self._step.projection.keyed:
            return self._evaluator.graph
        if self._keyed is None:
            make = partial(KeyedEdges, self._step.projection, values, self._evaluator)
            if "rows" in vars(self):
                (edges := make()).add(self.rows)
            else:
                edges = self._into(self._step.source, make)
            self._keyed = edges, edges.finish()
        return self._keyed[1]

    def give(self, into: Any, values: PerEdge | Computed | None) -> None:
        """The vertices and edges, to an `Assembly` or a `Partitioner`."""
        if self._keyed:
            self._keyed[0].give(into, self._keyed[1])
        elif (
            isinstance(values, Computed) and self._step.projection.has_edges
        ) or not self._step.projection.is_as_matched:
            from_rows.collect(into, self._step.projection, self.rows, values, self._evaluator)
        else:
            self._distinct.give(into, values if isinstance(values, PerEdge) else None)

    def subgraph(self, values: PerEdge | Computed | None, kind: Kind | None) -> Extracted:
        projection, graph = self._step.projection, self.graph(values)
        if values is None and projection.is_as_matched and not self._keyed and (whole := self._distinct.whole_table()):
            return _of_table(graph, *whole, self._distinct.vertices, directed=projection.is_directed)
        assembly = Assembly(graph, directed=projection.is_directed, value_kind=kind)
        self.give(assembly, values)
        return assembly.finish()


def _of_table(
    graph: Reader, table: Table, is_reversed: bool, vertices: dict[Table, np.ndarray], *, directed: bool
) -> Extracted:
    """It shares the snapshot's arrays, unless there are further `vertices`."""
    view, ends = graph.table(table), sorted({*table.ends}, key=lambda end: end.type.name)
    require_room(view.live.count, None)
    edges = view.numbered()
    if vertices:
        edges = edges.including([np.flatnonzero(vertices.get(end, False)) for end in ends], view.keys_at)
    members = list(zip(ends, edges.members, strict=True))
    names = VertexNames({end.type.name: graph.table(end).keys(rows) for end, rows in members})
    rows = Adjacency(edges.offsets, edges.sources)
    subgraph = Subgraph(
        names,
        csr.transposed(rows) if is_reversed else rows,
        directed=directed,
        edge_types=[table.type.title],
        partition_num=graph.partition_num,
    )
    return Extracted(subgraph, np.concatenate([references_to(end, own) for end, own in members]))
