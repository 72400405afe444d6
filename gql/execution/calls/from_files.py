"""A CALL whose ranks each read a share of the files, then number the vertices and swap the edges among themselves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gql.exchange.formats.detection import require_file
from gql.exchange.formats.parts import parts_of
from gql.exchange.loading.rows import TypedRows
from gql.exchange.loading.staging import Share
from gql.execution.calls.assembly import require_room
from gql.execution.calls.from_values import KeyedEdges
from gql.execution.calls.partition import Cutting, Partitioner
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT
from gql.execution.projection import is_row_by_row
from gql.graph import control
from gql.graph.names import VertexNames
from gql.pie.keys import SpreadKeys, spread_keys
from gql.pie.layout import Label, Layout
from gql.pie.part import Part, deliver_edges
from gql.pie.transport import Transport
from gql.pie.worker import Outcome, work
from gql.planner import steps
from gql.planner.conditions import has_subquery
from gql.planner.liveness import expressions_of
from gql.procedures.binding import Binding
from gql.procedures.distribution import built_in_distribution
from gql.procedures.parameters import Kind
from gql.procedures.registry import find_built_in

_LOADING_SHARE = 0.4


def shared_rows(step: steps.RunProcedure, evaluator: Evaluator) -> TypedRows | str | None:
    """The rows that the ranks can read themselves, or else why they cannot. None if the subgraph is not from files."""
    if (
        not (loads := [each for each in step.source if isinstance(each, steps.LoadRows)])
        or loads[0].clause.form == "unwind"
    ):
        return None
    if loads[0].clause.form == "csv":
        return "LOAD CSV is not LOAD FROM"
    rows = evaluator.executor.loaded_rows(loads[0], None)
    if not (isinstance(rows, TypedRows) and isinstance(rows.origin, list)):
        return None
    if step.procedure.distribution:
        return "a PIE program may ask for any key"
    if step.source[0] is not loads[0] or step.group is not None or not all(map(_needs_only_its_row, step.source[1:])):
        return "a clause other than LOAD FROM, WHERE, UNWIND or a plain WITH comes before the CALL"
    if {*step.projection.vertices} != {each.slot for each in step.projection.keyed}:
        return "a vertex of the pattern is a stored one"
    if any(each.aggregates or has_subquery(each.value) for each in step.arguments):
        return "an argument needs more than one row"
    for part in (part for path in rows.origin for part in parts_of(path)):
        require_file(part.path)
    return replace(rows, origin=[each.absolute() for each in rows.origin])


def _needs_only_its_row(step: steps.Step) -> bool:
    is_plain = isinstance(step, steps.Filter | steps.Unwind) or (
        isinstance(step, steps.Project) and is_row_by_row(step)
    )
    return is_plain and not any(map(has_subquery, expressions_of(step)))


@dataclass(frozen=True)
class FileCall:
    """What travels to each rank, and runs there."""

    folder: Path
    procedure: str
    # The arguments, with vertices as they were written.
    values: dict[str, Any]
    rows: TypedRows
    source: list[steps.Step]
    projection: steps.GraphProjection
    weight: tuple[steps.Computed, Kind] | None
    parameters: Mapping[str, Any]
    over_rows: Callable[[Mapping[str, Any], TypedRows], tuple[Evaluator, Any]]

    def __call__(self, transport: Transport) -> Outcome:
        procedure, distribution = find_built_in(self.procedure), built_in_distribution(self.procedure)
        assert procedure is not None
        (folder := self.folder / str(transport.fid)).mkdir()
        with control.stage(0, _LOADING_SHARE):
            layout, keys, edge_count = self._fragment(folder, transport)
        binding = Binding(procedure, self.values)
        binding.find_vertices(keys, lambda _: False)

        def task(part: Part) -> dict[str, Any]:
            return distribution.task(part, binding.arguments)

        with control.stage(_LOADING_SHARE, 1):
            outcome = work(layout, task, transport)
        found = dict(zip(outcome.table.column_names, outcome.table.columns, strict=True))
        found |= {name: keys.names(found[name].to_numpy(), layout) for name in distribution.named if name in found}
        found.setdefault("id", keys.names(None, layout))
        table = pa.table({name: found[name] for name in procedure.columns})
        return replace(outcome, table=table, size=(layout.vertex_count, edge_count))

    def _fragment(self, folder: Path, transport: Transport) -> tuple[Layout, SpreadKeys, int]:
        """Writes this rank's edges into its folder."""
        partitioner, seen = self._spooled(folder, transport)
        tables = sorted(partitioner.loads, key=lambda each: each.type.name)
        loads = [partitioner.loads[each] for each in tables]
        keys, numbers = spread_keys(transport, seen, np.concatenate([np.empty(0, np.uint32), *loads]))
        by_table = dict(zip(tables, np.split(numbers, np.cumsum(list(map(len, loads)))[:-1]), strict=False))
        directed, weighted, whole = self.projection.is_directed, self.weight is not None, keys.bounds[[0, -1]]
        layout = Layout(folder, keys.bounds, directed, weighted, partitioner.forms, (Label(""),), whole, (Label(""),))
        count = deliver_edges(layout, transport, (each[1:] for each in partitioner.entries(by_table)))
        require_room(count, self.weight and self.weight[1])
        return layout, keys, int(transport.total(partitioner.edge_count))

    def _spooled(self, folder: Path, transport: Transport) -> tuple[Partitioner, VertexNames]:
        """The edges in this rank's share of the rows, and their vertices."""
        share = Share(transport.fid, transport.size, lambda holds: bool(transport.total(int(holds))))
        evaluator, into = self.over_rows(self.parameters, replace(self.rows, share=share))
        weight, kind = self.weight or (None, None)
        edges = into(self.source, UNIT, lambda: KeyedEdges(self.projection, weight, evaluator))
        graph, distribution = edges.finish(), built_in_distribution(self.procedure)
        cutting = Cutting(distribution, folder, transport.size, self.projection.is_directed, kind, False, False)
        edges.give(partitioner := Partitioner(graph, cutting), graph)
        views = map(graph.table, graph.catalog.tables.values())
        return partitioner, VertexNames({view.table.type.name: view.keys(view.rows()) for view in views})
